"""A draft's edges: those of a graph that the user drew, or else a default."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass

from ..._notices import notify
from ..._text import listing, nearest, quote
from ...errors import DataError
from ...spec.exchange.drawn import Drawn
from ...spec.language.spec import spell
from .spec_lines import braced, review, unused_name


@dataclass(frozen=True)
class GraphLines:
    lines: list[str]
    causes: list[str]  # of any attribute that the analyst adds
    has_descendants: bool
    omitted: dict[str, str]  # the columns that the graph has no use for, with the reason


def default_graph(
    sensitive: list[str], outcome: str, traits: list[str], affected: list[str], taken: Collection[str]
) -> GraphLines:
    """The sensitive attributes affect every attribute but the `traits`, and everything affects the outcome."""
    lines = review(
        "this graph is an assumption, and every result rests on it: the sensitive attributes affect the other "
        "attributes, and all of them affect the outcome. Remove columns that come after the outcome. "
        "`causalgrammar check SPEC DATA` proposes edges that the data asks for."
    )
    causes = list(sensitive)
    if traits:
        background = unused_name("background", taken)
        causes.append(background)
        lines += review(
            "by their names, nothing causes these. They go with the sensitive attributes, are not corrected, and are "
            "read by the scores. If the law protects one, make it sensitive or leave it out."
        )
        lines += [f"set {background} = {braced(traits)}", f"{background} <-> {braced(sensitive)}"]
    inputs = list(causes)
    if affected:
        inputs.append(unused_name("attributes", taken))
        lines += [f"set {inputs[-1]} = {braced(affected)}", f"{braced(causes)} -> {inputs[-1]}"]
    return GraphLines([*lines, f"{braced(inputs)} -> {spell(outcome)}"], causes, bool(affected), {})


def drawn_graph(
    drawn: Drawn,
    sensitive: list[str],
    outcome: str,
    unusable: Mapping[str, str],
    columns: Sequence[str],
    find_column: Callable[[str], str | None],
) -> GraphLines:
    """`unusable` holds the columns that cannot be nodes, each with its reason."""
    names, required = _node_names(drawn, find_column), [*sensitive, outcome]
    if absent := [name for name in required if name not in names.values()]:
        raise DataError(f"the graph has no node {quote(absent[0])}; it has: {listing(names.values())}")
    spare = [name for name in columns if name not in names.values()]
    latent, omitted = [], dict.fromkeys(spare, "it is not in the graph")
    for node, name in names.items():
        if drawn.is_latent(node) and name not in required:
            latent.append(name)
            if name in columns:
                omitted[name] = "the graph marks it as latent"
        elif name not in columns and (close := nearest(name, spare, cutoff=0.75)):
            raise DataError(
                f"the graph's node {quote(name)} is no column of the table; "
                f"did you mean {quote(close)}? If it is unobserved, mark it [latent]"
            )
        elif name not in columns or name in unusable:
            latent.append(name)
            notify(f"declared the graph's node {quote(name)} latent, since {unusable.get(name, 'it is no column')}")
    lines = review("every result rests on this graph.")
    for caution in drawn.cautions:
        lines += review(caution)
    if latent:
        lines.append(f"latent {braced(latent)}")
    for effect in dict.fromkeys(effect for _, effect in drawn.edges):
        causes = [names[cause] for cause, target in drawn.edges if target == effect]
        lines.append(f"{braced(causes)} -> {spell(names[effect])}")
    lines += [f"{spell(names[one])} <-> {spell(names[other])}" for one, other in drawn.shared]
    return GraphLines(lines, sensitive, True, omitted)


def _node_names(drawn: Drawn, find_column: Callable[[str], str | None]) -> dict[str, str]:
    """Each node's column, found by its ID or its label. Any other keeps its ID, unless that is a mere number."""
    names: dict[str, str] = {}
    owners: dict[str, str] = {}
    for node, marks in drawn.nodes.items():
        label = marks.get("label", "").strip() or node
        name = find_column(node) or find_column(label) or (label if node.lstrip("n").isdigit() else node)
        if owners.setdefault(name, node) != node:
            raise DataError(
                f"the graph's nodes {quote(owners[name])} and {quote(node)} both stand for {quote(name)}; rename one"
            )
        names[node] = name
    return names
