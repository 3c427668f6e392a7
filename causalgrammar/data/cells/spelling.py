"""When two spellings are the same name, or the same level."""

import datetime
import re
import unicodedata
from collections.abc import Callable, Iterable
from decimal import Decimal
from functools import lru_cache
from typing import Any, Generic, TypeVar

import numpy as np

from .time_spellings import time_key

Meaning = TypeVar("Meaning")
# A model of format 1 knows only these, and reads the other words for missing through `other = *`.
BASIC_MISSING_WORDS = ("", "na", "n/a", "nan", "null", "?")
# What a spreadsheet shows where a formula has no result, in English and in the commonest other languages.
ERROR_WORDS = (
    "#n/a", "#div/0!", "#value!", "#ref!", "#name?", "#num!", "#null!", "#spill!", "#calc!", "#error!",
    "#nv", "#wert!", "#bezug!", "#zahl!", "#n/d", "#n/b", "#valeur!", "#nom?", "#nombre!", "#valor!", "#¡valor!",
    "#¡div/0!", "#¡ref!",
)  # fmt: skip
# SAS, SPSS and Stata write a full stop, pandas <NA>, and databases \N.
MISSING_WORDS = (*BASIC_MISSING_WORDS, ".", "<na>", "\\n", *ERROR_WORDS)
# At the end of a level, these are more often a typing slip than a part of it.
STRAY_MARKS = ".,;:"
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\u2060\u00ad"))
# A leading zero marks a code, which is text.
_DECIMAL = re.compile(r"(-?(?:0|[1-9][0-9]*))\.([0-9]*?)0*")
# As programs write a very small or large float. Without the sign, "1e5" may be a code.
_EXPONENT = re.compile(r"-?[1-9](\.[0-9]+)?e[-+][0-9]{1,3}")
_UNKNOWN = re.compile(
    r"\b(unknown|unspecified|undisclosed|unreported|undeclared|missing|refused|declined?|withheld|no answer|"
    r"no response|prefer(red|s)? not|do(es)? not (wish|know)|don'?t know|"
    r"not (available|applicable|provided|stated|specified|reported|disclosed|known|recorded|given|collected))\b"
)
_FORMULA_GUARD = re.compile(r"'(?=[=+\-@])")


@lru_cache(maxsize=4096)
def name_key(text: str) -> str:
    folded = unicodedata.normalize("NFKC", unicodedata.normalize("NFKC", text).casefold())
    key = " ".join(folded.translate(_INVISIBLE).split())
    # Our own CSV output puts an apostrophe before text that a spreadsheet would run.
    return key[1:] if _FORMULA_GUARD.match(key) else key


def level_key(text: str) -> str:
    key = name_key(text)
    if not key.removeprefix("-")[:1].isdigit():
        return key
    if _EXPONENT.fullmatch(key):
        key = format(Decimal(key), "f")
    if number := _DECIMAL.fullmatch(key):
        key = number[1] + ("." + number[2] if number[2] else "")
    return "0" if key == "-0" else time_key(key)


def is_missing(text: str) -> bool:
    return name_key(text) in MISSING_WORDS


def as_text(value: Any) -> str:
    """Write a typed cell as a file would have it."""
    if value is None:
        return ""
    if isinstance(value, float | np.floating):
        return "" if np.isnan(value) else np.format_float_positional(value + 0, trim="-")
    if isinstance(value, Decimal):
        return format(value, "f")
    if isinstance(value, datetime.datetime):
        return str(value).removesuffix(" 00:00:00")
    return value.decode(errors="backslashreplace") if isinstance(value, bytes) else str(value)


class Lookup(Generic[Meaning]):
    """Finds a spelling exactly if it can, and loosely if that leaves just one meaning."""

    def __init__(self, entries: Iterable[tuple[str, Meaning]], key: Callable[[str], str] = level_key) -> None:
        self._key = key
        self._exact: dict[str, set[Meaning]] = {}
        self._close: dict[str, set[Meaning]] = {}
        self._loose: dict[str, set[Meaning]] = {}
        for text, meaning in entries:
            self._exact.setdefault(text, set()).add(meaning)
            self._close.setdefault(_trimmed(text), set()).add(meaning)
            self._loose.setdefault(key(text), set()).add(meaning)

    def candidates(self, text: str) -> set[Meaning]:
        return self._exact.get(text) or self._close.get(_trimmed(text)) or self._loose.get(self._key(text), set())

    def find(self, text: str) -> Meaning | None:
        found = self.candidates(text)
        return next(iter(found)) if len(found) == 1 else None


def _trimmed(text: str) -> str:
    return unicodedata.normalize("NFC", text.strip())


def means_unknown(level: str) -> bool:
    """Whether a level says that the value was not recorded, as "Race Not Available" does."""
    return bool(_UNKNOWN.search(name_key(level).replace("_", " ")))
