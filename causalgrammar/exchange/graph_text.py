"""Graphs as DOT and dagitty text."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import product

from .. import _limits
from .._text import printable, quote
from ..errors import DataError
from ..graph.plan import Plan
from ..graph.roles import roles, stated_edges
from ..language.spec import Spec

_TOKEN = re.compile(
    r"""(?P<skip>\s+|//[^\n]*|/\*.*?\*/|\#[^\n]*)
      | (?P<arrow><->|->|<-|--|@-[>@]?|<?-@)
      | (?P<name>"(?:[^"\\]|\\.)*"|'[^'\n]*'|<[^<>]*(?:<[^<>]*>[^<>]*)*>|-?[\w.]+(?:-(?![->@])[\w.]+)*)
      | (?P<mark>[{}\[\];,=:])""",
    re.VERBOSE | re.DOTALL,
)
_GRAPH_WORDS = ("digraph", "dag", "graph", "pdag", "mag", "pag")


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


@dataclass
class Drawn:
    """A graph that someone drew in another tool."""

    nodes: dict[str, dict[str, str]] = field(default_factory=dict)  # with their attributes
    edges: dict[tuple[str, str], None] = field(default_factory=dict)
    shared: dict[tuple[str, str], None] = field(default_factory=dict)

    def is_latent(self, name: str) -> bool:
        marks = self.nodes[name]
        if any(marks.get(word, "no") not in ("no", "false", "0") for word in ("latent", "unobserved", "u")):
            return True
        return marks.get("observed") in ("no", "false") or marks.get("label", "").lower().startswith("unobserved")


def read_graph(text: str, source: str) -> Drawn:
    """Read DOT or dagitty text, with or without R's dagitty("...") around it."""
    text = re.sub("\r+\n?", "\n", text)
    wrapped = re.search(r"""dagitty\(\s*(['"])(\s*\w+\s*\{.*\})\s*\1\s*\)""", text, re.DOTALL)
    return _Reader(text if not wrapped else "\n" * text.count("\n", 0, wrapped.start(2)) + wrapped[2], source).graph()


class _Reader:
    def __init__(self, text: str, source: str) -> None:
        self._text, self._source = text.translate(str.maketrans("“”‘’", "\"\"''")), source
        self._tokens = list(self._scan())[::-1]
        self._at = 0
        self._drawn = Drawn()

    def graph(self) -> Drawn:
        self._take("strict")
        if not any(self._take(word) for word in _GRAPH_WORDS):
            raise self._error("a graph starts with `digraph {` (DOT) or `dag {` (dagitty)")
        if self._next_kind() == "name":
            self._name()
        self._expect("{")
        self._statements(depth=0, defaults={})
        self._take(";")
        if self._tokens:
            raise self._error("text follows the graph's closing '}'")
        return self._drawn

    def _scan(self) -> Iterator[tuple[str, str, int]]:
        position = 0
        while position < len(self._text):
            if not (found := _TOKEN.match(self._text, position)):
                line = self._text.count("\n", 0, position) + 1
                raise DataError(f"{self._source}, line {line}: {quote(self._text[position])} has no place in a graph")
            if found.lastgroup != "skip":
                yield str(found.lastgroup), found[0], position
            position = found.end()

    def _error(self, message: str) -> DataError:
        position = self._tokens[-1][2] if self._tokens else self._at
        return DataError(f"{self._source}, line {self._text.count(chr(10), 0, position) + 1}: {message}")

    def _next_kind(self) -> str:
        return self._tokens[-1][0] if self._tokens else "end"

    def _pop(self) -> str:
        _, text, self._at = self._tokens.pop()
        return text

    def _take(self, word: str) -> bool:
        return bool(self._tokens and self._tokens[-1][1].lower() == word and self._pop())

    def _expect(self, mark: str) -> None:
        if not self._take(mark):
            raise self._error(f"expected '{mark}'")

    def _name(self) -> str:
        if self._next_kind() != "name":
            raise self._error("expected a name, or a closing bracket")
        text = self._pop()
        return re.sub(r'\\(["\\])', r"\1", text[1:-1]) if text[0] in "\"'<" else text

    def _attributes(self) -> dict[str, str]:
        attributes = {}
        while self._take("["):
            while not self._take("]"):
                if not self._take(",") and not self._take(";"):
                    key = self._name().lower()
                    value = self._name() if self._take("=") else "yes"
                    attributes[key] = value if key == "label" else value.lower()
        return attributes

    def _statements(self, depth: int, defaults: dict[str, str]) -> list[str]:
        """Read up to the closing brace, and give the nodes that were named."""
        if depth > _limits.BRACKET_DEPTH:
            raise self._error("the braces nest too deeply")
        named: dict[str, None] = {}
        while not self._take("}"):
            following = self._tokens[-2][1] if len(self._tokens) > 1 else ""
            if self._take(";") or self._take(","):
                continue
            if following == "=":
                self._name(), self._pop(), self._name()
            elif following == "[" and self._tokens[-1][1].lower() in ("graph", "node", "edge"):
                is_edge, attributes = self._pop().lower() == "edge", self._attributes()
                defaults = defaults | attributes if is_edge else defaults
            else:
                named |= dict.fromkeys(self._chain(depth, defaults))
        return list(named)

    def _end(self, depth: int, defaults: dict[str, str]) -> list[str]:
        if self._take("subgraph") and self._next_kind() == "name":
            self._name()
        if self._take("{"):
            return self._statements(depth + 1, defaults)
        name = self._name()
        while self._take(":"):
            self._name()
        self._drawn.nodes.setdefault(name, {})
        return [name]

    def _chain(self, depth: int, defaults: dict[str, str]) -> list[str]:
        ends, arrows = [self._end(depth, defaults)], []
        while self._next_kind() == "arrow":
            if self._tokens[-1][1] not in ("->", "<-", "<->"):
                raise self._error(
                    f"the edge {quote(self._tokens[-1][1])} has no direction; make it ->, or <-> for a shared cause"
                )
            arrows.append(self._pop())
            ends.append(self._end(depth, defaults))
        attributes = self._attributes()
        for name in () if arrows else ends[0]:
            self._drawn.nodes[name] |= attributes
        look = defaults | attributes
        for arrow, left, right in zip(arrows, ends, ends[1:], strict=False):
            if len(left) * len(right) + len(self._drawn.edges) + len(self._drawn.shared) > _limits.EDGES:
                raise self._error(f"the graph has more than {_limits.EDGES:,} edges")
            if look.get("dir") == "none":
                raise self._error(
                    "an edge with dir=none has no direction; remove that, or write dir=both for a shared cause"
                )
            is_back = (arrow == "<-") != (look.get("dir") == "back")
            kind = self._drawn.shared if arrow == "<->" or look.get("dir") == "both" else self._drawn.edges
            if "invis" not in look.get("style", ""):
                kind |= dict.fromkeys(product(right, left) if is_back else product(left, right))
        return [name for end in ends for name in end]
