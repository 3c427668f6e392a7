"""scikit-learn's meta-estimators number the sorted labels from 0 before they call `fit`. This undoes that."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

from ..._text import listing, quote
from ...data.cells.level_reader import LevelReader
from ...data.cells.spelling import as_text, level_key
from ...data.cells.variables import KNOWN_PAIRS
from ...errors import DataError
from ...spec.language.expressions import to_number
from ...spec.language.spec import Spec
from .adapters import adapter_for

if TYPE_CHECKING:
    import pandas as pd


def original_labels(spec: Spec, truth: pd.Series, estimator: Any) -> list[Any] | None:
    """The label behind each of 0, 1, 2, ..., or None if y holds the labels themselves."""
    found = truth.dropna().unique().tolist()
    if truth.dtype.kind not in "iu" or not found or min(found) < 0:
        return None
    levels = spec.nodes[spec.outcome].levels
    if levels:
        read = {LevelReader(levels).read(str(number)) for number in found}
        if min(read) >= 0 and len(read) > 1:
            return None
    known = [] if estimator is None else adapter_for(estimator).classes(estimator)
    labels = _listed_labels(spec) if levels else sorted(known) or _pair_with(spec.favourable)
    if not levels and {level_key(as_text(label)) for label in labels} >= set(map(str, found)):
        return None
    if not labels or max(found) >= len(labels):
        return None
    if max(found) < len(labels) - 1:
        raise DataError(
            f"y holds the numbers {listing(sorted(found))}, and {quote(spec.outcome)} has the {len(labels)} levels "
            f"{listing(labels)}, so which is which is unknown; list only the levels that occur"
        )
    return labels


def _listed_labels(spec: Spec) -> list[Any]:
    """In the order that numpy sorts them. Where a level stands for several values, they cannot be known."""
    levels = spec.nodes[spec.outcome].levels
    if any(len(level.values) != 1 or level.band or level.rest for level in levels):
        return []
    texts = [level.values[0] for level in levels]
    numbers = [to_number(text) for text in texts]
    if all(math.isfinite(number) and as_text(number) == text for number, text in zip(numbers, texts, strict=True)):
        return sorted(int(number) if number.is_integer() else number for number in numbers)
    return sorted(texts)


def _pair_with(favourable: str | None) -> list[str]:
    """A spec that lists no levels may still name one, as in `favourable yes`."""
    return next((list(pair) for pair in KNOWN_PAIRS if favourable and level_key(favourable) in pair), [])
