"""An external model, the user's own, as the outcome's learner."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._text import listing
from ...data.columns import Array, Columns, Variable, row_count, take
from ...errors import ModelError
from ..families.linear import Additive
from ..numerics.equation import Equation, Learner
from .class_order import outcome_scores
from .frames import Feature, model_frame
from .user_model import CallError, UserModel


@dataclass(frozen=True)
class ExternalLearner(Learner):
    model: UserModel
    features: tuple[Feature, ...]
    outcome: Variable
    class_columns: list[int] | None  # where each level is among a classifier's probabilities

    thread_safe = False

    @property
    def estimator(self) -> Any:
        return self.model.estimator

    def equation(self) -> Equation:
        return Equation(self, Additive(), np.zeros(1))

    def locate(self, columns: Columns) -> Array:
        """An integer column cannot hold a fractional twin, so its score is interpolated between whole neighbours.

        With the fractions sorted, f1 >= f2 >= ... >= fk, the twin is the mean of k + 1 corners of its cell: the floor,
        with weight 1 - f1; then the floor with the first column raised, with weight f1 - f2; and so on.
        """
        rows, width = row_count(columns), self.outcome.width if self.outcome.width > 2 else 1
        if not rows:
            return np.empty((0, width))
        whole = [f.node for f in self.features if f.needs_whole_numbers and (columns[f.node] % 1 > 0).any()]
        if not whole:
            return self._scores(columns)
        values = np.column_stack([columns[name] for name in whole])
        corner, fractions = np.floor(values), np.nan_to_num(values % 1)
        order = np.argsort(-fractions, axis=1, kind="stable")
        weights = -np.diff(np.take_along_axis(fractions, order, axis=1), axis=1, prepend=1, append=0)
        total = np.zeros((rows, width))
        for step, weight in enumerate(weights.T):
            if step:
                corner[np.arange(rows), order[:, step - 1]] += 1
            if (used := weight > 0).any():
                at_corner = take(columns | dict(zip(whole, corner.T, strict=True)), used)
                total[used] += weight[used, None] * self._scores(at_corner)
        return total

    def _scores(self, columns: Columns) -> Array:
        try:
            answer = self.model.answer(model_frame(self.features, columns))
        except CallError as failure:
            raise ModelError(
                f"the estimator failed ({failure}) on rows or twins with the columns "
                f"{listing(feature.label for feature in self.features)}. A twin may have a value, or a combination of "
                "levels, that no training row had, and the estimator must score those too"
            ) from failure.__cause__
        return outcome_scores(answer, self.outcome, self.class_columns)
