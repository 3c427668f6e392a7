"""The columns that the audit's regressions are made of, whatever families the spec names."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations

import numpy as np
from scipy import sparse
from scipy.special import ndtri

from ...data.columns import Array, Columns, Variable

# The usual size of one coefficient of each kind, in spreads of the outcome. The data moves each block away from it.
_FREE, _LINE, _CURVE, _PAIR, _LEVEL = 3.0, 0.15, 0.1, 0.03, 0.15
# Curves are cosines of the normal score, which is held within this many spreads.
_SCORE_END = 3.0
# A raw value is held within this many spreads, so that one outlier cannot be carried far.
_VALUE_END = 6.0
# Past this correlation with its normal score, a raw value adds nothing.
_ALIKE = 0.98
# Products of pairs grow as the square of this. Beyond it, interactions are left to the trees.
_MOST_PAIRED = 12
# Solving costs the cube of the width. Beyond this, the rarest levels are left to the trees and the fixed effects.
_MOST_INDICATORS = 1_500
# Up to this many indicators, plain arrays are faster than sparse ones.
_DENSE_INDICATORS = 40


@dataclass(frozen=True)
class Block:
    """Neighbouring columns whose coefficients are shrunk alike."""

    inputs: tuple[str, ...]  # whose effect the columns carry; a product of two belongs half to each
    width: int
    usual_size: float
    pool: str  # blocks of one pool share their shrinkage; those of the pool "" are hardly shrunk
    is_curved: bool = False  # a plain regression, with its lines and indicators, lacks these columns


@dataclass(frozen=True)
class DesignMatrix:
    """A matrix with the dense columns first."""

    dense: Array
    indicators: sparse.csr_array | None

    @staticmethod
    def of(dense: Array, factors: Sequence[tuple[Array, Array]]) -> "DesignMatrix":
        """After the dense columns come indicators. Each factor is the rows' codes, and those that get an indicator."""
        if sum(len(levels) for _, levels in factors) <= _DENSE_INDICATORS:
            return DesignMatrix(np.hstack([dense, *(codes[:, None] == levels for codes, levels in factors)]), None)
        return DesignMatrix(dense, sparse.hstack([_indicators(*factor) for factor in factors], "csr"))

    @property
    def width(self) -> int:
        return self.dense.shape[1] + (0 if self.indicators is None else self.indicators.shape[1])

    def take(self, rows: Array) -> "DesignMatrix":
        return DesignMatrix(self.dense[rows], None if self.indicators is None else self.indicators[rows])

    def combined(self, summing: sparse.csr_array) -> "DesignMatrix":
        """Weighted sums of the rows."""
        return DesignMatrix(summing @ self.dense, None if self.indicators is None else summing @ self.indicators)

    def to_array(self) -> Array:
        return self.dense if self.indicators is None else np.hstack([self.dense, self.indicators.toarray()])

    def times(self, coefficients: Array) -> Array:
        split = self.dense.shape[1]
        product = self.dense @ coefficients[:split]
        return product if self.indicators is None else product + self.indicators @ coefficients[split:]

    def totals(self, weights: Array) -> Array:
        """Each column's weighted sum."""
        sums = self.dense.T @ weights
        return sums if self.indicators is None else np.concatenate([sums, self._by_column @ weights])

    def gram(self, weights: Array) -> Array:
        """B' diag(weights) B."""
        dense = self.dense * np.sqrt(weights)[:, None]
        if self.indicators is None:
            return dense.T @ dense
        plain = self._by_column
        weighted = sparse.csr_array((plain.data * weights[plain.indices], plain.indices, plain.indptr), plain.shape)
        across = weighted @ self.dense
        return np.block([[dense.T @ dense, across.T], [across, (weighted @ self.indicators).toarray()]])

    @cached_property
    def _by_column(self) -> sparse.csr_array:
        return sparse.csc_array(self.indicators).T


@dataclass(frozen=True)
class InputBasis(DesignMatrix):
    """The columns in blocks. Column 0 is the intercept."""

    blocks: tuple[Block, ...]
    for_trees: Array  # a column for each input: its normal score, or its level's code
    is_level: tuple[bool, ...]

    def take(self, rows: Array) -> "InputBasis":
        matrix = super().take(rows)
        return replace(self, dense=matrix.dense, indicators=matrix.indicators, for_trees=self.for_trees[rows])

    def shares_of(self, name: str) -> Array:
        """How much of each column belongs to one input."""
        shares = [1 / len(block.inputs) if name in block.inputs else 0.0 for block in self.blocks]
        return np.repeat(shares, [block.width for block in self.blocks])

    def curved_columns(self) -> tuple[Array, Array]:
        """The columns that a plain regression lacks, and the pool of each."""
        widths = [block.width for block in self.blocks]
        places = np.flatnonzero(np.repeat([block.is_curved for block in self.blocks], widths))
        return self.dense[:, places], np.repeat([block.pool for block in self.blocks], widths)[places]

    def with_groups(self, codes: Array, advantaged: int) -> "InputBasis":
        """The same, then an indicator for each level but the advantaged one, and for the trees the level's code."""
        levels = np.setdiff1d(codes, [advantaged])
        basis = replace(
            self,
            blocks=(*self.blocks, Block((), len(levels), _FREE, "")),
            for_trees=np.column_stack([self.for_trees, codes]),
            is_level=(*self.is_level, True),
        )
        if self.indicators is None:
            return replace(basis, dense=np.hstack([self.dense, codes[:, None] == levels]))
        return replace(basis, indicators=sparse.hstack([self.indicators, _indicators(codes, levels)], "csr"))


