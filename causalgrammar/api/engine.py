"""A fitted model at work on tables, for every front: Python, the command line and Spark."""

import os
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property, partial
from typing import Any

import numpy as np

from .._notices import notify
from .._text import counted, listing, quote
from ..data.cells.codebook import Codebook, Encoded
from ..data.cells.column_types import is_series
from ..data.cells.reading import read_cells
from ..data.cells.table import Table
from ..data.columns import Array, Columns, row_count
from ..data.preparation.population import Population, known_population
from ..data.preparation.tables import prepared
from ..errors import DataError, UsageError
from ..model.external.record import EstimatorRecord
from ..model.predictors.decision_rules import Favour, Rule, stated_favour, stated_rule
from ..model.predictors.reversals import stepped_nodes
from ..model.predictors.scorer import Scorer
from ..model.scm.fitted import ADDED_PREDICTORS, PREDICTORS, Fitted
from ..model.scm.groups import describe_group
from ..model.storage.model_file import model_bytes
from ..spec.language.spec import Spec
from .training_range import TrainingRanges

DEFAULT_PREDICTORS = ("ml", "eo", "aa")


@dataclass(frozen=True)
class Engine:
    spec: Spec
    fitted: Fitted
    about: dict[str, Any]  # the model file's plain facts: training data, versions, substitutes, a user's own model

    @cached_property
    def scorer(self) -> Scorer:
        return Scorer(self.fitted)

    @cached_property
    def codebook(self) -> Codebook:
        saved = self.about.get("estimator")
        verbatim = EstimatorRecord.from_dict(saved).verbatim_nodes if saved else []
        return Codebook(self.spec, self.fitted.variables, verbatim, is_in_service=True)

    @cached_property
    def training_ranges(self) -> Callable[[tuple[str, ...]], TrainingRanges]:
        """Of some nodes."""
        return cache(partial(TrainingRanges.of, self.fitted, self.about))

    @property
    def labelled_columns(self) -> list[str]:
        """What an evaluation reads."""
        return self.recorded((*self.fitted.needs("twins"), *stepped_nodes(self.spec, self.fitted), self.spec.outcome))

    def to_bytes(self) -> bytes:
        fitted = replace(self.fitted, outcomes={}) if "estimator" in self.about else self.fitted
        return model_bytes(fitted, {"spec": self.spec.text, **self.about})

    def predictor_names(self, wanted: str | Iterable[str]) -> list[str]:
        if not isinstance(wanted, Iterable):
            raise UsageError(f"predictors are names, such as ['eo', 'aa'], not {quote(wanted)}")
        names = [str(name).strip() for name in (wanted.split(",") if isinstance(wanted, str) else wanted)]
        names = list(self.fitted.predictors if names == ["all"] else dict.fromkeys(names))
        for name in names or [""]:
            if name not in (*PREDICTORS, *ADDED_PREDICTORS):
                raise UsageError(f"{quote(name)} is no predictor; choose from: {listing(self.fitted.predictors)}")
            if name in ADDED_PREDICTORS and name not in self.fitted.predictors:
                raise UsageError(f"this model has no {name}; add `predictor {name}` to the spec, and fit it again")
            if name not in self.fitted.predictors:
                raise UsageError(f"{name} cannot be had from this model: {self.about['estimator']['lacks']}")
        return names

    def score_names(self, predictor: str) -> list[str]:
        return [f"{predictor}:{level}" for level in self.fitted.score_classes] or [predictor]

    def score_arrays(self, scores: dict[str, Array]) -> dict[str, Any]:
        """An Arrow column for each score, which is null where a row has none."""
        import pyarrow as pa

        return {
            label: pa.array(np.ascontiguousarray(column), from_pandas=True)
            for name, values in scores.items()
            for label, column in zip(self.score_names(name), values.T, strict=True)
        }

    def favour(self, favourable: object = None) -> Favour:
        """Which outcome a person wants: as given, or else as the spec says."""
        return stated_favour(self.codebook, favourable)

    def rule(self, decide: str | None, favourable: object = None, seed: int = 0) -> Rule | None:
        return stated_rule(self.codebook, decide, favourable, checked_seed(seed))

    def recorded(self, nodes: Iterable[str]) -> list[str]:
        """The columns to read for these nodes: a substitute comes from its children."""
        classes = self.fitted.classes
        found = ([child.name for child in classes[name].children] if name in classes else [name] for name in nodes)
        return list(dict.fromkeys(name for names in found for name in names))

    def read(self, table: Table, nodes: Sequence[str], on_unknown: str = "error") -> Encoded:
        """Every row of a block, as far as the model can score it."""
        table = self.codebook.recalling(table)
        if self.fitted.variables[self.spec.outcome].first_release:
            table = _widened(self.spec, table)
        recorded, classes = self.recorded(nodes), self.fitted.classes
        cells = read_cells(self.spec, prepared(self.spec, table, recorded), recorded)
        encoded = self.codebook.encode(cells, on_unknown)
        assigned = {name: classes[name].assign(encoded.columns) for name in nodes if name in classes}
        return Encoded(encoded.columns | assigned, encoded.usable)

    def population(self, tables: Iterable[Table], on_unknown: str) -> Population:
        """The people that an evaluation measures. The rows that are left out are counted in notices."""
        population = known_population(self.codebook, tables, self.labelled_columns, on_unknown)
        if not population.rows:
            raise DataError("the data has no row that can be evaluated")
        population = self.with_classes(population)
        unseen = UnseenGroups(self.fitted)
        unseen.count(population.columns)
        unseen.tell()
        return population

    def with_classes(self, population: Population) -> Population:
        """The same people, with their class under each substitute."""
        assigned = {name: classes.assign(population.columns) for name, classes in self.fitted.classes.items()}
        return replace(population, columns=population.columns | assigned, variables=self.fitted.variables)


