"""R's serialisation format, as a tree of plain objects. Nothing in it is ever run.

A workspace may hold fitted models, functions and environments beside its data frame, and the format gives no way to
jump over them. So every type is parsed, and only vectors and lists are kept. The format is described in "R Internals".
"""

import codecs
import re
import struct
from dataclasses import dataclass, field
from enum import IntEnum
from typing import Any

import numpy as np

from ..columns import Array

NA_INTEGER = -(2**31)
_HAS_ATTRIBUTES, _HAS_TAG = 1 << 9, 1 << 10
_IN_LATIN_1, _IN_UTF_8 = 1 << 14, 1 << 15
_WORD = re.compile(rb"\s*(\S+)")


class RType(IntEnum):
    SYMBOL = 1
    PAIRS = 2
    CLOSURE = 3
    ENVIRONMENT = 4
    PROMISE = 5
    CALL = 6
    SPECIAL = 7
    BUILTIN = 8
    STRING = 9
    LOGICAL = 10
    INTEGER = 13
    DOUBLE = 14
    COMPLEX = 15
    CHARACTER = 16
    DOTS = 17
    LIST = 19
    EXPRESSION = 20
    BYTECODE = 21
    POINTER = 22
    WEAK_REFERENCE = 23
    RAW = 24
    S4 = 25
    ALTREP = 238
    PAIRS_WITH_ATTRIBUTES = 239
    CALL_WITH_ATTRIBUTES = 240
    BASE_ENVIRONMENT = 241
    EMPTY_ENVIRONMENT = 242
    REPEATED_CODE = 243
    SHARED_CODE = 244
    PERSISTENT = 247
    PACKAGE = 248
    NAMESPACE = 249
    BASE_NAMESPACE = 250
    MISSING_ARGUMENT = 251
    UNBOUND = 252
    GLOBAL_ENVIRONMENT = 253
    NULL = 254
    REFERENCE = 255


_PAIR_TYPES = (RType.PAIRS, RType.CLOSURE, RType.PROMISE, RType.CALL, RType.DOTS)
_CODE_WITH_ATTRIBUTES = (RType.PAIRS_WITH_ATTRIBUTES, RType.CALL_WITH_ATTRIBUTES)
_CODE_TYPES = (RType.PAIRS, RType.CALL, RType.SHARED_CODE, RType.REPEATED_CODE, *_CODE_WITH_ATTRIBUTES)
_BARE_TYPES = (RType.BASE_ENVIRONMENT, RType.EMPTY_ENVIRONMENT, *range(RType.BASE_NAMESPACE, RType.REFERENCE))


@dataclass(frozen=True)
class RObject:
    """The value is an array, a list of texts or objects, a symbol's text, or a list of (tag, object) for pairs."""

    type: RType
    value: Any = None
    attributes: dict[str, "RObject"] = field(default_factory=dict)

    def attribute(self, name: str) -> Any:
        """An attribute's values, or none."""
        found = self.attributes[name].expanded().value if name in self.attributes else None
        return [] if found is None else found

    def expanded(self) -> "RObject":
        """R stores some vectors, such as 1:n, as recipes. One of an unknown kind stays as it is."""
        if self.type != RType.ALTREP:
            return self
        kind, state = self.value
        if kind in ("compact_intseq", "compact_realseq"):
            length, first, step = state.value
            made = RType.INTEGER if kind == "compact_intseq" else RType.DOUBLE
            return RObject(made, (first + step * np.arange(length)).astype(_DTYPES[made]), self.attributes)
        if kind != "deferred_string" and not kind.startswith("wrap_"):
            return self
        inner = (state.value[0][1] if state.type == RType.PAIRS else state.value[0]).expanded()
        if kind != "deferred_string":
            return RObject(inner.type, inner.value, self.attributes)
        is_na = inner.value == NA_INTEGER if inner.type == RType.INTEGER else np.isnan(inner.value)
        texts = [None if lacks else f"{number:.15g}" for number, lacks in zip(inner.value, is_na, strict=True)]
        return RObject(RType.CHARACTER, texts, self.attributes)


_DTYPES = {RType.LOGICAL: "i4", RType.INTEGER: "i4", RType.DOUBLE: "f8", RType.COMPLEX: "c16", RType.RAW: "u1"}


class _BinaryInput:
    def __init__(self, content: bytes, start: int, byte_order: str) -> None:
        self._content, self._place, self._order = content, start, byte_order
        self._unpack = struct.Struct(f"{byte_order}i").unpack

    def text(self, length: int) -> bytes:
        start, self._place = self._place, self._place + length
        if not start <= self._place <= len(self._content):
            raise EOFError("it ends inside an object")
        return self._content[start : self._place]

    def integer(self) -> int:
        return int(self._unpack(self.text(4))[0])

    def array(self, dtype: str, length: int) -> Array:
        stored = np.dtype(self._order + dtype)
        return np.frombuffer(self.text(length * stored.itemsize), stored).astype(dtype)


class _AsciiInput:
    def __init__(self, content: bytes, start: int) -> None:
        self._content, self._place = content, start

    def _word(self) -> bytes:
        if not (found := _WORD.match(self._content, self._place)):
            raise EOFError("it ends inside an object")
        self._place = found.end()
        return found[1]

    def text(self, length: int) -> bytes:
        # Spaces are escaped, so a text is one word. Of C's escapes, Python lacks only the question mark's.
        word = re.sub(rb"(\\\\)|\\(\?)", rb"\1\2", self._word()) if length else b""
        return word.decode("unicode_escape").encode("latin-1")

    def integer(self) -> int:
        return NA_INTEGER if (word := self._word()) == b"NA" else int(word)

    def _double(self) -> float:
        word = self._word().decode()
        return np.nan if word == "NA" else float.fromhex(word) if "x" in word else float(word)

    def array(self, dtype: str, length: int) -> Array:
        read = {
            "i4": self.integer,
            "f8": self._double,
            "c16": lambda: complex(self._double(), self._double()),
            "u1": lambda: int(self._word(), 16),
        }[dtype]
        return np.array([read() for _ in range(length)], dtype)


