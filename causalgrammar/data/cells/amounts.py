"""How one cell writes a number: its digits and marks, and a currency, a percent sign or an accountant's brackets."""

import re
import unicodedata
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

from ..columns import Array

PERCENT = "%"
_GAPS = " '’\u00a0\u202f\u2009"
# No single letters, or the code R1 would be one rand.
_CURRENCY_WORDS = (
    "USD|EUR|GBP|CHF|CAD|AUD|NZD|JPY|CNY|INR|SEK|NOK|DKK|PLN|CZK|HUF|RON|BRL|MXN|ZAR|SGD|HKD|KRW|TRY|ILS|AED"
    r"|kr\.?|Rs\.?|Fr\.|zł|Kč|Ft|lei|руб\.?|円|元"
)
_UNIT = re.compile(rf"%|{_CURRENCY_WORDS}|[A-Z]{{0,2}}\$|[£¥₹₩₽₺₪₫₴₦₱฿€]")
_SAME_UNIT = {"USD": "$", "US$": "$", "EUR": "€", "GBP": "£", "JPY": "¥", "INR": "₹", "Rs": "₹"}
# With 0 for the digits. German prices end in ",-" where there are no cents.
_SIGNS = {"0": 1, "+0": 1, "0,-": 1, "-0": -1, "0-": -1, "(0)": -1}
# A full stop after letters belongs to them, as in Rs.100.
_DIGITS = re.compile(r"(?:,|(?<![^\W\d_])\.)?[0-9](?:.*[0-9])?")
_ACCOUNTANTS_ZERO = re.compile(r"(\S)\s*[-–]|[-–]\s*(\S)")
# "65-" is more likely an age group than a debt.
_OPEN_ENDED = re.compile(r"\d+\s*[-−–]", re.ASCII)
# "41,00" and "41,0000" are one slip of the finger from "41,000", which reads both ways.
_SLIP = re.compile(r"[1-9]\d?\d?[.,](\d\d?|\d\d\d\d)", re.ASCII)
_LONGEST_NUMBER = 500
_AS_ONES = str.maketrans("023456789", "1" * 9)
_TO_PLAIN_DIGITS = {".": str.maketrans("", "", _GAPS + ","), ",": str.maketrans(",", ".", _GAPS + ".")}


def _pattern(decimal: str, thousands: str) -> re.Pattern[str]:
    # The groups of two are the Indian way: 12,34,567.
    grouped = rf"[1-9]\d?\d?(?:{thousands}\d\d\d)+|[1-9]\d?(?:{thousands}\d\d)+{thousands}\d\d\d"
    spaced = rf"[1-9]\d?\d?(?:[{_GAPS}]\d\d\d)+"
    return re.compile(rf"(?:(?:\d+|{grouped}|{spaced})(?:{decimal}\d*)?|{decimal}\d+)(?:[eE][-+]?\d+)?", re.ASCII)


_PATTERNS = {".": _pattern(r"\.", ","), ",": _pattern(",", r"\.")}


@dataclass(frozen=True)
class Form:
    """What is common to all the cells that differ only in their digits, such as "($1,200)" and "($3,450)"."""

    start: int  # of the digits
    end: int
    sign: int
    unit: str  # PERCENT, a currency, or the empty text
    marks: str  # each decimal mark with which the digits are a number
    is_marked: bool  # they hold a point or a comma
    is_like_slip: bool

    def digits(self, text: str, mark: str) -> str:
        """As Python writes them, without the sign."""
        digits = text[self.start : self.end].translate(_TO_PLAIN_DIGITS[mark]) or "0"
        # Dividing 55.4 by 100 does not give the same float as reading 0.554, and moving the point does.
        return digits + "e-2" if self.unit == PERCENT else digits

    def number(self, text: str, mark: str) -> float:
        return self.sign * float(self.digits(text, mark))


def form_of(text: str) -> Form | None:
    """None where the text is no number with either mark. A column has few forms, so each is worked out once."""
    if len(text) > _LONGEST_NUMBER:
        return None
    shape = text.translate(_AS_ONES)
    form = _form(shape)
    # Of all the digits, only a leading zero matters: "0,125" has no thousands.
    if form and text[form.start] == "0":
        return _form(f"{shape[: form.start]}0{shape[form.start + 1 :]}")
    return form


def flags(mask: Any) -> Array:
    """An Arrow mask as a numpy one, with null as false."""
    return mask.fill_null(False).to_numpy(zero_copy_only=False)


@lru_cache(maxsize=4096)
def _form(shape: str) -> Form | None:
    trimmed = shape.strip()
    unsigned = trimmed[1:] if trimmed.startswith(("-", "+", "−")) else trimmed
    end = len(shape.rstrip())
    if plain := _with_marks(shape, end - len(unsigned), end, -1 if trimmed.startswith(("-", "−")) else 1, ""):
        return plain
    if found := _DIGITS.search(shape):
        sign, unit = _sign_and_unit(f"{shape[: found.start()]}0{shape[found.end() :]}")
        is_amount = sign and "e" not in found[0].lower() and not _OPEN_ENDED.fullmatch(trimmed)
        return _with_marks(shape, *found.span(), sign, unit) if is_amount else None
    if (zero := _ACCOUNTANTS_ZERO.fullmatch(trimmed)) and unicodedata.category(zero[1] or zero[2]) == "Sc":
        sign, unit = _sign_and_unit(f"{zero[1] or zero[2]}0")
        return Form(0, 0, sign, unit, ".,", is_marked=False, is_like_slip=False) if sign else None
    return None


def _with_marks(shape: str, start: int, end: int, sign: int, unit: str) -> Form | None:
    digits = shape[start:end]
    marks = "".join(mark for mark, pattern in _PATTERNS.items() if pattern.fullmatch(digits))
    is_marked = "." in digits or "," in digits
    return Form(start, end, sign, unit, marks, is_marked, bool(_SLIP.fullmatch(digits))) if marks else None


def _sign_and_unit(surrounding: str) -> tuple[int, str]:
    """The sign is 0 where this is no way to write an amount."""
    text = "".join(unicodedata.normalize("NFKC", surrounding).split()).replace("−", "-").replace("–", "-")
    found = _UNIT.search(text)
    unit = found[0].rstrip(".") if found else ""
    return _SIGNS.get(_UNIT.sub("", text, count=1), 0), _SAME_UNIT.get(unit, unit)
