"""What to fit and what to move: each equation's inputs, and the steps that build a twin."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass, field
from functools import cached_property

import networkx as nx

from ..language.spec import Formula, Spec, Term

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
    skips_idle_steps: bool = False  # as in `Plan`


@dataclass(frozen=True)
class Plan:
    sensitive: tuple[str, ...]
    outcome: str
    inputs: dict[str, tuple[str, ...]]  # of the outcome and of each corrected node
    corrected: dict[str, tuple[str, ...]]  # in causal order: the attributes whose change reaches each node
    assumed: bool = False  # identification failed, and the user chose to go on
    # In causal order: each sensitive attribute that another one affects, with the inputs of its equation.
    carried: dict[str, tuple[str, ...]] = field(default_factory=dict)
    # Those of a node's inputs that are no causes of it, and are there for the sake of a shared cause.
    partners: dict[str, tuple[str, ...]] = field(default_factory=dict)
    # Models of format 1 pass over an uncertain step at which no row of a batch moves, and keep doing so. A step also
    # thins the draws of rows that do not move, so newer models take every step, whatever the batch holds.
    skips_idle_steps: bool = True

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

    @cached_property
    def twin_features(self) -> tuple[str, ...]:
        """`features`, and whatever else it takes to carry a change from one sensitive attribute to another."""
        steps = (step for name in self.sensitive for step in self.route((), setting=[name]).steps)
        read = {name for step in steps for name in (step.node, *self.inputs_of(step.node))}
        return tuple(sorted(read.union(self.features) - set(self.sensitive)))

    def inputs_of(self, node: str) -> tuple[str, ...]:
        return self.carried[node] if node in self.carried else self.inputs[node]

    def reaching(self, node: str) -> frozenset[str]:
        """The attributes whose change moves this node. A sensitive attribute stands for itself."""
        return frozenset((node,) if node in self.sensitive else self.corrected.get(node, ()))

    def carried_by(self, *setting: str) -> tuple[str, ...]:
        """The other sensitive attributes that follow a change in these ones, in causal order."""
        changed = set(setting)
        for name, inputs in self.carried.items():
            if any(self.reaching(cause) & changed for cause in inputs):
                changed.add(name)
        return tuple(name for name in self.carried if name in changed and name not in setting)

    def route(self, targets: Iterable[str], setting: Collection[str] = ()) -> Route:
        """The steps that give each target's value in a twin.

        If the twin's group is given by `setting` some attributes only, those that follow them become targets too.
        """
        everything, carried = frozenset(self.sensitive), self.carried_by(*setting)
        wanted = {name: self._version(name, everything) for name in (*targets, *carried)}
        needed: dict[str, set[frozenset[str]]] = {name: {moved} for name, moved in wanted.values()}
        steps = []
        for node in reversed(self._order(carried)):
            versions = {}
            for moved in sorted(filter(None, needed.get(node, ())), key=sorted):
                # A carried attribute has one new value, which answers to every change upstream.
                upstream = everything if node in carried else moved
                versions[node, moved] = tuple(self._version(name, upstream) for name in self.inputs_of(node))
            for inputs in versions.values():
                for name, moved in inputs:
                    needed.setdefault(name, set()).add(moved)
            if versions:
                steps.append(Step(node, versions))
        return Route(tuple(reversed(steps)), wanted, self.skips_idle_steps)

    def _version(self, name: str, moved: frozenset[str]) -> Version:
        return name, moved & self.reaching(name)

    def _order(self, carried: tuple[str, ...]) -> list[str]:
        """The corrected nodes and these attributes, each after its inputs."""
        if not carried:
            return list(self.corrected)
        stepped = {*self.corrected, *carried}
        graph = nx.DiGraph((name, node) for node in stepped for name in self.inputs_of(node))
        return [node for node in nx.lexicographical_topological_sort(graph) if node in stepped]


def observed_nodes(spec: Spec) -> set[str]:
    """A substitute counts as observed, since every row gets a value for it."""
    return {*spec.columns, *spec.substitutes}


def affected_nodes(spec: Spec) -> set[str]:
    """The sensitive attributes and all their descendants."""
    return set(spec.sensitive).union(*(nx.descendants(spec.graph, name) for name in spec.sensitive))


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
    carried: dict[str, tuple[str, ...]] = {}
    for node in causal_order(spec):
        if node not in spec.corrected and node not in spec.sensitive and node != spec.outcome:
            continue
        read = direct_inputs(spec, observed, node) | (added_inputs or {}).get(node, set())
        arriving = set().union(*(reached.get(name, ()) for name in read))
        if node in spec.sensitive:
            # A twin has no outcome yet, so nothing can be carried on through it.
            if arriving and spec.outcome not in read:
                carried[node] = tuple(sorted(read))
            continue
        arriving &= spec.corrected.get(node, frozenset())
        if arriving:
            reached[node] = arriving
            corrected[node] = tuple(sorted(arriving))
        if arriving or node == spec.outcome:
            inputs[node] = tuple(sorted(read))
    return Plan(
        tuple(sorted(spec.sensitive)), spec.outcome, inputs, corrected, assumed, carried, skips_idle_steps=False
    )


def curves(spec: Spec) -> tuple[Term, ...]:
    """A spline in each sensitive number. An equation takes those of its own inputs."""
    return tuple(((name, "spline"),) for name in sorted(spec.sensitive) if spec.nodes[name].numeric)


def formula_of(spec: Spec, node: str) -> Formula:
    """The formula that is fitted. A default regression curves in each sensitive number, as `quantile` does unasked."""
    formula = spec.formula(node)
    if node in spec.formulas or formula.family not in ("linear", "logistic"):
        return formula
    return Formula(formula.family, curves(spec))


def is_computed(spec: Spec, node: str) -> bool:
    """Whether it is a `let` that reads nodes, and so has no noise."""
    return spec.nodes[node].expression is not None
