"""Parse trees to statements."""

import math
import re
from dataclasses import replace
from typing import Any

from lark import Token, Transformer, v_args

from . import statements as st
from .source import Span
from .spec import Level

_ESCAPE = re.compile(r'\\(["\\])|\\u(00[0-9a-f]{2}|202[89])')
_NUMBER = re.compile(r"([0-9]+\.?[0-9]*|\.[0-9]+)([eE]-?[0-9]+)?")
_SIGNS = {"–": "-", "−": "-", "×": "*", "÷": "/", "==": "=", "<>": "!=", "≠": "!=", "≤": "<=", "≥": ">="}
_ARROWS = {"_ARROW": "->", "_BOTH_WAYS": "<->"}
_TESTS = {"=": "in", "!=": "not in"}

Test = tuple[str, st.Names]


def word_text(token: Token) -> str:
    """What a name or a value says, without its quotes."""
    if token.type != "QUOTED":
        return str(token)
    return _ESCAPE.sub(lambda found: found[1] or chr(int(found[2], 16)), token[1:-1])


def plain_sign(token: Token) -> str:
    """The usual form of a sign that can be written in several ways."""
    return _ARROWS.get(token.type) or _SIGNS.get(token, str(token))


def plain_band(band: str) -> str:
    return "".join(band.split()).replace("…", "..")


def _ends(band: str) -> tuple[float, float]:
    low, high = plain_band(band).split("..")
    return float(low) if low else -math.inf, float(high) if high else math.inf


@v_args(inline=True)
class StatementBuilder(Transformer[Token, list[st.Statement]]):
    """One method for each rule of grammar.lark."""

    def __init__(self, span: Span) -> None:
        super().__init__()
        self.span = span

    def name(self, token: Token) -> st.Word:
        start = self.span.start + (token.start_pos or 0)
        return st.Word(word_text(token), Span(start, start + len(token)), token.type == "QUOTED")

    value = name

    def range(self, token: Token) -> st.Word:
        return replace(self.name(token), text=plain_band(token), ends=_ends(token))

    def nodes(self, *parts: st.Word | st.Names) -> st.Names:
        return tuple(word for part in parts for word in (part if isinstance(part, tuple) else (part,)))

    def setting(self, name: st.Word, value: st.Word) -> st.Setting:
        return st.Setting(name, value)

    def levels(self, *parts: Any) -> tuple[Any, ...]:
        return parts

    arguments = values = codes = levels

    def choice(self, name: st.Word, value: st.Word) -> st.Choice:
        return st.Choice(name, (value,), braced=False)

    def braced_choice(self, name: st.Word, *values: st.Word) -> st.Choice:
        return st.Choice(name, values, braced=True)

    def term(self, *parts: st.Factor | Token) -> tuple[st.Factor, ...]:
        return tuple(part for part in parts if isinstance(part, st.Factor))

    def plain(self, name: st.Word) -> tuple[st.Word, Level]:
        return name, Level(name.text, (name.text,))

    def group(self, name: st.Word, *values: st.Word) -> tuple[st.Word, Level]:
        return name, Level(name.text, tuple(dict.fromkeys(value.text for value in values)))

    def rest(self, name: st.Word, star: Token) -> tuple[st.Word, Level]:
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

    def outcome(self, name: st.Word, *choices: st.Choice) -> list[st.Statement]:
        return [st.Outcome(name, choices)]

    def correct(self, what: Any, attributes: st.Names | None) -> list[st.Statement]:
        return [st.Correct(self.span, what[0], what[1], attributes)]

    def equation(self, names: st.Names, family: st.Word, arguments: Any) -> list[st.Statement]:
        return [st.Equation(names, family, arguments or ())]

    def among(self, values: st.Names) -> Test:
        return "in", values

    def not_among(self, values: st.Names) -> Test:
        return "not in", values

    def compared(self, sign: Token, value: st.Word) -> Test:
        return _TESTS.get(plain_sign(sign), plain_sign(sign)), (value,)

    def absent(self) -> Test:
        return "is missing", ()

    def not_absent(self) -> Test:
        return "is not missing", ()

    def operand(self, word: st.Word) -> st.Computation:
        is_number = not word.quoted and _NUMBER.fullmatch(word.text)
        return st.Computation("number" if is_number else "name", word)

    def operation(self, left: st.Computation, sign: Token, right: st.Computation) -> st.Computation:
        return st.Computation(plain_sign(sign), self.name(sign), (left, right))

    def negated(self, sign: Token, operand: st.Computation) -> st.Computation:
        return st.Computation("negate", self.name(sign), (operand,))

    def call(self, function: st.Word, *operands: st.Computation) -> st.Computation:
        return st.Computation("call", function, operands)

    def where(self, column: st.Word, test: Test) -> list[st.Statement]:
        return [st.Where(self.span, column, *test)]

    def missing(self, columns: st.Names, codes: st.Names) -> list[st.Statement]:
        return [st.Missing(self.span, columns, codes)]

    def weight(self, column: st.Word, kind: st.Word | None) -> list[st.Statement]:
        return [st.Weighting(self.span, column, kind)]

    def cluster(self, columns: st.Names) -> list[st.Statement]:
        return [st.Cluster(self.span, columns)]

    def let(self, name: st.Word, computation: st.Computation) -> list[st.Statement]:
        return [st.Let(self.span, name, computation)]

    def dates(self, order: st.Word) -> list[st.Statement]:
        return [st.Dates(self.span, order)]

    def predictor(self, name: st.Word, *settings: st.Setting) -> list[st.Statement]:
        return [st.Predictor(name, settings)]

    def monotone(self, names: st.Names, direction: st.Word) -> list[st.Statement]:
        return [st.Monotone(names, direction)]
