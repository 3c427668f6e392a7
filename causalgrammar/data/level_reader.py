"""Which level a cell's text stands for."""

import math
from collections.abc import Sequence

from ..language.scope import to_number
from ..language.spec import Level, Node
from .spelling import Lookup, is_missing, level_key

MISSING = -1
UNKNOWN = -2


class LevelReader:
    """Maps a text to its position in `levels`, or to MISSING or UNKNOWN."""

    def __init__(self, levels: Sequence[Level]) -> None:
        self.levels = levels
        self._listed = Lookup((value, index) for index, level in enumerate(levels) for value in level.values)
        self._bands = [(level.band, index) for index, level in enumerate(levels) if level.band]
        self._rest = next((index for index, level in enumerate(levels) if level.rest), UNKNOWN)

    def read(self, text: str) -> int:
        if found := self._listed.candidates(text):
            # A text that could be either of two listed values must not fall into `*`.
            return next(iter(found)) if len(found) == 1 else UNKNOWN
        if is_missing(text):
            return MISSING
        if not self._bands:
            return self._rest
        number = to_number(text)
        if not math.isfinite(number):
            return UNKNOWN
        return next((index for (low, high), index in self._bands if low <= number < high), self._rest)


def plain_levels(names: Sequence[str]) -> list[Level]:
    return [Level(name, (name,)) for name in names]


def level_labels(node: Node, texts: list[str]) -> list[str | None]:
    """A label for each text that is the same in every block of a table; None where the text is missing."""
    if not node.levels:
        return [None if is_missing(text) else level_key(text) for text in texts]
    positions = map(LevelReader(node.levels).read, texts)
    return [None if position == MISSING else str(position) for position in positions]
