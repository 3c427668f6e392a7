"""The model file: a zip of JSON, plain arrays and tree text, with a checksum. docs/model-file.md has the format."""

import hashlib
import io
import json
import zipfile
from typing import IO, Any

from ... import _limits
from ..._text import printable, shorten
from ...errors import ModelError
from ..scm.fitted import Fitted
from .codec import Encoder, decode

FORMAT_VERSION = 3
_MANIFEST, _CHECKSUM = "causalgrammar.json", "sha256.txt"


def model_bytes(fitted: Fitted, about: dict[str, Any]) -> bytes:
    encoder = Encoder()
    manifest = {"format": FORMAT_VERSION, **about, "model": encoder.encode_all(fitted)}
    try:
        members = {_MANIFEST: json.dumps(manifest, allow_nan=False).encode(), **encoder.members}
    except (TypeError, ValueError) as failure:
        raise ModelError(
            f"the model holds a value that a model file cannot ({failure}); store levels as text"
        ) from None
    if sum(map(len, members.values())) > _limits.MODEL_BYTES:
        raise ModelError(
            f"the model is larger than {_limits.MODEL_BYTES:,} bytes, the limit; use fewer trees or levels"
        )
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        for name, content in (members | {_CHECKSUM: _checksum(members)}).items():
            # A fixed date makes equal models equal files.
            member = zipfile.ZipInfo(name, (1980, 1, 1, 0, 0, 0))
            member.external_attr = 0o644 << 16
            archive.writestr(member, content, zipfile.ZIP_DEFLATED)
    return packed.getvalue()


def read_model(stream: IO[bytes], name: str) -> tuple[Fitted, dict[str, Any]]:
    """Anything but a ModelError that this raises means that the file is damaged."""
    if stream.read(4) != b"PK\x03\x04":
        raise ModelError(
            f"{name} is no causalgrammar model; `fit` writes one, and it comes before the data in a command"
        )
    with zipfile.ZipFile(stream) as archive:
        if _MANIFEST not in archive.namelist():
            raise ModelError(f"{name} is a zip file, but no causalgrammar model")
        if sum(member.file_size for member in archive.infolist()) > _limits.MODEL_BYTES:
            raise ModelError(f"{name} would unpack to more than {_limits.MODEL_BYTES:,} bytes, the limit for a model")
        members = {member.filename: _unpacked(archive, member) for member in archive.infolist()}
    manifest = json.loads(members[_MANIFEST])
    if manifest["format"] > FORMAT_VERSION:
        raise ModelError(
            f"{name} has format version {manifest['format']}, which is newer than this release reads "
            f"({FORMAT_VERSION}); upgrade causalgrammar"
        )
    if members.pop(_CHECKSUM, None) != _checksum(members):
        raise ModelError(f"{name} was altered after it was saved: its checksum does not match")
    return decode(manifest.pop("model"), members), manifest


def damaged(name: str, failure: Exception) -> ModelError:
    return ModelError(f"{name} is damaged or cut short: {printable(shorten(str(failure) or repr(failure), 120))}")


def _unpacked(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> bytes:
    # Only with these methods does reading stop at the size that the file states.
    if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise ValueError("it uses an unknown compression")
    with archive.open(member) as content:
        return content.read(member.file_size + 1)


def _checksum(members: dict[str, bytes]) -> bytes:
    return "".join(f"{hashlib.sha256(members[name]).hexdigest()}  {name}\n" for name in sorted(members)).encode()
