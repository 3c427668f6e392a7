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
from ..analysis.audit.findings import sample_findings
from ..analysis.audit.rows import AuditedRows
from ..analysis.audit.scales import Scale, outcome_scale
from ..analysis.checks.assumptions import population_findings
from ..data.cells.codebook import Codebook
from ..data.cells.table import Table, as_pandas, frame_table
from ..data.columns import Variables, fingerprint, pick
from ..data.io.atomic import write_text
from ..data.preparation.population import Population, learn_population
from ..errors import DataError, UsageError
from ..model.predictors.decision_rules import Favour, is_favour_stated, stated_favour
from ..model.scm.groups import table_view
from ..model.scm.training import prepare
from ..spec.graph.compile import require_plan
from ..spec.graph.plan import Plan
from ..spec.language.spec import Spec, spell
from .audit_columns import read_score, read_segments, recorded_score
from .audit_result import Audit
from .audit_spare_columns import spare_columns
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
    score_favours: str | None = None

    def __post_init__(self) -> None:
        checked_seed(self.seed)
        for what, name in (("score", self.score), ("by", self.by)):
            if name is not None and not isinstance(name, str):
                raise UsageError(f"{what} is a column's name, not a {type(name).__name__}; add the values to the table")
        if self.decide is not None and self.score is None:
            raise UsageError("a decision rule needs a recorded score; name its column with --score (in Python, score=)")
        if self.score_favours is not None and str(self.score_favours) not in ("high", "low"):
            raise UsageError(f"score_favours is high or low, not {quote(self.score_favours)}")
        if self.score_favours is not None and self.score is None:
            raise UsageError("--score-favours needs a recorded score; name its column with --score (in Python, score=)")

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
    score_favours: str | None = None,
) -> Audit:
    """Test the recorded outcomes for gaps between groups, and split each gap into parts with confidence intervals.

    The direct part compares people with the same inputs, and only those who have counterparts in the advantaged level.
    No model is saved.

    Parameters
    ----------
    spec : Spec, str or path
        A parsed spec, its text, or the path of a ``.cfg`` file.
    frame : DataFrame
        A pandas, polars or Arrow table. Its other columns are tried as explanations of any direct part.
    score : str, optional
        The column of a recorded score, to hold against the outcome.
    decide : str, optional
        Whom that score selects: ``"threshold=5"``, ``"top=20%"``, ``"top=100"`` or ``"draw"``.
    favourable : object, optional
        The outcome that a person wants: a level, a list of levels, ``"high"`` or ``"low"``. The default is the spec's,
        or else a binary outcome's second level or a high number.
    by : str, optional
        A column within whose values the groups' figures are repeated.
    seed : int, default 0
        Seeds the folds, and any lots.
    report : str or path, optional
        An HTML file to write.
    assume_identified : bool, default False
        Go on though a backdoor path is open, and say so first.
    score_favours : {"high", "low"}, optional
        The favourable end of the score. The default is the end that goes with the favourable outcome in the data.

    Returns
    -------
    Audit
        Print it, or take ``comparisons``, ``groups``, ``gaps``, ``segments``, ``findings`` or ``to_dict()``.

    Raises
    ------
    SpecError
        If the spec is faulty, or its graph is not identified.
    DataError
        If the table does not fit the spec.
    UsageError
        If an argument does not suit the outcome, or another argument.

    Examples
    --------
    Women are paid less here, but only because more of them hold the worse paid job.

    >>> import pandas as pd
    >>> import causalgrammar as cg
    >>> spec = '''
    ... node {sex, job}: categorical
    ... node pay: continuous
    ... sensitive sex
    ... advantaged sex = m
    ... outcome pay
    ... sex -> job -> pay
    ... sex -> pay
    ... '''
    >>> jobs = ["clerk"] * 60 + ["manager"] * 60
    >>> sexes = ["f"] * 40 + ["m"] * 20 + ["f"] * 20 + ["m"] * 40
    >>> frame = pd.DataFrame({"sex": sexes, "job": jobs, "pay": [29, 31] * 30 + [59, 61] * 30})
    >>> gap = cg.audit(spec, frame).to_dict()["gaps"][0]
    >>> round(gap["gap"]), round(gap["direct"]), gap["matched"]
    (10, 0, 60)
    """
    request = AuditRequest(score, decide, favourable, by, seed, score_favours)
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
        population = learn_population(spec, tables, any_sensitive=True)
        people, scope = checked_people(spec, plan, population, tables, request, findings)
        figures = audit_figures(spec, plan, people, scope)
    return reported(Audit(figures, tuple(notices)), spec, plan, report)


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
    people, scope = audited_people(spec, plan, population, request)
    if request.score is not None:
        values = read_score(spec, tables, population, request.score)
        score, found = recorded_score(
            people, request.score, values, request.decide, request.seed, request.score_favours
        )
        people, findings = replace(people, score=score), [*findings, *found]
    by = None if request.by is None else read_segments(spec, tables, population, request.by)
    progress("checking the data")
    findings = [*findings, *scope.findings, *population_findings(spec, plan, _with_all(spec, population), request.seed)]
    people = replace(people, spare=spare_columns(spec, plan, population, tables, request.score))
    return people, replace(scope, findings=findings, by=by)


def _with_all(spec: Spec, population: Population) -> Population:
    """Those who have every sensitive value."""
    known = population.having(spec.sensitive)
    return population if known.all() else population.take(known)


def reported(result: Audit, spec: Spec, plan: Plan, path: str | os.PathLike[str] | None) -> Audit:
    if path is not None:
        from ..report.audit.page import audit_page

        write_text(path, audit_page(spec, plan, result.figures, notices=result.notices))
    return result


def audited_people(spec: Spec, plan: Plan, population: Population, request: AuditRequest) -> tuple[AuditedRows, Scope]:
    """The population as the audit reads it, before the request's columns and the data's checks."""
    columns, variables = population.columns, population.variables
    if any(name not in columns for name in spec.substitutes):
        training = prepare(spec, plan, _with_all(spec, population), request.seed)
        columns = columns | {name: classes.assign(columns) for name, classes in training.classes.items()}
        variables = training.variables
    weights = np.ones(population.rows) if population.weights is None else population.weights
    view = table_view(spec, columns, variables, population.weights)
    people = AuditedRows(
        view.columns,
        view.variables,
        spec.sensitive,
        _favour(spec, variables, request.favourable),
        weights,
        clusters=population.clusters,
        counts=population.counts,
        scale=outcome_scale(spec, columns[spec.outcome]),
        unbanded=pick(columns, view.bands),
        bands=view.bands,
        catch_alls={
            name: level.name
            for name, variable in variables.items()
            for level in spec.nodes[name].levels
            if level.rest and variable.lumped
        },
    )
    require_logarithms(people)
    is_weighted = population.weights is not None and population.counts is None
    is_stated = is_favour_stated(spec, request.favourable)
    findings = list(sample_findings(spec, people))
    scope = Scope(view.advantaged, is_stated, is_weighted, request.seed, population.left_out, findings)
    digest = fingerprint(population.columns, population.variables)
    return people, replace(scope, source=population.source, fingerprint=digest)


def require_logarithms(people: AuditedRows) -> None:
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
