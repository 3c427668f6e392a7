"""Statements to a Spec: the graph, the roles and the corrections."""

from itertools import pairwise, product
from typing import TypeVar

import networkx as nx

from .. import _limits
from .._findings import Finding
from .._text import listing, quote, suggestion
from ..errors import SpecError
from . import statements as st
from .formulas import read_formulas
from .scope import Scope, cycles
from .source import Source, Span
from .spec import Formula, Spec, class_names, spell
from .syntax import parse_statements

Kind = TypeVar("Kind")
_FEWEST_CHILDREN = 3


def parse_spec(text: str, name: str = "<spec>") -> Spec:
    """Parse a spec's text. Errors call it `name`, and come together in one SpecError.

    >>> spec = parse_spec("node {s, y}: binary\\nsensitive s\\noutcome y\\ns -> y")
    >>> list(spec.graph.edges)
    [('s', 'y')]
    """
    if not isinstance(text, str):
        raise SpecError([Finding("error", "syntax", "parse_spec takes a spec's text", fix="for a file, use load_spec")])
    if len(text) > _limits.SPEC_BYTES:
        message = f"{name} is larger than {_limits.SPEC_BYTES:,} characters, the limit for a spec"
        raise SpecError(
            [Finding("error", "limit", message, fix="write many edges at once with sets: causes -> effects")]
        )
    source = Source(text, name)
    return _Resolver(source, parse_statements(source)).spec()


