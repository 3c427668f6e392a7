"""Text to statements, with lark."""

import math
import re
from functools import cache
from importlib.resources import files
from typing import Any

from lark import Lark, Token, Transformer, UnexpectedCharacters, UnexpectedInput, UnexpectedToken, v_args

from .._text import nearest, quote
from . import statements as st
from .source import Source, Span
from .spec import RESERVED_WORDS, STATEMENT_WORDS, Level

_TERMINALS = {
    "WORD": "a name", "BAND": "a band such as 40..60", "_ARROW": "'->'", "_BOTH_WAYS": "'<->'", "TILDE": "'~'",
    "COLON": "':'", "EQUAL": "'='", "COMMA": "','", "LBRACE": "'{'", "RBRACE": "'}'", "LPAR": "'('", "RPAR": "')'",
    "STAR": "'*'", "FOR": "'for'", "EXCEPT": "'except'", "$END": "the end of the line",
}  # fmt: skip


@cache
def _parser() -> Lark:
    return Lark(files(__package__).joinpath("grammar.lark").read_text(encoding="utf-8"), parser="lalr")


def parse_statements(source: Source) -> list[st.Statement]:
    statements: list[st.Statement] = []
    for span in source.statements():
        try:
            tree = _parser().parse(source.text[span.start : span.stop])
        except UnexpectedInput as failure:
            _report(source, span, failure)
        else:
            statements += _Builder(span).transform(tree)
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
    if after.startswith("<-") and not after.startswith("<->"):
        return "write each edge from cause to effect: a -> b"
    if after.startswith(("=>", "-->", "- >", ">")):
        return "an edge is written a -> b"
    if len(words) == 1 and words[0] in RESERVED_WORDS and found and not found[0].isalnum():
        return reserved_word_fix(words[0])
    if len(words) == 1 and words[0] not in STATEMENT_WORDS and (close := nearest(words[0], STATEMENT_WORDS, 0.6)):
        return f"did you mean `{close}`?"
    if found == "," and "{" not in before and "(" not in before:
        return "put several names in braces: {a, b}"
    if words[:1] == ["node"] and ":" not in before and not found:
        return "give the type, as in `node age: continuous`"
    return "a name or level with spaces or signs in it goes in double quotes" if found else ""


def _unescape(found: re.Match[str]) -> str:
    return found[1] or chr(int(found[2], 16))


@v_args(inline=True)
class _Builder(Transformer[Token, list[st.Statement]]):
    """One method for each rule of grammar.lark."""

    def __init__(self, span: Span) -> None:
        super().__init__()
        self._span = span

    def name(self, token: Token) -> st.Word:
        start = self._span.start + (token.start_pos or 0)
        quoted = token.type == "QUOTED"
        text = re.sub(r'\\(["\\])|\\u(00[0-9a-f]{2}|202[89])', _unescape, token[1:-1]) if quoted else str(token)
        return st.Word(text, Span(start, start + len(token)), quoted)

    value = name

    def nodes(self, *parts: st.Word | st.Names) -> st.Names:
        return tuple(word for part in parts for word in (part if isinstance(part, tuple) else (part,)))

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
        low, high = (end.strip() for end in re.split(r"\.\.|…", band))
        return name, Level(name.text, band=(float(low) if low else -math.inf, float(high) if high else math.inf))

    def setting(self, name: st.Word, value: st.Word) -> st.Setting:
        return st.Setting(name, value)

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
        return [st.Correct(self._span, what[0], what[1], attributes)]

    def equation(self, names: st.Names, family: st.Word, arguments: Any) -> list[st.Statement]:
        return [st.Equation(names, family, arguments or ())]
