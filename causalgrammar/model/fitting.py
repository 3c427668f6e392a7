"""Fits a plan's equations on typed columns."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from .._notices import progress
from .._parallel import in_order
from .._text import quote
from ..data.columns import Array, Columns, Variable, Variables, labelled, pick, present, row_count, take
from ..errors import DataError
from ..families.catalogue import FAMILIES
from ..families.substitute import Classes, fit_classes
from ..graph.plan import Plan
from ..language.spec import Spec, class_names
from ..numerics.equation import Equation, Task
from ..preparation.population import Population
from .advantaged import advantaged_levels
from .fitted import Fitted
from .groups import training_groups
from .keys import numbered_keys, row_keys
from .twins import noise_route, single_draws

_DRAWS = 96
_CHUNK_ROWS = 65_536
# In a sample that favours rare values: the rows drawn for the values of each set of nodes. Those for none are plain.
Draws = dict[tuple[str, ...], Array]


@dataclass(frozen=True)
class Training:
    """Training rows in a fixed order, with each substitute's class filled in."""

    spec: Spec
    plan: Plan
    columns: Columns
    variables: Variables
    classes: dict[str, Classes]
    seed: int
    advantaged: dict[str, int]
    drawn_for: Draws
    weights: Array | None = None

    @property
    def plain_columns(self) -> Columns:
        """The rows that stand for the population, without any that were added for being rare."""
        return take(self.columns, self.drawn_for[()]) if self.drawn_for else self.columns

    def task(self, node: str, inputs: tuple[str, ...], replaced: Columns | None = None) -> Task:
        values = self.columns[node]
        known = labelled(values) if node == self.plan.outcome else present(values)
        if self.drawn_for:
            # Rows chosen for their inputs leave an equation unbiased. Rows chosen for anything else would not.
            given = set(inputs).difference(replaced or ())
            known &= np.any([rows for nodes, rows in self.drawn_for.items() if given.issuperset(nodes)], axis=0)
        if not known.any():
            raise DataError(f"the column {quote(node)} has too few values to fit its equation; leave it out")
        rows = slice(None) if known.all() else known
        columns = take(pick(self.columns | (replaced or {}), inputs) or {node: values}, rows)
        variables = tuple(self.variables[name] for name in inputs)
        formula = self.spec.formula(node)
        weights = None if self.weights is None else self.weights[rows] / self.weights[rows].mean()
        return Task(
            self.variables[node], values[rows], variables, columns, formula, self.plan.sensitive, self.seed, weights
        )


def prepare(spec: Spec, plan: Plan, population: Population, seed: int, drawn_for: Draws | None = None) -> Training:
    columns, variables, weights = population.columns, population.variables, population.weights
    drawn_for = drawn_for or {}
    families = {spec.formula(name).family for name in plan.corrected}
    if families - {"linear"} or spec.formula(plan.outcome).family == "boosted" or spec.substitutes:
        # These fits sample rows or draw noise, so the rows' order must not be the user's.
        order = np.argsort(row_keys(columns, columns, seed), kind="stable")
        columns, drawn_for = take(columns, order), take(drawn_for, order)
        weights = None if weights is None else weights[order]
    plain = take(columns, drawn_for[()]) if drawn_for else columns
    classes = {name: fit_substitute(spec, name, plain, variables, seed) for name in spec.substitutes}
    for name, found in classes.items():
        levels = class_names(len(found.shares))
        variables = variables | {name: Variable(name, "categorical", levels, spellings=levels)}
        columns = columns | {name: found.assign(columns)}
    advantaged = advantaged_levels(spec, columns, variables, weights)
    return Training(spec, plan, columns, variables, classes, seed, advantaged, drawn_for, weights)


def fit_substitute(spec: Spec, name: str, columns: Columns, variables: Variables, seed: int) -> Classes:
    children = [variables[c] for c in sorted(spec.graph.successors(name)) if c in spec.columns and c != spec.outcome]
    options = spec.formula(name).options
    return fit_classes(children, columns, int(options.get("groups", 2)), int(options.get("restarts", 10)), seed)


def fit_equations(tasks: dict[str, Task]) -> dict[str, Equation]:
    from threadpoolctl import threadpool_limits

    # The equations with the most inputs take longest, so they start first.
    names = sorted(tasks, key=lambda name: -len(tasks[name].inputs))
    equations = {}
    # One BLAS thread each: it shares the cores better, and its sums do not change with their number.
    with threadpool_limits(1, "blas"):
        fits = in_order(lambda task: FAMILIES[task.formula.family](task), [tasks[name] for name in names])
        for name, equation in zip(names, fits, strict=True):
            equations[name] = equation
            progress(f"fitted {len(equations)} of {len(tasks)} equations")
    return {name: equations[name] for name in tasks}


def fit_model(
    training: Training,
    brought: Equation | None = None,
    refit: Callable[[dict[str, Task]], dict[str, Equation]] | None = fit_equations,
) -> Fitted:
    """`brought` stands in for the outcome's equation, and `refit` gives the same learner's `ftu` and `fl`."""
    plan, columns = training.plan, training.columns
    groups = training_groups(columns, plan.sensitive)
    equations = fit_equations({node: training.task(node, inputs) for node, inputs in plan.inputs.items()})
    outcomes = {"ml": brought or equations[plan.outcome]}
    if refit:
        noise = noise_columns(training, equations)
        blind = {
            "ftu": training.task(plan.outcome, plan.attributes),
            "fl": training.task(plan.outcome, plan.features, noise),
        }
        outcomes |= refit(blind)
    variety = _variety(pick(columns, (*plan.features, *plan.sensitive)))
    # Rows that are the same share their draws' error, so it does not average out; but then they are cheap to score.
    draws = int(_DRAWS * np.clip(2000 / variety, 1, 16))
    return Fitted(
        plan,
        training.variables,
        groups,
        training.advantaged,
        training.classes,
        equations,
        outcomes,
        training.seed,
        draws,
        variety,
    )


def noise_columns(training: Training, equations: dict[str, Equation]) -> Columns:
    """One draw of each mediator's noise for each training row."""
    route, rows = noise_route(training.plan.mediators), row_count(training.columns)

    def draw(chunk: slice) -> Columns:
        keys = numbered_keys(np.arange(*chunk.indices(rows)), training.seed)
        return single_draws(route, equations, take(training.columns, chunk), {}, keys)

    chunks = [slice(start, start + _CHUNK_ROWS) for start in range(0, rows, _CHUNK_ROWS)]
    noise: Columns = {}
    for chunk, part in zip(chunks, in_order(draw, chunks), strict=True):
        for name, values in part.items():
            if name not in noise:
                noise[name] = np.empty((rows, *values.shape[1:]), values.dtype)
            noise[name][chunk] = values
    return noise


def _variety(columns: Columns) -> float:
    stride = -(-row_count(columns) // 50_000)
    counts: Array = np.unique(row_keys(take(columns, slice(None, None, stride)), columns, 0), return_counts=True)[1]
    return float(counts.sum() ** 2 / (counts**2).sum())
