"""Checks `where`, `missing`, `weight` and `dates` statements, and gathers them with the lets."""

import math
import re

from ..._text import nearest, quote, suggestion
from . import statements as st
from .expressions import Expression, iso_date
from .preparing import DATE_ORDERS, ORDER_TESTS, Condition, Preparation, Weight
from .scope import Scope, to_number
from .source import Span

_QUOTED_OR_COMMENT = re.compile(r'("(?:[^"\\\n]|\\.)*"|[“„”«][^“”»"\n]*[“”»"]|‘[^’\n]*’)|#[^\n]*')


def read_preparation(scope: Scope, statements: list[st.Statement], lets: dict[str, Expression]) -> Preparation:
    conditions = tuple(_condition(scope, statement) for statement in st.of_kind(statements, st.Where))
    weight = _weight(scope, st.of_kind(statements, st.Weighting))
    chosen = Preparation(conditions, weight=weight, lets=lets)
    read = chosen.with_inputs([*scope.nodes, *chosen.choosing_columns])
    for statement in st.of_kind(statements, st.Let):
        if statement.name.text not in read:
            name = statement.name.text
            scope.source.no_effect(
                statement.name.span, f"{quote(name)} is computed, and no `node` declares it", (name,)
            )
    missing, everywhere = _missing_codes(scope, st.of_kind(statements, st.Missing), read)
    preparing = (st.Where, st.Missing, st.Weighting, st.Let, st.Dates)
    lines = tuple(_as_written(scope, statement.span) for statement in statements if isinstance(statement, preparing))
    date_order = _date_order(scope, st.of_kind(statements, st.Dates))
    return Preparation(conditions, missing, everywhere, weight, lets, date_order, lines)


def _as_written(scope: Scope, span: Span) -> str:
    """A statement on one line, without its comments."""
    text = _QUOTED_OR_COMMENT.sub(lambda found: found[1] or "", scope.source.text[span.start : span.stop])
    return " ".join(text.split())


def _column(scope: Scope, word: st.Word) -> str:
    if scope.is_set(word.text):
        scope.source.error("set-as-column", word.span, f"{quote(word.text)} is a set, and one column is needed here")
    elif word.text in scope.nodes and scope.nodes[word.text].type == "latent":
        scope.source.error("latent-column", word.span, f"{quote(word.text)} is latent, so no row has a value for it")
    return word.text


def _condition(scope: Scope, statement: st.Where) -> Condition:
    column = _column(scope, statement.column)
    if statement.test in ORDER_TESTS:
        (bound,) = statement.values
        node = scope.nodes.get(column)
        is_level = node is not None and node.type == "ordinal" and bound.text in [level.name for level in node.levels]
        if not (is_level or math.isfinite(to_number(bound.text)) or iso_date(bound.text)):
            message = f"{statement.test} compares with a number, a date such as 2016-12-31, or an ordinal node's level"
            scope.source.error("where", bound.span, message, "for other values, write `in {a, b}`")
    values = tuple(word.text for word in statement.values)
    return Condition(column, statement.test, values, _as_written(scope, statement.span))


def _weight(scope: Scope, statements: list[st.Weighting]) -> Weight | None:
    if not statements:
        return None
    first, *others = statements
    for other in others:
        scope.source.error("two-weights", other.column.span, "a second weight", "keep one, or multiply them in a let")
    if first.kind and first.kind.text != "counts":
        fix = "write (counts) if a row stands for that many people, and nothing for sampling weights"
        scope.source.error("unknown-option", first.kind.span, f"a weight has no option {quote(first.kind.text)}", fix)
    return Weight(_column(scope, first.column), counts=first.kind is not None)


def _date_order(scope: Scope, statements: list[st.Dates]) -> str | None:
    for statement in statements:
        order = statement.order
        if order.text not in DATE_ORDERS:
            message = f"{quote(order.text)} is no order of dates"
            scope.source.error("option-value", order.span, message, suggestion(order.text, DATE_ORDERS))
        elif order.text != statements[0].order.text:
            scope.source.error("option-value", order.span, "the dates already have another order", "keep one")
    return statements[0].order.text if statements else None


def _missing_codes(
    scope: Scope, statements: list[st.Missing], read: list[str]
) -> tuple[dict[str, tuple[str, ...]], tuple[str, ...]]:
    """Each named column's codes, and the codes for all columns. `read` holds the columns that the spec uses."""
    by_column: dict[str, tuple[str, ...]] = {}
    everywhere: tuple[str, ...] = ()
    for statement in statements:
        codes = tuple(word.text for word in statement.codes)
        for word in statement.columns:
            if word.text == "all" and not word.quoted:
                everywhere += codes
                continue
            is_declared = scope.is_set(word.text) or word.text in scope.nodes
            if not is_declared and word.text not in read:
                close = nearest(word.text, read, cutoff=0.8)
                hint = f"; did you mean {quote(close)}?" if close else ""
                scope.source.no_effect(word.span, f"no other statement reads the column {quote(word.text)}{hint}")
            for column in scope.expand((word,)) if is_declared else [word.text]:
                _refuse_listed_codes(scope, column, statement.codes)
                by_column[column] = by_column.get(column, ()) + codes
    return by_column, everywhere


def _refuse_listed_codes(scope: Scope, column: str, codes: st.Names) -> None:
    if column not in scope.nodes:
        return
    listed = {value for level in scope.nodes[column].levels for value in level.values}
    for code in codes:
        if code.text in listed:
            message = f"{quote(code.text)} is both a level of {quote(column)} and a code for missing"
            scope.source.error(
                "levels", code.span, message, "take it out of the levels, or out of this line", (column,)
            )
