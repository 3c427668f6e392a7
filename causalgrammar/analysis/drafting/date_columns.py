"""Recognises dates, and suggests the `let` that turns one into years."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from ...data.cells.column_types import arrow_texts
from ...data.cells.table import Table
from ...data.preparation.dates import column_dates
from ...errors import DataError
from ...spec.language.preparing import DATE_ORDERS
from ...spec.language.spec import spell
from .column_names import words
from .spec_lines import braced, commented_out, review, unused_name

_MONTH = r"(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\.?"
_DATE = re.compile(
    r"\d{4}[-/.]\d\d?[-/.]\d\d?([ T].*)?|\d\d?([-/.])\d\d?\2\d\d(\d\d)?( .*)?|\d{4}-\d\d|\d\d?:\d\d(:\d\d)?.*"
    rf"|(\d\d?[ -]?)?{_MONTH}[ -]?(\d\d?,? )?\d\d(\d\d)?([ :].*)?|-?\d+ days?,? \+?\d\d?:\d\d.*",
    re.IGNORECASE,
)
_PACKED_DATE = re.compile(r"(19|20)\d\d(0[1-9]|1[0-2])(0[1-9]|[12]\d|3[01])")
_LEAST_SHARE = 0.9
_MEANINGS: tuple[tuple[Literal["age", "tenure"], set[str]], ...] = (
    ("age", {"dob", "birth", "born", "birthday", "birthdate"}),
    ("tenure", {"hire", "hired", "hiredate", "start", "started", "joined", "joining"}),
)
_END = "The years run to the end of the file's last year; put the date of the outcome there, or its column."
# Later years stand for "no end", as 9999 does.
_LAST_REAL_YEAR = 2200


@dataclass(frozen=True)
class Dates:
    orders: tuple[str, ...]  # those in which every value is a date; none if the order makes no difference
    last_year: int


def looks_like_date(text: str) -> bool:
    return bool(_DATE.fullmatch(text.strip()))


def holds_dates(texts: Mapping[str, int]) -> bool:
    dates = sum(count for text, count in texts.items() if looks_like_date(text) or _PACKED_DATE.fullmatch(text.strip()))
    return dates > _LEAST_SHARE * sum(texts.values())


def read_dates(name: str, texts: Collection[str]) -> Dates | None:
    """None if `years` could not read them."""
    cells = arrow_texts(list(texts))
    table = Table("", [name], len(cells), lambda _: cells, lambda _: "")
    readings = {}
    for order in DATE_ORDERS:
        try:
            readings[order] = column_dates(table, 0, order)
        except DataError:
            continue
    if not readings:
        return None
    first, *others = readings.values()
    years = first.astype("datetime64[Y]").astype(int) + 1970
    is_plain = bool(others) and np.array_equal(first, others[0], equal_nan=True)
    return Dates(() if is_plain else tuple(readings), int(years[years < _LAST_REAL_YEAR].max(initial=1970)))


@dataclass(frozen=True)
class Years:
    """A `let` that turns a column of dates into years."""

    name: str
    column: str
    orders: tuple[str, ...]
    end: str
    meaning: Literal["age", "tenure"] | None

    @property
    def lines(self) -> list[str]:
        let = f'let {spell(self.name)} = years({spell(self.column)}, "{self.end}")'
        return [let, f"node {spell(self.name)}: continuous"]


def years_since(dates: Mapping[str, Dates], taken: Collection[str]) -> list[Years]:
    found, names = [], list(taken)
    end = f"{max((read.last_year for read in dates.values()), default=0)}-12-31"
    for column, read in dates.items():
        meaning = next((meaning for meaning, telling in _MEANINGS if not telling.isdisjoint(words(column))), None)
        names.append(unused_name(meaning or "_".join(["years_since", *words(column)]), names))
        found.append(Years(names[-1], column, read.orders, end, meaning))
    return found


def used_date_lines(used: Sequence[Years]) -> list[str]:
    lines = [f"dates {order}" for order in {order for years in used for order in years.orders}]
    for years in used:
        lines += [*review(f"{years.name} comes from the dates in {years.column}. {_END}"), *years.lines]
    return lines


def offered_date_lines(offered: Sequence[Years], causes: Sequence[str], outcome: str) -> list[str]:
    """For each column, the lines that would put it to use, commented out."""
    lines: list[str] = []
    for years in offered:
        doubt = " They may be day-first or month-first: keep the right line." if len(years.orders) > 1 else ""
        lines += review(f"to use the dates in {years.column}, uncomment these lines. {_END}{doubt}")
        edges = f"{spell(years.name)} -> {spell(outcome)}"
        # No sensitive attribute causes an age.
        if years.meaning != "age":
            edges = f"{braced(causes)} -> {edges}"
        lines += commented_out([*(f"dates {order}" for order in years.orders), *years.lines, edges])
    return lines
