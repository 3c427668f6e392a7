"""The reasons that `predict` writes beside each score."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from .._notices import muted, notify
from .._text import counted, listing, quote
from ..data.cells.codebook import Encoded
from ..data.cells.column_types import distinct
from ..data.cells.spelling import level_key
from ..data.cells.table import Table
from ..data.columns import Array
from ..data.preparation.tables import Preparer
from ..errors import UsageError
from ..model.explain.explanation import plain_value, value_text
from ..model.explain.reasons import CONTRARY, Parts, Reasons
from ..model.predictors.reference import REFERENCE
from .engine import Engine


class ReasonColumns:
    """Gives the reasons for one block after another, and then says what they were measured against."""

    def __init__(self, engine: Engine, predictors: Sequence[str], count: object, favourable: object) -> None:
        if isinstance(count, bool) or not isinstance(count, int | np.integer) or count < 1:
            raise UsageError(f"the number of reasons must be a whole number from 1 up, not {quote(count)}")
        self._engine, self._count, self._favour = engine, int(count), engine.favour(favourable)
        self._reasons = [Reasons(engine.spec, engine.scorer, name, self._favour) for name in predictors]
        self._sensitive_rows = self._contrary_rows = 0

    def of(self, table: Table, encoded: Encoded) -> dict[str, Any]:
        """Arrow columns with a row for each of the table's. A cell is null where there is no such reason."""
        import pyarrow as pa

        rows = int(np.count_nonzero(encoded.usable))
        columns: dict[str, Any] = {}
        inputs = {name for reasons in self._reasons for name in reasons.inputs}
        shown = {name: shown_values(self._engine, table, encoded, name) for name in inputs}
        for reasons in self._reasons:
            columns |= self._columns(reasons, reasons.split(encoded.columns, rows), shown)
        places = pa.array(np.cumsum(encoded.usable) - 1, mask=~encoded.usable)
        return {label: column.take(places) for label, column in columns.items()}

    def finish(self) -> None:
        fitted = self._engine.fitted
        values = {
            name: value_text(plain_value(fitted.variables[name], reasons.reference[name][0]))
            for reasons in self._reasons
            for name in reasons.inputs
        }
        notice = (
            f"a reason is an input that costs the row score, given that {fitted.plan.outcome} = {self._favour.label} "
            f"is favourable, against {REFERENCE}: {listing((f'{name} = {text}' for name, text in values.items()), 100)}"
        )
        if by_twins := [reasons.predictor for reasons in self._reasons if reasons.in_own_group]:
            notice += f". For {listing(by_twins)}, that person is in the row's own group"
        notify(notice)
        if self._sensitive_rows:
            notify(
                f"ml scores on sensitive attributes, and one is among its reasons for "
                f"{counted(self._sensitive_rows, 'row')}; to decide on it may be unlawful"
            )
        if self._contrary_rows:
            notify(f"a reason is marked contrary in {counted(self._contrary_rows, 'row')}: {CONTRARY}")

    def _columns(self, reasons: Reasons, parts: Parts, shown: dict[str, Array]) -> dict[str, Any]:
        import pyarrow as pa

        rows, ranked = np.arange(len(parts.scores)), parts.ranked()[:, : self._count]
        names, texts = np.array(reasons.inputs, object), np.array([shown[name] for name in reasons.inputs], object)
        is_sensitive = np.array([name in self._engine.spec.sensitive for name in reasons.inputs], bool)
        self._sensitive_rows += int((is_sensitive[ranked] & parts.is_reason[rows[:, None], ranked]).any(axis=1).sum())
        self._contrary_rows += int(parts.is_contrary[rows[:, None], ranked].any(axis=1).sum())
        columns = {f"{reasons.predictor}_reference": pa.array(parts.references)}
        for rank, inputs in enumerate(ranked.T, 1):
            label, none = f"{reasons.predictor}_reason_{rank}", ~parts.is_reason[rows, inputs]
            columns[label] = pa.array(names[inputs], pa.string(), mask=none)
            columns[f"{label}_value"] = pa.array(texts[inputs, rows], pa.string(), mask=none)
            columns[f"{label}_cost"] = pa.array(parts.costs[rows, inputs], mask=none)
            if reasons.predictor == "blind":
                columns[f"{label}_contrary"] = pa.array(parts.is_contrary[rows, inputs].astype(np.int8), mask=none)
        return columns


def shown_values(engine: Engine, table: Table, encoded: Encoded, name: str) -> Array:
    """Each usable row's value in words. Where a level has another name than the cell, both show: `37 (young)`."""
    variable = engine.fitted.variables[name]
    values, position = np.unique(encoded.columns[name], return_inverse=True)
    texts = np.array([value_text(plain_value(variable, value)) for value in values], object)[position]
    if variable.numeric or not engine.spec.nodes[name].levels or name in engine.fitted.classes:
        return texts
    preparer = Preparer(engine.spec)
    with muted():
        table = preparer.prepare(table, [name], counting=False)
    codes, cells = distinct(table.column(preparer.position(table, name)))
    _, first, position = np.unique(codes[encoded.usable], return_index=True, return_inverse=True)
    pairs = zip((cells[code].strip() for code in codes[encoded.usable][first]), texts[first], strict=True)
    both = [level if not cell or level_key(cell) == level_key(level) else f"{cell} ({level})" for cell, level in pairs]
    return np.array(both, object)[position]
