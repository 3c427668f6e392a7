"""A corrected number that some people lack. Whether it is there has an equation too, so a twin may gain or lose it.

    absent ~ Bernoulli(q(inputs))          a twin keeps its rank, as for any binary node
    value | not absent ~ the node's family

Someone who has a value in both worlds keeps their noise. Someone who gains one has shown no noise, and so takes that
of a donor: a training row that has a value.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np

from ...data.columns import Array, pick, take
from ..numerics.design import Regression
from ..numerics.equation import Equation, Task
from .groups import tally
from .keys import numbered_keys, uniform

# Evenly spaced quantiles stand for all donors. This many leave out a thousandth of each tail.
_DONORS = 512
# Enough rows to place those quantiles.
_MOST_DONOR_ROWS = 50_000
# Gaps that are unrelated to the inputs stay where they are, which keeps twins exact and quick. To keep a real
# relation is what matters, so this level is laxer than that of an alarm.
_RELATED_LEVEL = 0.05
_LEAST_CHANCE = 1e-12


@dataclass(frozen=True)
class PartlyMissing(Equation):
    """The learner and the noise describe the values that are there."""

    absence: Equation  # of a binary node that is 1 where the value is missing
    donors: Array  # rising values at the reference parameters, each as likely as the next


def with_absence(values: Equation, value_task: Task, absence: Equation, absence_task: Task) -> Equation:
    """The two equations as one, unless being missing has nothing to do with the inputs."""
    if not _is_related(absence, absence_task):
        return values
    return PartlyMissing(values.learner, values.noise, values.reference, absence, _donors(values, value_task))


def _donors(equation: Equation, task: Task) -> Array:
    rows = slice(None, None, -(-len(task.values) // _MOST_DONOR_ROWS))
    values = task.values[rows]
    noise = equation.noise.abduct(values, equation.learner.locate(take(task.columns, rows)))
    keys = numbered_keys(np.arange(len(values)), task.seed)
    typical = equation.noise.draw(noise, np.tile(equation.reference, (len(values), 1)), partial(uniform, keys))
    ranks = (np.arange(_DONORS) + 0.5) / _DONORS
    return np.quantile(typical, ranks, weights=task.row_weights[rows], method="inverted_cdf")


def _is_related(absence: Equation, task: Task) -> bool:
    """Likelihood ratio tests against a constant chance: for the whole equation, and for the groups alone.

    The second finds a difference between groups that the first would lose among many idle inputs.
    """
    from scipy.special import chdtrc

    absent, weights = task.values, task.effective_weights

    def deviance(chances: Array) -> float:
        of_what_happened = np.where(absent, chances, 1 - chances)
        return float(-2 * weights @ np.log(np.maximum(of_what_happened, _LEAST_CHANCE)))

    columns = sum(1 + variable.missing if variable.numeric else variable.width - 1 for variable in task.inputs)
    numbers = [variable.name for variable in task.inputs if variable.numeric and variable.name in task.sensitive]
    if numbers and isinstance(absence.learner, Regression):
        curves = (term[0] for term in absence.learner.design.terms if len(term) == 1 and term[0].kind == "spline")
        columns += sum(curve.width - 2 for curve in curves)  # the intercept and the line are counted already
    models = [(absence.score(task.columns)[:, 0], columns)]
    if attributes := [name for name in task.sensitive if name in task.columns]:
        codes = pick(task.columns, attributes) | {name: _thirds(task.columns[name]) for name in numbers}
        groups = tally(codes)
        group = groups.index(codes)
        shares_absent = np.bincount(group, weights * absent) / np.bincount(group, weights)
        models.append((shares_absent[group], len(groups) - 1))
    constant = deviance(np.average(absent, weights=weights))
    return any(chdtrc(freedom, constant - deviance(chances)) < _RELATED_LEVEL for chances, freedom in models)


def _thirds(values: Array) -> Array:
    return np.searchsorted(np.quantile(values, [1 / 3, 2 / 3]), values)
