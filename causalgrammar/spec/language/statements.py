"""Statements as they were written, before any name is resolved."""

from dataclasses import dataclass
from typing import Literal, TypeVar

from .source import Span
from .spec import Level


@dataclass(frozen=True)
class Word:
    text: str
    span: Span
    quoted: bool
    ends: tuple[float, float] | None = None  # if it is written as a range; an open end is infinite


Names = tuple[Word, ...]


@dataclass(frozen=True)
class Setting:
    name: Word
    value: Word


@dataclass(frozen=True)
class Choice:
    """A setting that can hold several values."""

    name: Word
    values: Names
    braced: bool


@dataclass(frozen=True)
class Factor:
    function: Word | None
    names: Names


@dataclass(frozen=True)
class Declaration:
    names: Names
    type: Word | None  # None for `latent`
    levels: tuple[tuple[Word, Level], ...] = ()
    ends: tuple[float, float] | None = None  # of a range; an open end is infinite


@dataclass(frozen=True)
class NamedSet:
    name: Word
    members: Names


@dataclass(frozen=True)
class Edges:
    sides: tuple[Names, ...]
    directed: bool


@dataclass(frozen=True)
class Sensitive:
    names: Names


@dataclass(frozen=True)
class Advantaged:
    setting: Setting


@dataclass(frozen=True)
class Outcome:
    name: Word
    choices: tuple[Choice, ...]


@dataclass(frozen=True)
class Correct:
    span: Span
    mode: Literal["listed", "all", "none"]
    names: Names  # under "all", the exceptions
    attributes: Names | None


@dataclass(frozen=True)
class Equation:
    names: Names
    family: Word
    arguments: tuple[Setting | tuple[Factor, ...], ...]


@dataclass(frozen=True)
class Monotone:
    names: Names
    direction: Word


@dataclass(frozen=True)
class Where:
    span: Span
    column: Word
    test: str
    values: Names


@dataclass(frozen=True)
class Missing:
    span: Span
    columns: Names
    codes: Names


@dataclass(frozen=True)
class Weighting:
    span: Span
    column: Word
    kind: Word | None


@dataclass(frozen=True)
class Cluster:
    span: Span
    columns: Names


@dataclass(frozen=True)
class Computation:
    operator: str  # name, number, negate, call, or one of + - * /
    word: Word
    operands: tuple["Computation", ...] = ()


@dataclass(frozen=True)
class Let:
    span: Span
    name: Word
    computation: Computation


@dataclass(frozen=True)
class Dates:
    span: Span
    order: Word


@dataclass(frozen=True)
class Predictor:
    name: Word
    settings: tuple[Setting, ...]


GraphStatement = Declaration | NamedSet | Edges | Sensitive | Advantaged | Outcome | Correct | Equation
PreparingStatement = Where | Missing | Weighting | Cluster | Let | Dates
Statement = GraphStatement | PreparingStatement | Predictor | Monotone
Kind = TypeVar("Kind")


def of_kind(statements: list[Statement], kind: type[Kind]) -> list[Kind]:
    return [statement for statement in statements if isinstance(statement, kind)]
