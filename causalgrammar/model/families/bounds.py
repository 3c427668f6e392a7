"""What a numeric twin cannot pass: a declared range, a bound that the data shows, or a distance past the data."""

from dataclasses import dataclass, replace

import numpy as np

from ...data.columns import Array, Variable
from ..numerics.equation import Branches, Noise, Task

# Values that are never negative, and come within a tenth of one of these without passing it, are shares or percentages.
_NATURAL_CEILINGS = (1.0, 100.0)
_NEAR_CEILING = 0.9


@dataclass(frozen=True)
class Bounded(Noise):
    """Another noise, whose twins stop at `low` and `high`. A value that is itself past one gets no further.

    On a side with no bound, a twin stays within one `span` of that span, stretched to take in the person's own value.
    """

    inner: Noise
    low: float | None
    high: float | None
    span: tuple[float, ...] = ()  # the lowest and the highest training value, or nothing for no limit

    @property
    def is_invertible(self) -> bool:
        return self.inner.is_invertible

    @property
    def has_linear_score(self) -> bool:
        return self.inner.has_linear_score

    def abduct(self, values: Array, parameters: Array) -> Array:
        return np.column_stack([self.inner.abduct(values, parameters), *self._limits(values)])

    def apply(self, noise: Array, parameters: Array) -> Array | Branches:
        moved, lowest, highest = self.inner.apply(noise[:, :-2], parameters), noise[:, -2], noise[:, -1]
        if not isinstance(moved, Branches):
            return np.clip(moved, lowest, highest)

        def value(rows: Array, branches: Array, u: Array) -> Array:
            return np.clip(moved.value(rows, branches, u), lowest[rows], highest[rows])

        return replace(moved, value=value)

    def score(self, parameters: Array) -> Array:
        return self.inner.score(parameters)

    def _limits(self, values: Array) -> tuple[Array, Array]:
        least, most = self.span or (-np.inf, np.inf)
        first, last = np.minimum(values, least), np.maximum(values, most)
        lowest = first - (last - first) if self.low is None else np.minimum(values, self.low)
        highest = last + (last - first) if self.high is None else np.maximum(values, self.high)
        return lowest, highest


def declared_range(variable: Variable) -> tuple[float | None, float | None]:
    low, high = variable.low, variable.high
    if variable.type != "count":
        return low, high
    return None if low is None else float(np.ceil(low)), None if high is None else float(np.floor(high))


def within_seen_bounds(noise: Noise, task: Task) -> Noise:
    return Bounded(noise, *seen_bounds(task), span=(float(task.values.min()), float(task.values.max())))


def seen_bounds(task: Task) -> tuple[float | None, float | None]:
    """On each side: the declared bound, else an extreme that is repeated, else zero or a share's ceiling."""
    low, high = declared_range(task.target)
    least, most = float(task.values.min()), float(task.values.max())
    if low is None and (task.values == least).sum() > 1:
        low = least
    if high is None and (task.values == most).sum() > 1:
        high = most
    if low is None and least >= 0:
        low = 0.0
    if high is None and least >= 0:
        high = next((ceiling for ceiling in _NATURAL_CEILINGS if _NEAR_CEILING * ceiling <= most <= ceiling), None)
    return low, high
