"""A file's table as its owner would have it in pandas, since that is what their model was trained on."""

from __future__ import annotations

from collections.abc import Iterable
from contextlib import suppress
from typing import TYPE_CHECKING, Any

from ...data.cells.column_types import is_labelled, is_mixed, is_text
from ...data.cells.table import Table

if TYPE_CHECKING:
    import pandas as pd

# What pandas.read_csv takes as missing.
_MISSING_IN_PANDAS = (
    "", "#N/A", "#N/A N/A", "#NA", "-1.#IND", "-1.#QNAN", "-NaN", "-nan", "1.#IND", "1.#QNAN", "<NA>", "N/A", "NA",
    "NULL", "NaN", "None", "n/a", "nan", "null",
)  # fmt: skip


def frame_from_file(tables: Iterable[Table]) -> pd.DataFrame:
    """Every row and column of an open file. A file that holds only text gets the dtypes that `read_csv` would infer."""
    import pandas as pd

    blocks = list(tables)
    names = blocks[0].names
    columns = [
        pd.concat([_series(block.column(position)) for block in blocks], ignore_index=True)
        for position in range(len(names))
    ]
    if all(is_text(blocks[0].column(position)) for position in range(len(names))):
        columns = [_inferred(column, blocks[0].style.decimal) for column in columns]
    for position in range(len(names)):
        if is_labelled(blocks[0].column(position)):
            columns[position] = columns[position].astype("category")
    return pd.concat(columns, axis=1).set_axis(names, axis=1)


def _series(column: Any) -> pd.Series:
    """pandas reads a labelled code as its label, and a workbook's cell as the number or the text that it is."""
    if not (is_labelled(column) or is_mixed(column)):
        return column.to_pandas()
    numbers, texts = (part.to_pandas() for part in column.flatten())
    return texts if is_labelled(column) else numbers.astype(object).where(numbers.notna(), texts)


def _inferred(texts: pd.Series, decimal: str | None) -> Any:
    import pyarrow as pa
    import pyarrow.compute as pc

    texts = texts.mask(texts.isin(_MISSING_IN_PANDAS))
    cells = pc.utf8_trim_whitespace(pa.array(texts, pa.string(), from_pandas=True))
    numbers = pc.replace_substring(cells, ",", ".") if decimal == "," else cells
    for kind in (pa.int64(), pa.float64(), pa.bool_()):
        with suppress(pa.ArrowInvalid):
            return numbers.cast(kind).to_pandas()
    return texts
