"""Text to statements, with lark."""

import re
from functools import cache

from lark import Lark, Token, Tree, UnexpectedCharacters, UnexpectedInput, UnexpectedToken

from ... import _limits
from ..._text import nearest, quote
from . import statements as st
from .builder import StatementBuilder
from .source import Source, Span
from .spec import RESERVED_WORDS, STATEMENT_WORDS

_TERMINALS = {
    "WORD": "a name", "BAND": "a band such as 40..60", "_ARROW": "'->'", "_BOTH_WAYS": "'<->'", "TILDE": "'~'",
    "COLON": "':'", "EQUAL": "'='", "COMMA": "','", "LBRACE": "'{'", "RBRACE": "'}'", "LPAR": "'('", "RPAR": "')'",
    "STAR": "'*'", "FOR": "'for'", "EXCEPT": "'except'", "$END": "the end of the line",
}  # fmt: skip


# How each statement is written, by its first word.
_FORMS = {
    "where": "where COLUMN in {a, b}; or not in, =, !=, <, <=, >, >=, is missing, is not missing",
    "missing": "missing {income, debt}: {Exempt, -9}; or missing all: -9",
    "weight": "weight COLUMN; or weight COLUMN (counts)",
    "cluster": "cluster COLUMN; or cluster {stratum, psu}",
    "monotone": "monotone {income, savings}: increasing; or monotone debt: decreasing",
    "let": "let dti = debt / income, with + - * /, brackets, log, min, max and years",
    "dates": "dates day-first; or dates month-first",
    "predictor": "predictor parity; or predictor blind(threshold = 0.5, ratio = 0.8)",
}


@cache
def statement_parser() -> Lark:
    return Lark.open_from_package(__package__, "grammar.lark", parser="lalr")


def parse_statements(source: Source) -> list[st.Statement]:
    statements: list[st.Statement] = []
    for span in source.statements():
        text = source.text[span.start : span.stop]
        try:
            tree = statement_parser().parse(text)
        except UnexpectedInput as failure:
            _report(source, span, failure)
            continue
        if has_too_many_operations(tree):
            message = f"this let has more than {_limits.OPERATIONS} operations"
            source.error("limit", span, message, "split it into several")
        else:
            statements += StatementBuilder(span).transform(tree)
    # A statement that was lost here would make every name that it declares look undeclared.
    source.stop_on_errors()
    return statements


def has_too_many_operations(tree: Tree[Token]) -> bool:
    return sum(part.data in ("operation", "negated", "call") for part in tree.iter_subtrees()) > _limits.OPERATIONS


def reserved_word_fix(word: str) -> str:
    return f'{word} is a word of the language; for a column of that name, put it in double quotes: "{word}"'


def _report(source: Source, statement: Span, failure: UnexpectedInput) -> None:
    text = source.text[statement.start : statement.stop]
    expected: set[str] = set()
    if isinstance(failure, UnexpectedToken):
        ended = failure.token.type == "$END"
        start = (failure.token.end_pos if ended else failure.token.start_pos) or 0
        found = "" if ended else str(failure.token)
        expected = failure.accepts or failure.expected
    else:
        assert isinstance(failure, UnexpectedCharacters)
        start, found = failure.pos_in_stream or 0, failure.char
    message = f"unexpected {quote(found)}" if found else "the statement ends too soon"
    if wanted := [words for name, words in _TERMINALS.items() if name in expected]:
        message += "; expected " + " or ".join(wanted)
    span = Span(statement.start + start, statement.start + start + len(found))
    source.error("syntax", span, message, _syntax_fix(text[:start], text[start:], found))


def _syntax_fix(before: str, after: str, found: str) -> str:
    words = re.findall(r"\w+", before)
    if found[:1] in ('"', "“") and len(found) == 1:
        return "close the quote on the same line"
    if found == "'":
        return "use double quotes"
    if words and words[0] in _FORMS:
        if words[0] == "where" and after.split()[:1] in (["and"], ["or"]):
            return "give each condition a `where` line of its own; a row must meet all of them"
        return f"write it as in: {_FORMS[words[0]]}"
    if after.startswith("<-") and not after.startswith("<->"):
        return "write each edge from cause to effect: a -> b"
    if after.startswith(("=>", "-->", "- >", ">")):
        return "an edge is written a -> b"
    if len(words) == 1 and words[0] in RESERVED_WORDS and found and not found[0].isalnum():
        return reserved_word_fix(words[0])
    known = (*STATEMENT_WORDS, *_FORMS)
    if len(words) == 1 and words[0] not in known and (close := nearest(words[0], known, 0.6)):
        return f"did you mean `{close}`?"
    if found == "," and "{" not in before and "(" not in before:
        return "put several names in braces: {a, b}"
    if words[:1] == ["node"] and ":" not in before and not found:
        return "give the type, as in `node age: continuous`"
    return "a name or level with spaces or signs in it goes in double quotes" if found else ""
