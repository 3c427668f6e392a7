"""Fits a copy of an unfitted estimator as its user would: on their columns, dtypes and labels."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from ..._notices import notify
from ..._text import listing, quote
from ...data.columns import Array, Columns, Variable
from ...errors import ModelError
from ..numerics.equation import Task
from .class_order import classifier_error, level_positions
from .frames import Feature, level_feature, model_frame, named_feature
from .learner import ExternalLearner
from .own_rows import OwnRows
from .user_model import UserModel, described

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class Examples:
    """The rows that have an outcome."""

    columns: Columns
    truth: Array
    weights: Array | None


def training_features(own: OwnRows) -> tuple[Feature, ...]:
    """The outcome's inputs as the user has them, except where a twin could not have them so."""
    own, features = own.with_plain_numbers(), []
    for label in own.given:
        variable = own.training.variables[own.nodes[label]]
        if variable.lumped:
            notify(f"the estimator is fitted on the spec's levels of {quote(label)}, which group its values")
            features.append(named_feature(label, variable))
            continue
        if len(cells := own.missing_cells(label)) > 1:
            notify(f"the estimator is fitted with {listing(map(quote, cells))} in {quote(label)} as one missing value")
        features.append(own.feature(label))
    return tuple(features)


def baseline_features(task: Task, features: tuple[Feature, ...], own: OwnRows, is_noise: bool) -> tuple[Feature, ...]:
    """The inputs of `ftu` or `fl`. The latter may read nodes that the outcome does not, and reads a number's noise."""
    by_node, wanted = {feature.node: feature for feature in features}, {v.name: v for v in task.inputs}
    chosen = []
    for label in (label for label in own.frame.columns if own.nodes.get(label) in wanted):
        variable = wanted[own.nodes[label]]
        feature = by_node.get(variable.name) or named_feature(label, variable)
        if is_noise and variable.numeric and variable.name in own.training.plan.corrected:
            feature = replace(feature, dtype="float64", interpolated=False)
        chosen.append(feature)
    return tuple(chosen)


def label_feature(own: OwnRows) -> Feature:
    """The user's own labels, so that an argument such as class_weight={"yes": 3} means what they meant."""
    outcome = own.training.variables[own.training.plan.outcome]
    label = own.label_of(outcome.name)
    if outcome.numeric or outcome.lumped:
        return named_feature(label, outcome)
    # Without the unlabelled rows, a column of objects may be one of numbers or flags.
    known = own.columns[outcome.name] >= 0
    cells = own.frame[label][known].astype(object).infer_objects()
    return level_feature(label, outcome.name, cells, own.columns[outcome.name][known], own.feature(label).values or [])


def fit_copy(
    model: UserModel, features: tuple[Feature, ...], outcome: Variable, labels: Feature, examples: Examples
) -> ExternalLearner:
    """Each attempt departs a little further from the user's own call, and a notice says how."""
    if outcome.numeric and hasattr(model.estimator, "predict_proba"):
        raise classifier_error(outcome)
    texts = [f for f in features if any(isinstance(cell, str) for cell in f.values or ())]
    own_labels = labels.column({outcome.name: examples.truth})
    numberings = _numberings(model, outcome, labels)
    failures: list[Exception] = []
    for encodes in (False, True) if texts else (False,):
        inputs = tuple(_as_objects(f) if encodes and f in texts else f for f in features)
        frame = model_frame(inputs, examples.columns)
        for numbers_classes in numberings:
            estimator = model.adapter.unfitted_copy(model.estimator, [] if encodes else list(frame.columns))
            copy = replace(model, estimator=_behind_encoder(estimator, texts) if encodes else estimator)
            try:
                _fit(copy, frame, examples.truth if numbers_classes else own_labels, examples.weights)
            except Exception as failure:
                failures.append(failure)
                continue
            if encodes:
                notify("the estimator cannot read text, so it is fitted behind a one-hot encoder")
            if numbers_classes:
                notify(f"the estimator needs numbered classes, so from 0 they are {listing(outcome.levels)}")
            return ExternalLearner(copy, inputs, outcome, _class_columns(copy, outcome, labels, numbers_classes))
    raise _unfittable(features, failures) from failures[-1]


def _numberings(model: UserModel, outcome: Variable, labels: Feature) -> tuple[bool, ...]:
    """Whether to number the classes from 0, in the order to try."""
    from sklearn.base import is_regressor

    if outcome.numeric or labels.values == list(range(outcome.width)):
        return (False,)
    # A regressor estimates a probability only from 0 and 1.
    return (True,) if hasattr(model.estimator, "__sklearn_tags__") and is_regressor(model.estimator) else (False, True)


def _fit(copy: UserModel, frame: pd.DataFrame, truth: Any, weights: Array | None) -> None:
    keyword = None if weights is None else copy.adapter.weight_keyword(copy.estimator)
    with copy.prints_aside():
        copy.estimator.fit(frame.copy(), truth, **({keyword: weights} if keyword else {}))
    if weights is not None and keyword is None:
        notify(
            "the estimator's fit takes no sample_weight, so it is fitted without the weights; the other equations, "
            "the groups' shares and the figures use them"
        )


def _class_columns(copy: UserModel, outcome: Variable, labels: Feature, numbered: bool) -> list[int] | None:
    copy.adapter.check(copy.estimator)
    classes = copy.adapter.classes(copy.estimator)
    if outcome.numeric:
        if classes:
            raise classifier_error(outcome)
        return None
    if not classes:
        if outcome.width > 2 and not hasattr(copy.estimator, "predict_proba"):
            raise ModelError(f"the outcome {quote(outcome.name)} has levels, and the estimator is no classifier")
        # By scikit-learn's convention the classes are sorted.
        classes = sorted(range(outcome.width) if numbered else labels.values or ())
    if len(classes) < outcome.width:
        raise ModelError(
            f"the rows that the estimator is fitted on lack a level of {quote(outcome.name)}; group the rare levels"
        )
    return None if numbered else level_positions(outcome, classes)


def _as_objects(feature: Feature) -> Feature:
    """OneHotEncoder takes NaN for a level, and fails on pandas' NA."""
    return replace(feature, dtype="object", categories=None, null="nan")


def _behind_encoder(estimator: Any, texts: list[Feature]) -> Any:
    from sklearn.compose import ColumnTransformer
    from sklearn.pipeline import make_pipeline
    from sklearn.preprocessing import OneHotEncoder

    # The levels are listed, since one may be in held-out or unlabelled rows alone.
    encoder = OneHotEncoder(categories=list(map(_sorted_cells, texts)), drop="if_binary", sparse_output=False)
    step = ("levels", encoder, [feature.label for feature in texts])
    columns = ColumnTransformer([step], remainder="passthrough", verbose_feature_names_out=False)
    # A pipeline's steps may pick columns by name. Boosting libraries reject some characters that levels hold.
    return make_pipeline(columns.set_output(transform="pandas") if hasattr(estimator, "steps") else columns, estimator)


def _sorted_cells(feature: Feature) -> list[Any]:
    """In the order that OneHotEncoder would find them, with missing last."""
    cells = set(feature.values or ())
    return sorted(cells - {None}, key=str) + ([np.nan] if None in cells else [])


def _unfittable(features: tuple[Feature, ...], failures: list[Exception]) -> ModelError:
    first, last = described(failures[0]), described(failures[-1])
    also = "" if first == last else f" (that is with text encoded as numbers; as given: {first})"
    columns = listing(feature.label for feature in features) or "no columns"
    return ModelError(f"the estimator could not be fitted on the outcome's inputs ({columns}): {last}{also}")
