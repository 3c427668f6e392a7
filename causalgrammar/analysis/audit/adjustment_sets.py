"""Which columns each attribute's gap is adjusted for."""

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass

import networkx as nx
import numpy as np

from ...data.cells.spelling import means_unknown, name_key
from ...data.columns import Array, Variable
from ...spec.graph.backdoor import Backdoors
from ...spec.graph.plan import Plan, direct_inputs, observed_nodes
from ...spec.language.spec import Spec
from .rows import AuditedRows

# Up to this share of rows may lack a column, and it is still held equal with no more ado.
MOST_LACKING = 0.05
_OTHER = re.compile(r"\W*(all )?(others?|misc|miscellaneous|rare|rest)([ _](titles?|jobs?|roles?|levels?))?\W*")


@dataclass(frozen=True)
class AdjustmentSets:
    inputs: tuple[str, ...]  # X: the outcome's other inputs
    background: tuple[str, ...]  # Z: the non-descendants that the outcome or a step on the way to it reads
    not_held_equal: tuple[str, ...] = ()  # other sensitive attributes, which too many rows lack to be in either set

    def without(self, names: Collection[str]) -> "AdjustmentSets":
        inputs, background = (
            tuple(name for name in each if name not in names) for each in (self.inputs, self.background)
        )
        return AdjustmentSets(inputs, background, tuple(sorted({*self.inputs, *self.background}.intersection(names))))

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


def adjustment_sets(pathways: Pathways, people: AuditedRows) -> dict[str, AdjustmentSets]:
    """Each attribute's sets. Whether another attribute is known can follow the outcome, as when only those hired are
    asked their race, so one that is often unknown is not held equal.
    """
    unknown = {name: lacking(people.variables[name], people.columns[name]) for name in people.sensitive}
    has_outcome, sets = ~np.isnan(people.recorded), {}
    for attribute in people.sensitive:
        used = has_outcome & (people.columns[attribute] >= 0)
        most = MOST_LACKING * people.headcount(used)
        often_unknown = [name for name, rows in unknown.items() if people.headcount(rows & used) > most]
        sets[attribute] = pathways.sets(attribute, people.columns).without(often_unknown)
    return sets


def lacking(variable: Variable, values: Array) -> Array:
    """Who has no value, or a level that says that it was not recorded."""
    if variable.numeric:
        return np.isnan(values)
    unknown = [code for code, level in enumerate(variable.levels) if means_unknown(level)]
    return (values < 0) | (values >= len(variable.levels)) | np.isin(values, unknown)


def pooled(variable: Variable, values: Array, catch_alls: Mapping[str, str]) -> Array:
    """Who is in a level such as "other", which two people can share with nothing in common."""
    named = [
        code
        for code, level in enumerate(variable.levels)
        if level == catch_alls.get(variable.name) or _OTHER.fullmatch(name_key(level))
    ]
    return np.isin(values, named if len(variable.levels) > 2 else [])
