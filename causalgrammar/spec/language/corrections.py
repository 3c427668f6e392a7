"""Resolves `correct` statements: which sensitive attributes each node is corrected for."""

import networkx as nx

from ..._text import listing, quote, suggestion
from . import statements as st
from .scope import Scope
from .source import Span
from .spec import spell

Corrections = dict[str, frozenset[str]]


class CorrectionReader:
    def __init__(self, scope: Scope, graph: nx.DiGraph, sensitive: tuple[str, ...], outcome: str | None) -> None:
        self._scope, self._source, self._nodes = scope, scope.source, scope.nodes
        self._sensitive, self._outcome = sensitive, outcome
        # What follows from the outcome cannot be corrected: a twin has no outcome yet.
        self._after = {outcome, *nx.descendants(graph, outcome)} if outcome else set()
        recorded = {name for name, node in self._nodes.items() if node.type != "latent" and not node.expression}
        eligible = recorded - {*sensitive, *self._after}
        self._reach = {attribute: nx.descendants(graph, attribute) & eligible for attribute in sensitive}

    def read(self, statements: list[st.Correct], lets: list[str]) -> Corrections:
        """Statements add up, and none at all means `correct all`. Each of `lets` comes after those that it reads."""
        corrected: Corrections = {}
        for statement in statements or [st.Correct(Span(0, 0), "all", (), None)]:
            updated = {name: corrected.get(name, frozenset()) | new for name, new in self._asked(statement).items()}
            if statements and statement.mode != "none" and updated.items() <= corrected.items():
                self._source.no_effect(statement.span, "this statement corrects nothing new")
            corrected |= updated
        for statement in statements:
            self._warn_of_overridden(statement, corrected)
        for name in lets:
            node = self._nodes.get(name)
            if node and node.expression and name not in self._after:
                # Every twin recomputes a let, so it moves just when one of its inputs does.
                moving = frozenset().union(*(corrected.get(read, ()) for read in node.expression.names))
                if moving:
                    corrected[name] = moving
        return dict(sorted(corrected.items()))

    def _asked(self, statement: st.Correct) -> Corrections:
        attributes = self._attributes_of(statement)
        named = self._scope.expand(statement.names)
        reachable = set().union(*(self._reach[attribute] for attribute in attributes))
        self._scope.charge(sum(len(self._reach[attribute]) for attribute in attributes), statement.span)
        for name, span in named.items():
            if self._nodes[name].expression:
                self._check_let(statement, name, named)
            elif attributes and name not in reachable:
                self._cannot_correct(statement, name, span, attributes)
        targets = reachable - named.keys() if statement.mode == "all" else reachable & named.keys()
        return {name: frozenset(each for each in attributes if name in self._reach[each]) for name in targets}

    def _attributes_of(self, statement: st.Correct) -> list[str]:
        if statement.attributes is None:
            return list(self._sensitive)
        named = self._scope.expand(statement.attributes)
        for name, span in named.items():
            if name not in self._sensitive:
                message = f"`for` takes sensitive attributes, and {quote(name)} is not one"
                self._source.error("not-sensitive", span, message, suggestion(name, self._sensitive), (name,))
        return [name for name in named if name in self._sensitive]

    def _check_let(self, statement: st.Correct, name: str, named: dict[str, Span]) -> None:
        """Naming a let is harmless where its inputs are named too, and otherwise asks for what cannot be."""
        expression = self._nodes[name].expression
        assert expression is not None
        affected = set().union(*self._reach.values())
        unnamed = [read for read in expression.names if read not in named and read in affected]
        is_implied = not unnamed if statement.mode == "all" else any(read in named for read in expression.names)
        if not is_implied:
            message = f"{quote(name)} is recomputed in every twin, so it is corrected or kept only through its inputs"
            fix = f"name those instead: {listing(map(spell, unnamed or expression.names))}"
            self._source.error("let-corrected", named[name], message, fix, (name,))

    def _cannot_correct(self, statement: st.Correct, name: str, span: Span, attributes: list[str]) -> None:
        fix = "leave it out of `correct`"
        if name in self._sensitive:
            reason = "it is sensitive"
        elif self._nodes[name].type == "latent":
            reason = "it is latent"
        elif name in self._after:
            reason = "it is the outcome" if name == self._outcome else "it follows from the outcome"
        else:
            reason = f"it is no descendant of {listing(attributes)}"
            fix += f", or add an edge such as {spell(attributes[0])} -> {spell(name)}"
        if statement.mode == "all":
            self._source.no_effect(span, f"{quote(name)} would not be corrected anyway: {reason}", (name,))
        else:
            self._source.error("not-descendant", span, f"{quote(name)} cannot be corrected: {reason}", fix, (name,))

    def _warn_of_overridden(self, statement: st.Correct, corrected: Corrections) -> None:
        if statement.mode == "listed":
            return
        attributes = set(self._scope.expand(statement.attributes)) if statement.attributes else set(self._sensitive)
        spared = corrected if statement.mode == "none" else self._scope.expand(statement.names)
        if overridden := [name for name in spared if corrected.get(name, frozenset()) & attributes]:
            message = f"`correct` statements add up, so another one still corrects {listing(overridden)}"
            self._source.no_effect(statement.span, message, tuple(overridden))
