"""Calls LightGBM, for `boosted` and `auto`."""

from collections.abc import Collection, Sequence
from typing import Any

import numpy as np

from ..._notices import checkpoint
from ...data.columns import Array, Variable
from ...errors import ModelError
from .equation import Task

MOST_TREES = 1_000
FOLDS = 5
# Boosting stops after this many trees that do held-out rows no good.
_PATIENCE = 20


def tree_settings(task: Task, objective: str) -> dict[str, Any]:
    options = task.formula.options
    return {
        "objective": objective,
        "num_class": task.target.width if objective == "multiclass" else 1,
        "num_leaves": int(options.get("leaves", 8)),
        "learning_rate": options.get("learning_rate", 0.1),
        "min_data_in_leaf": int(options.get("min_leaf", min(20, max(2, len(task.values) // 10)))),
        "min_data_per_group": 20,
        "lambda_l2": options.get("penalty", 1.0),
        "seed": task.seed % 2**31,
        "num_threads": 1,
        "deterministic": True,
        "force_row_wise": True,
        "feature_pre_filter": False,
        "verbosity": -1,
    }


def level_objective(target: Variable) -> str:
    return "binary" if target.width == 2 else "multiclass"


def feature_matrix(task: Task, inputs: Sequence[Variable]) -> Array:
    return np.column_stack([task.columns[variable.name] for variable in inputs]).astype(float)


def missing_codes(inputs: Sequence[Variable], ordered: Collection[str]) -> tuple[int | None, ...]:
    """Levels that must keep their order are read as numbers. "Missing" has no place in that order."""
    return tuple(
        len(each.levels) if each.name in ordered and each.missing and not each.numeric else None for each in inputs
    )


def tree_data(
    task: Task,
    inputs: Sequence[Variable],
    labels: Array,
    settings: dict[str, Any],
    start: Array | None = None,
    ordered: Collection[str] = (),
) -> Any:
    """`start` holds parameters that the trees add to. The `ordered` inputs are never split by sets of levels.

    An input that is listed a second time is 0 there, unless it is missing.
    """
    unordered = [
        position
        for position, variable in enumerate(inputs)
        if variable.width > 2 and (variable.type != "ordinal" or variable.missing) and variable.name not in ordered
    ]
    features = feature_matrix(task, inputs)
    for values, code in zip(features.T, missing_codes(inputs, ordered), strict=True):
        if code is not None:
            values[values == code] = np.nan
    for position, variable in enumerate(inputs):
        if variable in inputs[:position]:
            features[:, position] *= 0
    return import_lightgbm().Dataset(
        features, labels, weight=task.weights, init_score=start, categorical_feature=unordered, params=settings
    )


def folds(task: Task) -> list[tuple[Array, Array]]:
    """For each fold, the rows to fit on and the rows held out. Clusters stay whole, if there are enough."""
    unit = np.arange(len(task.values))
    if task.clusters is not None:
        _, first, position = np.unique(task.clusters, return_index=True, return_inverse=True)
        # Numbered by their first rows, so that their codes do not matter.
        unit = np.argsort(np.argsort(first))[position] if len(first) >= FOLDS else unit
    fold = np.random.default_rng(task.seed).permutation(unit.max() + 1)[unit] % FOLDS
    return [(np.flatnonzero(fold != held), np.flatnonzero(fold == held)) for held in range(FOLDS)]


def callbacks(stops_early: bool) -> list[Any]:
    """What LightGBM calls after each tree."""
    after_each_tree: list[Any] = [lambda _: checkpoint()]
    if stops_early:
        after_each_tree.append(import_lightgbm().early_stopping(_PATIENCE, verbose=False))
    return after_each_tree


def import_lightgbm() -> Any:
    try:
        import lightgbm
    except OSError as failure:
        raise ModelError(
            f"LightGBM could not load its OpenMP runtime ({str(failure).splitlines()[0]}); install it with "
            "`apt-get install libgomp1` on Debian or Ubuntu, or `brew install libomp` on macOS"
        ) from None
    except ImportError:
        raise ModelError("trees need LightGBM; install it with `pip install 'lightgbm<5'`") from None
    return lightgbm
