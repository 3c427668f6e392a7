"""The files that a command names."""

import csv
import os
from argparse import Namespace
from collections.abc import Iterable, Sequence
from contextlib import AbstractContextManager
from pathlib import Path

from ..data.layout import ReadOptions
from ..data.reader import TableFile, open_table
from ..errors import DataError, UsageError
from ..language.spec import Spec


def open_data(
    path: str, arguments: Namespace, columns: Sequence[str], levels: Sequence[str] = (), skips: bool = True
) -> AbstractContextManager[TableFile]:
    options = ReadOptions(
        columns,
        levels,
        encoding=arguments.encoding,
        delimiter=arguments.delimiter,
        decimal={"point": ".", "comma": ",", None: None}[arguments.decimal],
        sheet=arguments.sheet,
        skip_lines=frozenset(arguments.skip_lines if skips else ()),
    )
    return open_table(path, options)


def listed_values(spec: Spec) -> list[str]:
    return [value for node in spec.nodes.values() for level in node.levels for value in level.values]


def comma_separated(flags: Iterable[str], whole: Iterable[str] = ()) -> list[str]:
    """The items of a repeatable flag. An item with a comma in it is quoted as in CSV, or is one of `whole`."""
    known = set(whole)
    try:
        split = ([flag] if flag in known else next(csv.reader([flag], skipinitialspace=True)) for flag in flags)
        return [item.strip() for items in split for item in items if item.strip()]
    except csv.Error as failure:
        raise UsageError(f"cannot read a list of names: {failure}") from None


def check_outputs(outputs: Iterable[str | None], inputs: Iterable[str | None]) -> None:
    """Refuse before the work starts, rather than after it."""
    taken = {path: "one of this command's inputs" for path in inputs if path}
    for output in (path for path in outputs if path is not None):
        for path, what in taken.items():
            if _is_same(output, path):
                raise UsageError(f"{output} is {what}; name another file to write")
        if Path(output).is_dir() or not Path(output).absolute().parent.is_dir():
            raise DataError(
                f"cannot write {output}: {'it is a folder' if Path(output).is_dir() else 'its folder does not exist'}"
            )
        taken[output] = "named for two outputs"


def _is_same(output: str, other: str) -> bool:
    if not os.path.exists(output):
        return os.path.realpath(output) == os.path.realpath(other)
    try:
        return os.path.isfile(output) and os.path.samestat(os.stat(output), os.stat(0 if other == "-" else other))
    except OSError:
        return False
