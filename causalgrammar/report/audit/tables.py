"""An audit's tables of groups and gaps. `most` bounds a table's rows, and None shows them all."""

from collections.abc import Sequence

from ..._text import counted
from ...analysis.audit.comparisons import AgainstYardstick
from ...analysis.audit.figures import AuditFigures
from ...analysis.audit.gap_results import LEAST_SPLIT_ROWS, PARTS, Gap
from ...analysis.audit.groups import GroupTable, RecordedGroup, percent_below
from ...model.scm.groups import LEAST_ROWS, LEAST_SHARE
from ..tables import Grid, number
from .wording import Wording, by_importance, group_name, marked, p_text, percent_text, ratio_text

# Less a margin for rounding, so that 32% against 40% is not under it.
_FOUR_FIFTHS = 0.8 - 1e-12
GAPS_LEGEND = (
    "Direct is what is left between people with the same inputs. Indirect passes through inputs that the attribute "
    "affects. Background comes with things that it does not affect."
)


def groups_legend(figures: AuditFigures) -> str:
    star = " * Under four fifths: a rule of thumb for a closer look, and no legal test."
    return (
        "Ratios and p are against the best-treated group, which is never one that is unknown or small (under "
        f"{LEAST_ROWS} rows or {LEAST_SHARE:.0%}). Each p allows for the number of groups; these intervals do not."
    ) + (star if figures.is_share or figures.rule else "")


def intervals_legend(figures: AuditFigures) -> str:
    if figures.comparisons < 2:
        return "Each range is a 95% interval."
    return f"Each range is a 95% interval, widened to allow for the {figures.comparisons} comparisons."


def shown_groups(table: GroupTable, most: int | None) -> tuple[list[RecordedGroup], str]:
    """The yardstick, then those that differ from it beyond chance, then the largest; and a note of any others."""

    def place(group: RecordedGroup) -> tuple[bool, bool, int]:
        return not group.outcome.is_yardstick, not group.outcome.beyond_chance, -group.rows

    groups = sorted(table.groups, key=place)[:most]
    hidden = len(table.groups) - len(groups)
    return groups, f"... and {counted(hidden, 'more group')}" if hidden else ""


def comparison_cells(comparison: AgainstYardstick, starred: bool) -> list[str]:
    """The ratio, its interval and the adjusted p."""
    if comparison.is_yardstick:
        return ["best", "", ""]
    ratio, interval = comparison.ratio, comparison.ratio_interval
    star = "*" if starred and ratio is not None and ratio < _FOUR_FIFTHS else ""
    span = " to ".join(f"{end:.2f}" for end in interval) if interval else "-"
    return [star + ratio_text(ratio), span, p_text(comparison.p_adjusted)]


def _group_row(label: str, group: RecordedGroup, words: Wording) -> list[str]:
    mean = group.outcome.mean
    own = [f"{mean.rows:,}", words.mean(mean.value), words.span(mean.interval())] if mean else ["0", "-", "-"]
    return [label, *own, *comparison_cells(group.outcome, words.is_share and not group.small)]


def _header(first: str, words: Wording) -> list[str]:
    return [first, "rows", "share" if words.is_share else "mean", "95% interval", "ratio", "95% interval", "p"]


def group_grid(figures: AuditFigures, table: GroupTable, most: int | None = None) -> Grid:
    words, (groups, note) = Wording(figures), shown_groups(table, most)
    title = f"Share with {words.measure}" if words.is_share else f"Recorded {words.measure}"
    title += f", by {' and '.join(table.attributes)}"
    if figures.labelled < figures.rows:
        title += ", in the rows with an outcome"
    return Grid(title, _header("", words), [_group_row(group_name(group), group, words) for group in groups], note)


def standing_grid(figures: AuditFigures, table: GroupTable, most: int | None = None) -> Grid:
    words, (groups, note) = Wording(figures), shown_groups(table, most)
    rows = []
    for group in groups:
        if standing := group.standing:
            gaps = (percent_below(ratio) for ratio in (group.outcome.ratio, group.median_ratio))
            percents = ["-" if gap is None else f"{number(gap / 100)}%" for gap in gaps]
            shares = [f"{share:.0%}" for share in (*standing.quartile_shares, standing.above_median)]
            rows.append([group_name(group), words.amount(standing.median), *percents, *shares])
    title = (
        f"The spread of {figures.outcome}, by {' and '.join(table.attributes)}: how far the mean and median are below "
        "the best-treated group's, each group's share of each quarter from the lowest, and how many of the group are "
        "above the overall median"
    )
    return Grid(title, ["", "median", "mean gap", "median gap", "Q1", "Q2", "Q3", "Q4", "above"], rows, note)


