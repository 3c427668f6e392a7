"""Penalised maximum likelihood, by Newton's method with conjugate gradients."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..data.columns import Array
from .matrix import Matrix

# Just enough ridge to stay finite on separable data.
LEAST_PENALTY = 1e-3
_MOST_STEPS = 200
_MOST_INNER_STEPS = 60
_MOST_PRECONDITIONER_CELLS = 5 * 10**7


@dataclass(frozen=True)
class Local:
    """The loss near some parameters. The arrays have a row for each row and a column for each parameter."""

    loss: float
    slope: Array
    curvature: Array
    bend: Callable[[Array], Array] | None = None  # the Hessian times a direction, where parameters interact


Likelihood = Callable[[Array], Local]


def ridge(width: int, parameters: int, penalty: float) -> Array:
    penalties = np.full((width, parameters), max(penalty, 1e-8))
    penalties[0] = 1e-8
    return penalties


def minimise(
    matrix: Matrix, likelihood: Likelihood, penalties: Array, start: Array, tolerance: float, centred: bool = False
) -> Array:
    """An infinite penalty holds a coefficient at zero. `centred` keeps each row of coefficients summing to zero."""
    free = np.isfinite(penalties)
    if len(used := np.flatnonzero(free.any(axis=1))) < matrix.width:
        coefficients = np.zeros_like(start)
        coefficients[used] = minimise(matrix.only(used), likelihood, penalties[used], start[used], tolerance, centred)
        return coefficients
    penalties, coefficients = np.where(free, penalties, 0.0), np.where(free, start, 0.0)
    parameters = matrix.times(coefficients)
    local = likelihood(parameters)
    solve, gain = None, np.inf
    for _ in range(_MOST_STEPS):
        gradient = (matrix.transposed_times(local.slope) + penalties * coefficients) * free
        # Close to the optimum the curvature hardly changes, and it is the costly part.
        if solve is None or gain > (1e-3 * matrix.rows if local.bend else 1e-2):
            solve = _preconditioner(matrix, local.curvature, penalties, free, centred)
        step = _direction(matrix, local, penalties, free, -gradient, solve)
        gain = -float((gradient * step).sum())
        if gain < tolerance:
            return coefficients + step
        change, before = matrix.times(step), local.loss + (penalties * coefficients**2).sum() / 2
        for size in 0.5 ** np.arange(40):
            trial = coefficients + size * step
            local = likelihood(parameters + size * change)
            if local.loss + (penalties * trial**2).sum() / 2 <= before - 1e-4 * size * gain + 1e-13 * abs(before):
                break
        else:
            return coefficients
        coefficients, parameters = trial, parameters + size * change
    return coefficients


def _preconditioner(
    matrix: Matrix, curvature: Array, penalties: Array, free: Array, centred: bool
) -> Callable[[Array], Array]:
    """Solves each parameter's own Newton system, as if the others stood still."""
    columns = [np.flatnonzero(mask) for mask in free.T]
    if len(columns) * matrix.width**2 > _MOST_PRECONDITIONER_CELLS:
        shared = _inverse(matrix.gram(curvature.mean(axis=1)), penalties.mean(axis=1))
        return lambda residual: (shared @ residual) * free
    inverses = [_inverse(matrix.gram(curvature[:, j], among), penalties[among, j]) for j, among in enumerate(columns)]

    def solve(residual: Array) -> Array:
        solution = np.zeros_like(residual)
        for j, among in enumerate(columns):
            solution[among, j] = inverses[j] @ residual[among, j]
        return solution - solution.mean(axis=1, keepdims=True) if centred else solution

    return solve


def _inverse(gram: Array, penalties: Array) -> Array:
    return np.linalg.inv(gram + np.diag(penalties + 1e-12 * np.diag(gram)))


def _direction(
    matrix: Matrix, local: Local, penalties: Array, free: Array, residual: Array, solve: Callable[[Array], Array]
) -> Array:
    direction = solve(residual)
    if local.bend is None:
        return direction
    step, size = np.zeros_like(residual), float((residual * direction).sum())
    enough = size * 1e-2
    for _ in range(_MOST_INNER_STEPS):
        if size <= enough or size <= 0:
            break
        bent = (matrix.transposed_times(local.bend(matrix.times(direction))) + penalties * direction) * free
        length = size / float((direction * bent).sum())
        step, residual = step + length * direction, residual - length * bent
        solved = solve(residual)
        size, earlier = float((residual * solved).sum()), size
        direction = solved + size / earlier * direction
    return step


def softmax(logits: Array) -> Array:
    weights = logits - logits.max(axis=-1, keepdims=True)
    np.exp(weights, out=weights)
    weights /= weights.sum(axis=-1, keepdims=True)
    return weights


def sigmoid(logits: Array) -> Array:
    return 1 / (1 + np.exp(-np.maximum(logits, -700)))


def log_loss(chances: Array, codes: Array) -> float:
    return -float(np.log(np.maximum(chances[np.arange(len(codes)), codes], 1e-300)).sum())
