"""A data frame in R's .rds or .RData. A column is read by the classes that it inherits, whatever is on top of them."""

from collections.abc import Iterator
from typing import IO, Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ..._notices import notify
from ..._text import listing, quote, suggestion
from ...errors import DataError
from ..cells.column_types import text_array
from ..columns import Array
from .moments import SECONDS_A_DAY, clock_times, dates, days_to_month, moments, years
from .r_objects import NA_INTEGER, RObject, RParser, RType
from .read_options import ReadOptions
from .value_labels import with_labels

_VECTORS = (RType.LOGICAL, RType.INTEGER, RType.DOUBLE, RType.COMPLEX, RType.CHARACTER, RType.RAW)


class _NoCells(Exception):
    """The column holds something other than a plain value or a few for each row."""


def r_batch(stream: IO[bytes], source: str, options: ReadOptions) -> Any:
    options.tell_unused(source, "an R file", "delimiter")
    frame = _chosen(RParser(stream.read(), options.encoding).read(), source, options)
    columns = list(_FrameReader(source, options, _rows(frame)).columns(frame))
    return pa.record_batch([column for _, column in columns], [name for name, _ in columns])


def _is_frame(found: RObject) -> bool:
    return found.type == RType.LIST and "data.frame" in found.attribute("class")


def _chosen(saved: RObject, source: str, options: ReadOptions) -> RObject:
    if _is_frame(saved):
        options.tell_unused(source, "one data frame", "sheet")
        return saved
    objects = dict(saved.value) if saved.type == RType.PAIRS else {}
    if saved.type == RType.LIST:
        objects = dict(zip(saved.attribute("names"), saved.value, strict=False))
    frames = {str(name): value for name, value in objects.items() if _is_frame(value)}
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


def _rows(frame: RObject) -> int:
    names = frame.attribute("row.names")
    # Rows that are merely numbered are stored as NA and their count.
    return abs(int(names[1])) if len(names) == 2 and names[0] == NA_INTEGER else len(names)


class _FrameReader:
    def __init__(self, source: str, options: ReadOptions, rows: int) -> None:
        self._source, self._options, self._rows = source, options, rows

    def columns(self, frame: RObject, prefix: str = "") -> Iterator[tuple[str, Any]]:
        """A matrix or a data frame within it gives a column for each of its own, named as write.csv would name them."""
        for label, column in zip(frame.attribute("names"), frame.value, strict=True):
            name = prefix + (label or "")
            if _is_frame(column):
                yield from self.columns(column, f"{name}.")
                continue
            try:
                yield from self._split(name, column, self._cells(name, column.expanded()))
            except _NoCells:
                fault = f"the column {quote(name)} of {self._source} holds R objects that are no plain values"
                if self._options.named([name]):
                    raise DataError(f"{fault}; make it a vector in R") from None
                notify(f"{fault}, so it is left out")

    def _split(self, name: str, column: RObject, cells: Any) -> Iterator[tuple[str, Any]]:
        if len(cells) == self._rows:
            yield name, cells
            return
        shape = list(column.attribute("dim"))
        if len(shape) != 2 or shape[0] != self._rows:
            raise _NoCells
        axes = column.attribute("dimnames")
        labels = (axes[1].expanded().value if axes else None) or range(1, shape[1] + 1)
        for place, label in enumerate(labels):
            yield f"{name}.{label}", cells.slice(place * self._rows, self._rows)

    def _cells(self, name: str, column: RObject) -> Any:
        classes = set(column.attribute("class"))
        if column.type == RType.LIST:
            return _wall_clock(column) if "POSIXlt" in classes else self._list_cells(name, column)
        if column.type not in _VECTORS:
            raise _NoCells
        if "factor" in classes:
            places = pa.array(column.value.astype(np.int64) - 1, mask=column.value < 1)
            return pa.array(column.attribute("levels"), pa.string()).take(places)
        if "POSIXct" in classes:
            return self._instants(name, column)
        if (times := _times(column, classes)) is not None:
            return times
        return with_labels(name, _without_declared(column), _labels(column), self._options)

    def _list_cells(self, name: str, column: RObject) -> Any:
        """An empty item is missing. If any has several values, or their types differ, all are read as text."""
        items = [item.expanded() for item in column.value]
        if any(item.type not in (*_VECTORS, RType.NULL) for item in items):
            raise _NoCells
        cells = [pa.nulls(0) if item.type == RType.NULL else self._cells(name, item) for item in items]
        kinds = {each.type for each in cells if each.null_count < len(each)}
        if kinds == {pa.int32(), pa.float64()}:
            kinds = {pa.float64()}
        if len(kinds) == 1 and all(len(each) <= 1 for each in cells):
            (kind,) = kinds
            return pa.concat_arrays(
                [each.cast(kind) if each.null_count < len(each) else pa.nulls(1, kind) for each in cells]
            )
        return pa.array([", ".join(text_array(each).to_pylist()) if len(each) else None for each in cells], pa.string())

    def _instants(self, name: str, column: RObject) -> Any:
        from dateutil import tz

        zone = next(iter(column.attribute("tzone")), None) or ""
        instants = moments(_floats(column)).to_pandas().dt.tz_localize("UTC")
        if zone:
            try:
                return pa.array(instants.dt.tz_convert(zone))
            except (KeyError, ValueError):
                notify(f"read the times in {quote(name)} in UTC, since their zone {quote(zone)} is not known here")
                return pa.array(instants)
        if self._options.named([name]):
            notify(
                f"the times in {quote(name)} have no zone, so they are read in this computer's, as R reads them; if "
                "they were saved in another, set the environment variable TZ to it"
            )
        return pa.array(instants.dt.tz_convert(tz.gettz() or tz.tzlocal()).dt.tz_localize(None))


