"""Reads LightGBM's model text into tables, so that a model file's text never reaches native code."""

import re
from dataclasses import dataclass

import numpy as np

from ...data.columns import Array

# Leaves are summed as whole numbers of this part of 1, so that the order of the sum cannot change it.
LEAF_UNIT = 2.0**40
# A tree's leaves are the bits of an unsigned integer of one of these sizes.
_MASK_BITS = (8, 16, 32, 64)
# The bits of LightGBM's decision_type.
_CATEGORICAL, _MISSING_GOES_LEFT, _KNOWS_MISSING = 1, 2, 8
_FIELD = re.compile(
    r"\n(split_feature|threshold|decision_type|left_child|right_child|leaf_value|cat_boundaries|cat_threshold)=(.*)"
)


@dataclass(frozen=True)
class Sieve:
    """The leaves that each range of a number, or each level, leaves open in every tree."""

    thresholds: Array | None
    open_leaves: Array
    missing_code: int | None = None  # of ordered levels: the code that stands outside their order

    def cells(self, values: Array) -> Array:
        if self.thresholds is None:
            return np.clip(values.astype(np.intp), 0, len(self.open_leaves) - 1)
        is_missing = np.isnan(values) if self.missing_code is None else values == self.missing_code
        cells = self.thresholds.searchsorted(values)
        cells[is_missing] = len(self.thresholds) + 1
        return cells


@dataclass(frozen=True)
class Trees:
    """Each class's trees stand together."""

    sieves: dict[str, Sieve]  # for each input that some tree splits on
    leaves: Array  # a row for each tree, with its leaves from left to right
    classes: int


@dataclass(frozen=True)
class _Splits:
    """The splits on one input."""

    tree: Array
    kind: Array
    threshold: Array  # for a split by level, the number of its set of levels within the tree
    open_to_the_right: Array  # a bit for each leaf that is not under the left branch


def read_trees(text: str, inputs: tuple[str, ...], missing_codes: tuple[int | None, ...] = ()) -> Trees:
    header, *parts = text.split("end of trees")[0].split("\nTree=")
    classes = int(header.split("num_tree_per_iteration=")[1].split()[0])
    if not 0 < classes <= len(parts) or len(parts) % classes:
        raise ValueError("the trees do not fit their classes")
    trees = [dict(_FIELD.findall(part)) for first in range(classes) for part in parts[first::classes]]
    sizes = np.array([len(tree["leaf_value"].split()) for tree in trees])
    bits = next(bits for bits in _MASK_BITS if bits >= sizes.max())
    tree, leaf_places, split_places, left_sizes = _layout(trees, sizes, bits)
    leaves = np.zeros((len(trees), bits), np.int64)
    leaves[np.repeat(np.arange(len(trees)), sizes), leaf_places] = np.rint(_numbers(trees, "leaf_value") * LEAF_UNIT)

    left_leaves = ((np.uint64(1) << left_sizes.astype(np.uint64)) - np.uint64(1)) << split_places.astype(np.uint64)
    open_to_the_right = (~left_leaves).astype(all_leaves(bits).dtype)
    features, kinds = (_numbers(trees, key).astype(np.intp) for key in ("split_feature", "decision_type"))
    thresholds, sieves = _numbers(trees, "threshold"), {}
    # An input that is listed again holds only whether it is missing, and its splits are true of the input itself.
    features = np.array([inputs.index(name) for name in inputs], np.intp)[features]
    for feature in np.unique(features):
        on_it = features == feature
        splits = _Splits(tree[on_it], kinds[on_it], thresholds[on_it], open_to_the_right[on_it])
        if splits.kind[0] & _CATEGORICAL:
            sieves[inputs[feature]] = Sieve(None, _open_by_level(splits, trees, bits))
        else:
            missing_code = missing_codes[feature] if missing_codes else None
            sieves[inputs[feature]] = Sieve(*_open_by_range(splits, len(trees), bits), missing_code)
    return Trees(sieves, leaves, classes)


