"""What stands around a number: a currency, a percent sign, or an accountant's brackets."""

import re
import unicodedata
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..columns import Array

PERCENT = "%"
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
_PARTS = r"^(?P<before>(?:\D*[^\d\pL.,])?(?:\pL+\.?)?)(?P<digits>[.,]?\d(?:.*\d)?)(?P<after>\D*)$"
_ACCOUNTANTS_ZERO = r"^\s*(\p{Sc})\s*[-–]\s*$|^\s*[-–]\s*(\p{Sc})\s*$"


@dataclass(frozen=True)
class Amounts:
    digits: Any  # Arrow text, which is null where the cell is no amount
    signs: Array
    units: Array  # PERCENT, a currency, or the empty text


def split_amounts(column: Any) -> Amounts:
    """Take each text apart, so that "($1,200)" has the digits "1,200", the sign -1 and the unit "$"."""
    import pyarrow as pa
    import pyarrow.compute as pc

    text = pc.replace_substring_regex(column.cast(pa.string()), _ACCOUNTANTS_ZERO, r"\1\2 0")
    before, digits, after = pc.extract_regex(text, _PARTS).flatten()
    # A column has few different surroundings, so each is worked out once.
    surroundings = pc.binary_join_element_wise(before, after, "0").fill_null("").dictionary_encode()
    meanings = [_sign_and_unit(surrounding) for surrounding in surroundings.dictionary.to_pylist()]
    codes = surroundings.indices.to_numpy()
    signs = np.array([sign for sign, _ in meanings], int)[codes]
    units = np.array([unit for _, unit in meanings], object)[codes]
    # "65-" is more likely an age group than a debt.
    open_ended = flags(pc.match_substring_regex(text, r"^\s*\d+\s*[-−–]\s*$"))
    is_amount = (signs != 0) & ~open_ended & flags(pc.invert(pc.match_substring_regex(digits, "[eE]")))
    return Amounts(pc.if_else(is_amount, digits, pa.scalar(None, pa.string())), signs, units)


def flags(mask: Any) -> Array:
    """An Arrow mask as a numpy one, with null as false."""
    return mask.fill_null(False).to_numpy(zero_copy_only=False)


def _sign_and_unit(surrounding: str) -> tuple[int, str]:
    """The sign is 0 where this is no way to write an amount."""
    text = "".join(unicodedata.normalize("NFKC", surrounding).split()).replace("−", "-").replace("–", "-")
    found = _UNIT.search(text)
    unit = found[0].rstrip(".") if found else ""
    return _SIGNS.get(_UNIT.sub("", text, count=1), 0), _SAME_UNIT.get(unit, unit)
