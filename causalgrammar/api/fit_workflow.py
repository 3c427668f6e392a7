"""Fits a model, and measures it on rows that it has not seen."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from ..brought.estimator_checks import adopt
from ..data.table import Table
from ..graph.plan import Plan
from ..language.spec import Spec
from ..model.fitting import Training, prepare
from ..preparation.population import Population
from .engine import Engine
from .engine_training import train
from .evaluating import Evaluation, evaluate
from .holdout import held_out_rows


@dataclass(frozen=True)
class FitRequest:
    spec: Spec
    plan: Plan
    seed: int = 0
    estimator: Any = None
    frame: Any = None  # the user's whole table, which only an estimator needs
    decide: str | None = None
    favourable: object = None


@dataclass(frozen=True)
class FitResult:
    training: Training
    engine: Engine
    evaluation: Evaluation | None = None


def fit_with_holdout(request: FitRequest, population: Population, share: float) -> FitResult:
    """The figures come from a trial model, fitted without the held-out rows. The model that is kept has them all."""
    if not share:
        return _fit(request, population)
    held = held_out_rows(population, request.plan.sensitive, share, request.seed)
    trial = _fit(request, population.take(~held)).engine
    sample = f"held-out rows, by a model fitted on the other {int((~held).sum()):,}"
    evaluation = _measure(request, trial, trial.with_classes(population.take(held)), sample)
    final = _fit(request, population)
    return FitResult(final.training, final.engine, evaluation)


def fit_with_test(request: FitRequest, population: Population, test: Iterable[Table], on_unknown: str) -> FitResult:
    final = _fit(request, population)
    evaluation = _measure(request, final.engine, final.engine.population(test, on_unknown), "test rows")
    return FitResult(final.training, final.engine, evaluation)


def _fit(request: FitRequest, population: Population) -> FitResult:
    training = prepare(request.spec, request.plan, population, request.seed)
    adopted = None if request.estimator is None else adopt(request.estimator, training, request.frame, population)
    return FitResult(training, train(training, adopted))


def _measure(request: FitRequest, engine: Engine, population: Population, sample: str) -> Evaluation:
    return evaluate(
        engine, population, engine.rule(request.decide, request.favourable, request.seed), request.seed, sample
    )
