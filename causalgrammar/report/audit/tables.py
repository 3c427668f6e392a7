"""An audit's full tables of groups and gaps. `most` bounds a table's rows, and None shows them all."""

from collections.abc import Callable, Sequence

from ..._text import counted
from ...analysis.audit.comparison_tables import AgainstYardstick
from ...analysis.audit.comparisons import Comparison, Kind
from ...analysis.audit.figures import AuditFigures
from ...analysis.audit.gap_results import PARTS, Gap, Part
from ...analysis.audit.groups import GroupTable, RecordedGroup, percent_below
from ...analysis.audit.scales import Scale
from ...model.scm.groups import LEAST_ROWS, LEAST_SHARE
from ..tables import Grid
from .digest import Digest, Line, importance
from .summary import STAR_KEY
from .wording import (
    Wording,
    full_name,
    marked,
    not_shown,
    p_text,
    percent_figure,
    percent_text,
    ratio_text,
    starred_ratio,
)

INTERVALS_LEGEND = "Each range is a 95% confidence interval, widened to allow for the number of comparisons."
_LEAST_COLUMN, _ROOM_FOR_RANGES = 10, 56
Figure = Callable[[RecordedGroup], AgainstYardstick | None]


def gaps_legend(figures: AuditFigures) -> str:
    legend = (
        "Direct is what is left between matched people with the same inputs. Indirect goes with inputs that the spec "
        "assumes the attribute affects, or with having no match; background goes with the others."
    )
    if figures.measure.in_logs:
        legend += " The parts add up in logarithms, so only roughly in percent."
    if figures.sampled_rows is not None:
        legend += " The parts come from a sample, so they add up only roughly."
    return f"{legend} {INTERVALS_LEGEND}"


def groups_legend(figures: AuditFigures) -> str:
    return (
        "Ratios and p are against the yardstick: the best-treated group that is neither unknown nor small (under "
        f"{LEAST_ROWS} rows or {LEAST_SHARE:.0%}), or the advantaged one if it fares better still. Each p allows for "
        "the number of groups; these intervals do not."
    ) + (f" {STAR_KEY}" if figures.is_share or figures.rule else "")


def outcome_of(group: RecordedGroup) -> AgainstYardstick:
    return group.outcome


def selection_of(group: RecordedGroup) -> AgainstYardstick | None:
    return group.score.selection if group.score else None


def group_name(group: RecordedGroup, figure: Figure = outcome_of) -> str:
    """A group is small or not by the rows that the figure uses."""
    return marked(", ".join(group.levels.values()), (figure(group) or group.outcome).small, group.unknown)


def shown_groups(table: GroupTable, most: int | None, figure: Figure = outcome_of) -> tuple[list[RecordedGroup], str]:
    """The yardstick, and then the others as their comparisons rank; and a note of any that do not fit."""

    def comparison(group: RecordedGroup) -> Comparison | None:
        return (figure(group) or group.outcome).comparison

    groups = sorted(table.groups, key=lambda group: importance(own) if (own := comparison(group)) else ())
    shown = groups[:most]
    return shown, not_shown([own for group in groups[len(shown) :] if (own := comparison(group))])


def mean_cells(standing: AgainstYardstick, words: Wording) -> list[str]:
    """The rows, the mean and the ratio with their intervals, and the adjusted p."""
    mean, comparison = standing.mean, standing.comparison
    own = [f"{mean.rows:,}", words.mean(mean.value), words.mean_span(mean.interval())] if mean else ["0", "-", "-"]
    if comparison is None:
        return [*own, "base" if standing.is_yardstick else "-", "", ""]
    span = " to ".join(ratio_text(end, comparison.differs) for end in comparison.ratio_interval or ()) or "-"
    return [*own, starred_ratio(comparison), span, p_text(comparison.p_adjusted)]


def mean_header(words: Wording) -> list[str]:
    return ["", "rows", words.average.split()[-1], "95% interval", "ratio", "95% interval", "p"]


def _what(words: Wording) -> str:
    return f"{'Share with' if words.is_share else 'Recorded'} {words.measure}"


def group_grid(figures: AuditFigures, table: GroupTable, most: int | None = None) -> Grid:
    words, (groups, note) = Wording(figures), shown_groups(table, most)
    title = f"{_what(words)}, by {' and '.join(table.attributes)}"
    if figures.labelled < figures.rows:
        title += ", in the rows with an outcome"
    rows = [[group_name(group), *mean_cells(group.outcome, words)] for group in groups]
    return Grid(title, mean_header(words), rows, note)


