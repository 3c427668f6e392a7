"""Outputs that are written whole or not at all."""

import os
import shutil
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO

from .._notices import progress
from .._text import printable
from ..errors import DataError


@contextmanager
def whole_file(path: str | os.PathLike[str] | None) -> Iterator[IO[bytes]]:
    """A stream whose bytes reach `path`, or standard output for None, only if the block ends well."""
    try:
        with _spooled(path) if path is None or _is_device(Path(path)) else _replacing(Path(path)) as stream:
            yield stream
    except BrokenPipeError:
        raise
    except OSError as failure:
        raise DataError(f"cannot write {path or 'the output'}: {failure.strerror or failure}") from None


def write_bytes(path: str | os.PathLike[str] | None, content: bytes) -> None:
    with whole_file(path) as stream:
        stream.write(content)


def write_text(path: str | os.PathLike[str] | None, text: str) -> None:
    write_bytes(path, text.encode(errors="backslashreplace"))


def _is_device(path: Path) -> bool:
    return path.exists() and not path.is_file() and not path.is_dir()


@contextmanager
def _replacing(path: Path) -> Iterator[IO[bytes]]:
    target = Path(os.path.realpath(path))
    draft = target.parent / f".{target.name[:40]}.{os.urandom(6).hex()}.tmp"
    try:
        with draft.open("xb") as stream:
            if target.is_file():
                shutil.copymode(target, draft)
            yield stream
            stream.flush()
            os.fsync(stream.fileno())
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)


@contextmanager
def _spooled(path: str | os.PathLike[str] | None) -> Iterator[IO[bytes]]:
    """A pipe can't take bytes back, so they wait here until the last row is known to be good."""
    with tempfile.TemporaryFile() as spool:
        yield spool
        spool.seek(0)
        if path is not None:
            with open(path, "wb") as device:
                shutil.copyfileobj(spool, device)
        elif sys.stdout.isatty():
            progress("")
            sys.stdout.writelines(printable(line.decode(), keep="\n") for line in spool)
        else:
            sys.stdout.flush()
            shutil.copyfileobj(spool, sys.stdout.buffer)
            sys.stdout.buffer.flush()
