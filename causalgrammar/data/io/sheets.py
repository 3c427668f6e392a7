"""A workbook's sheet, whatever its format, with the value of a merged range in each of its cells."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

# A range that starts at the left edge and is this wide is a title or a note, and not a value for each column.
_BANNER_COLUMNS = 3


@dataclass(frozen=True)
class Merged:
    """Rows and columns count from 0, and both ends are included."""

    top: int
    left: int
    bottom: int
    right: int


@dataclass(frozen=True)
class Uncalculated:
    """Stands for a formula that has no saved result."""

    coordinate: str


@dataclass(frozen=True)
class Layout:
    merged: Sequence[Merged] = ()
    hidden_rows: int = 0


@dataclass(frozen=True)
class Sheet:
    title: str
    is_hidden: bool
    stored_rows: Callable[[], Iterator[list[Any]]]  # from the cell A1, and of any lengths
    layout: Callable[[], Layout]

    def rows(self) -> Iterator[list[Any]]:
        waiting = sorted(self.layout().merged, key=lambda merged: merged.top, reverse=True)
        open_ranges: list[tuple[Merged, Any]] = []
        for index, row in enumerate(self.stored_rows()):
            open_ranges = [(merged, value) for merged, value in open_ranges if merged.bottom >= index]
            while waiting and waiting[-1].top <= index:
                merged = waiting.pop()
                is_banner = merged.left == 0 and merged.right + 1 >= _BANNER_COLUMNS
                if merged.left < len(row) and not is_banner:
                    open_ranges.append((merged, row[merged.left]))
            for merged, value in open_ranges:
                row += [None] * (merged.right + 1 - len(row))
                row[merged.left : merged.right + 1] = [value] * (merged.right + 1 - merged.left)
            yield row
