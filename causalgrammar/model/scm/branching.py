"""One uncertain step for weighted particles: branch, thin to the budget, and cut into pieces.

Branch. A particle of weight w becomes a child of weight w * chance[b] for each branch b.

Thin (Fearnhead and Clifford, 2003). A cell with more children than its budget N keeps the heavy ones as they are,
and shares the other places among the light ones:

    step = (the light children's total weight) / (N - the number of heavy children),    heavy: weight > step

The light children are laid end to end, and each gets the weight `step` for each of the points (k - u) * step that
falls on it, with u uniform. So every child's expected weight is what it was, and the scores have no bias.

Cut. If a branch is a range of values, each child is cut into pieces as `particles.split` does, and piece j of n takes
the rank (j + v) / n within its branch, with v as in `particles.spread_out`.
"""

from dataclasses import dataclass

import numpy as np

from ...data.columns import Array
from ..numerics.compiled import compiled
from ..numerics.equation import Branches
from .keys import uniform
from .particles import GOLDEN_STRIDE, RANK_MARGIN, UNIT, TwinSlots

# The branch of a particle that does not move.
STAYS = -1
# `step` and the heavy children depend on each other. Any number of rounds is unbiased, and more gain next to nothing.
_ROUNDS = 3
# Rounding can let thinning leave twice the budget, and cutting adds at most the budget again.
_ROOM_PER_BUDGET, _SPARE_ROOM = 3, 8


@dataclass(frozen=True)
class Children:
    """In the order of their cells."""

    parent: Array
    branch: Array
    weight: Array
    rank: Array  # within the branch
    is_first: Array  # of its branch's pieces

    def merged(self, values: Array) -> tuple[Array, Array]:
        """Neighbouring pieces that got the same value become one: which children are kept, and their weights."""
        starts = self.is_first.copy()
        starts[1:] |= values[1:] != values[:-1]
        kept = np.flatnonzero(starts)
        return kept, np.add.reduceat(self.weight, kept)


def branched(cell: Array, weight: Array, mover: Array, move: Branches, cells: TwinSlots) -> Children:
    """`mover` is each particle's row of the move's chances, or STAYS."""
    budgets = np.ascontiguousarray(cells.budgets, np.int64)
    room = _ROOM_PER_BUDGET * int(budgets.sum()) + _SPARE_ROOM * len(budgets)
    fields = tuple(np.empty(room, kind) for kind in (np.int64, np.int64, np.int64, float, bool))
    ends = np.cumsum(np.bincount(cell, minlength=len(budgets)))
    chances = np.ascontiguousarray(move.chances, float)
    u = uniform(cells.keys, "thin")
    v = uniform(cells.keys, 0) if move.varies else u
    count = _fill(ends, weight, mover, chances, budgets, u, v, move.varies, *fields)
    return Children(*(field[:count] for field in fields))


@compiled
def _fill(
    ends: Array,
    weight: Array,
    mover: Array,
    chances: Array,
    budgets: Array,
    u: Array,
    v: Array,
    cuts: bool,
    parents: Array,
    branches: Array,
    weights: Array,
    ranks: Array,
    is_first: Array,
) -> int:
    """Fills the last five arrays, and says how far. Cell c's particles end at `ends[c]`."""
    most, start = 0, 0
    for end in ends:
        most, start = max(most, end - start), end
    most *= max(chances.shape[1], 1)
    parent, branch, share = np.empty(most, np.int64), np.empty(most, np.int64), np.empty(most, np.int64)
    filled, start = 0, 0
    for cell, end in enumerate(ends):
        # Children stand by branch, so that thinning keeps each branch's weight nearly exact.
        count = 0
        for b in range(STAYS, chances.shape[1]):
            for i in range(start, end):
                if (b == STAYS) == (mover[i] == STAYS):
                    w = weight[i] if b == STAYS else int(chances[mover[i], b] * weight[i])
                    parent[count], branch[count], share[count] = i, b, w
                    count += w > 0
        start, budget = end, budgets[cell]

        # Weights up to `lightest` are light. With room for every child, none is.
        lightest, step = (2 * UNIT if count > budget else 0), 1
        for turn in range(_ROUNDS if count > budget else 0):
            if turn:
                lightest = min(lightest, step)
            heavy, light_total = 0, 0
            for j in range(count):
                heavy += share[j] > lightest
                light_total += share[j] * (share[j] <= lightest)
            step = max(light_total // max(budget - heavy, 1), 1)

        reached, survivors = int(u[cell] * step), 0
        for j in range(count):
            w = share[j]
            if w <= lightest:
                reached += w
                if reached < step:
                    continue
                w = reached // step * step
                reached -= w
            pieces, offset = 1, 0.0
            if cuts:
                pieces = max((w * budget + UNIT // 2) // UNIT, 1)
                offset = v[cell] + survivors * GOLDEN_STRIDE
                offset = min(max(offset - np.floor(offset), RANK_MARGIN), 1 - RANK_MARGIN)
            survivors += 1
            if filled + pieces > len(parents):
                raise ValueError("the chances of a twin's values add up to more than 1")
            each = w if pieces == 1 else max(w // pieces, 1)
            for piece in range(pieces):
                parents[filled], branches[filled], weights[filled] = parent[j], branch[j], each
                ranks[filled], is_first[filled] = (piece + offset) / pieces, piece == 0
                filled += 1
    return filled
