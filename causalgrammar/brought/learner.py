"""A model that the user brings, as the outcome's learner."""

from __future__ import annotations

import sys
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from .._text import listing, quote, shorten
from ..data.columns import Array, Columns, Variable, row_count, take
from ..data.spelling import Lookup, as_text
from ..errors import ModelError
from ..families.linear import Additive
from ..numerics.equation import Equation, Learner
from .frames import Feature

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class Brought(Learner):
    estimator: Any
    features: tuple[Feature, ...]
    outcome: Variable
    class_columns: list[int] | None  # where each level is among a classifier's probabilities

    thread_safe = False

    def equation(self) -> Equation:
        return Equation(self, Additive(), np.zeros(1))

    def frame(self, columns: Columns) -> pd.DataFrame:
        import pandas as pd

        return pd.DataFrame({feature.label: feature.column(columns[feature.node]) for feature in self.features})

    def locate(self, columns: Columns) -> Array:
        """An integer column cannot hold a fractional twin, so its score is interpolated between whole neighbours."""
        rows = row_count(columns)
        whole = [f.node for f in self.features if f.is_integer and (columns[f.node] % 1 > 0).any()]
        if not whole:
            return self._scores(columns) if rows else np.empty((0, self._width))
        values = np.column_stack([columns[name] for name in whole])
        corner, fractions = np.floor(values), np.nan_to_num(values % 1)
        order = np.argsort(-fractions, axis=1, kind="stable")
        weights = -np.diff(np.take_along_axis(fractions, order, axis=1), axis=1, prepend=1, append=0)
        total = np.zeros((rows, self._width))
        for step, weight in enumerate(weights.T):
            if step:
                corner[np.arange(rows), order[:, step - 1]] += 1
            if (used := weight > 0).any():
                at_corner = take(columns | dict(zip(whole, corner.T, strict=True)), used)
                total[used] += weight[used, None] * self._scores(at_corner)
        return total

    @property
    def _width(self) -> int:
        return self.outcome.width if self.outcome.width > 2 else 1

    def _scores(self, columns: Columns) -> Array:
        frame = self.frame(columns)
        try:
            result = _call(self.estimator, frame)
        except Exception as failure:
            cause = f"{type(failure).__name__}: {shorten(str(failure), 300)}"
            raise ModelError(
                f"the estimator failed ({cause}). It is given only the columns that the spec gives the outcome: "
                f"{listing(feature.label for feature in self.features)}. If it reads another, add that edge"
            ) from failure
        scores = self._as_array(result, row_count(columns))
        if not np.isfinite(scores).all():
            raise ModelError("the estimator gave a score that is missing or infinite")
        if not self.outcome.numeric and (scores.min() < -1e-6 or scores.max() > 1 + 1e-6):
            raise ModelError(
                f"{quote(self.outcome.name)} is discrete, so scores must be probabilities, "
                "and the estimator's run from "
                f"{scores.min():g} to {scores.max():g}"
            )
        return scores

    def _as_array(self, result: Any, rows: int) -> Array:
        import pandas as pd

        if isinstance(result, pd.Series | pd.DataFrame) and result.index.sort_values().equals(pd.RangeIndex(rows)):
            result = result.sort_index()
        class_columns = self.class_columns
        if class_columns is None and isinstance(result, pd.DataFrame) and not isinstance(result.columns, pd.RangeIndex):
            class_columns = level_positions(self.outcome, list(result.columns))
        try:
            scores = np.asarray(result, float)
        except (TypeError, ValueError):
            raise ModelError("the estimator must give numbers, such as probabilities, and not labels") from None
        scores = scores[:, None] if scores.ndim == 1 else scores
        if class_columns and scores.shape[1:] == (len(class_columns),):
            scores = scores[:, class_columns]
        if scores.shape == (rows, 2) and self.outcome.width == 2:
            scores = scores[:, 1:]
        if scores.shape != (rows, self._width):
            raise ModelError(
                f"the estimator gave scores of shape {np.shape(result)}, where {(rows, self._width)} is needed"
            )
        return scores


def level_positions(outcome: Variable, labels: list[Any]) -> list[int] | None:
    """Where each of the outcome's levels is among `labels`, if they are exactly its levels."""
    lookup = Lookup((as_text(label), position) for position, label in enumerate(labels))
    for names in (outcome.spellings, outcome.levels):
        found = [position for position in map(lookup.find, names) if position is not None]
        if len(names) == len(labels) == len(set(found)):
            return found
    return None


def is_booster(estimator: Any, library: str) -> bool:
    return library in sys.modules and isinstance(estimator, sys.modules[library].Booster)


def _call(estimator: Any, frame: pd.DataFrame) -> Any:
    if is_booster(estimator, "xgboost"):
        return estimator.predict(sys.modules["xgboost"].DMatrix(frame, enable_categorical=True))
    if hasattr(estimator, "predict_proba"):
        return estimator.predict_proba(frame)
    return estimator.predict(frame) if hasattr(estimator, "predict") else estimator(frame)
