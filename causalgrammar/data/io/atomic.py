"""Outputs that are written whole or not at all."""

import os
import re
import shutil
import sys
import tempfile
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path
from typing import IO

from ..._notices import progress
from ..._text import printable
from ...errors import DataError

_STANDARD_OUTPUT = 1
_MOST_LINKS = 40


@contextmanager
def whole_file(path: str | os.PathLike[str] | None) -> Iterator[IO[bytes]]:
    """A stream whose bytes reach `path`, or standard output for None, only if the block ends well."""
    try:
        with _destination(path) as stream:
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


def _destination(path: str | os.PathLike[str] | None) -> AbstractContextManager[IO[bytes]]:
    if path is None:
        return _spooled(None)
    target = Path(path)
    if (descriptor := _descriptor(target)) is not None:
        return _spooled(None if descriptor == _STANDARD_OUTPUT else descriptor)
    is_device = target.exists() and not target.is_file() and not target.is_dir()
    return _spooled(target) if is_device else _replacing(target)


def _descriptor(path: Path) -> int | None:
    """The open descriptor that a path such as /dev/stdout names. The file behind it is not ours to replace."""
    for _ in range(_MOST_LINKS):
        path = Path(os.path.realpath(path.parent), path.name)
        if found := re.fullmatch(rf"/(dev|proc/{os.getpid()})/fd/([0-9]+)", str(path)):
            return int(found[2])
        if not path.is_symlink():
            break
        path = path.parent / path.readlink()
    return None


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
def _spooled(target: Path | int | None) -> Iterator[IO[bytes]]:
    """A pipe can't take bytes back, so they wait here until the last row is known to be good."""
    with tempfile.TemporaryFile() as spool:
        yield spool
        spool.seek(0)
        if target is not None:
            with open(target, "wb", closefd=isinstance(target, Path)) as device:
                shutil.copyfileobj(spool, device)
        elif sys.stdout.isatty():
            progress("")
            sys.stdout.writelines(printable(line.decode(errors="replace"), keep="\n") for line in spool)
        else:
            sys.stdout.flush()
            shutil.copyfileobj(spool, sys.stdout.buffer)
            sys.stdout.buffer.flush()
