"""Each level of each sensitive attribute against its advantaged level."""

from dataclasses import replace
from functools import partial

import numpy as np

from ..._notices import progress
from ..._parallel import in_order
from ...data.cells.spelling import means_unknown
from ...data.columns import Array
from ...model.scm.groups import is_small
from ..stats.means import MISS, Mean, difference_error, difference_interval, means_by_group, p_value
from .adjustment_sets import AdjustmentSets
from .decomposition import GapSplitter
from .gap_results import LEAST_SPLIT_ROWS, Gap, Part, Split
from .groups import Totals
from .rows import AuditedRows
from .scales import Scale

_SPLITTING = "splitting the gaps"


class _Levels:
    """One attribute's levels, in every row that has it and an outcome."""

    def __init__(self, people: AuditedRows, attribute: str, advantaged: int) -> None:
        used = (people.columns[attribute] >= 0) & ~np.isnan(people.recorded)
        self.people = people if used.all() else people.take(used)
        self.attribute, self.advantaged = attribute, advantaged
        self._compared = self._means(self.people.outcome)
        self._recorded = self._means(self.people.recorded) if people.scale is Scale.PERCENT else self._compared
        # A level in which nobody has an outcome has no gap.
        self.others = [level for level in self._compared if level != advantaged and advantaged in self._compared]
        self.to_split = [
            level
            for level in self.others
            if min(self._compared[level].rows, self._compared[advantaged].rows) >= LEAST_SPLIT_ROWS
        ]

    def _means(self, values: Array) -> dict[int, Mean]:
        people, codes = self.people, self.people.columns[self.attribute]
        count = people.variables[self.attribute].width
        means = means_by_group(values, people.weights, codes, count, people.is_share, people.clusters, people.counts)
        return {level: mean for level, mean in enumerate(means) if mean}

    def whole_gap(self, level: int, comparisons: int, everyone: Totals, sets: AdjustmentSets) -> Gap:
        people, names = self.people, self.people.variables[self.attribute].levels
        theirs, own = self._compared[self.advantaged], self._compared[level]
        first, second = (theirs, own) if people.high_is_good else (own, theirs)
        interval, joint = (difference_interval(first, second, MISS / count) for count in (1, comparisons))
        error = difference_error(first, second) if min(first.units, second.units) > 1 else None
        p = p_value(first, second)
        whole = Part(first.value - second.value, error, interval, joint, None if p is None else min(1, p * comparisons))
        labelled, codes = everyone.sums[:, 0], everyone.codes[self.attribute]
        return Gap(
            self.attribute,
            names[self.advantaged],
            names[level],
            own.rows,
            is_small(labelled[codes == level].sum(), labelled[codes >= 0].sum()),
            means_unknown(names[level]),
            (self._recorded[self.advantaged].value, self._recorded[level].value),
            whole,
            split=None,
            advantaged_rows=theirs.rows,
            scale=people.scale,
            high_is_good=people.high_is_good,
            not_held_equal=sets.not_held_equal,
        )


def recorded_gaps(
    people: AuditedRows, advantaged: dict[str, int], sets: dict[str, AdjustmentSets], everyone: Totals, seed: int
) -> tuple[Gap, ...]:
    """`everyone` says which levels are small, where `people` are only a sample."""
    from threadpoolctl import threadpool_limits

    attributes = [_Levels(people, name, advantaged[name]) for name in people.sensitive]
    comparisons, done = max(1, sum(len(each.to_split) for each in attributes)), 0
    found: list[Gap] = []
    # One BLAS thread each: it shares the cores better, and its sums do not change with their number.
    with threadpool_limits(1, "blas"):
        for levels in attributes:
            name = levels.attribute
            gaps = {level: levels.whole_gap(level, comparisons, everyone, sets[name]) for level in levels.others}
            if levels.to_split:
                progress(_SPLITTING, done, comparisons)
                splitter = GapSplitter(levels.people, name, levels.advantaged, sets[name], comparisons, seed)
                splits = in_order(partial(_split, splitter, gaps), levels.to_split)
                for level, split in zip(levels.to_split, splits, strict=True):
                    gaps[level] = replace(gaps[level], split=split)
                    progress(_SPLITTING, done := done + 1, comparisons)
                gaps |= _with_omitted_columns(splitter, gaps)
            found += gaps.values()
    return tuple(found)


def _split(splitter: GapSplitter, gaps: dict[int, Gap], level: int) -> Split:
    return splitter.split(level, gaps[level].whole)


def _with_omitted_columns(splitter: GapSplitter, gaps: dict[int, Gap]) -> dict[int, Gap]:
    claimed = {level: gap.split for level, gap in gaps.items() if gap.split and gap.has_direct}
    found = splitter.omitted({level: split.direct.value for level, split in claimed.items() if split.direct})
    return {level: replace(gaps[level], split=replace(claimed[level], omitted=found[level])) for level in found}
