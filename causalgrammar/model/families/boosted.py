"""`boosted`: gradient-boosted trees, fitted by LightGBM."""

from typing import Any

import numpy as np

from ..numerics.boosting import MOST_TREES, callbacks, folds, import_lightgbm, level_objective, tree_data, tree_settings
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
        return fit_linear(task) if target.numeric else fit_logistic(task)
    if not target.numeric:
        forest = _forest(task, level_objective(target), 0.0, 1.0)
        return Equation(forest, level_noise(target), typical_logits(task.values, target.width, task.weights))
    # LightGBM holds labels in single precision, so it gets them standardised.
    centre, spread = mean_and_spread(task.values, task.weights)
    noise = within_seen_bounds(Additive(count=target.type == "count"), task)
    return Equation(_forest(task, "regression", centre, spread or 1.0), noise, np.array([centre]))


def _forest(task: Task, objective: str, centre: float, scale: float) -> Forest:
    settings = tree_settings(task, objective)
    data = tree_data(task, task.inputs, (task.values - centre) / scale, settings)
    trees = int(task.formula.options.get("trees", 0)) or _best_tree_count(task, settings, data)
    booster = import_lightgbm().train(settings, data, trees, callbacks=callbacks(stops_early=False))
    return Forest(booster.model_to_string(), tuple(variable.name for variable in task.inputs), centre, scale)


def _best_tree_count(task: Task, settings: dict[str, Any], data: Any) -> int:
    """Stop where held-out rows stop improving: a fifth of them, or each fifth in turn on small data."""
    used = folds(task)[:1] if len(task.values) >= _ROWS_FOR_ONE_FOLD else folds(task)
    history = import_lightgbm().cv(settings, data, MOST_TREES, folds=used, callbacks=callbacks(stops_early=True))
    return len(next(iter(history.values())))
