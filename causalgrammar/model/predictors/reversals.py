"""How often a score goes the wrong way when one input rises by a step, and the others stay as they are."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...data.columns import Array, Columns, Variable, present, row_count, take
from ...spec.graph.plan import causal_order
from ...spec.language.spec import Spec
from ..monotone import DIRECTION_WORDS, let_sources
from ..numerics.weighted import mean_and_spread
from ..scm.fitted import Fitted
from ..scm.keys import row_keys
from .reference import with_lets
from .scorer import Scorer

# A share of this many rows is right to about 2 points. Scores that draw twins take far longer, and get fewer.
_MOST_ROWS, _MOST_DRAWN_ROWS = 2_000, 500
_ROUND_STEPS = np.array([1, 2, 5, 10])
_STEPS_IN_A_SPREAD = 3
# As a share of the largest score.
_ROUNDING = 1e-9
# An input has a direction if the mean move is this part of the moves' mean size, and of a noticeable move.
_CLEAR_TREND = 0.5
# A move is noticeable from one point of probability, or from this part of a numeric score's standard deviation.
_NOTICEABLE_CHANCE, _NOTICEABLE_SPREAD = 0.01, 0.04
# Trees wobble, so a reversal is reported only if it meets this many more people than under the accurate model.
_LEAST_EXCESS = 0.03


@dataclass(frozen=True)
class Reversal:
    predictor: str
    input: str
    direction: int  # +1 if a higher value should never lower the score, and -1 if it should never raise it
    step: float | None  # None for one level
    rows: int  # those that were tried: their value is known, and can rise
    share: float  # of those, whose score goes the wrong way
    largest: float  # the furthest that one does
    beyond: float = 0.0  # a move counts only if it is larger than this

    def to_dict(self) -> dict[str, Any]:
        return vars(self) | {"direction": DIRECTION_WORDS[self.direction]}

    def sentence(self) -> str:
        """With no capital and no full stop."""
        step = "one level" if self.step is None else f"{self.step:,.12g}"
        by = f" by over {self.beyond:,.12g}" if self.beyond else ""
        share = f"{self.share:.0%}" if self.share >= 0.01 else "under 1%"
        return (
            f"raising {self.input} by {step} {'lowers' if self.direction > 0 else 'raises'} {self.predictor}'s score"
            f"{by} for {share} of people, by up to {float(f'{self.largest:.2g}'):,.12g}"
        )


@dataclass(frozen=True)
class _Step:
    """The people who can take a step up in one input, before and after it."""

    input: str
    size: float | None
    before: Columns
    after: Columns
    weights: Array

    def moves(self, score: Callable[[Columns], Array]) -> Array:
        old, new = score(self.before), score(self.after)
        return np.where(np.abs(new - old) > _ROUNDING * np.abs(old).max(), new - old, 0.0)

    def reversal(self, predictor: str, direction: int, moves: Array, beyond: float = 0.0) -> Reversal:
        wrong = -direction * moves
        share, largest = float(np.average(wrong > beyond, weights=self.weights)), max(0.0, float(wrong.max()))
        return Reversal(predictor, self.input, direction, self.size, len(moves), share, largest, beyond)


def stepped_nodes(spec: Spec, fitted: Fitted) -> tuple[str, ...]:
    """What `broken_directions` must read besides what scores do: the numbers behind each `let`."""
    behind = [let_sources(spec, name) for name in fitted.plan.features]
    return tuple(
        dict.fromkeys(node for nodes in behind if not spec.monotone.keys().isdisjoint(nodes) for node in nodes)
    )


def broken_directions(
    spec: Spec, scorer: Scorer, columns: Columns, weights: Array | None, names: Sequence[str]
) -> tuple[Reversal, ...]:
    """For each of the named predictors and each declared input, on a sample of the rows."""
    fitted, found = scorer.fitted, []
    for predictor in names if spec.monotone else ():
        draws = predictor in ("fl", "aa", "pcf", "parity") and not fitted.is_exact

        def score(people: Columns, predictor: str = predictor) -> Array:
            return scorer.score(people, row_count(people), [predictor])[predictor][:, 0]

        for step in _steps(
            spec, fitted, list(spec.monotone), columns, weights, _MOST_DRAWN_ROWS if draws else _MOST_ROWS
        ):
            found.append(step.reversal(predictor, spec.monotone[step.input], step.moves(score)))
    return tuple(found)


def against_the_accurate_model(
    spec: Spec,
    fitted: Fitted,
    columns: Columns,
    weights: Array,
    accurate: Callable[[Columns], Array],
    blind: Callable[[Columns], Array],
) -> tuple[Reversal, ...]:
    """The undeclared inputs along which `blind` runs against the accurate model's trend, the worst first."""
    beyond = _NOTICEABLE_CHANCE
    if fitted.variables[spec.outcome].numeric:
        beyond = float(f"{_NOTICEABLE_SPREAD * accurate(take(columns, slice(_MOST_ROWS))).std():.1g}")
    inputs = [name for name in fitted.plan.attributes if name not in spec.monotone and _is_ordered(spec, name)]
    found = []
    for step in _steps(spec, fitted, inputs, columns, weights, _MOST_ROWS):
        usual = step.moves(accurate)
        trend = np.average(usual, weights=step.weights)
        if abs(trend) > _CLEAR_TREND * max(beyond, np.average(np.abs(usual), weights=step.weights)):
            direction = 1 if trend > 0 else -1
            reversal = step.reversal("blind", direction, step.moves(blind), beyond)
            if reversal.share >= step.reversal("", direction, usual, beyond).share + _LEAST_EXCESS:
                found.append(reversal)
    return tuple(sorted(found, key=lambda each: -each.share))


