"""Any text as the grammar sees it, even half typed: its statements, their tokens, and what each word is for."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from typing import Literal

from lark import Token, UnexpectedInput
from lark.parsers.lalr_interactive_parser import InteractiveParser

from ..language import statements as st
from ..language.builder import StatementBuilder
from ..language.expressions import iso_date
from ..language.source import Span, is_blank, statement_end
from ..language.syntax import has_too_many_operations, statement_parser

Role = Literal[
    "declared", "set", "let", "node", "attribute", "column", "level", "value", "favourable", "number",
    "type", "family", "function", "predictor", "option", "setting",
]  # fmt: skip
# The roles in which a word is the name of a node, a set or a column.
NAME_ROLES = ("declared", "set", "let", "node", "attribute", "column")

# Taking the first of these that the grammar accepts, again and again, ends any statement.
_TOWARD_THE_END = ("RPAR", "RBRACE", "COLON", "WORD", "EQUAL", "_ARROW", "MISSING", "IN")


@dataclass(frozen=True)
class Mention:
    word: st.Word
    role: Role
    # The node of a level, a value or a family; the family, predictor or statement of an option; a setting's option.
    owner: str = ""


@dataclass(frozen=True)
class Entry:
    """A statement, as far as the grammar accepts it."""

    span: Span
    tokens: list[Token]  # their positions count from the start of `span`
    statements: list[st.Statement]  # where it breaks off, what it lacks is filled with empty words
    is_whole: bool

    @property
    def mentions(self) -> list[Mention]:
        found = (mention for statement in self.statements for mention in _mentions(statement))
        return [mention for mention in found if mention.word.span.start < mention.word.span.stop]

    def span_of(self, token: Token) -> Span:
        # A band takes in the spaces around it.
        start = self.span.start + (token.start_pos or 0) + len(token) - len(token.lstrip())
        return Span(start, start + len(token.strip()))


def outline(text: str) -> list[Entry]:
    entries, start = [], 0
    while start < len(text):
        stop = statement_end(text, start)[0]
        if not is_blank(text[start:stop]):
            entry = read_entry(text, Span(start, stop))
            # A bracket that is not closed yet must not swallow the statements below it.
            if not entry.is_whole and (cut := text.rfind("\n", start, _failure(text, entry))) > start:
                entry, stop = read_entry(text, Span(start, cut)), cut
            entries.append(entry)
        start = stop + 1
    return entries


def read_entry(text: str, span: Span) -> Entry:
    parser, tokens, is_whole = _fed(text[span.start : span.stop])
    if not tokens:
        return Entry(span, [], [], is_whole=False)
    while True:
        try:
            tree = parser.feed_eof()
            break
        except UnexpectedInput:
            accepted = parser.accepts()
        lacking = next(terminal for terminal in _TOWARD_THE_END if terminal in accepted)
        parser.feed_token(Token(lacking, "", start_pos=span.stop - span.start))
        is_whole = False
    statements = [] if has_too_many_operations(tree) else StatementBuilder(span).transform(tree)
    return Entry(span, tokens, statements, is_whole)


def next_keywords(beginning: str) -> list[str]:
    """The words of the language that can follow the beginning of a statement."""
    parser, _, is_accepted = _fed(beginning)
    return sorted(filter(None, map(keyword_of, parser.accepts()))) if is_accepted else []


def keyword_of(terminal: str) -> str | None:
    """The word that a terminal of the grammar stands for, if it is a keyword."""
    word = terminal.strip("_").lower()
    is_keyword = terminal != "$END" and word in statement_parser().get_terminal(terminal).pattern.value
    return word if is_keyword else None


def _fed(statement: str) -> tuple[InteractiveParser, list[Token], bool]:
    """The parser after the tokens that it accepts, those tokens, and whether they are all there is."""
    parser, tokens = statement_parser().parse_interactive(statement), []
    with suppress(UnexpectedInput):
        for token in parser.lexer_thread.lex(parser.parser_state):
            parser.feed_token(token)
            tokens.append(token)
        return parser, tokens, True
    return parser, tokens, False


def _failure(text: str, entry: Entry) -> int:
    """Where the first thing stands that the grammar did not accept. If the text just ends, its start."""
    position = entry.span_of(entry.tokens[-1]).stop if entry.tokens else entry.span.start
    for line in text[position : entry.span.stop].split("\n"):
        if not is_blank(line):
            return position
        position += len(line) + 1
    return entry.span.start


def _each(words: st.Names | None, role: Role, owner: str = "") -> list[Mention]:
    return [Mention(word, role, owner) for word in words or ()]


def _mentions(statement: st.Statement) -> list[Mention]:
    match statement:
        case st.Declaration(names, type_name, levels):
            found = _each(names, "declared") + _each((type_name,) if type_name else (), "type")
            return found + _each(tuple(word for word, _ in levels), "level", names[0].text)
        case st.NamedSet(name, members):
            return [Mention(name, "set"), *_each(members, "node")]
        case st.Edges(sides):
            return [mention for side in sides for mention in _each(side, "node")]
        case st.Sensitive(names):
            return _each(names, "node")
        case st.Advantaged(setting):
            return [Mention(setting.name, "attribute"), Mention(setting.value, "value", setting.name.text)]
        case st.Outcome(name, choices):
            found = [Mention(name, "node")]
            for choice in choices:
                is_level = choice.name.text in ("favourable", "favorable")
                found.append(Mention(choice.name, "option", "outcome"))
                found += (
                    _each(choice.values, "favourable", name.text)
                    if is_level
                    else _each(choice.values, "setting", choice.name.text)
                )
            return found
        case st.Correct(_, _, names, attributes):
            return _each(names, "node") + _each(attributes, "attribute")
        case st.Equation(names, family, arguments):
            found = [*_each(names, "node"), Mention(family, "family", names[0].text)]
            return found + [mention for argument in arguments for mention in _in_argument(argument, family.text)]
        case st.Predictor(name, settings):
            return [Mention(name, "predictor"), *(each for one in settings for each in _in_argument(one, name.text))]
        case st.Monotone(names, direction):
            return [*_each(names, "node"), Mention(direction, "setting", "monotone")]
        case st.Where(_, column, _, values):
            return [Mention(column, "column"), *_each(values, "value", column.text)]
        case st.Missing(_, columns, codes):
            named = [Mention(word, "column" if word.quoted or word.text != "all" else "setting") for word in columns]
            return named + _each(codes, "value")
        case st.Weighting(_, column, kind):
            return [Mention(column, "column"), *_each((kind,) if kind else (), "setting", "weight")]
        case st.Cluster(_, columns):
            return _each(columns, "column")
        case st.Let(_, name, computation):
            return [Mention(name, "let"), *_in_computation(computation)]
        case st.Dates(_, order):
            return [Mention(order, "setting", "dates")]


def _in_argument(argument: st.Setting | tuple[st.Factor, ...], owner: str) -> Iterator[Mention]:
    if isinstance(argument, st.Setting):
        yield Mention(argument.name, "option", owner)
        yield Mention(argument.value, "setting", argument.name.text)
        return
    for factor in argument:
        if factor.function:
            yield Mention(factor.function, "function", owner)
        yield from _each(factor.names, "node", owner)


def _in_computation(computation: st.Computation, reads_dates: bool = False) -> Iterator[Mention]:
    word = computation.word
    if computation.operator == "number" or (reads_dates and iso_date(word.text)):
        yield Mention(word, "number")
    elif computation.operator == "name":
        yield Mention(word, "column", "let")
    elif computation.operator == "call":
        yield Mention(word, "function", "let")
    for operand in computation.operands:
        yield from _in_computation(operand, computation.operator == "call" and word.text == "years")
