"""Checks `where`, `missing`, `weight`, `cluster` and `dates` statements, and gathers them with the lets."""

import math
import re

from ..._text import nearest, quote
from . import statements as st
from .expressions import Expression, iso_date, to_number
from .preparing import DATE_ORDERS, ORDER_TESTS, Condition, MissingRange, Preparation, Weight
from .scope import Scope
from .source import Span, on_one_line
from .vocabulary import word_fix

_LIKE_A_RANGE = re.compile(r"[-+0-9.]*([0-9]\.\.|\.\.[0-9])[-+0-9.]*|[0-9]+-[0-9]+")


def read_preparation(
    scope: Scope,
    statements: list[st.Statement],
    lets: dict[str, Expression],
    outcome: str | None,
    sensitive: tuple[str, ...],
) -> Preparation:
    conditions = tuple(_condition(scope, statement) for statement in st.of_kind(statements, st.Where))
    weight = _weight(scope, st.of_kind(statements, st.Weighting))
    cluster = _cluster(scope, st.of_kind(statements, st.Cluster), outcome, sensitive)
    chosen = Preparation(conditions, weight=weight, lets=lets, cluster=cluster)
    read = chosen.with_inputs([*scope.nodes, *chosen.choosing_columns])
    for statement in st.of_kind(statements, st.Let):
        if statement.name.text not in read:
            name = statement.name.text
            scope.source.no_effect(
                statement.name.span, f"{quote(name)} is computed, and no `node` declares it", (name,)
            )
    missing, everywhere, ranges = _missing_codes(scope, st.of_kind(statements, st.Missing), read)
    lines = tuple(_as_written(scope, each.span) for each in statements if isinstance(each, st.PreparingStatement))
    date_order = _date_order(scope, st.of_kind(statements, st.Dates))
    return Preparation(conditions, missing, everywhere, weight, lets, date_order, lines, cluster, ranges)


def _as_written(scope: Scope, span: Span) -> str:
    return on_one_line(scope.source.text[span.start : span.stop])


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
    for word in statement.values[:1]:
        if not word.quoted and word.text[0].isalpha() and scope.source.text.endswith("in", 0, word.span.start):
            message = f"{quote('in' + word.text)} is read as `in {word.text}`; for the whole word, put = before it"
            scope.source.no_effect(word.span, message)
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


def _cluster(
    scope: Scope, statements: list[st.Cluster], outcome: str | None, sensitive: tuple[str, ...]
) -> tuple[str, ...]:
    if not statements:
        return ()
    first, *others = statements
    for other in others:
        fix = "keep one: the outer level if they are nested, or `cluster {a, b}` for rows that share both values"
        scope.source.error("two-clusters", other.columns[0].span, "a second cluster statement", fix)
    columns: dict[str, Span] = {}
    for word in first.columns:
        columns |= scope.expand((word,)) if scope.is_set(word.text) else {word.text: word.span}
    fix = "name the column that says which rows belong together, such as a person's or a household's id"
    for name, span in columns.items():
        _column(scope, st.Word(name, span, quoted=True))
        if name == outcome:
            scope.source.error("cluster", span, f"the outcome {quote(name)} cannot say what a cluster is", fix, (name,))
    if columns and columns.keys() <= set(sensitive):
        message = "clusters made of sensitive attributes alone are the groups themselves, so no gap has an interval"
        scope.source.error("cluster", first.columns[0].span, message, fix, tuple(columns))
    return tuple(columns)


def _date_order(scope: Scope, statements: list[st.Dates]) -> str | None:
    for statement in statements:
        order = statement.order
        if order.text not in DATE_ORDERS:
            message = f"{quote(order.text)} is no order of dates"
            scope.source.error("option-value", order.span, message, word_fix(order.text, DATE_ORDERS))
        elif order.text != statements[0].order.text:
            scope.source.error("option-value", order.span, "the dates already have another order", "keep one")
    return statements[0].order.text if statements else None


def _missing_codes(
    scope: Scope, statements: list[st.Missing], read: list[str]
) -> tuple[dict[str, tuple[str, ...]], tuple[str, ...], tuple[MissingRange, ...]]:
    """Each named column's codes, those for all columns, and the ranges. `read` holds the columns that the spec uses."""
    by_column: dict[str, tuple[str, ...]] = {}
    everywhere: tuple[str, ...] = ()
    ranges: list[MissingRange] = []
    for statement in statements:
        _check_ranges(scope, statement.codes)
        codes = tuple(word.text for word in statement.codes if not word.ends)
        ends = [word.ends for word in statement.codes if word.ends]
        for word in statement.columns:
            if word.text == "all" and not word.quoted:
                everywhere += codes
                ranges += (MissingRange(None, *each) for each in ends)
                continue
            is_declared = scope.is_set(word.text) or word.text in scope.nodes
            if not is_declared and word.text not in read:
                close = nearest(word.text, read, cutoff=0.8)
                hint = f"; did you mean {quote(close)}?" if close else ""
                scope.source.no_effect(word.span, f"no other statement reads the column {quote(word.text)}{hint}")
            for column in scope.expand((word,)) if is_declared else [word.text]:
                _refuse_listed_codes(scope, column, statement.codes)
                by_column[column] = by_column.get(column, ()) + codes
                ranges += (MissingRange(column, *each) for each in ends)
    return by_column, everywhere, tuple(ranges)


def _check_ranges(scope: Scope, codes: st.Names) -> None:
    for code in codes:
        if code.ends and code.ends[0] > code.ends[1]:
            scope.source.error("range", code.span, "the range is empty", "put the low end first")
        elif not (code.ends or code.quoted) and _LIKE_A_RANGE.fullmatch(code.text):
            message = f"{quote(code.text)} is no range, so it matches only that very text; a range is like 0.5..99"
            scope.source.no_effect(code.span, message)


def _refuse_listed_codes(scope: Scope, column: str, codes: st.Names) -> None:
    if column not in scope.nodes:
        return
    listed = {value for level in scope.nodes[column].levels for value in level.values}
    for code in codes:
        low, high = code.ends or (math.nan, math.nan)
        if both := sorted(value for value in listed if value == code.text or low <= to_number(value) <= high):
            message = f"{quote(both[0])} is both a level of {quote(column)} and a code for missing"
            scope.source.error(
                "levels", code.span, message, "take it out of the levels, or out of this line", (column,)
            )
