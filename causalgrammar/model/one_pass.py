"""The short cut for additive equations: a group adds a constant to the outcome's parameters, and a twin another."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..data.columns import Array, Columns, row_count, take
from ..families.level_noise import LevelNoise
from ..families.linear import Additive
from ..numerics.design import Regression
from ..numerics.equation import Equation, Learner, each_setting
from .fitted import Fitted
from .twins import single_draws

_FEW_ROWS, _MOST_CELLS = 256, 2**23
# exp of this cannot overflow, alone or in a sum.
_LARGEST_LOGIT = 300


@dataclass(frozen=True)
class Mixture:
    """A weighted mean of scores, at parameters that differ from a row's own by constants."""

    outcome: Equation
    offsets: Array
    weights: Array

    def __call__(self, parameters: Array) -> Array:
        noise = self.outcome.noise
        if isinstance(noise, Additive):
            return noise.score(parameters + self.weights @ self.offsets)
        if isinstance(noise, LevelNoise) and parameters.shape[1] == 1 and self._odds_against is not None:
            return self._mean_sigmoid(parameters[:, 0], self._odds_against)[:, None]
        total = 0 * noise.score(parameters)
        for offset, weight in zip(self.offsets, self.weights, strict=True):
            total += weight * noise.score(parameters + offset)
        return total

    @cached_property
    def _odds_against(self) -> Array | None:
        return np.exp(-self.offsets[:, 0]) if np.abs(self.offsets).max() < _LARGEST_LOGIT else None

    def _mean_sigmoid(self, logits: Array, against: Array) -> Array:
        """sigmoid(x + c) is exp(x) / (exp(x) + exp(-c)), so no pair needs an exponential of its own."""
        odds = np.exp(np.clip(logits, -2 * _LARGEST_LOGIT, 2 * _LARGEST_LOGIT))
        # Both ways add the terms in one order, so the number of rows cannot change the last bit.
        if len(odds) <= min(_FEW_ROWS, _MOST_CELLS // len(against)):
            sums = np.cumsum(self.weights / (odds[:, None] + against), axis=1)[:, -1]
        else:
            sums, part = np.zeros(len(odds)), np.empty(len(odds))
            for weight, constant in zip(self.weights, against, strict=True):
                sums += np.divide(weight, np.add(odds, constant, out=part), out=part)
        return np.minimum(sums * odds, 1.0)


def _mixture(outcome: Equation, offsets: Array, weights: Array) -> Mixture:
    distinct, position = np.unique(offsets, axis=0, return_inverse=True)
    return Mixture(outcome, distinct, np.bincount(position.ravel(), weights))


def _is_additive(learner: Learner, names: tuple[str, ...]) -> bool:
    """Whether each of `names` enters in a straight line, and on its own."""
    return isinstance(learner, Regression) and not any(
        factor.name in names and (len(term) > 1 or factor.kind == "spline")
        for term in learner.design.terms
        for factor in term
    )


class OnePass:
    """Parameters are taken in the first group, and everything else is an offset from there."""

    def __init__(self, fitted: Fitted) -> None:
        self._fitted, self._outcome = fitted, fitted.outcomes["ml"]
        plan = fitted.plan
        self.has_eo = _is_additive(self._outcome.learner, plan.sensitive)
        learners = [self._outcome.learner, *(fitted.equations[name].learner for name in plan.mediators)]
        moving = (*plan.sensitive, *plan.mediators)
        self.has_twins = fitted.shifts_only and all(_is_additive(learner, moving) for learner in learners)

    def base(self, columns: Columns) -> Array:
        first_group = next(each_setting(self._fitted.groups.codes, row_count(columns)))
        return self._outcome.learner.locate(columns | first_group)

    def without_own_shift(self, base: Array, columns: Columns) -> Array:
        return base - self._shift(columns)

    @cached_property
    def eo(self) -> Mixture:
        return _mixture(self._outcome, self._direct, self._fitted.groups.shares)

    @cached_property
    def aa(self) -> Mixture:
        twin = _mixture(self._outcome, self._shift(self._fitted.groups.codes), self._fitted.groups.shares)
        pairs = (twin.offsets[:, None] + self.eo.offsets).reshape(-1, twin.offsets.shape[1])
        return Mixture(self._outcome, pairs, np.outer(twin.weights, self.eo.weights).ravel())

    @cached_property
    def pcf(self) -> Mixture:
        groups = self._fitted.groups
        return _mixture(self._outcome, self._direct + self._shift(groups.codes), groups.shares)

    @cached_property
    def _direct(self) -> Array:
        probe = self._typical_rows(len(self._fitted.groups))
        return self._outcome.learner.locate(probe | self._fitted.groups.codes) - self.base(probe)

    def _shift(self, columns: Columns) -> Array:
        return np.asarray(sum(shifts.take(columns[name], axis=0) for name, shifts in self._level_shifts.items()))

    @cached_property
    def _level_shifts(self) -> dict[str, Array]:
        """What moving each attribute from its first level adds through the twin. One row's twins tell."""
        fitted, shifts = self._fitted, {}
        for name in fitted.plan.sensitive:
            levels = np.arange(fitted.variables[name].width)
            probe = self._typical_rows(len(levels))
            groups = {attribute: probe[attribute] for attribute in fitted.plan.sensitive} | {name: levels}
            twins = single_draws(fitted.plan.scoring_route, fitted.equations, probe, groups, levels.astype(np.uint64))
            shifts[name] = self.base(probe | twins) - self.base(probe)
        return shifts

    def _typical_rows(self, rows: int) -> Columns:
        """Rows at the centre of the data, where differences lose the fewest digits."""
        probe = self._fitted.blank_rows(1)
        for equation in (self._outcome, *(self._fitted.equations[name] for name in self._fitted.plan.mediators)):
            for term in equation.learner.design.terms if isinstance(equation.learner, Regression) else ():
                for factor in (f for f in term if f.kind == "number" and self._fitted.variables[f.name].numeric):
                    probe[factor.name][0] = factor.centre
        return take(probe, np.zeros(rows, int))
