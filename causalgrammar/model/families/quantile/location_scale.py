"""The first stage of `quantile`: a location and a spread that follow the inputs, on the scale that suits the data.

    warp(value) = location(inputs) + exp(log spread(inputs)) * residual

Both regressions are fitted as if the residual r were a Student t with v degrees of freedom, so that an outlier cannot
drag them. With nearness = (v + 1) / (v + r^2), each step is a weighted regression (Lange, Little and Taylor, 1989):

    location:    warp(value), with the weights nearness / spread^2
    log spread:  log spread + (nearness * r^2 - 1) / information, with the weight information = 2 v / (v + 3)

The t serves only to fit them. The second stage learns the residual's real distribution.
"""

from dataclasses import replace

import numpy as np

from ....data.columns import Array
from ...numerics.equation import Task
from ...numerics.term_search import TermSearch
from ...numerics.weighted import weighted_median
from .standardiser import Standardiser, possible_warps

_DEGREES_OF_FREEDOM = 6
_INFORMATION = 2 * _DEGREES_OF_FREEDOM / (_DEGREES_OF_FREEDOM + 3)
_MEDIAN_RESIDUAL = 0.72  # of |r|, for that t
_ROUNDS, _TRIAL_ROUNDS = 4, 2
_SPREAD_STEPS = 2  # in each round
# A spread stays within a millionth and a million times the values' own, so that its square can be a weight.
_LARGEST_LOG_SPREAD = 14
# In a twin, the log spread goes at most this far past what any training row had.
_LOG_SPREAD_MARGIN = 0.5
# Warps are compared on this many rows.
_TRIAL_ROWS = 4_000
# The log likelihood that a warp must gain to earn its place: about what chance gives one time in 200.
_WARP_COST = 4


def fit_location_scale(task: Task) -> tuple[Standardiser, Array, Array]:
    """The standardiser, the coefficients of the task's candidate terms, and each row's parameters."""
    standardiser = _best_warp(task).centred_on(task)
    search = TermSearch(task)
    coefficients, parameters = _fit(task, search, standardiser.warp(task.values), _ROUNDS)
    lowest, highest = float(parameters[:, 1].min()), float(parameters[:, 1].max())
    spread_range = (lowest - _LOG_SPREAD_MARGIN, highest + _LOG_SPREAD_MARGIN)
    return replace(standardiser, spread_range=spread_range), coefficients, parameters


def _best_warp(task: Task) -> Standardiser:
    """The one under which the values are likeliest."""
    warps = possible_warps(task)
    if len(warps) == 1:
        return warps[0]
    # The right scale is the same for any weighting of the rows.
    trial = replace(task, weights=None, counts_people=False).on_rows(
        slice(None, None, -(-len(task.values) // _TRIAL_ROWS))
    )
    search = TermSearch(trial)
    likelihoods = np.array([_log_likelihood(trial, search, warp.centred_on(trial)) for warp in warps])
    likelihoods[1:] -= _WARP_COST
    return warps[int(likelihoods.argmax())]


def _log_likelihood(task: Task, search: TermSearch, standardiser: Standardiser) -> float:
    """Whatever the shape of the residual r, a row's is -entropy(r) - log(d value / d r), on average."""
    parameters = _fit(task, search, standardiser.warp(task.values), _TRIAL_ROUNDS)[1]
    log_stretch = float(np.mean(parameters[:, 1] + np.log(standardiser.stretch(task.values))))
    return -len(task.values) * (_entropy(standardiser.standardise(task.values, parameters)) + log_stretch)


def _entropy(values: Array) -> float:
    """Vasicek's estimate, up to a constant: the mean log of the distance from `reach` values below to `reach` above."""
    reach = max(2, round(len(values) ** 0.5 / 2))
    padded = np.pad(np.sort(values), reach, mode="edge")
    distances = padded[2 * reach :] - padded[: -2 * reach]
    return float(np.log(distances + 1e-12).mean())


def _fit(task: Task, search: TermSearch, values: Array, rounds: int) -> tuple[Array, Array]:
    """The coefficients of the location and the log spread of warped values, and each row's two."""
    weights, patterns, every = task.effective_weights, search.patterns, search.terms.every
    location, log_spread = np.zeros(len(values)), np.zeros(len(values))
    spread_gram = search.gram(patterns.summed(weights * _INFORMATION), every)

    def for_each_row(coefficients: Array) -> Array:
        return search.matrix.times(coefficients[:, None])[patterns.position, 0]

    for _ in range(rounds):
        precision = weights * _nearness(_squares(values, location, log_spread)) * np.exp(-2 * log_spread)
        gram = search.gram(patterns.summed(precision), every)
        of_location = search.choose(gram, patterns.summed(precision * values), every, is_location=True).coefficients
        location = for_each_row(of_location)
        # A step shrinks the spread slowly, so its overall size is set directly.
        typical = weighted_median(np.abs(values - location) * np.exp(-log_spread), task.weights) / _MEDIAN_RESIDUAL
        log_spread = np.maximum(log_spread + np.log(max(typical, 1e-300)), -_LARGEST_LOG_SPREAD)
        for _ in range(_SPREAD_STEPS):
            squares = _squares(values, location, log_spread)
            responses = patterns.summed(weights * (_INFORMATION * log_spread + _nearness(squares) * squares - 1))
            of_spread = search.choose(spread_gram, responses, every, is_location=False).coefficients
            log_spread = np.clip(for_each_row(of_spread), -_LARGEST_LOG_SPREAD, _LARGEST_LOG_SPREAD)
    return np.column_stack([of_location, of_spread]), np.column_stack([location, for_each_row(of_spread)])


def _squares(values: Array, location: Array, log_spread: Array) -> Array:
    """r^2, short of overflowing."""
    return np.minimum(np.abs(values - location) * np.exp(-log_spread), 1e50) ** 2


def _nearness(squares: Array) -> Array:
    return (_DEGREES_OF_FREEDOM + 1) / (_DEGREES_OF_FREEDOM + squares)
