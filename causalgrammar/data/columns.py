"""Typed columns: what the rest of the package knows of the data."""

import hashlib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

from ..spec.language.spec import NUMERIC_TYPES

Item = TypeVar("Item")
Array = np.ndarray[Any, np.dtype[Any]]
# Numbers are float64, with NaN for missing. Levels are integer codes. The twin of a discrete `linear` node is a
# matrix with one shifted indicator column a level.
Columns = dict[str, Array]


@dataclass(frozen=True)
class Notation:
    """How the training data wrote a column: what a whole table showed, and one row cannot."""

    column: str
    decimal: str = ""  # the mark, if its numbers were text and any had one
    date_order: str = ""
    unit: str = ""  # a percent sign or a currency
    sizes: tuple[float, ...] = ()  # the least, the median and the greatest, without signs and zeros, to one digit
    lookalikes: tuple[str, ...] = ()  # values that `*` took, though they are spelt much like a listed one


@dataclass(frozen=True)
class Variable:
    """A node as the training data had it."""

    name: str
    type: str
    levels: tuple[str, ...] = ()
    missing: bool = False  # on a discrete node, missing takes the code after the last level
    spellings: tuple[str, ...] = ()  # each level's most frequent value in the data
    lumped: bool = False  # some level stands for more than one value
    low: float | None = None  # the range that the spec declares
    high: float | None = None
    first_release: bool = True  # it comes from a file of format 1, whose scores rest on how cells were read then
    notations: tuple[Notation, ...] = ()  # of the columns that it is read from; formats 1 and 2 have none

    @property
    def numeric(self) -> bool:
        return self.type in NUMERIC_TYPES

    @property
    def width(self) -> int:
        return len(self.levels) + self.missing

    @property
    def labels(self) -> tuple[str, ...]:
        return (*self.levels, "(missing)") if self.missing else self.levels


Variables = dict[str, Variable]


@dataclass(frozen=True)
class LeftOut:
    reason: str
    rows: int

    def to_dict(self) -> dict[str, Any]:
        return {"reason": self.reason, "rows": self.rows}


def row_count(columns: Mapping[Any, Array]) -> int:
    return len(next(iter(columns.values())))


def take(columns: Mapping[Any, Array], rows: Array | slice) -> dict[Any, Array]:
    return {name: values[rows] for name, values in columns.items()}


def pick(columns: Mapping[str, Item], names: Iterable[str]) -> dict[str, Item]:
    return {name: columns[name] for name in names}


def indicators(values: Array, width: int) -> Array:
    return values if values.ndim == 2 else (values[:, None] == np.arange(width)).astype(float)


def present(values: Array) -> Array:
    """Which rows hold a number. On a discrete node, missing is a level like any other."""
    return ~np.isnan(values) if values.ndim == 1 and values.dtype.kind == "f" else np.ones(len(values), bool)


def labelled(outcome: Array) -> Array:
    """Which rows have an outcome. Where there is none, a number is NaN and a level's code is negative."""
    return ~np.isnan(outcome) if outcome.dtype.kind == "f" else outcome >= 0


def fingerprint(columns: Columns, variables: Variables) -> str:
    """A digest of the values as they were understood, so the file's format and spelling leave it alone."""
    digest = hashlib.sha256()
    for name in sorted(columns):
        digest.update(repr((name, variables[name].levels)).encode(errors="replace"))
        digest.update(np.ascontiguousarray(columns[name], "<f8" if variables[name].numeric else "<i4").data)
    return digest.hexdigest()
