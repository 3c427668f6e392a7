"""`logistic`: logistic regression, multinomial beyond two levels."""

from functools import partial

import numpy as np

from ...data.columns import Array
from ..numerics.design import Design, Regression, stated_design
from ..numerics.equation import Equation, Task
from ..numerics.likelihoods import binomial, multinomial
from ..numerics.matrix import Matrix
from ..numerics.newton import LEAST_PENALTY, minimise, ridge
from ..numerics.patterns import input_patterns
from .level_noise import level_noise, typical_logits

# On several times this many rows, a rough fit on this many saves most of the passes over all of them.
_WARM_UP_ROWS = 20_000
_LEAST_WARM_UP_STRIDE = 4
# Past this many levels most are rare, and a rare level's coefficients would be noise, so they get a real penalty.
MANY_LEVELS = 20
_MANY_LEVELS_PENALTY = 1.0
# The groups' own get less, so that twins still take on their new group's levels.
_MANY_LEVELS_GROUP_PENALTY = 0.1
# A curve that the spec did not ask for leans toward its straight line, by a prior standard deviation of one logit.
# Without that, a rare level would get a chance of 0 at any age where no row happens to have it.
_DEFAULT_CURVE_PENALTY = 1.0


def fit_logistic(task: Task) -> Equation:
    design = stated_design(task)
    reference = typical_logits(task.values, task.target.width, task.weights)
    coefficients = np.zeros((design.width, len(reference)))
    coefficients[0] = reference
    if task.target.width > 1:
        penalties = _penalties(task, design, len(reference))
        if (stride := len(task.values) // _WARM_UP_ROWS) >= _LEAST_WARM_UP_STRIDE:
            few = task.on_rows(slice(None, None, stride))
            coefficients = _fit(few, design, np.maximum(penalties, 1.0), coefficients, is_rough=True)
        coefficients = _fit(task, design, penalties, coefficients, is_rough=False)
    return Equation(Regression(design, coefficients), level_noise(task.target), reference)


def _penalties(task: Task, design: Design, parameters: int) -> Array:
    options = task.formula.options
    has_rare_levels = "penalty" not in options and task.target.width > MANY_LEVELS
    usual = _MANY_LEVELS_PENALTY if has_rare_levels else options.get("penalty", LEAST_PENALTY)
    penalties = ridge(design.width, parameters, usual)
    if has_rare_levels:
        # A level that no row has would otherwise sink without end.
        penalties[0] = LEAST_PENALTY
    for term, block in zip(design.terms, design.blocks, strict=True):
        if not term or any(factor.name not in task.sensitive for factor in term):
            continue
        if term[0].kind == "spline" and task.formula.place is None:
            penalties[block] = _DEFAULT_CURVE_PENALTY
        elif has_rare_levels:
            penalties[block] = _MANY_LEVELS_GROUP_PENALTY
    return penalties


def _fit(task: Task, design: Design, penalties: Array, start: Array, is_rough: bool) -> Array:
    """A tolerance is a gain in log likelihood. Being one standard error out in one coefficient costs 0.5."""
    weights, levels = task.row_weights, task.target.width
    if levels == 2:
        matrix = Matrix(design, task.columns, len(weights))
        likelihood = partial(binomial, weights[:, None], (weights * task.values)[:, None])
        return minimise(matrix, likelihood, penalties, start, 1.0 if is_rough else 1e-9)
    precision, tolerance = (np.float32, 1e-3 * levels) if levels > MANY_LEVELS else (np.float64, 1e-6)
    patterns = input_patterns(task)
    matrix = Matrix(design, patterns.columns, patterns.count, precision=precision)
    likelihood = partial(multinomial, patterns.position, task.values, weights)
    return minimise(matrix, likelihood, penalties, start, float(levels) if is_rough else tolerance, centred=True)
