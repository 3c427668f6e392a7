"""The public functions that make models."""

import os
from typing import Any

from .._notices import collecting, notify
from ..data.cells.table import as_pandas, frame_table
from ..data.columns import Array
from ..spec.language.spec import Spec
from .engine import checked_path, checked_seed
from .fit_workflow import FitRequest, fit_spec
from .holdout import checked_share
from .model import Model
from .saved_models import open_engine
from .spec_files import as_spec


def fit(
    spec: Spec | str | os.PathLike[str],
    frame: Any,
    estimator: Any = None,
    seed: int = 0,
    assume_identified: bool = False,
    *,
    holdout: float | None = None,
) -> Model:
    """Fit every equation of a spec on all rows. `estimator` is a model of your own for the outcome.

    With `holdout`, such as 0.25, `model.evaluation` measures that share of the rows by a model fitted on the rest.
    """
    return fit_frame(spec, frame, estimator, seed, assume_identified, holdout=holdout)


def fit_frame(
    spec: object,
    frame: Any,
    estimator: Any,
    seed: int,
    assume_identified: bool,
    sample_weight: Array | None = None,
    holdout: float | None = None,
) -> Model:
    spec, frame, seed, share = as_spec(spec), as_pandas(frame), checked_seed(seed), checked_share(holdout)
    request = FitRequest(spec, seed, assume_identified, estimator, frame, sample_weight, share)
    result = fit_spec(request, [frame_table(frame)])
    with collecting() as notices:
        for finding in result.graph_findings:
            notify(finding.message)
    result.engine.about["notices"][:0] = notices
    return Model(result.engine, result.evaluation(), result.findings)


def load_model(path: str | os.PathLike[str], estimator: Any = None) -> Model:
    """Open a model file. This never runs code from it. A model with a brought estimator needs it back."""
    return Model(open_engine(checked_path(path), estimator))
