"""scikit-learn estimators. X is a table with the spec's named columns, and y is the outcome."""

from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator, ClassifierMixin, RegressorMixin
from sklearn.utils.validation import check_is_fitted, column_or_1d

from ._notices import notify
from ._text import listing, quote
from .api.fitting import fit_frame
from .api.spec_files import as_spec
from .data.cells.spelling import as_text
from .data.cells.table import as_pandas, frame_table
from .data.columns import Array
from .data.preparation.weights import checked_sample_weight
from .errors import DataError, UsageError
from .model.external.encoded_labels import original_labels
from .model.predictors.blind.predictor import Blind
from .model.scm.fitted import ADDED_PREDICTORS, PREDICTORS
from .spec.language.parser import parse_spec
from .spec.language.spec import Spec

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

    def _fit(self, X: Any, y: Any, sample_weight: Any, numeric: bool) -> pd.DataFrame:
        """Gives each row's outcome twice: as y has it (`given`), and as the spec has it (`label`)."""
        frame, spec = as_pandas(X), self._checked_spec(numeric)
        position = frame_table(frame).positions([spec.outcome], spec.columns, optional=True).get(spec.outcome)
        if y is None and position is None:
            raise DataError(f"{type(self).__name__} requires y to be passed, but the target y is None")
        given = _checked_outcome(frame.iloc[:, position] if y is None else y, len(frame), sample_weight, numeric)
        labels = None if numeric else original_labels(spec, given, self.estimator)
        truth = given if labels is None else given.map(dict(enumerate(labels)))
        labelled = frame.iloc[:, [index for index in range(frame.shape[1]) if index != position]].copy()
        labelled[spec.outcome] = truth.array
        model = fit_frame(spec, labelled, self.estimator, self.seed, self.assume_identified, sample_weight)
        model._engine.predictor_names([self.predictor])
        if labels is not None:
            notice = f"y holds numbers from 0, which are taken as the sorted levels: {listing(labels)}"
            notify(notice)
            model._engine.about["notices"].append(notice)
        self.model_, self.n_features_in_ = model, frame.shape[1]
        self.feature_names_in_ = np.array([str(label) for label in frame.columns], object)
        return pd.DataFrame({"given": given, "label": truth})

    def _checked_spec(self, numeric: bool) -> Spec:
        spec, names = as_spec(self.spec), (*PREDICTORS, *ADDED_PREDICTORS)
        if self.predictor not in names:
            raise UsageError(f"predictor must be one of {', '.join(names)}, not {quote(self.predictor)}")
        if spec.nodes[spec.outcome].numeric != numeric:
            kind, other = ("discrete", "FairClassifier") if numeric else ("a number", "FairRegressor")
            raise UsageError(f"the outcome {quote(spec.outcome)} is {kind}; use {other}")
        if self.predictor in ADDED_PREDICTORS and self.predictor not in spec.predictors:
            return parse_spec(f"{spec.text}\npredictor {self.predictor}\n", "the spec")
        return spec

    def _scores(self, X: Any) -> Array:
        check_is_fitted(self)
        return self.model_.predict(X, [self.predictor]).to_numpy(copy=True)


def _checked_outcome(y: Any, rows: int, sample_weight: Any, numeric: bool) -> pd.Series:
    truth = pd.Series(y.array if isinstance(y, pd.Series) else column_or_1d(y, warn=True))
    if len(truth) != rows:
        raise DataError(f"X has {rows:,} rows, and y has {len(truth):,}: inconsistent numbers of samples")
    counted = truth if sample_weight is None else truth[checked_sample_weight(sample_weight, rows) > 0]
    if counted.nunique() != 1:
        return truth
    if len(truth) == 1:
        raise DataError("y has only 1 sample, so there is nothing to learn")
    among = "" if len(counted) == rows else " among the rows with a weight above 0"
    raise DataError(f"y has only {'one value' if numeric else 'one class'}{among}, so there is nothing to learn")


