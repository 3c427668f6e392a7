"""Checks `let` statements, and tells those that are nodes from those that make columns."""

import math
from dataclasses import replace

import networkx as nx

from ..._text import listing, nearest, quote
from . import statements as st
from .expressions import Expression, iso_date
from .scope import Scope, cycles
from .spec import Node, spell
from .vocabulary import word_fix

# The fewest and the most arguments of each function.
FUNCTIONS = {"log": (1, 1), "min": (2, math.inf), "max": (2, math.inf), "years": (2, 2)}
_EXAMPLES = {
    "log": "log(income)",
    "min": "min(hours, 40)",
    "max": "max(debt, 0)",
    "years": 'years(hired, "2016-12-31")',
}


def read_lets(scope: Scope, statements: list[st.Let]) -> dict[str, Expression]:
    """Each `let`, after those that it reads. One that reads nodes is declared as a node in `scope`."""
    written: dict[str, st.Let] = {}
    for statement in statements:
        name = statement.name
        scope.check_reserved(name)
        if name.text in written or scope.is_set(name.text):
            scope.source.error("declared-twice", name.span, f"{quote(name.text)} is defined twice", "rename one")
        else:
            written[name.text] = statement
    expressions = {name: _expression(scope, statement.computation) for name, statement in written.items()}

    reads = nx.DiGraph()
    reads.add_nodes_from(written)
    reads.add_edges_from((read, name) for name in written for read in expressions[name].names if read in written)
    loops = cycles(reads)
    for loop in loops:
        message = f"{quote(loop[0])} is computed from itself: " + " -> ".join([*loop, loop[0]])
        scope.source.error("cycle", written[loop[0]].name.span, message, "give the result a name of its own")
    if loops:
        scope.source.stop_on_errors()

    order = list(nx.lexicographical_topological_sort(reads))
    for name in order:
        _place(scope, written[name].name, expressions[name])
    return {name: expressions[name] for name in order}


def _expression(scope: Scope, written: st.Computation) -> Expression:
    word = written.word
    if written.operator in ("name", "number"):
        if written.operator == "number" and not math.isfinite(float(word.text)):
            scope.source.error("let", word.span, f"the number {quote(word.text)} is too large")
        return Expression(written.operator, text=word.text)
    if written.operator != "call":
        return Expression(written.operator, tuple(_expression(scope, operand) for operand in written.operands))
    if word.text not in FUNCTIONS:
        scope.source.error("let", word.span, f"{quote(word.text)} is no function", word_fix(word.text, FUNCTIONS))
        return Expression("max", tuple(_expression(scope, operand) for operand in written.operands))
    fewest, most = FUNCTIONS[word.text]
    if not fewest <= len(written.operands) <= most:
        message = f"{word.text} is given the wrong number of arguments"
        scope.source.error("let", word.span, message, f"write it as in {_EXAMPLES[word.text]}")
    read = _date_operand if word.text == "years" else _expression
    return Expression(word.text, tuple(read(scope, operand) for operand in written.operands))


def _date_operand(scope: Scope, written: st.Computation) -> Expression:
    word = written.word
    if written.operator == "name" and iso_date(word.text):
        return Expression("date", text=word.text)
    looks_like_date = not any(character.isalpha() for character in word.text)
    if written.operator != "name" or looks_like_date:
        message = "years takes columns of dates, or a date written as year-month-day"
        scope.source.error("let", word.span, message, f"write it as in {_EXAMPLES['years']}")
    elif word.text in scope.nodes:
        message = f"years reads dates, and {quote(word.text)} is declared as a node"
        scope.source.error("let", word.span, message, f"remove {spell(word.text)} from the nodes, and keep the let")
    return Expression("name", text=word.text)


def _place(scope: Scope, name: st.Word, expression: Expression) -> None:
    """Declare a `let` over nodes as a node. One over other columns is left for `node` to declare."""
    nodes = [read for read in expression.names if read in scope.nodes]
    others = [read for read in expression.names if read not in scope.nodes]
    if not expression.names:
        scope.source.error("let", name.span, f"{quote(name.text)} reads no column, so it is the same in every row")
    elif sets := [read for read in others if scope.is_set(read)]:
        scope.source.error("let", name.span, f"{quote(sets[0])} is a set, and a let reads single nodes or columns")
    elif nodes and others:
        message = (
            f"{quote(name.text)} reads both nodes ({listing(nodes)}) and other columns ({listing(others)}), "
            "so a twin could not recompute it"
        )
        scope.source.error("let-mixed", name.span, message, _mixed_fix(scope, others, expression), (name.text,))
    elif unfit := [read for read in nodes if not scope.nodes[read].numeric]:
        message = f"a let computes with numbers, and {quote(unfit[0])} is {scope.nodes[unfit[0]].type}"
        scope.source.error("let", name.span, message, nodes=(name.text, unfit[0]))
    if nodes:
        # Even a faulty one is declared, or each later mention of it would be one more error.
        _declare(scope, name, expression)


def _mixed_fix(scope: Scope, others: list[str], expression: Expression) -> str:
    if expression.date_names:
        return "compute years(...) in a let of its own, declare that with `node`, and read it here"
    for other in others:
        if "-" in other and any(part in scope.nodes for part in other.split("-")):
            return f"a minus needs spaces, since names can hold hyphens: {other.replace('-', ' - ')}"
    declaration = f"declare the others too: node {{{', '.join(map(spell, others))}}}: continuous"
    close = nearest(others[0], scope.nodes, cutoff=0.8)
    return f"did you mean {quote(close)}? If not, {declaration}" if close else declaration


def _declare(scope: Scope, name: st.Word, expression: Expression) -> None:
    if name.text not in scope.nodes and scope.claim(name):
        scope.nodes[name.text] = Node(name.text, "continuous", (), scope.source.place(name.span))
    node = scope.nodes[name.text]
    if not node.numeric:
        message = f"{quote(name.text)} is computed from nodes, so it is a number, and cannot be {node.type}"
        scope.source.error("let", name.span, message, "remove its declaration", (name.text,))
    elif node.low is not None or node.high is not None:
        message = f"{quote(name.text)} is computed exactly, so a range cannot bind it"
        scope.source.error("let", name.span, message, "remove the range, and use min and max in the let", (name.text,))
    scope.nodes[name.text] = replace(node, expression=expression)
