"""Writes a spec's graph as DOT or dagitty text, and reads a graph in any format that we know."""

import re

from ..._notices import notify
from ..._text import printable
from ..graph.plan import Plan
from ..graph.roles import roles, stated_edges
from ..language.spec import Spec
from .dot_meaning import read_dot
from .drawn import Drawing, Drawn, causal_reading
from .gml import read_gml
from .graphml import read_graphml

# A GML file may open with comments, and with such lines as `Creator "yFiles"`.
_GML = re.compile(r"""\s*(?:\#[^\n]*\n\s*|\w+[ \t]+(?:"[^"]*"|[\d.]+\s)\s*)*graph\s*\[""")
_R_CALL = re.compile(r"""dagitty\(\s*(['"])(\s*\w+\s*\{.*\})\s*\1\s*\)""", re.DOTALL)


def read_graph(text: str, source: str) -> Drawn:
    """DOT, dagitty, GML or GraphML: the text shows which."""
    drawn = causal_reading(read_drawing(text, source), source)
    for caution in drawn.cautions:
        notify(caution)
    return drawn


def read_drawing(text: str, source: str) -> Drawing:
    text = re.sub("\r+\n?", "\n", text.removeprefix("\ufeff"))
    if text.lstrip().startswith("<"):
        return read_graphml(text, source)
    if _GML.match(text):
        return read_gml(text, source)
    if call := _R_CALL.search(text):
        # The blank lines keep each line's number.
        text = "\n" * text.count("\n", 0, call.start(2)) + call[2]
    return read_dot(text, source)


def _quoted(name: str) -> str:
    return '"' + printable(name).replace("\\", "\\\\").replace('"', '\\"') + '"'


def to_dot(spec: Spec, plan: Plan) -> str:
    looks = {"sensitive": "shape=hexagon", "outcome": "shape=box, peripheries=2", "corrected": "shape=box, style=bold"}
    looks |= {"latent": "style=dashed", "kept": "shape=box", "background": "shape=box, style=rounded"}
    lines = []
    for name, role in roles(spec, plan).items():
        hidden = ', observed="no"' if spec.nodes[name].type == "latent" else ""
        # Graphviz reads entities in a label, and a node's name is its label.
        label = f", label={_quoted(name.replace('&', '&amp;'))}" if "&" in name else ""
        lines.append(f"{_quoted(name)} [role={role}, {looks[role]}{hidden}{label}];")
    directed, shared = stated_edges(spec)
    lines += [f"{_quoted(cause)} -> {_quoted(effect)};" for cause, effect in directed]
    lines += [f"{_quoted(one)} -> {_quoted(other)} [dir=both, style=dashed];" for one, other in shared]
    return "digraph {\n" + "".join(f"  {line}\n" for line in lines) + "}\n"


def to_dagitty(spec: Spec, plan: Plan) -> str:
    lines = []
    for name, role in roles(spec, plan).items():
        marks = [
            {"sensitive": "exposure", "outcome": "outcome"}.get(role),
            spec.nodes[name].type == "latent" and "latent",
        ]
        lines.append(_quoted(name) + (f" [{','.join(mark for mark in marks if mark)}]" if any(marks) else ""))
    directed, shared = stated_edges(spec)
    lines += [f"{_quoted(cause)} -> {_quoted(effect)}" for cause, effect in directed]
    lines += [f"{_quoted(one)} <-> {_quoted(other)}" for one, other in shared]
    return "dag {\n" + "".join(f"{line}\n" for line in lines) + "}\n"
