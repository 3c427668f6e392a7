"""Bands of a sensitive attribute that is a number. Tables compare them; equations and scores read the number itself."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ..._text import quote
from ...data.cells.level_reader import MISSING
from ...data.cells.spelling import as_text
from ...data.columns import Array, Columns, Variable, Variables, present
from ...errors import DataError
from ...spec.language.spec import Spec

_QUANTILES = 128
# A default edge is rounded for as long as that moves no more than this share of its smaller side's rows.
_ROUNDING_SHARE = 0.03


@dataclass(frozen=True)
class Bands:
    """Band k holds the numbers from `edges[k - 1]` up to, but not including, `edges[k]`."""

    edges: tuple[float, ...]
    labels: tuple[str, ...]
    advantaged: int
    quantiles: Array  # for each band: rising values of its training rows, each as likely as the next
    low: float  # the range of the training rows
    high: float

    def codes(self, values: Array) -> Array:
        """Each number's band. A missing number gets a negative code, as a missing level does."""
        return np.where(np.isnan(values), MISSING, np.searchsorted(self.edges, values, "right")).astype(np.int32)

    def median(self, band: int) -> float:
        return float(self.quantiles[band, _QUANTILES // 2])

    def moved(self, values: Array, band: int, uniform: Array) -> Array:
        """The number that has the same rank within `band` as each value has within its own.

        So a band's people spread over the new band as its own people do. A tie holds a range of ranks, in which
        `uniform` picks one. A value that is in `band` already stays as it is.
        """
        own, rising = self.codes(values), self.quantiles.ravel()
        first, after = (np.searchsorted(rising, values, side) for side in ("left", "right"))
        place = (first + uniform * (after - first)).astype(int) - own * _QUANTILES
        return np.where(own == band, values, self.quantiles[band, np.clip(place, 0, _QUANTILES - 1)])


def banded_columns(columns: Columns, bands: Mapping[str, Bands]) -> Columns:
    return columns | {name: bands[name].codes(columns[name]) for name in bands if name in columns}


def banded_variables(variables: Variables, bands: Mapping[str, Bands]) -> Variables:
    return variables | {
        name: Variable(name, "ordinal", own.labels, spellings=own.labels, lumped=True) for name, own in bands.items()
    }


def learn_bands(spec: Spec, columns: Columns, weights: Array | None) -> dict[str, Bands]:
    """For each sensitive number: the advantaged range and what lies on either side of it, or else thirds."""
    bands = {}
    for name in (name for name in spec.sensitive if spec.nodes[name].numeric):
        known = present(columns[name])
        distinct, position = np.unique(columns[name][known], return_inverse=True)
        sizes = np.bincount(position, None if weights is None else weights[known])
        bands[name] = _bands(name, distinct, sizes / sizes.sum(), spec.advantaged_ranges.get(name))
    return bands


def _bands(name: str, values: Array, shares: Array, stated: tuple[float, float] | None) -> Bands:
    """`values` are distinct and rising."""
    is_whole = bool((values == np.rint(values)).all())
    edges = _thirds(values, shares) if stated is None else _stated_edges(name, values, *stated)
    if is_whole:
        edges = [float(math.ceil(edge)) for edge in edges]
    cuts = np.searchsorted(values, edges)
    members = list(zip(np.split(values, cuts), np.split(shares, cuts), strict=True))
    if stated is not None:
        advantaged = int(values[0] < stated[0])
    else:
        # Ties can leave two bands, which have no middle one.
        advantaged = 1 if len(members) == 3 else int(np.argmax([own.sum() for _, own in members]))
    ranks = (np.arange(_QUANTILES) + 0.5) / _QUANTILES
    quantiles = np.array([np.quantile(own, ranks, weights=sizes, method="inverted_cdf") for own, sizes in members])
    ends = zip([None, *edges], [*edges, None], members, strict=True)
    labels = tuple(_label(start, stop, own, is_whole) for start, stop, (own, _) in ends)
    return Bands(tuple(edges), labels, advantaged, quantiles, float(values[0]), float(values[-1]))


def _stated_edges(name: str, values: Array, low: float, high: float) -> list[float]:
    """As in a band of levels, the high end is not included, unless the range is one value."""
    stop = float(np.nextafter(high, np.inf)) if low == high else high
    inside = (values >= low) & (values < stop)
    if inside.all() or not inside.any():
        stated = "..".join(as_text(end) if math.isfinite(end) else "" for end in dict.fromkeys((low, high)))
        raise DataError(
            f"the spec's advantaged range of {quote(name)}, {stated}, holds {'every' if inside.any() else 'no'} row, "
            f"so there is nothing to compare; the values run from {as_text(values[0])} to {as_text(values[-1])}"
        )
    return [edge for edge, has_rows in ((low, values[0] < low), (stop, values[-1] >= stop)) if has_rows]


def _thirds(values: Array, shares: Array) -> list[float]:
    """People with one value stay together, so a heavy tie takes a band, and the other bands share the rest."""
    below = np.cumsum(shares) - shares
    wanted = [1 / 3, 2 / 3]
    heaviest = int(shares.argmax())
    start, stop = below[heaviest], below[heaviest] + shares[heaviest]
    if shares[heaviest] > 1 / 3:
        at_an_end = {0: [stop, (1 + stop) / 2], len(values) - 1: [start / 2, start]}
        wanted = at_an_end.get(heaviest, [start, stop])
    cuts = {1 + int(np.abs(below[1:] - share).argmin()) for share in wanted}
    edges = [_rounded(values, below, cut) for cut in sorted(cuts)]
    leaves_a_band_empty = (np.diff(np.searchsorted(values, edges)) <= 0).any()
    return values[sorted(cuts)].tolist() if leaves_a_band_empty else edges


def _rounded(values: Array, below: Array, cut: int) -> float:
    """The number with the fewest digits that cuts the rows about where `values[cut]` does."""
    room = _ROUNDING_SHARE * min(below[cut], 1 - below[cut])
    for digits in range(2, 17):
        edge = float(f"{values[cut]:.{digits}g}")
        at = int(np.searchsorted(values, edge))
        if 0 < at < len(values) and abs(below[at] - below[cut]) <= room:
            return edge
    return float(values[cut])


def _label(start: float | None, stop: float | None, values: Array, is_whole: bool) -> str:
    if len(values) == 1:
        return as_text(values[0])
    if start is None:
        return f"under {as_text(stop)}"
    if stop is None:
        # An edge just past a single advantaged value has no short spelling of its own.
        before = as_text(np.nextafter(start, -np.inf))
        return f"over {before}" if len(before) < len(as_text(start)) else f"{as_text(start)} and over"
    return f"{as_text(start)} to {as_text(stop - 1)}" if is_whole else f"{as_text(start)} to under {as_text(stop)}"
