"""What `predictor blind` asks for, and which levels its ratio compares."""

from dataclasses import dataclass

import numpy as np

from ...._text import counted, quote
from ....data.cells.codebook import Codebook
from ....data.cells.spelling import means_unknown
from ....data.columns import Array, labelled
from ....errors import DataError
from ...scm.groups import LEAST_ROWS, is_small
from ...scm.training import Training

_DEFAULT_THRESHOLD = 0.5
_FOUR_FIFTHS = 0.8


@dataclass(frozen=True)
class ComparedLevels:
    """The levels of one attribute whose selection rates are compared."""

    attribute: str
    levels: Array
    may_be_best: Array  # a small level, or one that means unknown, is never the yardstick


@dataclass(frozen=True)
class Goal:
    threshold: float
    ratio: float
    selects_high: bool
    comparisons: tuple[ComparedLevels, ...]
    rare_levels: tuple[str, ...]
    binds_people: bool  # whether each level's own people must reach the ratio, as well as the twins

    def selects(self, scores: Array) -> Array:
        return (scores >= self.threshold) == self.selects_high


def blind_goal(training: Training) -> Goal:
    """Refuses a goal that has no meaning."""
    spec, plan = training.spec, training.plan
    if not plan.attributes:
        raise DataError(
            f"blind has nothing to read, since every input of {quote(plan.outcome)} is sensitive; "
            "add an input that is not, or remove `predictor blind`"
        )
    outcomes = training.plain_columns[plan.outcome]
    outcomes = outcomes[labelled(outcomes)]
    if len(outcomes) < 2 * LEAST_ROWS:
        raise DataError(
            f"blind holds out rows to choose among models, and {counted(len(outcomes), 'row')} with an outcome are "
            f"too few; it needs {2 * LEAST_ROWS}"
        )
    comparisons, rare_levels = _comparisons(training)
    ratio = spec.predictors["blind"].get("ratio", _FOUR_FIFTHS)
    threshold, selects_high = _threshold(training, outcomes), _selects_high(training)
    return Goal(threshold, float(ratio), selects_high, comparisons, rare_levels, corrects_everything(training))


def corrects_everything(training: Training) -> bool:
    """Then no kept node or background can explain a gap between the people of two levels."""
    import networkx as nx

    plan = training.plan
    return all(
        name in plan.corrected
        and nx.ancestors(training.spec.graph, name).intersection(plan.sensitive) <= set(plan.corrected[name])
        for name in plan.features
    )


def _threshold(training: Training, outcomes: Array) -> float:
    outcome, stated = training.variables[training.plan.outcome], training.spec.predictors["blind"].get("threshold")
    if not outcome.numeric:
        if stated is not None and not 0 < stated < 1:
            raise DataError(
                f"blind's scores for {quote(outcome.name)} lie between 0 and 1, so its threshold must too, "
                f"and {stated:g} does not"
            )
        return _DEFAULT_THRESHOLD if stated is None else float(stated)
    span = f"{quote(outcome.name)} runs from {outcomes.min():g} to {outcomes.max():g}"
    if stated is None:
        raise DataError(
            f"blind needs the score at which you decide, and a number has no default; {span}, and for its median "
            f"you would write `predictor blind(threshold = {np.median(outcomes):g})`"
        )
    if not outcomes.min() < stated < outcomes.max():
        raise DataError(f"blind's threshold of {stated:g} would select everybody or nobody, since {span}")
    return float(stated)


def _selects_high(training: Training) -> bool:
    spec = training.spec
    if spec.favourable is None or training.variables[spec.outcome].numeric:
        return spec.favourable != "low"
    return Codebook(spec, training.variables).stated_level(spec.outcome, spec.favourable, "favourable") == 1


def _comparisons(training: Training) -> tuple[tuple[ComparedLevels, ...], tuple[str, ...]]:
    comparisons, rare = [], []
    for name in training.plan.sensitive:
        names = training.variables[name].levels
        sizes = np.bincount(training.plain_columns[name], minlength=len(names))
        levels = np.flatnonzero(sizes >= LEAST_ROWS)
        rare += [f"{name}={level}" for level, size in zip(names, sizes, strict=True) if size < LEAST_ROWS]
        if len(levels) > 1:
            yardsticks = np.array(
                [not is_small(sizes[at], sizes.sum()) and not means_unknown(names[at]) for at in levels]
            )
            comparisons.append(ComparedLevels(name, levels, yardsticks if yardsticks.any() else ~yardsticks))
    if not comparisons:
        raise DataError(
            f"blind has no groups to compare: no sensitive attribute has two levels with {LEAST_ROWS} rows each"
        )
    return tuple(comparisons), tuple(rare)