class FairClassifier(ClassifierMixin, _FairEstimator):
    """One of the predictors as a scikit-learn classifier, for a discrete outcome.

    Parameters
    ----------
    spec : Spec, str or path
        A spec, its text, or its file.
    predictor : str
        `"aa"`, `"eo"`, or another of `Model.predictors`. `"parity"` and `"blind"` are added to the spec if need be.
    estimator : object or function, optional
        A model of your own for the outcome.
    seed : int
        For every random choice.
    assume_identified : bool
        Go on even if a backdoor path is open.

    Attributes
    ----------
    model_ : Model
        The whole fitted model, with its findings.
    classes_ : numpy.ndarray
        The values of y, sorted.

    Examples
    --------
    >>> import pandas as pd, causalgrammar as cg
    >>> X, y = pd.DataFrame({"sex": ["f", "m"] * 20}), [0, 1, 0, 1, 0, 1, 1, 0] * 5
    >>> spec = "node sex: binary\\nnode y: binary\\nsensitive sex\\noutcome y\\nsex -> y"
    >>> fair = cg.FairClassifier(spec, "eo").fit(X, y)
    >>> fair.score(X, y)
    0.5
    """

    def fit(self, X: Any, y: Any = None, sample_weight: Any = None) -> "FairClassifier":
        """Fit the whole model.

        Parameters
        ----------
        X : table
            With the spec's named columns.
        y : array-like, optional
            The outcome. Without it, X must hold the outcome's column.
        sample_weight : array-like, optional
            Whole numbers that sum to at most a million are counts of people. Any others are sampling weights.

        Returns
        -------
        self

        Examples
        --------
        >>> cg.FairClassifier(spec).fit(X, y).classes_.tolist()
        [0, 1]
        """
        classes = self._fit(X, y, sample_weight, numeric=False).dropna().drop_duplicates()
        engine, found = self.model_._engine, classes.given.to_numpy()
        codes = np.array([engine.codebook.code(engine.spec.outcome, as_text(label)) for label in classes.label])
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
        """The predictor's score for each class.

        Parameters
        ----------
        X : table
            With the columns that the predictor reads.

        Returns
        -------
        numpy.ndarray
            A column for each of `classes_`. Only `ml` is a calibrated probability.

        Examples
        --------
        >>> fair.predict_proba(X[:2]).round(2).tolist()
        [[0.5, 0.5], [0.5, 0.5]]
        """
        scores = self._scores(X)
        return (np.hstack([1 - scores, scores]) if scores.shape[1] == 1 else scores)[:, self._level_of_class]

    def predict(self, X: Any) -> Array:
        """The class with the highest score, or for `blind`, the decision at its own threshold.

        Parameters
        ----------
        X : table
            With the columns that the predictor reads.

        Returns
        -------
        numpy.ndarray
            One of `classes_` for each row.

        Examples
        --------
        >>> cg.FairClassifier(spec, "ml").fit(X, y).predict(X[:2]).tolist()
        [0, 1]
        """
        check_is_fitted(self)
        added = self.model_._engine.fitted.added.get(self.predictor)
        if not isinstance(added, Blind):
            return self.classes_[self.predict_proba(X).argmax(axis=1)]
        # Its ratio was searched for at its own threshold, and holds at no other.
        levels = (self._scores(X)[:, 0] >= added.search.threshold).astype(int)
        return self.classes_[np.argsort(self._level_of_class)[levels]]


class FairRegressor(RegressorMixin, _FairEstimator):
    """One of the predictors as a scikit-learn regressor, for a numeric outcome.

    Parameters
    ----------
    spec : Spec, str or path
        A spec, its text, or its file.
    predictor : str
        `"aa"`, `"eo"`, or another of `Model.predictors`. `"parity"` and `"blind"` are added to the spec if need be.
    estimator : object or function, optional
        A model of your own for the outcome.
    seed : int
        For every random choice.
    assume_identified : bool
        Go on even if a backdoor path is open.

    Attributes
    ----------
    model_ : Model
        The whole fitted model, with its findings.

    Examples
    --------
    >>> import pandas as pd, causalgrammar as cg
    >>> X, y = pd.DataFrame({"sex": ["f", "m"] * 20}), [40, 50, 42, 52] * 10
    >>> spec = "node sex: binary\\nnode y: continuous\\nsensitive sex\\noutcome y\\nsex -> y"
    >>> fair = cg.FairRegressor(spec, "eo").fit(X, y)
    >>> fair.model_.spec.outcome
    'y'
    """

    def fit(self, X: Any, y: Any = None, sample_weight: Any = None) -> "FairRegressor":
        """Fit the whole model.

        Parameters
        ----------
        X : table
            With the spec's named columns.
        y : array-like, optional
            The outcome. Without it, X must hold the outcome's column.
        sample_weight : array-like, optional
            Whole numbers that sum to at most a million are counts of people. Any others are sampling weights.

        Returns
        -------
        self

        Examples
        --------
        >>> cg.FairRegressor(spec).fit(X, y).n_features_in_
        1
        """
        self._fit(X, y, sample_weight, numeric=True)
        return self

    def predict(self, X: Any) -> Array:
        """The predictor's score.

        Parameters
        ----------
        X : table
            With the columns that the predictor reads.

        Returns
        -------
        numpy.ndarray
            In the outcome's units.

        Examples
        --------
        >>> fair.predict(X[:2]).round().tolist()
        [46.0, 46.0]
        """
        return self._scores(X)[:, 0]
