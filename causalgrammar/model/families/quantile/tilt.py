"""The second stage of `quantile`: a shape that follows the inputs.

A value's overall rank is its rank among all rows, and its conditional rank that among people with the same inputs.
The overall ranks are cut into bins at `edges`, and a row's parameters tilt the bins' chances:

    logit[k]  = offsets[k] + sum over j of parameters[j] * curves[j, k]
    chance[k] is in proportion to exp(logit[k] - the largest logit) + _LEAST_CHANCE
    ends[k]   = the sum of the chances before bin k

Each bin's chance is spread evenly over it. So the conditional rank is the polyline through (edges[k], ends[k]), and
its inverse is the same polyline read the other way. tilt_fitting.py chooses the bins, curves and parameters.
"""

from dataclasses import dataclass

import numpy as np

from ....data.columns import Array
from ...numerics.compiled import compiled

# No bin is impossible, so the polyline always rises, and every value has a rank that leads back to it.
_LEAST_CHANCE = 1e-11
# The logits are summed for this many rows at a time, which fit in the processor's first cache.
_BLOCK_ROWS = 256


@dataclass(frozen=True)
class Tilt:
    edges: Array  # overall ranks
    offsets: Array
    curves: Array  # a row for each parameter, and a column for each bin

    def ends(self, parameters: Array) -> Array:
        """A row for each edge and a column for each row. They are not yet divided by the last, which is their total."""
        bins = len(self.offsets)
        # The compiled loops check no positions, and a model file may be damaged.
        if not bins or self.curves.shape != (parameters.shape[1], bins) or len(self.edges) != bins + 1:
            raise ValueError("a tilt's curves do not fit its bins and parameters")
        ends = np.empty((len(self.edges), len(parameters)))
        _shifted_logits(np.array(parameters.T, order="C"), self.curves.copy(), self.offsets.copy(), ends[1:])
        ends[0] = 0
        for edge in range(1, len(ends)):
            chance = np.exp(ends[edge], out=ends[edge])
            chance += _LEAST_CHANCE
            chance += ends[edge - 1]
        return ends

    def conditional(self, ends: Array, ranks: Array) -> Array:
        """Each row's conditional rank, from its overall one."""
        return self._read(ends, np.arange(len(ranks)), ranks, is_inverse=False)

    def overall(self, ends: Array, rows: Array, ranks: Array) -> Array:
        """The inverse of `conditional`, for some of the rows."""
        return self._read(ends, rows, ranks, is_inverse=True)

    def _read(self, ends: Array, rows: Array, ranks: Array, is_inverse: bool) -> Array:
        found = np.array(ranks)
        _read_polylines(self.edges.copy(), ends, np.ascontiguousarray(rows, np.intp), found, is_inverse)
        return found


@compiled
def _shifted_logits(parameters: Array, curves: Array, offsets: Array, logits: Array) -> None:
    """Fills `logits` with logit[k] - the largest logit. The innermost loops run along rows, to use vector units."""
    for start in range(0, logits.shape[1], _BLOCK_ROWS):
        stop = min(start + _BLOCK_ROWS, logits.shape[1])
        rows = stop - start
        for k in range(len(offsets)):
            logit = logits[k, start:stop]
            for row in range(rows):
                logit[row] = offsets[k]
            # Two curves in a pass halve the loads and stores.
            for j in range(0, len(curves), 2):
                second = min(j + 1, len(curves) - 1)
                one, other = parameters[j, start:stop], parameters[second, start:stop]
                height, other_height = curves[j, k], curves[second, k] if second > j else 0.0
                for row in range(rows):
                    logit[row] += one[row] * height + other[row] * other_height
        largest = np.empty(rows)
        for k in range(len(offsets)):
            logit = logits[k, start:stop]
            for row in range(rows):
                largest[row] = logit[row] if k == 0 else max(largest[row], logit[row])
        for k in range(len(offsets)):
            logit = logits[k, start:stop]
            for row in range(rows):
                logit[row] -= largest[row]


@compiled
def _read_polylines(edges: Array, ends: Array, rows: Array, ranks: Array, is_inverse: bool) -> None:
    """Turns each of `ranks` from overall to conditional, or back, on the polyline of its one of `rows`."""
    bins = len(edges) - 1
    for index in range(len(ranks)):
        row, rank = rows[index], ranks[index]
        total = ends[bins, row]
        # Bisect for the last bin k that starts at or below the rank.
        k, remaining = 0, bins
        while remaining > 1:
            half = remaining // 2
            is_below = ends[k + half, row] <= rank * total if is_inverse else edges[k + half] <= rank
            k += half * is_below
            remaining -= half
        low, high, width = ends[k, row] / total, ends[k + 1, row] / total, edges[k + 1] - edges[k]
        if is_inverse:
            ranks[index] = edges[k] + min(max((rank - low) / (high - low), 0.0), 1.0) * width
        else:
            ranks[index] = low + (rank - edges[k]) / width * (high - low)
