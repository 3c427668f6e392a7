"""A folder of Parquet parts, as Spark writes it, with any columns that are in its subfolders' names."""

import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from urllib.parse import unquote

import pyarrow as pa

from ..._text import quote
from ...errors import DataError
from .columnar import parquet_batches, parquet_file, plain_type

_NULL_PARTITION = "__HIVE_DEFAULT_PARTITION__"
_OLD_VERSIONS = "whose files include deleted rows; read it with causalgrammar.spark, or export it as plain Parquet"
_NOT_PLAIN = {
    "_delta_log": f"is a Delta table, {_OLD_VERSIONS}",
    ".hoodie": f"is a Hudi table, {_OLD_VERSIONS}",
    "metadata/*.metadata.json": f"is an Iceberg table, {_OLD_VERSIONS}",
    "_temporary/*": "has a `_temporary` folder, so the job that wrote it has not finished",
}


def folder_batches(folder: str) -> Iterator[Any]:
    """The parts' rows, in the order of their paths."""
    root = Path(folder)
    parts = _parts(root)
    schema = _shared_schema(parts, root)
    for part in parts:
        with part.open("rb") as stream:
            for batch in parquet_batches(parquet_file(stream)):
                if batch.schema.names != schema.names:
                    batch = batch.select(schema.names)
                if batch.schema != schema:
                    batch = batch.cast(schema)
                for name, value in _partition(part, root).items():
                    if name not in schema.names:
                        batch = batch.append_column(name, pa.repeat(pa.scalar(value, pa.string()), batch.num_rows))
                yield batch


def _parts(root: Path) -> list[Path]:
    for pattern, what in _NOT_PLAIN.items():
        if any(root.glob(pattern)):
            raise DataError(f"{root} {what}")
    parts: list[Path] = []
    first_paths: dict[Path, str] = {}
    for folder, subfolders, files in os.walk(root, onerror=_raise, followlinks=True):
        if (first := first_paths.setdefault(Path(folder).resolve(), folder)) != folder:
            raise DataError(f"{folder} and {first} are one folder, so its rows would count twice; remove the link")
        subfolders[:] = [name for name in subfolders if "=" in name or not name.startswith(("_", "."))]
        for path in (Path(folder, name) for name in sorted(files) if not name.startswith(("_", "."))):
            if not path.exists():
                raise DataError(f"{path} is a link to nothing, so rows may be lacking; mend the link, or remove it")
            if not _is_parquet(path):
                raise DataError(
                    f"{root} is a folder, and {quote(path.relative_to(root))} in it is not Parquet; name one file, or "
                    "a folder that holds only Parquet parts"
                )
            parts.append(path)
    if not parts:
        raise DataError(f"{root} is a folder with no Parquet parts in it")
    return sorted(parts)


def _raise(failure: OSError) -> None:
    raise failure


def _is_parquet(path: Path) -> bool:
    if not path.is_file():
        return False
    with path.open("rb") as stream:
        return stream.read(4) == b"PAR1"


def _partition(part: Path, root: Path) -> dict[str, str | None]:
    pairs = (name.split("=", 1) for name in part.relative_to(root).parts[:-1] if "=" in name)
    return {unquote(name): None if value == _NULL_PARTITION else unquote(value) for name, value in pairs}


def _shared_schema(parts: list[Path], root: Path) -> Any:
    """One part may have whole numbers, or only nulls, where another has floats."""
    shared = None
    for part in parts:
        try:
            with part.open("rb") as stream:
                schema = parquet_file(stream).schema_arrow
        except pa.ArrowException as failure:
            raise DataError(f"{part} is damaged or cut short: {failure}") from None
        schema = pa.schema((field.name, plain_type(field.type)) for field in schema)
        shared = schema if shared is None else shared
        is_alike = list(_partition(part, root)) == list(_partition(parts[0], root))
        if not is_alike or sorted(schema.names) != sorted(shared.names):
            raise DataError(f"{part} has other columns than {parts[0]}, so they are not parts of one table")
        try:
            shared = shared if schema == shared else pa.unify_schemas([shared, schema], promote_options="permissive")
        except pa.ArrowException as failure:
            raise DataError(f"{part} has other types than {parts[0]}: {failure}") from None
    return shared
