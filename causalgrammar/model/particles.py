"""Weighted particles: the distribution of each wanted twin, exact for as long as its budget allows.

A cell is one wanted twin. Its particles stand together, and nothing about them depends on any other cell. Weights
are integers, because a running sum of floats would carry rounding from one cell into the next.
"""

from dataclasses import dataclass

import numpy as np

from ..data.columns import Array
from ..numerics.equation import Branches
from .keys import uniform

UNIT = 2**40
STAYS = -1


@dataclass(frozen=True)
class Cells:
    keys: Array
    budgets: Array


def run_starts(labels: Array) -> Array:
    return np.flatnonzero(np.r_[True, labels[1:] != labels[:-1]])


def thinned(cell: Array, weight: Array, budgets: Array, u: Array) -> Array:
    """New weights, with the same expectation and about `budgets` of them above zero in each cell.

    Heavy particles stay as they are, and the light ones are sampled at even steps (Fearnhead and Clifford, 2003).
    """
    starts = run_starts(cell)
    crowded = np.diff(np.r_[starts, len(cell)]) > budgets
    if not crowded.any():
        return weight
    light = crowded[cell]
    for remaining in (2, 1, 0):
        places = np.maximum(budgets - np.add.reduceat(~light, starts, dtype=np.int64), 1)
        light_weight = weight * light
        step = np.maximum(np.add.reduceat(light_weight, starts) // places, 1)
        if remaining:
            light &= weight <= step[cell]
    reached = np.cumsum(light_weight)
    reached += ((u * step).astype(np.int64) - (reached - light_weight)[starts])[cell]
    step = step[cell]
    return np.where(light, (reached // step - (reached - light_weight) // step) * step, weight)


def split(cell: Array, weight: Array, budgets: Array, among: Array | None = None) -> tuple[Array, Array, Array]:
    """Cut each particle into as many equal pieces as its weight earns: each piece's particle, place and count."""
    counts = np.maximum((weight * budgets[cell] + UNIT // 2) // UNIT, 1)
    if among is not None:
        counts[~among] = 1
    parent = np.repeat(np.arange(len(cell)), counts)
    return parent, np.arange(len(parent)) - (np.cumsum(counts) - counts)[parent], counts[parent]


def spread_out(cell: Array, u: Array, dimension: int = 0) -> Array:
    """A uniform number for each particle, such that a cell's numbers cover 0..1 evenly. `u` starts each cell."""
    stride = np.sqrt(4 * dimension + 2) if dimension else (np.sqrt(5) - 1) / 2
    place = np.arange(len(cell)) - run_starts(cell)[cell]
    return np.clip((u[cell] + place * stride) % 1, 1e-15, 1 - 1e-15)


@dataclass(frozen=True)
class Children:
    parent: Array
    mover: Array
    branch: Array
    weight: Array
    u: Array


def branched(cell: Array, weight: Array, movers: Array, move: Branches, cells: Cells) -> Children:
    stayers = np.setdiff1d(np.arange(len(cell)), movers, assume_unique=True)
    shares = (move.chances.T * weight[movers]).astype(np.int64)
    branch, mover = np.nonzero(shares > 0)
    parent, weight = np.r_[stayers, movers[mover]], np.r_[weight[stayers], shares[branch, mover]]
    branch, mover = (np.r_[np.full(len(stayers), STAYS), each] for each in (branch, mover))
    order = np.argsort(cell[parent].astype(np.min_scalar_type(len(cells.keys))), kind="stable")
    weight = thinned(cell[parent[order]], weight[order], cells.budgets, uniform(cells.keys, "thin"))
    order, weight = order[weight > 0], weight[weight > 0]
    u = np.zeros(len(order))
    if move.varies:
        cell = cell[parent[order]]
        piece, place, count = split(cell, weight, cells.budgets)
        u = (place + spread_out(cell, uniform(cells.keys, 0))[piece]) / count
        order, weight = order[piece], np.maximum(weight[piece] // count, 1)
    return Children(parent[order], mover[order], branch[order], weight, u)


def merged(children: Children, values: Array) -> tuple[Array, Array]:
    """Neighbouring pieces of one branch that got the same value become one: which are kept, and their weights."""
    differs = (np.diff(children.parent) != 0) | (np.diff(children.branch) != 0) | (values[1:] != values[:-1])
    kept = np.flatnonzero(np.r_[True, differs])
    return kept, np.add.reduceat(children.weight, kept)
