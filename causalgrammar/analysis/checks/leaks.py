"""Columns that all but give the outcome away, as those recorded after a decision do.

A model that reads one predicts almost perfectly, and leaves no gap to the sensitive attributes, whatever happened.
The decision's own rule, such as a pay grade or a cut-off score, can look the same, and must stay in.
Rows count alike here, since a leak is a fact about how a file was filled in, and not about the population.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from ..._findings import Finding
from ..._text import quote, shorten
from ...data.columns import Array, Variable, labelled, present
from ...spec.language.spec import spell
from .residuals import commonest, rank_shares
from .sample import CheckedRows

# The mean of the shares that a rule gets right on the two sides. For a normal score, 0.93 is an AUC of 0.98, which
# honest predictors of decisions about people do not reach. Being missing has less excuse to predict.
_DECIDES = 0.93
_ABSENCE_DECIDES = 0.9
# A value "belongs" to one side if the other side has it this many times less often, beyond any chance.
_EXCLUSIVE = 50
_BY_CHANCE = 1e-4
_LEAST_COVERED = 0.3
_LEAST_SIDE = 10  # rows
_LEAST_LEVEL_SHARE = 0.1
_BINS = 32
_EXPLAINS = 0.95  # of the variance of a numeric outcome's ranks
# A near copy is within a tenth of the outcome's spread for a third of rows. Normal scores need r = 0.97 for that.
_CLOSE, _LEAST_CLOSE_SHARE, _TIMES_CHANCE = 0.1, 1 / 3, 4
_MOST_BANDS = 20


@dataclass(frozen=True)
class Leak:
    reason: str  # a clause about "it", the column
    strength: float  # from 0 to 1
    sign: Literal["absence", "value", "one value", "copy", "bands"] = "value"
    constant_side: float | None = None  # for "one value": the target's value among whose rows the column has it


@dataclass(frozen=True)
class _Side:
    label: str
    members: Array
    value: float | None = None


def check_leaks(sample: CheckedRows) -> Iterator[Finding]:
    outcome = sample.plan.outcome
    detector = LeakDetector(sample.variables[outcome], sample.columns[outcome])
    for name in sample.plan.features:
        if leak := detector.find(sample.variables[name], sample.columns[name]):
            message = (
                f"{quote(name)} nearly decides {quote(outcome)}: {leak.reason}. If it is recorded with the outcome or "
                "after it, accuracy is overstated and the direct effect is hidden"
            )
            fix = (
                f"if {spell(name)} follows the outcome, leave it out of the spec. If it is known before, or is the "
                "decision's own rule, keep it"
            )
            yield Finding("warning", "leak", message, (name, outcome), fix, figures={"effect": leak.strength})


class LeakDetector:
    """Judges columns against one target, on the rows that have it."""

    def __init__(self, target: Variable, values: Array) -> None:
        self._target, self._rows = target, labelled(values)
        self._values = values[self._rows]
        self._contrasts = _contrasts(target, self._values)

    def find(self, variable: Variable, values: Array) -> Leak | None:
        values = values[self._rows]
        if len(values) < 2 * _LEAST_SIDE:
            return None
        absent = is_absent(variable, values)
        for sides in self._contrasts:
            if leak := _by_absence(absent, *sides):
                return leak
        if self._target.numeric:
            return self._of_number(variable, values[~absent], self._values[~absent]) if absent.mean() < 0.5 else None
        cells = _cells(variable, values)
        for sides in self._contrasts:
            decisive, unusual = _by_value(cells, *sides), _by_unusual_value(cells, *sides)
            if decisive and unusual:
                return replace(unusual, reason=decisive.reason, strength=decisive.strength)
            if decisive or unusual:
                return decisive or unusual
        return None

    def decided_by(self, variable: Variable, values: Array) -> Leak | None:
        """Whether the column's value tells the target's two commonest levels apart."""
        return _by_value(_cells(variable, values[self._rows]), *self._contrasts[0]) if self._contrasts else None

    def _of_number(self, variable: Variable, values: Array, outcome: Array) -> Leak | None:
        name = self._target.name
        if np.ptp(outcome) == 0:
            return None
        if not variable.numeric:
            # A job title may explain nearly all of pay, and is no leak. Bands of the outcome itself are.
            return Leak(f"its levels are bands of {name}", 1.0, "bands") if _are_bands(values, outcome) else None
        if (close := _close_share(values, outcome)) >= _LEAST_CLOSE_SHARE:
            return Leak(f"it is nearly equal to {name} in {close:.0%} of rows", close, "copy")
        if (explained := _explained(_cells(variable, values), rank_shares(outcome))) >= _EXPLAINS:
            return Leak(f"alone, it explains {explained:.0%} of the variance in the ranks of {name}", explained)
        return None


def is_absent(variable: Variable, values: Array) -> Array:
    return ~present(values) if variable.numeric else values == len(variable.levels)


def _contrasts(target: Variable, values: Array) -> list[tuple[_Side, _Side]]:
    """The commonest level against the next, and against any other large one. For a number: its mode, if common."""
    if not len(values):
        return []
    if target.numeric:
        numbers, counts = np.unique(values, return_counts=True)
        mode = numbers[counts.argmax()]
        if counts.max() < _LEAST_LEVEL_SHARE * len(values):
            return []
        at_mode = _Side(f"{target.name} = {mode:g}", values == mode, mode)
        sides = [at_mode, _Side(f"another {target.name}", values != mode)]
    else:
        codes = commonest(values)
        large = max(2, int((np.bincount(values) >= _LEAST_LEVEL_SHARE * len(values)).sum()))
        sides = [_Side(f"{target.name} = {shorten(target.levels[c], 40)}", values == c, c) for c in codes[:large]]
    return [(sides[0], side) for side in sides[1:] if min(side.members.sum(), sides[0].members.sum()) >= _LEAST_SIDE]


def _by_absence(absent: Array, one: _Side, other: _Side) -> Leak | None:
    if not absent.any():
        return None
    having, lacking = sorted((one, other), key=lambda side: absent[side.members].mean())
    high, low = (1 - absent[side.members].mean() for side in (having, lacking))
    accuracy = (1 + high - low) / 2
    is_leak = (
        accuracy >= _ABSENCE_DECIDES
        or _belongs_to(~absent, having, lacking)
        or (low <= 0.5 and _belongs_to(absent, lacking, having))
    )
    if not is_leak:
        return None
    shares = f"{_percent(high)} of rows with {having.label}, and {_percent(low)} of those with {lacking.label}"
    return Leak(f"it is recorded for {shares}", float(accuracy), "absence")


def _belongs_to(marked: Array, owner: _Side, other: _Side) -> bool:
    """Whether the marked rows are on the owner's side, but for a slip. Fisher's exact test rules out chance."""
    from scipy.stats import hypergeom

    if not marked[owner.members].mean() > _EXCLUSIVE * marked[other.members].mean():
        return False
    own, strays = marked[owner.members].sum(), marked[other.members].sum()
    owners, others = owner.members.sum(), other.members.sum()
    return bool(hypergeom.cdf(strays, owners + others, others, own + strays) < _BY_CHANCE)


def _by_value(cells: Array, one: _Side, other: _Side) -> Leak | None:
    """Each row is put on the side that more often has its cell. It doesn't count itself, so an ID gains nothing."""
    counts = [np.bincount(cells[side.members], minlength=cells.max() + 1) for side in (one, other)]
    right = []
    for own, opposite in (counts, counts[::-1]):
        lead = np.sign((own - 1) / (own.sum() - 1) - opposite / opposite.sum())
        right.append(own @ (1 + lead) / 2 / own.sum())
    if np.mean(right) < _DECIDES:
        return None
    shares = f"{_percent(right[0])} of rows with {one.label}, and {_percent(right[1])} of those with {other.label}"
    return Leak(f"its value alone picks out {shares}", float(np.mean(right)))


