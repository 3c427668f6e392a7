"""A model's report: one HTML page that needs nothing else."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from .._findings import Finding
from .._notices import progress
from .._text import shorten
from ..analysis.evaluation.contrasts import leading
from ..analysis.evaluation.measurement import Measured
from ..model.predictors.blind.record import Search
from ..spec.graph.plan import Plan
from ..spec.language.spec import Spec
from . import plan_text
from . import search as search_tables
from .evaluation import charts
from .evaluation import decisions as decision_tables
from .evaluation import drift as drift_tables
from .evaluation import tables as evaluation_tables
from .evaluation import text as evaluation_text
from .evaluation.summary import summary
from .findings import worst_findings
from .graph_picture import can_draw, graph_picture
from .plan_facts import PlanFacts
from .search_chart import search_chart
from .templates import filled, image_source

_MOST_FINDINGS = 20
_MOST_SPEC_CHARACTERS = 200_000


@dataclass(frozen=True)
class Provenance:
    """Where a model and its figures came from."""

    training_rows: int
    training_fingerprint: str
    fitted_with: Mapping[str, str]
    measured_with: Mapping[str, str]
    notices: Sequence[str]


@dataclass(frozen=True)
class Page:
    spec: Spec
    plan: Plan
    measured: Measured
    findings: Sequence[Finding]
    provenance: Provenance
    search: Search | None
    audit_html: str = ""  # the page opens with it

    def html(self, equations_html: str) -> str:
        progress("drawing the report")
        figures, shapes = self.measured.figures, self.measured.shapes
        names, first = evaluation_text.main_predictors(figures), leading(figures.comparisons, figures.shown_class)
        drawn = [
            (entry, shapes[entry.attribute, entry.level]) for entry in first if (entry.attribute, entry.level) in shapes
        ]
        return filled(
            "page.html",
            page=self,
            figures=figures,
            equations_html=equations_html,
            facts=PlanFacts.of(self.spec, self.plan, self.findings),
            names=names,
            first=first,
            comparisons=evaluation_text.tabled(figures),
            words=evaluation_text,
            grids=evaluation_tables,
            rates=decision_tables,
            drifts=drift_tables,
            searches=search_tables,
            assumptions=plan_text,
            summary=summary(figures, self.findings),
            findings=worst_findings(self.findings, _MOST_FINDINGS),
            spec_text=shorten(self.spec.text, _MOST_SPEC_CHARACTERS),
            graph=image_source(graph_picture(self.spec, self.plan, "svg") if can_draw(self.spec) else None),
            search_chart=image_source(search_chart(self.search) if self.search else None),
            drift_chart=image_source(charts.drift_chart(figures)),
            trade_off=image_source(charts.trade_off_chart(figures, first, names)),
            splits=[image_source(charts.split_chart(figures, entry)) for entry in first if entry.splits],
            twins=[image_source(charts.twin_chart(*pair, names)) for pair in drawn],
            distributions=[image_source(charts.distribution_chart(*pair, names)) for pair in drawn],
        )
