"""Backdoor identification of one equation. Where there is a path to judge, dowhy gives the verdict."""

from collections import deque
from dataclasses import dataclass, field

import networkx as nx

from ..language.spec import Spec
from .plan import affected_nodes, causal_order, observed_nodes


@dataclass(frozen=True)
class Verdict:
    added: set[str] = field(default_factory=set)
    open_path: list[str] | None = None


class Backdoors:
    def __init__(self, spec: Spec) -> None:
        self._graph = spec.graph
        self._affected = affected_nodes(spec)
        self._background = observed_nodes(spec) - self._affected
        # Sets of ancestors as bit masks: a large graph has millions of ancestor pairs.
        order = causal_order(spec)
        self._position = {name: index for index, name in enumerate(order)}
        self._ancestors: dict[str, int] = {}
        for name in order:
            mask = 1 << self._position[name]
            for parent in spec.graph.predecessors(name):
                mask |= self._ancestors[parent]
            self._ancestors[name] = mask

    def judge(self, node: str, inputs: set[str]) -> Verdict:
        treatments, given = inputs & self._affected, inputs - self._affected
        if not treatments:
            return Verdict()
        graph = self._backdoor_graph(node, treatments, given)
        if _blocks(graph, treatments, node, given):
            return Verdict()
        allowed = self._background.intersection(graph)
        found = nx.find_minimal_d_separator(graph, treatments, {node}, included=given, restricted=allowed)
        if found is not None and _blocks(graph, treatments, node, found):
            return Verdict(added=found - given)
        # Show a path that no adjustment closes, rather than one that an added input would.
        return Verdict(
            open_path=_open_path(graph, node, treatments, allowed) or _open_path(graph, node, treatments, given)
        )

    def _backdoor_graph(self, node: str, treatments: set[str], given: set[str]) -> nx.DiGraph:
        """The part of the graph that an open path into `node` can touch, without the treatments' own effects.

        Such a path stays among the node's ancestors, and passes a conditioned node only as a collider. Leaving the
        rest out keeps the check of a whole spec linear in its size.
        """
        ancestors, conditioned = self._ancestors[node], treatments | given
        graph = nx.DiGraph()
        graph.add_nodes_from([node, *sorted(conditioned)])
        seen, entered, waiting = {node}, set(), [node]
        while waiting:
            current = waiting.pop()
            children = [c for c in self._graph.successors(current) if ancestors >> self._position[c] & 1]
            for child in (name for name in (current, *children) if name not in entered):
                entered.add(child)
                parents = [parent for parent in self._graph.predecessors(child) if parent not in treatments]
                graph.add_edges_from((parent, child) for parent in parents)
                fresh = [name for name in (child, *parents) if name not in seen and name not in conditioned]
                seen.update(fresh)
                waiting += fresh
        return graph


def _blocks(graph: nx.DiGraph, treatments: set[str], node: str, given: set[str]) -> bool:
    # Most equations have no backdoor path at all, and dowhy takes seconds to import.
    if not any(graph.degree(name) for name in treatments):
        return True
    from dowhy.graph import check_valid_backdoor_set

    return bool(check_valid_backdoor_set(graph, treatments, [node], given, new_graph=graph)["is_dseparated"])


def _open_path(graph: nx.DiGraph, node: str, treatments: set[str], given: set[str]) -> list[str] | None:
    """The shortest open walk from a treatment to `node`."""
    queue = deque([([node], False)])
    seen = {(node, False)}
    while queue:
        path, came_down = queue.popleft()
        head = path[0]
        if head in treatments:
            return path
        steps = [] if head in given else [(child, True) for child in graph.successors(head)]
        if came_down == (head in given):
            steps += [(parent, False) for parent in graph.predecessors(head)]
        for step in sorted(set(steps) - seen):
            seen.add(step)
            queue.append(([step[0], *path], step[1]))
    return None


def describe_path(graph: nx.DiGraph, path: list[str]) -> str:
    text = path[0]
    for index, name in enumerate(path[1:]):
        previous = path[index]
        if "between" in graph.nodes[name]:
            continue
        arrow = "<->" if "between" in graph.nodes[previous] else "->" if graph.has_edge(previous, name) else "<-"
        text += f" {arrow} {name}"
    return text
