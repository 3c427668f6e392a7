"""An audit's report: a first page for a compliance officer, and then the tables, the graph and the method."""

from ..._notices import progress
from ..._text import shorten
from ..._version import __version__
from ...analysis.audit.figures import AuditFigures
from ...spec.graph.plan import Plan
from ...spec.language.spec import Spec
from ..findings import worst_findings
from ..templates import filled, image_source
from . import score_tables as audit_score_tables
from . import tables as audit_tables
from .answers import ROOM, answers
from .scope import scope_sentence
from .text import first_findings
from .wording import by_importance, leading_gaps, short

# The first page must stay one page.
_MOST_FIRST_FINDINGS, _MOST_FINDING_LENGTH, _MOST_CHARTED = 3, 230, 4
_MOST_ROWS, _MOST_SEGMENT_ROWS, _MOST_INPUT_TABLES, _MOST_INPUTS, _MOST_FINDINGS = 60, 400, 6, 12, 20
_MOST_SPEC_CHARACTERS = 200_000


def audit_fragment(figures: AuditFigures) -> str:
    """The first page and the tables, as HTML for the body of a page that extends base.html."""
    from .chart import gap_chart

    first = first_findings(figures, _MOST_FIRST_FINDINGS)
    warnings = [shorten(finding.message, _MOST_FINDING_LENGTH) for finding in first]
    room = ROOM - _MOST_FINDING_LENGTH * len(warnings)
    told = answers(figures, room)
    explained = [gap for gap in by_importance(figures.gaps) if gap.split and gap.split.explains_some]
    return filled(
        "audit/fragment.html",
        figures=figures,
        outcome=short(figures.outcome),
        scope=scope_sentence(figures),
        warnings=warnings,
        more_warnings=sum(finding.severity != "note" for finding in figures.findings) - len(warnings),
        answers=told,
        crowded=sum(len(answer.text) for answer in told) > room,
        chart=image_source(gap_chart(figures, leading_gaps(figures, _MOST_CHARTED))),
        results=audit_tables,
        scores=audit_score_tables,
        input_grids=audit_tables.input_grids(figures, explained[:_MOST_INPUT_TABLES], _MOST_INPUTS),
        most=_MOST_ROWS,
        most_segment_rows=_MOST_SEGMENT_ROWS,
    )


def audit_page(spec: Spec, plan: Plan, figures: AuditFigures, fingerprint: str, notices: tuple[str, ...]) -> str:
    from ..graph_picture import can_draw, graph_picture

    progress("drawing the report")
    return filled(
        "audit/page.html",
        figures=figures,
        fragment=audit_fragment(figures),
        graph=image_source(graph_picture(spec, plan, "svg") if can_draw(spec) else None),
        findings=worst_findings(figures.findings, _MOST_FINDINGS),
        spec_text=shorten(spec.text, _MOST_SPEC_CHARACTERS),
        fingerprint=fingerprint,
        notices=notices,
        version=__version__,
    )
