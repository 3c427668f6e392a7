"""A regression's coefficients in the data's own units.

An equation is fitted on standardised numbers, on an indicator for every level, and on B-splines. Each of those columns
is a sum of columns that a reader can work out by hand, so the coefficients are carried over to these, exactly.
"""

from dataclasses import dataclass

import numpy as np

from ...data.columns import Array, Variable, Variables
from ...model.families.bounds import Bounded
from ...model.families.level_noise import LevelNoise
from ...model.families.linear import Additive
from ...model.families.poisson import CountRanks
from ...model.numerics.design import Regression
from ...model.numerics.equation import Equation
from ...model.numerics.factors import Factor

INTERCEPT = "intercept"
_FAMILY_OF_NOISE = ((Additive, "linear"), (LevelNoise, "logistic"), (CountRanks, "poisson"))
# A column that a reader can work out: the node that it is of, and its name. None stands for the constant 1.
_Column = tuple[str, str] | None


@dataclass(frozen=True)
class Coefficients:
    terms: tuple[str, ...]
    values: Array  # a row for each term; a column for each level but the first, or one for a number
    definitions: dict[str, str]  # of the terms whose names do not say it all


def regression_family(equation: Equation) -> str | None:
    """`linear`, `logistic` or `poisson`, if the equation has that form."""
    if not isinstance(equation.learner, Regression):
        return None
    factors = [factor for term in equation.learner.design.terms for factor in term]
    if any(factor.knee or factor.limits or factor.kind == "table" for factor in factors):
        return None
    noise = equation.noise.inner if isinstance(equation.noise, Bounded) else equation.noise
    return next((family for kind, family in _FAMILY_OF_NOISE if isinstance(noise, kind)), None)


def coefficients_of(equation: Equation, variables: Variables) -> Coefficients:
    """For an equation that has a `regression_family`."""
    regression = equation.learner
    assert isinstance(regression, Regression)
    fitted = _against_first_level(regression.coefficients, isinstance(equation.noise, LevelNoise))
    sums: dict[tuple[tuple[str, str], ...], Array] = {}
    names: dict[tuple[tuple[str, str], ...], str] = {}
    definitions: dict[str, str] = {}
    for term, block in zip(regression.design.terms, regression.design.blocks, strict=True):
        table = fitted[block].reshape(*(factor.width for factor in term), -1)
        plain = []
        for axis, factor in enumerate(term):
            columns, weights = _plain_columns(factor, variables[factor.name])
            table = np.moveaxis(np.tensordot(weights, table, (1, axis)), 0, axis)
            plain.append(columns)
            definitions |= _definitions(factor, variables[factor.name])
        for place in np.ndindex(table.shape[:-1]):
            product = [column for columns, index in zip(plain, place, strict=True) if (column := columns[index])]
            key = tuple(sorted(product))
            names.setdefault(key, " * ".join(name for _, name in product) or INTERCEPT)
            sums[key] = sums.get(key, 0) + table[place]
    # The intercept, then main effects, then products. Each input's terms stay together.
    order = sorted(sums, key=lambda key: (len(key), [node for node, _ in key]))
    return Coefficients(tuple(names[key] for key in order), np.array([sums[key] for key in order]), definitions)


def level_term(variable: Variable, code: int) -> str:
    if code < len(variable.levels):
        return f"{variable.name}[{variable.levels[code]}]"
    return f"{variable.name}[(missing)]" if "missing" in variable.levels else f"{variable.name}[missing]"


def number_term(variable: Variable) -> str:
    return f'"{variable.name}"' if variable.name == INTERCEPT else variable.name


def _against_first_level(coefficients: Array, are_logits: bool) -> Array:
    if coefficients.shape[1] == 1:
        return coefficients
    return coefficients[:, 1:] - coefficients[:, :1] if are_logits else coefficients[:, 1:]


def _plain_columns(factor: Factor, variable: Variable) -> tuple[list[_Column], Array]:
    """Plain columns, and a matrix whose column j holds their weights in the factor's column j."""
    name = variable.name
    if factor.kind == "levels":
        # The first level's indicator is 1 less all the others.
        weights = np.eye(factor.width)
        weights[1:, 0] = -1
        return [None, *((name, level_term(variable, code)) for code in range(1, factor.width))], weights
    absent = (name, f"{name}[missing]")
    if factor.kind == "missing":
        return [absent], np.ones((1, 1))
    if factor.kind == "spline":
        weights = _truncated_powers(factor)
        columns: list[_Column] = [None, *((name, f"spline({name})[{k}]") for k in range(1, len(weights)))]
    else:
        weights = np.array([[-factor.centre], [1.0]]) / factor.scale
        columns = [None, (name, number_term(variable) if variable.numeric else level_term(variable, 1))]
    if variable.numeric and variable.missing:
        # Where the number is missing the factor is 0, so its constant is taken back.
        return [*columns, absent], np.vstack([weights, -weights[:1]])
    return columns, weights


def _truncated_powers(spline: Factor) -> Array:
    """A cubic spline is the cubic of its first piece, and a further cube from each inner knot on."""
    first_piece = spline.cubics[:, 0, ::-1] / spline.scale ** np.arange(4)
    further_cubes = np.diff(spline.cubics[:, :-1, 0], axis=1) / spline.scale**3
    return np.hstack([first_piece, further_cubes]).T


def _definitions(factor: Factor, variable: Variable) -> dict[str, str]:
    if factor.kind != "spline":
        return {}
    name = variable.name
    low, *inner, high = (f"{factor.centre + factor.scale * knot:.10g}" for knot in factor.knots)
    held = f"min({name}, {high})"
    powers = [(low, 1), (low, 2), (low, 3), *((knot, 3) for knot in inner)]
    return {
        f"spline({name})[{k}]": f"max({held} - {knot}, 0) ** {power}".replace("- -", "+ ")
        for k, (knot, power) in enumerate(powers, 1)
    }
