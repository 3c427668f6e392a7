"""Inputs to regression columns, in a form that new data can replay."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate, combinations

import numpy as np

from .. import _limits
from .._text import quote
from ..data.columns import Array, Columns, Variable, row_count
from ..errors import DataError
from .equation import Learner, Task

# One entry of every row: its column (the same for all rows, or one each) and its value (None stands for 1).
Slot = tuple[Array | int, Array | None]
_SPLINE_PIECES = 7
_MOST_AUTOMATIC_COLUMNS = 300


@dataclass(frozen=True)
class Factor:
    name: str
    kind: str  # number, missing, levels or spline
    width: int = 1
    centre: float = 0.0
    scale: float = 1.0
    knots: tuple[float, ...] = ()

    def slots(self, values: Array) -> list[Slot]:
        if self.kind == "levels":
            return list(enumerate(values.T)) if values.ndim == 2 else [(values, None)]
        if self.kind == "missing":
            return [(0, np.isnan(values).astype(float))]
        standard = ((values[:, 1] if values.ndim == 2 else values) - self.centre) / self.scale
        absent = np.isnan(standard)
        standard[absent] = 0
        return [(0, standard)] if self.kind == "number" else self._spline_slots(standard, absent)

    def _spline_slots(self, standard: Array, absent: Array) -> list[Slot]:
        """Cubic B-splines, flat past the last knots, where the input's linear term carries on."""
        from scipy.interpolate import BSpline

        low, high = self.knots[0], self.knots[-1]
        distinct, position = np.unique(np.clip(standard, low, high), return_inverse=True)
        basis = BSpline.design_matrix(distinct, [low] * 3 + list(self.knots) + [high] * 3, 3, extrapolate=True)
        first, weights = basis.indices[::4][position], basis.data.reshape(-1, 4).T[:, position]
        weights[:, absent] = 0
        return [(first + offset, weights[offset]) for offset in range(4)]


Product = tuple[Factor, ...]


def width_of(term: Product) -> int:
    return math.prod(factor.width for factor in term)


@dataclass(frozen=True)
class Design:
    terms: tuple[Product, ...]  # the first is the empty product: the intercept

    @cached_property
    def blocks(self) -> list[slice]:
        ends = list(accumulate(map(width_of, self.terms)))
        return [slice(start, stop) for start, stop in zip([0, *ends], ends, strict=False)]

    @property
    def width(self) -> int:
        return self.blocks[-1].stop

    def slots(self, columns: Columns) -> Iterator[Slot]:
        known: dict[Factor, list[Slot]] = {}
        for term, block in zip(self.terms, self.blocks, strict=True):
            slots: list[Slot] = [(0, None)]
            for factor in term:
                if factor not in known:
                    known[factor] = factor.slots(columns[factor.name])
                slots = [
                    (index * factor.width + own_index, own if value is None else value if own is None else value * own)
                    for index, value in slots
                    for own_index, own in known[factor]
                ]
            yield from ((index + block.start, value) for index, value in slots)


@dataclass(frozen=True)
class Regression(Learner):
    design: Design
    coefficients: Array  # a row for each design column, and a column for each parameter

    def locate(self, columns: Columns) -> Array:
        # No matrix product: BLAS rounds differently for different batch sizes.
        total = np.zeros((self.coefficients.shape[1], row_count(columns)))
        for index, value in self.design.slots(columns) if total.size else ():
            weights = self.coefficients[index, :, None] if isinstance(index, int) else self._by_parameter.take(index, 1)
            total += weights if value is None else weights * value
        return np.ascontiguousarray(total.T)

    @cached_property
    def _by_parameter(self) -> Array:
        return np.ascontiguousarray(self.coefficients.T)

    def without_idle_terms(self) -> "Regression":
        blocks = self.design.blocks
        used = [index for index, block in enumerate(blocks) if index == 0 or self.coefficients[block].any()]
        design = Design(tuple(self.design.terms[index] for index in used))
        return Regression(design, np.concatenate([self.coefficients[blocks[index]] for index in used]))


def stated_design(task: Task) -> Design:
    """Each input's main effect, and the terms that the spec adds."""
    return _checked(task, _stated_terms(task, _factors(task)))