def _is_ordered(spec: Spec, name: str) -> bool:
    """Whether `monotone` can name it."""
    node = spec.nodes[name]
    return node.numeric or (node.type in ("ordinal", "binary") and bool(node.levels))


def _steps(
    spec: Spec, fitted: Fitted, names: list[str], columns: Columns, weights: Array | None, most_rows: int
) -> Iterator[_Step]:
    """Each `let` follows the input, as it would in a file. The order of the rows cannot change the sample."""
    order = np.argsort(row_keys(columns, columns, fitted.seed), kind="stable")
    count = min(most_rows, len(order))
    rows = order[np.arange(count) * len(order) // count]
    people, shares = take(columns, rows), np.ones(count) if weights is None else weights[rows]
    for name in (name for name in names if name in columns):
        size, raised, can_rise = _raised(fitted.variables[name], people[name], columns[name])
        lets = [node for node in causal_order(spec) if name in let_sources(spec, node)]
        if can_rise.any():
            after = with_lets(spec, people | {name: raised}, lets, people)
            yield _Step(name, size, take(people, can_rise), take(after, can_rise), shares[can_rise])


def _raised(variable: Variable, values: Array, everybody: Array) -> tuple[float | None, Array, Array]:
    """The step, the values after it, and whose rose. A number's is a round one, near a third of its spread."""
    if not variable.numeric:
        can_rise = values < len(variable.levels) - 1
        return None, values + can_rise, can_rise
    known = everybody[present(everybody)]
    # A few huge values must not make the step leap over everybody else.
    spread = mean_and_spread(known.clip(*np.quantile(known, [0.01, 0.99])), None)[1] if len(known) else 0.0
    wanted = (spread or 1.0) / _STEPS_IN_A_SPREAD
    steps = _ROUND_STEPS * 10.0 ** np.floor(np.log10(wanted))
    step = float(f"{steps[np.abs(np.log(steps / wanted)).argmin()]:.1g}")
    if (known == np.round(known)).all():
        step = max(step, 1.0)
    raised = np.minimum(values + step, np.inf if variable.high is None else variable.high)
    return step, raised, raised > values
