"""scikit-learn estimators. X is a table with the spec's named columns, and y is the outcome."""

from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator, ClassifierMixin, RegressorMixin
from sklearn.utils.validation import check_is_fitted, column_or_1d

from ._text import quote
from .api.functions import fit
from .api.spec_files import as_spec
from .data.columns import Array
from .data.spelling import as_text
from .data.table import as_pandas, frame_table
from .errors import DataError, UsageError
from .language.spec import Spec
from .model.fitted import PREDICTORS

__all__ = ["FairClassifier", "FairRegressor"]


class _FairEstimator(BaseEstimator):
    def __init__(
        self,
        spec: Spec | str,
        predictor: str = "aa",
        estimator: Any = None,
        seed: int = 0,
        assume_identified: bool = False,
    ) -> None:
        self.spec = spec
        self.predictor = predictor
        self.estimator = estimator
        self.seed = seed
        self.assume_identified = assume_identified

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = tags.input_tags.string = tags.input_tags.categorical = True
        return tags

    def _fit(self, X: Any, y: Any, numeric: bool) -> pd.Series:
        spec, frame = as_spec(self.spec), as_pandas(X)
        if self.predictor not in PREDICTORS:
            raise UsageError(f"predictor must be one of {', '.join(PREDICTORS)}, not {quote(self.predictor)}")
        if spec.nodes[spec.outcome].numeric != numeric:
            kind, other = ("discrete", "FairClassifier") if numeric else ("a number", "FairRegressor")
            raise UsageError(f"the outcome {quote(spec.outcome)} is {kind}; use {other}")
        position = frame_table(frame).positions([spec.outcome], spec.columns, optional=True).get(spec.outcome)
        if y is None and position is None:
            raise DataError(f"{type(self).__name__} requires y to be passed, but the target y is None")
        if y is None:
            y = frame.iloc[:, position]
        truth = pd.Series(y.array if isinstance(y, pd.Series) else column_or_1d(y, warn=True))
        if len(truth) != len(frame):
            raise DataError(f"X has {len(frame):,} rows, and y has {len(truth):,}: inconsistent numbers of samples")
        if truth.nunique() == 1:
            found = "1 sample" if len(truth) == 1 else "one value" if numeric else "one class"
            raise DataError(f"y has only {found}, so there is nothing to learn")
        labelled = frame.iloc[:, [index for index in range(frame.shape[1]) if index != position]].copy()
        labelled[spec.outcome] = truth.array
        model = fit(spec, labelled, self.estimator, self.seed, self.assume_identified)
        model._engine.predictor_names([self.predictor])
        self.model_, self.n_features_in_ = model, frame.shape[1]
        self.feature_names_in_ = np.array([str(label) for label in frame.columns], object)
        return truth

    def _scores(self, X: Any) -> Array:
        check_is_fitted(self)
        return self.model_.predict(X, [self.predictor]).to_numpy(copy=True)


class FairClassifier(ClassifierMixin, _FairEstimator):
    """One of the predictors, for a discrete outcome. After fitting, `model_` is the whole Model.

    >>> X = pd.DataFrame({"sex": ["f", "m"] * 20})
    >>> y = [0, 1, 0, 1, 0, 1, 1, 0] * 5
    >>> spec = "node {sex, hired}: binary\\nsensitive sex\\noutcome hired\\nsex -> hired"
    >>> FairClassifier(spec, "eo").fit(X, y).predict_proba(X[:2]).round(2).tolist()
    [[0.5, 0.5], [0.5, 0.5]]
    """

    def fit(self, X: Any, y: Any = None) -> "FairClassifier":
        truth = self._fit(X, y, numeric=False)
        engine, found = self.model_._engine, truth.dropna().drop_duplicates().to_numpy()
        codes = np.array([engine.codebook.code(engine.spec.outcome, as_text(value)) for value in found])
        found, codes = found[codes >= 0], codes[codes >= 0]
        if len(set(codes)) < len(codes):
            del self.model_
            raise DataError(
                "the spec groups several values of y into one level; group them in y too, "
                "so that each class is one value"
            )
        # scikit-learn's scorers expect the classes sorted, whatever their order in the spec.
        order = np.argsort(found)
        self.classes_, self._level_of_class = found[order], codes[order]
        return self

    def predict_proba(self, X: Any) -> Array:
        scores = self._scores(X)
        return (np.hstack([1 - scores, scores]) if scores.shape[1] == 1 else scores)[:, self._level_of_class]

    def predict(self, X: Any) -> Array:
        likeliest = self.predict_proba(X).argmax(axis=1)
        return self.classes_[likeliest]


class FairRegressor(RegressorMixin, _FairEstimator):
    """One of the predictors, for a numeric outcome. After fitting, `model_` is the whole Model."""

    def fit(self, X: Any, y: Any = None) -> "FairRegressor":
        self._fit(X, y, numeric=True)
        return self

    def predict(self, X: Any) -> Array:
        return self._scores(X)[:, 0]