class _Resolver:
    def __init__(self, source: Source, statements: list[st.Statement]) -> None:
        self.source = source
        self.statements = statements
        self.scope = Scope(source, statements)
        self.nodes = self.scope.nodes
        self.graph = self._graph()
        self.outcome = self._outcome()
        self.formulas = read_formulas(self.scope, self._all(st.Equation), self.outcome)
        self.sensitive = self._sensitive()

    def spec(self) -> Spec:
        corrected, advantaged, favourable = self._corrected(), self._advantaged(), self._favourable()
        self.source.stop_on_errors()
        assert self.outcome is not None
        self.scope.warn_of_unused_sets()
        self._warn_of_idle_nodes(corrected)
        return Spec(
            text=self.source.text,
            graph=nx.freeze(self.graph),
            sensitive=self.sensitive,
            outcome=self.outcome,
            nodes=self.nodes,
            corrected=corrected,
            formulas=self.formulas,
            advantaged=advantaged,
            favourable=favourable,
            warnings=tuple(self.source.findings),
        )

    def _all(self, kind: type[Kind]) -> list[Kind]:
        return [statement for statement in self.statements if isinstance(statement, kind)]

    def _graph(self) -> nx.DiGraph:
        expanded = [(s, [self.scope.expand(side) for side in s.sides]) for s in self._all(st.Edges)]
        total = 0
        for statement, sides in expanded:
            total += sum(len(causes) * len(effects) for causes, effects in pairwise(sides))
            if total > _limits.EDGES:
                message = f"the spec asks for more than {_limits.EDGES:,} edges"
                self.source.too_large(statement.sides[0][0].span, message, "connect smaller sets")
        edges: dict[tuple[str, str], Span] = {}
        pairs: dict[tuple[str, str], Span] = {}
        for statement, sides in expanded:
            before = len(edges) + len(pairs)
            for causes, effects in pairwise(sides):
                for cause, effect in product(causes, effects):
                    if statement.directed:
                        edges.setdefault((cause, effect), causes[cause])
                    elif cause != effect:
                        pairs.setdefault((min(cause, effect), max(cause, effect)), causes[cause])
            if len(edges) + len(pairs) == before:
                self.source.no_effect(statement.sides[0][0].span, "this statement adds no new edge")
        graph = nx.DiGraph()
        graph.add_nodes_from((name, {"latent": self.nodes[name].type == "latent"}) for name in sorted(self.nodes))
        graph.add_edges_from(sorted(edges))
        for loop in cycles(graph):
            span = max(edges[edge] for edge in pairwise([*loop, loop[0]]))
            message = "the graph has a cycle: " + " -> ".join([*loop, loop[0]])
            self.source.error("cycle", span, message, "remove one of these edges; a shared cause is a <-> b", (*loop,))
        for pair in sorted(pairs):
            cause = "<->".join(pair)
            while cause in graph:
                cause += "'"
            graph.add_node(cause, latent=True, between=pair)
            graph.add_edges_from((cause, end) for end in pair)
        return graph

    def _outcome(self) -> str | None:
        statements = self._all(st.Outcome)
        if not statements:
            self.source.error("no-outcome", Span(0, 0), "the spec has no outcome", "add a line: outcome NAME")
            return None
        first = statements[0].name
        for extra in statements[1:]:
            message = (
                f"a second outcome; the first is {quote(first.text)}, on line {self.source.place(first.span).line}"
            )
            self.source.error("two-outcomes", extra.name.span, message, "keep one, and write a spec for each")
        names = list(self.scope.expand((first,)))
        if len(names) > 1:
            self.source.error("two-outcomes", first.span, f"the outcome is one node, not a set of {len(names)}")
        elif names and self.nodes[names[0]].type == "latent":
            self.source.error("latent-outcome", first.span, "the outcome cannot be latent", "declare it with `node`")
        elif names:
            return names[0]
        return None

    def _sensitive(self) -> tuple[str, ...]:
        statements = self._all(st.Sensitive)
        if not statements:
            self.source.error("no-sensitive", Span(0, 0), "the spec has no sensitive attribute", "add: sensitive NAME")
        spans: dict[str, Span] = {}
        for statement in statements:
            named = self.scope.expand(statement.names)
            if named and named.keys() <= spans.keys():
                self.source.no_effect(statement.names[0].span, f"{listing(named)} is already sensitive")
            spans |= named
        for name, span in spans.items():
            if name == self.outcome:
                self.source.error("sensitive-outcome", span, "the outcome cannot be sensitive too", nodes=(name,))
            elif self.nodes[name].numeric:
                message = f"a sensitive attribute must be discrete, and {quote(name)} is {self.nodes[name].type}"
                fix = f"cut it into bands: node {spell(name)}: ordinal(low = ..40, high = 40..)"
                self.source.error("continuous-sensitive", span, message, fix, (name,))
            elif self.nodes[name].type == "latent":
                self._check_substitute(name, span)
        return tuple(spans)

    def _check_substitute(self, name: str, span: Span) -> None:
        children = [c for c in self.graph.successors(name) if c != self.outcome and self.nodes[c].type != "latent"]
        if name not in self.formulas:
            fix = f"estimate it from its children: {spell(name)} ~ substitute(groups = 2)"
            self.source.error("latent-sensitive", span, f"{quote(name)} is sensitive but not recorded", fix, (name,))
        elif len(children) < _FEWEST_CHILDREN:
            message = (
                f"a substitute needs at least three observed children besides the outcome, "
                f"and {quote(name)} has {len(children)}"
            )
            self.source.error(
                "few-children", span, message, "add edges to more of the columns that it affects", (name,)
            )

    def _corrected(self) -> dict[str, frozenset[str]]:
        # What follows from the outcome cannot be corrected: a twin has no outcome yet.
        after = {self.outcome, *nx.descendants(self.graph, self.outcome)} if self.outcome else set()
        eligible = {name for name, node in self.nodes.items() if node.type != "latent"} - {*self.sensitive, *after}
        reach = {attribute: nx.descendants(self.graph, attribute) & eligible for attribute in self.sensitive}
        statements = self._all(st.Correct)
        corrected: dict[str, frozenset[str]] = {}
        for statement in statements or [st.Correct(Span(0, 0), "all", (), None)]:
            attributes = self._attributes_of(statement)
            named = self.scope.expand(statement.names)
            reachable = set().union(*(reach[attribute] for attribute in attributes))
            self.scope.charge(sum(len(reach[attribute]) for attribute in attributes), statement.span)
            for name in (name for name in named if attributes and name not in reachable):
                self._cannot_correct(statement, name, named[name], attributes, after)
            targets = reachable - named.keys() if statement.mode == "all" else reachable & named.keys()
            updated = {
                name: corrected.get(name, frozenset()) | {a for a in attributes if name in reach[a]} for name in targets
            }
            if statements and statement.mode != "none" and updated.items() <= corrected.items():
                self.source.no_effect(statement.span, "this statement corrects nothing new")
            corrected |= updated
        for statement in statements:
            self._warn_of_overridden(statement, corrected)
        return dict(sorted(corrected.items()))

    def _attributes_of(self, statement: st.Correct) -> list[str]:
        if statement.attributes is None:
            return list(self.sensitive)
        named = self.scope.expand(statement.attributes)
        for name in (name for name in named if name not in self.sensitive):
            message = f"`for` takes sensitive attributes, and {quote(name)} is not one"
            self.source.error("not-sensitive", named[name], message, suggestion(name, self.sensitive), (name,))
        return [name for name in named if name in self.sensitive]

    def _cannot_correct(self, statement: st.Correct, name: str, span: Span, attributes: list[str], after: set) -> None:
        fix = "leave it out of `correct`"
        if name in self.sensitive or self.nodes[name].type == "latent":
            reason = "it is sensitive" if name in self.sensitive else "it is latent"
        elif name in after:
            reason = "it is the outcome" if name == self.outcome else "it follows from the outcome"
        else:
            reason = f"it is no descendant of {listing(attributes)}"
            fix += f", or add an edge such as {spell(attributes[0])} -> {spell(name)}"
        if statement.mode == "all":
            self.source.no_effect(span, f"{quote(name)} would not be corrected anyway: {reason}", (name,))
        else:
            self.source.error("not-descendant", span, f"{quote(name)} cannot be corrected: {reason}", fix, (name,))

    def _warn_of_overridden(self, statement: st.Correct, corrected: dict[str, frozenset[str]]) -> None:
        if statement.mode == "listed":
            return
        attributes = set(self.scope.expand(statement.attributes)) if statement.attributes else set(self.sensitive)
        spared = corrected if statement.mode == "none" else self.scope.expand(statement.names)
        if overridden := [name for name in spared if corrected.get(name, frozenset()) & attributes]:
            message = f"`correct` statements add up, so another one still corrects {listing(overridden)}"
            self.source.no_effect(statement.span, message, tuple(overridden))

    def _advantaged(self) -> dict[str, str]:
        advantaged: dict[str, str] = {}
        for setting in (statement.setting for statement in self._all(st.Advantaged)):
            for name, span in self.scope.expand((setting.name,)).items():
                level = self._level(name, setting.value)
                if name not in self.sensitive:
                    message = f"{quote(name)} is not sensitive, so it has no advantaged level"
                    self.source.error("not-sensitive", span, message, f"add: sensitive {spell(name)}", (name,))
                elif advantaged.setdefault(name, level) != level:
                    self.source.error("advantaged", span, f"{quote(name)} already has an advantaged level", "keep one")
        return advantaged

    def _favourable(self) -> str | None:
        setting = self._all(st.Outcome)[0].setting if self.outcome else None
        if setting is None or self.outcome is None:
            return None
        if setting.name.text not in ("favourable", "favorable"):
            message = f"the outcome has no option {quote(setting.name.text)}"
            self.source.error("unknown-option", setting.name.span, message, "did you mean 'favourable'?")
        elif self.nodes[self.outcome].numeric and setting.value.text not in ("high", "low"):
            self.source.error("option-value", setting.value.span, "for a numeric outcome, favourable is high or low")
        return self._level(self.outcome, setting.value)

    def _level(self, name: str, word: st.Word) -> str:
        """The level that `word` names. Levels that come from the data are looked up when fitting."""
        levels = self.nodes[name].levels
        known = {value: level.name for level in levels for value in level.values} | {v.name: v.name for v in levels}
        if (formula := self.formulas.get(name)) and formula.family == "substitute":
            classes = class_names(int(formula.options.get("groups", 2)))
            known = {level: level for level in classes} | {level.split("_")[1]: level for level in classes}
        if not known or word.text in known:
            return known.get(word.text, word.text)
        if len(alike := {level for text, level in known.items() if text.casefold() == word.text.casefold()}) == 1:
            return alike.pop()
        message = f"{quote(word.text)} is no level of {quote(name)}"
        self.source.error("unknown-level", word.span, message, suggestion(word.text, known), (name,))
        return word.text

    def _warn_of_idle_nodes(self, corrected: dict[str, frozenset[str]]) -> None:
        ancestors = nx.ancestors(self.graph, self.outcome)
        for name in self.nodes:
            span = self.scope.declared_at[name]
            if name in self.sensitive and name not in ancestors:
                self.source.no_effect(span, f"no path leads from the sensitive {quote(name)} to the outcome", (name,))
            elif self.graph.degree(name) == 0 and name != self.outcome:
                self.source.no_effect(span, f"{quote(name)} has no edges, so no score uses it", (name,))
        for name, formula in self.formulas.items():
            if not self._uses_formula(name, formula, corrected):
                message = f"{quote(name)} is not corrected, so its equation is never used"
                self.source.findings.append(Finding("warning", "no-effect", message, (name,), place=formula.place))

    def _uses_formula(self, name: str, formula: Formula, corrected: dict[str, frozenset[str]]) -> bool:
        if formula.family == "substitute":
            return name in self.sensitive
        return name == self.outcome or name in corrected
