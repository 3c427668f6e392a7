"""The second stage of `quantile`: a shape that follows the inputs."""

from dataclasses import dataclass

import numpy as np

from ...data.columns import Array

_LEAST_CHANCE = 1e-11


@dataclass(frozen=True)
class Tilt:
    edges: Array  # overall ranks
    offsets: Array
    curves: Array  # a row for each parameter, and a column for each bin

    def ends(self, parameters: Array) -> Array:
        """Each row's conditional rank at each edge."""
        logits = np.einsum("ij,jk->ik", np.ascontiguousarray(parameters), self.curves)
        logits += self.offsets
        logits -= logits.max(axis=1, keepdims=True)
        ends = np.zeros((len(logits), len(self.edges)))
        np.cumsum(np.exp(logits, out=logits) + _LEAST_CHANCE, axis=1, out=ends[:, 1:])
        ends /= ends[:, -1:].copy()
        return ends

    def conditional(self, ends: Array, ranks: Array) -> Array:
        bins = np.clip(np.searchsorted(self.edges, ranks, "right") - 1, 0, len(self.offsets) - 1)
        rows, within = np.arange(len(ranks)), (ranks - self.edges[bins]) / np.diff(self.edges)[bins]
        return ends[rows, bins] + within * (ends[rows, bins + 1] - ends[rows, bins])

    def overall(self, ends: Array, rows: Array, ranks: Array) -> Array:
        """The inverse of `conditional`, for some rows of `ends`."""
        first, bins, last = rows * ends.shape[1], np.zeros(len(rows), np.intp), len(self.offsets) - 1
        for power in reversed(range(last.bit_length())):
            further = np.minimum(bins + 2**power, last)
            bins = np.where(ends.take(first + further) <= ranks, further, bins)
        low, high = ends.take(first + bins), ends.take(first + bins + 1)
        return self.edges[bins] + np.clip((ranks - low) / (high - low), 0, 1) * np.diff(self.edges)[bins]
