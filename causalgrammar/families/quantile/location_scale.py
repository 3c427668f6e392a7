"""The first stage of `quantile`: a location and a spread that follow the inputs, on the scale that suits the data."""

from dataclasses import dataclass, replace

import numpy as np

from ...data.columns import Array, take
from ...numerics.equation import Task
from ...numerics.term_search import TermSearch

_TRIAL_ROWS = 4_000
_ROUNDS = 4
_TAIL_WEIGHT = 6  # a Student t's degrees of freedom: an outlier cannot drag the fit


@dataclass(frozen=True)
class Standardiser:
    """Parameters 0 and 1 are the location and the log spread of the warped values."""

    knee: float  # values are warped by asinh(value / knee), a logarithm that allows zero; with 0 they are not
    centre: float
    scale: float
    spread_range: tuple[float, float] = (-30.0, 30.0)

    def warp(self, values: Array) -> Array:
        return ((np.arcsinh(values / self.knee) if self.knee else values) - self.centre) / self.scale

    def standardise(self, values: Array, parameters: Array) -> Array:
        return (self.warp(values) - parameters[:, 0]) / self._spread(parameters)

    def restore(self, residuals: Array, parameters: Array) -> Array:
        warped = (parameters[:, 0] + residuals * self._spread(parameters)) * self.scale + self.centre
        return np.sinh(np.clip(warped, -400, 400)) * self.knee if self.knee else warped

    def _spread(self, parameters: Array) -> Array:
        return np.exp(np.clip(parameters[:, 1], *self.spread_range))


def fit_location_scale(task: Task, search: TermSearch) -> tuple[Standardiser, Array]:
    standardiser = _standardiser(task.values, _best_knee(task))
    coefficients = _fit(search, standardiser.warp(task.values))
    log_spread = search.matrix.times(coefficients)[:, 1]
    return replace(standardiser, spread_range=(log_spread.min() - 0.5, log_spread.max() + 0.5)), coefficients


def _standardiser(values: Array, knee: float) -> Standardiser:
    warped = Standardiser(knee, 0.0, 1.0).warp(values)
    centre = float(np.median(warped))
    return Standardiser(knee, centre, float(np.median(np.abs(warped - centre)) or warped.std() or 1.0))


def _best_knee(task: Task) -> float:
    """The warp under which the values are likeliest, whatever the shape of what is left."""
    rows = slice(None, None, -(-len(task.values) // _TRIAL_ROWS))
    trial = replace(task, values=task.values[rows], columns=take(task.columns, rows))
    sizes = np.abs(task.values[task.values != 0])
    if len(sizes) < 30:
        return 0.0
    search, middle = TermSearch(trial), float(np.median(sizes))
    knees = [0.0, middle] + ([float(np.quantile(sizes, 0.01)) / 20] if task.values.min() >= 0 else [])
    likelihoods = []
    for knee in knees:
        standardiser = _standardiser(trial.values, knee)
        parameters = search.matrix.times(_fit(search, standardiser.warp(trial.values)))
        stretch = np.log(np.hypot(trial.values, knee)).mean() if knee else 0.0
        cost = _entropy(standardiser.standardise(trial.values, parameters)) + parameters[:, 1].mean() + stretch
        # A warp must earn its place.
        likelihoods.append(-(cost + np.log(standardiser.scale)) * len(trial.values) - 4 * bool(knee))
    return knees[int(np.argmax(likelihoods))]


def _entropy(values: Array) -> float:
    """Vasicek's estimate from spacings, up to a constant."""
    ordered, reach = np.sort(values), max(2, round(len(values) ** 0.5 / 2))
    padded = np.pad(ordered, reach, mode="edge")
    return float(np.log(padded[2 * reach :] - padded[: -2 * reach] + 1e-12).mean())


def _fit(search: TermSearch, warped: Array) -> Array:
    """Scoring steps for a Student t whose location and log spread are both regressions."""
    matrix = search.matrix
    location, log_spread = np.zeros(len(warped)), np.zeros(len(warped))
    coefficients = np.zeros((matrix.width, 2))
    information = np.full(len(warped), 2 * _TAIL_WEIGHT / (_TAIL_WEIGHT + 3))

    def closeness() -> tuple[Array, Array]:
        squares = np.minimum(np.abs(warped - location) * np.exp(-log_spread), 1e50) ** 2
        return (_TAIL_WEIGHT + 1) / (_TAIL_WEIGHT + squares), squares

    for _ in range(_ROUNDS):
        weights = closeness()[0] * np.exp(-2 * log_spread)
        coefficients[:, 0] = search.choose(weights, weights * warped, search.every, is_location=True)[1]
        location = matrix.times(coefficients[:, :1])[:, 0]
        # A scoring step shrinks the spread slowly, so its overall size is set directly.
        typical = np.median(np.abs(warped - location) * np.exp(-log_spread)) / 0.72
        log_spread = np.maximum(log_spread + np.log(max(typical, 1e-6)), -14)
        for _ in range(2):
            nearness, squares = closeness()
            working = information * log_spread + nearness * squares - 1
            coefficients[:, 1] = search.choose(information, working, search.every, is_location=False)[1]
            log_spread = np.clip(matrix.times(coefficients[:, 1:])[:, 0], -14, 14)
    return coefficients
