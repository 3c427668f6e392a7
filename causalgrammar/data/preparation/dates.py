"""Dates as files write them, and the years between two."""

import datetime
import re

import numpy as np

from ..._notices import notify
from ..._text import quote
from ...errors import DataError
from ..cells.column_types import distinct
from ..cells.spelling import is_missing, name_key
from ..cells.table import Table
from ..columns import Array

_MONTHS = "january february march april may june july august september october november december"
_MONTH_NUMBERS = {name[:size]: number for number, name in enumerate(_MONTHS.split(), 1) for size in (3, 4, 9)}
_TIME = r"(?:[ t,]+\d\d?:\d\d.*)?"
_YEAR_FIRST = re.compile(rf"(?P<year>\d{{4}})([-/.]?)(?P<month>\d\d|(?<!\d)\d)\2(?P<day>\d\d|(?<!\d)\d){_TIME}")
_DAY_THEN_NAME = re.compile(rf"(?P<day>\d\d?)[-. /]*(?P<month>[a-z]+)[-., /]*(?P<year>\d{{4}}){_TIME}")
_NAME_THEN_DAY = re.compile(rf"(?P<month>[a-z]+)[-. /]*(?P<day>\d\d?)[-, /]+(?P<year>\d{{4}}){_TIME}")
_YEAR_LAST = re.compile(rf"(?P<first>\d\d?)([-/.]) ?(?P<second>\d\d?)\2 ?(?P<year>\d{{4}}){_TIME}")
_SHORT_YEAR = re.compile(rf"\d\d?([-/. ])(\d\d?|[a-z]+)\1\d\d{_TIME}")
# Three in five real dates have a day past the 12th. Far fewer than that may be typing slips, and settle nothing.
_LEAST_TELLING_SHARE = 0.2
_LEAST_TELLING_DATES = 3


def column_dates(table: Table, position: int, stated_order: str | None) -> Array:
    """A column as days, with NaT for missing. Anything else that is no date is an error."""
    codes, texts = distinct(table.column(position))
    column = _DateColumn(table, table.names[position], codes, texts)
    trained = table.style.trained_date_order(table.names[position])
    # Where training was told another order than the spec's, the model rests on that one.
    order = table.style.dates or (column.evident_order(trained) if trained else stated_order or column.evident_order())
    return np.array([column.date(code, order) for code in range(len(texts))], "datetime64[D]")[codes]


def years_between(start: Array, end: Array) -> Array:
    """Whole years by the calendar, so that a birthday is exact, and the elapsed share of the next one."""
    month = start.astype("datetime64[M]")
    day = start - month.astype("datetime64[D]")

    def anniversary(years: Array) -> Array:
        return (month + 12 * years).astype("datetime64[D]") + day

    known = ~(np.isnat(start) | np.isnat(end))
    whole = np.where(known, (end.astype("datetime64[Y]") - start.astype("datetime64[Y]")).astype(np.int64), 0)
    whole -= anniversary(whole) > end
    last, following = anniversary(whole), anniversary(whole + 1)
    return np.where(known, whole + (end - last) / (following - last), np.nan)


class _DateColumn:
    def __init__(self, table: Table, name: str, codes: Array, texts: list[str]) -> None:
        self._table, self._name, self._codes, self._texts = table, name, codes, texts
        self._keys = [name_key(text) for text in texts]

    def evident_order(self, trained: str = "") -> str | None:
        """Day-first or month-first, if many of the column's dates can only be one and none can only be the other.

        A model's `trained` order holds unless a date contradicts it. Then neither does, so a date has one reading.
        """
        settled = self._table.style.date_orders
        if self._name in settled and not trained:
            return settled[self._name] or None
        found = [match for match in map(_YEAR_LAST.fullmatch, self._keys) if match]
        telling = {
            "day-first": [match[0] for match in found if int(match["first"]) > 12],
            "month-first": [match[0] for match in found if int(match["second"]) > 12],
        }
        if all(telling.values()):
            day_first, month_first = (quote(dates[0]) for dates in telling.values())
            raise DataError(
                f"{self._table.source}: the column {quote(self._name)} has both day-first dates, such as {day_first}, "
                f"and month-first ones, such as {month_first}; write them all in one way"
            )
        if trained:
            return None if any(dates for order, dates in telling.items() if order != trained) else trained
        for order, dates in telling.items():
            if len(dates) >= max(_LEAST_TELLING_DATES, _LEAST_TELLING_SHARE * len(found)):
                notify(f"read {quote(self._name)} as {order}, as in {quote(dates[0])}; `dates {order}` would say so")
                settled[self._name] = order
                return order
        return None

    def date(self, code: int, order: str | None) -> datetime.date | None:
        key = self._keys[code]
        if is_missing(key) or key == "nat":
            return None
        if named := _YEAR_FIRST.fullmatch(key) or _DAY_THEN_NAME.fullmatch(key) or _NAME_THEN_DAY.fullmatch(key):
            month = int(named["month"]) if named["month"].isdecimal() else _MONTH_NUMBERS.get(named["month"], 0)
            return self._checked(code, int(named["year"]), month, int(named["day"]), "is no date")
        if numbered := _YEAR_LAST.fullmatch(key):
            first, second = int(numbered["first"]), int(numbered["second"])
            if order is None and first != second and max(first, second) <= 12:
                raise self._error(
                    code,
                    "may be day-first or month-first; add `dates day-first` or `dates month-first` to the spec, "
                    "or pass --dates",
                )
            is_day_first = order == "day-first" if order else first > 12
            day, month = (first, second) if is_day_first else (second, first)
            return self._checked(code, int(numbered["year"]), month, day, f"is no {order or 'real'} date")
        if _SHORT_YEAR.fullmatch(key):
            raise self._error(code, "has a year of two digits, whose century is unknown; write the dates with four")
        raise self._error(code, "is no date; write it as 2016-12-31, or list it in a `missing` statement")

    def _checked(self, code: int, year: int, month: int, day: int, fault: str) -> datetime.date:
        try:
            return datetime.date(year, month, day)
        except ValueError:
            raise self._error(code, f"{fault}; correct it, or list it in a `missing` statement") from None

    def _error(self, code: int, reason: str) -> DataError:
        place = self._table.locate(int(np.argmax(self._codes == code)))
        return DataError(f"{place}: {quote(self._texts[code])} in column {quote(self._name)} {reason}")
