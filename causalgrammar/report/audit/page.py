"""An audit's report: a first page for a compliance officer, and then the tables, the graph and the method."""

import math
from dataclasses import dataclass

from ..._notices import progress
from ..._text import display_width, shorten
from ..._version import __version__
from ...analysis.audit.figures import AuditFigures
from ...spec.graph.plan import Plan
from ...spec.language.spec import Spec
from ..findings import worst_findings
from ..templates import filled, image_source
from . import score_tables, tables
from .answers import Answer, answers
from .conclusion import conclusion
from .digest import Digest, Line
from .scope import first_findings, scope_sentence
from .summary import Summary, summaries
from .wording import Wording, short

_MOST_WARNINGS, _MOST_WARNING_LENGTH = 3, 260
_MOST_ROWS, _MOST_SEGMENT_ROWS, _MOST_INPUT_TABLES, _MOST_INPUTS, _MOST_FINDINGS = 60, 400, 6, 12, 20
_MOST_SPEC_CHARACTERS = 200_000
# The first page must print as one. These are tried in turn: the most groups that the answers tell of, that each table
# shows, and that the chart draws.
_DETAIL = ((2, 14, 4), (1, 14, 4), (1, 12, 3), (1, 10, 2), (1, 8, 2), (1, 6, 1), (1, 4, 1))
# What a printed page holds, in lines of text and in characters to a line, with a wide font.
_PAGE_LINES, _LINE_WIDTH, _LABEL_WIDTH = 64, 114, 30
_SMALL_TYPE = 9 / 10.5  # as in base.html


@dataclass(frozen=True)
class _FirstPage:
    opening: list[str]  # the warnings that stand before the conclusion
    conclusion: str
    scope: str
    summaries: list[Summary]
    charted: list[Line]
    warnings: list[str]
    more_warnings: int
    answers: list[Answer]

    @staticmethod
    def of(digest: Digest, told: int, shown: int, charted: int) -> "_FirstPage":
        opening, others = first_findings(digest)
        # The answers say these of the groups that they tell of, and the table gives every group's matched rows.
        others = [finding for finding in others if finding.code not in ("unmatched", "not-held-equal")]
        messages = [shorten(finding.message, _MOST_WARNING_LENGTH) for finding in (*opening, *others)[:_MOST_WARNINGS]]
        outcome, *selection = summaries(digest, shown, wide=True)
        return _FirstPage(
            messages[: len(opening)],
            conclusion(digest),
            scope_sentence(digest.figures),
            [summary for summary in (outcome, *selection) if summary.rows],
            [line for line in outcome.lines if line.whole.interval][:charted],
            messages[len(opening) :],
            sum(finding.severity != "note" for finding in digest.figures.findings) - len(messages),
            answers(digest, told),
        )

    def fits(self, size: float) -> bool:
        """Whether it prints as one page, with its type at this share of the usual size."""

        def lines(text: str, width: float = _LINE_WIDTH) -> int:
            return max(1, math.ceil(display_width(text) * size / width))

        # The title and the closing note, and the conclusion's larger type.
        height = 4 + 1.2 * lines(self.conclusion, 0.8 * _LINE_WIDTH) + lines(self.scope)
        height += sum(0.6 + lines(f"Read this first: {text}") for text in (*self.opening, *self.warnings))
        height += sum(0.5 + lines(f"{answer.question} {answer.text}") for answer in self.answers)
        for summary in self.summaries:
            height += 2.5 + lines(summary.title) + lines(summary.note)
            height += sum(0.2 + 0.9 * lines(row.cells["group"], _LABEL_WIDTH) for row in summary.rows)
        chart = 5 + 2 * len(self.charted)
        return size * height + chart <= _PAGE_LINES


def _first_page(digest: Digest) -> tuple[_FirstPage, bool]:
    """The fullest page that fits, and whether it needs the small type, which is better than a table cut to the bone."""
    pages = [_FirstPage.of(digest, *detail) for detail in _DETAIL]
    if usual := next((page for page in pages[:-1] if page.fits(1)), None):
        return usual, False
    return next((page for page in pages if page.fits(_SMALL_TYPE)), pages[-1]), True


def audit_fragment(figures: AuditFigures) -> str:
    """The first page and the tables, as HTML for the body of a page that extends base.html."""
    from .chart import gap_chart

    digest = Digest(figures)
    first, is_crowded = _first_page(digest)
    explained = [line.gap for line in digest.levels if line.gap and line.gap.split and line.gap.split.explains_some]
    return filled(
        "audit/fragment.html",
        figures=figures,
        digest=digest,
        outcome=short(figures.outcome),
        first=first,
        is_crowded=is_crowded,
        chart=image_source(gap_chart(first.charted, Wording(figures))),
        results=tables,
        scores=score_tables,
        input_grids=tables.input_grids(figures, explained[:_MOST_INPUT_TABLES], _MOST_INPUTS),
        most=_MOST_ROWS,
        most_segment_rows=_MOST_SEGMENT_ROWS,
    )


def audit_page(spec: Spec, plan: Plan, figures: AuditFigures, notices: tuple[str, ...]) -> str:
    from ..graph_picture import can_draw, graph_picture

    progress("drawing the report")
    return filled(
        "audit/page.html",
        figures=figures,
        fragment=audit_fragment(figures),
        graph=image_source(graph_picture(spec, plan, "svg") if can_draw(spec) else None),
        findings=worst_findings(figures.findings, _MOST_FINDINGS),
        spec_text=shorten(spec.text, _MOST_SPEC_CHARACTERS),
        notices=notices,
        version=__version__,
    )
