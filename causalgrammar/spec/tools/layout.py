"""The canonical layout of a spec."""

import re
from dataclasses import dataclass, field

from lark import Token

from ..._text import display_width
from ..language.builder import plain_band, plain_sign, word_text
from ..language.source import Source, Span
from ..language.spec import in_quotes
from ..language.syntax import parse_statements
from .outline import Entry, read_entry

WIDTH = 100
_INDENT = "  "
_SIGNS = (" +", " -", " *", " /")
_OPERAND_ENDS = ("WORD", "QUOTED", "RPAR")


def format_spec(text: str, name: str = "<spec>") -> str:
    """The spec in the canonical layout, with every comment, and its statements in their order.

    Only the syntax must be right. Otherwise this raises a SpecError, which calls the text `name`.
    """
    source = Source(text, name)
    parse_statements(source)
    lines: list[str] = []
    position = 0
    for span in source.statements():
        lines += _comment_lines(source.text[position : span.start])
        lines += _statement_lines(source.text, read_entry(source.text, span))
        position = span.stop + 1
    lines += _comment_lines(source.text[position:] + "\n")
    laid_out = re.sub(r"\n{3,}", "\n\n", "\n".join(lines)).strip("\n")
    return laid_out + "\n" if laid_out else ""


def _comment_lines(between: str) -> list[str]:
    """The lines between two statements: each is a comment or is empty."""
    return [_comment(line) for line in between.split("\n")[:-1]]


def _comment(line: str) -> str:
    return line[line.index("#") :].rstrip() if "#" in line else ""


def _statement_lines(text: str, entry: Entry) -> list[str]:
    writer = _Writer()
    writer.write(_parts(text, entry), depth=0)
    lines = writer.lines
    laid_out = "\n".join(lines)
    if _meaning(read_entry(laid_out, Span(0, len(laid_out)))) != _meaning(entry):
        # count(0..4,) has a level, and count(0..4) a range. The formatter does not choose between them.
        return [line.rstrip() for line in text[entry.span.start : entry.span.stop].strip().split("\n")]
    return lines


def _meaning(entry: Entry) -> tuple[bool, list[tuple[str, str]]]:
    tokens = (token for token in entry.tokens if token.type != "COMMA")
    return entry.is_whole, [("" if plain_sign(token) == "=" else token.type, _spelled(token)) for token in tokens]


def _spelled(token: Token) -> str:
    if token.type == "QUOTED":
        is_plain = token.startswith('"')
        return str(token) if is_plain else in_quotes(word_text(token))
    return plain_band(token) if token.type in ("BAND", "RANGE", "RANGED_TYPE") else plain_sign(token)


@dataclass
class _Comment:
    text: str
    has_own_line: bool


@dataclass
class _Brackets:
    opening: str  # with any space before it
    items: list[list["_Part"]] = field(default_factory=lambda: [[]])

    @property
    def closing(self) -> str:
        return "}" if self.opening.endswith("{") else ")"


# A string is a token, with any space before it.
_Part = str | _Comment | _Brackets


def _parts(text: str, entry: Entry) -> list[_Part]:
    """A statement's tokens and comments, nested by their brackets."""
    top = _Brackets("")
    opened, position = [top], entry.span.start
    for index, token in enumerate(entry.tokens):
        span = entry.span_of(token)
        opened[-1].items[-1] += _comments(text[position : span.start])
        position = span.stop
        spelled = " " * _has_space_before(entry.tokens, index) + _spelled(token)
        if token.type in ("LBRACE", "LPAR"):
            brackets = _Brackets(spelled)
            opened[-1].items[-1].append(brackets)
            opened.append(brackets)
        elif token.type in ("RBRACE", "RPAR"):
            opened.pop()
        elif token.type == "COMMA" and len(opened) > 1:
            opened[-1].items.append([])
        elif token.type != "COMMA" or token is not entry.tokens[-1]:
            opened[-1].items[-1].append(spelled)
    return [*top.items[0], *_comments(text[position : entry.span.stop])]


def _comments(gap: str) -> list[_Comment]:
    return [_Comment(_comment(line), index > 0) for index, line in enumerate(gap.split("\n")) if "#" in line]


