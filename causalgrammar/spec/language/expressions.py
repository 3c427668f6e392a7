"""The right side of a `let`, as a tree, and the numbers and dates that a spec can write."""

import datetime
import re
from dataclasses import dataclass
from functools import cached_property


@dataclass(frozen=True)
class Expression:
    """`operator` is name, number, date, negate, one of + - * /, or a function: log, min, max or years."""

    operator: str
    operands: tuple["Expression", ...] = ()
    text: str = ""  # of a name, a number or a date

    @cached_property
    def names(self) -> tuple[str, ...]:
        """The nodes or columns that it reads, each once."""
        if self.operator == "name":
            return (self.text,)
        return tuple(dict.fromkeys(name for operand in self.operands for name in operand.names))

    @property
    def date_names(self) -> tuple[str, ...]:
        """The columns that it reads as dates."""
        if self.operator == "years":
            return self.names
        return tuple(name for operand in self.operands for name in operand.date_names)


def iso_date(text: str) -> datetime.date | None:
    """A spec writes a date in just one way: 2016-12-31."""
    if not re.fullmatch(r"[0-9]{4}-[0-9]{2}-[0-9]{2}", text):
        return None
    try:
        return datetime.date.fromisoformat(text)
    except ValueError:
        return None


def to_number(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        return float("nan")
