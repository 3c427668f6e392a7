"""The rows that one comparison is fitted on."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import expit

from ...data.columns import Array, Columns, Variable, Variables, pick, take
from ..stats.clusters import cluster_squares

# An outcome is taken to have at least this share of noise in its variance. Where it is an exact formula of the inputs,
# rounding and the last traces of a curve are then no finding.
LEAST_NOISE = 1e-5
_LEAST_SLOPE = 1e-3


@dataclass(frozen=True)
class Target:
    """What is predicted: 0 or 1, or else a number with a spread of about 1."""

    values: Array
    weights: Array  # they add up to the effective number of people
    binary: bool
    clusters: Array | None = None
    counts: Array | None = None  # how many identical people share each row

    def take(self, rows: Array) -> "Target":
        clusters, counts = (None if each is None else each[rows] for each in (self.clusters, self.counts))
        return Target(self.values[rows], self.weights[rows], self.binary, clusters, counts)

    @property
    def people(self) -> Array:
        return np.ones(len(self.values)) if self.counts is None else self.counts

    def shares(self, rows: Array) -> Array:
        """Weights that take the mean over some rows."""
        return rows * self.weights / self.weights[rows].sum()

    def variance(self, influence: Array) -> float:
        """Of an estimate whose error has these terms."""
        squares, units = cluster_squares(influence, self.clusters, self.counts)
        return float(squares @ units)

    def mean(self, link: Array) -> Array:
        return expit(link) if self.binary else link

    def slope(self, link: Array) -> Array:
        """How fast the mean moves with the link."""
        if not self.binary:
            return np.ones(len(link))
        chance = expit(link)
        return np.maximum(chance * (1 - chance), _LEAST_SLOPE)

    def losses(self, link: Array) -> Array:
        each = np.logaddexp(0, link) - self.values * link if self.binary else (self.values - link) ** 2 / 2
        return self.weights * each

    def loss(self, link: Array) -> float:
        return float(self.losses(link).sum())


@dataclass(frozen=True)
class Pair:
    """Rows of a level L and of the advantaged level A, with the columns that are to be held equal."""

    variables: Variables
    columns: Columns
    outcome: Target
    in_level: Array
    logarithms: Array | None = None  # of the outcome as recorded, if it is always above 0

    @property
    def rows(self) -> int:
        return len(self.in_level)

    @property
    def inputs(self) -> list[Variable]:
        return list(self.variables.values())

    @property
    def membership(self) -> Target:
        return replace(self.outcome, values=self.in_level.astype(float), binary=True)

    def headcounts(self, rows: Array | bool = True) -> tuple[int, int]:
        """The people of A and of L in these rows."""
        people = self.outcome.people * rows
        return int(people @ ~self.in_level), int(people @ self.in_level)

    def take(self, rows: Array) -> "Pair":
        logarithms = None if self.logarithms is None else self.logarithms[rows]
        return Pair(self.variables, take(self.columns, rows), self.outcome.take(rows), self.in_level[rows], logarithms)

    def holding(self, names: Sequence[str]) -> "Pair":
        return replace(self, variables=pick(self.variables, names), columns=pick(self.columns, names))
