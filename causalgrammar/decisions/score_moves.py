"""Turns a bonus, which says who is selected, into a move of each row's score."""

from dataclasses import dataclass

import numpy as np

from ..data.columns import Array
from ..model.training import Training
from ..numerics.likelihoods import sigmoid
from .selection_goal import Goal

# Only decisions must be even, so a score moves no further than it must: to within this factor of its new distance
# from the threshold. A larger one ranks better, and holds the ratio over a narrower range of thresholds.
_LEEWAY = 2.0
_AT_THE_THRESHOLD = 1e-6


@dataclass(frozen=True)
class Margins:
    """Where the accurate model's rows stand. Above 0 is the selected side."""

    distances: Array  # of the trees' total from the threshold's
    gains: Array  # what selecting the row is worth: the score less the threshold, with the same slope at 0
    unit: float  # of both, in the trees' totals

    @staticmethod
    def of(totals: Array, training: Training, goal: Goal) -> "Margins":
        sign, threshold = 1.0 if goal.selects_high else -1.0, goal.threshold
        if training.variables[training.plan.outcome].numeric:
            # A logit's spread is about 2, so this unit gives numbers a like spread.
            unit = sign * float(np.nanstd(training.columns[training.plan.outcome])) / 2
            return Margins((totals - threshold) / unit, (totals - threshold) / unit, unit)
        distances = sign * (totals - np.log(threshold / (1 - threshold)))
        return Margins(distances, sign * (sigmoid(totals) - threshold) / (threshold * (1 - threshold)), sign)

    def moves(self, bonuses: Array) -> Array:
        """What to add to each total, so that it passes the threshold just where gain + bonus > 0."""
        apart = np.abs(self.gains) > _AT_THE_THRESHOLD
        stretch = np.divide(self.distances, self.gains, out=np.ones(len(bonuses)), where=apart)
        shifted = self.distances + stretch * bonuses
        near, far = shifted / _LEEWAY, shifted * _LEEWAY
        return self.unit * (np.clip(self.distances, np.minimum(near, far), np.maximum(near, far)) - self.distances)
