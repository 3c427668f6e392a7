"""`quantile`: a twin keeps the person's rank in the conditional distribution.

Without heavy ties, the inputs set a location and a spread, and then tilt the shape of what is left. A tie must stay
where it is, so with heavy ties the tilt does all the work.
"""

from dataclasses import dataclass

import numpy as np

from ...._notices import notify
from ...._text import quote
from ....data.columns import Array
from ...numerics.equation import Branches, Equation, Noise, Task, rounded
from ...numerics.term_search import TermSearch
from ..bounds import within_seen_bounds
from .location_scale import fit_location_scale
from .marginal import Marginal, fit_marginal, heavy_ties, tallied
from .standardiser import Standardiser
from .tilt import Tilt
from .tilt_fitting import fit_tilt

_MOST_ROWS = 300_000
_STAYING = 1  # the branch that keeps a tied value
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
        low, high, overall_low, overall_high, observed = np.ascontiguousarray(noise.T)
        ends = self.tilt.ends(parameters)
        # The person's ranks run from low to high. Those that the observed value has under the new inputs stay put.
        staying = [self.tilt.conditional(ends, rank) for rank in (overall_low, overall_high)]
        cuts = np.array([low, *(np.minimum(np.maximum(rank, low), high) for rank in staying), high])
        lengths = np.diff(cuts, axis=0)
        chances = lengths.copy()
        chances[0, high <= low] = 1  # a value that is no tie has a single rank
        chances /= chances[0] + chances[1] + chances[2]

        def value(rows: Array, branches: Array, u: Array) -> Array:
            values, moving = observed.take(rows), np.flatnonzero(branches != _STAYING)
            rows, branches = rows[moving], branches[moving]
            ranks = cuts[branches, rows] + u[moving] * lengths[branches, rows]
            found = self.marginal.value(self.tilt.overall(ends, rows, ranks))
            values[moving] = (np.rint(found) if self.whole else found) + self.marginal.excess(values[moving])
            return values

        return Branches(np.column_stack(list(chances)), value, varies=True)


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
        values = self.standardiser.restore(residuals, parameters) + self.standardiser.excess(observed)
        if self.non_negative:
            values = np.where(observed >= 0, np.maximum(values, 0), np.minimum(values, 0))
        if self.rounding == "either way":
            return rounded(values)
        return np.rint(values) if self.rounding == "nearest" else values


def fit_quantile(task: Task) -> Equation:
    task = _bounded_sample(task)
    whole = bool((task.values == np.rint(task.values)).all())
    search = TermSearch(task, np.float32)
    tally = tallied(task.values, task.weights)
    noise: Noise
    if len(ties := heavy_ties(tally.rows)):
        tilt, coefficients = fit_tilt(task, search, tally, ties)
        noise = TiedRanks(fit_marginal(tally, ties=True), tilt, whole)
    else:
        standardiser, first_stage, parameters = fit_location_scale(task)
        tally = tallied(standardiser.standardise(task.values, parameters), task.weights)
        tilt, second_stage = fit_tilt(task, search, tally, ties)
        coefficients = np.hstack([first_stage, second_stage])
        rounding = _rounding(task.values) if whole else "none"
        noise = SmoothRanks(standardiser, fit_marginal(tally, ties=False), tilt, rounding, bool(task.values.min() >= 0))
    mean_columns = search.matrix.transposed_times(search.patterns.summed(task.row_weights)[:, None])[:, 0]
    reference = mean_columns @ coefficients / task.row_weights.sum()
    return Equation(search.regression(coefficients), within_seen_bounds(noise, task), reference)


def _rounding(values: Array) -> str:
    return "nearest" if values.std() > _FINE_GRAIN else "either way"


def _bounded_sample(task: Task) -> Task:
    stride = -(-len(task.values) // _MOST_ROWS)
    if stride == 1:
        return task
    notify(f"fitted the quantile equation of {quote(task.target.name)} on one row in {stride}, to bound its memory")
    return task.on_rows(slice(None, None, stride))
