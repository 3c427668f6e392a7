"""One spelling for the many in which pandas, polars, Arrow and spreadsheets write a moment or a span of time."""

import re
from datetime import datetime, timedelta

_MOMENT = re.compile(
    r"(?P<day>\d{4}-\d\d-\d\d)[t ](?P<minute>\d\d:\d\d)(?::(?P<second>\d\d)(?:\.(?P<fraction>\d+))?)?"
    r" ?(?P<zone>z|(?P<sign>[-+])(?P<zone_hours>\d\d):?(?P<zone_minutes>\d\d))?",
    re.ASCII,
)
_SPAN = re.compile(r"(?:(-?\d{1,9}) days?,? \+?)?(\d\d?):([0-5]\d):([0-5]\d)(?:\.(\d{1,9}))?", re.ASCII)
_NUMPY_SPAN = re.compile(r"(-?\d{1,20}) (|milli|micro|nano)seconds", re.ASCII)
_NANOSECONDS = {"": 10**9, "milli": 10**6, "micro": 10**3, "nano": 1}


def time_key(key: str) -> str:
    """The usual spelling of a case-folded date, time or duration. Any other text comes back as it is."""
    if moment := _MOMENT.fullmatch(key):
        try:
            return _moment_key(moment)
        except (ValueError, OverflowError):
            return key
    if span := _SPAN.fullmatch(key):
        days, hours, minutes, seconds = (int(part or 0) for part in span.groups()[:4])
        whole_seconds = ((days * 24 + hours) * 60 + minutes) * 60 + seconds
        return _span_key(whole_seconds * 10**9 + int((span[5] or "").ljust(9, "0")))
    if span := _NUMPY_SPAN.fullmatch(key):
        return _span_key(int(span[1]) * _NANOSECONDS[span[2]])
    return key


def _moment_key(found: re.Match[str]) -> str:
    moment = datetime.fromisoformat(f"{found['day']} {found['minute']}:{found['second'] or '00'}")
    if found["sign"]:
        offset = timedelta(hours=int(found["zone_hours"]), minutes=int(found["zone_minutes"]))
        moment = moment - offset if found["sign"] == "+" else moment + offset
    text = str(moment) + _fraction(found["fraction"] or "")
    return text + "z" if found["zone"] else text.removesuffix(" 00:00:00")


def _span_key(nanoseconds: int) -> str:
    seconds, fraction = divmod(nanoseconds, 10**9)
    minutes, second = divmod(seconds, 60)
    hours, minute = divmod(minutes, 60)
    days, hour = divmod(hours, 24)
    return f"{days} days {hour:02}:{minute:02}:{second:02}{_fraction(f'{fraction:09}')}".removesuffix(" 00:00:00")


def _fraction(digits: str) -> str:
    return f".{digits}".rstrip("0").rstrip(".")
