"""Each node's role, and the edges as the spec states them."""

from ..language.spec import Spec
from .plan import Plan, affected_nodes


def roles(spec: Spec, plan: Plan) -> dict[str, str]:
    affected = affected_nodes(spec)

    def role(name: str) -> str:
        if name == spec.outcome:
            return "outcome"
        if name in spec.sensitive:
            return "sensitive"
        if spec.nodes[name].type == "latent":
            return "latent"
        if name in plan.corrected:
            return "corrected"
        return "kept" if name in affected else "background"

    return {name: role(name) for name in spec.nodes}


def stated_edges(spec: Spec) -> tuple[list[tuple[str, str]], list[tuple[str, str]]]:
    """The directed edges, and the pairs that share a latent cause."""
    directed = [(cause, effect) for cause, effect in spec.graph.edges if cause in spec.nodes]
    return directed, [pair for _, pair in spec.graph.nodes(data="between") if pair]
