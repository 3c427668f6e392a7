"""DOT and dagitty text to a syntax tree. The grammar is that of graphviz.org/doc/info/lang.html.

Beyond it come Graphviz's own lists of nodes (`a, b -> c`), and dagitty's graph types, arrows, marks with no value, and
bare names with dots or hyphens.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from typing import Any

from lark import Lark, Token, Tree, UnexpectedToken
from lark.lexer import Lexer

from ... import _limits
from ..._text import quote
from ...errors import DataError

_GRAMMAR = """
start: body _SEMICOLON?
body: _OPEN (statement | defaults | setting | _SEMICOLON | _COMMA)* _CLOSE
statement: _end (ARROW _end)* attributes
_end: nodes | subgraph
nodes: node (_COMMA node)*
node: name (_COLON name)*
subgraph: [_SUBGRAPH [name]] body
defaults: DEFAULTS attributes
setting: name _EQUALS name
attributes: (_OPEN_LIST (attribute | _SEMICOLON | _COMMA)* _CLOSE_LIST)*
attribute: name [_EQUALS name]
name: NAME | HTML | QUOTED (_PLUS QUOTED)*
%declare NAME HTML QUOTED ARROW DEFAULTS _SUBGRAPH _OPEN _CLOSE _OPEN_LIST _CLOSE_LIST
%declare _SEMICOLON _COMMA _COLON _EQUALS _PLUS
"""
_MARKS = {
    "{": "_OPEN", "}": "_CLOSE", "[": "_OPEN_LIST", "]": "_CLOSE_LIST", ";": "_SEMICOLON", ",": "_COMMA",
    ":": "_COLON", "=": "_EQUALS", "+": "_PLUS",
}  # fmt: skip
# Any character beyond ASCII is a letter, apart from spaces and a word processor's quotes.
_LETTER = r"(?:[\w.]|[^\x00-\x7f\s“”‘’])"
_TOKEN = re.compile(
    rf"""(?P<skip>[\s\ufeff]+|//[^\n]*|/\*.*?\*/|\#[^\n]*)
      | (?P<ARROW>[<@]--?[>@]|@--?|<-|--@|--|-[>@])
      | (?P<QUOTED>"(?:[^"\\]|\\.)*"|[“”][^“”"]*[“”"]|['‘’][^'‘’\n]*['‘’])
      | (?P<NAME>-?{_LETTER}+(?:-{_LETTER}+)*)
      | (?P<mark>[{{}}\[\];,=:+])""",
    re.VERBOSE | re.DOTALL,
)
_DOT_TYPES, _DAGITTY_TYPES = ("digraph", "graph"), ("dag", "pdag", "mag", "pag")


@dataclass(frozen=True)
class DotFile:
    kind: str  # the word that it starts with
    strict: bool
    body: Tree[Token]


def parse_dot(text: str, source: str) -> DotFile:
    tokens = list(_tokens(text, source))
    words = [token.lower() if token.type == "NAME" else "" for token in tokens[:2]] + ["", ""]
    strict = words[0] == "strict"
    kind = words[strict]
    if kind not in (*_DOT_TYPES, *_DAGITTY_TYPES):
        raise DataError(
            f"{source} is no graph that can be read: one starts with `digraph {{` (DOT), `dag {{` (dagitty), "
            "`graph [` (GML) or `<graphml` (GraphML)"
        )
    start = strict + 1
    while start < len(tokens) and tokens[start].type in ("NAME", "QUOTED", "HTML", "_PLUS"):  # the graph's name
        start += 1
    try:
        tree: Any = _parser().parse(_with_keywords(tokens[start:], kind, source))  # type: ignore[arg-type]
    except UnexpectedToken as failure:
        raise _syntax_error(failure, text, source) from None
    return DotFile(kind, strict, tree.children[0])


class _Scanned(Lexer):
    """Hands lark our own tokens, since no regular expression finds the end of a nested <...>."""

    def __init__(self, _: Any) -> None:
        pass

    def lex(self, tokens: Any) -> Iterator[Token]:  # type: ignore[override]
        return iter(tokens)


@cache
def _parser() -> Lark:
    return Lark(_GRAMMAR, parser="lalr", lexer=_Scanned, maybe_placeholders=True)


def _tokens(text: str, source: str) -> Iterator[Token]:
    position, line, previous = 0, 1, ""
    while position < len(text):
        found = _TOKEN.match(text, position)
        if text[position] == "<" and (not found or previous == "_EQUALS"):
            kind, end = "HTML", _end_of_html(text, position)
        else:
            kind, end = (str(found.lastgroup), found.end()) if found else ("", 0)
        if not end:
            opens = text[position] in "\"'<“‘" or text.startswith("/*", position)
            fault = "opens something that is never closed" if opens else "has no place in a graph"
            raise DataError(f"{source}, line {line}: {quote(text[position])} {fault}")
        written = text[position:end]
        if kind != "skip":
            previous = _MARKS[written] if kind == "mark" else kind
            yield Token(previous, _unquoted(written) if kind in ("QUOTED", "HTML") else written, line=line)
        position, line = end, line + written.count("\n")


def _end_of_html(text: str, start: int) -> int:
    depth = 0
    for bracket in re.compile("[<>]").finditer(text, start):
        depth += 1 if bracket[0] == "<" else -1
        if not depth:
            return bracket.end()
    return 0


def _unquoted(written: str) -> str:
    """A backslash joins two lines, or protects a quote or another backslash."""
    if written[0] == "<":
        return written[1:-1]
    return re.sub(r'\\(["\\])|\\\n', lambda found: found[1] or "", written[1:-1])


def _with_keywords(tokens: list[Token], kind: str, source: str) -> list[Token]:
    """`node`, `edge` and `graph` are keywords only before a list, since dagitty allows them as names."""
    marked: list[Token] = []
    depth = 0
    for token, following in zip(tokens, [*tokens[1:], None], strict=False):
        word = token.lower() if token.type == "NAME" else ""
        is_value = bool(marked) and marked[-1].type in ("_EQUALS", "_COLON", "ARROW")
        if word in ("node", "edge", "graph") and following and following.type == "_OPEN_LIST" and not is_value:
            token = token.update("DEFAULTS", word)
        elif word == "subgraph":
            token = token.update("_SUBGRAPH")
        elif token.type == "_COMMA" and kind in _DAGITTY_TYPES:
            token = token.update("_SEMICOLON")  # there a comma ends a statement, and in DOT it lists nodes
        depth += (token.type == "_OPEN") - (token.type == "_CLOSE")
        if depth > _limits.BRACKET_DEPTH:
            raise DataError(f"{source}, line {token.line}: the braces nest too deeply")
        marked.append(token)
    return marked


def _syntax_error(failure: UnexpectedToken, text: str, source: str) -> DataError:
    token = failure.token
    if token.type == "$END":
        line = text.rstrip().count("\n") + 1
        return DataError(f"{source}, line {line}: the graph ends too soon; is a bracket or a brace left open?")
    if failure.expected <= {"$END", "_SEMICOLON"}:
        return DataError(f"{source}, line {token.line}: text follows the graph's closing '}}'; a file holds one graph")
    wanted = {"NAME": "a name", "QUOTED": "a name", "ARROW": "an arrow"} | {n: f"'{m}'" for m, n in _MARKS.items()}
    expected = sorted({wanted[name] for name in failure.expected if name in wanted}, reverse=True)
    return DataError(f"{source}, line {token.line}: {quote(token)} is out of place; expected {', '.join(expected[:5])}")
