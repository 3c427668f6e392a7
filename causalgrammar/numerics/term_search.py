"""Lets the data choose each term's penalty, so a term that it does not support drops out.

The update is MacKay's evidence approximation (1992), with a margin against terms that look useful by chance.
"""

import numpy as np

from ..data.columns import Array
from .design import Factor, flexible_design, stated_design, width_of
from .equation import Task
from .matrix import Matrix

_ROUNDS = 20
_NEGLIGIBLE = 0.02  # effective degrees of freedom
WEAK_PENALTY = 1.0


class TermSearch:
    """Candidate terms, by their positions in the design."""

    def __init__(self, task: Task) -> None:
        self.design = design = flexible_design(task)
        # On this rotation, a plain ridge penalises a spline's bends and not its height.
        rotation = np.zeros((design.width, design.width))
        for term, block in zip(design.terms, design.blocks, strict=True):
            smoother: Array = np.ones((1, 1))
            for factor in term:
                smoother = np.kron(smoother, _smoother(factor))
            rotation[block, block] = smoother
        self.matrix = Matrix(design, task.columns, len(task.values), rotation)
        self._least_penalty = task.formula.options.get("penalty", 1e-4)
        mains = 1 + len(task.inputs) + sum(variable.numeric and variable.missing for variable in task.inputs)
        asked = range(mains, len(stated_design(task).terms))
        self.every = list(range(len(design.terms)))
        self.plain = [*range(mains), *asked]
        self._sure = [*(1 + i for i, variable in enumerate(task.inputs) if variable.name in task.sensitive), *asked]

    def columns(self, terms: list[int]) -> Array:
        return np.concatenate([np.arange(self.design.width)[self.design.blocks[term]] for term in terms])

    def choose(self, weights: Array, working: Array, terms: list[int], is_location: bool) -> tuple[Array, Array]:
        """Penalties and coefficients for the weighted regression of working / weights on `terms`.

        A dropped term gets an infinite penalty. A location never drops the groups, or a term that the spec asks for.
        """
        among = self.columns(terms)
        gram, pull = self.matrix.gram(weights, among), self.matrix.transposed_times(working[:, None])[among, 0]
        widths = np.array([width_of(self.design.terms[term]) for term in terms])
        owner = np.repeat(np.arange(len(terms)), widths)
        learnt = ~np.isin(terms, [0, *self._sure] if is_location else [0])
        margin = 1 + 3 / np.sqrt(widths)
        strength = np.where(np.equal(terms, 0), 1e-6, max(WEAK_PENALTY, self._least_penalty))
        jitter = 1e-12 * np.diag(gram)
        for remaining in reversed(range(_ROUNDS)):
            alive = np.flatnonzero(np.isfinite(strength[owner]))
            ridge = strength[owner[alive]]
            covariance = np.linalg.inv(gram[np.ix_(alive, alive)] + np.diag(ridge + jitter[alive]))
            solution = covariance @ pull[alive]
            if remaining:
                freedom = np.bincount(owner[alive], 1 - ridge * np.diag(covariance), len(terms))
                size = np.bincount(owner[alive], solution**2, len(terms))
                updated = np.where(freedom > _NEGLIGIBLE, margin * freedom / np.maximum(size, 1e-30), np.inf)
                strength = np.where(learnt, np.maximum(updated, self._least_penalty), strength)
        penalties, coefficients = np.full(self.design.width, np.inf), np.zeros(self.design.width)
        penalties[among], coefficients[among[alive]] = strength[owner], solution
        return penalties, coefficients


def _smoother(factor: Factor) -> Array:
    if factor.kind != "spline":
        return np.eye(factor.width)
    bends = np.diff(np.eye(factor.width), 2, axis=0)
    roughness, shapes = np.linalg.eigh(bends.T @ bends)
    return shapes / np.sqrt(1 + 20 * roughness)