def input_basis(variables: Sequence[Variable], columns: Columns, rows: int) -> InputBasis:
    """A line and a curve for each number, an indicator for each level, and the products of pairs."""
    parts, blocks = [np.ones((rows, 1))], [Block((), 1, _FREE, "")]
    for_trees, paired = [], {}
    for variable in variables:
        name, values = variable.name, columns[variable.name]
        if variable.numeric:
            scores, lines, curves = _number_columns(values)
            parts += [lines, curves]
            blocks.append(Block((name,), lines.shape[1], _LINE, f"line of {name}", True))
            blocks.append(Block((name,), curves.shape[1], _CURVE, f"curve of {name}", True))
            paired[name] = lines[:, 0]
        elif variable.width == 2:
            paired[name] = 2 * (values - values.mean())
            parts.append(paired[name][:, None])
            blocks.append(Block((name,), 1, _LINE, f"line of {name}"))
        for_trees.append(scores if variable.numeric else values)
    if len(paired) <= _MOST_PAIRED:
        for first, second in combinations(paired, 2):
            parts.append((paired[first] * paired[second])[:, None])
            blocks.append(Block((first, second), 1, _PAIR, "pairs", True))
    kept = _kept_levels({v.name: columns[v.name] for v in variables if not v.numeric and v.width > 2})
    blocks += [Block((name,), len(levels), _LEVEL, f"levels of {name}") for name, levels in kept.items()]
    matrix = DesignMatrix.of(np.hstack(parts), [(columns[name], levels) for name, levels in kept.items()])
    return InputBasis(
        matrix.dense,
        matrix.indicators,
        tuple(block for block in blocks if block.width),
        np.column_stack(for_trees).astype(np.float32),
        tuple(not variable.numeric for variable in variables),
    )


def _number_columns(values: Array) -> tuple[Array, Array, Array]:
    """A number's normal scores, its straight columns, and its curved ones. A missing value is marked, and else 0."""
    known = ~np.isnan(values)
    distinct, place, counts = np.unique(values[known], return_inverse=True, return_counts=True)
    scores = np.full(len(values), np.nan)
    if len(distinct) < 2:
        return np.where(known, 0.0, np.nan), (~known)[:, None].astype(float), np.empty((len(values), 0))
    normal = ndtri((np.cumsum(counts) - counts / 2) / counts.sum())
    scores[known] = normal[place]
    straight = [normal[place]]
    raw = (values[known] - values[known].mean()) / np.ptp(distinct)
    raw = np.clip(raw / raw.std(), -_VALUE_END, _VALUE_END)
    if np.corrcoef(raw, straight[0])[0, 1] < _ALIKE:
        straight.append(raw)
    # Dividing by the order makes quick wiggles costly. More rows can afford more of them.
    orders = np.arange(1, min(len(distinct) - 2, round(len(values) ** 0.22) + 1) + 1)
    angles = np.pi * (np.clip(normal, -_SCORE_END, _SCORE_END) + _SCORE_END) / (2 * _SCORE_END)
    lines, curves = np.zeros((len(values), len(straight))), np.zeros((len(values), len(orders)))
    lines[known] = np.column_stack(straight)
    curves[known] = (2 * np.cos(np.outer(angles, orders + 1)) / orders)[place]
    return scores, lines if known.all() else np.column_stack([lines, 2.0 * ~known]), curves


def _kept_levels(columns: Columns) -> dict[str, Array]:
    """The levels that get an indicator. One row alone cannot teach its level's effect to any other."""
    counts = {name: np.bincount(codes) for name, codes in columns.items()}
    sizes = np.sort(np.concatenate([np.ones(1, int), *counts.values()]))[::-1]
    too_few = sizes[min(_MOST_INDICATORS, len(sizes) - 1)]
    return {name: np.flatnonzero(each > max(1, too_few)) for name, each in counts.items()}


def _indicators(codes: Array, levels: Array) -> sparse.csr_array:
    rows = np.flatnonzero(np.isin(codes, levels))
    return sparse.csr_array(
        (np.ones(len(rows)), (rows, np.searchsorted(levels, codes[rows]))), (len(codes), len(levels))
    )
