"""Arrow columns from those of a statistics package, which may have a label for each code."""

import importlib
from collections.abc import Mapping
from types import ModuleType
from typing import Any

import numpy as np
import pyarrow as pa

from ...errors import DataError
from ..cells.column_types import arrow_texts, distinct, labelled_column, text_array
from ..cells.number_cells import number_cells
from ..cells.spelling import as_text


def optional_library(name: str, source: str, kind: str) -> ModuleType:
    try:
        return importlib.import_module(name)
    except ImportError:
        raise DataError(f"{source} is {kind}; to read it, run: pip install 'causalgrammar[formats]'") from None


def labelled_batch(frame: Any, labels: Mapping[str, Mapping[Any, str]]) -> Any:
    """A pandas frame as a record batch. `labels` has, for some columns, the label of each code."""
    columns = [_column(frame.iloc[:, position], labels.get(name, {})) for position, name in enumerate(frame.columns)]
    return pa.record_batch(columns, [str(name) for name in frame.columns])


def _column(values: Any, labels: Mapping[Any, str]) -> Any:
    if labels:
        codes, texts = distinct(values)
        by_text = {as_text(code): label for code, label in labels.items() if label.strip()}
        # Often only the missing values have labels, and then the column is a plain one.
        if any(text in by_text for text in texts if text):
            spelled = arrow_texts([by_text.get(text, text) for text in texts])
            spelled = spelled.take(pa.array(codes, mask=values.isna().to_numpy()))
            numbers = number_cells(values).typed
            if numbers is None or np.isnan(numbers).all():
                return spelled
            return labelled_column(pa.array(numbers, from_pandas=True), spelled)
    try:
        column = pa.array(values, from_pandas=True)
    except (pa.ArrowException, UnicodeError):
        return text_array(values)
    return column.combine_chunks() if isinstance(column, pa.ChunkedArray) else column
