"""Whether a table's decimal mark is a point or a comma. A guess must never rest on one odd cell."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._notices import notify
from ..._text import quote
from ...errors import DataError
from ..columns import Array
from .amounts import PERCENT, flags, split_amounts

GAPS = "[ '’\u00a0\u202f\u2009]"
MARK_NAMES = {".": "point", ",": "comma"}
_SAMPLE_CELLS = 20_000
# "41,00" and "41,0000" are one slip of the finger from "41,000", which reads both ways.
_SLIP = r"^[-+−]?[1-9]\d?\d?[.,](\d\d?|\d\d\d\d)$"
# Numbers with three decimals lose a last zero one time in ten. Much rarer than that, a short one is a slip.
_LEAST_SHORT_SHARE = 0.05
_LEAST_SHORT_CELLS = 3
# In so few rows, no cell is the odd one out.
_FEW_ROWS = 2
# Amounts in these have no three decimals, so nobody reads "$1,200" as 1.2.
_POINT_CURRENCIES = frozenset("$£¥₹")
_ADVICE = (
    "say which mark is the decimal one, with --decimal point or --decimal comma (in Python, make the column numeric)"
)


def _pattern(decimal: str, thousands: str) -> str:
    # The groups of two are the Indian way: 12,34,567.
    grouped = rf"[1-9]\d?\d?(?:{thousands}\d\d\d)+|[1-9]\d?(?:{thousands}\d\d)+{thousands}\d\d\d"
    spaced = rf"[1-9]\d?\d?(?:{GAPS}\d\d\d)+"
    return rf"^[-+−]?(?:(?:\d+|{grouped}|{spaced})(?:{decimal}\d*)?|{decimal}\d+)(?:[eE][-+]?\d+)?$"


NUMBER_PATTERNS = {".": _pattern(r"\.", ","), ",": _pattern(",", r"\.")}


@dataclass(frozen=True)
class Mark:
    decimal: str
    is_firm: bool  # if not, it will do for these rows, and later rows must be looked at afresh


@dataclass(frozen=True)
class _Evidence:
    """One column's rows, by what they show of the mark."""

    name: str
    column: Any
    shows: dict[str, Array]  # the rows that are numbers with this mark alone
    votes: dict[str, int]  # how many of those are no likely slips
    doubtful: Array  # the rows that are different numbers with either mark
    currencies: frozenset[str]  # of the doubtful rows

    def cell(self, row: int) -> str:
        return f"{quote(self.column[row].as_py())} in column {quote(self.name)}"


def find_mark(columns: Iterable[tuple[str, Any]], locate: Callable[[int], str], usually_point: bool) -> Mark | None:
    """The mark of these text columns, or None if no cell has one. Raises a DataError where it is in doubt."""
    evidence = [found for name, column in columns if (found := _evidence(name, column))]
    votes = {mark: sum(column.votes[mark] for column in evidence) for mark in MARK_NAMES}
    leader = max(votes, key=lambda mark: votes[mark])
    in_doubt = [column for column in evidence if len(column.doubtful)]
    if votes[leader] > 1:
        if votes[leader] < _LEAST_SHORT_SHARE * sum(len(column.doubtful) for column in in_doubt):
            _tell_thin_evidence(leader, in_doubt[0], evidence, locate)
        return Mark(leader, is_firm=True)
    if votes[leader] and (not in_doubt or len(in_doubt[0].column) <= _FEW_ROWS):
        return Mark(leader, is_firm=False)
    if not in_doubt:
        return None
    for column in in_doubt:
        _assume_point(column, evidence, locate, usually_point)
    return Mark(".", is_firm=True)


def _evidence(name: str, column: Any) -> _Evidence | None:
    import pyarrow as pa
    import pyarrow.compute as pc

    marked = flags(pc.or_(pc.match_substring(column, "."), pc.match_substring(column, ",")))
    rows = np.flatnonzero(marked)[:_SAMPLE_CELLS]
    if not len(rows):
        return None
    text = pc.utf8_trim_whitespace(column.take(rows)).cast(pa.string())
    units = np.full(len(rows), "", object)
    point, comma = (flags(pc.match_substring_regex(text, NUMBER_PATTERNS[mark])) for mark in ".,")
    if not (point | comma).all():
        amounts = split_amounts(text)
        text, units = pc.coalesce(amounts.digits, text), amounts.units
        # The full stop of "Rs. 500" is no mark.
        marked = flags(pc.match_substring_regex(text, "[.,]"))
        point, comma = (marked & flags(pc.match_substring_regex(text, NUMBER_PATTERNS[mark])) for mark in ".,")
    doubtful = point & comma
    shows = {".": point & ~comma, ",": comma & ~point}
    votes = {mark: int(showing.sum()) for mark, showing in shows.items()}
    if doubtful.any():
        like_slips = flags(pc.match_substring_regex(text, _SLIP))
        for mark, showing in shows.items():
            short = int((showing & like_slips).sum())
            is_usual = short >= max(_LEAST_SHORT_CELLS, _LEAST_SHORT_SHARE * doubtful.sum()) or short > doubtful.sum()
            if not is_usual:
                votes[mark] -= short
    currencies = frozenset(units[doubtful]) - {"", PERCENT}
    return _Evidence(name, column, {mark: rows[shows[mark]] for mark in shows}, votes, rows[doubtful], currencies)


def _tell_thin_evidence(mark: str, doubted: _Evidence, evidence: list[_Evidence], locate: Callable[[int], str]) -> None:
    witness = max(evidence, key=lambda column: column.votes[mark])
    row = int(witness.shows[mark][0])
    notify(
        f"read {doubted.cell(int(doubted.doubtful[0]))} with a decimal {MARK_NAMES[mark]}, which only a few cells "
        f"show, such as {witness.cell(row)} in {locate(row)} (see --decimal)"
    )


def _assume_point(found: _Evidence, evidence: list[_Evidence], locate: Callable[[int], str], usual: bool) -> None:
    """Too few cells show the mark. Refuse, unless a point is what anyone would read in this column."""
    import pyarrow.compute as pc

    commas = found.doubtful[flags(pc.match_substring(found.column.take(found.doubtful), ","))]
    row = int(commas[0] if len(commas) else found.doubtful[0])
    is_money = bool(found.currencies & _POINT_CURRENCIES)
    if len(commas):
        # "950" and "800" beside "1,200" suggest thousands, and so does "$1,200". A lone "999" may be a code.
        hundreds = found.column.filter(pc.match_substring_regex(found.column, r"^\s*-?[1-9]\d\d\s*$")).unique()
        has_hundreds = len(hundreds) > (1 if len(found.column) > _FEW_ROWS else 0)
        is_plain = has_hundreds or is_money
    else:
        # Money seldom has three decimals, so "45.000 €" is not 45.
        is_plain = not found.currencies
    if usual and is_plain:
        if len(commas) and not is_money:
            notify(f"{locate(row)}: read the comma in {found.cell(row)} as a thousands separator (see --decimal)")
        return
    for column in (found, *evidence):
        for mark, rows in column.shows.items():
            if len(rows):
                raise DataError(
                    f"{locate(int(rows[0]))}: {column.cell(int(rows[0]))} has a decimal {MARK_NAMES[mark]}, but hardly "
                    f"any other cell shows one, and {found.cell(row)} may have a thousands separator. If it is a "
                    f"slip, correct it; and {_ADVICE}"
                )
    raise DataError(f"{locate(row)}: {found.cell(row)} may have a decimal mark or a thousands separator; {_ADVICE}")
