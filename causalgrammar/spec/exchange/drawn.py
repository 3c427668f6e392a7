"""A graph from another tool: first as its file has it, and then as a spec can say it."""

import html
import re
from dataclasses import dataclass, field
from typing import Literal

import networkx as nx

from ... import _limits
from ..._text import counted, listing, quote
from ...errors import DataError

End = Literal["plain", "arrow", "circle"]
Marks = dict[str, str]  # a node's attributes, with the keys in lower case

_YES, _NO = ("yes", "true", "1"), ("no", "false", "0", "")
_ENDS = {"plain": ("-", "-"), "arrow": ("<", ">"), "circle": ("o", "o")}


@dataclass(frozen=True)
class Link:
    """An edge, by what is drawn at each of its ends."""

    first: str
    second: str
    at_first: End
    at_second: End
    line: int | None = None
    invisible: bool = False
    to_cluster: bool = False  # drawn to the border of a box of nodes


@dataclass(frozen=True)
class Drawing:
    nodes: dict[str, Marks]
    links: list[Link]


@dataclass
class Drawn:
    """Nodes, causes and shared causes. `cautions` says what the file held that they do not."""

    nodes: dict[str, Marks] = field(default_factory=dict)
    edges: dict[tuple[str, str], None] = field(default_factory=dict)
    shared: dict[tuple[str, str], None] = field(default_factory=dict)
    cautions: list[str] = field(default_factory=list)

    def is_latent(self, name: str) -> bool:
        marks = self.nodes[name]
        if _is_marked(marks, "latent", "l") or _is_marked(marks, "unobserved", "u"):
            return True
        is_unobserved = marks.get("observed", "").lower() in ("no", "false", "0")
        return is_unobserved or marks.get("label", "").lower().startswith("unobserved")


def causal_reading(drawing: Drawing, source: str) -> Drawn:
    """Refuses whatever a graph of causes and shared causes cannot say."""
    if len(drawing.nodes) > _limits.NODES or len(drawing.links) > _limits.EDGES:
        raise too_large(source)
    drawn = Drawn(drawing.nodes)
    for link in (link for link in drawing.links if not link.invisible):
        pair, ends = (link.first, link.second), (link.at_first, link.at_second)
        if "circle" in ends or ends == ("plain", "plain") or link.first == link.second:
            raise _not_causal(link, drawing, source)
        if ends != ("arrow", "arrow"):
            drawn.edges[pair if link.at_second == "arrow" else (link.second, link.first)] = None
        elif (link.second, link.first) not in drawn.shared:
            drawn.shared[pair] = None
    _check_selection(drawing, source)
    _check_cycles(drawn, drawing, source)
    drawn.cautions = _cautions(drawing)
    return drawn


def arrow_ends(attributes: Marks, directed: bool, place: str) -> tuple[End, End]:
    """Graphviz's rule: `dir` says which ends are drawn, and `arrowtail` and `arrowhead` with what."""
    direction = attributes.get("dir", "").lower() or ("forward" if directed else "none")
    if direction not in ("forward", "back", "both", "none"):
        raise DataError(f"{place}: an edge has dir={quote(direction)}; it must be forward, back, both or none")
    tail = arrow_end(attributes.get("arrowtail", "")) if direction in ("back", "both") else "plain"
    head = arrow_end(attributes.get("arrowhead", "")) if direction in ("forward", "both") else "plain"
    return tail, head


def arrow_end(shape: str) -> End:
    """Any shape points, except none, and the circle by which a PAG says that it does not know."""
    if re.fullmatch("(o?[lr]?none)+", shape.lower()):
        return "plain"
    return "circle" if re.fullmatch(r"(none)*o?dot|(\w+_)?circle", shape.lower()) else "arrow"


def plain_label(label: str, is_html: bool = False) -> str:
    return " ".join(html.unescape(re.sub("<[^<>]*>", "", label) if is_html else label).split())


def too_large(source: str) -> DataError:
    return DataError(f"{source}: the graph has more than {_limits.NODES:,} nodes or {_limits.EDGES:,} edges")


def _is_marked(marks: Marks, word: str, letter: str) -> bool:
    """dagitty shortens a mark to a letter. With any other value, the letter is some other tool's attribute."""
    return marks.get(word, "").lower() not in _NO or marks.get(letter, "").lower() in _YES


def _shown(drawing: Drawing, node: str) -> str:
    """Some tools number the nodes, and put each name in a label."""
    return drawing.nodes[node].get("label", node) if re.fullmatch(r"n?\d+", node) else node


def _not_causal(link: Link, drawing: Drawing, source: str) -> DataError:
    place = source if link.line is None else f"{source}, line {link.line}"
    first, second = quote(_shown(drawing, link.first)), quote(_shown(drawing, link.second))
    if link.first == link.second:
        return DataError(f"{place}: {first} has an edge to itself, and nothing is its own cause; remove that edge")
    has_circle = "circle" in (link.at_first, link.at_second)
    fault = "has a circle, which leaves its direction open" if has_circle else "has no direction"
    return DataError(
        f"{place}: the edge {first} {_ENDS[link.at_first][0]}-{_ENDS[link.at_second][1]} {second} {fault}. The data "
        "cannot settle that, so decide it from what you know: one arrowhead for a cause, or two for a shared cause"
    )


def _check_selection(drawing: Drawing, source: str) -> None:
    selected = [
        _shown(drawing, node)
        for node, marks in drawing.nodes.items()
        if _is_marked(marks, "selected", "s") or _is_marked(marks, "selection", "s")
    ]
    if selected:
        raise DataError(
            f"{source}: {listing(map(quote, selected))} is marked as selected, and a spec cannot model selection. "
            "Among selected rows its causes, and their causes, are related, which can bias every effect. Use data from "
            "before the selection if you have it. Otherwise remove the node and join each pair of its causes with "
            "<->; that shows some of the paths that selection opens, and the results describe selected rows only"
        )


def _check_cycles(drawn: Drawn, drawing: Drawing, source: str) -> None:
    graph = nx.DiGraph(list(drawn.edges))
    if nx.is_directed_acyclic_graph(graph):
        return
    cycle = [quote(_shown(drawing, cause)) for cause, _ in nx.find_cycle(graph)]
    if len(cycle) == 2:
        raise DataError(
            f"{source}: there are arrows both ways between {cycle[0]} and {cycle[1]}, which is how some tools write "
            "an edge with no direction; keep one, or for a shared cause draw one edge with two arrowheads"
        )
    raise DataError(f"{source}: the graph has a cycle, through {listing(cycle)}; remove one of its edges")


def _cautions(drawing: Drawing) -> list[str]:
    def named(links: list[Link]) -> str:
        return listing((f"{_shown(drawing, link.first)} to {_shown(drawing, link.second)}" for link in links), 5)

    cautions = []
    if invisible := [link for link in drawing.links if link.invisible]:
        cautions.append(f"left out the graph's {counted(len(invisible), 'invisible edge')}: {named(invisible)}")
    if boxed := [link for link in drawing.links if link.to_cluster and not link.invisible]:
        cautions.append(f"an edge that is drawn to a cluster is read as joining only its two nodes: {named(boxed)}")
    if adjusted := [
        _shown(drawing, node) for node, marks in drawing.nodes.items() if _is_marked(marks, "adjusted", "a")
    ]:
        cautions.append(
            f"the graph marks {listing(adjusted)} as adjusted, which is not carried over: each equation's inputs "
            "follow from the edges. To accept a node as a fair reason for a gap, write `correct all except NAME`"
        )
    return cautions
