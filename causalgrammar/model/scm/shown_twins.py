"""Twins to show to people: every value is one that its type allows.

Scores follow the `linear` family exactly, with its shifted indicators and fractional counts. Shown twins cannot.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ...data.columns import Array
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


def _logits(chances: Array) -> Array:
    logits = np.log(np.maximum(chances, _LEAST_CHANCE))
    return np.diff(logits, axis=1) if logits.shape[1] == 2 else logits


def legal_equations(fitted: Fitted) -> tuple[dict[str, Equation], list[str]]:
    """The equations, and the nodes whose equations had to change."""
    changed = {}
    for name in fitted.plan.corrected:
        equation, variable = fitted.equations[name], fitted.variables[name]
        if equation.noise == Additive(discrete=True) and variable.width > 1:
            changed[name] = replace(equation, noise=_FromChances(level_noise(variable)))
        elif equation.noise == Additive() and variable.type == "count":
            changed[name] = replace(equation, noise=Additive(count=True))
    return fitted.equations | changed, list(changed)
