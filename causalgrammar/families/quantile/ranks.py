"""`quantile`: a twin keeps the person's rank in the conditional distribution.

Without heavy ties, the inputs set a location and a spread, and then tilt the shape of what is left. A tie must stay
where it is, so with heavy ties the tilt does all the work.
"""

from dataclasses import dataclass, replace

import numpy as np

from ..._notices import notify
from ..._text import quote
from ...data.columns import Array, take
from ...numerics.design import Regression
from ...numerics.equation import Branches, Equation, Noise, Task, rounded
from ...numerics.term_search import TermSearch
from .location_scale import Standardiser, fit_location_scale
from .marginal import Marginal, fit_marginal, heavy_ties
from .tilt import Tilt, fit_tilt

_MOST_ROWS = 300_000
# With a spread of this many units, which way a value is rounded no longer matters.
_FINE_GRAIN = 200


@dataclass(frozen=True)
class TiedRanks(Noise):
    marginal: Marginal
    tilt: Tilt
    whole: bool

    def abduct(self, values: Array, parameters: Array) -> Array:
        ends, (low, high) = self.tilt.ends(parameters), self.marginal.interval(values)
        conditional = self.tilt.conditional(ends, low), self.tilt.conditional(ends, high)
        return np.column_stack([*conditional, low, high, values])

    def apply(self, noise: Array, parameters: Array) -> Branches:
        """Three branches: below the observed value, at it, and above it."""
        low, high, overall_low, overall_high, observed = noise.T
        ends = self.tilt.ends(parameters)
        staying = (np.clip(self.tilt.conditional(ends, rank), low, high) for rank in (overall_low, overall_high))
        cuts = np.column_stack([low, *staying, high])
        chances = np.diff(cuts, axis=1)
        chances[high <= low] = 1, 0, 0
        excess = self.marginal.excess(observed)

        def value(rows: Array, branches: Array, u: Array) -> Array:
            values, moving = observed[rows], branches != 1
            rows, branches = rows[moving], branches[moving]
            ranks = cuts[rows, branches] + u[moving] * (cuts[rows, branches + 1] - cuts[rows, branches])
            found = self.marginal.value(self.tilt.overall(ends, rows, ranks))
            values[moving] = (np.rint(found) if self.whole else found) + excess[rows]
            return values

        return Branches(chances / chances.sum(axis=1, keepdims=True), value, varies=True)


@dataclass(frozen=True)
class SmoothRanks(Noise):
    standardiser: Standardiser
    marginal: Marginal
    tilt: Tilt
    rounding: str  # none, nearest, or either way
    non_negative: bool

    @property
    def is_invertible(self) -> bool:
        return self.rounding != "either way"

    def abduct(self, values: Array, parameters: Array) -> Array:
        residuals = self.standardiser.standardise(values, parameters)
        ranks = np.zeros(len(values))
        if len(self.tilt.curves):
            ranks = self.tilt.conditional(self.tilt.ends(parameters[:, 2:]), self.marginal.interval(residuals)[0])
            residuals = self.marginal.excess(residuals)
        return np.column_stack([ranks, residuals, values])

    def apply(self, noise: Array, parameters: Array) -> Array | Branches:
        ranks, residuals, observed = noise.T
        if len(self.tilt.curves):
            overall = self.tilt.overall(self.tilt.ends(parameters[:, 2:]), np.arange(len(ranks)), ranks)
            residuals = residuals + self.marginal.value(overall)
        values = self.standardiser.restore(residuals, parameters)
        if self.non_negative:
            values = np.where(observed >= 0, np.maximum(values, 0), np.minimum(values, 0))
        return values if self.rounding == "none" else np.rint(values) if self.rounding == "nearest" else rounded(values)


def fit_quantile(task: Task) -> Equation:
    task = _bounded(task)
    values, search = task.values, TermSearch(task)
    matrix = search.matrix
    whole = bool((values == np.rint(values)).all())
    distinct, positions, counts = np.unique(values, return_inverse=True, return_counts=True)
    noise: Noise
    if len(ties := heavy_ties(counts)):
        tilt, coefficients = fit_tilt(search, positions, counts, ties)
        noise = TiedRanks(fit_marginal(distinct, counts, ties=True), tilt, whole)
    else:
        standardiser, first_stage = fit_location_scale(task, search)
        residuals = standardiser.standardise(values, matrix.times(first_stage))
        distinct, positions, counts = np.unique(residuals, return_inverse=True, return_counts=True)
        tilt, second_stage = fit_tilt(search, positions, counts, ties)
        coefficients = np.hstack([first_stage, second_stage])
        rounding = "none" if not whole else "nearest" if values.std() > _FINE_GRAIN else "either way"
        marginal = fit_marginal(distinct, counts, ties=False)
        noise = SmoothRanks(standardiser, marginal, tilt, rounding, bool(values.min() >= 0))
    learner = Regression(search.design, matrix.unrotated(coefficients)).without_idle_terms()
    return Equation(learner, noise, matrix.times(coefficients).mean(axis=0))


def _bounded(task: Task) -> Task:
    stride = -(-len(task.values) // _MOST_ROWS)
    if stride == 1:
        return task
    notify(f"fitted the quantile equation of {quote(task.target.name)} on one row in {stride}, to bound its memory")
    rows = slice(None, None, stride)
    return replace(task, values=task.values[rows], columns=take(task.columns, rows))
