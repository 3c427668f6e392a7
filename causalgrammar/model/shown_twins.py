"""Twins to show to people: every value is one that its type and its declared range allow.

Scores follow the `linear` family exactly, with its shifted indicators and fractional counts. Shown twins cannot.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ..data.columns import Array, Variable
from ..families.level_noise import level_noise
from ..families.linear import Additive
from ..numerics.equation import Branches, Equation, Noise
from .fitted import Fitted

# A linear equation can give a level a chance below 0, and the person who has that level needs some.
_LEAST_CHANCE = 1e-4


@dataclass(frozen=True)
class _FromChances(Noise):
    """Reads a linear equation's fitted indicators as the chances of the levels."""

    levels: Noise

    def abduct(self, values: Array, parameters: Array) -> Array:
        return self.levels.abduct(values, _logits(parameters))

    def apply(self, noise: Array, parameters: Array) -> Array | Branches:
        return self.levels.apply(noise, _logits(parameters))

    def draw(self, noise: Array, parameters: Array, uniform: Callable[[int], Array]) -> Array:
        return self.levels.draw(noise, _logits(parameters), uniform)


@dataclass(frozen=True)
class _Within(Noise):
    """Stops another noise's values at the ends of a declared range."""

    inner: Noise
    low: float
    high: float

    @property
    def is_invertible(self) -> bool:
        return self.inner.is_invertible

    def abduct(self, values: Array, parameters: Array) -> Array:
        return self.inner.abduct(values, parameters)

    def apply(self, noise: Array, parameters: Array) -> Array | Branches:
        moved = self.inner.apply(noise, parameters)
        if not isinstance(moved, Branches):
            return np.clip(moved, self.low, self.high)
        unbounded = moved.value
        return replace(moved, value=lambda *which: np.clip(unbounded(*which), self.low, self.high))


def _logits(chances: Array) -> Array:
    logits = np.log(np.maximum(chances, _LEAST_CHANCE))
    return np.diff(logits, axis=1) if logits.shape[1] == 2 else logits


def legal_equations(fitted: Fitted) -> tuple[dict[str, Equation], list[str]]:
    """The equations, and the nodes whose shown twins can differ from those that scores follow."""
    equations, changed = dict(fitted.equations), []
    for name in fitted.plan.corrected:
        equation, variable = fitted.equations[name], fitted.variables[name]
        noise = _bounded(_of_the_right_type(equation.noise, variable), variable)
        if noise is not equation.noise:
            equations[name] = replace(equation, noise=noise)
            if isinstance(equation.noise, Additive):
                changed.append(name)
    return equations, changed


def _of_the_right_type(noise: Noise, variable: Variable) -> Noise:
    if isinstance(noise, Additive) and noise.discrete and variable.width > 1:
        return _FromChances(level_noise(variable))
    if isinstance(noise, Additive) and variable.type == "count" and not noise.count:
        return replace(noise, count=True)
    return noise


def _bounded(noise: Noise, variable: Variable) -> Noise:
    if variable.low is None and variable.high is None:
        return noise
    low = -np.inf if variable.low is None else variable.low
    high = np.inf if variable.high is None else variable.high
    return _Within(noise, np.ceil(low), np.floor(high)) if variable.type == "count" else _Within(noise, low, high)
