"""The public functions that make models."""

import os
from typing import Any

from .._notices import collecting, notify, notify_in_passing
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
    check: bool = True,
) -> Model:
    """Fit every structural equation of a spec on all rows, and test its assumptions against them.

    Parameters
    ----------
    spec : Spec, str or path
        A spec, its text, or its file.
    frame : table
        A pandas, polars or Arrow table with the spec's columns.
    estimator : object or function, optional
        A model of your own for the outcome, fitted or not.
    seed : int
        For every random choice.
    assume_identified : bool
        Go on even if a backdoor path is open.
    holdout : float, optional
        A share of the rows, such as 0.25, which `Model.evaluation` measures by a model fitted on the rest.
    check : bool
        False skips the tests against the rows, which take up to a second or two, as in a loop over resamples.

    Returns
    -------
    Model
        Its `findings` are those of the checks.

    Examples
    --------
    >>> import pandas as pd, causalgrammar as cg
    >>> people = pd.DataFrame({"sex": ["f", "m"] * 40, "hired": [0, 1, 0, 1, 0, 1, 1, 0] * 10})
    >>> spec = "node {sex, hired}: binary\\nsensitive sex\\noutcome hired\\nsex -> hired"
    >>> cg.fit(spec, people).predict(people[:2], ["ml", "eo"]).round(2)
         ml   eo
    0  0.25  0.5
    1  0.75  0.5
    """
    return fit_frame(spec, frame, estimator, seed, assume_identified, holdout=holdout, check=check)


def fit_frame(
    spec: object,
    frame: Any,
    estimator: Any,
    seed: int,
    assume_identified: bool,
    sample_weight: Array | None = None,
    holdout: float | None = None,
    check: bool = True,
) -> Model:
    spec, frame, seed, share = as_spec(spec), as_pandas(frame), checked_seed(seed), checked_share(holdout)
    request = FitRequest(spec, seed, assume_identified, estimator, frame, sample_weight, share, check=check)
    result = fit_spec(request, [frame_table(frame)])
    with collecting() as notices:
        for finding in result.graph_findings:
            notify(finding.message)
    result.engine.about["notices"][:0] = notices
    for finding in result.data_findings:
        if finding.severity == "warning":
            notify_in_passing(finding.message)
    return Model(result.engine, result.evaluation(), result.findings)


def load_model(path: str | os.PathLike[str], estimator: Any = None) -> Model:
    """Open a model file. This never runs code from it.

    Parameters
    ----------
    path : path
        A file from `Model.save` or `causalgrammar fit`, of this release or an earlier one.
    estimator : object or function, optional
        The fitted model of your own, if the file was saved with one.

    Returns
    -------
    Model

    Examples
    --------
    >>> import pandas as pd, causalgrammar as cg
    >>> people = pd.DataFrame({"sex": ["f", "m"] * 40, "hired": [0, 1, 0, 1, 0, 1, 1, 0] * 10})
    >>> spec = "node {sex, hired}: binary\\nsensitive sex\\noutcome hired\\nsex -> hired"
    >>> cg.fit(spec, people).save("hiring.cgm")
    >>> cg.load_model("hiring.cgm").spec.outcome
    'hired'
    """
    return Model(open_engine(checked_path(path), estimator))
