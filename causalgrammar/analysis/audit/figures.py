"""All the figures of one audit."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._findings import Finding
from ..._notices import progress
from ..._text import quote
from ...data.columns import LeftOut
from ...model.predictors.decision_rules import Favour
from ...spec.graph.plan import Plan
from ...spec.language.spec import Spec
from .adjustment_sets import AdjustmentSets, Pathways, adjustment_sets
from .comparison_list import comparison_of, direct_comparison, judged_by, pooled_comparisons
from .comparison_tables import outcome_measure
from .comparisons import Comparison, Measure
from .findings import advantaged_findings, bearing_on_audit, gap_findings, graph_findings, in_telling_order
from .gap_results import Gap
from .gaps import recorded_gaps
from .groups import GroupTable, Tabulator, Totals
from .rows import AuditedRows, Segmenting
from .scales import Scale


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
    source: str = ""  # the file's name
    fingerprint: str = ""


@dataclass(frozen=True)
class AuditFigures:
    rows: int
    labelled: int
    lacking: dict[str, int]  # for each attribute that some rows lack, how many do
    clusters: int | None
    sampled_rows: int | None  # how many rows are behind all but the groups' means, if not all are
    source: str
    fingerprint: str
    weighted: bool
    left_out: tuple[LeftOut, ...]
    favour: Favour
    favour_stated: bool
    scale: Scale
    measure: Measure
    advantaged: dict[str, str]
    advantaged_by_default: dict[str, str]  # where the spec names no level, why this one serves
    assumed_identified: bool
    sets: dict[str, AdjustmentSets]
    tables: tuple[GroupTable, ...]
    gaps: tuple[Gap, ...]
    score: str | None
    rule: str
    by: str | None
    segments: tuple[GroupTable, ...]
    comparisons: tuple[Comparison, ...]
    findings: tuple[Finding, ...]
    seed: int
    is_counted: bool = False  # the table holds counts, so `rows` are the people that its rows stand for

    @property
    def outcome(self) -> str:
        return self.favour.outcome.name

    @property
    def is_share(self) -> bool:
        return bool(self.favour.levels)

    def to_dict(self) -> dict[str, Any]:
        figures = {
            "rows": self.rows,
            "labelled": self.labelled,
            "left_out": [each.to_dict() for each in self.left_out],
            "lacking": self.lacking,
            "clusters": self.clusters,
            "fingerprint": self.fingerprint,
            "outcome": self.outcome,
            "scale": self.scale.value,
            "numeric_outcome": not self.is_share,
            "favourable": self.favour.label,
            "weighted": self.weighted,
            "advantaged": self.advantaged,
            "assumed_identified": self.assumed_identified,
            "adjusted_for": {name: {"inputs": s.inputs, "background": s.background} for name, s in self.sets.items()},
            "seed": self.seed,
            "findings": [finding.to_dict() for finding in self.findings],
            "comparisons": [comparison.to_dict() for comparison in self.comparisons],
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
    advantaged = {name: people.variables[name].levels[code] for name, code in scope.advantaged.items()}
    tabulator, is_sampled = Tabulator(people, advantaged, scope.whole_table), scope.whole_table is not None
    tables, segments = tabulator.overall(), tabulator.within(scope.by) if scope.by else ()
    comparisons = [comparison for table in tables for comparison in table.comparisons]
    sets, gaps = adjustment_sets(pathways, people), []
    for gap in recorded_gaps(people, scope.advantaged, sets, totals, scope.seed):
        whole = comparison_of(gap, "outcome", comparisons)
        gaps.append(judged_by(whole, gap, sets[gap.attribute], is_sampled))
        comparisons.append(direct_comparison(whole, gaps[-1], is_sampled))
    if scope.by:
        comparisons += pooled_comparisons(people, scope.by, advantaged, is_sampled)
        comparisons += [comparison for table in segments for comparison in table.comparisons]
    own = [*gap_findings(gaps), *graph_findings(pathways, plan), *advantaged_findings(tables, advantaged)]
    own += _favour_findings(people.favour)
    return AuditFigures(
        rows=int(totals.rows.sum()),
        labelled=int(totals.sums[:, 0].sum()),
        lacking={name: rows for name, codes in totals.codes.items() if (rows := int(totals.rows[codes < 0].sum()))},
        clusters=None if people.clusters is None else len(np.unique(people.clusters)),
        sampled_rows=len(people.weights) if is_sampled else None,
        source=scope.source,
        fingerprint=scope.fingerprint,
        weighted=scope.weighted,
        left_out=scope.left_out,
        favour=people.favour,
        favour_stated=scope.favour_stated,
        scale=people.scale,
        measure=outcome_measure(people),
        advantaged=advantaged,
        advantaged_by_default={
            name: "the middle third" if spec.nodes[name].numeric else "the largest level"
            for name in people.sensitive
            if name not in spec.advantaged and name not in spec.advantaged_ranges
        },
        assumed_identified=plan.assumed,
        sets=sets,
        tables=tables,
        gaps=tuple(gaps),
        score=people.score.name if people.score else None,
        rule=people.score.rule if people.score else "",
        by=scope.by.name if scope.by else None,
        segments=segments,
        comparisons=tuple(comparisons),
        findings=in_telling_order([*bearing_on_audit(scope.findings, sets), *own]),
        seed=scope.seed,
        is_counted=people.counts is not None or bool(spec.preparation.weight and spec.preparation.weight.counts),
    )


def _favour_findings(favour: Favour) -> Iterator[Finding]:
    outcome = favour.outcome
    if outcome.type == "ordinal" and not {0, len(outcome.levels) - 1} & set(favour.levels):
        message = (
            f"only {favour.label} counts as favourable in {quote(outcome.name)}, so both higher and lower levels count "
            "as unfavourable, and a gap between them is hidden"
        )
        fix = "if it is a pass mark, list all the good levels, as in favourable = {1, 2}"
        yield Finding("warning", "favourable-inside", message, (outcome.name,), fix)
