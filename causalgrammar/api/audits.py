"""Audits the recorded outcomes. No model is saved."""

import os
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._findings import Finding
from .._notices import collecting, progress
from .._text import counted, listing, quote
from ..analysis.audit.figures import Scope, audit_figures
from ..analysis.audit.rows import AuditedRows
from ..analysis.audit.scales import Scale, outcome_scale
from ..analysis.checks.assumptions import population_findings
from ..data.cells.codebook import Codebook
from ..data.cells.table import Table, as_pandas, frame_table
from ..data.columns import Variables, fingerprint
from ..data.io.atomic import write_text
from ..data.preparation.population import Population, learn_population
from ..errors import DataError, UsageError
from ..model.predictors.decision_rules import Favour, is_favour_stated, stated_favour
from ..model.scm.groups import advantaged_levels
from ..model.scm.training import prepare
from ..spec.graph.compile import require_plan
from ..spec.graph.plan import Plan
from ..spec.language.spec import Spec, spell
from .audit_columns import read_score, read_segments, recorded_score
from .audit_result import Audit
from .engine import checked_path, checked_seed
from .spec_files import as_spec

# The graph's findings that bear on recorded outcomes. The others are about equations, which an audit does not fit.
_GRAPH_CODES = ("open-backdoor", "added-inputs")


@dataclass(frozen=True)
class AuditRequest:
    """What the user asks for beside the spec and the data."""

    score: str | None = None
    decide: str | None = None
    favourable: object = None
    by: str | None = None
    seed: int = 0

    def __post_init__(self) -> None:
        checked_seed(self.seed)
        for what, name in (("score", self.score), ("by", self.by)):
            if name is not None and not isinstance(name, str):
                raise UsageError(f"{what} is a column's name, not a {type(name).__name__}; add the values to the table")
        if self.decide is not None and self.score is None:
            raise UsageError("a decision rule needs a recorded score; name its column with --score (in Python, score=)")

    @property
    def columns(self) -> list[str]:
        return [name for name in (self.score, self.by) if name is not None]


def audit(
    spec: Spec | str | os.PathLike[str],
    frame: Any,
    *,
    score: str | None = None,
    decide: str | None = None,
    favourable: object = None,
    by: str | None = None,
    seed: int = 0,
    report: str | os.PathLike[str] | None = None,
    assume_identified: bool = False,
) -> Audit:
    """Test the recorded outcomes for gaps between groups, and split each gap into parts with intervals.

    `score` names a recorded score to hold against the outcome, and `decide` is the rule by which it selects. `by` names
    a column within whose values the groups' figures are repeated. `report` is an HTML file to write.
    """
    request = AuditRequest(score, decide, favourable, by, seed)
    path = None if report is None else checked_path(report)
    return audit_tables(as_spec(spec), [frame_table(as_pandas(frame))], request, assume_identified, path)


def audit_tables(
    spec: Spec,
    tables: Iterable[Table],
    request: AuditRequest,
    assume_identified: bool,
    report: str | os.PathLike[str] | None,
) -> Audit:
    """`tables` is read again for each column of the request."""
    with collecting() as notices:
        plan, findings = audit_plan(spec, assume_identified)
        population = learn_population(spec, tables)
        people, scope = checked_people(spec, plan, population, tables, request, findings)
        figures = audit_figures(spec, plan, people, scope)
    return reported(Audit(figures, tuple(notices)), spec, plan, population, report)


def audit_population(
    spec: Spec,
    plan: Plan,
    population: Population,
    *,
    favourable: object = None,
    seed: int = 0,
    findings: Sequence[Finding] = (),
) -> Audit:
    """The audit of rows that are already read and checked."""
    people, scope = _people(spec, plan, population, AuditRequest(favourable=favourable, seed=seed))
    return Audit(audit_figures(spec, plan, people, replace(scope, findings=findings)))


def audit_plan(spec: Spec, assume_identified: bool) -> tuple[Plan, list[Finding]]:
    progress("checking the graph")
    plan, findings = require_plan(spec, assume_identified)
    return plan, [finding for finding in findings if finding.code in _GRAPH_CODES or finding in spec.warnings]


def checked_people(
    spec: Spec,
    plan: Plan,
    population: Population,
    tables: Iterable[Table],
    request: AuditRequest,
    findings: Sequence[Finding],
) -> tuple[AuditedRows, Scope]:
    """The people with the request's columns, and the findings with those of the data's checks."""
    people, scope = _people(spec, plan, population, request)
    if request.score is not None:
        values = read_score(spec, tables, population, request.score)
        score, found = recorded_score(people, request.score, values, request.decide, request.seed)
        people, findings = replace(people, score=score), [*findings, *found]
    by = None if request.by is None else read_segments(spec, tables, population, request.by)
    progress("checking the data")
    findings = [*findings, *population_findings(spec, plan, population, request.seed)]
    return people, replace(scope, findings=findings, by=by)


def reported(result: Audit, spec: Spec, plan: Plan, rows: Population, path: str | os.PathLike[str] | None) -> Audit:
    if path is not None:
        from ..report.audit.page import audit_page

        write_text(
            path, audit_page(spec, plan, result.figures, fingerprint(rows.columns, rows.variables), result.notices)
        )
    return result


def _people(spec: Spec, plan: Plan, population: Population, request: AuditRequest) -> tuple[AuditedRows, Scope]:
    columns, variables = population.columns, population.variables
    if any(name not in columns for name in spec.substitutes):
        training = prepare(spec, plan, population, request.seed)
        columns = columns | {name: classes.assign(columns) for name, classes in training.classes.items()}
        variables = training.variables
    weights = np.ones(population.rows) if population.weights is None else population.weights
    people = AuditedRows(
        columns,
        variables,
        spec.sensitive,
        _favour(spec, variables, request.favourable),
        weights,
        clusters=population.clusters,
        counts=population.counts,
        scale=outcome_scale(spec, columns[spec.outcome]),
    )
    _require_logarithms(people)
    advantaged = advantaged_levels(spec, columns, variables, population.weights)
    is_weighted = population.weights is not None and population.counts is None
    is_stated = is_favour_stated(spec, request.favourable)
    return people, Scope(advantaged, is_stated, is_weighted, request.seed, population.left_out)


def _require_logarithms(people: AuditedRows) -> None:
    if people.scale is Scale.PERCENT and (rows := people.headcount(people.recorded <= 0)):
        name = people.favour.outcome.name
        raise DataError(
            f"`gaps = percent` compares logarithms, and {quote(name)} is 0 or less in {counted(rows, 'row')}. Remove "
            f"that option, or audit the other rows with `where {spell(name)} > 0`, which hides any gap in who gets 0"
        )


def _favour(spec: Spec, variables: Variables, wanted: object) -> Favour:
    outcome = variables[spec.outcome]
    if not is_favour_stated(spec, wanted) and outcome.width > 2:
        raise UsageError(
            f"an audit counts who got the favourable outcome. Say which level of {quote(outcome.name)} that is, with "
            f"--favourable or `outcome NAME (favourable = LEVEL)`: {listing(outcome.levels)}"
        )
    return stated_favour(Codebook(spec, variables), wanted)
