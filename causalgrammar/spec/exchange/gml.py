"""GML, as networkx, dowhy, igraph and yEd write it."""

from typing import Any

import networkx as nx

from ..._text import printable, shorten
from ...errors import DataError
from .drawn import Drawing, End, Link, Marks, arrow_end, arrow_ends

_DIRECTIONS = {"last": "forward", "first": "back", "both": "both", "none": "none"}


def read_gml(text: str, source: str) -> Drawing:
    try:
        graph = nx.parse_gml(text, label=None)
    except Exception as failure:  # networkx raises whatever a wrongly shaped list leads to
        cause = printable(shorten(str(failure), 200))
        raise DataError(f"{source} starts as GML, but cannot be read as that: {cause}") from None
    if not graph.is_directed():
        raise DataError(
            f"{source} holds an undirected GML graph; if each edge does run from a cause to its effect, add the line "
            "`directed 1` after `graph [`"
        )
    marks = {node: _marks(attributes) for node, attributes in graph.nodes(data=True)}
    # A numbered node goes by its label, or in igraph's files by its name.
    names = {
        node: found.get("label", found.get("name", str(node))) if isinstance(node, int) else str(node)
        for node, found in marks.items()
    }
    if len(set(names.values())) < len(names):
        names = {node: str(node) for node in names}
    links = [
        Link(names[first], names[second], *_ends(attributes, source), invisible="invis" in str(attributes.get("style")))
        for first, second, attributes in graph.edges(data=True)
    ]
    return Drawing({names[node]: found for node, found in marks.items()}, links)


def _marks(attributes: dict[str, Any]) -> Marks:
    return {key.lower(): str(value) for key, value in attributes.items() if isinstance(value, str | int | float)}


def _ends(attributes: dict[str, Any], source: str) -> tuple[End, End]:
    """An editor keeps the arrowheads under `graphics`, and a graph that came from DOT keeps DOT's attributes."""
    graphics = _marks(attributes["graphics"]) if isinstance(attributes.get("graphics"), dict) else {}
    if "sourcearrow" in graphics or "targetarrow" in graphics:
        return arrow_end(graphics.get("sourcearrow", "none")), arrow_end(graphics.get("targetarrow", "none"))
    if graphics.get("arrow") in _DIRECTIONS:
        return arrow_ends({"dir": _DIRECTIONS[graphics["arrow"]]}, True, source)
    return arrow_ends(_marks(attributes), True, source)
