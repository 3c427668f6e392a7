"""What one term adds to a regression's parameters when it scores.

There is no matrix product here, since BLAS rounds differently for different numbers of rows.
"""

from dataclasses import dataclass

import numpy as np

from ...data.columns import Array
from .compiled import compiled
from .factors import Factor
from .products import Inputs, Product, width_of


@dataclass(frozen=True)
class Effect:
    term: Product
    parameters: Array  # those that the term moves
    coefficients: Array  # a row for each of them

    def add_to(self, total: Array, inputs: Inputs) -> None:
        """`total` has a row for each parameter, and a column for each row."""
        for index, value in inputs.slots(self.term):
            added = self.coefficients.take(np.atleast_1d(index), axis=1)
            if value is not None:
                added = added * value
            if len(added) == len(total):
                total += added
                continue
            for parameter, part in zip(self.parameters, added, strict=True):
                total[parameter] += part


@dataclass(frozen=True)
class _Curve(Effect):
    """A term with a spline. Its B-splines are summed beforehand, into one cubic for each piece.

    The coefficients are by parameter, column of the other factors, piece and power.
    """

    spline: Factor
    others: Product

    def add_to(self, total: Array, inputs: Inputs) -> None:
        piece, distance = inputs.pieces(self.spline)
        cubics, rows = self.coefficients, total.shape[1]
        if len(piece) < rows:
            # One value stands for all rows, and the compiled loop reads one for each.
            piece, distance = np.full(rows, piece), np.full(rows, distance)
        for index, value in inputs.slots(self.others):
            # `take` checks the codes, which the compiled loop would not.
            first = (np.arange(cubics.shape[1]) * cubics.shape[2]).take(index)
            weight = np.full(rows, 1.0 if value is None else value)
            _add_cubics(total, self.parameters, cubics.ravel(), piece + first, distance, weight)


def effect_of(term: Product, coefficients: Array) -> Effect:
    """`coefficients` has a row for each of the term's columns, and a column for each parameter."""
    parameters = np.flatnonzero(coefficients.any(axis=0))
    moving = np.ascontiguousarray(coefficients[:, parameters].T)
    place = next((place for place, factor in enumerate(term) if factor.kind == "spline"), None)
    if place is None or not len(parameters):
        return Effect(term, parameters, moving)
    spline, others = term[place], term[:place] + term[place + 1 :]
    by_factor = moving.reshape(len(parameters), *(factor.width for factor in term))
    by_spline = np.moveaxis(by_factor, 1 + place, -1).reshape(len(parameters), width_of(others), spline.width)
    return _Curve(term, parameters, np.einsum("pob,bkd->pokd", by_spline, spline.cubics, order="C"), spline, others)


@compiled
def _add_cubics(total: Array, parameters: Array, cubics: Array, cells: Array, distance: Array, weight: Array) -> None:
    """`cubics` holds four coefficients for each cell of each parameter."""
    length = len(cubics) // len(parameters)
    for place in range(len(parameters)):
        sums, own = total[parameters[place]], cubics[place * length : (place + 1) * length]
        for row in range(len(sums)):
            at, x = 4 * cells[row], distance[row]
            sums[row] += weight[row] * (((own[at] * x + own[at + 1]) * x + own[at + 2]) * x + own[at + 3])
