"""An audit for the terminal: a screen or two, or everything."""

from collections.abc import Iterator, Sequence

from ..._findings import Finding
from ..._text import counted
from ...analysis.audit.figures import AuditFigures
from ...analysis.audit.findings import FIRST_CODES
from ...analysis.audit.groups import GroupTable
from ..findings import finding_text
from ..tables import Grid, wrapped
from . import score_tables as audit_score_tables
from . import tables as audit_tables
from .answers import answers
from .scope import scope_sentence
from .wording import by_importance

_MOST_TABLES, _MOST_GROUPS, _MOST_GAPS, _MOST_SEGMENT_ROWS = 2, 5, 4, 14


def first_findings(figures: AuditFigures, most: int) -> tuple[Finding, ...]:
    """The worst warning of each kind that changes how the answers must be read."""
    worst: dict[str, Finding] = {}
    for finding in figures.findings:
        if finding.code in FIRST_CODES and finding.severity != "note":
            worst.setdefault(finding.code, finding)
    return tuple(worst.values())[:most]


def audit_text(figures: AuditFigures, verbose: bool = False) -> str:
    first = first_findings(figures, len(FIRST_CODES))
    others = [finding for finding in figures.findings if finding not in first]
    parts = [wrapped(scope_sentence(figures)), *map(finding_text, first)]
    parts.append("\n".join(f"{each.question}\n{wrapped(each.text, '  ', '  ')}" for each in answers(figures)))
    for section in (_groups, _scores, _gaps):
        parts += [part.text() if isinstance(part, Grid) else wrapped(part) for part in section(figures, verbose)]
    parts += map(finding_text, others) if verbose else [wrapped(_what_else(others))]
    return "\n\n".join(parts)


def _main_tables(figures: AuditFigures) -> tuple[GroupTable, ...]:
    """A few attributes, first those with a difference beyond chance; and the joint groups if they have one."""
    alone = sorted((each for each in figures.tables if len(each.attributes) == 1), key=lambda each: not each.set_apart)
    joint = [table for table in figures.tables if len(table.attributes) > 1 and table.set_apart]
    return (*alone[:_MOST_TABLES], *joint)


def _groups(figures: AuditFigures, verbose: bool) -> Iterator[Grid | str]:
    tables = figures.tables if verbose else _main_tables(figures)
    for table in tables:
        yield audit_tables.group_grid(figures, table, None if verbose else _MOST_GROUPS)
        if not figures.is_share and (verbose or len(tables) == 1):
            yield audit_tables.standing_grid(figures, table, None if verbose else _MOST_GROUPS)
    if figures.segments:
        yield audit_tables.segment_grid(figures, None if verbose else _MOST_SEGMENT_ROWS)
    yield audit_tables.groups_legend(figures)


def _scores(figures: AuditFigures, verbose: bool) -> Iterator[Grid | str]:
    if figures.score is None:
        return
    tables, most = (*figures.tables, *figures.segments), None
    if not verbose:
        tables, most = (
            tuple(table for table in figures.tables if len(table.attributes) == 1)[:_MOST_TABLES],
            _MOST_GROUPS,
        )
    for table in tables:
        yield from audit_score_tables.decision_grids(figures, table, most)
        if verbose or not figures.rule:
            yield audit_score_tables.calibration_grid(figures, table, most)
    yield audit_score_tables.score_legend(figures)


def _gaps(figures: AuditFigures, verbose: bool) -> Iterator[Grid | str]:
    if not figures.gaps:
        return
    yield from audit_tables.gap_grids(figures, None if verbose else _MOST_GAPS)
    yield f"{audit_tables.GAPS_LEGEND} {audit_tables.intervals_legend(figures)}"
    if verbose:
        yield from audit_tables.input_grids(figures, by_importance(figures.gaps))
        yield from audit_tables.robustness_grids(figures)


def _what_else(findings: Sequence[Finding]) -> str:
    warnings = sum(finding.severity != "note" for finding in findings)
    more = f", and {counted(warnings, 'more warning')}" if warnings else ""
    return f"--verbose (in Python, .text(verbose=True)) adds every group and gap, each input's share{more}."
