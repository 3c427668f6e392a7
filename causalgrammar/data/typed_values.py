"""A level's spelling as a value of a column's own type."""

import datetime
import re
import uuid
from decimal import Decimal
from typing import Any

import numpy as np

from .level_reader import SAME_TRUTH
from .spelling import level_key

_INTERVAL = re.compile(r"[\[(](.+), (.+)[\])]")


def value_like(example: Any, spelling: str) -> Any:
    """The value that `spelling` stands for, of the same type as `example`. Failing that, the spelling itself."""
    try:
        return _converted(example, spelling.strip())
    except (ValueError, ArithmeticError):
        return spelling.strip()


def _converted(example: Any, text: str) -> Any:
    import pandas as pd

    key = level_key(text)
    if isinstance(example, bool | np.bool_) and key in SAME_TRUTH:
        return key in ("true", "1")
    if isinstance(example, int | float | Decimal | np.number | np.bool_):
        digits = SAME_TRUTH[key] if key in ("true", "false") else key
        if isinstance(example, Decimal):
            return Decimal(digits)
        is_whole = not isinstance(example, float | np.floating) and digits.removeprefix("-").isdecimal()
        return int(digits) if is_whole else float(digits)
    if isinstance(example, datetime.datetime):
        moment = pd.Timestamp(text)
        return moment.tz_convert(example.tzinfo) if moment.tzinfo and example.tzinfo else moment
    if isinstance(example, datetime.date):
        return datetime.date.fromisoformat(key)
    if isinstance(example, datetime.time):
        return (datetime.datetime.min + pd.Timedelta(key).to_pytimedelta()).time()
    if isinstance(example, datetime.timedelta):
        return pd.Timedelta(key)
    if isinstance(example, pd.Period):
        return pd.Period(text, example.freq)
    if isinstance(example, pd.Interval) and (ends := _INTERVAL.fullmatch(text)):
        return pd.Interval(_converted(example.left, ends[1]), _converted(example.right, ends[2]), example.closed)
    if isinstance(example, uuid.UUID):
        return uuid.UUID(text)
    return text.encode() if isinstance(example, bytes) else text
