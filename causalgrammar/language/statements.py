"""Statements as they were written, before any name is resolved."""

from dataclasses import dataclass
from typing import Literal

from .source import Span
from .spec import Level


@dataclass(frozen=True)
class Word:
    text: str
    span: Span
    quoted: bool


Names = tuple[Word, ...]


@dataclass(frozen=True)
class Setting:
    name: Word
    value: Word


@dataclass(frozen=True)
class Factor:
    function: Word | None
    names: Names


@dataclass(frozen=True)
class Declaration:
    names: Names
    type: Word | None  # None for `latent`
    levels: tuple[tuple[Word, Level], ...] = ()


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
    setting: Setting | None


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


Statement = Declaration | NamedSet | Edges | Sensitive | Advantaged | Outcome | Correct | Equation
