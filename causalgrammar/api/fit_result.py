"""What a fit leaves: the model, its figures and its findings, as text, JSON and files."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from .._findings import Finding
from .._notices import collecting
from ..analysis.evaluation.measurement import Measured
from ..data.cells.table import Table
from ..data.io.atomic import write_bytes
from ..data.preparation.population import Population
from ..model.predictors.blind.predictor import search_of
from ..report.evaluation.text import as_text, left_out_lines, unmeasured_sections
from ..report.findings import finding_text, serious_findings_text
from .engine import Engine
from .evaluating import Evaluation, describe_model, model_facts
from .reports import audit_opening, write_report


@dataclass(frozen=True)
class FitResult:
    engine: Engine
    population: Population  # the training rows
    measured: Measured | None
    graph_findings: tuple[Finding, ...]
    data_findings: tuple[Finding, ...]

    @property
    def findings(self) -> tuple[Finding, ...]:
        return self.graph_findings + self.data_findings

    def evaluation(self) -> Evaluation | None:
        """With the search behind the `blind` that is kept, not the trial model's."""
        return Evaluation(self.measured, (), search_of(self.engine.fitted)) if self.measured else None

    def save_model(self, path: str) -> None:
        write_bytes(path, self.engine.to_bytes())

    def save_report(self, path: str, tables: Iterable[Table], favourable: object, seed: int) -> None:
        assert self.measured, "a report needs figures"
        with collecting() as notices:
            audit = audit_opening(self.engine, tables, favourable, seed)
        write_report(path, self.engine, self.measured, self.findings, notices, audit)

    def to_dict(self) -> dict[str, Any]:
        engine, evaluation = self.engine, self.evaluation()
        figures = evaluation.to_dict() if evaluation else {"rows": 0, "predictors": {}} | model_facts(engine)
        if search := search_of(engine.fitted):
            figures["search"] = search.to_dict()
        return figures | {
            "training_rows": self.population.people,
            "training_left_out": [entry.to_dict() for entry in self.population.left_out],
            "notices": engine.about["notices"],
            "findings": [finding.to_dict() for finding in self.findings],
        }

    def text(self, verbose: bool, has_test_rows: bool) -> str:
        evaluation, left_out = self.evaluation(), self.population.left_out
        if evaluation is None:
            return as_text(unmeasured_sections(describe_model(self.engine), left_out, search_of(self.engine.fitted)))
        if has_test_rows and left_out:
            return as_text([left_out_lines(left_out, "Training rows")]) + "\n\n" + evaluation.text(verbose)
        return evaluation.text(verbose)

    def findings_text(self, verbose: bool) -> list[str]:
        if verbose:
            return [finding_text(finding) for finding in self.findings]
        return serious_findings_text(self.findings, "`causalgrammar check SPEC DATA`")
