"""`linear`: least squares, and a twin that keeps the residual."""

from dataclasses import dataclass

import numpy as np

from ...data.columns import Array, indicators
from ..numerics.design import Regression, stated_design
from ..numerics.equation import Branches, Equation, Noise, Task, rounded
from ..numerics.matrix import Matrix, least_squares
from .bounds import Bounded, declared_range


@dataclass(frozen=True)
class Additive(Noise):
    discrete: bool = False  # the value is a matrix of indicator columns
    count: bool = False  # the value is made whole, and not negative

    @property
    def is_invertible(self) -> bool:
        return not self.count

    @property
    def has_linear_score(self) -> bool:
        return True

    def abduct(self, values: Array, parameters: Array) -> Array:
        return (indicators(values, parameters.shape[1]) if self.discrete else values[:, None]) - parameters

    def apply(self, noise: Array, parameters: Array) -> Array | Branches:
        values = parameters + noise
        if self.discrete:
            return values
        return rounded(np.maximum(values[:, 0], 0)) if self.count else values[:, 0]

    def score(self, parameters: Array) -> Array:
        return parameters[..., 1:] if parameters.shape[-1] == 2 else parameters


def fit_linear(task: Task) -> Equation:
    design, discrete = stated_design(task), not task.target.numeric
    targets = indicators(task.values, task.target.width) if discrete else task.values[:, None]
    matrix = Matrix(design, task.columns, len(targets))
    coefficients = least_squares(matrix, targets, task.formula.options.get("penalty", 0.0), task.weights)
    reference = np.average(targets, axis=0, weights=task.weights)
    return Equation(Regression(design, coefficients), _noise(task), reference)


def _noise(task: Task) -> Noise:
    """The paper's shift knows no bounds. Only a declared range makes twins keep to it, and counts stay whole."""
    target = task.target
    if target.low is None and target.high is None:
        return Additive(discrete=not target.numeric)
    return Bounded(Additive(count=target.type == "count"), *declared_range(target))
