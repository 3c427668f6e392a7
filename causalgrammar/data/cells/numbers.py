"""Numbers as people write them: decimal commas, thousands separators, money, percentages and words for missing."""

import math
from collections import Counter
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..._notices import notify
from ..columns import Array, Notation
from .amounts import PERCENT, form_of
from .column_types import FEW_CELLS, arrow_texts, distinct_values
from .decimal_marks import (
    MARK_NAMES,
    Locate,
    TextColumns,
    assumed_mark,
    check_against_training,
    gather_evidence,
    shown_mark,
    whole_evidence,
)
from .notation import Notations, NumbersSeen
from .spelling import ERROR_WORDS, MISSING_WORDS, Lookup, as_text, name_key

_NO_ROWS = np.empty(0, int)
# A cast that fails is slow to find that out, so it is tried on a few cells first.
_TRIAL_CELLS = 200
_COMMON_MISSING_WORDS = ("", "NA", "N/A", "NULL", "null", "?", ".", "\\N")
# A file spells a frame's booleans out.
_WORDS = dict.fromkeys(MISSING_WORDS, math.nan) | {"true": 1.0, "false": 0.0}
_WORDS |= {sign + word: float(sign + word) for sign in ("", "+", "-") for word in ("inf", "infinity")}


@dataclass(frozen=True)
class Parsed:
    values: Array  # NaN where there is no number
    others: Array  # the rows that hold other text
    odd_units: Array = field(default_factory=lambda: _NO_ROWS)  # those of them that are numbers in another unit
    unit: str = ""  # a percent sign or a currency
    has_errors: bool = False  # some cell is a spreadsheet's error, such as #DIV/0!


@dataclass
class NumberStyle:
    """One source's decimal mark and order of dates. Each stays open until the values or the user settle it."""

    decimal: str | None = None
    usually_point: bool = True  # false where commas don't separate the fields, so 1.234 may be a thousand
    dates: str | None = None  # "day-first" or "month-first", if the user says so
    date_orders: dict[str, str] = field(default_factory=dict)  # what each column's own dates have shown
    is_tentative: bool = False  # the mark rests on one cell, or on the training data
    told: set[str] = field(default_factory=set)
    trained: Notations | None = None  # how the training data was written, if a model reads this source
    is_unlike_training: bool = False  # the cells show another mark than that
    seen: dict[str, NumbersSeen] = field(default_factory=dict)  # if no model does: for one to remember
    _last_settled: dict[int, Any] = field(default_factory=dict, init=False, repr=False)

    @property
    def mark_name(self) -> str:
        return MARK_NAMES[self.decimal or "."]

    def settle(self, columns: Iterable[tuple[str, Any]], locate: Locate) -> None:
        """Look through text columns for the decimal mark, and refuse to guess it."""
        columns = list(columns)
        # Each step of preparation asks again, about some of the same columns.
        if all(id(column) in self._last_settled for _, column in columns):
            return
        if not self.decimal or self.is_tentative:
            self._find_mark(columns, locate)
        if self.is_unlike_training and self.trained and self.decimal:
            check_against_training(whole_evidence(columns), locate, self.decimal, self.trained, is_shown=True)
        self._last_settled = {id(column): column for _, column in columns}

    def _find_mark(self, columns: TextColumns, locate: Locate) -> None:
        evidence, trained = gather_evidence(columns), self.trained
        mark = shown_mark(evidence, locate)
        if trained and mark:
            self.is_unlike_training = mark.decimal != (trained.decimal or ".")
        elif trained:
            check_against_training(evidence, locate, self.decimal or ".", trained, self.is_unlike_training)
        if mark := mark or (None if trained else assumed_mark(evidence, locate, self.usually_point)):
            self.decimal, self.is_tentative = mark.decimal, not mark.is_firm

    def recall(self, trained: Notations) -> None:
        """Read as the training data was read, wherever neither the user nor the cells say otherwise."""
        self.trained = trained
        if trained.decimal and not self.decimal:
            self.decimal, self.is_tentative = trained.decimal, True

    def trained_date_order(self, column: str) -> str:
        notation = self.trained and self.trained.of(column)
        return notation.date_order if notation else ""

    def notation(self, column: str, holds_dates: bool) -> Notation:
        """What has been seen of a column, once the whole source is read."""
        if holds_dates:
            order = Lookup(self.date_orders.items(), name_key).find(column)
            return Notation(column, date_order=self.dates or order or "")
        seen = self.seen.get(Lookup(((name, name) for name in self.seen), name_key).find(column) or "")
        if seen is None:
            return Notation(column)
        return Notation(column, (self.decimal or "") if seen.has_text else "", unit=seen.unit, sizes=seen.sizes)

    def tell_once(self, message: str) -> None:
        """A notice about the source, which each of its blocks would repeat."""
        if message not in self.told:
            self.told.add(message)
            notify(message)

    def plain(self, column: Any) -> Any:
        """The text with each number written in the plain way."""
        codes, texts = distinct_values(column)
        mark, plain = self.decimal or ".", []
        for text in texts:
            if text and (form := form_of(text)) and mark in form.marks:
                sign = "-" if form.sign < 0 else ""
                text = as_text(form.number(text, mark)) if form.unit else sign + form.digits(text, mark)
            plain.append(text)
        return arrow_texts(plain).take(codes).cast(column.type)

    def read(self, column: Any, typed: Array | None = None) -> Parsed:
        """`typed` has the numbers of the cells that were never text, where `column` is null."""
        mark = self.decimal or "."
        if typed is None and len(column) > FEW_CELLS and (plain := _plain_numbers(column, mark)) is not None:
            return Parsed(plain, _NO_ROWS)
        codes, texts = distinct_values(column)
        numbers, units, others, has_errors = [], [], [], False
        for code, text in enumerate(texts):
            form = form_of(text) if text else None
            if form and mark in form.marks:
                numbers.append(form.number(text, mark))
                units.append(form.unit)
                continue
            word = (text or "").strip().lower()
            numbers.append(_WORDS.get(word, math.nan))
            units.append("")
            has_errors = has_errors or word in ERROR_WORDS
            if word not in _WORDS:
                others.append(code)
        values = np.array(numbers, float)[codes]
        if typed is not None:
            values = np.where(np.isnan(typed), values, typed)
        unit, odd = _usual_unit(values, codes, units)
        other_rows = np.flatnonzero(np.isin(codes, others)) if others else _NO_ROWS
        if len(odd):
            values[odd], other_rows = np.nan, np.union1d(other_rows, odd)
        return Parsed(values, other_rows, odd, unit, has_errors)


