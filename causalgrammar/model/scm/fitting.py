"""Fits a plan's equations on typed columns."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any, TypeVar

import numpy as np

from ..._notices import progress
from ..._parallel import in_order
from ...data.columns import Array, Columns, pick, row_count, take
from ..families.catalogue import FAMILIES
from ..numerics.equation import Equation, Task
from .computed_nodes import computed_equation
from .fitted import Fitted
from .keys import numbered_keys, row_keys
from .partly_missing import with_absence
from .training import Training
from .twins import noise_route, single_draws

Label = TypeVar("Label")
# Particles for each row. On Adult, this many leave `aa` within 0.4 points of its limit, on average.
_DRAWS = 96
# Rows that are the same share their draws' error, so it does not average out; but then they are cheap to score.
# With less variety than this, the draws grow in proportion, up to a multiple.
_ENOUGH_VARIETY, _MOST_DRAWS_MULTIPLE = 2_000, 16
_VARIETY_ROWS = 50_000
# Rows times the levels of the widest node, so that a chunk's chances stay in the processor's cache.
_CHUNK_CELLS = 2**17
# On fewer rows, a regression's time goes to Python itself, and threads would only queue for its lock.
_LEAST_THREADED_ROWS = 3_000


def fit_equations(tasks: Mapping[Label, Task]) -> dict[Label, Equation]:
    """Each task by its family, and nothing more. For equations that make twins, use `fit_corrected`."""
    from threadpoolctl import threadpool_limits

    # The equations with the most inputs take longest, so they start first.
    names = sorted(tasks, key=lambda name: -len(tasks[name].inputs))
    threaded = any(
        len(task.values) >= _LEAST_THREADED_ROWS or task.formula.family == "boosted" for task in tasks.values()
    )
    equations = {}
    progress("fitting the equations", 0, len(tasks))
    # One BLAS thread each: it shares the cores better, and its sums do not change with their number.
    with threadpool_limits(1, "blas"):
        fits = in_order(lambda task: FAMILIES[task.formula.family](task), [tasks[name] for name in names], threaded)
        for name, equation in zip(names, fits, strict=True):
            equations[name] = equation
            progress("fitting the equations", len(equations), len(tasks))
    return {name: equations[name] for name in tasks}


def fit_corrected(
    training: Training, names: Iterable[str] | None = None, fit: Callable[..., dict[Any, Equation]] = fit_equations
) -> dict[str, Equation]:
    """The equations of these nodes as a model holds them; by default, those of the mediators."""
    plan, nodes = training.plan, training.spec.nodes
    names = list(plan.mediators if names is None else names)
    tasks = {}
    for name in names:
        if nodes[name].expression is None:
            tasks[name, "value"] = training.task(name, plan.inputs_of(name))
            if name in plan.corrected and nodes[name].numeric and np.isnan(training.columns[name]).any():
                tasks[name, "absence"] = training.absence_task(name)
    fits = fit(tasks)

    def assembled(name: str) -> Equation:
        value, absence, expression = (name, "value"), (name, "absence"), nodes[name].expression
        if expression is not None:
            return computed_equation(expression)
        if absence in fits:
            return with_absence(fits[value], tasks[value], fits[absence], tasks[absence])
        return fits[value]

    return {name: assembled(name) for name in names}


def fit_model(
    training: Training,
    external: Equation | None = None,
    refit: Callable[[dict[str, Task]], dict[str, Equation]] | None = fit_equations,
    fit: Callable[..., dict[Any, Equation]] = fit_equations,
) -> Fitted:
    """`external` stands in for the outcome's equation. `refit` fits `ftu` and `fl`; with None, they are skipped."""
    plan, columns = training.plan, training.columns
    groups = training.groups
    equations = fit_corrected(training, [*plan.inputs, *plan.carried], fit)
    outcomes = {"ml": external or equations[plan.outcome]}
    if refit:
        noise = noise_columns(training, equations)
        blind = {
            "ftu": training.task(plan.outcome, plan.attributes),
            "fl": training.task(plan.outcome, plan.features, noise),
        }
        outcomes |= refit(blind)
    variety = _variety(pick(columns, (*plan.features, *plan.sensitive)))
    draws = int(_DRAWS * np.clip(_ENOUGH_VARIETY / variety, 1, _MOST_DRAWS_MULTIPLE))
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
        rounds_keys=True,
        bands=training.bands,
    )


def noise_columns(training: Training, equations: dict[str, Equation]) -> Columns:
    """One draw of each mediator's noise for each training row."""
    mediators, rows = training.plan.mediators, row_count(training.columns)
    route = noise_route(mediators)

    def draw(chunk: slice) -> Columns:
        keys = numbered_keys(np.arange(*chunk.indices(rows)), training.seed)
        return single_draws(route, equations, take(training.columns, chunk), {}, keys)

    step = _CHUNK_CELLS // max([2, *(len(equations[name].reference) for name in mediators)])
    chunks = [slice(start, start + step) for start in range(0, rows, step)]
    noise: Columns = {}
    for chunk, part in zip(chunks, in_order(draw, chunks), strict=True):
        progress("drawing the noise for fl", chunk.start, rows)
        for name, values in part.items():
            if name not in noise:
                noise[name] = np.empty((rows, *values.shape[1:]), values.dtype)
            noise[name][chunk] = values
    return noise


def _variety(columns: Columns) -> float:
    """One over the chance that two rows are the same: n^2 / (the sum of each distinct row's count squared)."""
    stride = -(-row_count(columns) // _VARIETY_ROWS)
    counts: Array = np.unique(row_keys(take(columns, slice(None, None, stride)), columns, 0), return_counts=True)[1]
    return float(counts.sum() ** 2 / (counts**2).sum())
