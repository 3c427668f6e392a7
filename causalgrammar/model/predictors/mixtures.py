"""A weighted mean of scores, at parameters that differ from a row's own by constants:

mixture(t) = sum over k of weights[k] score(t + offsets[k])
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...data.columns import Array
from ..families.level_noise import LevelNoise
from ..numerics.equation import Noise
from .logistic_table import LogisticTable

# Up to this many terms, their plain sum is as quick as a table.
_FEW_TERMS = 64
# Up to this many rows, a loop over the terms costs more than the arithmetic.
_FEW_ROWS = 256
# exp of twice this cannot overflow, alone or in a sum.
_LARGEST_LOGIT = 300


@dataclass(frozen=True)
class Mixture:
    noise: Noise
    offsets: Array  # a row for each term, and a column for each parameter
    weights: Array
    # If the terms are all pairs of two mixtures' terms: those two, through which the sum is quicker.
    factors: "tuple[Mixture, Mixture] | None" = None

    @staticmethod
    def of(noise: Noise, offsets: Array, weights: Array) -> "Mixture":
        """Terms with the same offset become one."""
        distinct, position = np.unique(offsets, axis=0, return_inverse=True)
        return Mixture(noise, distinct, np.bincount(position.ravel(), weights))

    def around(self, inner: "Mixture") -> "Mixture":
        """The mean of `inner` at each of these offsets."""
        pairs = (self.offsets[:, None] + inner.offsets).reshape(-1, self.offsets.shape[1])
        return Mixture(self.noise, pairs, np.outer(self.weights, inner.weights).ravel(), (self, inner))

    @property
    def is_quick(self) -> bool:
        """Whether a row's cost is bounded, however many groups there are."""
        return self.noise.has_linear_score or self._is_logistic or len(self.weights) <= _FEW_TERMS

    def __call__(self, parameters: Array) -> Array:
        if self.noise.has_linear_score:
            return self.noise.score(parameters + self._mean_offset)
        if self._is_logistic:
            mean = self._mean_sigmoid if len(self.weights) <= _FEW_TERMS else self._table
            return mean(parameters[:, 0])[:, None]
        total = 0 * self.noise.score(parameters)
        for offset, weight in zip(self.offsets, self.weights, strict=True):
            total += weight * self.noise.score(parameters + offset)
        return total

    @cached_property
    def _mean_offset(self) -> Array:
        return (self.weights[:, None] * self.offsets).sum(axis=0)

    @cached_property
    def _is_logistic(self) -> bool:
        has_two_levels = isinstance(self.noise, LevelNoise) and self.offsets.shape[1] == 1
        return has_two_levels and bool(np.abs(self.offsets).max() < _LARGEST_LOGIT)

    @cached_property
    def _table(self) -> LogisticTable:
        exact = self._mean_sigmoid if self.factors is None else self._mean_of_inner
        return LogisticTable(exact, self.offsets.min(), self.offsets.max())

    def _mean_of_inner(self, logits: Array) -> Array:
        assert self.factors is not None
        outer, inner = self.factors
        terms = zip(outer.offsets, outer.weights, strict=True)
        return np.asarray(sum(weight * inner(logits[:, None] + offset)[:, 0] for offset, weight in terms))

    def _mean_sigmoid(self, logits: Array) -> Array:
        """sigmoid(x + c) is exp(x) / (exp(x) + exp(-c)), so no pair needs an exponential of its own."""
        odds = np.exp(np.clip(logits, -2 * _LARGEST_LOGIT, 2 * _LARGEST_LOGIT))
        odds_against = np.exp(-self.offsets[:, 0])
        # Both ways add the terms in one order, so the number of rows cannot change the last bit.
        if len(odds) <= _FEW_ROWS:
            sums = np.cumsum(self.weights / (odds[:, None] + odds_against), axis=1)[:, -1]
        else:
            sums, part = np.zeros(len(odds)), np.empty(len(odds))
            for weight, constant in zip(self.weights, odds_against, strict=True):
                sums += np.divide(weight, np.add(odds, constant, out=part), out=part)
        return np.minimum(sums * odds, 1.0)
