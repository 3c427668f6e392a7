"""A small table, as terminal text or as HTML."""

import html
import textwrap
from collections.abc import Sequence
from dataclasses import dataclass

from .._text import display_width, printable

WIDTH = 80
_GAP = "  "


@dataclass(frozen=True)
class Grid:
    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    note: str = ""

    def text(self) -> str:
        rows = [[printable(cell) for cell in row] for row in (self.header, *self.rows)]
        widths = [max(display_width(row[column]) for row in rows) for column in range(len(self.header))]
        room = max(16, WIDTH - sum(widths[1:]) - len(_GAP) * (len(widths) - 1))
        widths[0] = min(widths[0], room)
        lines = [wrapped(self.title)] if self.title else []
        for label, *cells in rows:
            *above, last = _cut(label, widths[0])
            padded = [" " * (width - display_width(cell)) + cell for cell, width in zip(cells, widths[1:], strict=True)]
            lines += [*above, _GAP.join([last + " " * (widths[0] - display_width(last)), *padded]).rstrip()]
        return "\n".join(lines + ([wrapped(self.note)] if self.note else []))

    def html(self) -> str:
        head = "".join(f'<th scope="col">{escaped(cell)}</th>' for cell in self.header)
        body = "".join(
            f'<tr><th scope="row">{escaped(label)}</th>'
            + "".join(f"<td>{escaped(cell)}</td>" for cell in cells)
            + "</tr>"
            for label, *cells in self.rows
        )
        note = f'<p class="note">{escaped(self.note)}</p>' if self.note else ""
        caption = f"<caption>{escaped(self.title)}</caption>"
        return f"<table>{caption}<thead><tr>{head}</tr></thead><tbody>{body}</tbody></table>{note}"


def escaped(text: str) -> str:
    # A notebook would typeset what lies between two dollar signs.
    return html.escape(printable(text)).replace("$", "<span>$</span>")


def wrapped(text: str, first: str = "", rest: str = "") -> str:
    lines = _cut(printable(text), WIDTH - max(len(first), len(rest)))
    return "\n".join((rest if index else first) + line for index, line in enumerate(lines))


def _cut(text: str, width: int) -> list[str]:
    """Wrap to terminal cells, of which some characters take two."""
    for characters in range(width, 0, -1):
        lines = textwrap.wrap(text, characters, break_on_hyphens=False)
        if all(display_width(line) <= width for line in lines):
            return lines or [""]
    return [text]


def number(value: float | None, in_points: bool = True, beside: float = 0.0) -> str:
    """`beside` is a larger figure, whose decimal places this one takes."""
    if value is None:
        return "-"
    if in_points:
        text = f"{100 * value:.1f}"
    else:
        size = max(abs(value), beside)
        text = (
            f"{value:.3g}"
            if size >= 1e7 or 1e-9 < size < 0.01
            else f"{value:,.{0 if size >= 1000 else 1 if size >= 100 else 3}f}"
        )
    return text.removeprefix("-") if not text.strip("-0.") else text
