"""Audits a Spark frame: the groups' means from every row, and all else from a bounded sample."""

import os
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from pyspark.sql import DataFrame

from .._notices import collecting, notify
from ..analysis.audit.figures import audit_figures
from ..analysis.audit.groups import Totals
from ..analysis.audit.rows import AuditedRows, outcome_numbers
from ..analysis.stats.means import group_sums
from ..api.audit_result import Audit
from ..api.audits import AuditRequest, audit_plan, checked_people, reported
from ..data.cells.codebook import Codebook
from ..data.columns import Array, Columns, pick
from ..data.preparation.population import Population
from ..errors import UsageError
from ..model.families.substitute import Classes
from ..model.scm.groups import advantaged_levels, tally
from ..model.scm.training import prepare
from ..spec.language.spec import Spec
from .batches import Figures, narrowed, populations, reduced
from .sampling import DriverSample, draw_sample


def audit_on_cluster(
    spec: Spec,
    frame: DataFrame,
    request: AuditRequest,
    assume_identified: bool,
    size: int,
    report: str | os.PathLike[str] | None,
) -> Audit:
    with collecting() as notices:
        plan, findings = audit_plan(spec, assume_identified)
        widened = _with_columns(spec, request)
        sample = draw_sample(widened, narrowed(frame, widened, widened.file_columns), size, request.seed)
        population, classes = sample.people(widened), dict[str, Classes]()
        columns, variables = pick(population.columns, spec.columns), pick(population.variables, spec.columns)
        population = replace(population, columns=columns, variables=variables)
        if spec.substitutes:
            training = prepare(spec, plan, population, request.seed, sample.drawn_for)
            classes = training.classes
            population = replace(population, columns=_classed(population, classes), variables=training.variables)
        is_whole = sample.drawn_for[()].sum() == sample.population
        if not is_whole:
            _refuse_places(request)
            population = _for_groups(spec, sample, population)
        people, scope = checked_people(spec, plan, population, [sample.table], request, findings)
        if is_whole:
            notify(f"audited all {sample.population:,} rows, so nothing was sampled")
        else:
            totals, weights = _whole_table(spec, frame, people, classes)
            advantaged = advantaged_levels(spec, totals.codes, people.variables, weights)
            people, scope = (
                _weighted_up(people, totals, weights),
                replace(scope, advantaged=advantaged, whole_table=totals),
            )
            notify(
                f"the groups' rows, means, ratios and tests come from all {sample.population:,} rows; the gaps and all "
                f"other figures come from a sample of {population.rows:,} (seed {request.seed}), with the wider "
                "intervals of that sample"
            )
        figures = audit_figures(spec, plan, people, scope)
    return reported(Audit(figures, tuple(notices)), spec, plan, population, report)


def _with_columns(spec: Spec, request: AuditRequest) -> Spec:
    """A sample holds the spec's nodes alone, so the request's columns are read as nodes too."""
    nodes = dict(spec.nodes)
    for name, kind in ((request.score, "continuous"), (request.by, "categorical")):
        if name is not None and name not in nodes:
            nodes[name] = replace(nodes[spec.outcome], name=name, type=kind, levels=(), low=None, high=None)
    return replace(spec, nodes=nodes)


def _refuse_places(request: AuditRequest) -> None:
    rule = str(request.decide).strip()
    if rule.startswith("top") and not rule.endswith("%"):
        raise UsageError("a number of places cannot be filled from a sample; give a share, such as top=20%")


def _classed(population: Population, classes: dict[str, Classes]) -> Columns:
    return population.columns | {name: found.assign(population.columns) for name, found in classes.items()}


def _for_groups(spec: Spec, sample: DriverSample, population: Population) -> Population:
    """The random rows, and those that fill out rare groups. Rows drawn for any other value would bias the gaps."""
    drawn = [rows for nodes, rows in sample.drawn_for.items() if set(nodes) <= set(spec.sensitive)]
    return population.take(np.any(drawn, axis=0))


def _whole_table(
    spec: Spec, frame: DataFrame, people: AuditedRows, classes: dict[str, Classes]
) -> tuple[Totals, Array]:
    """Each joint group's totals, and the weight of all its rows."""
    codebook = Codebook(spec, pick(people.variables, spec.columns))
    sensitive, favour, centre = people.sensitive, people.favour, Totals.of(people).centre

    def add_up(batches: Iterator[Any]) -> Iterator[Figures]:
        for part in populations(codebook, spec.columns, batches, "error"):
            if not part.rows:
                continue
            columns = _classed(part, classes)
            groups = tally(pick(columns, sensitive))
            membership = groups.index(columns)
            weights = np.ones(part.rows) if part.weights is None else part.weights
            outcome = outcome_numbers(columns[spec.outcome], favour) - centre
            sums = group_sums(outcome, weights, membership, len(groups))
            codes = np.column_stack(list(groups.codes.values())).tolist()
            totals = np.column_stack([groups.counts, np.bincount(membership, weights), sums])
            yield dict(zip(map(tuple, codes), totals, strict=True))

    found = reduced(narrowed(frame, spec, spec.file_columns), add_up)
    codes = dict(zip(sensitive, np.array(list(found), np.int32).T, strict=True))
    totals = np.array(list(found.values()))
    return Totals(codes, totals[:, 0].astype(np.int64), totals[:, 2:], centre), totals[:, 1]


def _weighted_up(people: AuditedRows, totals: Totals, group_weights: Array) -> AuditedRows:
    """Rare groups were drawn at a higher rate, so each joint group is given the weight that it has in the table."""
    groups = tally(totals.codes)
    membership = groups.index(people.columns)
    wanted = np.bincount(groups.index(totals.codes), group_weights)
    weights = people.weights * wanted[membership] / np.bincount(membership, people.weights)[membership]
    return replace(people, weights=weights / weights.mean())
