"""Keeps the dependence between nodes that share an unrecorded cause.

A value that pins its noise down keeps that dependence unaided, since the twin has the very same noise. An uncertain
twin is drawn, and two independent draws would lose it. So nodes that shared causes join into a district are taken in
order, and each also reads the earlier ones and their inputs (the factorisation of Tian and Pearl, 2002):

    P(a, b | do(s)) = P(a | inputs of a) P(b | inputs of b, a, inputs of a)
"""

from collections.abc import Callable
from dataclasses import replace

import networkx as nx

from ..language.spec import Spec
from .compile import READ_SHIFTED_INDICATORS, has_shifted_indicators
from .plan import Plan, affected_nodes, is_computed, observed_nodes


def with_partners(spec: Spec, plan: Plan, uncertainty: Callable[[str], float]) -> Plan:
    """`uncertainty` says how loosely a corrected node's value binds its noise, and is 0 if it pins it down."""
    causes = _hidden_causes(spec, plan)
    if not any(name in plan.corrected for name in causes):
        return plan
    looseness = {name: uncertainty(name) if name in plan.corrected else 0.0 for name in causes}

    def priority(name: str) -> tuple[bool, bool, int, float, str]:
        """First what scores read, then what fewer attributes move, then what says most about the shared cause."""
        is_corrected = name in plan.corrected
        is_unscored = is_corrected and name not in plan.mediators
        return is_corrected, is_unscored, len(plan.reaching(name)), looseness.get(name, 0.0), name

    order = list(nx.lexicographical_topological_sort(spec.graph, priority))
    links, districts, earlier = _Links(spec, plan), nx.utils.UnionFind(), list[str]()
    for node in (name for name in order if name in causes):
        districts.union(node, *causes[node])
        district = [name for name in earlier if districts[name] == districts[node]]
        earlier.append(node)
        if node in plan.corrected and any(looseness[name] for name in (node, *district)):
            for partner in district:
                links.add(node, partner)
    if links.inputs == plan.inputs:
        return plan
    added = {node: tuple(sorted(set(inputs) - set(plan.inputs[node]))) for node, inputs in links.inputs.items()}
    return replace(
        plan,
        inputs=links.inputs,
        corrected={name: plan.corrected[name] for name in order if name in plan.corrected},
        partners={node: names for node, names in added.items() if names},
    )


def _hidden_causes(spec: Spec, plan: Plan) -> dict[str, set[str]]:
    """The latent causes of each corrected node, and of each background node that scores read, if it has any."""
    latent = set(spec.graph) - observed_nodes(spec)
    if not latent:
        return {}
    among_latent, causes = spec.graph.subgraph(latent), {}
    for node in {*plan.corrected, *(set(plan.features) - affected_nodes(spec))}:
        parents = latent.intersection(spec.graph.predecessors(node))
        if parents and not is_computed(spec, node):
            causes[node] = parents.union(*(nx.ancestors(among_latent, parent) for parent in parents))
    return causes


class _Links:
    def __init__(self, spec: Spec, plan: Plan) -> None:
        self._spec, self._plan, self._affected = spec, plan, affected_nodes(spec)
        self.inputs = dict(plan.inputs)

    def add(self, node: str, partner: str) -> None:
        """Let `node` read `partner` and its inputs, unless that would bias its twins."""
        if partner in self.inputs[node]:
            return
        wanted = {partner, *self.inputs.get(partner, ())}
        if self._stands_for_the_cause(node, partner) and self._can_read(node, wanted):
            self.inputs[node] = tuple(sorted(wanted.union(self.inputs[node])))

    def _stands_for_the_cause(self, node: str, partner: str) -> bool:
        plan = self._plan
        if partner not in plan.corrected:
            return not self._opens_a_backdoor(node, partner)
        # The partner tells of the cause only beside the inputs that made it, so it must move whenever they do.
        moving_inputs = frozenset().union(*map(plan.reaching, self.inputs[partner]))
        return moving_inputs & plan.reaching(node) <= plan.reaching(partner)

    def _opens_a_backdoor(self, node: str, partner: str) -> bool:
        """A background node can be a collider on a path from a sensitive attribute, as in s <-> partner <-> node."""
        graph, treatments = self._spec.graph, self._affected.intersection(self._plan.inputs[node])
        backdoors = nx.restricted_view(graph, (), list(graph.out_edges(treatments)))
        given = {partner, *self.inputs[node]} - self._affected
        return not nx.is_d_separator(backdoors, treatments, {node}, given)

    def _can_read(self, node: str, names: set[str]) -> bool:
        spec, plan = self._spec, self._plan
        if node in plan.mediators and not names <= {*plan.features, *plan.sensitive}:
            return False  # a score would need a column that it does not need now
        reads_anything = spec.formula(node).family in READ_SHIFTED_INDICATORS
        return reads_anything or not any(has_shifted_indicators(spec, plan, name) for name in names)
