"""Dates and times in Stata, SPSS and SAS, where only a column's display format tells them from other numbers.

Each function takes a format and a column's numbers, and gives an Arrow column, or None if they are plain numbers. A
week, a month or a quarter is its first day.
"""

import re
from typing import Any

import numpy as np

from ..columns import Array
from .moments import SECONDS_A_DAY, clock_times, dates, days_to_month, moments, years

_STATA_AND_SAS_EPOCH, _SPSS_EPOCH = "1960-01-01", "1582-10-14"
_STATA_FORMAT = re.compile(r"%-?(?:t([cCdwmqhy])|d).*")
_MONTHS_IN = {"m": 1, "q": 3, "h": 6}
# The months that began just after a leap second. Stata's %tC counts those seconds.
_AFTER_LEAP_SECONDS = np.array(
    [f"{year}-01" for year in (*range(1973, 1981), 1988, 1990, 1991, 1996, 1999, 2006, 2009, 2017)]
    + [f"{year}-07" for year in (1972, 1981, 1982, 1983, 1985, 1992, 1993, 1994, 1997, 2012, 2015)],
    "datetime64[s]",
)

_SPSS_DATES = ("DATE", "ADATE", "EDATE", "JDATE", "SDATE", "QYR", "MOYR", "WKYR")
_SPSS_MOMENTS = ("DATETIME", "YMDHMS")
_SPSS_TIMES = ("TIME", "MTIME", "DTIME")

_SAS_DATE = re.compile(
    r"DATE|DAY|DOWNAME|JULDAY|JULIAN|PDJUL[GI]|MONNAME|MONTH|MONYY|QTRR?|WEEKDAT[EX]|WEEKDAY|(YY)?WEEK[UVW]|WORDDAT[EX]"
    r"|YEAR|YYMON|YYQZ|(DDMMYY|MMDDYY|YYMMDD|MMYY|YYMM|YYQR?)[BCDNPS]?|NENGO|MINGUO|HDATE|HEBDATE"
    r"|([BE]|IS)8601DA|NLDATE[A-Z]*|[A-Z]{3}DF(DD|DE|DN|DWN|MN|MY|WDX|WKX)"
)
_SAS_MOMENT = re.compile(
    r"DATETIME|DATEAMPM|MDYAMPM|DT(DATE|MONYY|WEEKV|WKDATX|YEAR|YYQC)|([BE]|IS)8601(D[NTXZ]|LX)|NLDATM[A-Z]*"
    r"|[A-Z]{3}DFDT"
)
_SAS_DURATION = re.compile(r"TIME|HHMM|HOUR|MMSS|([BE]|IS)8601(T[MXZ]|LZ)|NLTIME|NLTIMAP")
# These show only the time of day, of a time or of a whole moment.
_SAS_TIMES_OF_DAY = ("TOD", "TIMEAMPM")


def stata_times(display: str, numbers: Array) -> Any:
    if not (found := _STATA_FORMAT.fullmatch(display)):
        return None
    unit = found[1] or "d"
    if unit in "cC":
        seconds = numbers / 1000
        return moments(seconds - _leap_seconds(seconds) if unit == "C" else seconds, _STATA_AND_SAS_EPOCH)
    if unit == "d":
        return dates(numbers, _STATA_AND_SAS_EPOCH)
    if unit == "y":
        return years(numbers)
    if unit == "w":
        # Every year has 52 weeks, and the last is longer.
        year, week = np.divmod(np.floor(numbers), 52)
        return dates(days_to_month(12 * (1960 + year)) + 7 * week)
    return dates(days_to_month(12 * 1960 + np.floor(numbers) * _MONTHS_IN[unit]))


def _leap_seconds(seconds: Array) -> Array:
    after = (np.sort(_AFTER_LEAP_SECONDS) - np.datetime64(_STATA_AND_SAS_EPOCH)).astype(np.int64)
    return np.searchsorted(after + np.arange(len(after)), seconds, "right")


def spss_times(display: str, numbers: Array) -> Any:
    name = _without_width(display)
    if name in _SPSS_DATES:
        return dates(numbers / SECONDS_A_DAY, _SPSS_EPOCH)
    if name in _SPSS_MOMENTS:
        return moments(numbers, _SPSS_EPOCH)
    return clock_times(numbers) if name in _SPSS_TIMES else None


def sas_times(display: str, numbers: Array) -> Any:
    name = _without_width(display)
    if _SAS_DATE.fullmatch(name):
        return dates(numbers, _STATA_AND_SAS_EPOCH)
    if _SAS_MOMENT.fullmatch(name):
        return moments(numbers, _STATA_AND_SAS_EPOCH)
    if name in _SAS_TIMES_OF_DAY:
        return clock_times(numbers % SECONDS_A_DAY)
    return clock_times(numbers) if _SAS_DURATION.fullmatch(name) else None


def _without_width(display: str) -> str:
    return display.strip().upper().rstrip(".0123456789")
