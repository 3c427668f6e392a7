"""GraphML, as networkx, igraph and yEd write it.

networkx's own reader leaves out nested graphs and the keys' defaults, so a latent mark could be lost there.
"""

from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from ..._text import quote
from ...errors import DataError
from .drawn import Drawing, Link, Marks, arrow_end, arrow_ends, plain_label


def read_graphml(text: str, source: str) -> Drawing:
    root = _root(text, source)
    keys = root.findall("{*}key")
    nodes: dict[str, Marks] = {}
    for node in root.iterfind(".//{*}node"):
        # A node that holds a graph is a box around other nodes.
        if node.find("{*}graph") is None:
            nodes[node.get("id", "")] = _node_marks(node, keys)
    links = [
        _link(edge, graph.get("edgedefault") == "directed", keys, source)
        for graph in root.iterfind(".//{*}graph")
        for edge in graph.findall("{*}edge")
    ]
    for end in (end for link in links for end in (link.first, link.second) if end not in nodes):
        raise DataError(f"{source}: an edge ends at {quote(end)}, which is a group or is not declared; join two nodes")
    return Drawing(nodes, links)


def _root(text: str, source: str) -> Element:
    if "<!ENTITY" in text:
        raise DataError(f"{source} defines XML entities, which GraphML has no use for; write the names out")
    try:
        root = ElementTree.fromstring(text.lstrip("\ufeff \t\n"))
    except (ElementTree.ParseError, ValueError) as failure:
        raise DataError(f"{source} starts as XML, but cannot be read as that: {failure}") from None
    if (kind := root.tag.rpartition("}")[2]) != "graphml":
        raise DataError(f"{source} is XML of the kind {quote(kind)}, and not GraphML; save it as GraphML, GML or DOT")
    if len(graphs := root.findall("{*}graph")) != 1:
        raise DataError(f"{source} must hold one graph, and holds {len(graphs)}")
    if root.find(".//{*}hyperedge") is not None:
        raise DataError(f"{source} has a hyperedge, which does not say what causes what; draw it as plain edges")
    return root


def _marks(element: Element, kind: str, keys: list[Element]) -> Marks:
    stated = {data.get("key"): data.text or "" for data in element.findall("{*}data")}
    marks = {}
    for key in (key for key in keys if key.get("for", "all") in (kind, "all")):
        value = stated.get(key.get("id"), key.findtext("{*}default"))
        if value and value.strip():
            marks[key.get("attr.name", key.get("id", "")).lower()] = value.strip()
    return marks


def _node_marks(node: Element, keys: list[Element]) -> Marks:
    marks = _marks(node, "node", keys)
    label = marks.get("label") or marks.get("name") or plain_label(node.findtext(".//{*}NodeLabel") or "")
    return marks | {"label": label} if label else marks


def _link(edge: Element, directed: bool, keys: list[Element], source: str) -> Link:
    marks, arrows = _marks(edge, "edge", keys), edge.find(".//{*}Arrows")
    if arrows is not None:
        ends = arrow_end(arrows.get("source", "none")), arrow_end(arrows.get("target", "none"))
    else:
        ends = arrow_ends(marks, edge.get("directed", str(directed)).lower() in ("true", "1"), source)
    return Link(edge.get("source", ""), edge.get("target", ""), *ends, invisible="invis" in marks.get("style", ""))
