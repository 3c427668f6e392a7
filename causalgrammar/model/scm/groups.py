"""The joint sensitive groups: their shares in the training rows, and which level is the advantaged one."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ... import _limits
from ..._text import listing
from ...data.cells.codebook import Codebook
from ...data.cells.spelling import as_text, means_unknown
from ...data.columns import Array, Columns, Variable, Variables, pick, row_count, take
from ...errors import DataError
from ...spec.language.spec import Spec
from .bands import Bands, banded_columns, banded_variables, learn_bands

LEAST_ROWS = 30
LEAST_SHARE = 0.02
# Codes index a table, so past this they are renumbered to leave no holes.
_LARGEST_CODE = 2**20


@dataclass(frozen=True)
class Groups:
    """Where an attribute is a number, a group is one of the points that stand for its density: see quadrature.py."""

    codes: Columns  # for each attribute, its level or its number in each group
    counts: Array  # rows
    weights: Array | None = None  # under sampling weights, each group's total

    def __len__(self) -> int:
        return len(self.counts)

    @cached_property
    def shares(self) -> Array:
        """p(s)."""
        sizes = self.counts if self.weights is None else self.weights
        return sizes / sizes.sum()

    @cached_property
    def numbers(self) -> tuple[str, ...]:
        """The attributes that are numbers."""
        return tuple(name for name, codes in self.codes.items() if codes.dtype.kind == "f")

    def at_ranks(self, ranks: Array) -> Array:
        """The group at each point of 0..1, when the groups stand in line and each takes up its share."""
        return np.searchsorted(np.cumsum(self.shares)[:-1], ranks, "right")

    def index(self, columns: Columns) -> Array:
        """Each row's group, or -1 for a combination of levels that is none of these. Numbers take the nearest."""
        if self.numbers:
            return self._nearest(columns)
        joint = _joint_codes({name: np.concatenate([codes, columns[name]]) for name, codes in self.codes.items()})
        known = np.full(joint.max() + 1, -1)
        known[joint[: len(self)]] = np.arange(len(self))
        return known[joint[len(self) :]]

    def among(self, names: Iterable[str]) -> "Groups":
        """The groups that these attributes alone tell apart."""
        codes = {name: self.codes[name] for name in names if name in self.codes}
        if not codes:
            return Groups(take(self.codes, slice(1)), self.counts.sum(keepdims=True))
        distinct = {}
        for name in (name for name in self.numbers if name in codes):
            distinct[name], codes[name] = np.unique(codes[name], return_inverse=True)
        merged = tally(codes, self.counts)
        numbers = {name: values[merged.codes[name]] for name, values in distinct.items()}
        weights = None if self.weights is None else tally(codes, self.weights).weights
        return replace(merged, codes=merged.codes | numbers, weights=weights)

    def levels(self, group: int, variables: Variables) -> dict[str, str]:
        return {
            name: as_text(codes[group]) if name in self.numbers else variables[name].levels[codes[group]]
            for name, codes in self.codes.items()
        }

    def _nearest(self, columns: Columns) -> Array:
        rows = row_count(columns)
        nearest, least = np.full(rows, -1), np.full(rows, np.inf)
        spreads = {name: self.codes[name].std() or 1.0 for name in self.numbers}
        for group in range(len(self)):
            distance = sum(((columns[name] - self.codes[name][group]) / spreads[name]) ** 2 for name in self.numbers)
            is_nearer = distance < least
            for name in self.codes.keys() - spreads.keys():
                is_nearer &= columns[name] == self.codes[name][group]
            nearest, least = np.where(is_nearer, group, nearest), np.where(is_nearer, distance, least)
        return nearest


@dataclass(frozen=True)
class TableView:
    """Some rows as tables need them: every sensitive attribute has levels, which for a number are its bands."""

    columns: Columns
    variables: Variables
    advantaged: dict[str, int]
    bands: dict[str, Bands]


def table_view(spec: Spec, columns: Columns, variables: Variables, weights: Array | None) -> TableView:
    """With bands that are learnt from these rows. A model keeps its own: see `Fitted.banded`."""
    bands = learn_bands(spec, columns, weights)
    advantaged = advantaged_levels(spec, columns, variables, weights, bands)
    return TableView(banded_columns(columns, bands), banded_variables(variables, bands), advantaged, bands)


def tally(columns: Columns, weights: Array | None = None) -> Groups:
    """Integer `weights` say how many rows each row stands for. Floats are sampling weights, and change the shares."""
    joint = _joint_codes(columns)
    is_sampled = weights is not None and weights.dtype.kind == "f"
    counts = np.bincount(joint, None if is_sampled else weights)
    example = np.zeros(len(counts), int)
    example[joint] = np.arange(len(joint))
    seen = counts > 0
    totals = np.bincount(joint, weights)[seen] if is_sampled else None
    return Groups(take(columns, example[seen]), counts[seen].astype(np.int64), totals)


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
        if size > _LARGEST_CODE:
            distinct, joint = np.unique(joint, return_inverse=True)
            size = len(distinct)
    return joint


def alone_and_jointly(attributes: list[str]) -> list[list[str]]:
    alone = [[name] for name in attributes]
    return [*alone, attributes] if len(attributes) > 1 else alone


def describe_group(levels: dict[str, str]) -> str:
    return ", ".join(f"{name}={level}" for name, level in levels.items())


def is_small(rows: float, all_rows: float) -> bool:
    return bool(rows < LEAST_ROWS or rows < LEAST_SHARE * all_rows)


def advantaged_levels(
    spec: Spec, columns: Columns, variables: Variables, weights: Array | None, bands: Mapping[str, Bands] | None = None
) -> dict[str, int]:
    """The level that the spec names, or else the most frequent one that does not mean unknown. Bands know theirs."""
    codebook = Codebook(spec, pick(variables, spec.sensitive))
    levels = {}
    for name in spec.sensitive:
        if bands and name in bands:
            levels[name] = bands[name].advantaged
        elif name in spec.advantaged:
            levels[name] = codebook.stated_level(name, spec.advantaged[name], "advantaged")
        else:
            levels[name] = _commonest_known(variables[name], columns[name], weights)
    return levels


def _commonest_known(variable: Variable, codes: Array, weights: Array | None) -> int:
    has_level = codes >= 0
    sizes = np.bincount(codes[has_level], None if weights is None else weights[has_level], len(variable.levels))
    known = [code for code, level in enumerate(variable.levels) if sizes[code] and not means_unknown(level)]
    return max(known or range(len(sizes)), key=lambda code: sizes[code])
