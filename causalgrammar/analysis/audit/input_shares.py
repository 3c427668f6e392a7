"""Each input's share of a gap: Oaxaca and Blinder's split, on a ridge's terms."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...data.columns import Array
from .input_basis import InputBasis
from .samples import Target
from .smooth_fit import refitted, smooth_fit


class OutcomeRidge:
    """A ridge of the outcome on some inputs and the attribute. It serves every level of that attribute."""

    def __init__(self, inputs: InputBasis, outcome: Target, codes: Array, advantaged: int) -> None:
        self._inputs, self.basis = inputs, inputs.with_groups(codes, advantaged)
        self.fit = smooth_fit(self.basis, outcome)
        # The split is on the terms as the advantaged level's rows alone would have them.
        width, own_rows = inputs.width, codes == advantaged
        start = replace(self.fit, coefficients=self.fit.coefficients[:width], penalties=self.fit.penalties[:width])
        self._slopes = outcome.slope(inputs.times(start.coefficients))
        own_inputs = inputs.take(own_rows)
        curvature = own_inputs.gram((outcome.weights * self._slopes)[own_rows]) + np.diag(start.penalties)
        self._coefficients = refitted(own_inputs, outcome.take(own_rows), start, curvature)

    def shared_out(self, total: float, names: Sequence[str], rows: Array, reading: Array) -> dict[str, float]:
        """The inputs' shares of the difference that `reading` takes between the two levels, whose `rows` these are.

        What the inputs' own terms leave of the total goes to them in proportion to their size.
        """
        slope = np.average(self._slopes[rows], weights=np.abs(reading))
        weights = np.zeros(len(rows))
        weights[rows] = reading
        terms = slope * self._coefficients * self._inputs.totals(weights)
        own = np.array([self._inputs.shares_of(name) @ terms for name in names])
        sizes = np.abs(own) if own.any() else np.ones(len(own))
        return dict(zip(names, (own + (total - own.sum()) * sizes / sizes.sum()).tolist(), strict=True))
