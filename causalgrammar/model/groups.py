"""The joint sensitive groups, and their shares in the training rows."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .. import _limits
from .._text import listing
from ..data.columns import Array, Columns, Variables, pick, row_count, take
from ..errors import DataError


@dataclass(frozen=True)
class Groups:
    codes: Columns  # for each attribute, its level in each group
    counts: Array

    def __len__(self) -> int:
        return len(self.counts)

    @cached_property
    def shares(self) -> Array:
        return self.counts / self.counts.sum()

    def index(self, columns: Columns) -> Array:
        """Each row's group, or -1 for a combination that is none of these."""
        joint = _joint_codes({name: np.concatenate([codes, columns[name]]) for name, codes in self.codes.items()})
        known = np.full(joint.max() + 1, -1)
        known[joint[: len(self)]] = np.arange(len(self))
        return known[joint[len(self) :]]

    def among(self, names: Iterable[str]) -> "Groups":
        """The groups that these attributes alone tell apart."""
        codes = {name: self.codes[name] for name in names if name in self.codes}
        return (
            tally(codes, self.counts) if codes else Groups(take(self.codes, slice(1)), self.counts.sum(keepdims=True))
        )

    def levels(self, group: int, variables: Variables) -> dict[str, str]:
        return {name: variables[name].levels[codes[group]] for name, codes in self.codes.items()}


def tally(columns: Columns, weights: Array | None = None) -> Groups:
    joint = _joint_codes(columns)
    counts, example = np.bincount(joint, weights), np.zeros(joint.max() + 1, int)
    example[joint] = np.arange(len(joint))
    return Groups(take(columns, example[counts > 0]), counts[counts > 0].astype(np.int64))


def training_groups(columns: Columns, sensitive: tuple[str, ...], weights: Array | None = None) -> Groups:
    groups = tally(pick(columns, sensitive), weights)
    if len(groups) > _limits.GROUPS:
        raise too_many_groups(sensitive, len(groups))
    return groups


def too_many_groups(sensitive: tuple[str, ...], count: int) -> DataError:
    return DataError(
        f"the sensitive attributes {listing(sensitive)} make {count:,} joint groups, and the limit is "
        f"{_limits.GROUPS}; merge rare levels with `other = *`, or audit fewer attributes at once"
    )


def _joint_codes(columns: Columns) -> Array:
    """Small numbers, equal where all the columns are, and in the columns' own order."""
    joint, size = np.zeros(row_count(columns), np.int64), 1
    for codes in columns.values():
        width = int(codes.max()) + 1
        joint, size = joint * width + codes, size * width
        if size > 2**20:
            distinct, joint = np.unique(joint, return_inverse=True)
            size = len(distinct)
    return joint


def alone_and_jointly(attributes: list[str]) -> list[list[str]]:
    return [[name] for name in attributes] + ([attributes] if len(attributes) > 1 else [])


def describe_group(levels: dict[str, str]) -> str:
    return ", ".join(f"{name}={level}" for name, level in levels.items())