def _plain_numbers(column: Any, mark: str) -> Array | None:
    """The quick way through a long column, if its cells are all numbers without thousands or units, or missing."""
    import pyarrow as pa
    import pyarrow.compute as pc

    if mark == "." and pc.min(pc.binary_length(column)).as_py() != 0:
        with suppress(pa.ArrowInvalid):
            _floats(column[:_TRIAL_CELLS])
            return _floats(column)
    with suppress(pa.ArrowInvalid):
        _floats(_tidied(column[:_TRIAL_CELLS], mark))
        return _floats(_tidied(column, mark))
    return None


def _floats(column: Any) -> Array:
    return column.cast("double").to_numpy(zero_copy_only=False)


def _tidied(column: Any, mark: str) -> Any:
    import pyarrow as pa
    import pyarrow.compute as pc

    column = pc.if_else(pc.is_in(column, pa.array(_COMMON_MISSING_WORDS, column.type)), None, column)
    # A point would separate thousands, so it is made to fail the cast.
    return column if mark == "." else pc.replace_substring(pc.replace_substring(column, ".", "?"), ",", ".")


def _usual_unit(values: Array, codes: Array, units: list[str]) -> tuple[str, Array]:
    """The column's unit, and the rows that have another. Zero is the same in every unit."""
    if not any(units):
        return "", _NO_ROWS
    compared = np.abs(values) > 0
    counts = Counter[str]()
    for unit, rows in zip(units, np.bincount(codes[compared], minlength=len(units)).tolist(), strict=True):
        if rows:
            counts[unit] += rows
    # Beside money, a bare number is money. Beside percentages, 30 may be 30% or 3,000%.
    if PERCENT not in counts:
        del counts[""]
    usual = max(counts, key=counts.__getitem__, default="")
    if len(counts) < 2:
        return usual, _NO_ROWS
    is_odd = np.array([unit != usual and unit in counts for unit in units])
    return usual, np.flatnonzero(compared & is_odd[codes])
