"""What kind of thing each stretch of a spec is, for Pygments and for editors."""

import math
from collections.abc import Iterator

from lark import Token

from ..language.expressions import to_number
from ..language.source import QUOTE_OR_COMMENT, Span
from .outline import Entry, Mention, keyword_of

# The kinds have the names that the Language Server Protocol gives them.
KINDS = ("keyword", "variable", "type", "function", "parameter", "enumMember", "number", "operator", "comment")
_BY_ROLE = {
    "type": "type",
    "family": "function",
    "function": "function",
    "predictor": "function",
    "option": "parameter",
    "level": "enumMember",
    "value": "enumMember",
    "favourable": "enumMember",
    "setting": "enumMember",
    "number": "number",
}


def colours(text: str, entries: list[Entry]) -> list[tuple[Span, str]]:
    """In order, none overlapping and none longer than a line. What the grammar refuses has no colour."""
    found = [(Span(*each.span()), "comment") for each in QUOTE_OR_COMMENT.finditer(text) if not each["quote"]]
    for entry in entries:
        mentions = {mention.word.span.start: mention for mention in entry.mentions}
        for token in entry.tokens:
            span = entry.span_of(token)
            found += _coloured(token, span, mentions.get(span.start))
    return sorted(found)


def _coloured(token: Token, span: Span, mention: Mention | None) -> Iterator[tuple[Span, str]]:
    if token.type == "RANGED_TYPE":
        type_name, band = (part.strip() for part in token.removesuffix(")").split("("))
        start = span.start + token.index(band)
        yield Span(span.start, span.start + len(type_name)), "type"
        yield Span(start, start + len(band)), "number"
    elif token.type in ("BAND", "RANGE"):
        yield span, "number"
    elif token.type in ("WORD", "QUOTED", "SIGNED"):
        # The only words that no mention covers are the values that a level stands for.
        kind = _BY_ROLE.get(mention.role, "variable") if mention else "enumMember"
        yield span, "number" if kind == "enumMember" and math.isfinite(to_number(token)) else kind
    elif keyword_of(token.type):
        yield span, "keyword"
    elif token not in "{}(),:":
        yield span, "operator"
