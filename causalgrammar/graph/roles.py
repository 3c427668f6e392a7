"""Each node's role, and the edges as the spec states them."""

import networkx as nx

from ..language.spec import Spec
from .plan import Plan


def roles(spec: Spec, plan: Plan) -> dict[str, str]:
    affected = set().union(*(nx.descendants(spec.graph, name) for name in spec.sensitive))

    def role(name: str) -> str:
        if name in spec.sensitive or name == spec.outcome:
            return "outcome" if name == spec.outcome else "sensitive"
        if spec.nodes[name].type == "latent":
            return "latent"
        return "corrected" if name in plan.corrected else "kept" if name in affected else "background"

    return {name: role(name) for name in spec.nodes}


def stated_edges(spec: Spec) -> tuple[list[tuple[str, str]], list[tuple[str, str]]]:
    """The directed edges, and the pairs that share a latent cause."""
    directed = [(cause, effect) for cause, effect in spec.graph.edges if cause in spec.nodes]
    return directed, [pair for _, pair in spec.graph.nodes(data="between") if pair]
