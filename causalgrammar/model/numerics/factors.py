"""The ways in which one input can enter a regression."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...data.columns import Array, Variable
from .weighted import mean_and_spread

# One entry of every row: its column (the same for all rows, or one each) and its value (None stands for 1).
Slot = tuple[Array | int, Array | None]
_MOST_SPLINE_PIECES = 7
_ROWS_PER_SPLINE_PIECE = 200
# Rounding gives a constant column about this spread, as a part of its mean. It must not be blown up into a signal.
_ROUNDING_SPREAD = 1e-13
# A limited input counts as it is until it lies this part of its training range beyond that range.
_LIMIT_MARGIN = 0.25
# A normal column of 100 rows has a skewness past this about once in 300.
_LEAST_SKEWNESS = 0.7


@dataclass(frozen=True)
class Factor:
    """A number enters as (warped value - centre) / scale, kept within `limits`, and as 0 where it is missing."""

    name: str
    kind: str  # number, missing, levels, spline, or table
    width: int = 1
    centre: float = 0.0
    scale: float = 1.0
    knots: tuple[float, ...] = ()
    knee: float = 0.0  # see `warped`
    limits: tuple[float, ...] = ()  # the lowest and the highest, if any
    table: tuple[float, ...] = ()  # a number for each level

    @property
    def is_straight(self) -> bool:
        """Whether a step in the input has the same effect wherever it starts."""
        return self.kind not in ("spline", "table") and not self.knee and not self.limits

    def slots(self, values: Array) -> list[Slot]:
        """`values` is a matrix of indicator columns where `linear` has moved a discrete node."""
        if self.kind == "levels":
            return list(enumerate(values.T)) if values.ndim == 2 else [(values, None)]
        if self.kind == "table":
            return [(0, np.take(self.table, values))]
        if self.kind == "missing":
            return [(0, np.isnan(values).astype(float))]
        if self.kind == "spline":
            return self._spline_slots(values)
        standard = self.standardised(values[:, 1] if values.ndim == 2 else values)
        if values.dtype.kind == "f":
            standard[np.isnan(standard)] = 0
        return [(0, standard)]

    def standardised(self, values: Array) -> Array:
        standard = warped(values, self.knee) - self.centre
        standard /= self.scale
        return np.clip(standard, self.limits[0], self.limits[1], out=standard) if self.limits else standard

    def pieces(self, values: Array) -> tuple[Array, Array]:
        """Which piece of a spline each value is on, and how far along. Past the last knots a spline is flat.

        A missing value is on a piece after the last.
        """
        standard = np.clip(self.standardised(values), self.knots[0], self.knots[-1])
        passed = np.zeros(len(standard), np.uint8)
        for knot in self.knots[1:-1]:
            passed += standard >= knot
        absent = np.isnan(standard)
        passed[absent], standard[absent] = len(self.knots) - 1, self.knots[-1]
        piece = passed.astype(np.intp)
        return piece, standard - np.take(self.knots, piece)

    @cached_property
    def cubics(self) -> Array:
        """[b, p] is B-spline b on piece p, as a cubic in the distance along it, with the highest power first."""
        from scipy.interpolate import BSpline

        splines = BSpline([self.knots[0]] * 3 + list(self.knots) + [self.knots[-1]] * 3, np.eye(self.width), 3)
        cubics = np.zeros((self.width, len(self.knots), 4))
        for power in range(4):
            cubics[:, :-1, 3 - power] = splines(self.knots[:-1], power).T / math.factorial(power)
        return cubics

    def _spline_slots(self, values: Array) -> list[Slot]:
        """Only four B-splines are above 0 on any piece."""
        piece, distance = self.pieces(values)
        first, slots = np.minimum(piece, self.width - 4), list[Slot]()
        for index in (first + offset for offset in range(4)):
            cubic = self.cubics.reshape(-1, 4).take(index * len(self.knots) + piece, axis=0).T
            slots.append((index, ((cubic[0] * distance + cubic[1]) * distance + cubic[2]) * distance + cubic[3]))
        return slots


def warped(values: Array, knee: float) -> Array:
    """asinh(value / knee): a straight line near 0, and a logarithm well past the knee. A knee of 0 changes nothing."""
    return np.arcsinh(values / knee) if knee else values


def logarithm_knee(values: Array) -> float:
    """A knee so far below the values, none of them negative, that the warp is their logarithm."""
    small = float(np.quantile(values[values > 0], 0.01))
    if values.min() > 0:
        # At 100 knees, asinh is within 3e-5 of a logarithm.
        return max(float(values.min()), small / 10) / 100
    # Zeros must not lie too far from the rest.
    return small / 20


def main_factor(variable: Variable, values: Array, weights: Array | None = None, knee: float = 0.0) -> Factor:
    if not variable.numeric:
        if variable.width == 2:
            return Factor(variable.name, "number", centre=0.5)
        return Factor(variable.name, "levels", variable.width)
    if variable.missing:
        known = ~np.isnan(values)
        values, weights = values[known], None if weights is None else weights[known]
    if not len(values):
        return Factor(variable.name, "number")
    centre, spread = mean_and_spread(warped(values, knee), weights)
    if spread <= _ROUNDING_SPREAD * abs(centre):
        spread = max(abs(centre), 1.0)
    return Factor(variable.name, "number", 1, centre, spread, knee=knee)


def limited(number: Factor, values: Array) -> Factor:
    """The same number, but one that stops counting a little past the training range."""
    standard = number.standardised(values[~np.isnan(values)])
    if not len(standard):
        return number
    low, high = float(standard.min()), float(standard.max())
    margin = _LIMIT_MARGIN * (high - low)
    return replace(number, limits=(low - margin, high + margin))


def unskewing_knee(values: Array) -> float:
    """The knee of a warp that takes the skew out of a column, or 0 if it has little or no warp helps."""
    values = values[~np.isnan(values)]
    if len(np.unique(values)) < _MOST_SPLINE_PIECES or (skewness := _skewness(values)) < _LEAST_SKEWNESS:
        return 0.0
    knees = [float(knee) for knee in np.quantile(np.abs(values[values != 0]), [0.1, 0.5])]
    if values.min() > 0:
        # Ratios and products are straight lines in logarithms, so the logarithm wins wherever it will do.
        knees.insert(0, logarithm_knee(values))
    left = [_skewness(warped(values, knee)) for knee in knees]
    best = 0 if left[0] < _LEAST_SKEWNESS else int(np.argmin(left))
    return knees[best] if left[best] < skewness else 0.0


def _skewness(values: Array) -> float:
    """Its size, whichever way it leans."""
    standard = (values - values.mean()) / (values.std() or 1.0)
    return abs(float((standard * standard * standard).mean()))


def spline(number: Factor, values: Array, most_pieces: int = _MOST_SPLINE_PIECES) -> Factor:
    """A curve in a numeric input, or the input itself if it has too few values to curve."""
    standard = number.standardised(values[~np.isnan(values)])
    if not len(standard) or np.ptp(standard) <= _ROUNDING_SPREAD:
        return number
    pieces = min(most_pieces, 2 + len(standard) // _ROWS_PER_SPLINE_PIECE)
    knots = np.unique(np.quantile(standard, np.linspace(0, 1, pieces + 1)))
    if len(knots) <= pieces:
        # Ties took some knots, so place them among the distinct values.
        distinct = np.unique(standard)
        if len(distinct) < 3:
            return number
        knots = np.unique(np.quantile(distinct, np.linspace(0, 1, min(pieces + 1, max(2, len(distinct) // 2)))))
    return replace(number, kind="spline", width=len(knots) + 2, knots=tuple(knots.tolist()), limits=())
