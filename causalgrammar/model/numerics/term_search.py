"""Lets the data choose each term's penalty, so a term that it does not support drops out.

Term t has w[t] coefficients b[t], with the prior Normal(0, 1 / penalty[t]). Given the penalties, a regression with the
weights W and the responses z has

    covariance = inverse(X'WX + diag(penalty))
    b          = covariance X'Wz
    freedom[t] = sum over t's columns j of (1 - penalty[t] * covariance[j, j])

and the penalties under which the data is likeliest are a fixed point of (MacKay, 1992)

    penalty[t] = margin[t] * freedom[t] / sum(b[t]^2)

MacKay's margin is 1, which keeps a useless term about one time in three. A useless term's chi-square over w[t] has
mean 1 and standard deviation sqrt(2 / w[t]), so we ask for margin[t] = 1 + 3 / sqrt(w[t]): about two standard
deviations more, which keeps it about one time in twenty.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._notices import checkpoint
from ...data.columns import Array
from .candidates import candidate_terms
from .design import Design, Regression
from .equation import Task
from .factors import Factor
from .matrix import Matrix
from .newton import NO_PENALTY, jitter
from .patterns import input_patterns
from .products import width_of

# Where each search starts: a prior standard deviation of 1, on inputs and responses that are standardised.
WEAK_PENALTY = 1.0
# Unless the spec gives a floor. It stands for a prior standard deviation of 100.
_LEAST_PENALTY = 1e-4
_MARGIN = 3
# A term with less freedom than this, whose penalty is still rising, is dropped: the penalty is on its way to infinity.
_NEGLIGIBLE_FREEDOM = 0.1
# The search ends when no term's freedom has moved by more than this, or after the most rounds.
_SETTLED_FREEDOM = 0.01
_MOST_ROUNDS = 20
# In a spline's penalty, the squared second differences of its coefficients count this many times their squares.
_BEND_PENALTY = 20


@dataclass(frozen=True)
class Choice:
    penalties: Array  # for each column of the design; infinite where a term is dropped
    coefficients: Array
    freedom: float  # the effective number of coefficients


class TermSearch:
    """Terms are known by their positions in the design. The matrix has a row for each pattern of inputs."""

    def __init__(self, task: Task, precision: type = np.float64, sure_penalty: float = WEAK_PENALTY) -> None:
        self.terms = candidate_terms(task)
        self.patterns = input_patterns(task)
        design = self.terms.design
        self.matrix = Matrix(design, self.patterns.columns, self.patterns.count, _smoothing(design), precision)
        self._least_penalty = task.formula.options.get("penalty", _LEAST_PENALTY)
        self._sure_penalty = max(sure_penalty, self._least_penalty)

    def columns(self, terms: list[int]) -> Array:
        blocks = self.terms.design.blocks
        return np.concatenate([np.arange(blocks[term].start, blocks[term].stop) for term in terms])

    def gram(self, weights: Array, terms: list[int]) -> Array:
        return self.matrix.gram(weights, self.columns(terms))

    def regression(self, coefficients: Array) -> Regression:
        return Regression(self.terms.design, self.matrix.unrotated(coefficients)).without_idle_terms()

    def choose(self, gram: Array, weighted_responses: Array, terms: list[int], is_location: bool) -> Choice:
        """`gram` is X'WX for `terms`, and `weighted_responses` is Wz.

        A location keeps its sure terms, and its main effects need no margin: what they lose, the groups would gain.
        """
        among = self.columns(terms)
        pull = self.matrix.transposed_times(weighted_responses[:, None])[among, 0]
        widths = np.array([width_of(self.terms.design.terms[term]) for term in terms])
        owner = np.repeat(np.arange(len(terms)), widths)
        margin = 1 + _MARGIN / np.sqrt(widths)
        penalty = np.full(len(terms), max(WEAK_PENALTY, self._least_penalty))
        is_fixed = np.equal(terms, 0)
        penalty[is_fixed] = NO_PENALTY
        if is_location:
            margin[np.isin(terms, self.terms.plain)] = 1
            is_sure = np.isin(terms, self.terms.sure)
            penalty[is_sure] = self._sure_penalty
            is_fixed |= is_sure
        guard = jitter(self.matrix.precision) * np.diag(gram)
        freedom: Array = np.full(len(terms), np.inf)
        for round_number in range(1, _MOST_ROUNDS + 1):
            checkpoint()
            alive = np.flatnonzero(np.isfinite(penalty[owner]))
            ridge = penalty[owner[alive]] + guard[alive]
            solution, variances = _posterior(
                gram.take(alive, axis=0).take(alive, axis=1), ridge, pull[alive], owner[alive]
            )
            earlier, freedom = freedom, np.bincount(owner[alive], 1 - ridge * variances, len(terms))
            if round_number == _MOST_ROUNDS or np.abs(freedom - earlier).max() < _SETTLED_FREEDOM:
                break
            squares = np.bincount(owner[alive], solution**2, len(terms))
            updated = np.divide(margin * freedom, squares, out=np.full(len(terms), np.inf), where=squares > 1e-30)
            updated[(freedom < _NEGLIGIBLE_FREEDOM) & ((updated > penalty) | (freedom <= 0))] = np.inf
            penalty = np.where(is_fixed, penalty, np.maximum(updated, self._least_penalty))
        penalties, coefficients = np.full(self.matrix.width, np.inf), np.zeros(self.matrix.width)
        penalties[among], coefficients[among[alive]] = penalty[owner], solution
        return Choice(penalties, coefficients, float(freedom.sum()))


def _posterior(gram: Array, ridge: Array, pull: Array, owner: Array) -> tuple[Array, Array]:
    """b, and the diagonal of the covariance.

    No row has two levels of one input, so the widest term's block D is often diagonal, and need not be inverted. With
    X'WX + diag(ridge) = [[D, C], [C', R]] and G = C / D, the rest has the covariance V = inverse(R - C'G), and the
    wide term has 1 / D + G V G'.
    """
    gram.flat[:: len(gram) + 1] += ridge
    wide = owner == np.bincount(owner).argmax()
    if 3 * wide.sum() < len(wide) or np.count_nonzero(gram[wide][:, wide]) > wide.sum():
        root = _inverse_root(gram)
        return root @ pull @ root, (root**2).sum(axis=0)
    diagonal, cross = np.diag(gram)[wide], gram[wide][:, ~wide]
    ratios = cross / diagonal[:, None]
    root = _inverse_root(gram[~wide][:, ~wide] - cross.T @ ratios)
    solution, variances = np.empty(len(pull)), np.empty(len(pull))
    solution[~wide] = root @ (pull[~wide] - ratios.T @ pull[wide]) @ root
    solution[wide] = pull[wide] / diagonal - ratios @ solution[~wide]
    variances[~wide] = (root**2).sum(axis=0)
    variances[wide] = 1 / diagonal + ((ratios @ root.T) ** 2).sum(axis=1)
    return solution, variances


def _inverse_root(matrix: Array) -> Array:
    """R such that R'R is the inverse of a positive definite matrix."""
    from scipy.linalg.lapack import dpotrf, dtrtri

    if not len(matrix):
        return matrix
    lower, failure = dpotrf(matrix, lower=True)
    if not failure:
        return dtrtri(lower, lower=True, overwrite_c=True)[0]
    # Rounding has taken some direction below zero, so nothing can be learnt along it.
    size = np.sqrt(np.abs(np.diag(matrix)) + NO_PENALTY)
    strengths, directions = np.linalg.eigh(matrix / np.outer(size, size))
    kept = strengths > 10 * abs(strengths[0])
    return (directions[:, kept] / np.sqrt(strengths[kept])).T / size


def _smoothing(design: Design) -> Any:
    """A rotation of the columns, under which a plain ridge penalises a spline's bends more than its height."""
    from scipy.sparse import block_diag, csr_array, eye_array

    blocks = []
    for term in design.terms:
        if all(factor.kind != "spline" for factor in term):
            blocks.append(eye_array(width_of(term)))
            continue
        block: Array = np.ones((1, 1))
        for factor in term:
            block = np.kron(block, _smoother(factor))
        blocks.append(csr_array(block))
    return csr_array(block_diag(blocks))


def _smoother(factor: Factor) -> Array:
    """S such that, for coefficients c = S b, sum(b^2) = sum(c^2) + _BEND_PENALTY * sum(second differences of c^2)."""
    if factor.kind != "spline":
        return np.eye(factor.width)
    bends = np.diff(np.eye(factor.width), 2, axis=0)
    roughness, shapes = np.linalg.eigh(bends.T @ bends)
    return shapes / np.sqrt(1 + _BEND_PENALTY * roughness)
