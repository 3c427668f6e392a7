"""An audit for the terminal: a screen or two, or everything."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from ..._findings import Finding
from ..._text import counted
from ...analysis.audit.figures import AuditFigures
from ..findings import finding_text
from ..tables import Grid, wrapped
from . import score_tables, tables
from .answers import answers
from .conclusion import conclusion
from .digest import Digest
from .scope import first_findings, scope_sentence
from .summary import summaries
from .wording import joined

_MOST_TOLD, _MOST_LINES = 2, 16
_MOST_GROUPS, _MOST_GAPS, _MOST_SEGMENT_ROWS = 6, 3, 14


def audit_text(figures: AuditFigures, verbose: bool = False) -> str:
    digest = Digest(figures)
    opening, warnings = first_findings(digest)
    others = [finding for finding in figures.findings if finding not in (*opening, *warnings)]
    parts = [*map(finding_text, opening), wrapped(conclusion(digest)), wrapped(scope_sentence(figures))]
    most_lines = len(figures.comparisons) if verbose else _MOST_LINES
    parts += [summary.grid().text() for summary in summaries(digest, most_lines) if summary.rows]
    parts += map(finding_text, warnings)
    parts.append(
        "\n".join(f"{each.question}\n{wrapped(each.text, '  ', '  ')}" for each in answers(digest, _MOST_TOLD))
    )
    details = _every_table(digest) if verbose else _main_tables(digest)
    parts += [part.text() if isinstance(part, Grid) else wrapped(part) for part in details]
    parts += map(finding_text, others) if verbose else [wrapped(_what_else(others))]
    return "\n\n".join(parts)


def _main_tables(digest: Digest) -> Iterator[Grid | str]:
    """What the summary does not hold."""
    figures = digest.figures
    alone = [table for table in figures.tables if len(table.attributes) == 1]
    if not figures.is_share and len(alone) == 1:
        yield tables.standing_grid(figures, alone[0], _MOST_GROUPS)
    yield from map(_without_mean_intervals, tables.segment_grids(figures, _MOST_SEGMENT_ROWS))
    if figures.segments:
        yield tables.groups_legend(figures)
    if figures.score is not None:
        for table in alone:
            yield from score_tables.error_grids(figures, table, _MOST_GROUPS)
            if not figures.rule:
                yield score_tables.calibration_grid(figures, table, _MOST_GROUPS)
        yield score_tables.score_legend(figures)
    gaps = tables.gap_grids(digest, _MOST_GAPS)
    yield from gaps
    yield tables.gaps_legend(figures) if gaps else tables.INTERVALS_LEGEND


def _without_mean_intervals(grid: Grid) -> Grid:
    """With a segment's name beside each group's, they would not fit a terminal."""
    place = grid.header.index("95% interval")
    header, *rows = ([*row[:place], *row[place + 1 :]] for row in (grid.header, *grid.rows))
    return replace(grid, header=header, rows=rows)


def _every_table(digest: Digest) -> Iterator[Grid | str]:
    figures = digest.figures
    for table in figures.tables:
        yield tables.group_grid(figures, table)
        if not figures.is_share:
            yield tables.standing_grid(figures, table)
        yield from score_tables.selection_grids(figures, table)
    yield from tables.segment_grids(figures)
    yield tables.groups_legend(figures)
    yield from tables.pooled_grids(digest)
    if figures.score is not None:
        for table in (*figures.tables, *figures.segments):
            yield from [*score_tables.error_grids(figures, table), score_tables.calibration_grid(figures, table)]
        yield score_tables.score_legend(figures)
    yield from tables.gap_grids(digest)
    yield tables.gaps_legend(figures)
    yield from tables.cross_check_grids(digest)
    yield from tables.input_grids(figures, [line.gap for line in digest.levels if line.gap])
    yield from tables.robustness_grids(digest)


def _what_else(findings: Sequence[Finding]) -> str:
    warnings = sum(finding.severity != "note" for finding in findings)
    added = ["every group", "every gap", "each input's share"] + [counted(warnings, "more warning")] * (warnings > 0)
    return f"--verbose (in Python, .text(verbose=True)) adds {joined(added)}."
