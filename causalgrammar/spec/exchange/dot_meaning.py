"""What a DOT or dagitty file draws, by Graphviz's rules for subgraphs, defaults and repeated edges."""

from collections import ChainMap
from dataclasses import dataclass, field
from itertools import pairwise, product
from typing import Any

from ... import _limits
from ...errors import DataError
from .dot_syntax import DotFile, parse_dot
from .drawn import Drawing, End, Link, Marks, arrow_ends, plain_label, too_large

_DAGITTY_ENDS: dict[str, End] = {"<": "arrow", ">": "arrow", "@": "circle", "-": "plain"}
_NOT_A_DAG = {
    "mag": "a MAG, whose arrow says only that one node is an ancestor of the other, and may hide a shared cause",
    "pag": "a PAG, which stands for many graphs at once",
}


def read_dot(text: str, source: str) -> Drawing:
    file = parse_dot(text, source)
    if file.kind in _NOT_A_DAG:
        raise DataError(
            f"{source} holds {_NOT_A_DAG[file.kind]}. Reading it as a graph of direct causes could certify an effect "
            "that is not identified. Draw the one `dag` that you believe, with <-> wherever a cause may be shared"
        )
    return _Interpreter(file, source).drawing()


@dataclass
class _Subgraph:
    """A default that a subgraph does not set is its parent's, as that is at the time."""

    defaults: dict[str, ChainMap[str, str]]  # for "node" and for "edge"
    members: set[str] = field(default_factory=set)
    parent: "_Subgraph | None" = None
    children: dict[str, "_Subgraph"] = field(default_factory=dict)

    def child(self, name: str | None) -> "_Subgraph":
        """A name that was used before opens the same subgraph again."""
        new = _Subgraph({kind: found.new_child() for kind, found in self.defaults.items()}, parent=self)
        return new if name is None else self.children.setdefault(name, new)

    def add(self, node: str) -> None:
        self.members.add(node)
        if self.parent:
            self.parent.add(node)


@dataclass(frozen=True)
class _Edge:
    tail: str
    head: str
    arrow: str
    line: int
    attributes: Marks


class _Interpreter:
    def __init__(self, file: DotFile, source: str) -> None:
        self._file, self._source = file, source
        self._nodes: dict[str, Marks] = {}
        self._ages: dict[str, int] = {}  # the order in which the nodes were first named
        self._edges: dict[object, _Edge] = {}
        self._stated = 0

    def drawing(self) -> Drawing:
        self._run(self._file.body, _Subgraph({"node": ChainMap(), "edge": ChainMap()}))
        for marks in self._nodes.values():
            if marks.get("label") in ("\\N", ""):  # Graphviz's way of saying "the node's name"
                del marks["label"]
        return Drawing(self._nodes, [self._link(edge) for edge in self._edges.values()])

    def _run(self, body: Any, scope: _Subgraph) -> None:
        for statement in body.children:
            if statement.data == "statement":
                self._statement(statement.children[:-1], _attributes(statement.children[-1]), scope)
            elif statement.data == "defaults" and statement.children[0] != "graph":
                scope.defaults[statement.children[0]].update(_attributes(statement.children[1]))

    def _statement(self, parts: list[Any], attributes: Marks, scope: _Subgraph) -> None:
        ends, arrows = [self._end(part, scope) for part in parts[::2]], parts[1::2]
        # The order shows only where an undirected edge is stated twice: the first says which end is its head.
        ends = [sorted(end, key=self._ages.__getitem__) if isinstance(end, set) else end for end in ends]
        if not arrows:
            for node in ends[0]:
                self._nodes[node].update(attributes)
        for arrow, (tails, heads) in zip(arrows, pairwise(ends), strict=True):
            self._stated += len(tails) * len(heads)
            if self._stated > _limits.EDGES:
                raise too_large(self._source)
            for tail, head in product(tails, heads):
                self._connect(_Edge(tail, head, str(arrow), arrow.line, dict(scope.defaults["edge"])), attributes)

    def _end(self, part: Any, scope: _Subgraph) -> list[str] | set[str]:
        """The nodes at one end of an edge. A subgraph stands for all that it holds when the statement ends."""
        if part.data == "subgraph":
            name, body = part.children
            inner = scope.child(None if name is None else _name(name))
            self._run(body, inner)
            return inner.members
        names = [_name(node.children[0]) for node in part.children]  # what follows a name is a port
        for name in names:
            # Defaults apply to a node only where it is first named.
            self._nodes.setdefault(name, dict(scope.defaults["node"]))
            self._ages.setdefault(name, len(self._ages))
            scope.add(name)
        return names

    def _connect(self, edge: _Edge, attributes: Marks) -> None:
        """In a strict graph, or under the same `key`, an edge that is stated again is the first one, changed."""
        pair = frozenset((edge.tail, edge.head)) if edge.arrow == "--" else (edge.tail, edge.head)
        identity: object = len(self._edges)
        if self._file.strict:
            identity = (pair, edge.arrow)
        elif "key" in attributes:
            identity = (pair, edge.arrow, attributes["key"])
        self._edges.setdefault(identity, edge).attributes.update(attributes)

    def _link(self, edge: _Edge) -> Link:
        looks, place = edge.attributes, f"{self._source}, line {edge.line}"
        if edge.arrow in ("->", "--"):
            ends = arrow_ends(looks, edge.arrow == "->", place)
        elif edge.arrow == "<-":
            ends = arrow_ends(looks, True, place)[::-1]
        else:
            ends = _DAGITTY_ENDS[edge.arrow[0]], _DAGITTY_ENDS[edge.arrow[-1]]
        invisible = "invis" in looks.get("style", "").lower()
        return Link(edge.tail, edge.head, *ends, edge.line, invisible, bool(looks.get("lhead") or looks.get("ltail")))


def _name(tree: Any) -> str:
    return "".join(tree.children)


def _attributes(tree: Any) -> Marks:
    attributes = {}
    for key, value in (attribute.children for attribute in tree.children):
        name, text = _name(key).lower(), "yes" if value is None else _name(value)
        is_html = value is not None and value.children[0].type == "HTML"
        attributes[name] = plain_label(text, is_html) if name == "label" else text
    return attributes
