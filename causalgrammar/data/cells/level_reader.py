"""Which level a cell's text stands for."""

import math
from collections.abc import Sequence
from functools import cached_property

from ...spec.language.expressions import to_number
from ...spec.language.spec import Level, Node
from .lookalikes import Lookalikes, Resemblance
from .spelling import BASIC_MISSING_WORDS, Lookup, is_missing, level_key, name_key

MISSING = -1
UNKNOWN = -2
# One program's true and false are another's 1 and 0.
SAME_TRUTH = {"true": "1", "false": "0", "1": "true", "0": "false"}


class LevelReader:
    """Maps a text to its position in `levels`, or to MISSING or UNKNOWN."""

    def __init__(self, levels: Sequence[Level], is_format_1: bool = False) -> None:
        """A model of format 1 knows fewer words for missing, and its `*` takes the others."""
        self.levels = levels
        self._is_format_1 = is_format_1
        self._listed = Lookup((value, index) for index, level in enumerate(levels) for value in level.values)
        self._bands = [(level.band, index) for index, level in enumerate(levels) if level.band]
        self._rest = next((index for index, level in enumerate(levels) if level.rest), UNKNOWN)

    def read(self, text: str) -> int:
        if found := self._listed.candidates(text):
            # A text that could be either of two listed values must not fall into `*`.
            return next(iter(found)) if len(found) == 1 else UNKNOWN
        if is_missing(text) and not self._rest_takes(text):
            return MISSING
        if not self._bands:
            return self._same_truth(text) if self._rest == UNKNOWN else self._rest
        number = to_number(text)
        if not math.isfinite(number):
            return UNKNOWN
        return next((index for (low, high), index in self._bands if low <= number < high), self._rest)

    def resemblance(self, text: str) -> Resemblance | None:
        """The listed value that a text may have been meant for, if `*` takes that text."""
        if self._rest == UNKNOWN or self._bands or self.read(text) != self._rest or self._listed.candidates(text):
            return None
        return self._lookalikes.find(text)

    @cached_property
    def _lookalikes(self) -> Lookalikes:
        return Lookalikes(value for level in self.levels if not level.rest for value in (*level.values, level.name))

    def _rest_takes(self, missing_word: str) -> bool:
        has_rest = self._rest != UNKNOWN and not self._bands
        return self._is_format_1 and has_rest and name_key(missing_word) not in BASIC_MISSING_WORDS

    def _same_truth(self, text: str) -> int:
        # Beside other levels, 1 is a code or a count, and does not mean true.
        listed = (value for level in self.levels for value in level.values)
        if level_key(text) not in SAME_TRUTH or not all(level_key(value) in SAME_TRUTH for value in listed):
            return UNKNOWN
        position = self._listed.find(SAME_TRUTH[level_key(text)])
        return UNKNOWN if position is None else position


def plain_levels(names: Sequence[str]) -> list[Level]:
    return [Level(name, (name,)) for name in names]


def level_labels(node: Node, texts: list[str]) -> list[str | None]:
    """A label for each text that is the same in every block of a table; None where the text is missing."""
    if not node.levels:
        return [None if is_missing(text) else level_key(text) for text in texts]
    positions = map(LevelReader(node.levels).read, texts)
    return [None if position == MISSING else str(position) for position in positions]
