"""The people in an audit, with the outcome as one number each."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace

import numpy as np

from ...data.columns import Array, Columns, Variable, Variables, labelled, take
from ...model.predictors.decision_rules import Favour
from ...model.scm.bands import Bands
from .scales import Scale


@dataclass(frozen=True)
class Segmenting:
    """The column within whose values the groups' figures are repeated."""

    name: str
    codes: Array
    labels: tuple[str, ...]


@dataclass(frozen=True)
class RecordedScore:
    name: str
    values: Array  # NaN where there is none
    rule: str = ""  # who is selected, in words; empty if no rule was given
    selected: Array | None = None  # 1, 0, or NaN where there is no score
    deserved: Array | None = None  # 1 where the outcome is favourable, 0 where not, NaN where there is none

    def take(self, rows: Array) -> "RecordedScore":
        selected, deserved = (None if values is None else values[rows] for values in (self.selected, self.deserved))
        return replace(self, values=self.values[rows], selected=selected, deserved=deserved)


@dataclass(frozen=True)
class AuditedRows:
    """Every sensitive attribute has levels here: a number is in bands. A value that a row lacks has a negative code."""

    columns: Columns
    variables: Variables
    sensitive: tuple[str, ...]
    favour: Favour
    weights: Array
    score: RecordedScore | None = None
    clusters: Array | None = None
    counts: Array | None = None  # how many identical people each row stands for, who share its weight
    scale: Scale = Scale.UNITS
    unbanded: Columns = field(default_factory=dict)  # the sensitive attributes that are numbers, as they were recorded
    bands: dict[str, Bands] = field(default_factory=dict)
    catch_alls: dict[str, str] = field(default_factory=dict)  # each node's level that `= *` fills with several values
    spare: "SpareColumns | None" = None

    @property
    def is_share(self) -> bool:
        return bool(self.favour.levels)

    @property
    def high_is_good(self) -> bool:
        """Of `outcome`, which for levels is always the favourable one."""
        return self.is_share or self.favour.high

    @property
    def recorded(self) -> Array:
        """The outcome in its column's own units."""
        return outcome_numbers(self.columns[self.favour.outcome.name], self.favour)

    @property
    def outcome(self) -> Array:
        """The numbers that are compared: the recorded ones, or their logarithms under `gaps = percent`."""
        return np.log(self.recorded) if self.scale is Scale.PERCENT else self.recorded

    def headcount(self, rows: Array) -> int:
        """The people in the rows that a mask picks."""
        return int(rows.sum() if self.counts is None else self.counts @ rows)

    def take(self, rows: Array) -> "AuditedRows":
        return replace(
            self,
            columns=take(self.columns, rows),
            weights=self.weights[rows],
            score=self.score and self.score.take(rows),
            clusters=None if self.clusters is None else self.clusters[rows],
            counts=None if self.counts is None else self.counts[rows],
            unbanded=take(self.unbanded, rows),
            spare=self.spare and replace(self.spare, source_rows=self.spare.source_rows[rows]),
        )

    def having(self, attributes: Iterable[str]) -> "AuditedRows":
        """Those with a value of each of these sensitive attributes."""
        known = np.ones(len(self.weights), bool)
        for name in attributes:
            known &= self.columns[name] >= 0
        return self if known.all() else self.take(known)


@dataclass(frozen=True)
class SpareColumns:
    """The columns of the user's table that the spec leaves out, or reads only in bands or merged levels."""

    source_rows: Array  # each person's row in that table
    read: Callable[[Array], Iterable[tuple[Variable, Array]]]  # gives each column's values in some of its rows


def outcome_numbers(recorded: Array, favour: Favour) -> Array:
    """The recorded number, or 1 for a favourable level and 0 for any other. NaN where there is no outcome."""
    return np.where(labelled(recorded), favour.holds(recorded), np.nan) if favour.levels else recorded
