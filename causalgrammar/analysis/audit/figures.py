"""All the figures of one audit."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from ..._findings import Finding
from ..._notices import progress
from ...data.columns import LeftOut
from ...model.predictors.decision_rules import Favour
from ...spec.graph.plan import Plan
from ...spec.language.spec import Spec
from .adjustment_sets import AdjustmentSets, Pathways
from .findings import advantaged_findings, bearing_on_audit, graph_findings, in_telling_order, unmatched_findings
from .gap_results import Gap
from .gaps import recorded_gaps
from .groups import GroupTable, Totals, group_tables, segment_tables
from .rows import AuditedRows, Segmenting


@dataclass(frozen=True)
class Scope:
    """What the caller knows of the rows, and what the figures must be read with."""

    advantaged: dict[str, int]
    favour_stated: bool
    weighted: bool
    seed: int
    left_out: tuple[LeftOut, ...] = ()
    findings: Sequence[Finding] = ()
    by: Segmenting | None = None
    whole_table: Totals | None = None  # if the rows are only a sample


@dataclass(frozen=True)
class AuditFigures:
    rows: int
    labelled: int
    sampled_rows: int | None  # how many rows are behind all but the groups' means, if not all are
    weighted: bool
    left_out: tuple[LeftOut, ...]
    favour: Favour
    favour_stated: bool
    advantaged: dict[str, str]
    advantaged_by_default: tuple[str, ...]
    assumed_identified: bool
    sets: dict[str, AdjustmentSets]
    tables: tuple[GroupTable, ...]
    gaps: tuple[Gap, ...]
    score: str | None
    rule: str
    by: str | None
    segments: tuple[GroupTable, ...]
    findings: tuple[Finding, ...]
    seed: int

    @property
    def outcome(self) -> str:
        return self.favour.outcome.name

    @property
    def is_share(self) -> bool:
        return bool(self.favour.levels)

    @property
    def comparisons(self) -> int:
        return sum(gap.split is not None for gap in self.gaps)

    def to_dict(self) -> dict[str, Any]:
        figures = {
            "rows": self.rows,
            "labelled": self.labelled,
            "left_out": [each.to_dict() for each in self.left_out],
            "outcome": self.outcome,
            "numeric_outcome": not self.is_share,
            "favourable": self.favour.label,
            "weighted": self.weighted,
            "advantaged": self.advantaged,
            "assumed_identified": self.assumed_identified,
            "adjusted_for": {name: {"inputs": s.inputs, "background": s.background} for name, s in self.sets.items()},
            "seed": self.seed,
            "findings": [finding.to_dict() for finding in self.findings],
            "groups": [group.to_dict() for table in self.tables for group in table.groups],
            "gaps": [gap.to_dict() for gap in self.gaps],
        }
        if self.sampled_rows is not None:
            figures["sampled_rows"] = self.sampled_rows
        if self.score is not None:
            figures["score"] = {"column": self.score, "rule": self.rule or None}
        if self.by is not None:
            segments: dict[str | None, list[dict[str, Any]]] = {}
            for table in self.segments:
                segments.setdefault(table.segment, []).extend(group.to_dict() for group in table.groups)
            figures["by"] = self.by
            figures["segments"] = [{"value": value, "groups": groups} for value, groups in segments.items()]
        return figures


def audit_figures(spec: Spec, plan: Plan, people: AuditedRows, scope: Scope) -> AuditFigures:
    progress("comparing the groups")
    totals, pathways = scope.whole_table or Totals.of(people), Pathways.of(spec, plan)
    tables = group_tables(people, totals)
    sets = {name: pathways.sets(name, people.columns) for name in people.sensitive}
    gaps = recorded_gaps(people, scope.advantaged, sets, totals, scope.seed)
    advantaged = {name: people.variables[name].levels[code] for name, code in scope.advantaged.items()}
    own = [*unmatched_findings(gaps), *graph_findings(pathways, plan), *advantaged_findings(tables, advantaged)]
    return AuditFigures(
        rows=int(totals.rows.sum()),
        labelled=int(totals.sums[:, 0].sum()),
        sampled_rows=len(people.weights) if scope.whole_table else None,
        weighted=scope.weighted,
        left_out=scope.left_out,
        favour=people.favour,
        favour_stated=scope.favour_stated,
        advantaged=advantaged,
        advantaged_by_default=tuple(name for name in people.sensitive if name not in spec.advantaged),
        assumed_identified=plan.assumed,
        sets=sets,
        tables=tables,
        gaps=gaps,
        score=people.score.name if people.score else None,
        rule=people.score.rule if people.score else "",
        by=scope.by.name if scope.by else None,
        segments=segment_tables(people, scope.by) if scope.by else (),
        findings=in_telling_order([*bearing_on_audit(scope.findings, sets), *own]),
        seed=scope.seed,
    )
