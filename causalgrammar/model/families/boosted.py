"""`boosted`: gradient-boosted trees, fitted by LightGBM."""

from dataclasses import replace
from typing import Any

import numpy as np

from ..numerics.boosting import (
    MOST_TREES,
    callbacks,
    folds,
    import_lightgbm,
    level_objective,
    missing_codes,
    tree_data,
    tree_settings,
)
from ..numerics.equation import Equation, Task
from ..numerics.forest import Forest
from ..numerics.weighted import mean_and_spread
from .bounds import within_seen_bounds
from .level_noise import level_noise, typical_logits
from .linear import Additive, fit_linear
from .logistic import fit_logistic

_LEAST_ROWS = 5
_ROWS_FOR_ONE_FOLD = 5_000


def fit_boosted(task: Task) -> Equation:
    target = task.target
    if not task.inputs or len(task.values) < _LEAST_ROWS or (not target.numeric and target.width == 1):
        # A free slope could break a declared direction.
        task = replace(task, inputs=tuple(each for each in task.inputs if each.name not in task.monotone))
        return fit_linear(task) if target.numeric else fit_logistic(task)
    forest = fit_forest(task)
    if not target.numeric:
        return Equation(forest, level_noise(target), typical_logits(task.values, target.width, task.weights))
    return Equation(forest, within_seen_bounds(Additive(count=target.type == "count"), task), np.array([forest.centre]))


def fit_forest(task: Task, refits: bool = True) -> Forest:
    """Unless the task says how many trees to grow, they stop where held-out rows stop improving.

    If it `refits`, that many are then grown on all rows. Otherwise those that were tried are kept, in half the time.
    """
    # LightGBM holds labels in single precision, so it gets numbers standardised.
    centre, spread = mean_and_spread(task.values, task.weights) if task.target.numeric else (0.0, 1.0)
    # A bound input is listed again, unbound, for whether it is missing. Otherwise missing could not score below all.
    again = tuple(each for each in task.inputs if each.name in task.monotone and each.missing)
    inputs, scale = task.inputs + again, spread or 1.0
    settings = tree_settings(task, "regression" if task.target.numeric else level_objective(task.target))
    if task.monotone:
        # The basic method bounds whole branches, so it is exact. The other two have open reports of violations.
        constraints = [task.monotone.get(each.name, 0) for each in task.inputs] + [0] * len(again)
        settings |= {"monotone_constraints": constraints, "monotone_constraints_method": "basic"}
    data = tree_data(task, inputs, (task.values - centre) / scale, settings, ordered=task.monotone)
    lightgbm, trees = import_lightgbm(), int(task.formula.options.get("trees", 0))
    if trees or refits:
        trees = trees or _best_tree_count(task, settings, data)
        booster = lightgbm.train(settings, data, trees, callbacks=callbacks(False), keep_training_booster=True)
    else:
        fitting, held = (data.subset(rows) for rows in folds(task)[0])
        booster = lightgbm.train(
            settings, fitting, MOST_TREES, [held], callbacks=callbacks(True), keep_training_booster=True
        )
    codes = missing_codes(inputs, task.monotone) if task.monotone else ()
    return Forest(booster.model_to_string(), tuple(each.name for each in inputs), centre, scale, codes)


def _best_tree_count(task: Task, settings: dict[str, Any], data: Any) -> int:
    """A fifth of the rows is held out, or each fifth in turn on small data."""
    used = folds(task)[:1] if len(task.values) >= _ROWS_FOR_ONE_FOLD else folds(task)
    history = import_lightgbm().cv(settings, data, MOST_TREES, folds=used, callbacks=callbacks(stops_early=True))
    return len(next(iter(history.values())))