def standing_grid(figures: AuditFigures, table: GroupTable, most: int | None = None) -> Grid:
    words, (groups, note) = Wording(figures), shown_groups(table, most)
    rows = []
    for group in groups:
        if standing := group.standing:
            gaps = (percent_below(ratio) for ratio in (group.mean_ratio, group.median_ratio))
            percents = ["-" if gap is None else percent_figure(gap) for gap in gaps]
            shares = [f"{share:.0%}" for share in (*standing.quartile_shares, standing.above_median)]
            rows.append([group_name(group), words.recorded(standing.median), *percents, *shares])
    mean = "arithmetic mean" if figures.scale is Scale.PERCENT else "mean"
    title = (
        f"The spread of {figures.outcome}, by {' and '.join(table.attributes)}: how far the {mean} and median are "
        "below the first group's, each group's share of each quarter from the lowest, and how many of the group are "
        "above the overall median"
    )
    return Grid(title, ["", "median", "mean gap", "median gap", "Q1", "Q2", "Q3", "Q4", "above"], rows, note)


def segment_grids(figures: AuditFigures, most: int | None = None) -> list[Grid]:
    kinds: list[Kind] = ["outcome", "selection"] if figures.rule else ["outcome"]
    return [_segment_grid(figures, kind, most) for kind in kinds] if figures.segments else []


def _segment_grid(figures: AuditFigures, kind: Kind, most: int | None) -> Grid:
    """When rows must be dropped, the segments with a difference beyond chance are kept."""
    words, tables = Wording(figures, kind == "selection"), list(figures.segments)
    figure: Figure = selection_of if kind == "selection" else outcome_of

    def place(table: GroupTable) -> tuple[bool, int, tuple[object, ...]]:
        own = [each for each in table.comparisons if each.kind == kind]
        return (
            not any(each.differs for each in own),
            len(table.attributes),
            min(map(importance, own), default=(True,) * 4),
        )

    if most is not None and sum(len(table.groups) for table in tables) > most:
        tables.sort(key=place)
    standings = [
        (f"{table.segment}: {group_name(group, figure)}", standing)
        for table in tables
        for group in shown_groups(table, None, figure)[0]
        if (standing := figure(group))
    ]
    rows = [[name, *mean_cells(standing, words)] for name, standing in standings[:most]]
    hidden = not_shown([standing.comparison for _, standing in standings[len(rows) :] if standing.comparison])
    what = f"Who {figures.score} selects" if kind == "selection" else _what(words)
    note = f"{hidden} Each p allows for all the segments' tests. No other input is held equal here."
    return Grid(f"{what}, within each {figures.by}", mean_header(words), rows, note.strip())


def pooled_grids(digest: Digest, most: int | None = None) -> list[Grid]:
    kinds: list[Kind] = ["outcome", "selection"]
    grids = []
    for kind in kinds:
        words, pooled, rows = Wording(digest.figures, kind == "selection"), digest.pooled(kind), []
        for each in pooled[:most]:
            gap = "-" if each.estimate is None else words.gap(each.estimate, is_nonzero=each.differs)
            figures = [starred_ratio(each), gap, words.span(each.interval), p_text(each.p_adjusted)]
            rows.append([full_name(each.group), f"{each.rows[0]:,}", *figures])
        what = f"Who {digest.figures.score} selects" if kind == "selection" else _what(words)
        title = f"{what}, pooled within {digest.figures.by}. Above 0, the advantaged level fares better"
        if rows:
            grids.append(Grid(title, ["", "rows", "ratio", "gap", "range", "p"], rows, not_shown(pooled[len(rows) :])))
    return grids


def gap_grids(digest: Digest, most: int | None = None) -> list[Grid]:
    """`most` bounds each attribute's table."""
    figures, words, grids = digest.figures, Wording(digest.figures), []
    for attribute, advantaged in figures.advantaged.items():
        lines = [line for line in digest.levels if line.gap and line.gap.attribute == attribute and line.direct]
        if not lines:
            continue
        why = figures.advantaged_by_default.get(attribute)
        title = f"Gaps by {attribute}, in {words.unit}. Above 0, {advantaged}{f', {why},' if why else ''} fares better"
        rows = _with_ranges([_gap_cells(line, line.gap, words) for line in lines[:most] if line.gap])
        hidden = [each for line in lines[len(lines[:most]) :] for each in line.comparisons]
        grids.append(Grid(title, ["", *PARTS], rows, not_shown(hidden)))
    return grids


