"""The parse trees of additions.lark, to statements."""

import re

from lark import Token, v_args

from . import statements as st
from .words import WordBuilder

_NUMBER = re.compile(r"([0-9]+\.?[0-9]*|\.[0-9]+)([eE]-?[0-9]+)?")
_OPERATORS = {"–": "-", "−": "-", "×": "*", "÷": "/"}
_COMPARISONS = {"=": "in", "==": "in", "!=": "not in", "<>": "not in", "≠": "not in", "≤": "<=", "≥": ">="}

Test = tuple[str, st.Names]


@v_args(inline=True)
class AdditionBuilder(WordBuilder):
    """One method for each rule of additions.lark."""

    def values(self, *words: st.Word) -> st.Names:
        return words

    def among(self, values: st.Names) -> Test:
        return "in", values

    def not_among(self, values: st.Names) -> Test:
        return "not in", values

    def compared(self, sign: Token, value: st.Word) -> Test:
        return _COMPARISONS.get(sign, str(sign)), (value,)

    def absent(self) -> Test:
        return "is missing", ()

    def not_absent(self) -> Test:
        return "is not missing", ()

    def operand(self, word: st.Word) -> st.Computation:
        is_number = not word.quoted and _NUMBER.fullmatch(word.text)
        return st.Computation("number" if is_number else "name", word)

    def operation(self, left: st.Computation, sign: Token, right: st.Computation) -> st.Computation:
        return st.Computation(_OPERATORS.get(sign, str(sign)), self.name(sign), (left, right))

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

    def let(self, name: st.Word, computation: st.Computation) -> list[st.Statement]:
        return [st.Let(self.span, name, computation)]

    def dates(self, order: st.Word) -> list[st.Statement]:
        return [st.Dates(self.span, order)]

    def predictor(self, name: st.Word, *settings: st.Setting | None) -> list[st.Statement]:
        return [st.Predictor(name, tuple(setting for setting in settings if setting))]
