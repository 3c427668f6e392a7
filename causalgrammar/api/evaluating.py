"""Evaluations, with the facts that a reader needs beside the figures."""

import copy
import os
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from .._findings import Finding
from .._notices import collecting
from ..data.table import Table, as_pandas, frame_table
from ..decisions.rules import Rule
from ..errors import DataError
from ..evaluation.measurement import measure
from ..evaluation.score_shapes import ScoreShapes
from ..files.atomic import write_text
from ..preparation.population import Population
from ..report.evaluation_tables import BY_CONSTRUCTION, evaluation_html, evaluation_text
from ..report.plan_text import plan_facts
from .checking import check_data
from .engine import Engine, checked_path, checked_seed
from .engine_training import data_facts, versions


@dataclass(frozen=True, repr=False)
class Evaluation:
    """The figures of `Model.evaluate`. Print it for tables, or take `to_dict()`."""

    _figures: dict[str, Any]
    _shapes: Sequence[ScoreShapes] = ()

    def to_dict(self) -> dict[str, Any]:
        return copy.deepcopy(self._figures)

    def __repr__(self) -> str:
        return evaluation_text(self._figures)

    def _repr_html_(self) -> str:
        return evaluation_html(self._figures)


def model_facts(engine: Engine) -> dict[str, Any]:
    spec, fitted = engine.spec, engine.fitted
    outcome = fitted.variables[spec.outcome]
    score = f"expected {outcome.name}" if outcome.numeric else f"P({outcome.name} = {outcome.levels[-1]})"
    return {
        "outcome": outcome.name,
        "numeric_outcome": outcome.numeric,
        "score": f"the probability of each level of {outcome.name}" if fitted.score_classes else score,
        "advantaged": {name: fitted.variables[name].levels[code] for name, code in fitted.advantaged.items()},
        "advantaged_by_default": [name for name in fitted.advantaged if name not in spec.advantaged],
        "assumed_identified": fitted.plan.assumed,
        "substitutes": engine.about["substitutes"],
    }


def metric_notes(engine: Engine) -> list[str]:
    if {"ftu", "fl"} <= set(engine.fitted.predictors):
        return [BY_CONSTRUCTION]
    return [BY_CONSTRUCTION, f"Some predictors cannot be had: {engine.about['estimator']['lacks']}."]


def evaluate(engine: Engine, population: Population, rule: Rule | None, seed: int, sample: str = "rows") -> Evaluation:
    population = population.take(population.labelled)
    measured = measure(engine.scorer, population.columns, population.source_rows, rule, seed)
    figures = measured.figures | model_facts(engine) | {"sample": sample, "notes": metric_notes(engine)}
    figures["fingerprint"] = data_facts(population.columns, engine.fitted.variables)["fingerprint"]
    return Evaluation(figures, measured.shapes)


def report_findings(engine: Engine, tables: Iterable[Table], seed: int) -> list[Finding]:
    try:
        return check_data(engine.spec, engine.fitted.plan, tables, seed)[0]
    except DataError as failure:
        return [Finding("warning", "data-untested", f"the assumptions could not be tested on this data: {failure}")]


def write_report(
    path: str | os.PathLike[str],
    engine: Engine,
    evaluation: Evaluation,
    findings: Sequence[Finding],
    notices: Sequence[str] = (),
) -> None:
    from ..report.page import render_page

    spec, plan, figures = engine.spec, engine.fitted.plan, evaluation._figures
    facts = plan_facts(spec, plan, findings) | engine.about | {"versions_now": versions()}
    facts["notices"] = list(dict.fromkeys([*engine.about.get("notices", ()), *notices]))
    write_text(path, render_page(spec, plan, facts, figures, evaluation._shapes, findings))


def evaluate_frame(
    engine: Engine,
    frame: Any,
    on_unknown: str,
    decide: str | None,
    favourable: object,
    seed: int,
    report: str | os.PathLike[str] | None,
) -> Evaluation:
    tables, seed = [frame_table(as_pandas(frame))], checked_seed(seed)
    with collecting() as notices:
        rule = engine.rule(decide, favourable, seed)
        result = evaluate(engine, engine.population(tables, on_unknown), rule, seed)
    result._figures["notices"] = notices
    if report is not None:
        findings = report_findings(engine, tables, seed)
        write_report(checked_path(report), engine, result, findings, notices)
    return result
