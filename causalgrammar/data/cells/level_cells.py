"""A column that is to be read as levels."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._text import quote
from ...spec.language.expressions import to_number
from ...spec.language.spec import Node
from ..columns import Array
from .column_types import distinct, is_labelled, text_array
from .spelling import ERROR_WORDS, Lookup, as_text, name_key
from .table import Table

_COMMA_NUMBER = re.compile(r"\s*-?[0-9]+,[0-9]+\s*")


@dataclass(frozen=True)
class Texts:
    """A discrete column, as codes into its distinct texts."""

    codes: Array
    texts: list[str]


def tell_of_errors(name: str, table: Table) -> None:
    table.style.tell_once(
        f"column {quote(name)} of {table.source} has a spreadsheet's error cells (such as #N/A), which count as missing"
    )


def level_texts(node: Node, column: Any, table: Table) -> Texts:
    values = [value for level in node.levels for value in level.values]
    codes, texts = distinct(as_listed(column, values))
    if table.style.decimal != "," and not any(text.startswith("#") for text in texts):
        return Texts(codes, texts)
    listed = Lookup((value, value) for value in values)
    if any(text.startswith("#") and name_key(text) in ERROR_WORDS and not listed.candidates(text) for text in texts):
        tell_of_errors(node.name, table)
    if table.style.decimal == ",":
        texts = [
            text.replace(",", ".") if _COMMA_NUMBER.fullmatch(text) and not listed.candidates(text) else text
            for text in texts
        ]
    return Texts(codes, texts)


def as_listed(column: Any, values: Sequence[str]) -> Any:
    """A spec may name a labelled value by its label or its code, so each cell takes the one that is among `values`."""
    if not is_labelled(column):
        return column
    import pyarrow.compute as pc

    codes, labels = column.flatten()
    by_code = _are_listed(codes, values) & ~_are_listed(labels, values)
    return pc.if_else(by_code, text_array(codes), labels)


def _are_listed(column: Any, values: Sequence[str]) -> Array:
    listed = Lookup((value, value) for value in values)
    codes, texts = distinct(column)
    return np.array([bool(text and listed.candidates(text)) for text in texts], bool)[codes]


def without_listed_words(node: Node, column: Any, values: Array) -> Array:
    """A listed "60%" is its own level, and not the number 0.6."""
    words = [value for level in node.levels for value in level.values if np.isnan(to_number(value))]
    has_digits = any(character.isdigit() for word in words for character in word)
    return np.where(_are_listed(column, words), np.nan, values) if has_digits else values


def banded_texts(node: Node, column: Any, values: Array) -> Texts:
    """All the numbers in a band are read as one typical number, so a million ages are a few texts."""
    codes = np.full(len(values), -1, np.int32)
    texts: list[str] = []
    for low, high in (level.band for level in node.levels if level.band):
        inside = np.flatnonzero((values >= low) & (values < high) & np.isfinite(values))
        if len(inside):
            codes[inside] = len(texts)
            texts.append(as_text(np.partition(values[inside], len(inside) // 2)[len(inside) // 2]))
    outside = np.flatnonzero((codes < 0) & ~np.isnan(values))
    numbers, positions = np.unique(values[outside], return_inverse=True)
    codes[outside] = positions + len(texts)
    texts += map(as_text, numbers)
    if len(rest := np.flatnonzero(codes < 0)):
        rest_codes, rest_texts = distinct(column.take(rest))
        codes[rest] = rest_codes + len(texts)
        texts += rest_texts
    return Texts(codes, texts)
