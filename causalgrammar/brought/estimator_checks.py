"""Takes in a user's estimator, or refuses it where the fairness guarantee would be false."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import asdict, dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from .._notices import notify
from .._text import listing, quote, shorten
from ..data.columns import Array, Columns, Variable, row_count, take
from ..data.spelling import Lookup, name_key
from ..data.table import frame_table
from ..errors import ModelError
from ..graph.compile import shifted_indicators
from ..language.spec import spell
from ..model.fitted import Fitted
from ..model.fitting import Training
from ..numerics.equation import Equation, Task
from ..preparation.population import Population
from .frames import Feature, grouped_values_error, named_feature, observed_feature
from .learner import Brought, is_booster, level_positions

if TYPE_CHECKING:
    import pandas as pd

_PROBE_ROWS = 24
_TRIAL_ROWS = 2_000
_NEEDS_REFIT = "ftu and fl refit the learner, so they need an unfitted estimator, and a saved model does not keep them"


@dataclass(frozen=True)
class Adopted:
    outcome: Equation
    refit: Callable[[dict[str, Task]], dict[str, Equation]] | None
    record: dict[str, Any]  # what the model file keeps in the estimator's place


def adopt(estimator: Any, training: Training, frame: pd.DataFrame, population: Population) -> Adopted:
    """`frame` is the user's whole table, and `population` the training rows that were read from it."""
    frame, columns = frame.iloc[population.source_rows], population.columns
    spec, plan = training.spec, training.plan
    outcome, is_unfitted = training.variables[plan.outcome], _is_unfitted(estimator)
    _check_kind(estimator, outcome)
    columns = columns | {name: classes.assign(columns) for name, classes in training.classes.items()}
    positions = frame_table(frame).positions(spec.columns, spec.columns)
    labels = {name: frame.columns[position] for name, position in sorted(positions.items(), key=lambda item: item[1])}
    labels |= {name: name for name in training.classes}
    given = [name for name in labels if name in plan.inputs[plan.outcome]]
    read = given if is_unfitted else _nodes_read(estimator, given, labels, training)
    if shifted := [name for name in shifted_indicators(spec, plan, plan.outcome) if name in read]:
        raise ModelError(
            f"{quote(shifted[0])} is discrete and linear, so its twins are not real levels, and the estimator cannot "
            f"read them; write {spell(shifted[0])} ~ logistic"
        )

    def feature(name: str) -> Feature:
        variable = training.variables[name]
        if name in training.classes or (
            is_unfitted and (variable.lumped or (variable.numeric and name in plan.corrected))
        ):
            return named_feature(labels[name], variable)
        column = frame.iloc[:, positions[name]]
        found = None if variable.lumped else observed_feature(labels[name], variable, column, columns[name])
        if found is None and not is_unfitted:
            raise grouped_values_error(variable, column)
        return found or named_feature(labels[name], variable)

    def refit(tasks: dict[str, Task]) -> dict[str, Equation]:
        equations = {}
        for predictor, task in tasks.items():
            inputs = tuple(feature(name) for name in labels if name in {variable.name for variable in task.inputs})
            try:
                equations[predictor] = _fit_clone(estimator, inputs, outcome, task.columns, task.values).equation()
            except ModelError as failure:
                notify(f"{predictor} cannot be had: {failure}")
        return equations

    features = tuple(map(feature, read))
    if is_unfitted:
        brought = _fit_clone(estimator, features, outcome, columns, columns[plan.outcome])
    else:
        brought = _with_classes(Brought(estimator, features, outcome, None), columns)
        notify(f"this model has ml, eo, aa and pcf: {_NEEDS_REFIT}")
    probe = _probe(training, features)
    record = {
        "type": type(brought.estimator).__name__,
        "features": [asdict(feature) for feature in features],
        "class_columns": brought.class_columns,
        "verbatim": not is_unfitted,
        "lacks": _NEEDS_REFIT if not is_unfitted else f"the estimator must fit on its columns; and {_NEEDS_REFIT}",
        "probe": {name: values.tolist() for name, values in probe.items()},
        "probe_scores": brought.locate(probe).tolist(),
    }
    return Adopted(brought.equation(), refit if is_unfitted else None, record)


