"""Audit, fit, score and evaluate on Apache Spark. The executors need causalgrammar too.

Examples
--------
The functions' examples go on from this one.

>>> import causalgrammar.spark as cgs
>>> from pyspark.sql import SparkSession
>>> rows = [("f", 0), ("m", 1)] * 60 + [("f", 1), ("m", 0)] * 20
>>> frame = SparkSession.builder.getOrCreate().createDataFrame(rows, ["sex", "hired"])
>>> spec = "node {sex, hired}: binary\\nsensitive sex\\noutcome hired\\nsex -> hired"
>>> model = cgs.fit(spec, frame)
"""

import os
from collections.abc import Iterable

try:
    from pyspark.sql import DataFrame
except ImportError as failure:
    raise ImportError("causalgrammar.spark needs PySpark 4 and Java; install the extra `spark`") from failure

from .._notices import collecting
from .._text import quote
from ..api.audit_result import Audit
from ..api.audits import AuditRequest
from ..api.engine import DEFAULT_PREDICTORS, Engine, checked_path, checked_seed
from ..api.evaluating import Evaluation
from ..api.model import Model
from ..api.scoring_run import default_predictors
from ..api.spec_files import as_spec, noted_plan
from ..data.cells.codebook import check_on_unknown
from ..errors import UsageError
from ..spec.language.spec import Spec
from .aggregation import evaluate_on_cluster
from .audit_sample import audit_on_cluster
from .batches import our_errors
from .sampled_fit import fit_on_sample
from .score_columns import with_scores

__all__ = ["audit", "evaluate", "fit", "predict"]
_LEAST_SAMPLE = 100


def predict(
    model: Model, frame: DataFrame, predictors: str | Iterable[str] = DEFAULT_PREDICTORS, *, on_unknown: str = "error"
) -> DataFrame:
    """Score each row on the executors. It is lazy: a bad value fails the action that meets it.

    Parameters
    ----------
    model : Model
    frame : pyspark.sql.DataFrame
    predictors : str or list of str
        As in `Model.predict`.
    on_unknown : {"error", "blank"}
        What to do with a row that has a value which training never saw.

    Returns
    -------
    pyspark.sql.DataFrame
        The frame, with a score column for each predictor.

    Examples
    --------
    >>> round(cgs.predict(model, frame, ["eo"]).first().eo, 2)
    0.5
    """
    engine = _engine_of(model, on_unknown)
    names = default_predictors(engine) if predictors is DEFAULT_PREDICTORS else engine.predictor_names(predictors)
    return with_scores(engine, model.estimator, frame, names, on_unknown)


def fit(
    spec: Spec | str | os.PathLike[str],
    frame: DataFrame,
    *,
    seed: int = 0,
    assume_identified: bool = False,
    sample_rows: int = 200_000,
) -> Model:
    """Fit on a seeded sample that keeps rare groups and levels.

    Parameters
    ----------
    spec : Spec, str or path
        A spec, its text, or its file.
    frame : pyspark.sql.DataFrame
    seed, assume_identified : optional
        As in `causalgrammar.fit`.
    sample_rows : int
        About how many random rows the driver takes.

    Returns
    -------
    Model
        Its `notices` say what was sampled. It has no `findings`: run `causalgrammar.check` on a sample.

    Examples
    --------
    >>> model.notices
    ('fitted the equations on all 160 rows, so nothing was sampled',)
    """
    spec, seed = as_spec(spec), checked_seed(seed)
    _check_sample_rows(sample_rows)
    with collecting() as notices, our_errors():
        engine = fit_on_sample(spec, noted_plan(spec, assume_identified), frame, sample_rows, seed)
    engine.about["notices"] = notices
    return Model(engine)


def evaluate(model: Model, frame: DataFrame, *, on_unknown: str = "error") -> Evaluation:
    """The point metrics and drift of `Model.evaluate`, without collecting rows.

    Parameters
    ----------
    model : Model
    frame : pyspark.sql.DataFrame
    on_unknown : {"error", "blank"}
        What to do with a row that has a value which training never saw.

    Returns
    -------
    Evaluation

    Examples
    --------
    >>> cgs.evaluate(model, frame).to_dict()["predictors"]["ml"]["accuracy"]
    0.75
    """
    return evaluate_on_cluster(_engine_of(model, on_unknown), model.estimator, frame, on_unknown)


def audit(
    spec: Spec | str | os.PathLike[str],
    frame: DataFrame,
    *,
    score: str | None = None,
    decide: str | None = None,
    score_favours: str | None = None,
    favourable: object = None,
    by: str | None = None,
    seed: int = 0,
    report: str | os.PathLike[str] | None = None,
    assume_identified: bool = False,
    sample_rows: int = 200_000,
) -> Audit:
    """`causalgrammar.audit`, with the groups' means from the whole table and all else from a seeded sample.

    Parameters
    ----------
    spec : Spec, str or path
        A spec, its text, or its file.
    frame : pyspark.sql.DataFrame
    score, score_favours, decide, favourable, by, seed, report, assume_identified : optional
        As in `causalgrammar.audit`.
    sample_rows : int
        About how many random rows the driver takes.

    Returns
    -------
    Audit

    Examples
    --------
    >>> cgs.audit(spec, frame).to_dict()["rows"]
    160
    """
    request = AuditRequest(score, decide, favourable, by, seed, score_favours)
    path = None if report is None else checked_path(report)
    _check_sample_rows(sample_rows)
    with our_errors():
        return audit_on_cluster(as_spec(spec), frame, request, assume_identified, sample_rows, path)


def _check_sample_rows(sample_rows: object) -> None:
    if not isinstance(sample_rows, int) or sample_rows < _LEAST_SAMPLE:
        raise UsageError(f"sample_rows must be a whole number from {_LEAST_SAMPLE} up, not {quote(sample_rows)}")


def _engine_of(model: object, on_unknown: str) -> Engine:
    if not isinstance(model, Model):
        raise UsageError(f"the first argument must be a Model from fit or load_model, not a {type(model).__name__}")
    check_on_unknown(on_unknown)
    return model._engine
