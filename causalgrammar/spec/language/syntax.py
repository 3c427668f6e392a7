"""Text to statements, with lark."""

from functools import cache, lru_cache

from lark import Lark, Token, Tree, UnexpectedCharacters, UnexpectedInput, UnexpectedToken

from ... import _limits
from ..._text import quote
from . import statements as st
from .builder import StatementBuilder
from .mistakes import Mistake, find_mistake
from .source import Source, Span, is_blank
from .vocabulary import FORMS

_TERMINALS = {
    "WORD": "a name", "BAND": "a band such as 40..60", "_ARROW": "'->'", "_BOTH_WAYS": "'<->'", "TILDE": "'~'",
    "COLON": "':'", "EQUAL": "'='", "COMMA": "','", "LBRACE": "'{'", "RBRACE": "'}'", "LPAR": "'('", "RPAR": "')'",
    "STAR": "'*'", "FOR": "'for'", "EXCEPT": "'except'", "$END": "the end of the line",
}  # fmt: skip


@cache
def statement_parser() -> Lark:
    return Lark.open_from_package(__package__, "grammar.lark", parser="lalr")


@lru_cache(maxsize=512)
def _tree(statement: str) -> Tree[Token]:
    """An editor asks for the whole spec after each key, and all its statements but one are as they were."""
    return statement_parser().parse(statement)


def parse_statements(source: Source) -> list[st.Statement]:
    statements: list[st.Statement] = []
    for span in source.statements():
        text = source.text[span.start : span.stop]
        try:
            tree = _tree(text)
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
    parts = tree.iter_subtrees() if tree.data == "let" else ()
    return sum(part.data in ("operation", "negated", "call") for part in parts) > _limits.OPERATIONS


def mistake_in(statement: str) -> Mistake | None:
    """Why the grammar refuses a statement, if it shows a known habit."""
    return find_mistake(statement, _is_accepted)


def _is_accepted(line: str) -> bool:
    try:
        statement_parser().parse(line)
    except UnexpectedInput:
        return is_blank(line)
    return True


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
    span = Span(statement.start + start, statement.start + start + len(found))
    first_word = text.split()[0]
    if found in ('"', "“"):
        source.error("syntax", span, "this quote is never closed", "close the quote on the same line")
    elif mistake := mistake_in(text):
        if mistake.habit.is_about_first_word:
            start = statement.start + text.index(first_word)
            span = Span(start, start + len(first_word))
        source.error("syntax", span, mistake.habit.cause, mistake.fix)
    else:
        message = f"unexpected {quote(found)}" if found else "the statement ends too soon"
        if wanted := [words for name, words in _TERMINALS.items() if name in expected]:
            message += "; expected " + " or ".join(wanted)
        source.error("syntax", span, message, _general_fix(first_word, found))


def _general_fix(first_word: str, found: str) -> str:
    fixes = [f"write it as in: {FORMS[first_word]}"] if first_word in FORMS else []
    if found in (")", "}"):
        fixes.append("each closing bracket needs an item before it, and an opening bracket of its kind")
    elif found and first_word not in ("dates", "predictor"):
        fixes.append("a name or level with spaces or signs in it goes in double quotes")
    return "; ".join(fixes) or "a line is an edge, such as a -> b, or starts with one of: " + ", ".join(FORMS)
