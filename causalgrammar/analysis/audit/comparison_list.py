"""The comparisons that no table of groups holds: each gap's direct part, and the tests pooled over segments."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from ...data.cells.spelling import means_unknown
from ...data.columns import Array
from ..stats.means import MISS
from ..stats.pooled import Pooled, pooled
from .adjustment_sets import AdjustmentSets
from .comparison_tables import outcome_measure
from .comparisons import POOLED, SHARES, Comparison, Kind, Levels, Measure
from .gap_results import Gap
from .rows import AuditedRows, Segmenting


def comparison_of(gap: Gap, kind: Kind, comparisons: Sequence[Comparison]) -> Comparison:
    """The gap's own entry: its level against the advantaged one, over all segments."""
    wanted = kind, {gap.attribute: gap.level}, {gap.attribute: gap.advantaged}, None
    return next(each for each in comparisons if (each.kind, each.group, each.against, each.segment) == wanted)


def judged_by(whole: Comparison, gap: Gap, sets: AdjustmentSets, is_sampled: bool) -> Gap:
    """The gap with the list's verdict on it, so that one difference is never tested twice."""
    joint, own = whole.interval, gap.whole.joint_interval
    if is_sampled and joint and own:
        # The parts add up to the sample's gap, which keeps an interval about its own value.
        joint = whole.agreeing(own)
    part = replace(gap.whole, joint_interval=joint, p_adjusted=whole.p_adjusted)
    if gap.split and gap.split.direct and not sets.inputs:
        return replace(gap, whole=part, split=replace(gap.split, direct=part))
    return replace(gap, whole=part)


def direct_comparison(whole: Comparison, gap: Gap, is_sampled: bool) -> Comparison:
    bare = Comparison(
        "direct", whole.group, whole.against, whole.measure, whole.rows, unknown=whole.unknown, is_sampled=is_sampled
    )
    if (split := gap.split) is None:
        return replace(bare, why_untested=gap.why_no_direct)
    bare = replace(bare, rows=(split.matched, split.counterparts))
    if gap.why_no_direct or not split.direct:
        return replace(bare, why_untested=gap.why_no_direct)
    # A claim needs the figure from complete rows too, so its interval takes in both.
    parts = [split.direct, split.incomplete and split.incomplete.direct]
    ends = [end for part in parts if part for end in part.joint_interval or ()]
    # The base of its percentage is what these same people would get in the other group, and not that group's mean.
    means = split.matched_mean, split.matched_mean + whole.measure.sign * split.direct.value
    found = replace(bare, means=means, estimate=split.direct.value, p_adjusted=gap.direct_p_adjusted)
    return replace(found, interval=found.agreeing((min(ends), max(ends))))


def pooled_comparisons(people: AuditedRows, by: Segmenting, advantaged: Levels, is_sampled: bool) -> list[Comparison]:
    """Each level against the advantaged one, within segments and pooled over them. Each kind is a family."""
    kinds: list[tuple[Kind, Measure, Array]] = [("outcome", outcome_measure(people), people.outcome)]
    if people.score and people.score.selected is not None:
        kinds.append(("selection", SHARES, people.score.selected))
    comparisons = []
    for kind, measure, values in kinds:
        results = list(_pooled_levels(people, by, advantaged, values, measure.is_share))
        tests = sum(found is not None and found.p is not None for *_, found in results)
        for name, level, found in results:
            bare = Comparison(kind, {name: level}, {name: advantaged[name]}, measure, (0, 0), POOLED, is_pooled=True)
            comparisons.append(
                _tested(replace(bare, unknown=means_unknown(level), is_sampled=is_sampled), found, tests)
            )
    return comparisons


def _pooled_levels(
    people: AuditedRows, by: Segmenting, advantaged: Levels, values: Array, is_share: bool
) -> Iterator[tuple[str, str, Pooled | None]]:
    counts = np.ones(len(values)) if people.counts is None else people.counts.astype(float)
    for name in (name for name in people.sensitive if name != by.name):
        codes, levels = people.columns[name], people.variables[name].levels
        base = levels.index(advantaged[name])
        for code in np.unique(codes[(codes >= 0) & (codes != base)]):
            rows = ((codes == code) | (codes == base)) & ~np.isnan(values)
            clusters = None if people.clusters is None else people.clusters[rows]
            columns = values[rows], people.weights[rows], codes[rows] == code, by.codes[rows]
            yield name, levels[code], pooled(*columns, is_share, clusters, counts[rows])


def _tested(bare: Comparison, found: Pooled | None, tests: int) -> Comparison:
    if found is None:
        return replace(bare, why_untested="no segment has both groups")
    sign = bare.measure.sign
    measured = replace(
        bare, rows=found.rows, means=found.means, estimate=sign * (found.means[1] - found.means[0]) + 0.0
    )
    if found.p is None:
        return replace(measured, why_untested="too few rows share a segment")
    low, high = sorted(-sign * end for end in found.interval(MISS / tests))
    return measured.tested(found.p, tests, (max(low, -1), min(high, 1)) if bare.measure.is_share else (low, high))
