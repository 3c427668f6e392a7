"""The interface that every family shares.

An equation is a learner, which turns inputs into the parameters of a distribution, and a noise, which says where
a person stands in that distribution and what they would have under other parameters.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from ...data.columns import Array, Columns, Variable, row_count, take
from ...spec.language.spec import Formula


@dataclass(frozen=True)
class Task:
    """What a family is given to fit. The target has no missing number."""

    target: Variable
    values: Array
    inputs: tuple[Variable, ...]
    columns: Columns
    formula: Formula
    sensitive: tuple[str, ...] = ()
    seed: int = 0
    weights: Array | None = None  # sampling weights: above 0, with a mean of 1
    monotone: dict[str, int] = field(default_factory=dict)  # +1 or -1 for each input that binds `boosted`
    clusters: Array | None = None  # rows with one code are never parted by a fold
    counts_people: bool = False  # each weight is a number of identical people instead, and their mean is free

    @property
    def row_weights(self) -> Array:
        return np.ones(len(self.values)) if self.weights is None else self.weights

    @property
    def effective_weights(self) -> Array:
        """Scaled to add up to the number of unweighted rows that would say as much (Kish's effective size)."""
        weights = self.row_weights
        return weights if self.counts_people else weights * (weights.sum() / (weights**2).sum())

    def on_rows(self, rows: Array | slice) -> "Task":
        weights, clusters = (None if each is None else each[rows] for each in (self.weights, self.clusters))
        if weights is not None and not self.counts_people:
            weights = weights / weights.mean()
        columns = take(self.columns, rows)
        return replace(self, values=self.values[rows], columns=columns, weights=weights, clusters=clusters)


@dataclass(frozen=True)
class Branches:
    """A counterfactual that is a distribution.

    Row i takes branch b with `chances[i, b]`. `value(rows, branches, u)` gives what it then has, where u is uniform
    on 0..1 and matters only if `varies`.
    """

    chances: Array
    value: Callable[[Array, Array, Array], Array]
    varies: bool = False

    def pick(self, u: Array) -> Array:
        """One value for each row, rising with u."""
        rows, ends = np.arange(len(u)), np.cumsum(self.chances, axis=1)
        point = u * ends[:, -1]
        branches = (ends[:, :-1] <= point[:, None]).sum(axis=1)
        within = 1 - (ends[rows, branches] - point) / self.chances[rows, branches]
        return self.value(rows, branches, within)


class Learner:
    thread_safe = True

    def locate(self, columns: Columns) -> Array:
        """The parameters, a row for each row. Each depends on its own row alone, to the last bit."""
        raise NotImplementedError

    def locate_each(self, columns: Columns, settings: Columns) -> Iterator[Array]:
        """The parameters with some inputs set, for all rows alike, to each row of `settings` in turn."""
        for fixed in each_setting(settings, row_count(columns)):
            yield self.locate(columns | fixed)

    def is_additive_in(self, names: tuple[str, ...]) -> bool:
        """Whether each of `names` is known to enter in a straight line, and on its own."""
        return False

    def is_separable_in(self, names: tuple[str, ...]) -> bool:
        """Whether the parameters are known to be a function of `names` alone, plus one of the other inputs alone."""
        return self.is_additive_in(names)


class Noise:
    @property
    def is_invertible(self) -> bool:
        """Whether an observed value pins the noise down, so that a counterfactual is a single point."""
        return False

    @property
    def has_linear_score(self) -> bool:
        """Whether the mean of some scores is the score of their mean parameters."""
        return False

    def abduct(self, values: Array, parameters: Array) -> Array:
        """What the observed values reveal of each row's noise."""
        raise NotImplementedError

    def apply(self, noise: Array, parameters: Array) -> Array | Branches:
        """The values that this noise gives under other parameters."""
        raise NotImplementedError

    def draw(self, noise: Array, parameters: Array, uniform: Callable[[int], Array]) -> Array:
        """One counterfactual a row. Calls with the same `uniform` describe the same person."""
        moved = self.apply(noise, parameters)
        return moved.pick(uniform(0)) if isinstance(moved, Branches) else moved

    def score(self, parameters: Array) -> Array:
        """An outcome's score: one column, or one a class beyond two classes."""
        raise NotImplementedError


@dataclass(frozen=True)
class Equation:
    learner: Learner
    noise: Noise
    reference: Array  # typical parameters; a value moved to them carries the noise alone

    def score(self, columns: Columns) -> Array:
        return self.noise.score(self.learner.locate(columns))


def each_setting(settings: Columns, rows: int) -> Iterator[Columns]:
    for index in range(row_count(settings)):
        yield {name: np.full(rows, codes[index]) for name, codes in settings.items()}


def rounded(values: Array) -> Branches:
    """The whole numbers on either side, with chances that keep the mean."""
    below = np.floor(values)
    return Branches(np.stack([1 - (values - below), values - below], 1), lambda rows, up, _: below[rows] + up)
