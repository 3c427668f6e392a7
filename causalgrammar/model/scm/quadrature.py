"""The paper's integrals over p(s), where an attribute is a number: a few weighted values stand for its density.

Within each joint group of the discrete attributes, the numbers are cut into up to five slices at their quantiles. Each
slice gets the two points of its own Gauss rule, which integrates any cubic exactly. The points then move to the
nearest values that someone has, so a count stays whole, and their weights keep the slice's mean. A second number is
treated in the same way within each point of the first.

The points are the same for every person, so their error shifts everybody's scores alike and opens no gap.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ...data.columns import Array, Columns, row_count
from .groups import Groups

# For a group that is everyone. Errors count in proportion to a group's share, so smaller groups get fewer.
_MOST_SLICES = 5


@dataclass(frozen=True)
class _Point:
    values: dict[str, float]
    share: float
    rows: Array  # the training rows that it stands for


def with_numbers(discrete: Groups | None, attributes: Columns, weights: Array | None) -> Groups:
    """`attributes` holds every sensitive column, and `discrete` the groups that those with levels make, if any."""
    rows = row_count(attributes)
    weights = np.ones(rows) if weights is None else weights
    points = [_Point({}, 1.0, np.arange(rows))] if discrete is None else list(_discrete_points(discrete, attributes))
    for name, values in attributes.items():
        if values.dtype.kind == "f":
            points = [part for point in points for part in _split(point, name, values, weights)]
    codes = {name: np.array([point.values[name] for point in points], own.dtype) for name, own in attributes.items()}
    return Groups(codes, np.array([len(point.rows) for point in points]), np.array([point.share for point in points]))


def _discrete_points(groups: Groups, attributes: Columns) -> Iterator[_Point]:
    membership = groups.index(attributes)
    for group, share in enumerate(groups.shares):
        rows = np.flatnonzero(membership == group)
        levels: dict[str, float] = {name: int(codes[group]) for name, codes in groups.codes.items()}
        # A sample can miss a tiny group, which then takes everyone's numbers.
        yield _Point(levels, float(share), rows if len(rows) else np.arange(len(membership)))


def _split(point: _Point, name: str, column: Array, weights: Array) -> Iterator[_Point]:
    values, position = np.unique(column[point.rows], return_inverse=True)
    shares = np.bincount(position, weights[point.rows]) / weights[point.rows].sum()
    count = math.ceil(_MOST_SLICES * math.sqrt(point.share) - 1e-9) or 1
    if len(values) <= 2 * count:
        slices = np.arange(len(values))
    else:
        # A tie stays whole, in the slice that holds its middle rank.
        slices = np.minimum(((np.cumsum(shares) - shares / 2) * count).astype(int), count - 1)
    for among in np.split(np.arange(len(values)), np.flatnonzero(np.diff(slices)) + 1):
        for value, share, (first, last) in _two_points(values[among], shares[among]):
            rows = point.rows[(position >= among[first]) & (position <= among[last])]
            yield _Point(point.values | {name: value}, point.share * share, rows)


def _two_points(values: Array, shares: Array) -> list[tuple[float, float, tuple[int, int]]]:
    """Each point's value, its share, and the first and last of the rising `values` that it stands for."""
    if len(values) <= 2:
        return [(float(value), float(shares[at]), (at, at)) for at, value in enumerate(values)]
    total = float(shares.sum())
    # On a scale from 0 to 1, no power of a value can overflow.
    scaled = (values - values[0]) / (values[-1] - values[0])
    mean = shares @ scaled / total
    variance, third_moment = (shares @ (scaled - mean) ** power / total for power in (2, 3))
    lean = third_moment / variance / 2
    reach = np.sqrt(variance + lean**2)
    cut = int(np.clip(np.searchsorted(scaled, mean), 1, len(values) - 1))
    low = int(np.abs(scaled[:cut] - (mean + lean - reach)).argmin())
    high = cut + int(np.abs(scaled[cut:] - (mean + lean + reach)).argmin())
    if np.isclose(scaled[high], mean, rtol=0, atol=1e-9) and high + 1 < len(values):
        high += 1  # a point at the mean itself would leave the other no weight
    upper = float(np.clip((mean - scaled[low]) / (scaled[high] - scaled[low]), 0, 1))
    # Each point stands for rows of about its own weight, so that the next number keeps its distribution.
    cut = 1 + int(np.abs(np.cumsum(shares[:-1]) - total * (1 - upper)).argmin())
    return [
        (float(values[low]), total * (1 - upper), (0, cut - 1)),
        (float(values[high]), total * upper, (cut, len(values) - 1)),
    ]
