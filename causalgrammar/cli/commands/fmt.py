"""`causalgrammar fmt`."""

import os
import sys
from argparse import Namespace

from ... import _limits
from ..._text import printable
from ...api.spec_files import refusing_tables
from ...data.io.atomic import write_bytes
from ...data.io.decoding import marked_encoding, unreadable
from ...data.io.signatures import is_binary_data
from ...errors import DataError, SpecError
from ...spec.tools.layout import format_spec
from ..console import show, tell

_STANDARD_INPUT = "-"


def run(arguments: Namespace) -> int:
    """One file's fault does not hold up the others."""
    status = 0
    for path in arguments.files:
        try:
            is_changed = _format_file(path, arguments.check)
        except (SpecError, DataError) as failure:
            message = printable(str(failure), keep="\n")
            tell(message if isinstance(failure, SpecError) else f"error: {message}")
            status = 1
            continue
        if is_changed and arguments.check:
            show(f"{printable(path)} is not in the canonical layout")
            status = 1
        elif is_changed and path != _STANDARD_INPUT:
            show(f"formatted {printable(path)}")
    return status


def _format_file(path: str, only_check: bool) -> bool:
    """Whether its layout differs. The file keeps its encoding and its kind of line end."""
    raw = _read(path)
    encoding = marked_encoding(raw) or "utf-8"
    try:
        text = raw.decode(encoding)
    except UnicodeError:
        # Other commands guess the encoding. Here a wrong guess could be written back.
        raise DataError(f"{path} is not {encoding.upper()}, so it is left as it is; save it as UTF-8") from None
    if "\0" in text:
        raise DataError(f"{path} is not text, so it is not a spec")
    with refusing_tables(text, path):
        laid_out = format_spec(text, path)
    if text.partition("\n")[0].endswith("\r"):
        laid_out = laid_out.replace("\n", "\r\n")
    if only_check:
        return laid_out != text
    if path == _STANDARD_INPUT:
        write_bytes(None, laid_out.encode(encoding))
    elif laid_out != text:
        if not os.access(path, os.W_OK):
            raise DataError(f"cannot write {path}: it is read-only")
        write_bytes(path, laid_out.encode(encoding))
    return laid_out != text


def _read(path: str) -> bytes:
    try:
        if path == _STANDARD_INPUT:
            raw = sys.stdin.buffer.read(_limits.SPEC_BYTES + 1)
        else:
            with open(path, "rb") as stream:
                raw = stream.read(_limits.SPEC_BYTES + 1)
    except OSError as failure:
        raise unreadable(path, failure) from None
    if is_binary_data(raw):
        raise DataError(f"{path} is a data or model file, not a spec")
    if len(raw) > _limits.SPEC_BYTES:
        raise DataError(f"{path} is larger than {_limits.SPEC_BYTES:,} bytes, the limit for a spec")
    return raw
