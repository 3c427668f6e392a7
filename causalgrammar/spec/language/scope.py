"""Declared nodes and sets, and what each name stands for."""

import math
from itertools import pairwise

import networkx as nx

from ... import _limits
from ..._text import nearest, quote
from . import statements as st
from .expressions import to_number
from .source import Source, Span
from .spec import DISCRETE_TYPES, NUMERIC_TYPES, RESERVED_WORDS, Node, spell
from .vocabulary import word_fix


class Scope:
    def __init__(self, source: Source, statements: list[st.Statement]) -> None:
        self.source = source
        self.nodes: dict[str, Node] = {}
        self.declared_at: dict[str, Span] = {}
        self._sets: dict[str, list[str]] = {}
        self._used: set[str] = set()
        self._complained: set[str] = set()
        self._members_read = 0
        definitions = {s.name.text: s for s in statements if isinstance(s, st.NamedSet)}
        self._definitions = definitions
        for statement in statements:
            if isinstance(statement, st.NamedSet):
                self.claim(statement.name)
        for statement in statements:
            if isinstance(statement, st.Declaration):
                self._declare(statement)

    def is_set(self, name: str) -> bool:
        return name in self._definitions

    def expand(self, names: st.Names) -> dict[str, Span]:
        """The nodes that `names` stands for, each with the place that brought it in."""
        found: dict[str, Span] = {}
        for word in names:
            self.check_reserved(word)
            self._used.add(word.text)
            if word.text in self._definitions:
                members = self._sets.get(word.text, [])
            elif word.text in self.nodes:
                members = [word.text]
            else:
                members = []
                self._undeclared(word)
            self.charge(len(members), word.span)
            for member in members:
                found.setdefault(member, word.span)
        return found

    def charge(self, members: int, span: Span) -> None:
        """Count the work that sets expand to, which a short spec can make enormous."""
        self._members_read += members
        if self._members_read > _limits.SET_MEMBERS:
            message = f"the sets expand to more than {_limits.SET_MEMBERS:,} names in all"
            self.source.too_large(span, message, "use fewer or smaller sets")

    def warn_of_unused_sets(self) -> None:
        for name, definition in self._definitions.items():
            if name not in self._used:
                self.source.no_effect(definition.name.span, f"the set {quote(name)} is never used")

    def _undeclared(self, word: st.Word) -> None:
        if word.text in self._complained:
            return
        self._complained.add(word.text)
        close = nearest(word.text, self.declared_at)
        fix = f"did you mean {quote(close)}?" if close else f"declare it: node {spell(word.text)}: continuous"
        self.source.error("undeclared", word.span, f"{quote(word.text)} is not declared", fix, (word.text,))

    def check_reserved(self, word: st.Word) -> None:
        if word.text in RESERVED_WORDS and not word.quoted:
            self._complained.add(word.text)
            message = f"{quote(word.text)} cannot be a bare name"
            fix = f"it is a word of the language; for a column of that name, write {spell(word.text)}"
            self.source.error("reserved-word", word.span, message, fix, (word.text,))

    def claim(self, word: st.Word) -> bool:
        self.check_reserved(word)
        if not word.text.strip():
            self.source.error("empty-name", word.span, "a name cannot be empty")
        if word.text in self.declared_at:
            first, second = sorted((self.declared_at[word.text], word.span))
            message = f"{quote(word.text)} is declared twice; the first is on line {self.source.place(first).line}"
            self.source.error("declared-twice", second, message, "remove or rename one", (word.text,))
            return False
        self.declared_at[word.text] = word.span
        return True

    def _declare(self, statement: st.Declaration) -> None:
        type_name = self._checked_type(statement.type, statement) if statement.type else "latent"
        levels = tuple(level for _, level in statement.levels)
        low, high = self._range(statement)
        for word in self._new_names(statement.names):
            if self.claim(word):
                self.nodes[word.text] = Node(word.text, type_name, levels, self.source.place(word.span), low, high)
            if len(self.nodes) > _limits.NODES:
                message = f"the spec declares more than {_limits.NODES:,} nodes"
                self.source.too_large(word.span, message, "keep the columns that bear on the outcome")

    def _range(self, statement: st.Declaration) -> tuple[float | None, float | None]:
        if statement.ends is None or statement.type is None:
            return None, None
        low, high = statement.ends
        if low >= high:
            self.source.error("range", statement.type.span, "the range is empty", "put the low end first")
        elif statement.type.text == "count" and any(end < 0 or end % 1 for end in (low, high) if math.isfinite(end)):
            self.source.error("range", statement.type.span, "a count's range has whole ends, from 0 up")
        return low if math.isfinite(low) else None, high if math.isfinite(high) else None

    def _new_names(self, names: st.Names) -> list[st.Word]:
        """`node SET: TYPE` declares the set's members, so sets are opened here before they are checked."""
        words: list[st.Word] = []
        opened: set[str] = set()
        waiting = list(reversed(names))
        while waiting:
            word = waiting.pop()
            self.charge(1, word.span)
            if word.text not in self._definitions:
                words.append(word)
            elif word.text not in opened:
                opened.add(word.text)
                waiting += reversed(self._definitions[word.text].members)
        self._used |= opened
        return words

    def _checked_type(self, word: st.Word, statement: st.Declaration) -> str:
        count, types = len(statement.levels), (*NUMERIC_TYPES, *DISCRETE_TYPES)
        if word.text not in types:
            is_date = word.text.lower() in ("date", "datetime", "timestamp")
            fix = 'make a number of it: let age = years(born, "2024-12-31")' if is_date else word_fix(word.text, types)
            self.source.error("unknown-type", word.span, f"{quote(word.text)} is no type", fix)
            return "categorical"
        if word.text in NUMERIC_TYPES and count:
            fix = f"for a range, write {word.text}(0..4); for bands, ordinal(young = ..40, old = 40..)"
            self.source.error("levels", word.span, f"a {word.text} node has no levels", fix)
        elif word.text == "binary" and count not in (0, 2):
            self.source.error("levels", word.span, f"binary takes two levels, not {count}", "use categorical(...)")
        elif word.text == "ordinal" and count < 2:
            fix = "list them, lowest first: ordinal(low, mid, high)"
            self.source.error("levels", word.span, "ordinal needs at least two levels", fix)
        elif count == 1:
            self.source.error("levels", word.span, "categorical needs at least two levels", "list more, or none")
        elif count > _limits.LEVELS:
            fix = "keep the common ones with `where`; merging them with `other = *` can create a false direct gap"
            self.source.too_large(word.span, f"more than {_limits.LEVELS:,} levels", fix)
        self._check_levels(statement)
        return word.text

    def _check_levels(self, statement: st.Declaration) -> None:
        names: set[str] = set()
        owners: dict[str | None, str] = {}
        for word, level in statement.levels:
            if level.name in names:
                self.source.error("levels", word.span, f"the level {quote(level.name)} is listed twice")
                continue
            names.add(level.name)
            for value in (None,) if level.rest else level.values:
                if owners.setdefault(value, level.name) != level.name:
                    shared = "the rest (*)" if value is None else f"the value {quote(value)}"
                    self.source.error("levels", word.span, f"{shared} already belongs to {quote(owners[value])}")
        bands = sorted(((level.band, word) for word, level in statement.levels if level.band), key=lambda b: b[0])
        for (low, high), word in bands:
            if low >= high:
                self.source.error("bands", word.span, f"the band {quote(word.text)} is empty", "put the low end first")
        for ((_, high), earlier), ((low, _), word) in pairwise(bands):
            if low < high:
                message = f"the bands {quote(earlier.text)} and {quote(word.text)} overlap"
                fix = "end one where the next begins; a band includes its low end only: ..40, 40..60, 60.."
                self.source.error("overlapping-bands", word.span, message, fix)
        for value, owner in owners.items():
            for (low, high), word in bands:
                if value is not None and low <= to_number(value) < high:
                    message = f"the band {quote(word.text)} overlaps the value {value} of {quote(owner)}"
                    self.source.error("overlapping-bands", word.span, message, "narrow the band")

    def expand_sets(self) -> None:
        """Call this once every node is declared."""
        uses = nx.DiGraph()
        uses.add_nodes_from(self._definitions)
        for name, definition in self._definitions.items():
            uses.add_edges_from((word.text, name) for word in definition.members if word.text in self._definitions)
        for loop in cycles(uses):
            message = f"the set {quote(loop[0])} contains itself: " + " in ".join([*loop, loop[0]])
            self.source.error("set-cycle", self.declared_at[loop[0]], message, "take it out of its own members")
        knots = nx.condensation(uses)
        for knot in nx.topological_sort(knots):
            for name in sorted(knots.nodes[knot]["members"]):
                self._sets[name] = list(self.expand(self._definitions[name].members))


def cycles(graph: nx.DiGraph) -> list[list[str]]:
    """One cycle from each knot of the graph."""
    found = []
    for knot in nx.strongly_connected_components(graph):
        first = min(knot)
        if len(knot) > 1 or graph.has_edge(first, first):
            found.append([edge[0] for edge in nx.find_cycle(graph.subgraph(knot), first)])
    return found