def all_leaves(bits: int) -> np.unsignedinteger:
    return np.dtype(f"u{bits // 8}").type(2**bits - 1)


def _numbers(trees: list[dict[str, str]], key: str) -> Array:
    """One tree's after another's."""
    return np.array(" ".join(tree.get(key, "") for tree in trees).split(), float)


def _layout(trees: list[dict[str, str]], sizes: Array, bits: int) -> tuple[Array, Array, Array, Array]:
    """Each split's tree, each leaf's place from the left, and the first place and count of each split's left leaves.

    A split is numbered before those under it, so two passes through the numbers serve all trees at once.
    """
    rows, numbers = np.arange(len(trees)), np.arange(bits)
    is_split, is_leaf = numbers < sizes[:, None] - 1, numbers < sizes[:, None]
    # A tree's nodes are its splits, then its leaves, and then a spare one for the splits that it lacks.
    left, right = np.full((2, len(trees), bits), 2 * bits)
    for children, key in ((left, "left_child"), (right, "right_child")):
        written = _numbers(trees, key).astype(np.intp)
        children[is_split] = np.where(written < 0, bits + ~written, written)
        if (children <= numbers).any():
            raise ValueError("a tree has a loop")
    under = np.hstack([np.zeros_like(left), is_leaf, np.zeros((len(trees), 1), int)])
    for split in reversed(range(sizes.max() - 1)):
        under[:, split] = under[rows, left[:, split]] + under[rows, right[:, split]]
    if (np.maximum(under[:, 0], 1) != sizes).any():
        raise ValueError("a tree's splits do not fit its leaves")
    places, left_sizes = np.zeros_like(under), under[rows[:, None], left]
    for split in range(sizes.max() - 1):
        places[rows, left[:, split]] = places[:, split]
        places[rows, right[:, split]] = places[:, split] + left_sizes[:, split]
    return np.nonzero(is_split)[0], places[:, bits:-1][is_leaf], places[:, :bits][is_split], left_sizes[is_split]


def _open_by_range(splits: _Splits, trees: int, bits: int) -> tuple[Array, Array]:
    """The thresholds, and a row of open leaves for each range between them, with a last one for a missing value."""
    thresholds, position = np.unique(splits.threshold, return_inverse=True)
    open_leaves = np.full((len(thresholds) + 2, trees), all_leaves(bits))
    np.bitwise_and.at(open_leaves, (position + 1, splits.tree), splits.open_to_the_right)
    open_leaves[:-1] = np.bitwise_and.accumulate(open_leaves[:-1])
    # A split that never met a missing value reads one as 0.
    right = np.where(splits.kind & _KNOWS_MISSING, splits.kind & _MISSING_GOES_LEFT == 0, splits.threshold < 0)
    np.bitwise_and.at(open_leaves[-1], splits.tree[right], splits.open_to_the_right[right])
    return thresholds, open_leaves


def _open_by_level(splits: _Splits, trees: list[dict[str, str]], bits: int) -> Array:
    """A row of open leaves for each level. The last row stands for every later level too."""
    left_levels = []
    for tree, number in zip(splits.tree.tolist(), splits.threshold.astype(int).tolist(), strict=True):
        start, stop = map(int, trees[tree]["cat_boundaries"].split()[number : number + 2])
        words = trees[tree]["cat_threshold"].split()[start:stop]
        left_levels.append(sum(int(word) << 32 * place for place, word in enumerate(words)))
    cells = max(left_levels).bit_length() + 1
    packed = np.frombuffer(b"".join(levels.to_bytes(cells // 8 + 1, "little") for levels in left_levels), np.uint8)
    goes_left = np.unpackbits(packed.reshape(len(left_levels), -1), axis=1, count=cells, bitorder="little")
    split, level = np.nonzero(goes_left == 0)
    open_leaves = np.full((cells, len(trees)), all_leaves(bits))
    np.bitwise_and.at(open_leaves, (level, splits.tree[split]), splits.open_to_the_right[split])
    return open_leaves
