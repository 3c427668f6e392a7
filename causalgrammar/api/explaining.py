"""Explains one row of a table."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from .._text import counted, quote
from ..data.cells import settle_style
from ..data.table import Table
from ..decisions.explanation import explain_row
from ..errors import DataError, UsageError
from .engine import Engine
from .evaluating import model_facts
from .scoring_run import Run


def explain(engine: Engine, tables: Iterable[Table], row: object) -> dict[str, Any]:
    """`row` counts the table's rows from 1."""
    if not isinstance(row, int | np.integer) or row < 1:
        raise UsageError(f"rows are counted from 1, so there is no row {quote(row)}")
    passed, source = 0, "the data"
    for table in tables:
        if row <= passed + table.rows:
            # The decimal mark is settled by the whole block, as it is for `predict`.
            settle_style(engine.spec, table, engine.recorded(engine.fitted.needs("aa")))
            run, person = Run(engine), table.only(int(row) - passed - 1)
            columns = run.read(person, engine.fitted.needs("aa")).columns
            run.finish()
            return (
                {"row": int(row), "place": person.locate(0)} | explain_row(engine.scorer, columns) | model_facts(engine)
            )
        passed, source = passed + table.rows, table.source
    raise DataError(f"{source} has {counted(passed, 'row')}, so there is no row {row}")
