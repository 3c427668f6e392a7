"""Names the true cause of a syntax error, and says what to write instead."""

import re
from collections.abc import Callable
from dataclasses import dataclass

from .habits import HABITS, Habit
from .source import QUOTE_OR_COMMENT

# Some patterns take more than linear time, so they see only this much of a statement.
_LONGEST = 400
_MOST_REWRITINGS = 4
_USUAL_SIGNS = str.maketrans({"→": "->", "←": "<-", "↔": "<->", "–": "-", "—": "-", "−": "-", "\ufeff": " "})
# While patterns look, quoted text is a number between two of this rare letter, and so reads as one name.
_MASK = "ǁ"


@dataclass(frozen=True)
class Mistake:
    habit: Habit
    rewritten: tuple[str, ...] = ()  # statements that say what was meant

    @property
    def fix(self) -> str:
        if not self.rewritten:
            return self.habit.advice
        return f"{self.habit.advice}: " + ", then ".join(f"`{line}`" for line in self.rewritten)


def find_mistake(statement: str, is_accepted: Callable[[str], bool]) -> Mistake | None:
    """The habit that a refused statement shows, if any. `is_accepted` says whether the grammar takes a line."""
    return None if _MASK in statement else _Search(is_accepted).start(statement)


class _Search:
    def __init__(self, is_accepted: Callable[[str], bool]) -> None:
        self._is_accepted = is_accepted
        self._quoted: list[str] = []

    def start(self, statement: str) -> Mistake | None:
        line = " ".join(QUOTE_OR_COMMENT.sub(self._mask, statement).translate(_USUAL_SIGNS).split())
        return self._in_line(line[:_LONGEST], _MOST_REWRITINGS if len(line) <= _LONGEST else 0)

    def _in_line(self, line: str, rewritings: int) -> Mistake | None:
        for habit in (habit for habit in HABITS if habit.regex.search(line)):
            if habit.rewriting is None:
                return Mistake(habit)
            changed = habit.regex.sub(habit.rewriting, line)
            if changed != line:
                return self._followed(habit, changed, rewritings - 1) if rewritings else None
        return None

    def _followed(self, habit: Habit, changed: str, rewritings: int) -> Mistake | None:
        """A statement may show several habits. A guess that leads to nothing that the grammar accepts is dropped."""
        rewritten: list[str] = []
        for line in filter(None, map(str.strip, changed.split("\n"))):
            if self._is_accepted(self._unmasked(line)):
                rewritten.append(self._unmasked(line))
                continue
            further = self._in_line(line, rewritings)
            if further is None or not further.rewritten:
                return further
            rewritten += further.rewritten
        return Mistake(habit, tuple(rewritten)) if rewritten else None

    def _mask(self, found: re.Match[str]) -> str:
        """Comments are left out."""
        if not found["quote"]:
            return ""
        self._quoted.append(found[0])
        return f"{_MASK}{len(self._quoted) - 1}{_MASK}"

    def _unmasked(self, line: str) -> str:
        return re.sub(f"{_MASK}([0-9]+){_MASK}", lambda found: self._quoted[int(found[1])], line)
