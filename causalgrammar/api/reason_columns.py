"""The reasons that `predict` writes beside each score."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from .._notices import muted, notify
from .._text import counted, listing, quote
from ..data.cells.codebook import Encoded
from ..data.cells.column_types import distinct
from ..data.cells.spelling import level_key
from ..data.cells.table import Table
from ..data.columns import Array, Columns, pick, row_count
from ..data.preparation.tables import Preparer
from ..errors import UsageError
from ..model.explain.explanation import plain_value, value_text
from ..model.explain.reasons import CONTRARY, Cut, Parts, Reasons
from ..model.predictors.decision_rules import Rule
from ..model.predictors.reference import AT_THE_CUT
from ..model.scm.keys import distinct_rows
from .engine import Engine

# For each predictor: 1 for the favourable decision and 0 for the other, and which rows have no score to decide on.
Decisions = dict[str, tuple[Array, Array]]


class ReasonColumns:
    """Gives the reasons for one block after another, and then says what they were measured against."""

    def __init__(
        self, engine: Engine, predictors: Sequence[str], count: object, favourable: object, rule: Rule | None = None
    ) -> None:
        if isinstance(count, bool) or not isinstance(count, int | np.integer) or count < 1:
            raise UsageError(f"the number of reasons must be a whole number from 1 up, not {quote(count)}")
        self._engine, self._count, self._rule = engine, int(count), rule
        self._favour = rule.favour if rule else engine.favour(favourable)
        self._reasons = {name: self._against(name, Cut.of(rule)) for name in predictors}
        self._references: dict[str, set[str]] = {name: set() for name in predictors}
        self._unexplained: Counter[str] = Counter()
        self._sensitive_rows = self._contrary_rows = 0

    def rank(self, scores: Mapping[str, Array], decided: Decisions) -> None:
        """Give it all rows' scores and decisions before the first block: a rule that ranks takes its cut from them."""
        if self._rule and self._rule.kind in ("share", "places"):
            for name, (chosen, blank) in decided.items():
                cut = Cut.of_ranking(self._favour, scores[name][~blank], chosen[~blank] == 1)
                self._reasons[name] = self._against(name, cut)

    def of(self, table: Table, encoded: Encoded, decided: Decisions) -> dict[str, Any]:
        """Arrow columns with a row for each of the table's. A cell is null where there is no such reason."""
        import pyarrow as pa

        rows = int(np.count_nonzero(encoded.usable))
        columns: dict[str, Any] = {}
        inputs = {name for reasons in self._reasons.values() for name in reasons.inputs}
        shown = {name: shown_values(self._engine, table, encoded, name) for name in inputs}
        for name, reasons in self._reasons.items():
            parts = reasons.split(encoded.columns, rows)
            columns |= self._columns(reasons, parts, shown)
            self._note_references(reasons, parts.reference_people)
            if decided:
                refused = decided[name][0][encoded.usable] == 0
                self._unexplained[name] += int((refused & ~parts.is_reason.any(axis=1)).sum())
        places = pa.array(np.cumsum(encoded.usable) - 1, mask=~encoded.usable)
        return {label: column.take(places) for label, column in columns.items()}

    def finish(self) -> None:
        alike: dict[str, list[str]] = {}
        for name, reasons in self._reasons.items():
            people = self._references[name]
            who = reasons.description + (f": {min(people)}" if len(people) == 1 else "")
            alike.setdefault(who + (". That person is in the row's own group" * reasons.in_own_group), []).append(name)
        for who, names in alike.items():
            notify(
                f"for {listing(names)}, a reason is an input that costs the row score, given that "
                f"{self._engine.spec.outcome} = {self._favour.label} is favourable, against {who}"
            )
        for name, rows in (+self._unexplained).items():
            notify(f"{name} refuses {counted(rows, 'row')} with no reason, since {self._why_none(name)}")
        if self._sensitive_rows:
            notify(
                f"ml scores on sensitive attributes, and one is among its reasons for "
                f"{counted(self._sensitive_rows, 'row')}; to decide on it may be unlawful"
            )
        if self._contrary_rows:
            notify(f"a reason is marked contrary in {counted(self._contrary_rows, 'row')}: {CONTRARY}")

    def _against(self, predictor: str, cut: Cut | None) -> Reasons:
        return Reasons(self._engine.spec, self._engine.scorer, predictor, self._favour, cut)

    def _why_none(self, predictor: str) -> str:
        if self._rule and self._rule.kind == "draw":
            return "they lost the draw, and no input counts against them"
        if self._reasons[predictor].description != AT_THE_CUT:
            return "this model's reference scores no better than they do; fit it again, for a reference at the cut"
        return "no typical person scores better than they do; they lost a tie, or next to nobody passes the cut"

    def _note_references(self, reasons: Reasons, people: Columns) -> None:
        """In words. Two are enough to know that rows have different ones."""
        if not reasons.inputs:
            return
        variables, different = self._engine.fitted.variables, distinct_rows(pick(people, reasons.inputs))[0]
        for row in range(min(row_count(different), 2)):
            values = (
                f"{name} = {value_text(plain_value(variables[name], each[row]))}" for name, each in different.items()
            )
            self._references[reasons.predictor].add(listing(values, 100))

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
