"""Weighted particles: the distribution of each wanted twin, exact for as long as its budget allows.

A cell is one wanted twin. Its particles stand together, and nothing about them depends on any other cell. Weights
are whole numbers, which add up exactly in any order.
"""

from dataclasses import dataclass

import numpy as np

from ...data.columns import Array

# A cell's whole weight. A chance of 1e-12 still gets some, and a weight times a budget fits in 63 bits.
UNIT = 2**40
# Steps of the golden ratio leave the most even gaps around a circle, however many are taken.
GOLDEN_STRIDE = (5**0.5 - 1) / 2
# A rank of exactly 0 or 1 is an infinite value in some distributions.
RANK_MARGIN = 1e-15


@dataclass(frozen=True)
class TwinSlots:
    keys: Array  # where each cell's randomness comes from
    budgets: Array  # about how many particles each may have


def run_starts(labels: Array) -> Array:
    """Where each run of equal labels begins."""
    return np.flatnonzero(np.r_[True, labels[1:] != labels[:-1]])


def split(cell: Array, weight: Array, budgets: Array, among: Array | None = None) -> tuple[Array, Array, Array]:
    """Cut each particle, or those `among`, into n = max(1, round(budget * weight / UNIT)) equal pieces.

    Gives each piece's particle, its place from 0 to n - 1, and n.
    """
    counts = np.maximum((weight * budgets[cell] + UNIT // 2) // UNIT, 1)
    if among is not None:
        counts[~among] = 1
    parent = np.repeat(np.arange(len(cell)), counts)
    firsts = np.cumsum(counts) - counts
    return parent, np.arange(len(parent)) - firsts[parent], counts[parent]


def spread_out(cell: Array, u: Array, dimension: int = 0) -> Array:
    """A uniform number for each particle, such that a cell's numbers cover 0..1 evenly.

    The cell's i-th particle gets (u[cell] + i * stride) mod 1. Each further dimension has a stride of its own,
    sqrt(4 * dimension + 2), which is irrational because no square leaves 2 when divided by 4.
    """
    stride = np.sqrt(4 * dimension + 2) if dimension else GOLDEN_STRIDE
    place = np.arange(len(cell)) - run_starts(cell)[cell]
    return np.clip((u[cell] + place * stride) % 1, RANK_MARGIN, 1 - RANK_MARGIN)
