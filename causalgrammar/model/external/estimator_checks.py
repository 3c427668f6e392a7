"""Takes in a user's estimator once it has passed its trials, and takes it back when a model file is opened."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from ..._notices import notify, progress
from ..._text import listing, quote
from ...data.columns import Columns, labelled, take
from ...data.preparation.population import Population
from ...errors import ModelError
from ...spec.graph.compile import shifted_indicators
from ..numerics.equation import Equation, Task
from ..scm.fitted import Fitted
from ..scm.training import Training
from .adapters import ADAPTERS
from .class_order import class_columns, outcome_scores
from .column_search import OwnCall, own_call
from .column_sources import shifted_error, traced_features
from .frames import Feature, model_frame
from .indicators import loose_name
from .learner import ExternalLearner
from .own_rows import OwnRows, trial_rows, with_classes
from .record import EstimatorRecord
from .trials import check_batches, check_complete, check_own_scores, check_repeatable
from .unfitted import Examples, baseline_features, fit_copy, label_feature, training_features
from .user_model import Answer, UserModel

if TYPE_CHECKING:
    import pandas as pd

Refit = Callable[[dict[str, Task]], dict[str, Equation]]
_PROBE_ROWS = 24
_NEEDS_REFIT = "ftu and fl refit the learner, so they need an unfitted estimator, and a saved model does not keep them"


@dataclass(frozen=True)
class Adopted:
    outcome: Equation
    refit: Refit | None  # None if the user fitted the estimator
    saved: EstimatorRecord

    @property
    def record(self) -> dict[str, Any]:
        """For the model file."""
        return self.saved.to_dict()


def adopt(estimator: Any, training: Training, frame: pd.DataFrame, population: Population) -> Adopted:
    """`frame` is the user's whole table, and `population` the training rows that were read from it."""
    progress("trying the estimator")
    model, own = UserModel.of(estimator), trial_rows(training, frame, population)
    refit = None
    if _is_unfitted(model, own.frame[own.given], own.frame):
        external, refit = _fitted_copy(model, own, population)
    else:
        external = _as_it_is(model, own)
        notify(f"this model has ml, eo, aa and pcf: {_NEEDS_REFIT}")
    probe = _probe(training, external.features)
    record = EstimatorRecord(
        type=type(external.estimator).__name__,
        features=external.features,
        class_columns=external.class_columns,
        verbatim=refit is None,
        lacks=_NEEDS_REFIT if refit is None else f"the estimator must fit on its columns; and {_NEEDS_REFIT}",
        probe={name: values.tolist() for name, values in probe.items()},
        probe_scores=external.locate(probe).tolist(),
        grouped=[name for name, variable in training.variables.items() if variable.lumped],
        tried=True,
    )
    return Adopted(external.equation(), refit, record)


def readopt(estimator: Any, fitted: Fitted, record: EstimatorRecord, source: str) -> Fitted:
    """Give a loaded model its estimator back, if it scores made-up rows as the first one did."""
    model = UserModel.of(estimator)
    external = ExternalLearner(model, record.features, fitted.variables[fitted.plan.outcome], record.class_columns)
    probe = {name: np.array(values) for name, values in record.probe.items()}
    if _is_unfitted(model, model_frame(record.features, probe)):
        raise ModelError(f"{source} needs the fitted estimator, which `model.estimator` held; this one is unfitted")
    other = f"this is not the {record.type} that {source} was fitted with"
    try:
        scores = external.locate(probe)
    except ModelError as failure:
        raise ModelError(f"{other}: it cannot score that one's rows ({failure.__cause__ or failure})") from failure
    # The margin allows for another processor, or another release of the estimator's library.
    if not np.allclose(scores, record.probe_scores, rtol=1e-5, atol=1e-6):
        raise ModelError(f"{other}: it gives other scores")
    if not record.tried:
        _warn_of_untried(external, probe, source)
    return replace(fitted, outcomes={"ml": external.equation()})


def _is_unfitted(model: UserModel, *frames: pd.DataFrame) -> bool:
    if not model.adapter.is_unfitted(model.estimator):
        return False
    # A class of the user's own may hold a fitted model under any name. If it can score, it is fitted.
    is_library = type(model.estimator).__module__.partition(".")[0] in {adapter.library for adapter in ADAPTERS}
    return is_library or not any(isinstance(model.attempt(frame), Answer) for frame in frames)


