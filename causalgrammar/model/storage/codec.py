"""A fitted model to JSON and plain arrays, and back. Only the classes listed here can come out of a file."""

import dataclasses
import math
from functools import cache
from types import UnionType
from typing import Any, Union, get_args, get_origin, get_type_hints

import numpy as np

from ...data.columns import Notation, Variable
from ...spec.graph.plan import Plan
from ...spec.language.expressions import Expression
from ..families.catalogue import SAVED_EQUATION_KINDS
from ..numerics.forest import Forest
from ..predictors.requested import SAVED_PREDICTOR_KINDS
from ..scm.bands import Bands
from ..scm.computed_nodes import Arithmetic, NoNoise
from ..scm.fitted import Fitted
from ..scm.groups import Groups
from ..scm.partly_missing import PartlyMissing

# These names, and these classes' fields, are the file format.
KINDS: dict[str, type] = {
    "model": Fitted,
    "plan": Plan,
    "variable": Variable,
    "notation": Notation,
    "groups": Groups,
    "bands": Bands,
    "partly_missing": PartlyMissing,
    "arithmetic": Arithmetic,
    "expression": Expression,
    "no_noise": NoNoise,
    **SAVED_EQUATION_KINDS,
    **SAVED_PREDICTOR_KINDS,
}
_NAMES = {kind: name for name, kind in KINDS.items()}
_ARRAY_TYPES = {"float": "<f8", "integer": "<i8"}


class Encoder:
    def __init__(self) -> None:
        self.members: dict[str, bytes] = {}
        self._arrays = bytearray()
        self._trees: dict[str, str] = {}

    def encode_all(self, value: Any) -> Any:
        encoded = self._encode(value)
        self.members = {"arrays.bin": bytes(self._arrays)} | {name: text.encode() for text, name in self._trees.items()}
        return encoded

    def _encode(self, value: Any) -> Any:
        if isinstance(value, np.ndarray):
            element, start = "float" if value.dtype.kind == "f" else "integer", len(self._arrays)
            self._arrays += value.astype(_ARRAY_TYPES[element]).tobytes()
            return {"kind": "array", "element": element, "shape": value.shape, "start": start}
        if dataclasses.is_dataclass(value):
            fields = {field.name: getattr(value, field.name) for field in dataclasses.fields(value)}
            encoded = {name: self._encode(field) for name, field in fields.items()}
            if isinstance(value, Forest):
                member = self._trees.setdefault(value.text, f"trees/{len(self._trees)}.txt")
                encoded["text"] = {"kind": "text", "member": member}
            return {"kind": _NAMES[type(value)], "fields": encoded}
        if isinstance(value, dict):
            return {"kind": "map", "items": {key: self._encode(item) for key, item in value.items()}}
        if isinstance(value, tuple | list):
            return [self._encode(item) for item in value]
        return value.item() if isinstance(value, np.generic) else value


def decode(value: Any, members: dict[str, bytes]) -> Any:
    if isinstance(value, list):
        return tuple(decode(item, members) for item in value)
    if not isinstance(value, dict):
        return value
    if value["kind"] == "array":
        element, shape = _ARRAY_TYPES[value["element"]], value["shape"]
        array = np.frombuffer(members["arrays.bin"], element, math.prod(shape), value["start"]).reshape(shape)
        if not np.isfinite(array).all():
            raise ValueError("a parameter is not a number")
        return array
    if value["kind"] == "text":
        return members[value["member"]].decode()
    if value["kind"] == "map":
        return {key: decode(item, members) for key, item in value["items"].items()}
    kind, fields = KINDS[value["kind"]], {name: decode(field, members) for name, field in value["fields"].items()}
    # A field that a later format added has a default, under which an older model scores as it always did.
    check_fields(fields, {name: wanted for name, wanted in _field_types(kind).items() if name in fields})
    return kind(**fields)


_field_types = cache(get_type_hints)


def check_fields(fields: dict[str, Any], types: dict[str, Any]) -> None:
    for name, wanted in types.items():
        if not _conforms(fields[name], wanted):
            raise ValueError(f"{name} holds the wrong kind of value")


def _conforms(value: Any, wanted: Any) -> bool:
    origin, parts = get_origin(wanted) or wanted, get_args(wanted)
    if origin in (Union, UnionType):
        return any(_conforms(value, part) for part in parts)
    if origin is float:
        return type(value) in (int, float) and math.isfinite(value)
    if origin in (tuple, list, dict):
        items, item_type = (value.values(), parts[1]) if origin is dict is type(value) else (value, parts[0])
        return type(value) is origin and all(_conforms(item, item_type) for item in items)
    if origin in (int, bool, str):
        return type(value) is origin
    # An annotation that a later Python spells in a new way must not make a good file look damaged.
    return origin is Any or not isinstance(origin, type) or isinstance(value, origin)
