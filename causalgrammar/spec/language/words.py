"""The rules that both grammars have: names, values, sets in braces and settings."""

import re

from lark import Token, Transformer, v_args

from . import statements as st
from .source import Span

_ESCAPE = re.compile(r'\\(["\\])|\\u(00[0-9a-f]{2}|202[89])')


@v_args(inline=True)
class WordBuilder(Transformer[Token, list[st.Statement]]):
    def __init__(self, span: Span) -> None:
        super().__init__()
        self.span = span

    def name(self, token: Token) -> st.Word:
        start = self.span.start + (token.start_pos or 0)
        quoted = token.type == "QUOTED"
        text = _ESCAPE.sub(_unescape, token[1:-1]) if quoted else str(token)
        return st.Word(text, Span(start, start + len(token)), quoted)

    value = name

    def nodes(self, *parts: st.Word | st.Names) -> st.Names:
        return tuple(word for part in parts for word in (part if isinstance(part, tuple) else (part,)))

    def setting(self, name: st.Word, value: st.Word) -> st.Setting:
        return st.Setting(name, value)


def _unescape(found: re.Match[str]) -> str:
    return found[1] or chr(int(found[2], 16))
