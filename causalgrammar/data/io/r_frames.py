"""A data frame in R's .rds or .RData, with its factors, its dates and haven's value labels."""

import sys
import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from typing import IO, Any

import numpy as np

from ..._notices import notify
from ..._text import listing, quote, suggestion
from ...errors import DataError
from .read_options import ReadOptions
from .value_labels import labelled_batch, optional_library

_LEAST_PYTHON = (3, 11)  # of rdata
_MICROSECONDS = 1e6
_SECONDS_A_DAY = 86_400


@dataclass(frozen=True)
class _Labelled:
    values: Any
    labels: dict[Any, str]


@dataclass(frozen=True)
class _Frame:
    table: Any
    labels: dict[str, dict[Any, str]]


def r_batch(stream: IO[bytes], source: str, options: ReadOptions) -> Any:
    if sys.version_info < _LEAST_PYTHON:
        raise DataError(f"{source} is an R file, and reading one needs Python 3.11 or later; or export it as Parquet")
    rdata = optional_library("rdata", source, "an R file")
    options.tell_unused(source, "an R file", "delimiter")
    constructors = {
        **rdata.conversion.DEFAULT_CLASS_MAP,
        "data.frame": _frame,
        "factor": _factor,
        "ordered": _factor,
        "Date": lambda days, _: _moments(days, _SECONDS_A_DAY),
        "POSIXct": _instants,
        "integer64": _long_integers,
        "haven_labelled": _labelled,
        "labelled": _labelled,
    }
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        parsed = rdata.parser.parse_data(stream.read())
        saved = rdata.conversion.convert(
            parsed, constructors, default_encoding=options.encoding or parsed.extra.encoding or "utf-8"
        )
    frame = _chosen(saved, source, options)
    return labelled_batch(frame.table, frame.labels)


def _chosen(saved: Any, source: str, options: ReadOptions) -> _Frame:
    if isinstance(saved, _Frame):
        options.tell_unused(source, "one data frame", "sheet")
        return saved
    objects = saved if isinstance(saved, dict) else {}
    frames = {str(name): value for name, value in objects.items() if isinstance(value, _Frame)}
    if not frames:
        raise DataError(f"{source} is an R file with no data frame in it; save one with saveRDS(as.data.frame(...))")
    if options.sheet is not None:
        if options.sheet not in frames:
            raise DataError(f"{source} has no data frame {quote(options.sheet)}; {suggestion(options.sheet, frames)}")
        return frames[options.sheet]
    if len(frames) > 1:
        raise DataError(f"{source} has several data frames ({listing(frames)}); pass --sheet NAME")
    ((name, frame),) = frames.items()
    if len(objects) > 1:
        notify(f"read the data frame {quote(name)} of {source}")
    return frame


def _frame(columns: Any, attributes: Mapping[str, Any]) -> Any:
    import pandas as pd

    if not isinstance(columns, Mapping):
        return NotImplemented
    table, labels = {}, {}
    for name, column in columns.items():
        if isinstance(column, _Labelled):
            column, labels[str(name)] = column.values, column.labels
        table[str(name)] = _series(column)
    return _Frame(pd.DataFrame(table), labels)


def _series(column: Any) -> Any:
    import pandas as pd

    if isinstance(column, np.ma.MaskedArray):
        return pd.Series(column.data).convert_dtypes().mask(np.ma.getmaskarray(column))
    if getattr(column, "ndim", 1) > 1:
        return pd.Series([str(row.tolist()) for row in np.asarray(column)])
    # A vector with names comes as an xarray.
    return pd.Series(column.to_numpy() if hasattr(column, "coords") else column)


def _factor(codes: Any, attributes: Mapping[str, Any]) -> Any:
    # R counts levels from 1, which leaves 0 for NA.
    return np.array([None, *attributes["levels"]], object)[np.ma.filled(codes, 0).astype(int)]


def _floats(values: Any) -> Any:
    return np.ma.filled(np.ma.asarray(values).astype(float), np.nan)


def _moments(counts: Any, seconds_each: int) -> Any:
    return np.round(_floats(counts) * seconds_each * _MICROSECONDS).astype("datetime64[us]")


def _instants(seconds: Any, attributes: Mapping[str, Any]) -> Any:
    zone = next(iter(attributes.get("tzone", ())), "")
    return _series(_moments(seconds, 1)).dt.tz_localize("UTC").dt.tz_convert(str(zone) or "UTC")


def _long_integers(bits: Any, attributes: Mapping[str, Any]) -> Any:
    """The package bit64 keeps whole numbers in the bits of doubles, with the lowest for NA."""
    return np.ma.masked_equal(np.asarray(bits, float).view(np.int64), np.iinfo(np.int64).min)


def _labelled(values: Any, attributes: Mapping[str, Any]) -> Any:
    column = _series(values)
    declared = column.isin(list(np.asarray(attributes.get("na_values", []))))
    if "na_range" in attributes:
        declared |= column.between(*np.asarray(attributes["na_range"])).fillna(False)
    codes = attributes.get("labels", ())
    names = next(iter(codes.coords.values())).to_numpy() if hasattr(codes, "coords") else []
    labels = dict(zip(np.asarray(codes).tolist(), map(str, names), strict=True)) if len(names) else {}
    return _Labelled(column.mask(declared), labels)
