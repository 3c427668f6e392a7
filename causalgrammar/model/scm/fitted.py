"""Everything that fitting learns."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from ...data.columns import Array, Columns, Variables, row_count
from ...spec.graph.plan import Plan
from ..families.linear import Additive
from ..families.substitute import Classes
from ..numerics.equation import Equation
from .bands import Bands, banded_columns, banded_variables
from .groups import Groups
from .keys import mixed, roughly, row_keys, uniform
from .partly_missing import PartlyMissing

PREDICTORS = ("ml", "ftu", "eo", "fl", "aa", "pcf")
ADDED_PREDICTORS = ("parity", "blind")


class AddedPredictor:
    """A predictor that a spec asks for, and that is fitted on top of the others."""

    def needs(self, fitted: "Fitted") -> tuple[str, ...]:
        """The nodes that it reads."""
        raise NotImplementedError

    def score(self, fitted: "Fitted", columns: Columns, scores_of: Callable[[str], Array]) -> Array:
        """`scores_of` gives the same rows' scores under one of PREDICTORS."""
        raise NotImplementedError


@dataclass(frozen=True)
class Fitted:
    plan: Plan
    variables: Variables
    groups: Groups
    advantaged: dict[str, int]  # for each attribute: a level, or one of its bands
    classes: dict[str, Classes]
    equations: dict[str, Equation]  # of each corrected node and carried attribute, and the spec's own of the outcome
    outcomes: dict[str, Equation]  # behind ml, ftu and fl; with an external model, the last two may be absent
    seed: int
    draws: int  # particles for each row, shared among the groups
    variety: float  # one over the chance that two training rows are the same
    added: dict[str, AddedPredictor] = field(default_factory=dict)
    # Made-up typical people, against whom reasons are measured. An older file has none.
    references: Columns = field(default_factory=dict)
    rounds_keys: bool = False  # in format 1, a row's draws hang on every bit of its numbers
    bands: dict[str, Bands] = field(default_factory=dict)  # of each sensitive attribute that is a number

    @property
    def predictors(self) -> tuple[str, ...]:
        usual = [name for name in PREDICTORS if name in self.outcomes or name not in ("ftu", "fl")]
        return (*usual, *self.added)

    @property
    def score_classes(self) -> tuple[str, ...]:
        """The class of each score column, or nothing if there is just one column."""
        levels = self.variables[self.plan.outcome].levels
        return levels if len(levels) > 2 else ()

    @cached_property
    def has_every_group(self) -> bool:
        discrete = [name for name in self.plan.sensitive if name not in self.bands]
        return len(self.groups.among(discrete)) == math.prod(self.variables[name].width for name in discrete)

    @cached_property
    def banded_variables(self) -> Variables:
        """As tables need them: a sensitive number has its bands for levels."""
        return banded_variables(self.variables, self.bands)

    def banded(self, columns: Columns) -> Columns:
        """The columns that go with `banded_variables`. They say who is in which level, and must never be scored."""
        return banded_columns(columns, self.bands)

    def at_level(self, columns: Columns, attribute: str, level: int) -> Array:
        """An attribute's column with everybody put in one level. A number keeps its rank within its band."""
        if attribute not in self.bands:
            return np.full(row_count(columns), level, np.int32)
        tie_breaks = uniform(mixed(self.draw_keys(columns), attribute), "band")
        return self.bands[attribute].moved(columns[attribute], level, tie_breaks)

    @cached_property
    def advantaged_row(self) -> Columns:
        """One row of the sensitive attributes: each advantaged level, or the median of the advantaged band."""
        return {
            name: np.array([self.bands[name].median(level) if name in self.bands else level])
            for name, level in self.advantaged.items()
        }

    @cached_property
    def is_exact(self) -> bool:
        """Whether each twin that a score needs is a single point."""
        equations = (self.equations[name] for name in self.plan.mediators)
        return all(each.noise.is_invertible and not isinstance(each, PartlyMissing) for each in equations)

    @cached_property
    def shifts_only(self) -> bool:
        return self.is_exact and all(isinstance(self.equations[n].noise, Additive) for n in self.plan.mediators)

    def by_class(self, figures: Any) -> Any:
        """A figure for each score column, as plain data: by class, or on its own."""
        figures = figures.tolist() if isinstance(figures, np.ndarray) else figures
        return dict(zip(self.score_classes, figures, strict=True)) if self.score_classes else figures[0]

    def needs(self, predictor: str) -> tuple[str, ...]:
        """The nodes that a predictor reads, or with "twins", those that a change in any one attribute reads."""
        if predictor == "twins":
            return (*self.plan.twin_features, *self.plan.sensitive)
        if predictor in self.added:
            return self.added[predictor].needs(self)
        if predictor in ("eo", "ftu"):
            return self.plan.attributes
        return self.plan.inputs[self.plan.outcome] if predictor == "ml" else (*self.plan.features, *self.plan.sensitive)

    def draw_keys(self, columns: Columns) -> Array:
        """Where each row's draws come from."""
        names = self.needs("aa")
        if self.rounds_keys:
            columns = {name: roughly(columns[name]) for name in names}
        return row_keys(columns, names, self.seed)

    def blank_rows(self, rows: int) -> Columns:
        """Legal rows that belong to nobody."""
        return {name: np.zeros(rows, float if v.numeric else np.int32) for name, v in self.variables.items()}
