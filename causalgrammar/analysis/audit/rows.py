"""The people in an audit, with the outcome as one number each."""

from dataclasses import dataclass, replace

import numpy as np

from ...data.columns import Array, Columns, Variables, labelled, take
from ...model.predictors.decision_rules import Favour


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
    columns: Columns
    variables: Variables
    sensitive: tuple[str, ...]
    favour: Favour
    weights: Array
    score: RecordedScore | None = None

    @property
    def is_share(self) -> bool:
        return self.favour.level is not None

    @property
    def high_is_good(self) -> bool:
        """Of `outcome`, which for levels is always the favourable one."""
        return self.is_share or self.favour.high

    @property
    def outcome(self) -> Array:
        return outcome_numbers(self.columns[self.favour.outcome.name], self.favour)

    def take(self, rows: Array) -> "AuditedRows":
        score = self.score and self.score.take(rows)
        return replace(self, columns=take(self.columns, rows), weights=self.weights[rows], score=score)


def outcome_numbers(recorded: Array, favour: Favour) -> Array:
    """The recorded number, or 1 for the favourable level and 0 for any other. NaN where there is no outcome."""
    return recorded if favour.level is None else np.where(labelled(recorded), recorded == favour.level, np.nan)
