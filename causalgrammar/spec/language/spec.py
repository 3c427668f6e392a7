"""A spec after its names are resolved."""

from __future__ import annotations

import html
import re
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Literal

from ..._findings import Finding, Place
from .expressions import Expression
from .preparing import Preparation

if TYPE_CHECKING:
    import networkx as nx

NUMERIC_TYPES = ("continuous", "count")
DISCRETE_TYPES = ("binary", "categorical", "ordinal")
_STATEMENT_WORDS = ("node", "latent", "set", "sensitive", "advantaged", "outcome", "correct")
RESERVED_WORDS = frozenset((*_STATEMENT_WORDS, *NUMERIC_TYPES, *DISCRETE_TYPES, "all", "none", "except", "for"))


def spell(text: str) -> str:
    """Write a name or a level as a spec must have it."""
    if re.fullmatch(r"\w+([.-]\w+)*", text) and text not in RESERVED_WORDS:
        return text
    return in_quotes(text)


def in_quotes(text: str) -> str:
    escaped = text.replace("\\", "\\\\").replace('"', '\\"')
    return '"' + re.sub("[\x00-\x1f\x7f-\x9f\u2028\u2029]", lambda c: f"\\u{ord(c[0]):04x}", escaped) + '"'


def default_family(spec: Spec, name: str) -> str:
    if spec.nodes[name].expression:
        return "let"
    if not spec.nodes[name].numeric:
        return "logistic"
    return "linear" if name == spec.outcome else "quantile"


def class_names(count: int) -> tuple[str, ...]:
    """The levels of a substitute, which must not read as real demographic groups."""
    return tuple(f"class_{number}" for number in range(1, count + 1))


@dataclass(frozen=True)
class Level:
    """Listed values, a band of numbers (low end included), or the rest."""

    name: str
    values: tuple[str, ...] = ()
    band: tuple[float, float] | None = None
    rest: bool = False


@dataclass(frozen=True)
class Node:
    name: str
    type: str  # one of the types above, or "latent"
    levels: tuple[Level, ...]
    place: Place
    low: float | None = None  # a declared range; both ends are included
    high: float | None = None
    expression: Expression | None = None  # for a `let` that reads nodes

    @property
    def numeric(self) -> bool:
        return self.type in NUMERIC_TYPES

    @property
    def banded(self) -> bool:
        return any(level.band for level in self.levels)


# A product of factors. Each factor is (node, "value" or "spline").
Term = tuple[tuple[str, str], ...]


def term_text(term: Term) -> str:
    return " * ".join(f"spline({name})" if form == "spline" else name for name, form in term)


@dataclass(frozen=True)
class Formula:
    """The right side of a `~` statement."""

    family: str
    terms: tuple[Term, ...] = ()
    options: dict[str, float] = field(default_factory=dict)
    place: Place | None = None


@dataclass(frozen=True, eq=False, repr=False)
class Spec:
    """A parsed spec: the graph of a structural causal model, and each node's role.

    `parse_spec` and `load_spec` make one. Two specs are equal if their texts are. Only the attributes below are public.

    Attributes
    ----------
    text : str
        The spec as it was written.
    graph : networkx.DiGraph
        The causal graph, frozen. Unobserved nodes have the attribute ``latent=True``. Each ``a <-> b`` appears as one
        such node, an unobserved confounder, with an edge to both ends, which its attribute ``between`` names.
    sensitive : tuple of str
        The sensitive (protected) attributes.
    outcome : str
        The node that is predicted or audited.

    Examples
    --------
    >>> from causalgrammar import parse_spec
    >>> spec = parse_spec('''
    ... node {sex, admit}: binary
    ... node test: continuous
    ... sensitive sex
    ... outcome admit
    ... sex -> test -> admit
    ... ''')
    >>> spec.sensitive, spec.outcome, list(spec.graph.predecessors("admit"))
    (('sex',), 'admit', ['test'])
    """

    __module__ = "causalgrammar"  # the name that pickles keep

    text: str
    graph: nx.DiGraph
    sensitive: tuple[str, ...]
    outcome: str
    nodes: dict[str, Node]
    corrected: dict[str, frozenset[str]]
    formulas: dict[str, Formula]
    advantaged: dict[str, str]  # of discrete attributes
    favourable: str | None  # a level, high or low; None if the spec names none, or a set of levels
    warnings: tuple[Finding, ...]
    predictors: dict[str, dict[str, float]] = field(default_factory=dict)  # each added predictor's options
    preparation: Preparation = field(default_factory=Preparation)
    favourable_levels: tuple[str, ...] = ()  # every level that the spec calls favourable, be it one or several
    gaps: str | None = None  # "percent", if the audit compares logarithms
    monotone: dict[str, int] = field(default_factory=dict)  # +1 for increasing, -1 for decreasing
    selected: float | Literal["same"] | None = None  # the share that blind must select
    # Of numeric attributes. As in any band, the low end is included and the high end is not; an open end is infinite.
    advantaged_ranges: dict[str, tuple[float, float]] = field(default_factory=dict)

    @property
    def columns(self) -> list[str]:
        """The nodes that every row has a place for, whether recorded or computed."""
        return [name for name, node in self.nodes.items() if node.type != "latent"]

    @property
    def file_columns(self) -> list[str]:
        """Every column that a file must have for `fit`."""
        return self.preparation.sources([*self.columns, *self.preparation.choosing_columns])

    @property
    def substitutes(self) -> list[str]:
        return sorted(name for name in self.sensitive if self.nodes[name].type == "latent")

    def formula(self, name: str) -> Formula:
        return self.formulas.get(name) or Formula(default_family(self, name))

    def __getstate__(self) -> dict[str, str]:
        return {"text": self.text, "name": self.nodes[self.outcome].place.file}

    def __setstate__(self, state: dict[str, Any]) -> None:
        """A pickle holds the text, so that it names no private class. Releases up to 71a9015 pickled every field."""
        from .parser import parse_before_ranges, parse_spec

        spec = parse_before_ranges(state["text"]) if "nodes" in state else parse_spec(state["text"], state["name"])
        vars(self).update(vars(spec))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Spec) and self.text == other.text

    def __hash__(self) -> int:
        return hash(self.text)

    def __repr__(self) -> str:
        return f"<Spec: {len(self.nodes)} nodes, sensitive {list(self.sensitive)}, outcome {self.outcome!r}>"

    def _repr_html_(self) -> str:
        return f"<p><b>{html.escape(repr(self)[1:-1])}</b></p><pre>{html.escape(self.text)}</pre>"
