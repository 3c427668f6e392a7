"""Text to statements, with lark."""

import math
import re
from dataclasses import replace
from functools import cache
from typing import Any

from lark import Lark, Token, UnexpectedCharacters, UnexpectedInput, UnexpectedToken, v_args

from ... import _limits
from ..._text import nearest, quote
from . import statements as st
from .additions_syntax import AdditionBuilder
from .source import Source, Span
from .spec import RESERVED_WORDS, STATEMENT_WORDS, Level
from .words import WordBuilder

_TERMINALS = {
    "WORD": "a name", "BAND": "a band such as 40..60", "_ARROW": "'->'", "_BOTH_WAYS": "'<->'", "TILDE": "'~'",
    "COLON": "':'", "EQUAL": "'='", "COMMA": "','", "LBRACE": "'{'", "RBRACE": "'}'", "LPAR": "'('", "RPAR": "')'",
    "STAR": "'*'", "FOR": "'for'", "EXCEPT": "'except'", "$END": "the end of the line",
}  # fmt: skip


# How each statement of additions.lark is written, by its first word.
_ADDITIONS = {
    "where": "where COLUMN in {a, b}; or not in, =, !=, <, <=, >, >=, is missing, is not missing",
    "missing": "missing {income, debt}: {Exempt, -9}; or missing all: -9",
    "weight": "weight COLUMN; or weight COLUMN (counts)",
    "let": "let dti = debt / income, with + - * /, brackets, log, min, max and years",
    "dates": "dates day-first; or dates month-first",
    "predictor": "predictor parity; or predictor blind(threshold = 0.5, ratio = 0.8)",
}
# Before an arrow or a tilde, such a word is a node's name.
_ADDITION_START = re.compile(
    r"[\s\ufeff\u200b]*(" + "|".join(_ADDITIONS) + r')(?=[\s{"“„”«‘]|$)(?![\s\ufeff\u200b]*[-–—−<~→⟶➔➝➞↔⟷])'
)


@cache
def _parser(grammar: str) -> Lark:
    return Lark.open_from_package(__package__, grammar, parser="lalr")


def parse_statements(source: Source) -> list[st.Statement]:
    statements: list[st.Statement] = []
    for span in source.statements():
        text = source.text[span.start : span.stop]
        is_addition = _ADDITION_START.match(text)
        try:
            tree = _parser("additions.lark" if is_addition else "grammar.lark").parse(text)
        except UnexpectedInput as failure:
            _report(source, span, failure)
            continue
        if not is_addition:
            statements += _Builder(span).transform(tree)
        elif sum(part.data in ("operation", "negated", "call") for part in tree.iter_subtrees()) > _limits.OPERATIONS:
            message = f"this let has more than {_limits.OPERATIONS} operations"
            source.error("limit", span, message, "split it into several")
        else:
            statements += AdditionBuilder(span).transform(tree)
    # A statement that was lost here would make every name that it declares look undeclared.
    source.stop_on_errors()
    return statements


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
    if addition := _ADDITION_START.match(before + after):
        if addition[1] == "where" and after.split()[:1] in (["and"], ["or"]):
            return "give each condition a `where` line of its own; a row must meet all of them"
        return f"write it as in: {_ADDITIONS[addition[1]]}"
    if after.startswith("<-") and not after.startswith("<->"):
        return "write each edge from cause to effect: a -> b"
    if after.startswith(("=>", "-->", "- >", ">")):
        return "an edge is written a -> b"
    if len(words) == 1 and words[0] in RESERVED_WORDS and found and not found[0].isalnum():
        return reserved_word_fix(words[0])
    known = (*STATEMENT_WORDS, *_ADDITIONS)
    if len(words) == 1 and words[0] not in known and (close := nearest(words[0], known, 0.6)):
        return f"did you mean `{close}`?"
    if found == "," and "{" not in before and "(" not in before:
        return "put several names in braces: {a, b}"
    if words[:1] == ["node"] and ":" not in before and not found:
        return "give the type, as in `node age: continuous`"
    return "a name or level with spaces or signs in it goes in double quotes" if found else ""


def _ends(band: str) -> tuple[float, float]:
    low, high = (end.strip() for end in re.split(r"\.\.|…", band))
    return float(low) if low else -math.inf, float(high) if high else math.inf


@v_args(inline=True)
class _Builder(WordBuilder):
    """One method for each rule of grammar.lark."""

    def levels(self, *parts: Any) -> tuple[Any, ...]:
        return parts

    arguments = term = levels

    def plain(self, name: st.Word) -> tuple[st.Word, Level]:
        return name, Level(name.text, (name.text,))

    def group(self, name: st.Word, *values: st.Word) -> tuple[st.Word, Level]:
        return name, Level(name.text, tuple(dict.fromkeys(value.text for value in values)))

    def rest(self, name: st.Word) -> tuple[st.Word, Level]:
        return name, Level(name.text, rest=True)

    def band(self, name: st.Word, band: Token) -> tuple[st.Word, Level]:
        return name, Level(name.text, band=_ends(band))

    def as_is(self, names: st.Names) -> st.Factor:
        return st.Factor(None, names)

    def transformed(self, function: st.Word, names: st.Names) -> st.Factor:
        return st.Factor(function, names)

    def listed(self, names: st.Names) -> tuple[str, st.Names]:
        return "listed", names

    def everything(self, exceptions: st.Names | None) -> tuple[str, st.Names]:
        return "all", exceptions or ()

    def nothing(self) -> tuple[str, st.Names]:
        return "none", ()

    def node(self, names: st.Names, type_name: st.Word, levels: Any) -> list[st.Statement]:
        return [st.Declaration(names, type_name, levels or ())]

    def ranged_node(self, names: st.Names, token: Token) -> list[st.Statement]:
        type_name, band = token.removesuffix(")").split("(")
        word = replace(self.name(token), text=type_name.strip())
        return [st.Declaration(names, word, ends=_ends(band))]

    def latent(self, names: st.Names) -> list[st.Statement]:
        return [st.Declaration(names, None)]

    def set(self, name: st.Word, members: st.Names) -> list[st.Statement]:
        return [st.NamedSet(name, members)]

    def edges(self, *sides: st.Names) -> list[st.Statement]:
        return [st.Edges(sides, directed=True)]

    def confounded(self, *sides: st.Names) -> list[st.Statement]:
        return [st.Edges(sides, directed=False)]

    def sensitive(self, names: st.Names) -> list[st.Statement]:
        return [st.Sensitive(names)]

    def named_sensitive(self, name: st.Word, names: st.Names) -> list[st.Statement]:
        return [st.NamedSet(name, names), st.Sensitive((name,))]

    def advantaged(self, *settings: st.Setting) -> list[st.Statement]:
        return [st.Advantaged(setting) for setting in settings]

    def outcome(self, name: st.Word, setting: st.Setting | None) -> list[st.Statement]:
        return [st.Outcome(name, setting)]

    def correct(self, what: Any, attributes: st.Names | None) -> list[st.Statement]:
        return [st.Correct(self.span, what[0], what[1], attributes)]

    def equation(self, names: st.Names, family: st.Word, arguments: Any) -> list[st.Statement]:
        return [st.Equation(names, family, arguments or ())]
