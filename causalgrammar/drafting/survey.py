"""Guesses each column's type, for a draft that a person will review. Nothing else guesses types."""

import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa

from .. import _limits
from .._text import quote
from ..data.columns import Array
from ..data.spelling import is_missing, level_key
from ..data.table import Table, distinct
from ..errors import DataError

_MOST_TEXTS = 20_000
_MOST_LEVELS = 100
_ID_NAME = re.compile(r"(^|[\W_])(id|uuid|guid|key|index|ssn|ref|no|nr|number|unnamed: ?\d+)$|^id[\W_]", re.IGNORECASE)
_CODE_NAME = re.compile(r"(^|[\W_])(id|zip|zipcode|postcode|code|phone)$", re.IGNORECASE)
_DATE = re.compile(
    r"\d{4}[-/.]\d\d?[-/.]\d\d?([ T].*)?|\d\d?([-/.])\d\d?\2\d\d(\d\d)?( .*)?|\d{4}-\d\d|\d\d?:\d\d(:\d\d)?.*"
    r"|(\d\d?[ -])?(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\.?[ -](\d\d?,? )?\d\d(\d\d)?",
    re.IGNORECASE,
)


@dataclass
class Survey:
    name: str
    texts: Counter[str] = field(default_factory=Counter)  # of the first blocks, if there are very many
    filled: int = 0
    numeric: int = 0
    is_count: bool = True
    numbers: Array = field(default_factory=lambda: np.empty(0))  # those of the first block
    stray: str = ""  # the first value that is no number

    @property
    def levels(self) -> list[str]:
        """The commonest spelling of each level, commonest first."""
        totals: Counter[str] = Counter()
        spelling: dict[str, str] = {}
        for text, count in self.texts.most_common():
            totals[level_key(text)] += count
            spelling.setdefault(level_key(text), text.strip())
        return [spelling[key] for key, _ in totals.most_common()]

    @property
    def is_number(self) -> bool:
        return self.numeric == self.filled and not any(re.fullmatch(r"\s*0\d+\s*", text) for text in self.texts)

    @property
    def is_code(self) -> bool:
        return self.is_count and bool(_CODE_NAME.search(re.sub("(?<=[a-z])(?=[A-Z])", "_", self.name)))

    def reason_to_omit(self) -> str | None:
        levels, seen = self.levels, self.texts.total()
        if len(levels) < 2:
            return "it has one value" if levels else "it is empty"
        if sum(count for text, count in self.texts.items() if _DATE.fullmatch(text.strip())) > 0.9 * seen:
            return "it holds dates or times"
        unique, named_as_id = len(levels) > 0.95 * seen, _ID_NAME.search(re.sub("(?<=[a-z])(?=[A-Z])", "_", self.name))
        if self.is_number and not self.is_code:
            counts_up = (np.diff(self.numbers) > 0).all() or np.ptp(self.numbers) < 1.01 * len(self.numbers)
            return "it looks like an ID" if unique and self.is_count and (named_as_id or counts_up) else None
        if 0.9 * self.filled < self.numeric < self.filled and len(levels) > 12:
            return f"it holds numbers, but also {quote(self.stray)}; correct that, and declare it continuous"
        if len(levels) > min(_MOST_LEVELS, max(12, seen // 4)) or (unique and seen >= _limits.MIN_ROWS):
            if sum(count for text, count in self.texts.items() if text.strip().count(" ") >= 2) > seen / 2:
                return "it looks like free text"
            return (
                "it looks like an ID"
                if unique or named_as_id
                else "it has too many levels; list the common ones, with `other = *`"
            )
        return None


def survey(tables: Iterable[Table]) -> list[Survey]:
    surveys: list[Survey] = []
    for table in tables:
        surveys = surveys or [Survey(name) for name in table.names]
        found = [distinct(table.column(position)) for position in range(len(surveys))]
        arrays = [pa.array([text.encode(errors="replace") for text in texts], pa.string()) for _, texts in found]
        if table.style.decimal is None:
            numeric = [
                (s.name, array.take(codes))
                for s, array, (codes, _) in zip(surveys, arrays, found, strict=True)
                if _is_numeric(array)
            ]
            table.style.settle(numeric, table.locate)
        for column, array, (codes, texts) in zip(surveys, arrays, found, strict=True):
            counts, values = np.bincount(codes, minlength=len(texts)), table.style.parse(array)[0]
            is_number = np.abs(values) <= _limits.LARGEST_NUMBER
            filled = np.array([number or not is_missing(text) for text, number in zip(texts, is_number, strict=True)])
            if not column.numeric:
                column.numbers = values[codes][is_number[codes]]
            column.filled += int(counts[filled].sum())
            column.numeric += int(counts[is_number].sum())
            column.is_count &= bool(((values[is_number] >= 0) & (values[is_number] % 1 == 0)).all())
            column.stray = column.stray or next((texts[i] for i in np.flatnonzero(filled & ~is_number)), "")
            if len(column.texts) < _MOST_TEXTS:
                column.texts.update({texts[i]: int(counts[i]) for i in np.flatnonzero(filled)})
    if len(surveys) > _limits.NODES:
        raise DataError(f"the table has more than {_limits.NODES:,} columns; keep those that bear on the outcome")
    return surveys


def _is_numeric(texts: pa.Array) -> bool:
    sample = [text for text in texts[:200].to_pylist() if not is_missing(text)]
    return all(re.fullmatch(r"[-+−\d.,'’eE\s]+", text) and not _DATE.fullmatch(text.strip()) for text in sample)