def readopt(estimator: Any, fitted: Fitted, record: dict[str, Any], source: str) -> Fitted:
    """Give a loaded model its estimator back, if it scores made-up rows as the first one did."""
    features = tuple(Feature(**feature) for feature in record["features"])
    brought = Brought(estimator, features, fitted.variables[fitted.plan.outcome], record["class_columns"])
    if _is_unfitted(estimator):
        raise ModelError(f"{source} needs the fitted estimator, which `model.estimator` held; this one is unfitted")
    scores = brought.locate({name: np.array(values) for name, values in record["probe"].items()})
    if not np.allclose(scores, record["probe_scores"], rtol=1e-5, atol=1e-6):
        raise ModelError(f"this is not the {record['type']} that {source} was fitted with: it gives other scores")
    return replace(fitted, outcomes={"ml": brought.equation()})


def _is_unfitted(estimator: Any) -> bool:
    if not (hasattr(estimator, "fit") and hasattr(estimator, "get_params")) or isinstance(estimator, type):
        return False
    from sklearn.exceptions import NotFittedError
    from sklearn.utils.validation import check_is_fitted

    try:
        check_is_fitted(estimator)
    except NotFittedError:
        return True
    return False


def _check_kind(estimator: Any, outcome: Variable) -> None:
    if isinstance(estimator, type) or not (
        callable(estimator) or hasattr(estimator, "predict") or hasattr(estimator, "predict_proba")
    ):
        raise ModelError(
            f"an estimator is a model object or a function from a DataFrame to scores, not {quote(estimator)}"
        )
    gives_chances = hasattr(estimator, "predict_proba")
    if outcome.numeric and gives_chances:
        raise ModelError(f"the outcome {quote(outcome.name)} is a number, and the estimator is a classifier")
    if not gives_chances and (hasattr(estimator, "classes_") or hasattr(estimator, "decision_function")):
        raise ModelError("the classifier has no predict_proba; wrap it in scikit-learn's CalibratedClassifierCV")


def _nodes_read(estimator: Any, given: list[str], labels: dict[str, Any], training: Training) -> list[str]:
    if not hasattr(estimator, "fit") and not any(is_booster(estimator, library) for library in ("lightgbm", "xgboost")):
        return given
    if (names := _feature_names(estimator)) is None:
        raise ModelError(
            "the estimator was fitted without column names, so what it reads is unknown; fit it on a DataFrame, or "
            "pass a function such as lambda frame: estimator.predict_proba(frame[['a', 'b']].to_numpy())[:, 1]"
        )
    # LightGBM writes an underscore for each space in a name.
    lookup = Lookup(
        ((str(label), name) for name, label in labels.items()), lambda text: name_key(text).replace(" ", "_")
    )
    nodes = [lookup.find(name) or "" for name in names]
    if extra := [name for name, node in zip(names, nodes, strict=True) if node not in given]:
        raise ModelError(
            f"the estimator reads {listing(map(quote, extra))}, "
            "which the spec does not give the outcome, so unfairness "
            f"could pass there uncorrected; declare it and add {spell(extra[0])} -> {spell(training.plan.outcome)}, "
            "or retrain without it"
        )
    if hasattr(estimator, "feature_names_in_") and "lightgbm" not in type(_first_step(estimator)).__module__:
        labels |= dict(zip(nodes, names, strict=True))
    return nodes


def _first_step(estimator: Any) -> Any:
    return _first_step(estimator.steps[0][1]) if hasattr(estimator, "steps") else estimator


