"""What to fit and what to move: each equation's inputs, and the steps that build a twin."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import networkx as nx

from ..language.spec import Spec

# A node, as it is once the given sensitive attributes have moved. With none, it is the observed value.
Version = tuple[str, frozenset[str]]


@dataclass(frozen=True)
class Step:
    """One node's turn in building a twin: each version that is needed, with the versions of its inputs."""

    node: str
    versions: dict[Version, tuple[Version, ...]]


@dataclass(frozen=True)
class Route:
    steps: tuple[Step, ...]
    targets: dict[str, Version]


@dataclass(frozen=True)
class Plan:
    sensitive: tuple[str, ...]
    outcome: str
    inputs: dict[str, tuple[str, ...]]  # of the outcome and of each corrected node
    corrected: dict[str, tuple[str, ...]]  # in causal order: the attributes whose change reaches each node
    assumed: bool = False  # identification failed, and the user chose to go on

    @cached_property
    def attributes(self) -> tuple[str, ...]:
        """The outcome's inputs that are not sensitive."""
        return tuple(name for name in self.inputs[self.outcome] if name not in self.sensitive)

    @cached_property
    def scoring_route(self) -> Route:
        return self.route(self.attributes)

    @cached_property
    def mediators(self) -> tuple[str, ...]:
        """The corrected nodes whose change reaches the outcome, in causal order."""
        return tuple(step.node for step in self.scoring_route.steps)

    @cached_property
    def features(self) -> tuple[str, ...]:
        """Every node that a score can depend on, apart from the sensitive ones."""
        read = {name for node in (*self.mediators, self.outcome) for name in self.inputs[node]}
        return tuple(sorted(read - set(self.sensitive)))

    def route(self, targets: Iterable[str]) -> Route:
        """The steps that give each target's value in a twin."""
        wanted = {name: self._version(name, frozenset(self.sensitive)) for name in targets}
        needed: dict[str, set[frozenset[str]]] = {name: {moved} for name, moved in wanted.values()}
        steps = []
        for node in reversed(self.corrected):
            versions = {
                (node, moved): tuple(self._version(name, moved) for name in self.inputs[node])
                for moved in sorted(needed.get(node, ()), key=sorted)
                if moved
            }
            for inputs in versions.values():
                for name, moved in inputs:
                    needed.setdefault(name, set()).add(moved)
            if versions:
                steps.append(Step(node, versions))
        return Route(tuple(reversed(steps)), wanted)

    def _version(self, name: str, moved: frozenset[str]) -> Version:
        return name, moved.intersection((name,) if name in self.sensitive else self.corrected.get(name, ()))


def observed_nodes(spec: Spec) -> set[str]:
    """A substitute counts as observed, since every row gets a value for it."""
    return {*spec.columns, *spec.substitutes}


def direct_inputs(spec: Spec, observed: set[str], node: str) -> set[str]:
    """The observed nodes with an edge to `node`, or a path to it through latent nodes only."""
    seen: set[str] = set()
    waiting = [node]
    while waiting:
        parents = set(spec.graph.predecessors(waiting.pop())) - seen
        seen |= parents
        waiting += parents - observed
    return seen & observed


def causal_order(spec: Spec) -> list[str]:
    """Ties go by name, so the order of statements cannot matter."""
    return list(nx.lexicographical_topological_sort(spec.graph))


def build_plan(spec: Spec, added_inputs: dict[str, set[str]] | None = None, assumed: bool = False) -> Plan:
    observed = observed_nodes(spec)
    reached = {name: {name} for name in spec.sensitive}
    inputs: dict[str, tuple[str, ...]] = {}
    corrected: dict[str, tuple[str, ...]] = {}
    for node in causal_order(spec):
        if node not in spec.corrected and node != spec.outcome:
            continue
        read = direct_inputs(spec, observed, node) | (added_inputs or {}).get(node, set())
        arriving = set().union(*(reached.get(name, ()) for name in read)) & spec.corrected.get(node, frozenset())
        if arriving:
            reached[node] = arriving
            corrected[node] = tuple(sorted(arriving))
        if arriving or node == spec.outcome:
            inputs[node] = tuple(sorted(read))
    return Plan(tuple(sorted(spec.sensitive)), spec.outcome, inputs, corrected, assumed)
