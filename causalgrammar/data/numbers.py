"""Numbers as people write them: decimal commas, thousands separators and words for missing."""

from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._notices import notify
from .._text import quote
from ..errors import DataError
from .columns import Array
from .spelling import MISSING_WORDS

_GAPS = "[ '’\u00a0\u202f\u2009]"
_SAMPLE = 20_000


def _pattern(decimal: str, thousands: str) -> str:
    # The groups of two are the Indian way: 12,34,567.
    grouped = rf"[1-9]\d?\d?(?:{thousands}\d\d\d)+|[1-9]\d?(?:{thousands}\d\d)+{thousands}\d\d\d"
    spaced = rf"[1-9]\d?\d?(?:{_GAPS}\d\d\d)+"
    return rf"^[-+−]?(?:(?:\d+|{grouped}|{spaced})(?:{decimal}\d*)?|{decimal}\d+)(?:[eE][-+]?\d+)?$"


_PATTERNS = {".": _pattern(r"\.", ","), ",": _pattern(",", r"\.")}


@dataclass
class NumberStyle:
    """One source's decimal mark. It stays open until a value or the user settles it."""

    decimal: str | None = None
    usually_point: bool = True  # false where commas don't separate the fields, so 1.234 may be a thousand

    def settle(self, columns: Iterable[tuple[str, Any]], locate: Callable[[int], str]) -> None:
        """Look through text columns for the decimal mark, and refuse to guess it."""
        import pyarrow.compute as pc

        if self.decimal:
            return
        votes = {".": 0, ",": 0}
        doubtful: list[tuple[str, Any, Array, bool]] = []
        for name, column in columns:
            marked = _flags(pc.or_(pc.match_substring(column, "."), pc.match_substring(column, ",")))
            rows = np.flatnonzero(marked)[:_SAMPLE]
            if len(rows):
                text = pc.utf8_trim_whitespace(column.take(rows))
                point, comma = (_flags(pc.match_substring_regex(text, _PATTERNS[mark])) for mark in ".,")
                votes["."] += int((point & ~comma).sum())
                votes[","] += int((comma & ~point).sum())
                if (both := rows[point & comma]).size:
                    small = bool(pc.any(pc.match_substring_regex(column, r"^\s*-?[1-9]\d\d\s*$")).as_py())
                    doubtful.append((name, column, both, small))
        if any(votes.values()):
            self.decimal = max(votes, key=lambda mark: votes[mark])
            return
        for name, column, rows, has_hundreds in doubtful:
            commas = rows[_flags(pc.match_substring(column.take(rows), ","))]
            row = int(commas[0] if len(commas) else rows[0])
            value = quote(column[row].as_py())
            if not self.usually_point or (len(commas) and not has_hundreds):
                raise DataError(
                    f"{locate(row)}: {value} in column {quote(name)} may have a decimal mark or a thousands "
                    "separator; say which mark is the decimal one, with --decimal point or --decimal comma"
                )
            if len(commas):
                notify(f"{locate(row)}: read the comma in {value} as a thousands separator (see --decimal)")
        if doubtful:
            self.decimal = "."

    def plain(self, column: Any) -> tuple[Any, Array]:
        """The text with each number written in the plain way, and which cells are numbers."""
        import pyarrow.compute as pc

        mark = self.decimal or "."
        text = pc.utf8_trim_whitespace(column)
        valid = pc.match_substring_regex(text, _PATTERNS[mark])
        text = pc.replace_substring_regex(text, _GAPS + ("|," if mark == "." else r"|\.") + r"|^\+", "")
        text = pc.replace_substring(pc.replace_substring(text, ",", "."), "−", "-")
        return pc.if_else(valid, text, column), _flags(valid)

    def parse(self, column: Any) -> tuple[Array, Array]:
        """A text column's numbers, NaN where there is none, and the rows that hold other text."""
        import pyarrow as pa
        import pyarrow.compute as pc

        if self.decimal != ",":
            with suppress(pa.ArrowInvalid):
                return column.cast(pa.float64()).to_numpy(zero_copy_only=False), np.empty(0, int)
        text, valid = self.plain(column.fill_null(""))
        values = np.full(len(column), np.nan)
        values[valid] = text.filter(valid).cast(pa.float64()).to_numpy()
        others = np.flatnonzero(~valid)
        words = pc.utf8_lower(pc.utf8_trim_whitespace(text.take(others)))
        return values, others[~_flags(pc.is_in(words, pa.array(MISSING_WORDS, words.type)))]


def _flags(mask: Any) -> Array:
    return mask.fill_null(False).to_numpy(zero_copy_only=False)