def _with_ranges(entries: Sequence[tuple[list[str], list[str]]]) -> list[list[str]]:
    """Each row of values, with its ranges under it: in two rows, if one would be too wide for a terminal."""
    columns = zip(*(ranges[1:] for _, ranges in entries), strict=True)
    is_wide = sum(max(_LEAST_COLUMN, *map(len, column)) for column in columns) > _ROOM_FOR_RANGES
    rows = []
    for values, (label, *ranges) in entries:
        rows.append(values)
        if is_wide and any(ranges):
            ends = [span.partition(" to ") for span in ranges]
            rows += [
                [label, *(low and f"from {low}" for low, *_ in ends)],
                ["", *(high and f"to {high}" for *_, high in ends)],
            ]
        elif any(ranges):
            rows.append([label, *ranges])
    return rows


def _gap_cells(line: Line, gap: Gap, words: Wording) -> tuple[list[str], list[str]]:
    values, ranges = [marked(gap.level, gap.small, gap.unknown)], [""]
    for each in line.comparisons:
        is_tested = each.estimate is not None and each.status != "untested"
        values.append(words.gap(each.estimate or 0.0, is_nonzero=each.differs) if is_tested else "untested")
        ranges.append(words.span(each.interval) if is_tested else "")
    has_parts = line.direct is not None and line.direct.status != "untested"
    for part in (gap.parts[name] if has_parts else None for name in PARTS[2:]):
        value, span = _part_cells(part, words)
        values.append(value)
        ranges.append(span)
    if has_parts and gap.split:
        ranges[0] = f"{gap.split.matched:,} matched"
    return values, ranges


def _part_cells(part: Part | None, words: Wording) -> tuple[str, str]:
    if part is None:
        return "-", ""
    return words.gap(part.value, is_nonzero=part.beyond_chance), words.span(part.joint_interval) if part.error else ""


def cross_check_grids(digest: Digest, most: int | None = None) -> list[Grid]:
    words, entries = Wording(digest.figures), []
    splits = [(line, line.gap.split) for line in digest.levels if line.direct and line.gap and line.gap.split]
    has_incomplete = any(split.incomplete for _, split in splits)
    for line, split in splits[:most]:
        complete = split.incomplete.direct if split.incomplete else None
        parts = [split.direct, split.regression] + [complete] * has_incomplete
        values, ranges = zip(*(_part_cells(part, words) for part in parts), strict=True)
        agreement = "-" if not (split.direct and split.regression) else "no" if split.regression_disagrees else "yes"
        entries.append(([full_name(line.whole.group), *values, agreement], ["", *ranges, ""]))
    header = ["", "matched", "regression", *["complete rows"] * has_incomplete, "agree"]
    title = f"The direct part beside ordinary least squares on all rows, in {words.unit}"
    note = "A direct part is claimed only if complete rows show it too. " * has_incomplete
    if hidden := len(splits) - len(splits[:most]):
        note += f"Not shown: {counted(hidden, 'more level')}."
    return [Grid(title, header, _with_ranges(entries), note.strip())] if entries else []


def input_grids(figures: AuditFigures, gaps: Sequence[Gap], most: int | None = None) -> list[Grid]:
    words, grids = Wording(figures), []
    for gap in gaps:
        if not (split := gap.split) or not split.comparable:
            continue
        shares = [(name, "indirect", share) for name, share in split.through.items()]
        shares += [(name, "background", share) for name, share in split.behind.items()]
        shares.sort(key=lambda each: -abs(each[2]))
        rows = [[name, kind, words.gap(share)] for name, kind, share in shares[:most]]
        if rest := shares[len(rows) :]:
            rows.append([f"{len(rest)} others", "", words.gap(sum(share for _, _, share in rest))])
        if rows:
            title = f"Each input's rough share of the gap for {gap.attribute} = {gap.level}, in {words.unit}"
            grids.append(Grid(title, ["", "part", "share"], rows))
    return grids


def robustness_grids(digest: Digest) -> list[Grid]:
    rows = []
    for line in digest.levels:
        if line.has_direct and line.gap and line.gap.split and (found := line.gap.split.sensitivity):
            strengths = found.robustness, found.interval_robustness, found.block_strength, found.strongest_strength
            cells = ["-" if strength is None else percent_text(strength) for strength in strengths]
            rows.append([full_name(line.whole.group), *cells, found.strongest_input or "-"])
    title = (
        "How strong an unrecorded cause must be to bring a direct part to zero, or within chance; and how strong the "
        "recorded inputs are"
    )
    return [Grid(title, ["", "to zero", "to chance", "all inputs", "strongest", "which"], rows)] if rows else []