def flexible_design(task: Task, rows_per_column: int = 5) -> Design:
    """The stated design, then curves and interactions, the likeliest first, for as long as the rows allow."""
    factors = _factors(task)
    terms = _stated_terms(task, factors)
    groups = [factors[variable.name] for variable in task.inputs if variable.name in task.sensitive]
    others = [factors[variable.name] for variable in task.inputs if variable.name not in task.sensitive]
    numbers = [factor for factor in others if factor.kind == "number"]
    numeric = {variable.name for variable in task.inputs if variable.numeric}
    splines = [_spline(factor, task.columns[factor.name]) for factor in others if factor.name in numeric]
    splines = [factor for factor in splines if factor.kind == "spline"]
    candidates: list[Product] = [*combinations(groups, 2), *combinations(groups, 3)]
    candidates += [(spline,) for spline in splines]
    candidates += [(group, factor) for factor in numbers for group in groups]
    candidates += combinations(numbers[:10], 2)
    candidates += [(group, factor) for factor in (*splines, *others) for group in groups]
    candidates += [(number, factor) for number in numbers for factor in others if factor.kind == "levels"]
    room = min(_MOST_AUTOMATIC_COLUMNS, len(task.values) // rows_per_column - sum(map(width_of, terms)))
    known = set(map(frozenset, terms))
    for term in candidates:
        if frozenset(term) not in known and width_of(term) <= room:
            known.add(frozenset(term))
            terms.append(term)
            room -= width_of(term)
    return _checked(task, terms)


def _checked(task: Task, terms: Iterable[Product]) -> Design:
    design = Design(tuple(terms))
    if design.width > _limits.DESIGN_COLUMNS:
        raise DataError(
            f"the equation of {quote(task.target.name)} needs {design.width:,} columns, and the limit is "
            f"{_limits.DESIGN_COLUMNS:,}; group rare levels with `other = *`, drop a term, or use boosted"
        )
    return design


def _stated_terms(task: Task, factors: dict[str, Factor]) -> list[Product]:
    terms: list[Product] = [(), *((factor,) for factor in factors.values())]
    terms += [(Factor(v.name, "missing"),) for v in task.inputs if v.numeric and v.missing]
    for term in (term for term in task.formula.terms if all(name in factors for name, _ in term)):
        parts = (_spline(factors[n], task.columns[n]) if form == "spline" else factors[n] for n, form in term)
        terms.append(tuple(parts))
    return list(dict.fromkeys(terms))


def _factors(task: Task) -> dict[str, Factor]:
    return {variable.name: _main_factor(variable, task.columns[variable.name]) for variable in task.inputs}


def _main_factor(variable: Variable, values: Array) -> Factor:
    if not variable.numeric:
        two_levels = variable.width == 2
        return (
            Factor(variable.name, "number", centre=0.5)
            if two_levels
            else Factor(variable.name, "levels", variable.width)
        )
    known = values[~np.isnan(values)] if variable.missing else values
    if not len(known):
        return Factor(variable.name, "number")
    centre, spread = float(known.mean()), float(known.std())
    # Rounding gives a constant column a tiny spread, which must not be blown up into a signal.
    constant = spread <= 1e-13 * abs(centre)
    return Factor(variable.name, "number", 1, centre, max(abs(centre), 1.0) if constant else spread)


def _spline(number: Factor, values: Array) -> Factor:
    """A curve in a numeric input, or the input itself if it has too few values to curve."""
    standard = (values[~np.isnan(values)] - number.centre) / number.scale
    if not len(standard):
        return number
    shares = np.linspace(0, 1, min(_SPLINE_PIECES, 2 + len(standard) // 200) + 1)
    knots = np.unique(np.quantile(standard, shares))
    if len(knots) < len(shares):
        # Ties took some knots, so place them among the distinct values.
        distinct = np.unique(standard)
        if len(distinct) < 3:
            return number
        knots = np.unique(np.quantile(distinct, np.linspace(0, 1, min(len(shares), max(2, len(distinct) // 2)))))
    return Factor(number.name, "spline", len(knots) + 2, number.centre, number.scale, tuple(knots.tolist()))
