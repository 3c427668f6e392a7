"""Scores boosted trees.

Each input's value rules out some leaves of each tree, and a row ends in the first leaf that is left (QuickScorer:
Lucchese et al., 2015). So the work on a row's attributes is shared by all groups.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import repeat

import numpy as np

from ...data.columns import Array, Columns, row_count, take
from .compiled import compiled
from .equation import Learner
from .tree_text import LEAF_UNIT, Trees, all_leaves, read_trees

_SETTINGS_AT_ONCE = 16
_MOST_TABLES_KEPT = 8
# Tables are padded to a multiple of this many trees, so that vector instructions leave none over.
_VECTOR_TREES = 64
# De Bruijn sequences, by their length in bits: the top bits of one, shifted left by p, are different for each p. So
# multiplying by the lowest set bit of a mask gives each leaf a place of its own (Leiserson, Prokop and Randall, 1998).
_DE_BRUIJN = {8: 0x1D, 16: 0x0F65, 32: 0x077CB531, 64: 0x03F79D71B4CB0A89}


@dataclass(frozen=True)
class _Variants:
    """Each tree, once for each different way in which some settings narrow it. Most are not narrowed at all.

    A run is a stretch of variants that count toward the same class in the same settings.
    """

    tree: Array
    open_leaves: Array
    run_ends: Array
    run_class: Array
    counts_in: Array  # for each run and setting, 1 or 0


@dataclass(frozen=True)
class _Tables:
    """What `_sum_leaves` reads, for some settings. They take far longer to lay out than one row takes to score."""

    variants: _Variants
    open_leaves: Array  # a row for the settings, and then the rows of each free input's sieve
    starts: dict[str, int]  # where each free input's rows begin
    leaves: Array
    multiplier: np.uint64
    shift: np.uint64


@dataclass(frozen=True)
class Forest(Learner):
    text: str
    inputs: tuple[str, ...]
    centre: float = 0.0
    scale: float = 1.0
    # For each input, or for none: the code of "missing" among levels that the trees read in order.
    missing_codes: tuple[int | None, ...] = ()

    def locate(self, columns: Columns) -> Array:
        return self._totals(columns, {})[0]

    def locate_each(self, columns: Columns, settings: Columns) -> Iterator[Array]:
        if self.is_additive_in(tuple(settings)):
            yield from repeat(self.locate(columns), row_count(settings))
            return
        for start in range(0, row_count(settings), _SETTINGS_AT_ONCE):
            yield from self._totals(columns, take(settings, slice(start, start + _SETTINGS_AT_ONCE)))

    def is_additive_in(self, names: tuple[str, ...]) -> bool:
        return self._trees.sieves.keys().isdisjoint(names)

    @property
    def tree_count(self) -> int:
        """For each class."""
        return len(self._trees.leaves) // self._trees.classes

    @cached_property
    def _trees(self) -> Trees:
        return read_trees(self.text, self.inputs, self.missing_codes)

    @cached_property
    def _kept_tables(self) -> dict[tuple[tuple[str, bytes], ...], _Tables]:
        return {}

    def _totals(self, columns: Columns, settings: Columns) -> Array:
        """Settings by rows by classes."""
        key = tuple((name, values.astype(float).tobytes()) for name, values in settings.items())
        tables = self._kept_tables.get(key) or self._tables(settings)
        if len(self._kept_tables) < _MOST_TABLES_KEPT:
            self._kept_tables[key] = tables
        variants, rows = tables.variants, row_count(columns)
        cells = np.zeros((1 + len(tables.starts), rows), np.intp)
        for position, (name, start) in enumerate(tables.starts.items(), 1):
            cells[position] = self._trees.sieves[name].cells(columns[name]) + start
        totals = np.zeros((variants.counts_in.shape[1], rows, self._trees.classes), np.int64)
        leaves = tables.leaves, tables.multiplier, tables.shift
        runs = variants.run_ends, variants.run_class, variants.counts_in
        _sum_leaves(tables.open_leaves, cells, tables.open_leaves[0].copy(), *leaves, *runs, totals)
        return totals * (self.scale / LEAF_UNIT) + self.centre

    def _tables(self, settings: Columns) -> _Tables:
        bits, variants = self._trees.leaves.shape[1], self._variants(settings)
        padded = np.resize(np.arange(len(variants.tree)), len(variants.tree) + -len(variants.tree) % _VECTOR_TREES)
        parts, starts = [variants.open_leaves[None, padded]], {}
        for name, sieve in self._trees.sieves.items():
            if name not in settings:
                starts[name] = sum(map(len, parts))
                parts.append(sieve.open_leaves.take(variants.tree[padded], axis=1))
        multiplier, shift = np.uint64(_DE_BRUIJN[bits] << (64 - bits)), np.uint64(65 - bits.bit_length())
        leaves = np.empty((len(variants.tree), bits), np.int64)
        leaves[:, (multiplier << np.arange(bits, dtype=np.uint64)) >> shift] = self._trees.leaves[variants.tree]
        return _Tables(variants, np.ascontiguousarray(np.concatenate(parts)), starts, leaves, multiplier, shift)

    def _variants(self, settings: Columns) -> _Variants:
        sieves, (trees, bits) = self._trees.sieves, self._trees.leaves.shape
        masks = np.full((row_count(settings) if settings else 1, trees), all_leaves(bits))
        for name in sieves.keys() & settings.keys():
            masks &= sieves[name].open_leaves[sieves[name].cells(settings[name])]
        # For each setting and tree, a bit for each setting that leaves the same leaves open. The first stands for all.
        alike = np.einsum("sot,o->st", masks[:, None] == masks, 1 << np.arange(len(masks)))
        setting, tree = np.nonzero(alike & -alike == 1 << np.arange(len(masks))[:, None])
        runs = (tree // (trees // self._trees.classes) << len(masks)) + alike[setting, tree]
        order = np.argsort(runs, kind="stable")
        runs, lengths = np.unique(runs, return_counts=True)
        counts_in = runs[:, None] >> np.arange(len(masks)) & 1
        return _Variants(tree[order], masks[setting, tree][order], np.cumsum(lengths), runs >> len(masks), counts_in)


@compiled
def _sum_leaves(
    table: Array,
    cells: Array,
    still_open: Array,
    leaves: Array,
    multiplier: np.uint64,
    shift: np.uint64,
    run_ends: Array,
    run_class: Array,
    counts_in: Array,
    totals: Array,
) -> None:
    """The `table` has a column for each variant. A row's open leaves are those that all its `cells` leave open."""
    for row in range(cells.shape[1]):
        for variant in range(len(still_open)):
            still_open[variant] = table[0, variant]
        for position in range(1, len(cells)):
            cell = cells[position, row]
            for variant in range(len(still_open)):
                still_open[variant] &= table[cell, variant]
        # Unsigned positions spare each look-up the test for a negative index.
        start = np.uint64(0)
        for run in range(len(run_ends)):
            total, end = 0, np.uint64(run_ends[run])
            for at in range(start, end):
                mask = np.uint64(still_open[at])
                first_leaf = mask & (~mask + np.uint64(1))
                total += leaves[at, (first_leaf * multiplier) >> shift]
            for setting in range(len(totals)):
                totals[setting, row, run_class[run]] += total * counts_in[run, setting]
            start = end
