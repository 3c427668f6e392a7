"""The report: one HTML page that needs nothing else."""

import base64
from collections.abc import Sequence
from importlib import resources
from typing import Any

import jinja2

from .._findings import Finding
from .._notices import progress
from .._text import printable, shorten
from ..evaluation.score_shapes import ScoreShapes
from ..graph.plan import Plan
from ..language.spec import Spec
from . import charts, evaluation_tables, plan_text
from .graph_picture import can_draw, graph_picture
from .summary import summary

_MOST_FINDINGS = 20
_MOST_SPEC_CHARACTERS = 200_000


def render_page(
    spec: Spec,
    plan: Plan,
    facts: dict[str, Any],
    figures: evaluation_tables.Figures,
    shapes: Sequence[ScoreShapes],
    findings: Sequence[Finding],
) -> str:
    progress("drawing the report")
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, finalize=_as_text
    )
    template = environment.from_string(resources.files(__package__).joinpath("page.html").read_text("utf-8"))
    contrasts = [shape.labels for shape in shapes]
    return template.render(
        facts=facts,
        figures=figures,
        results=evaluation_tables,
        assumptions=plan_text,
        summary=summary(figures, findings),
        findings=plan_text.worst_findings(findings, _MOST_FINDINGS),
        more_findings=max(0, len(findings) - _MOST_FINDINGS),
        spec_text=shorten(spec.text, _MOST_SPEC_CHARACTERS),
        graph=_image(graph_picture(spec, plan, "svg") if can_draw(spec) else None),
        splits=[_image(charts.split_chart(figures, labels)) for labels in contrasts],
        trade_off=_image(charts.trade_off_chart(figures, contrasts)),
        twins=[_image(charts.twin_chart(shape)) for shape in shapes],
        distributions=[_image(charts.distribution_chart(shape)) for shape in shapes],
    )


def _as_text(value: Any) -> Any:
    return printable(value, keep="\n\t") if type(value) is str else value


def _image(svg: bytes | None) -> str | None:
    return "data:image/svg+xml;base64," + base64.b64encode(svg).decode() if svg else None
