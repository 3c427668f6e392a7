"""A spec's text: its places, its statements' extents, and the findings made about it."""

import bisect
import re
from collections.abc import Iterator
from typing import NamedTuple

from ... import _limits
from ..._findings import Finding, Place, Severity
from ...errors import SpecError

_MOST_ERRORS = 50
# Brackets and line ends do not count inside quotes, closed or not, or in a comment.
QUOTE_OR_COMMENT = re.compile(r'(?P<quote>"(?:[^"\\\n]|\\.)*"?|[“„”«][^“”»"\n]*[“”»"]?|‘[^’\n]*’?)|#[^\n]*')
_PUNCTUATION = re.compile(QUOTE_OR_COMMENT.pattern + r"|[(){}\n]")
_BLANK = re.compile(r"[\s\ufeff\u200b]*(#[^\n]*)?")


class Span(NamedTuple):
    start: int
    stop: int


def statement_end(text: str, start: int) -> tuple[int, list[int]]:
    """The first line end that no bracket holds open. Failing that, where we gave up, and the open brackets."""
    opened: list[int] = []
    for found in _PUNCTUATION.finditer(text, start):
        if found[0] in "({":
            opened.append(found.start())
            if len(opened) > _limits.BRACKET_DEPTH:
                return found.start(), opened
        elif found[0] in ")}":
            del opened[-1:]
        elif found[0] == "\n" and not opened:
            return found.start(), opened
    return len(text), opened


def is_blank(line: str) -> bool:
    """Whether it holds no more than a comment."""
    return _BLANK.fullmatch(line) is not None


def on_one_line(statement: str) -> str:
    """A statement without its comments and line breaks."""
    return " ".join(QUOTE_OR_COMMENT.sub(lambda found: found["quote"] or "", statement).split())


class Source:
    def __init__(self, text: str, file: str) -> None:
        if len(text) > _limits.SPEC_BYTES:
            message = f"{file} is larger than {_limits.SPEC_BYTES:,} characters, the limit for a spec"
            fix = "write many edges at once with sets: causes -> effects"
            raise SpecError([Finding("error", "limit", message, fix=fix)])
        self.text = re.sub("\r+\n|\r", "\n", text.removeprefix("\ufeff").removesuffix("\x1a"))
        self.file = file
        self.findings: list[Finding] = []
        self._errors = 0
        self._lines = self.text.split("\n")
        self._line_starts = [0, *(found.end() for found in re.finditer("\n", self.text))]

    def place(self, span: Span) -> Place:
        line = bisect.bisect_right(self._line_starts, span.start)
        column = span.start - self._line_starts[line - 1] + 1
        return Place(self.file, line, column, span.stop - span.start, self._lines[line - 1])

    def error(self, code: str, span: Span, message: str, fix: str = "", nodes: tuple[str, ...] = ()) -> None:
        self._add("error", code, span, message, fix, nodes)
        self._errors += 1
        if self._errors >= _MOST_ERRORS:
            self.stop_on_errors()

    def no_effect(self, span: Span, message: str, nodes: tuple[str, ...] = ()) -> None:
        self._add("warning", "no-effect", span, message, "", nodes)

    def too_large(self, span: Span, message: str, fix: str) -> None:
        self.error("limit", span, message, fix)
        self.stop_on_errors()

    def stop_on_errors(self) -> None:
        errors = [finding for finding in self.findings if finding.severity == "error"]
        if errors:
            raise SpecError(sorted(errors, key=lambda e: (e.place.line, e.place.column) if e.place else (0, 0)))

    def statements(self) -> Iterator[Span]:
        """Each statement, with the comment at its end."""
        start = 0
        while start < len(self.text):
            stop, opened = statement_end(self.text, start)
            if len(opened) > _limits.BRACKET_DEPTH:
                message = f"brackets nest more than {_limits.BRACKET_DEPTH} deep"
                self.too_large(Span(stop, stop + 1), message, "close them, or name the inner groups with `set`")
            elif opened:
                bracket = self.text[opened[0]]
                fix = "add ')'" if bracket == "(" else "add '}'"
                self.error("syntax", Span(opened[0], opened[0] + 1), f"this '{bracket}' is never closed", fix)
            elif not is_blank(self.text[start:stop]):
                yield Span(start, stop)
            start = stop + 1

    def _add(self, severity: Severity, code: str, span: Span, message: str, fix: str, nodes: tuple[str, ...]) -> None:
        self.findings.append(Finding(severity, code, message, nodes, fix, self.place(span)))
