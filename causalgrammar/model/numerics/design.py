"""Inputs to regression columns, in a form that new data can replay."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate, combinations

import numpy as np

from ... import _limits
from ..._text import quote
from ...data.columns import Array, Columns, row_count, take
from ...errors import DataError
from .effects import Effect, effect_of
from .equation import Learner, Task
from .factors import Factor, main_factor, spline
from .products import Inputs, Product, width_of

MOST_AUTOMATIC_COLUMNS = 300
# Only this many numbers are multiplied in pairs, since the pairs grow as their square.
_MOST_PAIRED_NUMBERS = 10
_FINE_PIECES = 32
# Scoring works through this many rows at a time, so that they stay in the processor's cache.
_BLOCK_ROWS = 16_384


@dataclass(frozen=True)
class Design:
    terms: tuple[Product, ...]  # the first is the empty product: the intercept

    @cached_property
    def blocks(self) -> list[slice]:
        """Each term's columns."""
        ends = list(accumulate(map(width_of, self.terms)))
        return [slice(start, stop) for start, stop in zip([0, *ends], ends, strict=False)]

    @property
    def width(self) -> int:
        return self.blocks[-1].stop


@dataclass(frozen=True)
class Regression(Learner):
    design: Design
    coefficients: Array  # a row for each design column, and a column for each parameter

    def locate(self, columns: Columns) -> Array:
        rows = row_count(columns)
        parameters = np.empty((rows, self.coefficients.shape[1]))
        for start in range(0, rows, _BLOCK_ROWS):
            block = slice(start, start + _BLOCK_ROWS)
            parameters[block] = self._sum(self._effects, Inputs(take(columns, block)), len(parameters[block]))
        return parameters

    def locate_each(self, columns: Columns, settings: Columns) -> Iterator[Array]:
        """Terms without a setting are summed once, and so are those of settings alone."""
        of_rows, of_settings, of_both = [], [], []
        for effect in self._effects:
            is_set = [factor.name in settings for factor in effect.term]
            if not any(is_set):
                of_rows.append(effect)
            elif all(is_set):
                of_settings.append(effect)
            else:
                of_both.append(effect)
        rows, inputs = row_count(columns), Inputs(columns)
        shared = np.ascontiguousarray(self._sum(of_rows, inputs, rows))
        for index, constant in enumerate(self._sum(of_settings, Inputs(settings), row_count(settings))):
            parameters = shared + constant
            if of_both:
                inputs.replace(take(settings, slice(index, index + 1)))
                parameters += self._sum(of_both, inputs, rows)
            yield parameters

    def is_additive_in(self, names: tuple[str, ...]) -> bool:
        terms = self.design.terms
        return all(len(term) == 1 and factor.is_straight for term in terms for factor in term if factor.name in names)

    def is_separable_in(self, names: tuple[str, ...]) -> bool:
        return all(len({factor.name in names for factor in term}) <= 1 for term in self.design.terms)

    def without_idle_terms(self) -> "Regression":
        blocks = self.design.blocks
        used = [index for index, block in enumerate(blocks) if index == 0 or self.coefficients[block].any()]
        design = Design(tuple(self.design.terms[index] for index in used))
        return Regression(design, np.concatenate([self.coefficients[blocks[index]] for index in used]))

    def _sum(self, effects: list[Effect], inputs: Inputs, rows: int) -> Array:
        total = np.zeros((self.coefficients.shape[1], rows))
        for effect in effects:
            effect.add_to(total, inputs)
        return total.T

    @cached_property
    def _effects(self) -> list[Effect]:
        terms = zip(self.design.terms, self.design.blocks, strict=True)
        return [effect_of(term, self.coefficients[block]) for term, block in terms]


def stated_design(task: Task) -> Design:
    """Each input's main effect, and the terms that the spec adds."""
    factors = main_factors(task)
    return checked_design(task, [*main_terms(task, factors), *asked_terms(task, factors)])


def flexible_design(task: Task, rows_per_column: int = 5) -> Design:
    """The stated design, then curves and interactions for as long as the rows allow."""
    stated = stated_design(task)
    room = min(MOST_AUTOMATIC_COLUMNS, len(task.values) // rows_per_column - stated.width)
    return checked_design(task, [*stated.terms, *further_terms(task, main_factors(task), stated.terms, room)])


def main_factors(task: Task) -> dict[str, Factor]:
    return {variable.name: main_factor(variable, task.columns[variable.name], task.weights) for variable in task.inputs}


def main_terms(task: Task, factors: dict[str, Factor]) -> list[Product]:
    gaps = [Factor(variable.name, "missing") for variable in task.inputs if variable.numeric and variable.missing]
    return [(), *((factor,) for factor in (*factors.values(), *gaps))]


def asked_terms(task: Task, factors: dict[str, Factor]) -> list[Product]:
    return [
        tuple(spline(factors[name], task.columns[name]) if form == "spline" else factors[name] for name, form in term)
        for term in task.formula.terms
        if all(name in factors for name, _ in term)
    ]


def further_terms(task: Task, factors: dict[str, Factor], taken: Iterable[Product], room: int) -> list[Product]:
    """Curves and interactions that are not yet taken, the likeliest first, in at most `room` columns."""
    groups = [factors[variable.name] for variable in task.inputs if variable.name in task.sensitive]
    others = [factors[variable.name] for variable in task.inputs if variable.name not in task.sensitive]
    numbers = [factor for factor in others if factor.kind == "number"]
    numeric = {variable.name for variable in task.inputs if variable.numeric}
    splines = [spline(factor, task.columns[factor.name]) for factor in others if factor.name in numeric]
    splines = [factor for factor in splines if factor.kind == "spline"]
    group_curves = sensitive_curves(task, factors)
    candidates: list[Product] = [(curve,) for curve in group_curves]
    candidates += [*combinations(groups, 2), *combinations(groups, 3)]
    candidates += [(group, curve) for curve in group_curves for group in groups if group.name != curve.name]
    for curve in group_curves:
        # Rules can change at one age, and only short pieces can follow such a step.
        fine = spline(factors[curve.name], task.columns[curve.name], _FINE_PIECES)
        if fine.width >= 2 * curve.width:
            candidates.append((fine,))
    candidates += [(curve,) for curve in splines]
    candidates += [(group, factor) for factor in numbers for group in groups]
    candidates += combinations(numbers[:_MOST_PAIRED_NUMBERS], 2)
    candidates += [(group, factor) for factor in (*splines, *others) for group in groups]
    candidates += [(number, factor) for number in numbers for factor in others if factor.kind == "levels"]
    terms, known = [], set(map(frozenset, taken))
    for term in candidates:
        if frozenset(term) not in known and width_of(term) <= room:
            known.add(frozenset(term))
            terms.append(term)
            room -= width_of(term)
    return terms


def sensitive_curves(task: Task, factors: dict[str, Factor]) -> list[Factor]:
    """A spline in each input that is a sensitive number, and has enough values for one."""
    names = [variable.name for variable in task.inputs if variable.numeric and variable.name in task.sensitive]
    return [curve for name in names if (curve := spline(factors[name], task.columns[name])).kind == "spline"]


def checked_design(task: Task, terms: Iterable[Product]) -> Design:
    design = Design(tuple(dict.fromkeys(terms)))
    if design.width > _limits.DESIGN_COLUMNS:
        raise DataError(
            f"the equation of {quote(task.target.name)} needs {design.width:,} columns, and the limit is "
            f"{_limits.DESIGN_COLUMNS:,}; drop a term, or use boosted"
        )
    return design
