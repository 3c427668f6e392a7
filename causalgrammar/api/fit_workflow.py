"""Fits a model, tests its assumptions, and measures it on rows that it has not seen."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

from .._notices import collecting, muted, notify, progress
from .._text import counted
from ..analysis.evaluation.measurement import Measured
from ..data.cells.codebook import Codebook
from ..data.cells.table import Table
from ..data.columns import Array
from ..data.preparation.population import Population, known_population, learn_population
from ..model.external.estimator_checks import adopt
from ..model.external.file_frames import frame_from_file
from ..model.predictors.decision_rules import Rule, stated_rule
from ..model.scm.bands import banded_columns, banded_variables
from ..model.scm.training import Training, prepare
from ..spec.graph.compile import require_plan
from ..spec.graph.plan import Plan
from ..spec.language.spec import Spec
from .checking import data_findings
from .engine import Engine
from .evaluating import deciding_rule, describe_model, evaluate, tell_cautions
from .fit_result import FitResult
from .holdout import held_out_rows
from .slow_specs import warn_if_slow
from .training import train


@dataclass(frozen=True)
class FitRequest:
    spec: Spec
    seed: int = 0
    assume_identified: bool = False
    estimator: Any = None
    frame: Any = None  # the user's whole table, if it came as a frame; only an estimator needs it
    sample_weight: Array | None = None
    holdout: float = 0.0
    decide: str | None = None
    favourable: object = None
    on_unknown: str = "error"  # in the test rows
    check: bool = True  # test the assumptions against the rows
    brief: bool = False  # measure only what a screenful shows


def fit_spec(request: FitRequest, tables: Iterable[Table], test: Iterable[Table] | None = None) -> FitResult:
    """The whole of `fit`, for the command and for Python. `tables` and `test` are read more than once."""
    with collecting() as notices:
        population = learn_population(request.spec, tables, request.sample_weight)
        progress("checking the graph")
        plan, graph_findings = require_plan(request.spec, request.assume_identified)
        if request.estimator is not None and request.frame is None:
            request = replace(request, frame=frame_from_file(tables))
        if test is None:
            training, engine, measured = _fit_with_holdout(request, plan, population)
        else:
            training, engine, measured = _fit_with_test(request, plan, population, test)
        findings = []
        if request.check:
            progress("testing the assumptions")
            substitutes = describe_model(engine).substitutes
            findings = data_findings(training, engine.fitted.equations, substitutes, next(iter(tables)))
    engine.about["notices"] = notices
    return FitResult(engine, population, measured, tuple(graph_findings), tuple(findings))


def _fit_with_holdout(
    request: FitRequest, plan: Plan, population: Population
) -> tuple[Training, Engine, Measured | None]:
    """The figures come from a trial model, fitted without the held-out rows. The model that is kept has them all."""
    if not request.holdout:
        training = prepare(request.spec, plan, population, request.seed)
        warn_if_slow(training, population.rows, 0)
        return training, _train(request, training, population), None
    _check_rule(request, population)
    training = prepare(request.spec, plan, population, request.seed)
    held = held_out_of(population, training, request.holdout)
    warn_if_slow(training, population.rows, int(held.sum()))
    measured, rule = _measure_trial(request, plan, population, held, training)
    # It does not set out from the trial's fit, so the model that is kept is the same whatever was held out.
    engine = _train(request, training, population)
    tell_cautions(engine, rule)
    return training, engine, measured


def held_out_of(population: Population, final: Training, share: float) -> Array:
    """Which rows are held out. `final` is of all the rows."""
    banded = replace(
        population,
        columns=banded_columns(population.columns, final.bands),
        variables=banded_variables(population.variables, final.bands),
    )
    return held_out_rows(banded, final.plan.sensitive, share, final.seed)


def trial_training(spec: Spec, plan: Plan, others: Population, final: Training) -> Training:
    """The rows that are not held out. Their groups are compared as those of all the rows are."""
    return replace(prepare(spec, plan, others, final.seed), advantaged=final.advantaged, bands=final.bands)


def rule_for_holdout(rule: Rule, people: int) -> Rule:
    """A number of places is meant for all the `people`, so the held-out rows compete for only their share of them."""
    if rule.kind != "places":
        return rule
    share = min(Fraction(int(rule.amount), people), Fraction(1))
    notify(
        f"{rule.text} is {counted(int(rule.amount), 'place')} for all {people:,} rows, so the held-out rows are "
        f"measured at the same share, the top {100 * float(share):.3g}%"
    )
    return replace(rule, kind="share", amount=share)


def _measure_trial(
    request: FitRequest, plan: Plan, population: Population, held: Array, final: Training
) -> tuple[Measured, Rule | None]:
    """The final fit gives the notices that matter."""
    others = population.take(~held)
    with muted():
        training = trial_training(request.spec, plan, others, final)
        trial = _train(request, training, others, is_trial=True)
    if describe_model(trial).brought_fitted:
        sample = "rows that the twins' equations were not fitted on"
        notify(
            "the estimator came fitted, so it may have seen the held-out rows, and its accuracy may be too high; "
            "for figures out of sample, evaluate it on rows that it has not seen"
        )
    else:
        sample = f"held-out rows, by a model fitted on the other {others.people:,}"
    rule = deciding_rule(trial, request.decide, request.favourable, request.seed)
    if rule:
        rule = rule_for_holdout(rule, population.people)
    return evaluate(trial, trial.with_classes(population.take(held)), rule, request.seed, sample, request.brief), rule


def _fit_with_test(
    request: FitRequest, plan: Plan, population: Population, test: Iterable[Table]
) -> tuple[Training, Engine, Measured | None]:
    _check_rule(request, population)
    test_rows = _checked_test_rows(request, plan, population, test)
    training = prepare(request.spec, plan, population, request.seed)
    warn_if_slow(training, population.rows, test_rows)
    engine = _train(request, training, population)
    rule = deciding_rule(engine, request.decide, request.favourable, request.seed)
    tell_cautions(engine, rule)
    tested = engine.population(test, request.on_unknown)
    return training, engine, evaluate(engine, tested, rule, request.seed, "test rows", request.brief)


def _check_rule(request: FitRequest, population: Population) -> None:
    """A bad rule must fail before the slow work."""
    if request.decide is not None or "blind" not in request.spec.predictors:
        stated_rule(Codebook(request.spec, population.variables), request.decide, request.favourable, request.seed)


def _checked_test_rows(request: FitRequest, plan: Plan, population: Population, test: Iterable[Table]) -> int:
    """So must a missing column or a bad value. Gives the number of rows."""
    spec = request.spec
    read = [name for name in spec.columns if name in {*plan.features, *plan.sensitive, plan.outcome}]
    with muted():
        return known_population(Codebook(spec, population.variables), test, read, request.on_unknown).rows


def _train(request: FitRequest, training: Training, population: Population, is_trial: bool = False) -> Engine:
    adopted = None if request.estimator is None else adopt(request.estimator, training, request.frame, population)
    return train(training, adopted, baselines=not (is_trial and request.brief), is_trial=is_trial)
