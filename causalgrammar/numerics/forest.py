"""Scores LightGBM's model text with numpy.

Each input's value rules out some leaves of each tree, and a row ends in the first leaf that is left (QuickScorer:
Lucchese et al., 2015). So the work on a row's attributes is shared by all groups, and a model file's text never
reaches native code.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..data.columns import Array, Columns, row_count
from .equation import Learner

_BLOCK_CELLS = 2**16
_CATEGORICAL, _MISSING_GOES_LEFT, _KNOWS_MISSING = 1, 2, 8


@dataclass(frozen=True)
class _Split:
    tree: int
    left_leaves: int  # a bit for each leaf under the left branch
    kind: int
    threshold: float
    left_levels: int  # a bit for each level that goes left


@dataclass(frozen=True)
class _Sieve:
    """The leaves that each range of a number, or each level, leaves open in every tree."""

    thresholds: Array | None
    open_leaves: Array

    def cells(self, values: Array) -> Array:
        if self.thresholds is None:
            return np.minimum(values, len(self.open_leaves) - 1).astype(np.intp)
        return np.where(np.isnan(values), len(self.thresholds) + 1, np.searchsorted(self.thresholds, values))


@dataclass(frozen=True)
class Forest(Learner):
    text: str
    inputs: tuple[str, ...]
    centre: float = 0.0
    scale: float = 1.0

    def locate(self, columns: Columns) -> Array:
        return self._totals(columns, {})[0]

    def locate_each(self, columns: Columns, settings: Columns) -> Iterator[Array]:
        for start in range(0, row_count(settings), 16):
            yield from self._totals(columns, {name: codes[start : start + 16] for name, codes in settings.items()})

    def is_additive_in(self, names: tuple[str, ...]) -> bool:
        return set(self.inputs).isdisjoint(names)

    def _totals(self, columns: Columns, settings: Columns) -> Array:
        sieves, leaves, classes = self._compiled
        trees, rows, all_open = len(leaves), row_count(columns), _all_open(leaves.shape[1])
        fixed = np.full((row_count(settings) if settings else 1, trees), all_open)
        for name in sieves.keys() & settings.keys():
            fixed &= sieves[name].open_leaves[sieves[name].cells(settings[name])]
        cells = {name: sieve.cells(columns[name]) for name, sieve in sieves.items() if name not in settings}
        # Trees that never split on a setting are summed once. With several classes they keep their places.
        varying = np.ones(trees, bool)
        if classes == 1 and settings:
            varying = (fixed != all_open).any(axis=0)
        order = np.argsort(varying, kind="stable")
        shared = trees - int(varying.sum())
        tables = {name: np.ascontiguousarray(sieves[name].open_leaves[:, order]) for name in cells}
        fixed, starts = fixed[:, order], order * leaves.shape[1] - 1
        totals = np.zeros((len(fixed), rows, classes), np.int64)
        step = max(1, _BLOCK_CELLS // trees)
        for start in range(0, rows, step):
            block = slice(start, min(start + step, rows))
            open_leaves = np.full((block.stop - start, trees), all_open)
            for name, table in tables.items():
                open_leaves &= table.take(cells[name][block], axis=0)
            if shared:
                totals[:, block] = _summed(open_leaves[:, :shared], starts[:shared], leaves, classes)
            for index, setting in enumerate(fixed[:, shared:] if shared < trees else ()):
                totals[index, block] += _summed(open_leaves[:, shared:] & setting, starts[shared:], leaves, classes)
        return totals * (self.scale / _LEAF_UNIT) + self.centre

    @cached_property
    def _compiled(self) -> tuple[dict[str, _Sieve], Array, int]:
        header, *trees = (_fields(part) for part in self.text.split("end of trees")[0].split("\nTree="))
        classes = int(header["num_tree_per_iteration"][0])
        trees = [tree for first in range(classes) for tree in trees[first::classes]]
        most = max(len(tree["leaf_value"]) for tree in trees)
        leaves = np.zeros((len(trees), next(size for size in (8, 16, 32, 64) if size >= most)), np.int64)
        splits: dict[str, list[_Split]] = {}
        for index, tree in enumerate(trees):
            values: list[float] = []
            for feature, split in _walk(tree, index, 0 if len(tree["leaf_value"]) > 1 else -1, values):
                splits.setdefault(self.inputs[feature], []).append(split)
            leaves[index, : len(values)] = np.rint(np.multiply(values, _LEAF_UNIT))
        return {name: _sieve(found, leaves.shape) for name, found in splits.items()}, leaves, classes


# Leaves are summed as integers, so that the order of the sum cannot change it.
_LEAF_UNIT = 2.0**40


def _all_open(leaves: int) -> np.unsignedinteger:
    return np.dtype(f"u{leaves // 8}").type(2**leaves - 1)


def _summed(open_leaves: Array, starts: Array, leaves: Array, classes: int) -> Array:
    first = np.bitwise_count(open_leaves ^ (open_leaves - 1)) + starts
    return leaves.take(first, mode="wrap").reshape(len(first), classes, -1).sum(axis=2)


def _fields(text: str) -> dict[str, list[str]]:
    return {key: values.split() for key, _, values in (line.partition("=") for line in text.splitlines())}


def _walk(tree: dict[str, list[str]], index: int, node: int, values: list[float]) -> Iterator[tuple[int, _Split]]:
    """Yield the splits under `node`, and add its leaves to `values` from left to right."""
    if node < 0:
        values.append(float(tree["leaf_value"][~node]))
        if len(values) > len(tree["leaf_value"]):
            raise ValueError("a tree has a loop")
        return
    first = len(values)
    yield from _walk(tree, index, int(tree["left_child"][node]), values)
    kind, threshold, levels = int(tree["decision_type"][node]), float(tree["threshold"][node]), 0
    if kind & _CATEGORICAL:
        start, stop = map(int, tree["cat_boundaries"][int(threshold) : int(threshold) + 2])
        levels = sum(int(word) << 32 * place for place, word in enumerate(tree["cat_threshold"][start:stop]))
    yield int(tree["split_feature"][node]), _Split(index, 2 ** len(values) - 2**first, kind, threshold, levels)
    yield from _walk(tree, index, int(tree["right_child"][node]), values)


def _sieve(splits: list[_Split], shape: tuple[int, ...]) -> _Sieve:
    by_level = bool(splits[0].kind & _CATEGORICAL)
    thresholds = np.unique([split.threshold for split in splits])
    cells = max(split.left_levels.bit_length() for split in splits) + 1 if by_level else len(thresholds) + 2
    all_open = _all_open(shape[1])
    open_leaves = np.full((cells, shape[0]), all_open)
    for split in splits:
        if by_level:
            right = np.array([not split.left_levels >> level & 1 for level in range(cells)])
        else:
            right = np.arange(cells) > np.searchsorted(thresholds, split.threshold)
            right[-1] = not split.kind & _MISSING_GOES_LEFT if split.kind & _KNOWS_MISSING else split.threshold < 0
        open_leaves[right, split.tree] &= all_open ^ split.left_leaves
    return _Sieve(None if by_level else thresholds, open_leaves)
