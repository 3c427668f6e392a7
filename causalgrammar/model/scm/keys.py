"""Randomness that depends on a row's values alone."""

import zlib
from collections.abc import Iterable

import numpy as np

from ...data.columns import Array, Columns, row_count, take

# Of a float's 52 bits of fraction. The rest hold about eight digits, and every whole number up to 500 million.
_DROPPED_BITS = 24


def mixed(keys: Array, salt: Array | int | str) -> Array:
    """New keys that look independent of the old ones. The shifts and multipliers are those of SplitMix64."""
    if isinstance(salt, str):
        salt = zlib.crc32(salt.encode(errors="replace"))
    bits = (keys ^ np.asarray(salt).astype(np.uint64, copy=False)) + np.uint64(0x9E3779B97F4A7C15)
    bits ^= bits >> np.uint64(30)
    bits *= np.uint64(0xBF58476D1CE4E5B9)
    bits ^= bits >> np.uint64(27)
    bits *= np.uint64(0x94D049BB133111EB)
    bits ^= bits >> np.uint64(31)
    return bits


def row_keys(columns: Columns, names: Iterable[str], seed: int) -> Array:
    keys = np.full(row_count(columns), seed, np.uint64)
    for name in sorted(names):
        for values in np.atleast_2d(columns[name].T):
            # Adding zero makes -0.0 the same as 0.0.
            keys = mixed(keys, (values + 0.0).view(np.uint64) if values.dtype.kind == "f" else values)
    return keys


def roughly(values: Array) -> Array:
    """Numbers without their last digits, on which two CSV parsers, or two processors' logarithms, can disagree."""
    if values.dtype.kind != "f":
        return values
    bits = values.view(np.uint64) + np.uint64(2 ** (_DROPPED_BITS - 1))
    rounded = (bits >> np.uint64(_DROPPED_BITS) << np.uint64(_DROPPED_BITS)).view(float)
    return np.where(np.isnan(values), np.nan, rounded)


def distinct_rows(columns: Columns) -> tuple[Columns, Array]:
    """The different rows, and where each row is among them."""
    _, first, position = np.unique(row_keys(columns, columns, 0), return_index=True, return_inverse=True)
    return take(columns, first), position


def numbered_keys(numbers: Array, seed: int) -> Array:
    return mixed(mixed(np.full(len(numbers), seed, np.uint64), 0), numbers)


def told_apart(keys: Array) -> Array:
    """Give the second and later rows with one key a key of their own."""
    order = np.argsort(keys, kind="stable")
    ordered, repeats = keys[order], np.zeros(len(keys), np.int64)
    repeats[order] = np.arange(len(keys)) - np.searchsorted(ordered, ordered)
    return mixed(keys, repeats)


def uniform(keys: Array, salt: int | str) -> Array:
    """Strictly between 0 and 1: the middle of one of 2^52 equal steps, which a float holds exactly."""
    return ((mixed(keys, salt) >> np.uint64(12)) + 0.5) * 2.0**-52
