"""What a model's `predict`, `twins` and `explain` do with a table or with dicts."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from functools import lru_cache
from typing import TYPE_CHECKING, Any

import numpy as np

from .._notices import collecting
from ..data.cells.records import scored_frame, scored_table
from . import explaining
from .engine import DEFAULT_PREDICTORS, Engine
from .scoring_run import Run, default_predictors, rule_and_reasons
from .twin_tables import TwinRun

if TYPE_CHECKING:
    import pandas as pd


def predict(
    engine: Engine,
    data: Any,
    predictors: str | Iterable[str],
    on_unknown: str,
    decide: str | None,
    favourable: object,
    seed: int,
    reasons: int | None,
) -> pd.DataFrame:
    import pandas as pd

    table, index = scored_table(data)
    with collecting() as notices:
        is_default = predictors is DEFAULT_PREDICTORS
        names = default_predictors(engine, [table]) if is_default else engine.predictor_names(predictors)
        run = Run(engine, names, on_unknown)
        rule, why = rule_and_reasons(engine, names, decide, reasons, favourable, seed)
        encoded = run.read(table)
        scores = run.score(encoded)
        decided = run.decide(rule, scores, run.lot_keys(rule, encoded)) if rule else {}
        run.finish()
        reason_columns = {}
        if why:
            why.rank(scores, decided)
            reason_columns = why.of(table, encoded, decided)
            why.finish()
    labels = _column_labels(tuple(label for name in scores for label in engine.score_names(name))).view()
    result = pd.DataFrame(np.hstack(list(scores.values())), index, labels, copy=False)
    for name, (chosen, blank) in decided.items():
        result[f"{name}_decision"] = pd.arrays.IntegerArray(chosen, blank)
    if reason_columns:
        result = result.assign(**{label: column.to_pandas().array for label, column in reason_columns.items()})
    result.attrs["notices"] = notices
    return result


@lru_cache(maxsize=64)
def _column_labels(labels: tuple[str, ...]) -> pd.Index:
    """pandas takes longer to make these than to make the rest of a small result."""
    import pandas as pd

    return pd.Index(labels)


def twins(engine: Engine, data: Any, group: Mapping[str, object], on_unknown: str) -> pd.DataFrame:
    with collecting() as notices:
        run = TwinRun(engine, group, on_unknown)
        is_records = isinstance(data, Mapping | list | tuple)
        frame = scored_frame(data)
        result = run.frame(frame, scored_table(data if is_records else frame)[0])
        run.finish()
    result.attrs["notices"] = notices
    return result


def explain(
    engine: Engine, data: Any, row: int, predictor: str | None, favourable: object, decide: str | None = None
) -> dict[str, Any]:
    explanation = explaining.explain(engine, [scored_table(data)[0]], row, predictor, favourable, decide)
    return explaining.explanation_dict(engine, explanation)
