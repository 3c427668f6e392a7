"""The training rows as the user has them, beside the same rows as nodes."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from ...data.cells.column_types import distinct
from ...data.cells.spelling import Lookup, as_text, is_missing, level_key
from ...data.cells.table import frame_table
from ...data.columns import Array, Columns, take
from ...data.preparation.population import Population
from ...data.preparation.tables import prepared
from ..scm.training import Training
from .frames import Feature, level_feature, named_feature, number_feature, plain

if TYPE_CHECKING:
    import pandas as pd

# Enough to show an effect on one row in a few thousand, and few enough that a trial for each column stays quick.
_TRIAL_ROWS = 20_000
_MOST_ODD_CELLS = 200  # of each column: rare cells that join the trial rows, such as a second code for missing


@dataclass(frozen=True)
class OwnRows:
    """`frame` has the user's columns, followed by any node that we compute. `columns` has the same rows."""

    training: Training
    whole: pd.DataFrame  # all that the user gave, with the rows that the spec leaves out
    frame: pd.DataFrame
    columns: Columns
    nodes: dict[Any, str]  # the node that a column of `frame` holds

    @property
    def given(self) -> list[Any]:
        """The columns that the spec gives the outcome, in the user's order."""
        plan = self.training.plan
        return [label for label in self.frame.columns if self.nodes.get(label) in plan.inputs[plan.outcome]]

    def label_of(self, node: str) -> Any:
        return next(label for label, name in self.nodes.items() if name == node)

    def everyones(self, label: Any) -> pd.Series:
        """A column in all of the user's rows, if it is theirs."""
        return self.whole.get(label, self.frame[label])

    def with_column(self, label: Any, cells: Any) -> OwnRows:
        frame = self.frame.copy(deep=False)
        frame[label] = cells
        return replace(self, frame=frame)

    def with_new_columns(self, cells: dict[str, Any]) -> OwnRows:
        import pandas as pd

        return replace(self, frame=pd.concat([self.frame, pd.DataFrame(cells, self.frame.index)], axis=1))

    def renamed(self, names: dict[Any, Any]) -> OwnRows:
        nodes = {names.get(label, label): node for label, node in self.nodes.items()}
        return replace(
            self, frame=self.frame.rename(columns=names), whole=self.whole.rename(columns=names), nodes=nodes
        )

    def with_plain_numbers(self) -> OwnRows:
        """Numbers that the user holds as text, objects or categories become floats."""
        rows = self
        for label in self.given:
            node = self.nodes[label]
            if self.training.variables[node].numeric and self.frame[label].dtype.kind not in "fiub":
                rows = rows.with_column(label, self.columns[node])
        return rows

    def with_categories(self) -> OwnRows:
        """Levels that the user holds as text become pandas categories."""
        import pandas as pd

        rows = self
        for label in self.given:
            if self.frame[label].dtype.kind == "O" and not self.training.variables[self.nodes[label]].numeric:
                dtype = pd.Categorical(self.everyones(label)).dtype
                rows = rows.with_column(label, self.frame[label].astype(dtype))
        return rows

    def feature(self, label: Any) -> Feature:
        """How to make one of the user's columns from its node."""
        node, column = self.nodes[label], self.frame[label]
        variable = self.training.variables[node]
        if variable.numeric:
            feature = number_feature(label, node, column, self.columns[node], node in self.training.plan.corrected)
            is_held_out = variable.missing and not np.isnan(self.columns[node]).any()
            return replace(feature, missing_code=self._missing_elsewhere(label)) if is_held_out else feature
        # A level may be in the held-out rows alone.
        lookup = Lookup((as_text(cell), plain(cell)) for cell in self.everyones(label).dropna().unique())
        unseen = [text if (cell := lookup.find(text)) is None else cell for text in variable.spellings]
        if variable.missing:
            unseen.append(self._missing_elsewhere(label))
        return level_feature(label, node, column, self.columns[node], unseen)

    def _missing_elsewhere(self, label: Any) -> Any:
        """How the user writes a missing value, if not as an empty cell, in rows beyond ours."""
        codes = set(map(level_key, self.training.spec.preparation.missing_codes(self.nodes[label])))
        for cell in self.everyones(label).dropna().unique():
            if level_key(as_text(cell)) in codes or is_missing(as_text(cell)):
                return plain(cell)
        return None

    def missing_cells(self, label: Any) -> list[Any]:
        """The different cells of a column that the spec takes as missing."""
        variable = self.training.variables[self.nodes[label]]
        values = self.columns[variable.name]
        absent = np.isnan(values) if variable.numeric else values == len(variable.levels)
        return list(self.frame[label][absent].unique())


def trial_rows(training: Training, whole: pd.DataFrame, population: Population) -> OwnRows:
    """Rows spread over the population, with one at least for each cell of a discrete node and each missing code."""
    spec, columns = training.spec, with_classes(training, population)
    positions = frame_table(whole).positions(spec.columns, spec.columns, optional=True)
    chosen = [np.arange(0, population.rows, -(-population.rows // _TRIAL_ROWS))]
    if population.rows > _TRIAL_ROWS:
        for name, position in positions.items():
            is_number = spec.nodes[name].numeric
            among = np.flatnonzero(np.isnan(columns[name])) if is_number else np.arange(population.rows)
            cells = distinct(whole.iloc[population.source_rows[among], position])[0]
            chosen.append(among[np.unique(cells, return_index=True)[1][:_MOST_ODD_CELLS]])
    rows = np.unique(np.concatenate(chosen))
    nodes = {whole.columns[position]: name for name, position in positions.items()}
    whole = whole.loc[:, ~whole.columns.duplicated()]
    own = OwnRows(training, whole, whole.iloc[population.source_rows[rows]], take(columns, rows), nodes)
    for name in (name for name in (*spec.columns, *training.classes) if name not in positions):
        own = replace(own.with_column(name, _computed(own, name)), nodes=own.nodes | {name: name})
    return own


def with_classes(training: Training, population: Population) -> Columns:
    return population.columns | {name: found.assign(population.columns) for name, found in training.classes.items()}


def _computed(own: OwnRows, name: str) -> Array:
    """A `let`, or a substitute's class."""
    variable = own.training.variables[name]
    if variable.numeric or name in own.training.classes:
        return named_feature(name, variable).column(own.columns).to_numpy()
    table = prepared(own.training.spec, frame_table(own.frame), [name])
    return np.asarray(table.column(table.names.index(name)))
