"""Places a graph in layers. All of a node's long edges share one lane, which keeps a dense graph readable."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import networkx as nx
import numpy as np

# A node in its own layer, or the lane of its edges in a later one.
Spot = tuple[str, int]
_SWEEPS = 12
_LANE = 9.0


@dataclass(frozen=True)
class Layout:
    layer: dict[str, int]
    across: dict[Spot, float]
    links: list[tuple[Spot, Spot]]  # each from one layer to the next

    def is_node(self, spot: Spot) -> bool:
        return self.layer[spot[0]] == spot[1]


def lay_out(graph: nx.DiGraph, breadth: Callable[[str], float]) -> Layout:
    layer = {name: depth for depth, names in enumerate(nx.topological_generations(graph)) for name in names}
    for name in (name for name in graph if not graph.in_degree(name) and graph.out_degree(name)):
        layer[name] = min(layer[child] for child in graph.successors(name)) - 1
    links = nx.DiGraph()
    links.add_nodes_from((name, layer[name]) for name in graph)
    for cause, effect in graph.edges:
        nx.add_path(links, [*((cause, depth) for depth in range(layer[cause], layer[effect])), (effect, layer[effect])])
    rows = [[spot for spot in links if spot[1] == depth] for depth in range(max(layer.values()) + 1)]

    def size(spot: Spot) -> float:
        return breadth(spot[0]) if layer[spot[0]] == spot[1] else _LANE

    def pull(spot: Spot, neighbours: list[Spot]) -> float:
        # A lane follows its own line, so that it stays straight.
        own = [other for other in neighbours if other[0] == spot[0]]
        return float(np.mean([across[other] for other in own or neighbours or [spot]]))

    across: dict[Spot, float] = {}
    for row in rows:
        across |= _packed(row, [0.0] * len(row), size)
    for sweep in range(_SWEEPS + 1):
        for row in rows[::-1] if sweep % 2 else rows:
            wanted = {
                spot: pull(spot, list(links.successors(spot) if sweep % 2 else links.predecessors(spot)))
                for spot in row
            }
            row.sort(key=wanted.__getitem__)
            across |= _packed(row, [wanted[spot] for spot in row], size)
    return Layout(layer, across, list(links.edges))


def _packed(row: Sequence[Spot], wanted: Sequence[float], size: Callable[[Spot], float]) -> dict[Spot, float]:
    """The nearest places to those wanted that keep the order and do not overlap (pooling adjacent violators)."""
    sizes = np.array([size(spot) for spot in row])
    centres = np.cumsum(sizes) - sizes / 2
    pools: list[list[float]] = []
    for shift in np.array(wanted) - centres:
        pools.append([shift])
        while len(pools) > 1 and np.mean(pools[-2]) > np.mean(pools[-1]):
            pools[-2:] = [pools[-2] + pools[-1]]
    shifts = [float(np.mean(pool)) for pool in pools for _ in pool]
    return dict(zip(row, (centres + shifts).tolist(), strict=True))
