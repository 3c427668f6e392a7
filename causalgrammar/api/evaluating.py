"""Evaluations, with the facts that a reader needs beside the figures."""

import os
from dataclasses import dataclass, replace
from typing import Any

from .._notices import collecting, notify
from ..analysis.checks.class_descriptions import substitutes_from_dict
from ..analysis.evaluation.json_figures import figures_to_dict, model_to_dict
from ..analysis.evaluation.measurement import Measured, measure
from ..analysis.evaluation.results import ModelDescription
from ..data.cells.table import as_pandas, frame_table
from ..data.preparation.population import Population
from ..model.predictors.blind.predictor import search_of
from ..model.predictors.blind.record import Search
from ..model.predictors.decision_rules import Rule
from ..model.predictors.requested import cautions
from ..report.evaluation.text import Section, as_html, as_text, notes, search_sections, sections
from .engine import Engine, checked_path, checked_seed
from .reports import report_findings, write_report
from .training import data_facts


@dataclass(frozen=True, repr=False)
class Evaluation:
    """What a fitted model does on some rows. Print it for the main tables, or take `text` or `to_dict`."""

    _measured: Measured
    _notices: tuple[str, ...] = ()
    _search: Search | None = None

    def to_dict(self) -> dict[str, Any]:
        figures = self._measured.figures
        result = figures_to_dict(figures) | {"notes": notes(figures), "notices": list(self._notices)}
        return result | {"search": self._search.to_dict()} if self._search else result

    def text(self, verbose: bool = False) -> str:
        """The tables that the command prints: a screenful or, if `verbose`, all of them."""
        return as_text(self._sections(verbose))

    def __repr__(self) -> str:
        return self.text()

    def _repr_html_(self) -> str:
        return as_html(self._sections(verbose=False))

    def _sections(self, verbose: bool) -> list[Section]:
        return [*sections(self._measured.figures, self._notices, verbose), *search_sections(self._search)]


def describe_model(engine: Engine) -> ModelDescription:
    spec, fitted, brought = engine.spec, engine.fitted, engine.about.get("estimator")
    outcome = fitted.variables[spec.outcome]
    if outcome.numeric:
        score = f"expected {outcome.name}"
    elif fitted.score_classes:
        score = f"the probability of each level of {outcome.name}"
    else:
        score = f"P({outcome.name} = {outcome.levels[-1]})"
    has_baselines = {"ftu", "fl"} <= set(fitted.predictors)
    return ModelDescription(
        outcome=outcome.name,
        numeric_outcome=outcome.numeric,
        score=score,
        classes=fitted.score_classes,
        advantaged={name: fitted.variables[name].levels[code] for name, code in fitted.advantaged.items()},
        advantaged_by_default=tuple(name for name in fitted.advantaged if name not in spec.advantaged),
        assumed_identified=fitted.plan.assumed,
        substitutes=substitutes_from_dict(engine.about["substitutes"]),
        training_rows=engine.about["training"]["rows"],
        brought_fitted=bool(brought and brought["verbatim"]),
        lacks=brought["lacks"] if brought and not has_baselines else "",
    )


def model_facts(engine: Engine) -> dict[str, Any]:
    """The keys that every JSON result about a model has."""
    return model_to_dict(describe_model(engine))


def deciding_rule(engine: Engine, decide: str | None, favourable: object, seed: int) -> Rule | None:
    """`blind` is made for one threshold, so a model that has it is measured there unless another rule is given."""
    if decide is None and (search := search_of(engine.fitted)):
        decide = f"threshold={search.threshold:.15g}"
    return engine.rule(decide, favourable, seed)


def tell_cautions(engine: Engine, rule: Rule | None) -> None:
    for caution in cautions(engine.fitted, engine.fitted.predictors, rule):
        notify(caution)


def evaluate(
    engine: Engine, population: Population, rule: Rule | None, seed: int, sample: str = "rows", brief: bool = False
) -> Measured:
    """If `brief`, only what `Evaluation.text()` shows is measured."""
    measured = measure(engine.scorer, describe_model(engine), population, rule, seed, brief)
    fingerprint = data_facts(population.columns, engine.fitted.variables)["fingerprint"]
    return replace(measured, figures=replace(measured.figures, sample=sample, fingerprint=fingerprint))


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
    path = None if report is None else checked_path(report)
    with collecting() as notices:
        rule = deciding_rule(engine, decide, favourable, seed)
        tell_cautions(engine, rule)
        measured = evaluate(engine, engine.population(tables, on_unknown), rule, seed)
    if path is not None:
        write_report(path, engine, measured, report_findings(engine, tables, seed), notices)
    return Evaluation(measured, tuple(notices))
