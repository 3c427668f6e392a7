"""The paths and lists of names that a command is given."""

import csv
import os
from collections.abc import Iterable
from pathlib import Path

from ..errors import DataError, UsageError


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
            if os.path.isdir(path) and Path(os.path.realpath(output)).is_relative_to(os.path.realpath(path)):
                raise UsageError(f"{output} would be inside {path}, which is {what}; name a file outside it")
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