class RParser:
    def __init__(self, content: bytes, encoding: str | None) -> None:
        """`encoding` is that of any text which does not state its own."""
        start = re.match(rb"(RD[XAB][23]\r?\n)?([XAB])\r?\n", content)
        if start is None:
            raise ValueError("its header is unknown")
        self._input: _BinaryInput | _AsciiInput = _AsciiInput(content, start.end())
        if start[2] != b"A":
            self._input = _BinaryInput(content, start.end(), ">" if start[2] == b"X" else "<")
        version, _, _ = (self._input.integer() for _ in range(3))
        native = self._input.text(self._input.integer()).decode() if version > 2 else ""
        self._encoding = encoding or _known_encoding(native)
        self._references: list[RObject] = []

    def read(self, flags: int | None = None) -> RObject:
        flags = self._input.integer() if flags is None else flags
        kind = RType(flags & 0xFF)
        if kind in _BARE_TYPES:
            return RObject(kind)
        if kind == RType.REFERENCE:
            return self._references[(flags >> 8 or self._input.integer()) - 1]
        if kind in _PAIR_TYPES:
            return self._pairs(flags)
        if kind == RType.ALTREP:
            about, state = self.read(), self.read()
            return RObject(kind, (about.value[0][1].value, state), self._attributes())
        if kind == RType.SYMBOL:
            return self._remembered(RObject(kind, self._string()))
        if kind in (RType.PERSISTENT, RType.PACKAGE, RType.NAMESPACE):
            self._input.integer()
            return self._remembered(RObject(kind, [self._string() for _ in range(self._input.integer())]))
        if kind == RType.ENVIRONMENT:
            environment = self._remembered(RObject(kind))
            self._input.integer()  # whether it is locked
            self._skip(4)  # its parent, frame, hash table and attributes
            return environment
        value = self._value(kind, flags)
        return RObject(kind, value, self._attributes() if flags & _HAS_ATTRIBUTES else {})

    def _value(self, kind: RType, flags: int) -> Any:
        if kind in _DTYPES:
            return self._input.array(_DTYPES[kind], self._length())
        if kind == RType.CHARACTER:
            return [self._string() for _ in range(self._length())]
        if kind in (RType.LIST, RType.EXPRESSION):
            return [self.read() for _ in range(self._length())]
        if kind == RType.STRING:
            return self._text(flags)
        if kind in (RType.SPECIAL, RType.BUILTIN):
            self._input.text(self._input.integer())
        elif kind in (RType.POINTER, RType.WEAK_REFERENCE):
            self._remembered(RObject(kind))
            self._skip(2 if kind == RType.POINTER else 0)
        elif kind == RType.BYTECODE:
            self._input.integer()  # the number of shared parts
            self._skip_bytecode()
        elif kind != RType.S4:
            raise ValueError(f"it has a part of type {kind:d} out of place")
        return None

    def _remembered(self, found: RObject) -> RObject:
        self._references.append(found)
        return found

    def _skip(self, objects: int) -> None:
        for _ in range(objects):
            self.read()

    def _length(self) -> int:
        length = self._input.integer()
        return length if length != -1 else (self._input.integer() << 32) + self._input.integer() % 2**32

    def _string(self) -> str | None:
        flags = self._input.integer()
        text = self._text(flags)
        self._skip(bool(flags & _HAS_ATTRIBUTES))
        return text

    def _text(self, flags: int) -> str | None:
        if (length := self._input.integer()) == -1:
            return None
        encoding = "utf-8" if flags & _IN_UTF_8 else "latin-1" if flags & _IN_LATIN_1 else self._encoding
        return self._input.text(length).decode(encoding, "backslashreplace")

    def _attributes(self) -> dict[str, RObject]:
        return dict(self.read().value or ())

    def _pairs(self, flags: int) -> RObject:
        """Each pair holds the next. A workspace is one such chain, and may be too long to follow by recursion."""
        kind, pairs = RType(flags & 0xFF), []
        while flags & 0xFF in _PAIR_TYPES:
            self._skip(bool(flags & _HAS_ATTRIBUTES))
            tag = self.read() if flags & _HAS_TAG else None
            pairs.append((tag.value if tag and tag.type == RType.SYMBOL else None, self.read()))
            flags = self._input.integer()
        self.read(flags)
        return RObject(kind, pairs)

    def _skip_bytecode(self) -> None:
        self._skip(1)
        for _ in range(self._input.integer()):
            if (kind := self._input.integer()) == RType.BYTECODE:
                self._skip_bytecode()
            else:
                self._skip_code(kind)

    def _skip_code(self, kind: int) -> None:
        """Within bytecode, calls and pairs are written in a way of their own."""
        while kind in _CODE_TYPES:
            if kind == RType.REPEATED_CODE:
                self._input.integer()
                return
            if kind == RType.SHARED_CODE:
                _, kind = self._input.integer(), self._input.integer()
            self._skip(2 if kind in _CODE_WITH_ATTRIBUTES else 1)  # any attributes, and the tag
            self._skip_code(self._input.integer())
            kind = self._input.integer()
        self._skip(1)


def _known_encoding(name: str) -> str:
    """A session in the C locale calls its encoding ASCII, and its other bytes are most likely UTF-8."""
    try:
        return "utf-8" if codecs.lookup(name).name == "ascii" else name
    except LookupError:
        return "utf-8"
