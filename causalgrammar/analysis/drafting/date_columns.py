"""Recognises dates, and suggests the `let` that turns one into years."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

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
_BIRTH = frozenset(("dob", "birth", "born", "birthday", "birthdate"))
_START = frozenset(("hire", "hired", "start", "started", "joined"))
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


def date_lines(dates: Mapping[str, Dates], taken: Collection[str], causes: Sequence[str], outcome: str) -> list[str]:
    """For each column, the lines that would put it to use, commented out."""
    lines: list[str] = []
    names = list(taken)
    last_year = max((read.last_year for read in dates.values()), default=0)
    for column, read in dates.items():
        is_birth = not _BIRTH.isdisjoint(words(column))
        plain = "tenure" if not _START.isdisjoint(words(column)) else "_".join(["years_since", *words(column)])
        names.append(unused_name("age" if is_birth else plain, names))
        name = spell(names[-1])
        doubt = " They may be day-first or month-first: keep the right line." if len(read.orders) > 1 else ""
        lines += review(
            f"to use the dates in {column}, uncomment these lines. The years run to the end of the file's last year; "
            f"put the date of the outcome there, or its column.{doubt}"
        )
        # No sensitive attribute causes an age.
        edges = f"{name} -> {spell(outcome)}" if is_birth else f"{braced(causes)} -> {name} -> {spell(outcome)}"
        let = f'let {name} = years({spell(column)}, "{last_year}-12-31")'
        lines += commented_out([*(f"dates {order}" for order in read.orders), let, f"node {name}: continuous", edges])
    return lines
