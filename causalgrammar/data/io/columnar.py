"""Parquet and Feather, and the steps that all formats with typed columns share."""

from collections.abc import Iterable, Iterator
from typing import IO, Any

import numpy as np
import pyarrow as pa

from ..._notices import notify
from ..._text import counted
from ...errors import DataError
from ..cells.table import Table
from .blocks import Block
from .read_options import ReadOptions
from .records import tables_of

BATCH_ROWS = 131_072


def batch_tables(batches: Iterable[Any], source: str, options: ReadOptions) -> Iterator[Table]:
    """Tables of Arrow record batches, with the flags applied. Rows count from 1."""
    return tables_of(_blocks(batches, source, options), source, f"{source}, row", options.style())


def _blocks(batches: Iterable[Any], source: str, options: ReadOptions) -> Iterator[Block]:
    passed = kept = 0
    for whole in batches:
        options.check_names(source, whole.num_columns)
        for start in range(0, whole.num_rows, BATCH_ROWS):
            batch = whole.slice(start, BATCH_ROWS)
            if options.names:
                batch = pa.record_batch(batch.columns, list(options.names))
            block = Block(batch, range(passed + 1, passed + 1 + batch.num_rows))
            passed += block.rows
            if skipped := [line for line in options.skip_lines if line in block.lines]:
                block = block.where(~np.isin(block.lines, skipped))
            kept += block.rows
            if block.rows:
                yield block
    if not kept:
        raise DataError(f"{source} has columns and no rows")
    if kept < passed:
        notify(f"skipped {counted(passed - kept, 'row')} of {source}, counting its first record as row 1")


def parquet_file(stream: IO[bytes]) -> Any:
    import pyarrow.parquet as pq

    def opened() -> Any:
        # Spark's timestamps are INT96, which as nanoseconds would wrap round after the year 2262.
        return pq.ParquetFile(stream, buffer_size=2**20, pre_buffer=False, coerce_int96_timestamp_unit="us")

    file = opened()
    return opened() if _learn_pandas_types(file.schema_arrow) else file


def parquet_batches(file: Any) -> Iterator[Any]:
    # A reader for each row group, because one reader holds on to memory as it goes.
    for group in range(file.num_row_groups):
        for batch in file.iter_batches(BATCH_ROWS, row_groups=[group]):
            batch.validate(full=True)
            yield _without_views(batch)


def feather_batches(stream: IO[bytes], is_stream: bool) -> Iterator[Any]:
    def opened() -> Any:
        stream.seek(0)
        return pa.ipc.open_stream(stream) if is_stream else pa.ipc.open_file(stream)

    reader = opened()
    if _learn_pandas_types(reader.schema):
        reader = opened()
    for batch in reader if is_stream else map(reader.get_batch, range(reader.num_record_batches)):
        batch.validate(full=True)
        yield _without_views(batch)


def _learn_pandas_types(schema: Any) -> bool:
    """Whether the file must be opened again, now that Arrow knows periods and intervals for more than bare numbers."""
    names = [(field.metadata or {}).get(b"ARROW:extension:name", b"") for field in schema]
    if not any(name.startswith(b"pandas.") for name in names):
        return False
    import pandas as pd

    # pandas registers its types when it first converts one.
    pa.array(pd.array([], "period[D]"))
    return True


def plain_type(kind: Any) -> Any:
    """The same values, but not in one of Arrow's view types, which it can neither filter nor take from."""
    if pa.types.is_dictionary(kind):
        return pa.dictionary(kind.index_type, plain_type(kind.value_type), kind.ordered)
    return {"string_view": pa.large_string(), "binary_view": pa.large_binary()}.get(str(kind), kind)


def _without_views(batch: Any) -> Any:
    for position, field in enumerate(batch.schema):
        if (plain := plain_type(field.type)) != field.type:
            batch = batch.set_column(position, field.name, batch.column(position).cast(plain))
    return batch
