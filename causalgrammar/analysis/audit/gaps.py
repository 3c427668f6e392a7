"""Each level of each sensitive attribute against its advantaged level."""

import math
from dataclasses import dataclass
from functools import partial

from ..._notices import progress
from ..._parallel import in_order
from ...data.cells.spelling import means_unknown
from ...model.scm.groups import is_small
from ..stats.means import MISS, Mean, difference_interval
from .adjustment_sets import AdjustmentSets
from .decomposition import GapSplitter
from .gap_results import LEAST_SPLIT_ROWS, Gap, Part, Split
from .groups import Totals
from .rows import AuditedRows

_SPLITTING = "splitting the gaps"


@dataclass(frozen=True)
class _Pair:
    attribute: str
    level: int
    advantaged_mean: Mean
    mean: Mean

    @property
    def can_split(self) -> bool:
        return min(self.mean.rows, self.advantaged_mean.rows) >= LEAST_SPLIT_ROWS


def recorded_gaps(
    people: AuditedRows, advantaged: dict[str, int], sets: dict[str, AdjustmentSets], everyone: Totals, seed: int
) -> tuple[Gap, ...]:
    """`everyone` says which levels are small, where `people` are only a sample."""
    from threadpoolctl import threadpool_limits

    totals = Totals.of(people)
    pairs = [pair for name in people.sensitive for pair in _pairs(people, totals, name, advantaged[name])]
    comparisons = max(1, sum(pair.can_split for pair in pairs))
    wholes = {pair: _whole_gap(pair, people.high_is_good, comparisons) for pair in pairs}
    splits: dict[_Pair, Split] = {}
    # One BLAS thread each: it shares the cores better, and its sums do not change with their number.
    with threadpool_limits(1, "blas"):
        for name in people.sensitive:
            if not (wanted := [pair for pair in pairs if pair.attribute == name and pair.can_split]):
                continue
            progress(_SPLITTING, len(splits), comparisons)
            splitter = GapSplitter(people, name, advantaged[name], sets[name], seed)
            found = in_order(partial(_split, splitter, wholes, comparisons), wanted)
            for pair, split in zip(wanted, found, strict=True):
                splits[pair] = split
                progress(_SPLITTING, len(splits), comparisons)
    gaps = []
    for pair in pairs:
        levels, rows = people.variables[pair.attribute].levels, pair.mean.rows
        names = pair.attribute, levels[advantaged[pair.attribute]], levels[pair.level]
        marks = _is_small_level(everyone, pair), means_unknown(levels[pair.level])
        means = pair.advantaged_mean.value, pair.mean.value
        about = pair.advantaged_mean.rows, people.scale, people.high_is_good
        gaps.append(Gap(*names, rows, *marks, means, wholes[pair], splits.get(pair), *about))
    return tuple(gaps)


def _split(splitter: GapSplitter, wholes: dict[_Pair, Part], comparisons: int, pair: _Pair) -> Split:
    return splitter.split(pair.level, wholes[pair], comparisons)


def _pairs(people: AuditedRows, totals: Totals, attribute: str, advantaged: int) -> list[_Pair]:
    """A level in which nobody has an outcome has no gap."""
    totals = totals.among([attribute])
    means = dict(zip(totals.codes[attribute].tolist(), totals.means(people.is_share), strict=True))
    if not (advantaged_mean := means.pop(advantaged, None)):
        return []
    return [_Pair(attribute, level, advantaged_mean, mean) for level, mean in means.items() if mean]


def _is_small_level(everyone: Totals, pair: _Pair) -> bool:
    labelled = everyone.sums[:, 0]
    return is_small(labelled[everyone.codes[pair.attribute] == pair.level].sum(), labelled.sum())


def _whole_gap(pair: _Pair, high_is_good: bool, comparisons: int) -> Part:
    first, second = (pair.advantaged_mean, pair.mean) if high_is_good else (pair.mean, pair.advantaged_mean)
    interval, joint = (difference_interval(first, second, MISS / count) for count in (1, comparisons))
    error = math.hypot(first.error, second.error) if min(first.rows, second.rows) > 1 else None
    return Part(first.value - second.value, error, interval, joint)
