"""Which columns each attribute's gap is adjusted for."""

from collections.abc import Collection
from dataclasses import dataclass

import networkx as nx

from ...spec.graph.backdoor import Backdoors
from ...spec.graph.plan import Plan, direct_inputs, observed_nodes
from ...spec.language.spec import Spec


@dataclass(frozen=True)
class AdjustmentSets:
    inputs: tuple[str, ...]  # X: the outcome's other inputs
    background: tuple[str, ...]  # Z: the non-descendants that the outcome or a step on the way to it reads

    @property
    def descendants(self) -> tuple[str, ...]:
        return tuple(name for name in self.inputs if name not in self.background)


@dataclass(frozen=True)
class Pathways:
    """The inputs of each observed node that lies between a sensitive attribute and the outcome, and of the outcome."""

    spec: Spec
    inputs: dict[str, frozenset[str]]
    open_paths: tuple[list[str], ...]  # backdoors into kept nodes, which no predictor minds and the split does

    @staticmethod
    def of(spec: Spec, plan: Plan) -> "Pathways":
        observed, backdoors = observed_nodes(spec), Backdoors(spec)
        affected = set().union(*(nx.descendants(spec.graph, name) for name in spec.sensitive))
        inputs, open_paths = {spec.outcome: frozenset(plan.inputs[spec.outcome])}, []
        for node in sorted(affected & observed & nx.ancestors(spec.graph, spec.outcome)):
            read = direct_inputs(spec, observed, node)
            if node in plan.inputs:
                inputs[node] = frozenset(read.union(plan.inputs[node]))
                continue
            verdict = backdoors.judge(node, read)
            inputs[node] = frozenset(read | verdict.added)
            if verdict.open_path and verdict.open_path[0] in spec.sensitive:
                open_paths.append(verdict.open_path)
        return Pathways(spec, inputs, tuple(open_paths))

    def sets(self, attribute: str, available: Collection[str]) -> AdjustmentSets:
        descendants = nx.descendants(self.spec.graph, attribute)
        steps = [read for node, read in self.inputs.items() if node in descendants or node == self.spec.outcome]
        background = frozenset[str]().union(*steps).intersection(available) - descendants - {attribute}
        return AdjustmentSets(tuple(sorted(self.inputs[self.spec.outcome] - {attribute})), tuple(sorted(background)))
