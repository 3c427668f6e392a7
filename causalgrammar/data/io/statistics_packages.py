"""Stata, SPSS and SAS files, with their value labels and their declared missing values."""

import os
import warnings
from typing import IO, Any

from ..._notices import notify
from ..._text import listing
from ...errors import DataError
from .read_options import ReadOptions
from .signatures import Format
from .value_labels import labelled_batch, optional_library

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
    with warnings.catch_warnings(), pd.read_stata(stream, convert_categoricals=False, iterator=True) as reader:
        warnings.simplefilter("ignore")
        frame = reader.read()
        sets = reader.value_labels()
        # pandas has no public way to tell which set of labels a column uses, short of dropping the codes.
        labels = {name: sets.get(used, {}) for name, used in zip(frame.columns, reader._lbllist, strict=True)}
        is_utf8 = reader._format_version >= _FIRST_STATA_IN_UTF8
    if is_utf8:
        options.tell_unused(source, "a Stata file in UTF-8", "encoding")
        return labelled_batch(frame, labels)

    def recoded(value: Any) -> Any:
        # pandas has read each byte as one character.
        return (
            value.encode("latin-1").decode(options.encoding or "cp1252", "replace") if isinstance(value, str) else value
        )

    for name in frame.columns:
        if frame[name].dtype.kind == "O":
            frame[name] = frame[name].map(recoded)
    labels = {recoded(name): {code: recoded(label) for code, label in own.items()} for name, own in labels.items()}
    return labelled_batch(frame.rename(columns=recoded), labels)


def readstat_batch(stream: IO[bytes], kind: Format, source: str, options: ReadOptions) -> Any:
    description, function = READSTAT_FORMATS[kind]
    read = getattr(optional_library("pyreadstat", source, description), function)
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
        frame, about = read(stream, **settings)
        if kind is Format.SPSS:
            stream.seek(0)
            if declaring := read(stream, metadataonly=True, user_missing=True, **settings)[1].missing_ranges:
                notify(
                    f"{source} declares codes for missing values, which are read as missing, in: {listing(declaring)}"
                )
    return labelled_batch(frame, about.variable_value_labels)