def _as_it_is(model: UserModel, own: OwnRows) -> ExternalLearner:
    outcome = own.training.variables[own.training.plan.outcome]
    model.adapter.check(model.estimator)
    call = own_call(model, own)
    _try(model, call)
    features = traced_features(model, call)
    for feature in features:
        if feature.values is None and feature.categories and feature.node in own.training.plan.corrected:
            raise ModelError(
                f"the estimator reads {quote(feature.label)} as categories, and the spec declares it a number, so a "
                "twin could have a value that is no category; declare it ordinal or categorical"
            )
    check_own_scores(model, call, features)
    return ExternalLearner(
        model, features, outcome, class_columns(model, call.answer, outcome, own.columns[outcome.name])
    )


def _try(model: UserModel, call: OwnCall) -> None:
    check_repeatable(model, call)
    check_complete(call)
    check_batches(model, call)


def _fitted_copy(model: UserModel, own: OwnRows, population: Population) -> tuple[ExternalLearner, Refit]:
    training = own.training
    plan, outcome = training.plan, training.variables[training.plan.outcome]
    if shifted := shifted_indicators(training.spec, plan, plan.outcome):
        raise shifted_error(shifted[0])
    features, labels = training_features(own), label_feature(own)
    # The user's order of rows, since that is what a learner that samples them would see in the user's hands.
    known = population.take(labelled(population.columns[plan.outcome]))
    columns = with_classes(training, known)
    external = fit_copy(model, features, outcome, labels, Examples(columns, columns[plan.outcome], known.weights))
    _try_copy(external, own)
    if model.from_command:
        notify(
            "the estimator is unfitted, so a copy was fitted here. A model file cannot keep that copy, so to score "
            "with other commands, fit the estimator in its module and run `fit` again"
        )

    def refit(tasks: dict[str, Task]) -> dict[str, Equation]:
        equations = {}
        for predictor, task in tasks.items():
            inputs = baseline_features(task, features, own, is_noise=predictor == "fl")
            try:
                copy = fit_copy(model, inputs, outcome, labels, Examples(task.columns, task.values, task.weights))
                equations[predictor] = copy.equation()
            except ModelError as failure:
                notify(f"{predictor} cannot be had: {failure}")
        return equations

    return external, refit


def _try_copy(external: ExternalLearner, own: OwnRows) -> None:
    frame = model_frame(external.features, own.columns).set_axis(own.frame.index)
    answer = external.model.attempt(frame)
    if isinstance(answer, ModelError):
        raise ModelError(f"the estimator was fitted, but cannot score the same rows ({answer})") from answer.__cause__
    _try(external.model, OwnCall(replace(own, frame=frame), list(frame.columns), answer))
    outcome_scores(answer, external.outcome, external.class_columns)


def _probe(training: Training, features: tuple[Feature, ...]) -> Columns:
    """Made-up rows: each column is drawn on its own."""
    random, probe = np.random.default_rng(0), {}
    for node in dict.fromkeys(feature.node for feature in features if feature.node):
        variable, values = training.variables[node], training.columns[node]
        if variable.numeric:
            # Recorded values, since the estimator may know no others.
            probe[node] = np.nanquantile(values, random.uniform(0.05, 0.95, _PROBE_ROWS), method="nearest")
        else:
            probe[node] = random.choice(np.unique(values), _PROBE_ROWS)
    return probe or {training.plan.outcome: np.zeros(_PROBE_ROWS)}


def _warn_of_untried(external: ExternalLearner, probe: Columns, source: str) -> None:
    """A file of format 1 scores as it always did, though what it was told of the estimator may have been wrong."""
    model, labels = external.model, [loose_name(str(feature.label)) for feature in external.features]
    names = [loose_name(name) for name in model.adapter.names(model.estimator) or labels]
    together = external.locate(probe)
    alone = np.vstack([external.locate(take(probe, slice(row, row + 1))) for row in range(0, _PROBE_ROWS, 3)])
    if model.adapter.library == "statsmodels" and names != labels:
        fault = f"gives the estimator the columns {listing(labels)}, though it was fitted on {listing(names)}"
    elif not np.allclose(together[::3], alone, rtol=1e-5, atol=1e-6):
        fault = "has an estimator whose score for a row depends on the other rows"
    elif (
        external.outcome.width > 2
        and external.class_columns is None
        and model.adapter.library in ("lightgbm", "xgboost")
    ):
        fault = f"takes the estimator's classes as {listing(external.outcome.levels)}, which was never checked"
    else:
        return
    notify(f"{source} {fault}, so its scores may be wrong; fit it again")