def _plain(vector: RObject) -> Any:
    values = vector.value
    if vector.type == RType.CHARACTER:
        return pa.array(values, pa.string())
    if vector.type == RType.COMPLEX:
        return pa.array([None if np.isnan(z) else f"{z.real:.15g}{z.imag:+.15g}i" for z in values], pa.string())
    if "integer64" in vector.attribute("class"):
        # The package bit64 keeps whole numbers in the bits of doubles, with the lowest for NA.
        whole = values.view(np.int64)
        return pa.array(whole, mask=whole == np.iinfo(np.int64).min)
    if vector.type in (RType.DOUBLE, RType.RAW):
        return pa.array(values, from_pandas=True)
    return pa.array(values != 0 if vector.type == RType.LOGICAL else values, mask=values == NA_INTEGER)


def _floats(vector: RObject) -> Array:
    return np.asarray(_plain(vector.expanded()).cast(pa.float64()).to_numpy(zero_copy_only=False))


def _times(column: RObject, classes: set[str]) -> Any:
    """Of base R, and of the packages data.table, hms, zoo and chron. A difftime is a number, in its own units."""
    if "Date" in classes:
        return dates(_floats(column))
    if classes & {"hms", "ITime"}:
        return clock_times(_floats(column))
    if classes & {"yearmon", "yearqtr"}:
        return years(_floats(column))
    if "dates" in classes:
        month, day, year = map(int, column.attribute("origin") if "origin" in column.attributes else (1, 1, 1970))
        return moments(np.round(_floats(column) * SECONDS_A_DAY), f"{year:04}-{month:02}-{day:02}")
    return clock_times(_floats(column), SECONDS_A_DAY) if "times" in classes else None


def _wall_clock(column: RObject) -> Any:
    """A POSIXlt is a list with a vector for each field of the local time."""
    fields = dict(zip(column.attribute("names"), column.value, strict=True))
    year, month, day, hour, minute, second = (
        _floats(fields[name]) for name in ("year", "mon", "mday", "hour", "min", "sec")
    )
    days = days_to_month(12 * (1900 + year) + month) + day - 1
    return moments(days * SECONDS_A_DAY + 3600 * hour + 60 * minute + second)


def _without_declared(column: RObject) -> Any:
    """haven keeps the codes that SPSS declares missing."""
    cells = _plain(column)
    if len(codes := column.attribute("na_values")):
        cells = pc.if_else(pc.is_in(cells, pa.array(codes).cast(cells.type)), None, cells)
    if len(ends := column.attribute("na_range")):
        cells = pc.if_else(pc.and_(pc.greater_equal(cells, ends[0]), pc.less_equal(cells, ends[1])), None, cells)
    return cells


def _labels(column: RObject) -> dict[Any, str]:
    if not {"haven_labelled", "labelled"} & set(column.attribute("class")) or "labels" not in column.attributes:
        return {}
    codes = column.attributes["labels"].expanded()
    return dict(zip(_plain(codes).to_pylist(), (label or "" for label in codes.attribute("names")), strict=False))
