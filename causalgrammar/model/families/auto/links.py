"""The ways in which `auto` can tie an outcome's mean to a sum of terms."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from ....data.columns import Array, indicators
from ...numerics.boosting import level_objective
from ...numerics.equation import Noise, Task
from ...numerics.likelihoods import Likelihood, binomial, exponential, multinomial, normal, poisson
from ...numerics.patterns import Patterns
from ...numerics.weighted import mean_and_spread
from ..level_noise import level_noise, typical_logits


@dataclass(frozen=True)
class MeanInRange(Noise):
    """Scores a numeric outcome as centre + scale * parameter, or scale * exp(parameter), from `low` to `high`."""

    logarithmic: bool
    centre: float
    scale: float
    low: float
    high: float

    def score(self, parameters: Array) -> Array:
        means = exponential(parameters) if self.logarithmic else parameters
        return np.clip(self.centre + self.scale * means, self.low, self.high)


@dataclass(frozen=True)
class Link:
    """Each is the canonical link of its likelihood, so the mean scores of a group that has a term match its rows'."""

    objective: str  # LightGBM's name for it
    values: Array  # the outcome: its codes, or numbers of about 1 in size
    reference: Array  # the parameters of a fit with no inputs
    noise: Noise

    @property
    def is_numeric(self) -> bool:
        return isinstance(self.noise, MeanInRange)

    def likelihood(self, patterns: Patterns, weights: Array) -> Likelihood:
        if self.objective == "multiclass":
            return partial(multinomial, patterns.position, self.values, weights)
        loss = {"regression": normal, "poisson": poisson, "binary": binomial}[self.objective]
        return partial(loss, patterns.summed(weights)[:, None], patterns.summed(weights * self.values)[:, None])

    def means(self, parameters: Array) -> Array:
        if self.objective == "regression":
            return parameters
        return exponential(parameters) if self.objective == "poisson" else self.noise.score(parameters)

    def residuals(self, parameters: Array) -> Array:
        if self.objective == "multiclass":
            return indicators(self.values, parameters.shape[1]) - self.means(parameters)
        return self.values[:, None] - self.means(parameters)


def possible_links(task: Task) -> list[Link]:
    """Levels have their logits. On a number, effects may add up, or if it is never negative, multiply."""
    target, values = task.target, task.values
    if not target.numeric:
        reference = typical_logits(values, target.width, task.weights)
        return [Link(level_objective(target), values, reference, level_noise(target))]
    low, high = float(values.min()), float(values.max())
    mean, spread = mean_and_spread(values, task.weights)
    spread = spread or 1.0
    links = [Link("regression", (values - mean) / spread, np.zeros(1), MeanInRange(False, mean, spread, low, high))]
    if 0 <= low < high:
        links.append(Link("poisson", values / mean, np.zeros(1), MeanInRange(True, 0.0, mean, low, high)))
    return links
