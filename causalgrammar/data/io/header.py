"""Which row of text cells names the columns."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import zip_longest

from ..._text import counted, listing, quote
from ...errors import DataError
from .read_options import ReadOptions

HEADER_SEARCH_ROWS = 200
LIKE_A_NUMBER = re.compile(r"[-+−(]?[$£€]?[.,]?\d[\d.,' ]*([eE][-+]?\d+)?[%€)]?")


@dataclass(frozen=True)
class Header:
    names: list[str]
    start: int  # how many rows are above it
    end: int  # how many rows are above the records


def header_names(cells: Sequence[str]) -> list[str]:
    """The header's names, without the empty cells that trailing separators make."""
    names = [cell.strip() for cell in cells]
    while names and not names[-1]:
        names.pop()
    return names


def header_fit(cells: Sequence[str], options: ReadOptions) -> tuple[int, int]:
    """The header is the first row that names the most of the spec's columns. Width breaks a tie."""
    named, width = len(options.named(cells)), len(header_names(cells))
    return named, width if named else min(width, 2)


def with_second_tier(header: Header, above: Sequence[str], below: Sequence[str], options: ReadOptions) -> Header:
    """Some headers take two rows, with a title over a group of columns and the others' names beside it."""
    best = header
    for upper, lower, start, end in (
        (above, header.names, header.start - 1, header.end),
        (header.names, below, header.start, header.end + 1),
    ):
        names = header_names([low.strip() or high for high, low in zip_longest(upper, lower, fillvalue="")])
        if len(options.named(names)) > len(options.named(best.names)):
            best = Header(names, start, end)
    return best


def refuse_headerless(header: Header, below: Sequence[Sequence[str]], place: str, options: ReadOptions) -> None:
    """`below` are the first rows under the supposed header, and `place` is such as "data.csv, line"."""
    if not options.columns or options.named(header.names):
        return
    for position, name in enumerate(header.names):
        column = [row[position].strip() for row in below if position < len(row)]
        is_number_above_number = all(map(LIKE_A_NUMBER.fullmatch, [name, *column[:1]]))
        if is_number_above_number or (name and column.count(name) > 1):
            raise DataError(
                f"{place} {header.start + 1}: this looks like a record ({listing(map(quote, header.names), 4)}), and "
                f"no row names the columns {listing(map(quote, options.columns), 4)}. If there is no header row, name "
                f"all {counted(len(header.names), 'column')} in order, with --names A,B,C"
            )
