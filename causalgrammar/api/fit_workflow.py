"""Fits a model, and measures it on rows that it has not seen."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

from .._notices import muted, notify
from ..analysis.evaluation.measurement import Measured
from ..data.cells.codebook import Codebook
from ..data.cells.table import Table
from ..data.columns import Array
from ..data.preparation.population import Population, known_population
from ..model.external.estimator_checks import adopt
from ..model.predictors.blind.predictor import search_of
from ..model.predictors.decision_rules import Rule, stated_rule
from ..model.scm.training import Training, prepare
from ..spec.graph.plan import Plan
from ..spec.language.spec import Spec
from .engine import Engine
from .evaluating import Evaluation, deciding_rule, describe_model, evaluate, tell_cautions
from .holdout import held_out_rows
from .slow_specs import warn_if_slow
from .training import train


@dataclass(frozen=True)
class FitRequest:
    spec: Spec
    plan: Plan
    seed: int = 0
    estimator: Any = None
    frame: Any = None  # the user's whole table, which only an estimator needs
    decide: str | None = None
    favourable: object = None
    brief: bool = False  # measure only what a screenful shows


@dataclass(frozen=True)
class FitResult:
    training: Training
    engine: Engine
    measured: Measured | None = None

    def evaluation(self) -> Evaluation | None:
        """With the search behind the `blind` that is kept, not the trial model's."""
        return Evaluation(self.measured, (), search_of(self.engine.fitted)) if self.measured else None


def fit_with_holdout(request: FitRequest, population: Population, share: float) -> FitResult:
    """The figures come from a trial model, fitted without the held-out rows. The model that is kept has them all."""
    if not share:
        training = _prepare(request, population)
        warn_if_slow(training, population.rows, 0)
        return FitResult(training, _train(request, training, population))
    _check_rule(request, population)
    held = held_out_rows(population, request.plan.sensitive, share, request.seed)
    training = _prepare(request, population)
    warn_if_slow(training, population.rows, int(held.sum()))
    measured, rule = _measure_trial(request, population, held, training.advantaged)
    # It does not set out from the trial's fit, so the model that is kept is the same whatever was held out.
    engine = _train(request, training, population)
    tell_cautions(engine, rule)
    return FitResult(training, engine, measured)


def _measure_trial(
    request: FitRequest, population: Population, held: Array, advantaged: dict[str, int]
) -> tuple[Measured, Rule | None]:
    """The final fit gives the notices that matter, and its advantaged levels are the ones to compare with."""
    others = population.take(~held)
    with muted():
        training = replace(_prepare(request, others), advantaged=advantaged)
        trial = _train(request, training, others, baselines=not request.brief)
    if describe_model(trial).brought_fitted:
        sample = "rows that the twins' equations were not fitted on"
        notify(
            "the estimator came fitted, so it may have seen the held-out rows, and its accuracy may be too high; "
            "for figures out of sample, evaluate it on rows that it has not seen"
        )
    else:
        sample = f"held-out rows, by a model fitted on the other {others.rows:,}"
    rule = deciding_rule(trial, request.decide, request.favourable, request.seed)
    return evaluate(trial, trial.with_classes(population.take(held)), rule, request.seed, sample, request.brief), rule


def fit_with_test(request: FitRequest, population: Population, test: Iterable[Table], on_unknown: str) -> FitResult:
    """`test` is read twice."""
    _check_rule(request, population)
    test_rows = _checked_test_rows(request, population, test, on_unknown)
    training = _prepare(request, population)
    warn_if_slow(training, population.rows, test_rows)
    engine = _train(request, training, population)
    rule = deciding_rule(engine, request.decide, request.favourable, request.seed)
    tell_cautions(engine, rule)
    measured = evaluate(engine, engine.population(test, on_unknown), rule, request.seed, "test rows", request.brief)
    return FitResult(training, engine, measured)


def _check_rule(request: FitRequest, population: Population) -> None:
    """A bad rule must fail before the slow work."""
    if request.decide is not None or "blind" not in request.spec.predictors:
        stated_rule(Codebook(request.spec, population.variables), request.decide, request.favourable, request.seed)


def _checked_test_rows(request: FitRequest, population: Population, test: Iterable[Table], on_unknown: str) -> int:
    """So must a missing column or a bad value. Gives the number of rows."""
    spec, plan = request.spec, request.plan
    read = [name for name in spec.columns if name in {*plan.features, *plan.sensitive, plan.outcome}]
    with muted():
        return known_population(Codebook(spec, population.variables), test, read, on_unknown).rows


def _prepare(request: FitRequest, population: Population) -> Training:
    return prepare(request.spec, request.plan, population, request.seed)


def _train(request: FitRequest, training: Training, population: Population, baselines: bool = True) -> Engine:
    adopted = None if request.estimator is None else adopt(request.estimator, training, request.frame, population)
    return train(training, adopted, baselines)
