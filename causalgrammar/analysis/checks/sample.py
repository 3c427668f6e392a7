"""The rows that the checks test."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from ...data.columns import Array, Columns, Variables, labelled, present, row_count, take
from ...model.scm.bands import Bands, banded_columns, banded_variables
from ...spec.graph.plan import Plan
from ...spec.language.spec import Spec
from ..stats.clusters import cluster_sums


@dataclass(frozen=True)
class CheckedRows:
    spec: Spec
    plan: Plan
    columns: Columns
    variables: Variables
    sampling_weights: Array | None  # with a mean of 1
    seed: int
    bands: dict[str, Bands] = field(default_factory=dict)  # of each sensitive attribute that is a number
    clusters: Array | None = None  # as in `Population`, and so are the counts
    counts: Array | None = None

    @property
    def rows(self) -> int:
        return row_count(self.columns)

    @property
    def people(self) -> int:
        return self.rows if self.counts is None else int(self.counts.sum())

    @property
    def weights(self) -> Array:
        return np.ones(self.rows) if self.sampling_weights is None else self.sampling_weights

    @property
    def recorded_attributes(self) -> list[str]:
        """The sensitive attributes, without those that a substitute stands for."""
        return [name for name in self.plan.sensitive if name not in self.spec.substitutes]

    @cached_property
    def banded_columns(self) -> Columns:
        """For telling who is in which group: a sensitive number is its band here."""
        return banded_columns(self.columns, self.bands)

    @cached_property
    def banded_variables(self) -> Variables:
        return banded_variables(self.variables, self.bands)

    def known(self, name: str) -> Array:
        """Who has a value. Being missing is a level of any discrete node but the outcome."""
        return labelled(self.columns[name]) if name == self.plan.outcome else present(self.columns[name])

    def take(self, rows: Array | slice) -> "CheckedRows":
        weights, clusters, counts = (
            None if each is None else each[rows] for each in (self.sampling_weights, self.clusters, self.counts)
        )
        if weights is not None and len(weights):
            weights = weights / weights.mean()
        return replace(
            self, columns=take(self.columns, rows), sampling_weights=weights, clusters=clusters, counts=counts
        )

    def with_outcome(self) -> "CheckedRows":
        known = self.known(self.plan.outcome)
        return self if known.all() else self.take(known)

    def at_most(self, rows: int) -> "CheckedRows":
        """A random sample, with a row for each person."""
        random = np.random.default_rng(self.seed)
        if self.counts is not None:
            people = random.choice(self.people, min(rows, self.people), replace=False)
            chosen = np.searchsorted(np.cumsum(self.counts), people, "right")
            return replace(self, sampling_weights=None, counts=None).take(chosen)
        return self if self.rows <= rows else self.take(random.choice(self.rows, rows, replace=False))

    def effective_rows(self, among: Array | slice = slice(None)) -> float:
        """How many plain rows would say as much as these, clusters aside."""
        if self.counts is not None:
            return float(self.counts[among].sum())
        weights = self.weights[among]
        return len(weights) * effective_share(weights)

    def design_effect(self, values: Array) -> float:
        """Of the mean of these values."""
        return design_effect(self.weights * (values - np.average(values, weights=self.weights)), self.clusters)


def design_effect(terms: Array, clusters: Array | None) -> float:
    """How many times clusters raise the variance of a sum of terms whose mean should be 0. It is at least 1.

    The terms are not centred. So a few clusters can never pass for strong evidence, and need no degrees of freedom.
    """
    if clusters is None or not terms.any():
        return 1.0
    return max(1.0, float((cluster_sums(terms, clusters) ** 2).sum() / (terms**2).sum()))


def gap_design_effect(events: Array, members: Array, weights: Array, clusters: Array | None) -> float:
    """Of the gap between the members' share of an event and the other rows'."""
    sides = np.where(members, 1 / weights[members].sum(), -1 / weights[~members].sum())
    return design_effect(sides * weights * (events - np.average(events, weights=weights)), clusters)


def effective_share(weights: Array) -> float:
    """What a weighted row is worth beside a plain one: mean(w)^2 / mean(w^2) (Kish, 1965)."""
    return float(weights.mean() ** 2 / (weights**2).mean())
