"""Audits a Spark frame: the groups' means from every row, and all else from a bounded sample."""

import os
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from pyspark.sql import DataFrame

from .._notices import collecting, notify
from ..analysis.audit.figures import audit_figures
from ..analysis.audit.groups import Totals, joint_groups
from ..analysis.audit.rows import AuditedRows
from ..api.audit_result import Audit
from ..api.audits import AuditRequest, audit_plan, checked_people, reported, require_logarithms
from ..data.cells.codebook import Codebook
from ..data.columns import Array, Columns, pick
from ..data.preparation.population import Population
from ..errors import UsageError
from ..model.families.substitute import Classes
from ..model.scm.bands import banded_columns
from ..model.scm.groups import advantaged_levels
from ..model.scm.training import prepare
from ..spec.language.parser import parse_spec
from ..spec.language.spec import Spec, spell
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
        rows = narrowed(frame, widened, widened.file_columns)
        sample = draw_sample(widened, rows, size, request.seed, _keeps_partly_known(spec))
        population, classes = sample.people(widened), dict[str, Classes]()
        columns, variables = pick(population.columns, spec.columns), pick(population.variables, spec.columns)
        population = replace(population, columns=columns, variables=variables)
        if spec.substitutes:
            training = prepare(spec, plan, population, request.seed, sample.drawn_for)
            classes = training.classes
            population = replace(population, columns=_classed(population, classes), variables=training.variables)
        is_whole = sample.drawn_for[()].sum() == sample.population
        if not is_whole:
            _refuse_what_needs_every_row(spec, request, sample.population)
            population = _for_groups(spec, sample, population)
        people, scope = checked_people(spec, plan, population, [sample.table], request, findings)
        if is_whole:
            notify(f"audited all {sample.population:,} rows, so nothing was sampled")
        else:
            totals, weights = _whole_table(Codebook(spec, variables), frame, people, classes)
            advantaged = advantaged_levels(spec, totals.codes, people.variables, weights, people.bands)
            people, scope = (
                _weighted_up(people, totals, weights),
                replace(scope, advantaged=advantaged, whole_table=totals),
            )
            notify(
                f"the groups' rows, means, ratios and tests come from all {sample.population:,} rows; the gaps' parts "
                f"and all other figures come from a sample of {population.rows:,} (seed {request.seed}), with the "
                "wider intervals of that sample"
            )
        figures = audit_figures(spec, plan, people, scope)
    return reported(Audit(figures, tuple(notices)), spec, plan, report)


def _keeps_partly_known(spec: Spec) -> bool:
    """Whether a row counts though it lacks some sensitive value. A substitute's classes are learnt from whole rows."""
    return not spec.substitutes


def _with_columns(spec: Spec, request: AuditRequest) -> Spec:
    """A sample holds the spec's nodes alone, so the request's columns are read as nodes too."""
    kinds = {request.by: "categorical", request.score: "continuous"}
    added = [f"node {spell(name)}: {kind}" for name, kind in kinds.items() if name and name not in spec.nodes]
    # A spec reaches the executors as its text.
    return parse_spec("\n".join([spec.text, *added])) if added else spec


def _refuse_what_needs_every_row(spec: Spec, request: AuditRequest, rows: int) -> None:
    if spec.preparation.cluster:
        raise UsageError(
            f"`cluster` needs whole clusters, and a sample of rows would break them up; set sample_rows to {rows:,} or "
            "more, or audit a random part of the clusters"
        )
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
    codebook: Codebook, frame: DataFrame, people: AuditedRows, classes: dict[str, Classes]
) -> tuple[Totals, Array]:
    """Each joint group's totals, and the weight of all its rows."""
    spec, centre, bands = codebook.spec, Totals.of(people).centre, people.bands
    # The executors get this in place of the sample.
    nobody = AuditedRows({}, {}, people.sensitive, people.favour, np.empty(0), scale=people.scale)

    def add_up(batches: Iterator[Any]) -> Iterator[Figures]:
        for part in populations(codebook, spec.columns, batches, "error", any_sensitive=_keeps_partly_known(spec)):
            if not part.rows:
                continue
            weights = np.ones(part.rows) if part.weights is None else part.weights
            rows = replace(nobody, columns=banded_columns(_classed(part, classes), bands), weights=weights)
            require_logarithms(rows)
            totals, membership = Totals.of(rows, centre), joint_groups(pick(rows.columns, rows.sensitive))[1]
            codes = np.column_stack(list(totals.codes.values())).tolist()
            figures = np.column_stack(
                [totals.rows, np.bincount(membership, weights), totals.sums, totals.recorded_sums]
            )
            yield dict(zip(map(tuple, codes), figures, strict=True))

    found = reduced(narrowed(frame, spec, spec.file_columns), add_up)
    codes = dict(zip(people.sensitive, np.array(list(found), np.int32).T, strict=True))
    figures = np.array(list(found.values()))
    sums, recorded_sums = np.hsplit(figures[:, 2:], 2)
    return Totals(codes, figures[:, 0].astype(np.int64), sums, centre, recorded_sums), figures[:, 1]


def _weighted_up(people: AuditedRows, totals: Totals, group_weights: Array) -> AuditedRows:
    """Rare groups were drawn at a higher rate, so each joint group is given the weight that it has in the table."""
    both = {name: np.concatenate([codes, people.columns[name]]) for name, codes in totals.codes.items()}
    in_table, membership = np.split(joint_groups(both)[1], [len(group_weights)])
    wanted = np.bincount(in_table, group_weights)
    weights = people.weights * wanted[membership] / np.bincount(membership, people.weights)[membership]
    return replace(people, weights=weights / weights.mean())
