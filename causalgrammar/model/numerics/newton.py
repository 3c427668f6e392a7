"""Penalised maximum likelihood, by Newton's method with conjugate gradients.

It minimises loss(XB) + sum(penalties * B^2) / 2 over the coefficients B: a row for each column of X, and a column for
each parameter.
"""

from collections.abc import Callable

import numpy as np

from ..._notices import checkpoint
from ...data.columns import Array
from .likelihoods import Likelihood, Local
from .matrix import Matrix

# Just enough ridge to stay finite on separable data.
LEAST_PENALTY = 1e-3
# What stands in for no penalty at all, so that collinear columns still have a solution.
NO_PENALTY = 1e-8
_MOST_STEPS = 200
_MOST_INNER_STEPS = 60
_MOST_HALVINGS = 40
# A step is taken if it gains this share of what the gradient promised (Armijo's rule).
_ENOUGH_GAIN = 1e-4
# Conjugate gradients stop once the squared residual has fallen to this share.
_INNER_TOLERANCE = 1e-2
# The preconditioner is the costly part. It is kept for as long as conjugate gradients need no more steps than this,
_PATIENCE = 5
# and with a single parameter, where it is the Hessian itself, once a step gains less than this.
_CLOSE_GAIN = 1e-2
# The most arithmetic to spend on inverting a matrix for each parameter: their number times the cube of their width.
_MOST_INVERSION_WORK = 2e9

Solver = Callable[[Array], Array]


def ridge(width: int, parameters: int, penalty: float) -> Array:
    """The same penalty on all but the intercept."""
    penalties = np.full((width, parameters), max(penalty, NO_PENALTY))
    penalties[0] = NO_PENALTY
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
    solve = None
    for _ in range(_MOST_STEPS):
        checkpoint()
        gradient = (matrix.transposed_times(local.slope) + penalties * coefficients) * free
        solve = solve or _preconditioner(matrix, local.curvature, penalties, free, centred)
        step, inner_steps = _direction(matrix, local, penalties, free, -gradient, solve)
        gain = -float((gradient * step).sum())
        if gain < tolerance:
            return coefficients + step
        if inner_steps > _PATIENCE or (local.bend is None and gain > _CLOSE_GAIN):
            solve = None
        change = matrix.times(step)
        before = local.loss + (penalties * coefficients**2).sum() / 2
        rounding = 1e-13 * abs(before)
        for halvings in range(_MOST_HALVINGS):
            size = 0.5**halvings
            trial, moved = coefficients + size * step, parameters + size * change
            local = likelihood(moved)
            if local.loss + (penalties * trial**2).sum() / 2 <= before - _ENOUGH_GAIN * size * gain + rounding:
                break
        else:
            return coefficients
        coefficients, parameters = trial, moved
    return coefficients


def jitter(precision: type) -> float:
    """The share of its diagonal that keeps a matrix of sums positive definite in spite of their rounding."""
    return 1e-12 if precision is np.float64 else 1e-5


def _preconditioner(matrix: Matrix, curvature: Array, penalties: Array, free: Array, centred: bool) -> Solver:
    """Solves each parameter's own Newton system, as if the others stood still."""
    parameters = free.shape[1]
    if parameters > 1 and (free.sum(axis=0, dtype=float) ** 3).sum() > _MOST_INVERSION_WORK:
        solve = _shared_solver(matrix, curvature, penalties, free)
    else:
        solve = _own_solvers(matrix, curvature, penalties, free)

    def solve_centred(residual: Array) -> Array:
        solution = solve(residual - residual.mean(axis=1, keepdims=True))
        return solution - solution.mean(axis=1, keepdims=True)

    return solve_centred if centred else solve


def _own_solvers(matrix: Matrix, curvature: Array, penalties: Array, free: Array) -> Solver:
    """An inverse for each parameter. Parameters with the same free columns are handled together."""
    masks, mask_of = np.unique(free, axis=1, return_inverse=True)
    batches = []
    for index, mask in enumerate(masks.T):
        among, chosen = np.flatnonzero(mask), np.flatnonzero(mask_of.ravel() == index)
        grams = matrix.grams(curvature if len(masks.T) == 1 else curvature[:, chosen], among)
        cells, diagonal = np.ix_(among, chosen), np.arange(len(among))
        grams[:, diagonal, diagonal] *= 1 + jitter(matrix.precision)
        grams[:, diagonal, diagonal] += penalties[cells].T
        batches.append((cells, np.linalg.inv(grams)))

    def solve(residual: Array) -> Array:
        solution = np.zeros_like(residual)
        for cells, inverses in batches:
            solution[cells] = (inverses @ residual[cells].T[:, :, None])[:, :, 0].T
        return solution

    return solve


def _shared_solver(matrix: Matrix, curvature: Array, penalties: Array, free: Array) -> Solver:
    """Gives each parameter's Hessian its own diagonal, and the correlations of the mean one."""
    gram = matrix.gram(curvature.mean(axis=1)) + np.diag(penalties.mean(axis=1) + NO_PENALTY)
    size = np.sqrt(np.diag(gram))
    # Each parameter's correlations are not quite the shared ones, so their weakest directions cannot be trusted.
    distrust = 0.1
    shared = np.linalg.inv(gram / np.outer(size, size) + distrust * np.eye(len(gram)))
    scales = free / np.sqrt(matrix.diagonals(curvature) + penalties + NO_PENALTY)
    return lambda residual: scales * (shared @ (scales * residual))


def _direction(
    matrix: Matrix, local: Local, penalties: Array, free: Array, residual: Array, solve: Solver
) -> tuple[Array, int]:
    """Newton's step, and the number of conjugate gradients that it took."""
    direction = solve(residual)
    if local.bend is None:
        return direction, 0
    step, size = np.zeros_like(residual), float((residual * direction).sum())
    enough, taken = max(size * _INNER_TOLERANCE, 0.0), 0
    while size > enough and taken < _MOST_INNER_STEPS:
        bent = (matrix.transposed_times(local.bend(matrix.times(direction))) + penalties * direction) * free
        checkpoint()
        if (curvature := float((direction * bent).sum())) <= 0:  # rounding error is all that is left
            break
        length = size / curvature
        step, residual = step + length * direction, residual - length * bent
        solved = solve(residual)
        size, earlier = float((residual * solved).sum()), size
        direction = solved + size / earlier * direction
        taken += 1
    return step, taken
