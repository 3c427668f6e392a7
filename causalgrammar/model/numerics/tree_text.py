"""Reads LightGBM's model text into tables, so that a model file's text never reaches native code."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ...data.columns import Array

# Leaves are summed as whole numbers of this part of 1, so that the order of the sum cannot change it.
LEAF_UNIT = 2.0**40
# A tree's leaves are the bits of an unsigned integer of one of these sizes.
_MASK_BITS = (8, 16, 32, 64)
# The bits of LightGBM's decision_type.
_CATEGORICAL, _MISSING_GOES_LEFT, _KNOWS_MISSING = 1, 2, 8


@dataclass(frozen=True)
class _Split:
    tree: int
    left_leaves: int  # a bit for each leaf under the left branch
    kind: int
    threshold: float
    left_levels: int  # a bit for each level that goes left


@dataclass(frozen=True)
class Sieve:
    """The leaves that each range of a number, or each level, leaves open in every tree."""

    thresholds: Array | None
    open_leaves: Array

    def cells(self, values: Array) -> Array:
        if self.thresholds is None:
            return np.clip(values.astype(np.intp), 0, len(self.open_leaves) - 1)
        return np.where(np.isnan(values), len(self.thresholds) + 1, np.searchsorted(self.thresholds, values))


@dataclass(frozen=True)
class Trees:
    """Each class's trees stand together."""

    sieves: dict[str, Sieve]  # for each input that some tree splits on
    leaves: Array  # a row for each tree, with its leaves from left to right
    classes: int


def read_trees(text: str, inputs: tuple[str, ...]) -> Trees:
    header, *trees = (_fields(part) for part in text.split("end of trees")[0].split("\nTree="))
    classes = int(header["num_tree_per_iteration"][0])
    trees = [tree for first in range(classes) for tree in trees[first::classes]]
    if not 0 < classes <= len(trees) or len(trees) % classes:
        raise ValueError("the trees do not fit their classes")
    most = max(len(tree["leaf_value"]) for tree in trees)
    leaves = np.zeros((len(trees), next(bits for bits in _MASK_BITS if bits >= most)), np.int64)
    splits: dict[str, list[_Split]] = {}
    for index, tree in enumerate(trees):
        values: list[float] = []
        root = 0 if len(tree["leaf_value"]) > 1 else -1
        for feature, split in _walk(tree, index, root, values):
            splits.setdefault(inputs[feature], []).append(split)
        leaves[index, : len(values)] = np.rint(np.multiply(values, LEAF_UNIT))
    return Trees({name: _sieve(found, leaves.shape) for name, found in splits.items()}, leaves, classes)


def all_leaves(bits: int) -> np.unsignedinteger:
    return np.dtype(f"u{bits // 8}").type(2**bits - 1)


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


def _sieve(splits: list[_Split], shape: tuple[int, ...]) -> Sieve:
    by_level = bool(splits[0].kind & _CATEGORICAL)
    thresholds = np.unique([split.threshold for split in splits])
    cells = max(split.left_levels.bit_length() for split in splits) + 1 if by_level else len(thresholds) + 2
    all_open = all_leaves(shape[1])
    open_leaves = np.full((cells, shape[0]), all_open)
    for split in splits:
        if by_level:
            right = np.array([not split.left_levels >> level & 1 for level in range(cells)])
        else:
            right = np.arange(cells) > np.searchsorted(thresholds, split.threshold)
            right[-1] = not split.kind & _MISSING_GOES_LEFT if split.kind & _KNOWS_MISSING else split.threshold < 0
        open_leaves[right, split.tree] &= all_open ^ split.left_leaves
    return Sieve(None if by_level else thresholds, open_leaves)