def _feature_names(estimator: Any) -> list[str] | None:
    if is_booster(estimator, "lightgbm"):
        found = estimator.feature_name()
    else:
        found = getattr(estimator, "feature_names" if is_booster(estimator, "xgboost") else "feature_names_in_", None)
    if found is None or list(found) == [f"Column_{index}" for index in range(len(found))]:
        return None
    names = [str(name) for name in found]
    # A ColumnTransformer neither reads nor asks for the columns that it drops.
    steps = getattr(_first_step(estimator), "transformers_", [])
    dropped = [c for key, step, selected in steps if key == "remainder" and step == "drop" for c in selected]
    unread = {column if isinstance(column, str) else names[column] for column in dropped}
    return [name for name in names if name not in unread]


def _with_classes(brought: Brought, columns: Columns) -> Brought:
    """Match a classifier's classes with the outcome's levels, and check that the scores point the right way."""
    outcome, classes = brought.outcome, np.ravel(getattr(brought.estimator, "classes_", [])).tolist()
    positions = level_positions(outcome, classes) if classes else None
    if classes and positions is None and not (outcome.width == 2 and classes == [0, 1]):
        raise ModelError(
            f"the estimator's classes ({listing(classes)}) are not the levels of {quote(outcome.name)} "
            f"({listing(outcome.levels)}); pass a function that gives a column for each level, in that order"
        )
    brought = replace(brought, class_columns=positions)
    trial = take(columns, slice(None, None, -(-row_count(columns) // _TRIAL_ROWS)))
    scores, truth = brought.locate(trial)[:, 0], trial[outcome.name]
    if outcome.width == 2 and positions is None:
        agreement = (scores - scores.mean()) * (truth - truth.mean())
        meaning = f"the estimator's score is taken as P({outcome.name} = {outcome.levels[1]})"
        if agreement.sum() >= -3 * np.sqrt((agreement**2).sum()):
            notify(meaning)
        elif classes:
            raise ModelError(
                f"{meaning}, but it is lower for those rows; swap the two levels in the spec's binary(...)"
            )
        else:
            notify(f"{meaning}, but it is lower for those rows; if it scores the other level, swap them in the spec")
    return brought


def _fit_clone(
    estimator: Any, features: tuple[Feature, ...], outcome: Variable, columns: Columns, truth: Array
) -> Brought:
    from sklearn.base import clone
    from sklearn.compose import ColumnTransformer
    from sklearn.pipeline import make_pipeline
    from sklearn.preprocessing import OneHotEncoder

    brought = Brought(clone(estimator), features, outcome, None)
    candidates = [brought.estimator]
    texts = [f.label for f in features if any(isinstance(cell, str) for cell in f.values or ())]
    if texts and not hasattr(estimator, "steps"):
        encoder = OneHotEncoder(drop="if_binary", sparse_output=False)
        candidates.append(
            make_pipeline(ColumnTransformer([("levels", encoder, texts)], remainder="passthrough"), clone(estimator))
        )
    cause: Exception | None = None
    for candidate in candidates:
        try:
            candidate.fit(brought.frame(columns), truth)
        except Exception as failure:
            cause = failure
            continue
        if cause:
            notify("the estimator cannot read text, so it is fitted behind a one-hot encoder")
        return replace(brought, estimator=candidate)
    reason = shorten(" ".join(str(cause).split()), 300)
    raise ModelError(
        f"the estimator could not be fitted on {listing(f.label for f in features) or 'no columns'}: {reason}"
    ) from cause


def _probe(training: Training, features: tuple[Feature, ...]) -> Columns:
    """Made-up rows: each column is drawn on its own."""
    random, probe = np.random.default_rng(0), {}
    for feature in features:
        variable, values = training.variables[feature.node], training.columns[feature.node]
        if variable.numeric:
            numbers = np.nanquantile(values, random.uniform(0.05, 0.95, _PROBE_ROWS))
            is_whole = feature.is_integer or not (values % 1 > 0).any()
            probe[feature.node] = np.rint(numbers) if is_whole else numbers
        else:
            probe[feature.node] = random.integers(variable.width, size=_PROBE_ROWS)
    return probe or {training.plan.outcome: np.zeros(_PROBE_ROWS)}
