"""Stata, SPSS and SAS files, with their value labels, their dates and their declared missing values."""

import os
import warnings
from collections.abc import Callable, Mapping
from typing import IO, Any

import pyarrow as pa

from ..._notices import notify
from ..._text import listing
from ...errors import DataError
from ..cells.column_types import text_array
from ..columns import Array
from .display_formats import sas_times, spss_times, stata_times
from .read_options import ReadOptions
from .signatures import Format
from .value_labels import with_labels

# Each format's name, and pyreadstat's function for it.
READSTAT_FORMATS = {
    Format.SPSS: ("an SPSS file", "read_sav"),
    Format.SPSS_PORTABLE: ("a portable SPSS file", "read_por"),
    Format.SAS: ("a SAS file", "read_sas7bdat"),
    Format.SAS_TRANSPORT: ("a SAS transport file", "read_xport"),
}
# Earlier releases of Stata's format do not record their encoding.
_FIRST_STATA_IN_UTF8 = 118
_TRANSPORT_RECORD_BYTES = 80


def stata_batch(stream: IO[bytes], source: str, options: ReadOptions) -> Any:
    """Stata's `.` and `.a` to `.z` are all missing."""
    import pandas as pd

    options.tell_unused(source, "a Stata file", "delimiter", "sheet")
    unconverted = pd.read_stata(stream, convert_categoricals=False, convert_dates=False, iterator=True)
    with warnings.catch_warnings(), unconverted as reader:
        warnings.simplefilter("ignore")
        frame = reader.read()
        sets = reader.value_labels()
        # pandas has no public way to tell which labels or display format a column has, short of applying them.
        labels = {name: sets.get(used, {}) for name, used in zip(frame.columns, reader._lbllist, strict=True)}
        displays = dict(zip(frame.columns, reader._fmtlist, strict=True))
        is_utf8 = reader._format_version >= _FIRST_STATA_IN_UTF8
    if is_utf8:
        options.tell_unused(source, "a Stata file in UTF-8", "encoding")
        return _batch(frame, labels, displays, stata_times, options)

    def recoded(value: Any) -> Any:
        # pandas has read each byte as one character.
        return (
            value.encode("latin-1").decode(options.encoding or "cp1252", "replace") if isinstance(value, str) else value
        )

    for name in frame.columns:
        if frame[name].dtype.kind == "O":
            frame[name] = frame[name].map(recoded)
    labels = {recoded(name): {code: recoded(label) for code, label in own.items()} for name, own in labels.items()}
    displays = {recoded(name): display for name, display in displays.items()}
    return _batch(frame.rename(columns=recoded), labels, displays, stata_times, options)


def readstat_batch(stream: IO[bytes], kind: Format, source: str, options: ReadOptions) -> Any:
    description, function = READSTAT_FORMATS[kind]
    try:
        import pyreadstat
    except ImportError:
        raise DataError(f"{source} is {description}; to read it, run: pip install 'causalgrammar[formats]'") from None
    read = getattr(pyreadstat, function)
    options.tell_unused(source, description, "delimiter", "sheet")
    settings = {"encoding": options.encoding}
    if kind is Format.SPSS_PORTABLE:
        options.tell_unused(source, description, "encoding")
        settings = {}
    # A transport file does not say how many rows it has, so nothing else would show that some are lost.
    if kind is Format.SAS_TRANSPORT and stream.seek(0, os.SEEK_END) % _TRANSPORT_RECORD_BYTES:
        raise DataError(f"{source} is damaged or cut short: it does not end with a whole record")
    stream.seek(0)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        frame, about = read(stream, disable_datetime_conversion=True, **settings)
        if kind is Format.SPSS:
            stream.seek(0)
            if declaring := read(stream, metadataonly=True, user_missing=True, **settings)[1].missing_ranges:
                notify(
                    f"{source} declares codes for missing values, which are read as missing, in: {listing(declaring)}"
                )
    times = spss_times if kind in (Format.SPSS, Format.SPSS_PORTABLE) else sas_times
    return _batch(frame, about.variable_value_labels, about.original_variable_types, times, options)


def _batch(
    frame: Any,
    labels: Mapping[str, Mapping[Any, str]],
    displays: Mapping[str, str | None],
    times: Callable[[str, Array], Any],
    options: ReadOptions,
) -> Any:
    """A pandas frame as a record batch. `labels` and `displays` have each column's value labels and display format."""
    columns = []
    for name, values in frame.items():
        timed = times(displays.get(name) or "", values.to_numpy(float)) if values.dtype.kind in "fiu" else None
        columns.append(with_labels(name, _arrow(values), labels.get(name, {}), options) if timed is None else timed)
    return pa.record_batch(columns, [str(name) for name in frame.columns])


def _arrow(values: Any) -> Any:
    try:
        column = pa.array(values, from_pandas=True)
    except (pa.ArrowException, UnicodeError):
        return text_array(values)
    return column.combine_chunks() if isinstance(column, pa.ChunkedArray) else column
