"""The public functions that make models."""

import os
from typing import Any

from .._notices import collecting
from ..brought.estimator_checks import adopt
from ..data.columns import Array
from ..data.table import as_pandas, frame_table
from ..language.spec import Spec
from ..model.fitting import prepare
from ..preparation.population import learn_population
from .engine import checked_path, checked_seed
from .engine_training import train
from .model import Model
from .saved_models import open_engine
from .spec_files import as_spec, noted_plan


def fit(
    spec: Spec | str | os.PathLike[str],
    frame: Any,
    estimator: Any = None,
    seed: int = 0,
    assume_identified: bool = False,
) -> Model:
    """Fit every equation of a spec on all rows. `estimator` is a model of your own for the outcome."""
    return fit_frame(spec, frame, estimator, seed, assume_identified)


def fit_frame(
    spec: object, frame: Any, estimator: Any, seed: int, assume_identified: bool, sample_weight: Array | None = None
) -> Model:
    spec, frame, seed = as_spec(spec), as_pandas(frame), checked_seed(seed)
    with collecting() as notices:
        plan = noted_plan(spec, assume_identified)
        population = learn_population(spec, [frame_table(frame)], sample_weight)
        training = prepare(spec, plan, population, seed)
        adopted = None if estimator is None else adopt(estimator, training, frame, population)
        engine = train(training, adopted)
    engine.about["notices"] = notices
    return Model(engine)


def load_model(path: str | os.PathLike[str], estimator: Any = None) -> Model:
    """Open a model file. This never runs code from it. A model with a brought estimator needs it back."""
    return Model(open_engine(checked_path(path), estimator))
