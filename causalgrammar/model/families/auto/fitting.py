"""`auto`: a regression on the terms that the data supports, and trees where held-out rows show that it misses more."""

from dataclasses import dataclass

import numpy as np

from ....data.columns import Array
from ...numerics.equation import Equation, Task
from ...numerics.likelihoods import Likelihood
from ...numerics.newton import minimise
from ...numerics.term_search import WEAK_PENALTY, TermSearch
from ..logistic import MANY_LEVELS, fit_logistic
from .links import Link, possible_links
from .remainder import TermsAndTrees, fit_remainder

# On the groups' own terms: a prior standard deviation of 3 logits, or 3 of the outcome's, which hardly shrinks them.
_GROUP_PENALTY = 0.1
# The links are compared after this many rounds of choosing terms, and the best gets one more.
_TRIAL_ROUNDS = 2
# A fit ends when a step would gain less than this in log likelihood.
_TRIAL_TOLERANCE, _TOLERANCE = 1.0, 1e-2
# An outcome that is an exact function of its inputs is given this much noise, as a share of its variance.
_LEAST_DISPERSION = 1e-8


@dataclass(frozen=True)
class _Fit:
    link: Link
    coefficients: Array
    parameters: Array  # for each row
    freedom: float  # the effective number of coefficients


def fit_auto(task: Task) -> Equation:
    if task.target.width > MANY_LEVELS or task.target.width == 1:
        return fit_logistic(task)
    search = TermSearch(task, sure_penalty=_GROUP_PENALTY)
    best = _best(task, [_trial(task, search, link) for link in possible_links(task)])
    trees = fit_remainder(task, best.link, best.parameters)
    # The groups' terms may have stood in for some of what the trees found, so the terms are chosen last.
    best = _refit(task, search, best, _TOLERANCE, 0.0 if trees is None else trees.locate(search.patterns.columns))
    learner = TermsAndTrees(search.regression(best.coefficients), trees)
    return Equation(learner, best.link.noise, best.link.reference)


def _trial(task: Task, search: TermSearch, link: Link) -> _Fit:
    """Starts from the main effects alone."""
    start = np.zeros((search.matrix.width, len(link.reference)))
    start[0] = link.reference
    penalties = np.full_like(start, np.inf)
    penalties[search.columns(search.terms.plain)] = WEAK_PENALTY
    likelihood = link.likelihood(search.patterns, task.effective_weights)
    coefficients = minimise(search.matrix, likelihood, penalties, start, _TRIAL_TOLERANCE)
    fit = _Fit(link, coefficients, search.matrix.times(coefficients)[search.patterns.position], 0.0)
    for _ in range(_TRIAL_ROUNDS):
        fit = _refit(task, search, fit, _TRIAL_TOLERANCE)
    return fit


def _refit(task: Task, search: TermSearch, fit: _Fit, tolerance: float, offsets: Array | float = 0.0) -> _Fit:
    """Chooses the penalties for the weighted regression that a Newton step from `fit` would solve, and fits again."""
    matrix, every = search.matrix, search.terms.every
    weights = task.effective_weights / _dispersion(task, fit)
    likelihood = _shifted(fit.link.likelihood(search.patterns, weights), offsets)
    parameters = matrix.times(fit.coefficients)
    local = likelihood(parameters)
    responses = local.curvature * parameters - local.slope
    choices = [
        search.choose(search.gram(curvature, every), response, every, is_location=True)
        for curvature, response in zip(local.curvature.T, responses.T, strict=True)
    ]
    penalties = np.column_stack([choice.penalties for choice in choices])
    # The choice has taken that step already, though a whole step can overshoot.
    starts = (fit.coefficients * np.isfinite(penalties), np.column_stack([choice.coefficients for choice in choices]))
    start = min(starts, key=lambda coefficients: likelihood(matrix.times(coefficients)).loss)
    coefficients = minimise(matrix, likelihood, penalties, start, tolerance)
    parameters = (matrix.times(coefficients) + offsets)[search.patterns.position]
    return _Fit(fit.link, coefficients, parameters, sum(choice.freedom for choice in choices))


def _shifted(likelihood: Likelihood, offsets: Array | float) -> Likelihood:
    return lambda parameters: likelihood(parameters + offsets)


def _dispersion(task: Task, fit: _Fit) -> float:
    """The variance of a number is this, times its mean if effects multiply. Levels have no such freedom."""
    if not fit.link.is_numeric:
        return 1.0
    squares = np.average(fit.link.residuals(fit.parameters)[:, 0] ** 2, weights=task.weights)
    # With multiplying effects the values have a mean of 1, so the same average serves.
    return max(float(squares) / _unspent(task, fit), _LEAST_DISPERSION)


def _unspent(task: Task, fit: _Fit) -> float:
    """The share of the rows' degrees of freedom that the fit leaves."""
    rows = float(task.effective_weights.sum())
    return max(rows - fit.freedom, 1.0) / rows


def _best(task: Task, fits: list[_Fit]) -> _Fit:
    """By generalised cross-validation: the mean squared error over the square of the unspent share."""
    if len(fits) == 1:
        return fits[0]
    errors = [
        np.average((task.values - fit.link.noise.score(fit.parameters)[:, 0]) ** 2, weights=task.weights)
        / _unspent(task, fit) ** 2
        for fit in fits
    ]
    return fits[int(np.argmin(errors))]
