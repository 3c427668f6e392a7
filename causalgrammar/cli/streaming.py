"""What `predict` and `twins` share. Both stream, with a few blocks of rows in hand at a time."""

from argparse import Namespace
from collections.abc import Iterable, Iterator
from typing import Any

from .._notices import notify, progress
from .._parallel import ahead
from ..api.engine import Engine
from ..data.cells.table import Table
from ..data.io.reader import TableFile
from ..data.io.writer import check_rows, table_format, write_table
from ..report.plan_text import ASSUMED
from .estimator_flag import open_model
from .paths import check_outputs


def model_and_output(arguments: Namespace) -> tuple[Engine, str | None]:
    output = None if arguments.output == "-" else arguments.output
    check_outputs([output], [arguments.model, arguments.data])
    table_format(output)
    engine = open_model(arguments)
    if engine.fitted.plan.assumed:
        notify(ASSUMED)
    return engine, output


def counted_blocks(tables: Iterable[Table]) -> Iterator[tuple[int, Table]]:
    """Each block, with the number of rows before it."""
    done = 0
    for table in ahead(tables):
        yield done, table
        done += table.rows
        progress(f"{done:,} rows done")


def write_rows(output: str | None, data: TableFile, batches: Iterable[Any]) -> None:
    """Write a row for each of the data's. The output's limit is checked before the first batch is asked for."""
    check_rows(output, (table.rows for table in data))
    write_table(output, batches, untyped=data.is_delimited)
