"""Statements to a Spec: the graph, the roles and the corrections."""

from itertools import pairwise, product

import networkx as nx

from ... import _limits
from ..._findings import Finding
from ..._notices import notify
from ..._text import listing, quote
from ...errors import SpecError
from . import statements as st
from .corrections import CorrectionReader
from .directions import DirectionReader
from .formulas import read_formulas, read_predictors, read_selected
from .lets import read_lets
from .preparing_statements import read_preparation
from .scope import Scope, cycles
from .source import Source, Span
from .spec import Formula, Spec, spell
from .syntax import parse_statements

Edges = dict[tuple[str, str], Span]
_FEWEST_CHILDREN = 3


def parse_spec(text: str, name: str = "<spec>") -> Spec:
    """Parse a spec's text: the causal graph, each node's role, and how the data is prepared.

    Parameters
    ----------
    text : str
        The statements, one a line.
    name : str, default "<spec>"
        What errors call the text, such as its file's name.

    Returns
    -------
    Spec
        The parsed spec. Whether its effects are identified is left to `check`.

    Raises
    ------
    SpecError
        If the spec is wrong. Its `findings` give every error, each with its line.

    Examples
    --------
    >>> spec = parse_spec("node {s, y}: binary\\nsensitive s\\noutcome y\\ns -> y")
    >>> list(spec.graph.edges)
    [('s', 'y')]
    """
    if not isinstance(text, str):
        raise SpecError([Finding("error", "syntax", "parse_spec takes a spec's text", fix="for a file, use load_spec")])
    source = Source(text, name)
    return _Resolver(source, parse_statements(source)).spec()


def parse_before_ranges(text: str, name: str = "<spec>") -> Spec:
    """Parse a spec that was saved in format 1 or 2, when a missing code such as 97.. was text and no range.

    Such a code is put in quotes, so the spec's text keeps that meaning wherever it is saved or sent next.
    """
    source = Source(text, name)
    codes = [code for each in st.of_kind(parse_statements(source), st.Missing) for code in each.codes if code.ends]
    text = source.text
    if ranges := [quote(text[start:stop]) for start, stop in (code.span for code in codes)]:
        notify(
            f"when this model was fitted, {listing(ranges)} in `missing` did nothing, so those values still count as "
            "recorded and its scores are unchanged; fit it again to read them as missing"
        )
    for start, stop in (code.span for code in reversed(codes)):
        text = f'{text[:start]}"{text[start:stop]}"{text[stop:]}'
    return parse_spec(text, name)


class _Resolver:
    def __init__(self, source: Source, statements: list[st.Statement]) -> None:
        self.source = source
        self.statements = statements
        self.scope = Scope(source, statements)
        self.lets = read_lets(self.scope, self._all(st.Let))
        self.scope.expand_sets()
        self.nodes = self.scope.nodes
        self.graph = self._graph()
        self.outcome = self._outcome()
        self.formulas = read_formulas(self.scope, self._all(st.Equation), self.outcome)
        self.sensitive = self._sensitive()

    def spec(self) -> Spec:
        corrections = CorrectionReader(self.scope, self.graph, self.sensitive, self.outcome)
        corrected = corrections.read(self._all(st.Correct), list(self.lets))
        directions = DirectionReader(self.scope, self.formulas, self.outcome)
        advantaged, advantaged_ranges = directions.advantaged(self._all(st.Advantaged), self.sensitive)
        options = directions.outcome_options(self._all(st.Outcome))
        monotone = directions.monotone(self._all(st.Monotone), self.graph)
        preparation = read_preparation(self.scope, self.statements, self.lets, self.outcome, self.sensitive)
        selected = read_selected(self.scope, self._all(st.Predictor))
        predictors = read_predictors(self.scope, self._all(st.Predictor))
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
            favourable=options.favourable,
            warnings=tuple(self.source.findings),
            predictors=predictors,
            preparation=preparation,
            favourable_levels=options.favourable_levels,
            gaps=options.gaps,
            monotone=monotone,
            selected=selected,
            advantaged_ranges=advantaged_ranges,
        )

    def _all(self, kind: type[st.Kind]) -> list[st.Kind]:
        return st.of_kind(self.statements, kind)

    def _graph(self) -> nx.DiGraph:
        expanded = [(s, [self.scope.expand(side) for side in s.sides]) for s in self._all(st.Edges)]
        total = 0
        for statement, sides in expanded:
            total += sum(len(causes) * len(effects) for causes, effects in pairwise(sides))
            if total > _limits.EDGES:
                message = f"the spec asks for more than {_limits.EDGES:,} edges"
                self.source.too_large(statement.sides[0][0].span, message, "connect smaller sets")
        edges: Edges = {}
        pairs: Edges = {}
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
        edges = self._let_edges(edges, pairs) | edges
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

    def _let_edges(self, edges: Edges, pairs: Edges) -> Edges:
        """The edges into each let from the nodes that it reads. It can have no other cause."""
        implied = {
            (read, name): self.scope.declared_at[name]
            for name, node in self.nodes.items()
            if node.expression
            for read in node.expression.names
            if read in self.nodes
        }
        both_ways = pairs | {(second, first): span for (first, second), span in pairs.items()}
        others = {edge: span for edge, span in edges.items() if edge not in implied} | both_ways
        for (cause, effect), span in others.items():
            if self.nodes[effect].expression:
                message = f"{quote(effect)} is computed by its let, so {quote(cause)} can reach it only by its inputs"
                self.source.error("let-edge", span, message, f"take {spell(effect)} out of this edge", (cause, effect))
        return implied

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
        elif names and self.nodes[names[0]].expression:
            message = "the outcome is computed from nodes, so it has no equation to fit"
            fix = f"take the columns that it reads out of the nodes, and declare: node {spell(names[0])}: continuous"
            self.source.error("let-outcome", first.span, message, fix)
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
            self._warn_of_levels_as_members(statement.names[0], named)
        for name, span in spans.items():
            if name == self.outcome:
                self.source.error("sensitive-outcome", span, "the outcome cannot be sensitive too", nodes=(name,))
            elif expression := self.nodes[name].expression:
                message = f"{quote(name)} is computed from nodes, so a twin cannot set it"
                fix = f"take {listing(map(spell, expression.names))} out of the nodes, and declare it with `node`"
                self.source.error("let-sensitive", span, message, fix, (name,))
            elif self.nodes[name].type == "latent":
                self._check_substitute(name, span)
        return tuple(spans)

    def _warn_of_levels_as_members(self, word: st.Word, named: dict[str, Span]) -> None:
        """With `node sex: binary(f, m)`, `sensitive sex = m` is a sound spec, of a column called m."""
        for name in named if self.scope.is_set(word.text) else ():
            if name in [level.name for level in self.nodes[name].levels]:
                message = f"this makes {quote(word.text)} a set, and {quote(name)} a column; if that is a level, "
                self.source.no_effect(word.span, message + "name it with `advantaged` instead", (name,))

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
        if name in self.sensitive:
            # Its equation carries on a change in another sensitive attribute.
            return not nx.ancestors(self.graph, name).isdisjoint(self.sensitive)
        return name == self.outcome or name in corrected