def _has_space_before(tokens: list[Token], index: int) -> bool:
    if index == 0:
        return False
    before, kind = tokens[index - 1].type, tokens[index].type
    is_negation = before == "MINUS" and tokens[index - 2].type not in _OPERAND_ENDS
    if before in ("LBRACE", "LPAR") or kind in ("COMMA", "COLON") or is_negation:
        return False
    if kind == "LPAR" and before in ("WORD", "QUOTED"):
        # These brackets hold a statement's options. All others belong to the word before them.
        return tokens[0].type in ("OUTCOME", "_WEIGHT")
    return True


def _is_code(item: list[_Part]) -> bool:
    return any(not isinstance(part, _Comment) for part in item)


def _on_one_line(parts: list[_Part]) -> str | None:
    """None if a comment stands in the way."""
    pieces = []
    for part in parts:
        if isinstance(part, _Comment):
            return None
        if isinstance(part, str):
            pieces.append(part)
            continue
        items = [_on_one_line(item) for item in part.items if item]
        if None in items:
            return None
        pieces.append(part.opening + ", ".join(item.lstrip(" ") for item in items if item) + part.closing)
    return "".join(pieces)


class _Writer:
    """Brackets stay on their line if they fit. Otherwise their items fill indented lines of their own."""

    def __init__(self) -> None:
        self.lines = [""]
        self._is_closed = False  # nothing more can go on the last line

    def write(self, parts: list[_Part], depth: int, end: str = "") -> None:
        for index, part in enumerate(parts):
            if isinstance(part, str):
                # Within brackets, a long sum can go on before any of its signs.
                if depth and part in _SIGNS and not self._fits(part + _tail(parts[: index + 2], index, end), depth):
                    self._is_closed = True
                self._add(part, depth)
            elif isinstance(part, _Comment):
                self._add_comment(part, depth)
            elif (flat := _on_one_line([part])) and self._can_stay(part, flat + _tail(parts, index, end), depth):
                self._add(flat, depth)
            else:
                self._write_open(part, depth)
        if end:
            self._add(end, depth)

    def _can_stay(self, brackets: _Brackets, text: str, depth: int) -> bool:
        # Nothing is gained by giving one word a line of its own.
        words = [part for item in brackets.items for part in item]
        return (len(words) < 2 and not any(isinstance(part, _Brackets) for part in words)) or self._fits(text, depth)

    def _write_open(self, brackets: _Brackets, depth: int) -> None:
        self._add(brackets.opening, depth)
        # The grammar allows no comma after the one item of (a + b).
        has_commas = brackets.closing == "}" or sum(map(_is_code, brackets.items)) > 1
        can_share = False
        for item in _with_comments_after_commas(brackets.items):
            if not _is_code(item):
                self.write(item, depth + 1)
                continue
            flat = _on_one_line(item)
            if can_share and flat and self._fits(f" {flat.lstrip(' ')},", depth + 1):
                self._add(f" {flat.lstrip(' ')},", depth + 1)
                continue
            self._is_closed, first_line = True, len(self.lines) + 1
            self.write(item, depth + 1, "," if has_commas else "")
            can_share = len(self.lines) == first_line
        self._is_closed = True
        self._add(brackets.closing, depth)

    def _fits(self, text: str, depth: int) -> bool:
        line = _INDENT * depth + text.lstrip(" ") if self._is_closed else self.lines[-1] + text
        return display_width(line) <= WIDTH

    def _add(self, text: str, depth: int) -> None:
        if self._is_closed:
            self.lines.append(_INDENT * depth + text.lstrip(" "))
        else:
            self.lines[-1] += text
        self._is_closed = False

    def _add_comment(self, comment: _Comment, depth: int) -> None:
        self._is_closed |= comment.has_own_line
        self._add("  " + comment.text, depth)
        self._is_closed = True


def _tail(parts: list[_Part], index: int, end: str) -> str:
    """What must stay on the line after parts[index]: everything up to the next chance of a break."""
    tail = ""
    for position in range(index + 1, len(parts)):
        part = parts[position]
        if not isinstance(part, str):
            return tail + (part.opening if isinstance(part, _Brackets) else "")
        tail += part
    return tail + end


def _with_comments_after_commas(items: list[list[_Part]]) -> list[list[_Part]]:
    """The comments around each item become items of their own, so that its comma comes before them."""
    split: list[list[_Part]] = []
    for item in items:
        code = [index for index, part in enumerate(item) if not isinstance(part, _Comment)]
        split += [item[: code[0]], item[code[0] : code[-1] + 1], item[code[-1] + 1 :]] if code else [item]
    return [item for item in split if item]
