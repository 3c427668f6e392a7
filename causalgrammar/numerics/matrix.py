"""A design matrix for fitting, held a block of rows at a time so that memory stays bounded."""

import copy
from collections.abc import Iterator
from typing import Any

import numpy as np

from ..data.columns import Array, Columns, take
from .design import Design

_BLOCK_CELLS = 2**18
_KEPT_CELLS = 3 * 10**7
_DENSE_WIDTH = 450


class Matrix:
    """With a `rotation`, the matrix is the design times that square matrix."""

    def __init__(self, design: Design, columns: Columns, rows: int, rotation: Array | None = None) -> None:
        self._design = design
        self.rows = rows
        self.width = design.width
        self._columns = columns
        self._rotation = rotation
        self._among: Array | None = None
        entries = sum(1 for _ in design.slots(take(columns, slice(1))))
        self._dense = self.width <= max(_DENSE_WIDTH, 10 * entries)
        self._kept = list(self._build()) if not self._dense or rows * self.width <= _KEPT_CELLS else None

    def only(self, among: Array) -> "Matrix":
        """The columns `among`, which must take in whole terms."""
        part = copy.copy(self)
        part.width, part._among = len(among), among if self._among is None else self._among[among]
        part._rotation = None if self._rotation is None else self._rotation[np.ix_(among, among)]
        part._kept = self._kept and [(rows, block[among]) for rows, block in self._kept]
        return part

    def times(self, coefficients: Array) -> Array:
        unrotated = self.unrotated(coefficients)
        product = np.empty((self.rows, coefficients.shape[1]))
        for rows, block in self._blocks():
            product[rows] = (unrotated.T @ block).T
        return product

    def transposed_times(self, values: Array) -> Array:
        product = np.zeros((self.width, values.shape[1]))
        for rows, block in self._blocks():
            product += block @ values[rows]
        return product if self._rotation is None else self._rotation.T @ product

    def gram(self, weights: Array | None = None, among: Array | None = None) -> Array:
        """The weighted products of the columns `among`, which must take in whole terms."""
        chosen = None if among is None or len(among) == self.width else among
        size = self.width if chosen is None else len(chosen)
        total = np.zeros((size, size))
        for rows, block in self._blocks():
            part = block if chosen is None else block[chosen]
            if weights is not None:
                part = part * np.sqrt(weights[rows])
            total += part @ part.T if self._dense else (part @ part.T).toarray()
        if self._rotation is None:
            return total
        rotation = self._rotation if chosen is None else self._rotation[np.ix_(chosen, chosen)]
        return rotation.T @ total @ rotation

    def unrotated(self, coefficients: Array) -> Array:
        return coefficients if self._rotation is None else self._rotation @ coefficients

    def _blocks(self) -> Iterator[tuple[slice, Any]]:
        return iter(self._kept) if self._kept is not None else self._build()

    def _build(self) -> Iterator[tuple[slice, Any]]:
        """Blocks are transposed: a design column is a row."""
        width = self._design.width
        step = max(4096, _BLOCK_CELLS // width) if self._dense else 2**16
        for start in range(0, self.rows, step):
            rows = slice(start, min(start + step, self.rows))
            positions = np.arange(rows.stop - start)
            slots = self._design.slots(take(self._columns, rows))
            if self._dense:
                block = np.zeros((width, len(positions)))
                for index, value in slots:
                    block[index, slice(None) if isinstance(index, int) else positions] = 1 if value is None else value
            else:
                from scipy.sparse import csr_array

                entries = [np.broadcast_arrays(1.0 if value is None else value, i, positions) for i, value in slots]
                values, indices, places = (np.concatenate(part) for part in zip(*entries, strict=True))
                block = csr_array((values, (indices, places)), (width, len(positions)))
            yield rows, block if self._among is None else block[self._among]


def least_squares(matrix: Matrix, targets: Array, penalty: float = 0.0) -> Array:
    """The smallest coefficients among the best, so collinear and constant columns do no harm."""
    centre = targets.mean(axis=0)
    gram = matrix.gram()
    gram[np.diag_indices_from(gram)] += np.r_[0.0, np.full(matrix.width - 1, penalty)]
    size = np.sqrt(np.maximum(np.diag(gram), 1.0))
    strengths, directions = np.linalg.eigh(gram / np.outer(size, size))
    kept = strengths > 1e-13 * strengths[-1]
    directions = directions[:, kept] / size[:, None]
    coefficients = (directions / strengths[kept]) @ (directions.T @ matrix.transposed_times(targets - centre))
    coefficients[0] += centre
    return coefficients
