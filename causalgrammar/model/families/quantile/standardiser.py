"""From a value to its residual and back, through a warp that suits the values."""

from dataclasses import dataclass, replace

import numpy as np

from ....data.columns import Array
from ...numerics.equation import Task
from ...numerics.factors import logarithm_knee, warped
from ...numerics.likelihoods import sigmoid
from ...numerics.weighted import mean_and_spread, weighted_median
from ..bounds import seen_bounds

# sinh of this is 1e173, which no real value reaches, and which cannot overflow.
_LARGEST_WARPED = 400
# With fewer values than this that are not zero, no warp could show its worth.
_LEAST_ROWS = 30


@dataclass(frozen=True)
class Standardiser:
    """warp(value) = (w(value) - centre) / scale, and parameters 0 and 1 are its location and its log spread.

    With no knee, w(value) is the value. With a knee it is asinh(value / knee), a logarithm that allows zero. With two
    ends as well it is log((value - low + knee) / (high - value + knee)), a logit that allows the ends.
    """

    knee: float
    centre: float = 0.0
    scale: float = 1.0
    spread_range: tuple[float, float] = (-30.0, 30.0)
    ends: tuple[float, ...] = ()

    def warp(self, values: Array) -> Array:
        if not self.ends:
            return (warped(values, self.knee) - self.centre) / self.scale
        above_low, below_high = self._room(values)
        return (np.log(above_low / below_high) - self.centre) / self.scale

    def stretch(self, values: Array) -> Array:
        """d value / d warp(value)."""
        if not self.ends:
            return self.scale * (np.hypot(values, self.knee) if self.knee else np.ones(len(values)))
        above_low, below_high = self._room(values)
        return self.scale * above_low * below_high / (above_low + below_high)

    def excess(self, values: Array) -> Array | float:
        """How far each value lies past the ends, which the warp does not see."""
        return values - np.clip(values, self.ends[0], self.ends[1]) if self.ends else 0.0

    def standardise(self, values: Array, parameters: Array) -> Array:
        return (self.warp(values) - parameters[:, 0]) / self._spread(parameters)

    def restore(self, residuals: Array, parameters: Array) -> Array:
        on_warp = (parameters[:, 0] + residuals * self._spread(parameters)) * self.scale + self.centre
        if self.ends:
            low, high = self.ends[0] - self.knee, self.ends[1] + self.knee
            return low + (high - low) * sigmoid(on_warp)
        return np.sinh(np.clip(on_warp, -_LARGEST_WARPED, _LARGEST_WARPED)) * self.knee if self.knee else on_warp

    def centred_on(self, task: Task) -> "Standardiser":
        """Centred on the median, and scaled by the median distance from it."""
        values = replace(self, centre=0.0, scale=1.0).warp(task.values)
        centre = weighted_median(values, task.weights)
        scale = weighted_median(np.abs(values - centre), task.weights) or mean_and_spread(values, task.weights)[1]
        return replace(self, centre=centre, scale=scale or 1.0)

    def _room(self, values: Array) -> tuple[Array, Array]:
        low, high = self.ends
        within = np.clip(values, low, high)
        return within - low + self.knee, high - within + self.knee

    def _spread(self, parameters: Array) -> Array:
        return np.exp(np.clip(parameters[:, 1], *self.spread_range))


def possible_warps(task: Task) -> list[Standardiser]:
    """None at all, which comes first; a mild one; a logarithm; and between two bounds, a logit."""
    values, warps = task.values, [Standardiser(0.0)]
    sizes = np.abs(values[values != 0])
    if len(sizes) < _LEAST_ROWS:
        return warps
    warps.append(Standardiser(float(np.median(sizes))))
    if values.min() >= 0:
        warps.append(Standardiser(logarithm_knee(values)))
    low, high = seen_bounds(task)
    if low is not None and high is not None and (room := np.minimum(values - low, high - values)).max() > 0:
        warps.append(Standardiser(logarithm_knee(room), ends=(low, high)))
    return warps
