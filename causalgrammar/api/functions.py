"""The public functions that make models and checks."""

import os
from typing import Any

from .._notices import collecting
from ..data.cells import read_cells
from ..data.table import as_pandas, frame_table
from ..data.training import learn_columns
from ..language.spec import Spec
from ..model.fitting import prepare
from .adoption import adopt
from .checking import CheckResult, check_spec
from .engine import checked_path, checked_seed
from .model import Model
from .opening import open_engine
from .specs import as_spec, noted_plan
from .training import train


def check(spec: Spec | str | os.PathLike[str], data: Any = None, *, assume_identified: bool = False) -> CheckResult:
    """Check that a spec is identified and, with `data`, test its assumptions.

    >>> check("node {s, y}: binary\\nsensitive s\\noutcome y\\ns -> y\\ns <-> y").ok
    False
    """
    spec = as_spec(spec)
    return check_spec(spec, None if data is None else [frame_table(as_pandas(data))], assume_identified)


def fit(
    spec: Spec | str | os.PathLike[str],
    frame: Any,
    estimator: Any = None,
    seed: int = 0,
    assume_identified: bool = False,
) -> Model:
    """Fit every equation of a spec on all rows. `estimator` is a model of your own for the outcome."""
    spec, frame, seed = as_spec(spec), as_pandas(frame), checked_seed(seed)
    with collecting() as notices:
        plan = noted_plan(spec, assume_identified)
        learnt = learn_columns(spec, read_cells(spec, frame_table(frame), spec.columns))
        training = prepare(spec, plan, learnt.columns, learnt.variables, seed)
        adopted = None if estimator is None else adopt(estimator, training, frame.iloc[learnt.usable], learnt.columns)
        engine = train(training, adopted)
    engine.about["notices"] = notices
    return Model(engine)


def load_model(path: str | os.PathLike[str], estimator: Any = None) -> Model:
    """Open a model file. This never runs code from it. A model with a brought estimator needs it back."""
    return Model(open_engine(checked_path(path), estimator))
