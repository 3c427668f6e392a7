"""`logistic`: logistic regression, multinomial beyond two levels."""

from functools import partial

import numpy as np

from ..data.columns import Array, take
from ..numerics.design import Regression, stated_design
from ..numerics.equation import Equation, Task
from ..numerics.matrix import Matrix
from ..numerics.newton import LEAST_PENALTY, Local, log_loss, minimise, ridge, softmax
from .level_noise import level_noise, typical_logits

_WARM_UP_ROWS = 20_000


def fit_logistic(task: Task) -> Equation:
    design, width = stated_design(task), task.target.width
    reference = typical_logits(task.values, width)
    coefficients = np.zeros((design.width, len(reference)))
    coefficients[0] = reference
    penalties = ridge(design.width, len(reference), task.formula.options.get("penalty", LEAST_PENALTY))
    stride = len(task.values) // _WARM_UP_ROWS
    # A rough fit on a few rows saves most of the passes over all of them.
    stages = [(stride, np.maximum(penalties, 1.0), 1.0)] if stride >= 4 else []
    for step, stage_penalties, tolerance in (
        [*stages, (1, penalties, 1e-9 if width == 2 else 1e-6)] if width > 1 else ()
    ):
        codes = task.values[::step]
        matrix = Matrix(design, take(task.columns, slice(None, None, step)), len(codes))
        likelihood = partial(_binary, (2.0 * codes - 1)[:, None]) if width == 2 else partial(_multinomial, codes)
        coefficients = minimise(matrix, likelihood, stage_penalties, coefficients, tolerance, centred=width > 2)
    return Equation(Regression(design, coefficients), level_noise(task.target), reference)


def _binary(signs: Array, logits: Array) -> Local:
    odds = np.exp(np.minimum(-signs * logits, 700))
    right = 1 / (1 + odds)
    wrong = odds * right
    return Local(-float(np.log(right).sum()), -signs * wrong, right * wrong)


def _multinomial(codes: Array, logits: Array) -> Local:
    chances = softmax(logits)
    slope = chances.copy()
    slope[np.arange(len(codes)), codes] -= 1

    def bend(direction: Array) -> Array:
        return chances * (direction - np.einsum("ik,ik->i", chances, direction)[:, None])

    return Local(log_loss(chances, codes), slope, chances * (1 - chances), bend)