def _widened(spec: Spec, table: Table) -> Table:
    """Single precision as a model of format 1 reads it: by its bits, and not by its shortest decimal."""
    numeric = [name for name in spec.columns if spec.nodes[name].numeric or spec.nodes[name].banded]
    positions = set(table.positions(numeric, spec.columns, optional=True).values())

    def column(position: int) -> Any:
        values = table.column(position)
        if position not in positions:
            return values
        if is_series(values):
            return values.astype("Float64") if values.dtype.kind == "f" and values.dtype.itemsize < 8 else values
        return values.cast("double") if str(values.type) in ("float", "halffloat") else values

    return replace(table, column=column)


class UnseenGroups:
    """Counts the rows whose combination of sensitive levels no training row had."""

    def __init__(self, fitted: Fitted) -> None:
        self._fitted = fitted
        self._rows = 0
        self._example = ""

    def count(self, columns: Columns) -> None:
        fitted, sensitive = self._fitted, self._fitted.plan.sensitive
        if fitted.has_every_group or not columns.keys() >= set(sensitive) or not row_count(columns):
            return
        unseen = np.flatnonzero(fitted.groups.index(columns) < 0)
        self._rows += len(unseen)
        if len(unseen) and not self._example:
            discrete = (name for name in sensitive if name not in fitted.bands)
            levels = {name: fitted.variables[name].levels[columns[name][unseen[0]]] for name in discrete}
            self._example = describe_group(levels)

    def tell(self) -> None:
        if self._rows:
            notify(
                f"scored {counted(self._rows, 'row')} by extrapolation: no training row had their combination of "
                f"sensitive levels, such as {self._example}"
            )


def checked_path(path: object) -> str | os.PathLike[str]:
    if not isinstance(path, str | os.PathLike) or "\0" in str(path):
        raise UsageError(f"a file's path is needed, not {quote(path)}")
    return path


def checked_seed(seed: object) -> int:
    if not isinstance(seed, int | np.integer) or not 0 <= seed < 2**63:
        raise UsageError(f"the seed must be a whole number from 0 up, not {quote(seed)}")
    return int(seed)
