"""Scores boosted trees.

Each input's value rules out some leaves of each tree, and a row ends in the first leaf that is left (QuickScorer:
Lucchese et al., 2015). So the work on a row's attributes is shared by all groups.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import repeat

import numpy as np

from ..data.columns import Array, Columns, row_count, take
from .compiled import compiled
from .equation import Learner
from .tree_text import LEAF_UNIT, Trees, all_leaves, read_trees

_SETTINGS_AT_ONCE = 16
# Tables are padded to a multiple of this many trees, so that vector instructions leave none over.
_VECTOR_TREES = 128
# De Bruijn sequences, by their length in bits: the top bits of one, shifted left by p, are different for each p. So
# multiplying by the lowest set bit of a mask gives each leaf a place of its own (Leiserson, Prokop and Randall, 1998).
_DE_BRUIJN = {8: 0x1D, 16: 0x0F65, 32: 0x077CB531, 64: 0x03F79D71B4CB0A89}


@dataclass(frozen=True)
class Forest(Learner):
    text: str
    inputs: tuple[str, ...]
    centre: float = 0.0
    scale: float = 1.0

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

    @cached_property
    def _trees(self) -> Trees:
        return read_trees(self.text, self.inputs)

    def _totals(self, columns: Columns, settings: Columns) -> Array:
        """Settings by rows by classes."""
        sieves, (trees, bits), classes = self._trees.sieves, self._trees.leaves.shape, self._trees.classes
        everything = np.full((1, trees), all_leaves(bits))
        fixed = everything.repeat(row_count(settings) if settings else 1, axis=0)
        for name in sieves.keys() & settings.keys():
            fixed &= sieves[name].open_leaves[sieves[name].cells(settings[name])]
        # Within each class, the trees that no setting narrows come first, to be summed just once.
        varies = (fixed != everything).any(axis=0).reshape(classes, -1)
        order = (np.argsort(varies, axis=1, kind="stable") + varies.shape[1] * np.arange(classes)[:, None]).ravel()
        tables, cells = [everything], [np.zeros(row_count(columns), np.intp)]
        for name, sieve in sieves.items():
            if name not in settings:
                cells.append(sieve.cells(columns[name]) + sum(map(len, tables)))
                tables.append(sieve.open_leaves)
        multiplier, shift = np.uint64(_DE_BRUIJN[bits] << (64 - bits)), np.uint64(65 - bits.bit_length())
        leaves = np.empty((trees, bits), np.int64)
        leaves[:, (multiplier << np.arange(bits, dtype=np.uint64)) >> shift] = self._trees.leaves[order]
        totals = np.empty((len(fixed), row_count(columns), classes), np.int64)
        padded = np.resize(order, trees + -trees % _VECTOR_TREES)
        table, fixed = np.concatenate(tables).take(padded, axis=1), fixed.take(order, axis=1)
        shared = (~varies).sum(axis=1)
        _sum_leaves(table, np.array(cells), fixed, shared, leaves, multiplier, shift, table[0].copy(), totals)
        return totals * (self.scale / LEAF_UNIT) + self.centre


@compiled
def _sum_leaves(
    table: Array,
    cells: Array,
    fixed: Array,
    shared: Array,
    leaves: Array,
    multiplier: np.uint64,
    shift: np.uint64,
    still_open: Array,
    totals: Array,
) -> None:
    """A row's open leaves are those of all its `cells` of the `table`, and of a setting's row of `fixed`."""
    trees, one = len(leaves), np.uint64(1)
    per_class = trees // len(shared)
    for row in range(cells.shape[1]):
        for tree in range(len(still_open)):
            still_open[tree] = table[0, tree]
        for position in range(1, len(cells)):
            cell = cells[position, row]
            for tree in range(len(still_open)):
                still_open[tree] &= table[cell, tree]
        for column in range(len(shared)):
            # Unsigned positions spare each look-up the test for a negative index.
            first, last = np.uint64(column * per_class), np.uint64((column + 1) * per_class)
            middle, common = first + np.uint64(shared[column]), 0
            for at in range(first, middle):
                mask = np.uint64(still_open[at])
                common += leaves[at, ((mask & (~mask + one)) * multiplier) >> shift]
            for setting in range(len(fixed)):
                total = common
                for at in range(middle, last):
                    mask = np.uint64(still_open[at] & fixed[setting, at])
                    total += leaves[at, ((mask & (~mask + one)) * multiplier) >> shift]
                totals[setting, row, column] = total
