"""Arrow columns from the counts of days and seconds that statistics packages store. NaN is missing in each."""

from typing import Any

import numpy as np
import pyarrow as pa

from ..cells.column_types import arrow_texts, labelled_column, time_texts
from ..columns import Array

SECONDS_A_DAY = 86_400
# About 30,000 years. A count beyond that is an open end, such as R's Inf, and no date.
_MOST_SECONDS = 1e12


def moments(seconds: Array, epoch: str = "1970-01-01") -> Any:
    known = np.abs(seconds) < _MOST_SECONDS
    counted = np.where(known, seconds, 0)
    whole = np.floor(counted)
    microseconds = whole.astype(np.int64) * 10**6 + np.round((counted - whole) * 1e6).astype(np.int64)
    return pa.array(np.datetime64(epoch, "us") + microseconds.astype("timedelta64[us]"), mask=~known)


def dates(days: Array, epoch: str = "1970-01-01") -> Any:
    return moments(np.floor(days) * SECONDS_A_DAY, epoch)


def days_to_month(months: Array) -> Array:
    """The days from 1970 to the start of a month, which is counted from January of the year 0."""
    known = np.abs(months) < _MOST_SECONDS / SECONDS_A_DAY
    starts = np.floor(np.where(known, months - 1970 * 12, 0)).astype(np.int64).astype("datetime64[M]")
    return np.where(known, starts.astype("datetime64[D]").astype(np.int64), np.nan)


def years(numbers: Array) -> Any:
    """A year, perhaps with a fraction, is itself as a number, and its month's first day as a date."""
    return labelled_column(
        pa.array(numbers, from_pandas=True), time_texts(dates(days_to_month(np.round(numbers * 12))))
    )


def clock_times(numbers: Array, seconds_each: float = 1) -> Any:
    """A time of day or a duration is the stored number as a number, and reads as a clock does as a level."""
    known = np.abs(numbers) < _MOST_SECONDS
    distinct, places = np.unique(np.where(known, numbers * seconds_each, 0), return_inverse=True)
    texts = arrow_texts([_clock_text(seconds) for seconds in distinct]).take(pa.array(places, mask=~known))
    return labelled_column(pa.array(numbers, mask=~known), texts)


def _clock_text(seconds: float) -> str:
    whole, microseconds = divmod(round(abs(seconds) * 1e6), 10**6)
    text = f"{'-' if seconds < 0 else ''}{whole // 3600:02}:{whole // 60 % 60:02}:{whole % 60:02}"
    return f"{text}.{microseconds:06}" if microseconds else text
