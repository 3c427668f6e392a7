"""`boosted`: gradient-boosted trees, fitted by LightGBM."""

from typing import Any

import numpy as np

from ..data.columns import Array
from ..errors import ModelError
from ..numerics.equation import Equation, Task
from ..numerics.forest import Forest
from .level_noise import level_noise, typical_logits
from .linear import Additive, fit_linear
from .logistic import fit_logistic

_MOST_TREES = 1_000
_PATIENCE = 20
_ROWS_FOR_ONE_FOLD = 5_000


def fit_boosted(task: Task) -> Equation:
    target, options = task.target, task.formula.options
    if not task.inputs or len(task.values) < 5 or (not target.numeric and target.width == 1):
        return fit_linear(task) if target.numeric else fit_logistic(task)
    # LightGBM holds labels in single precision.
    centre, scale = (float(task.values.mean()), float(task.values.std()) or 1.0) if target.numeric else (0.0, 1.0)
    settings = {
        "objective": "regression" if target.numeric else "binary" if target.width == 2 else "multiclass",
        "num_class": target.width if target.width > 2 else 1,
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
    lightgbm = _import_lightgbm()
    features = np.column_stack([task.columns[variable.name] for variable in task.inputs]).astype(float)
    unordered = [
        position
        for position, variable in enumerate(task.inputs)
        if variable.width > 2 and (variable.type != "ordinal" or variable.missing)
    ]
    data = lightgbm.Dataset(features, (task.values - centre) / scale, categorical_feature=unordered, params=settings)
    trees = int(options.get("trees", 0)) or _best_tree_count(lightgbm, settings, data, len(features), task.seed)
    text = lightgbm.train(settings, data, trees).model_to_string()
    forest = Forest(text, tuple(variable.name for variable in task.inputs), centre, scale)
    if target.numeric:
        return Equation(forest, Additive(count=target.type == "count"), np.array([centre]))
    return Equation(forest, level_noise(target), typical_logits(task.values, target.width))


def _best_tree_count(lightgbm: Any, settings: dict[str, Any], data: Any, rows: int, seed: int) -> int:
    """Stop where held-out rows stop improving: a fifth of them, or each fifth in turn on small data."""
    fold = np.random.default_rng(seed).permutation(rows) % 5
    folds: list[tuple[Array, Array]] = [
        (np.flatnonzero(fold != held), np.flatnonzero(fold == held))
        for held in range(1 if rows >= _ROWS_FOR_ONE_FOLD else 5)
    ]
    stopping = [lightgbm.early_stopping(_PATIENCE, verbose=False)]
    history = lightgbm.cv(settings, data, _MOST_TREES, folds=folds, callbacks=stopping)
    return len(next(iter(history.values())))


def _import_lightgbm() -> Any:
    try:
        import lightgbm
    except OSError as failure:
        raise ModelError(
            f"LightGBM could not load its OpenMP runtime ({str(failure).splitlines()[0]}); install it with "
            "`apt-get install libgomp1` on Debian or Ubuntu, or `brew install libomp` on macOS"
        ) from None
    except ImportError:
        raise ModelError("the boosted family needs LightGBM; install it with `pip install 'lightgbm<5'`") from None
    return lightgbm
