"""Each level of each sensitive attribute against its advantaged level."""

import math
from dataclasses import dataclass

from .._notices import progress
from .._parallel import in_order
from ..data.spelling import means_unknown
from ..model.group_sizes import is_small
from .adjustment_sets import AdjustmentSets
from .audited_rows import AuditedRows
from .gap_parts import LEAST_SPLIT_ROWS, Gap, Part, Split
from .gap_splitting import GapSplitter
from .means import MISS, Mean, difference_interval
from .recorded_groups import Totals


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
    people: AuditedRows, advantaged: dict[str, int], sets: dict[str, AdjustmentSets], seed: int
) -> tuple[Gap, ...]:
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
            progress(f"split {len(splits)} of {comparisons} gaps; fitting the outcome for {name}")
            splitter = GapSplitter(people, name, advantaged[name], sets[name], seed)

            def split(pair: _Pair, splitter: GapSplitter = splitter) -> Split:
                progress(f"split {len(splits)} of {comparisons} gaps; matching the levels of {pair.attribute}")
                return splitter.split(pair.level, wholes[pair], comparisons)

            splits.update(zip(wanted, in_order(split, wanted), strict=True))
    gaps = []
    for pair in pairs:
        levels, rows = people.variables[pair.attribute].levels, pair.mean.rows
        names = pair.attribute, levels[advantaged[pair.attribute]], levels[pair.level]
        marks = is_small(rows, totals.sums[:, 0].sum()), means_unknown(levels[pair.level])
        means = pair.advantaged_mean.value, pair.mean.value
        gaps.append(Gap(*names, rows, *marks, means, wholes[pair], splits.get(pair)))
    return tuple(gaps)


def _pairs(people: AuditedRows, totals: Totals, attribute: str, advantaged: int) -> list[_Pair]:
    """A level in which nobody has an outcome has no gap."""
    totals = totals.among([attribute])
    means = dict(zip(totals.codes[attribute].tolist(), totals.means(people.is_share), strict=True))
    if not (advantaged_mean := means.pop(advantaged, None)):
        return []
    return [_Pair(attribute, level, advantaged_mean, mean) for level, mean in means.items() if mean]


def _whole_gap(pair: _Pair, high_is_good: bool, comparisons: int) -> Part:
    first, second = (pair.advantaged_mean, pair.mean) if high_is_good else (pair.mean, pair.advantaged_mean)
    interval, joint = (difference_interval(first, second, MISS / count) for count in (1, comparisons))
    error = math.hypot(first.error, second.error) if min(first.rows, second.rows) > 1 else None
    return Part(first.value - second.value, error, interval, joint)