def _by_unusual_value(cells: Array, larger: _Side, smaller: _Side) -> Leak | None:
    """As a reason for denial is "none" for everyone else, though not every denial has one."""
    for owner, other in ((smaller, larger), (larger, smaller)):
        unusual = cells != np.bincount(cells[other.members]).argmax()
        covered = float(unusual[owner.members].mean())
        # One plain flag that guarantees the usual outcome is an ordinary strong predictor.
        is_flag = owner is larger and len(np.unique(cells)) <= 2
        if covered >= _LEAST_COVERED and not is_flag and _belongs_to(unusual, owner, other):
            same = _percent(1 - unusual[other.members].mean())
            reason = f"it has one value in {same} of rows with {other.label}, and other values in {covered:.0%}"
            return Leak(f"{reason} of those with {owner.label}", (1 + covered) / 2, "one value", other.value)
    return None


def _cells(variable: Variable, values: Array) -> Array:
    """A number is cut at quantiles. Each cut is a cell too, so that a much repeated value stands alone."""
    if not variable.numeric:
        return values
    known = present(values)
    if not known.any():
        return np.zeros(len(values), int)
    bins = int(np.clip(known.sum() // _LEAST_SIDE, 2, _BINS))
    cuts = np.unique(np.quantile(values[known], np.linspace(0, 1, bins + 1), method="lower"))
    return np.where(known, np.searchsorted(cuts, values, "left") + np.searchsorted(cuts, values, "right"), 0)


def _explained(cells: Array, values: Array) -> float:
    """The adjusted R^2 of the cells' means."""
    counts = np.bincount(cells)
    means = np.bincount(cells, values) / np.maximum(counts, 1)
    freedom = len(values) - np.count_nonzero(counts)
    return float(1 - ((values - means[cells]) ** 2).sum() / freedom / values.var(ddof=1)) if freedom else 0.0


def _close_share(values: Array, outcome: Array) -> float:
    """The share of rows where the two nearly agree, or 0 if strangers' values agree almost as often."""
    numbers, counts = np.unique(outcome, return_counts=True)
    # Two columns that are mostly zero agree for no deeper reason.
    telling = outcome != numbers[counts.argmax()]
    values, outcome = values[telling], outcome[telling]
    if len(outcome) < 2 * _LEAST_SIDE:
        return 0.0
    margin = _CLOSE * min(outcome.std(), float(np.ptp(np.quantile(outcome, [0.16, 0.84]))) / 2)
    ordered = np.sort(outcome)
    near = np.searchsorted(ordered, values + margin, "right") - np.searchsorted(ordered, values - margin, "left")
    close = float((np.abs(values - outcome) <= margin).mean())
    return close if close >= _TIMES_CHANCE * near.mean() / len(outcome) else 0.0


def _are_bands(codes: Array, outcome: Array) -> bool:
    levels = commonest(codes)
    if not 2 <= len(levels) <= min(_MOST_BANDS, len(codes) // _LEAST_SIDE):
        return False
    ranges = sorted((outcome[codes == level].min(), outcome[codes == level].max()) for level in levels)
    lows, highs = np.array(ranges).T
    # Bands touch, or nearly. Jobs whose pay is far apart leave wide gaps between them.
    gaps, steps = lows[1:] - highs[:-1], np.diff(np.unique(outcome))
    return bool((gaps > 0).all() and np.median(gaps) <= 2 * np.quantile(steps, 0.9))


def _percent(share: float) -> str:
    """Only all is 100%, and only none is 0%."""
    if 0 < share < 0.01:
        return "under 1%"
    return "over 99%" if 0.99 < share < 1 else f"{share:.0%}"