def segment_grid(figures: AuditFigures, most: int | None = None) -> Grid:
    """When rows must be dropped, the segments with a difference beyond chance are kept."""
    words, tables = Wording(figures), list(figures.segments)
    found = sum(group.outcome.beyond_chance for table in tables for group in table.groups)
    if most is not None:
        tables.sort(key=lambda table: (not _differs(table), len(table.attributes)))
    rows = [
        _group_row(f"{table.segment}: {group_name(group)}", group, words)
        for table in tables
        for group in shown_groups(table, None)[0]
    ]
    title = f"{'Share with' if words.is_share else 'Recorded'} {words.measure}, within each {figures.by}"
    note = f"... and {len(rows) - most:,} more. " if most is not None and len(rows) > most else ""
    note += (
        f"Allowing for all these tests, {counted(found, 'group')} of the {len(rows):,} differ{'s' * (found == 1)} "
        f"beyond chance from the best-treated one with the same {figures.by}. No other input is held equal here."
    )
    return Grid(title, _header("", words), rows[:most], note)


def _differs(table: GroupTable) -> bool:
    return any(group.outcome.beyond_chance for group in table.groups)


def gap_grids(figures: AuditFigures, most: int | None = None) -> list[Grid]:
    words, shown, grids = Wording(figures), by_importance(figures.gaps)[:most], []
    for attribute, advantaged in figures.advantaged.items():
        gaps = [gap for gap in shown if gap.attribute == attribute]
        if not gaps:
            continue
        why = ", the largest level," if attribute in figures.advantaged_by_default else ""
        title = f"Gaps by {attribute}, in {words.unit}. Above 0, {advantaged}{why} fares better"
        hidden = sum(gap.attribute == attribute for gap in figures.gaps) - len(gaps)
        note = f"... and {counted(hidden, 'more level')}" if hidden else ""
        grids.append(Grid(title, ["", *PARTS], [row for gap in gaps for row in _gap_rows(gap, words)], note))
    return grids


def _gap_rows(gap: Gap, words: Wording) -> list[list[str]]:
    name = marked(gap.level, gap.small, gap.unknown)
    if gap.split is None:
        return [[name, words.amount(gap.whole.value), f"under {LEAST_SPLIT_ROWS} rows", "", ""]]
    values, ranges = [name], [""]
    for kind, part in gap.parts.items():
        if part is None or (kind != "gap" and not gap.split.comparable):
            values.append("cannot tell")
            ranges.append("")
        else:
            values.append(words.amount(part.value))
            ranges.append(words.span(part.joint_interval) if part.error else "")
    return [values, ranges]


def input_grids(figures: AuditFigures, gaps: Sequence[Gap], most: int | None = None) -> list[Grid]:
    words, grids = Wording(figures), []
    for gap in gaps:
        if not (split := gap.split) or not split.comparable:
            continue
        shares = [(name, "indirect", share) for name, share in split.through.items()]
        shares += [(name, "background", share) for name, share in split.behind.items()]
        shares.sort(key=lambda each: -abs(each[2]))
        rows = [[name, kind, words.amount(share)] for name, kind, share in shares[:most]]
        if rest := shares[len(rows) :]:
            rows.append([f"{len(rest)} others", "", words.amount(sum(share for _, _, share in rest))])
        if rows:
            title = f"Each input's rough share of the gap for {gap.attribute} = {gap.level}, in {words.unit}"
            grids.append(Grid(title, ["", "part", "share"], rows))
    return grids


def robustness_grids(figures: AuditFigures) -> list[Grid]:
    rows = []
    for gap in by_importance(figures.gaps):
        if gap.split and gap.has_direct:
            found = gap.split.sensitivity
            strength = "-" if found.strongest_strength is None else percent_text(found.strongest_strength)
            needed = percent_text(found.robustness)
            rows.append([f"{gap.attribute} = {gap.level}", needed, found.strongest_input or "-", strength])
    title = "How strong an unrecorded cause must be to explain a direct part away"
    return [Grid(title, ["", "needed", "strongest input", "its strength"], rows)] if rows else []
