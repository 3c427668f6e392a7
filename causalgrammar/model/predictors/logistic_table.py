"""A mean of many shifted logistic curves, at the cost of a few.

    g(x) = sum over k of w[k] sigmoid(x + c[k])

Whatever w and c are, g has no pole within pi of the real line. So on a piece of half-width h, the polynomial of degree
d through the Chebyshev points is off by about (2 pi / h)^-(d + 1) (Trefethen, Approximation Theory and Approximation
Practice, chapter 8). Here that is 50^-9, which is rounding error.
"""

from collections.abc import Callable

import numpy as np

from ...data.columns import Array

_PIECE, _DEGREE = 0.25, 8
# This far past every -c[k], g is 1 on the right and a multiple of exp(x) on the left, to the last bit.
_REACH = 38


class LogisticTable:
    def __init__(self, exact: Callable[[Array], Array], least_offset: float, greatest_offset: float) -> None:
        self._low = -greatest_offset - _REACH
        self._pieces = int((greatest_offset - least_offset + 2 * _REACH) / _PIECE) + 1
        # Within a piece, t runs from -1 to 1.
        t = np.cos(np.pi * (np.arange(_DEGREE + 1) + 0.5) / (_DEGREE + 1))
        points = self._low + _PIECE * (np.arange(self._pieces)[:, None] + (t + 1) / 2)
        values = exact(points.ravel()).reshape(points.shape)
        # A row for each power of t, highest first. Differences from one value lose no digits in the sum.
        self._coefficients = np.einsum("dj,pj->dp", np.linalg.inv(np.vander(t)), values - values[:, :1])
        self._coefficients[-1] += values[:, 0]

    def __call__(self, x: Array) -> Array:
        place = np.clip((x - self._low) / _PIECE, 0, self._pieces)
        piece = np.minimum(place.astype(np.intp), self._pieces - 1)
        t = 2 * (place - piece) - 1
        total = self._coefficients[0].take(piece)
        for coefficients in self._coefficients[1:]:
            total *= t
            total += coefficients.take(piece)
        far = np.flatnonzero(x < self._low)
        total[far] *= np.exp(x[far] - self._low)
        return np.minimum(total, 1.0)
