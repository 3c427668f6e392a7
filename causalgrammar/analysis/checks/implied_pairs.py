"""The pairs of nodes that a graph says are independent, and given what."""

from collections.abc import Iterator
from itertools import chain

import networkx as nx

from ...spec.graph.plan import Plan, is_computed
from ...spec.language.spec import Spec


def unjoined_pairs(spec: Spec) -> Iterator[tuple[str, str]]:
    """Each pair with no edge, in causal order. Those with a sensitive attribute or the outcome come first."""
    # Data cannot tell an edge's direction. People tend to declare causes first, so that order breaks ties.
    declared = {name: index for index, name in enumerate(spec.nodes)}
    ordered = nx.lexicographical_topological_sort(
        spec.graph, lambda name: (name == spec.outcome, name not in spec.sensitive, declared.get(name, -1))
    )
    recorded = set(spec.columns)
    order = [name for name in ordered if name in recorded]
    position = {name: index for index, name in enumerate(order)}
    central = [name for name in (*spec.sensitive, spec.outcome) if name in recorded]
    with_central = ((name, other) for other in reversed(order) for name in central if name != other)
    neighbours = (pair for gap in range(1, len(order)) for pair in zip(order, order[gap:], strict=False))
    seen = set()
    for pair in chain(with_central, neighbours):
        first, second = sorted(pair, key=position.__getitem__)
        # A `let` has no noise, so given its inputs it is independent of everything by arithmetic.
        if is_computed(spec, second) or spec.graph.has_edge(first, second) or (first, second) in seen:
            continue
        seen.add((first, second))
        yield first, second


def separator(spec: Spec, first: str, second: str) -> tuple[str, ...] | None:
    """Recorded nodes given which the two should be independent, or None where there is nothing to test."""
    recorded, parents = set(spec.columns), set(spec.graph.predecessors(second))
    if parents <= recorded:
        given = parents
    elif (parents - recorded) & set(spec.graph.predecessors(first)):
        return None  # they share an unrecorded cause
    else:
        given = nx.find_minimal_d_separator(spec.graph, first, second, restricted=recorded - {first, second})
    if given is None or _is_determined(spec, first, given):
        return None
    return tuple(sorted(given))


def _is_determined(spec: Spec, name: str, given: set[str]) -> bool:
    if name in given:
        return True
    return is_computed(spec, name) and all(_is_determined(spec, part, given) for part in spec.graph.predecessors(name))


def changes_figures(spec: Spec, plan: Plan, first: str, second: str) -> bool:
    """Whether an edge between the two, in either direction, could change a score, a twin or a gap's split."""
    if first in plan.inputs.get(second, ()) and _attributes_above(spec, first) <= _attributes_above(spec, second):
        return False  # the equation reads it already, to block a backdoor path
    if _shift_alike(spec, plan, first, second):
        return False
    if first in plan.inputs or second in plan.inputs:
        return True  # an equation would gain an input
    if _attributes_above(spec, first) != _attributes_above(spec, second):
        return True  # a sensitive attribute would gain a descendant
    return _has_hidden_link(spec, plan, first) or _has_hidden_link(spec, plan, second)


def _attributes_above(spec: Spec, name: str) -> set[str]:
    return (nx.ancestors(spec.graph, name) | {name}) & set(spec.sensitive)


def _shift_alike(spec: Spec, plan: Plan, first: str, second: str) -> bool:
    """Two linear equations on the same inputs: least squares gives the same twins with an edge between them."""
    if first not in plan.corrected or plan.corrected[first] != plan.corrected.get(second):
        return False
    formulas = spec.formula(first), spec.formula(second)
    are_plain = all(formula.family == "linear" and not formula.terms and not formula.options for formula in formulas)
    return are_plain and plan.inputs[first] == plan.inputs[second]


def _has_hidden_link(spec: Spec, plan: Plan, name: str) -> bool:
    """Whether it shares an unrecorded cause with a node that has an equation, so that an edge could open a backdoor."""
    hidden = set(spec.graph.predecessors(name)) - set(spec.columns)
    return any(child in plan.inputs for cause in hidden for child in spec.graph.successors(cause))
