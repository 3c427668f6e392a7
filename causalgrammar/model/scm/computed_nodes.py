"""The equation of a `let` node: arithmetic on its inputs, and no noise."""

from dataclasses import dataclass

import numpy as np

from ...data.columns import Array, Columns, row_count
from ...data.preparation.arithmetic import computed
from ...spec.language.expressions import Expression
from ..numerics.equation import Equation, Learner, Noise


@dataclass(frozen=True)
class Arithmetic(Learner):
    expression: Expression

    def locate(self, columns: Columns) -> Array:
        return computed(self.expression, columns, row_count(columns))[:, None]


@dataclass(frozen=True)
class NoNoise(Noise):
    @property
    def is_invertible(self) -> bool:
        return True

    def abduct(self, values: Array, parameters: Array) -> Array:
        return np.zeros((len(values), 0))

    def apply(self, noise: Array, parameters: Array) -> Array:
        return parameters[:, 0]


def computed_equation(expression: Expression) -> Equation:
    return Equation(Arithmetic(expression), NoNoise(), np.zeros(1))
