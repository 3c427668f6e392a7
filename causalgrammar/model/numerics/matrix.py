"""A design matrix for fitting, held a block of rows at a time so that memory stays bounded."""

import copy
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...data.columns import Array, Columns, take
from .design import Design
from .products import Inputs, Product

_BLOCK_CELLS = 2**18
_LEAST_BLOCK_ROWS = 2_048
# A larger matrix is built afresh for each pass.
_KEPT_BYTES = 240 * 2**20
# Past this many levels, a sparse product beats BLAS on the zeros.
_MOST_DENSE_LEVELS = 48


@dataclass(frozen=True)
class _Block:
    """Transposed: a design column is a row. The indicators of many levels are apart, as a scipy sparse array."""

    rows: slice
    dense: Array
    sparse: Any = None


class Matrix:
    """With a `rotation`, the matrix is the design times that sparse square matrix.

    Single `precision` is twice as fast, for fits whose noise is far above its rounding.
    """

    def __init__(
        self, design: Design, columns: Columns, rows: int, rotation: Any = None, precision: type = np.float64
    ) -> None:
        self.rows, self.width, self.precision = rows, design.width, precision
        self._design, self._columns, self._rotation = design, columns, rotation
        widths = [block.stop - block.start for block in design.blocks]
        self._is_sparse = np.repeat([_has_many_levels(term) for term in design.terms], widths)
        self._whole: tuple[Matrix, Array] | None = None  # what this is a part of, and which of its columns
        self._kept: list[_Block] | None = None
        self._keep()

    def only(self, among: Array) -> "Matrix":
        """The columns `among`, which must be in order and take in whole terms."""
        part = self._part(among)
        part._keep()
        return part

    def times(self, coefficients: Array) -> Array:
        unrotated: Array = self.unrotated(coefficients).astype(self.precision)
        dense, sparse = unrotated[~self._is_sparse], unrotated[self._is_sparse]
        product: Array = np.empty((self.rows, coefficients.shape[1]), self.precision)
        for block in self._blocks():
            np.matmul(block.dense.T, dense, out=product[block.rows])
            if len(sparse):
                product[block.rows] += block.sparse.T @ sparse
        return product

    def transposed_times(self, values: Array) -> Array:
        product = np.zeros((self.width, values.shape[1]))
        for block in self._blocks():
            part: Array = values[block.rows].astype(self.precision, copy=False)
            product[~self._is_sparse] += block.dense @ part
            if self._is_sparse.any():
                product[self._is_sparse] += block.sparse @ part
        return product if self._rotation is None else self._rotation.T @ product

    def gram(self, weights: Array | None = None, among: Array | None = None) -> Array:
        """X'WX, for the columns `among`, which must be in order and take in whole terms."""
        if among is not None and len(among) < self.width:
            return self._part(among).gram(weights)
        dense_at, sparse_at = np.flatnonzero(~self._is_sparse), np.flatnonzero(self._is_sparse)
        dense_part, total = np.zeros((len(dense_at), len(dense_at))), np.zeros((self.width, self.width))
        roots: Array | None = None if weights is None else np.sqrt(weights).astype(self.precision)
        for block in self._blocks():
            dense = block.dense if roots is None else block.dense * roots[block.rows]
            dense_part += dense @ dense.T
            if len(sparse_at):
                sparse = block.sparse if roots is None else block.sparse * roots[block.rows]
                total[np.ix_(sparse_at, dense_at)] += sparse @ dense.T
                pairs = (sparse @ sparse.T).tocoo()
                total[sparse_at[pairs.row], sparse_at[pairs.col]] += pairs.data
        total[np.ix_(dense_at, dense_at)] = dense_part
        total[np.ix_(dense_at, sparse_at)] = total[np.ix_(sparse_at, dense_at)].T
        return total if self._rotation is None else self._rotation.T @ (self._rotation.T @ total).T

    def grams(self, weights: Array, among: Array) -> Array:
        """`gram` for each column of `weights`."""
        if len(among) < self.width:
            part = self._part(among) if weights.shape[1] == 1 else self.only(among)
            return part.grams(weights, np.arange(len(among)))
        if 2 * weights.shape[1] < self.width or self._is_sparse.any() or self._rotation is not None:
            return np.array([self.gram(column) for column in weights.T])
        # With many weights and few columns, multiply each pair of columns once, and weigh them all in one product.
        left, right = np.triu_indices(self.width)
        sums = np.zeros((len(left), weights.shape[1]))
        for block in self._blocks():
            for start in range(0, block.dense.shape[1], _LEAST_BLOCK_ROWS):
                rows = slice(start, start + _LEAST_BLOCK_ROWS)
                sums += (block.dense[left, rows] * block.dense[right, rows]) @ weights[block.rows][rows]
        grams = np.empty((weights.shape[1], self.width, self.width))
        grams[:, left, right] = grams[:, right, left] = sums.T
        return grams

    def diagonals(self, weights: Array) -> Array:
        """The diagonal of X'WX for each column of `weights`, as a column. Any rotation is left out."""
        sums = np.zeros((self.width, weights.shape[1]))
        for block in self._blocks():
            sums[~self._is_sparse] += block.dense**2 @ weights[block.rows]
            if self._is_sparse.any():
                sums[self._is_sparse] += block.sparse.power(2) @ weights[block.rows]
        return sums

    def unrotated(self, coefficients: Array) -> Array:
        return coefficients if self._rotation is None else self._rotation @ coefficients

    def _part(self, among: Array) -> "Matrix":
        part = copy.copy(self)
        part.width, part._is_sparse, part._kept = len(among), self._is_sparse[among], None
        part._whole = self, np.isin(np.arange(self.width), among)
        part._rotation = None if self._rotation is None else self._rotation[among][:, among]
        return part

    def _keep(self) -> None:
        if self.rows * int((~self._is_sparse).sum()) * np.dtype(self.precision).itemsize <= _KEPT_BYTES:
            self._kept = list(self._blocks())

    def _blocks(self) -> Iterator[_Block]:
        if self._kept is not None:
            yield from self._kept
        elif self._whole is not None:
            whole, chosen = self._whole
            dense, sparse = chosen[~whole._is_sparse], np.flatnonzero(chosen[whole._is_sparse])
            for block in whole._blocks():
                yield _Block(block.rows, block.dense[dense], block.sparse[sparse] if len(sparse) else None)
        else:
            step = max(_LEAST_BLOCK_ROWS, _BLOCK_CELLS // int((~self._is_sparse).sum()))
            for start in range(0, self.rows, step):
                yield self._build(slice(start, min(start + step, self.rows)))

    def _build(self, rows: slice) -> _Block:
        inputs, positions = Inputs(take(self._columns, rows)), np.arange(rows.stop - rows.start)
        dense: Array = np.zeros((int((~self._is_sparse).sum()), len(positions)), self.precision)
        entries = []
        for term, block in zip(self._design.terms, self._design.blocks, strict=True):
            is_sparse = self._is_sparse[block.start]
            first = int((self._is_sparse[: block.start] == is_sparse).sum())
            for index, value in inputs.slots(term):
                height = 1.0 if value is None else value
                if is_sparse:
                    entries.append(np.broadcast_arrays(height, first + index, positions))
                else:
                    dense[first + index, slice(None) if isinstance(index, int) else positions] = height
        if not entries:
            return _Block(rows, dense)
        from scipy.sparse import csr_array

        heights, indices, places = (np.concatenate(part) for part in zip(*entries, strict=True))
        shape = (int(self._is_sparse.sum()), len(positions))
        return _Block(rows, dense, csr_array((heights, (indices, places)), shape, self.precision))


def _has_many_levels(term: Product) -> bool:
    return bool(np.prod([factor.width for factor in term if factor.kind == "levels"]) > _MOST_DENSE_LEVELS)


def least_squares(matrix: Matrix, targets: Array, penalty: float = 0.0, weights: Array | None = None) -> Array:
    """The smallest coefficients among the best, so collinear and constant columns do no harm."""
    centre = np.average(targets, axis=0, weights=weights)
    residuals = targets - centre if weights is None else (targets - centre) * weights[:, None]
    gram = matrix.gram(weights)
    gram[np.diag_indices_from(gram)] += np.r_[0.0, np.full(matrix.width - 1, penalty)]
    size = np.sqrt(np.maximum(np.diag(gram), 1.0))
    strengths, directions = np.linalg.eigh(gram / np.outer(size, size))
    # Weaker directions are rounding error.
    kept = strengths > 1e-13 * strengths[-1]
    directions = directions[:, kept] / size[:, None]
    coefficients = (directions / strengths[kept]) @ (directions.T @ matrix.transposed_times(residuals))
    coefficients[0] += centre
    return coefficients
