"""The rows that the checks test."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from ...data.columns import Array, Columns, Variables, labelled, present, row_count, take
from ...model.scm.bands import Bands, banded_columns, banded_variables
from ...spec.graph.plan import Plan
from ...spec.language.spec import Spec


@dataclass(frozen=True)
class CheckedRows:
    spec: Spec
    plan: Plan
    columns: Columns
    variables: Variables
    sampling_weights: Array | None  # with a mean of 1
    seed: int
    bands: dict[str, Bands] = field(default_factory=dict)  # of each sensitive attribute that is a number

    @property
    def rows(self) -> int:
        return row_count(self.columns)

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
        weights = None if self.sampling_weights is None else self.sampling_weights[rows]
        if weights is not None and len(weights):
            weights = weights / weights.mean()
        return replace(self, columns=take(self.columns, rows), sampling_weights=weights)

    def with_outcome(self) -> "CheckedRows":
        known = self.known(self.plan.outcome)
        return self if known.all() else self.take(known)

    def at_most(self, rows: int) -> "CheckedRows":
        if self.rows <= rows:
            return self
        return self.take(np.random.default_rng(self.seed).choice(self.rows, rows, replace=False))


def effective_share(weights: Array) -> float:
    """What a weighted row is worth beside a plain one: mean(w)^2 / mean(w^2) (Kish, 1965)."""
    return float(weights.mean() ** 2 / (weights**2).mean())
