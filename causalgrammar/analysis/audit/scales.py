"""The scale on which an audit compares outcomes."""

import re
from enum import Enum

import numpy as np

from ...data.columns import Array
from ...spec.language.expressions import Expression
from ...spec.language.spec import Spec

_LOG_WORDS = frozenset(("log", "ln", "lg", "logged", "logarithm"))
_LOG_NAME = re.compile(r"(l|ln|log)(wage|earn|inc|sal|pay|price|rent|amount|loan|hourly|real)")
# The logarithm of a thousand million million. No logged amount is larger.
_LARGEST_LOGARITHM = 35.0


class Scale(Enum):
    SHARE = "share"
    UNITS = "units"  # the outcome's own
    PERCENT = "percent"  # the audit takes logarithms, and states gaps in percent
    LOGGED = "logged"  # the outcome is a natural logarithm already, and gaps are stated in percent
    LOOKS_LOGGED = "looks logged"  # to an unknown base, so no ratio or percentage has a meaning

    @property
    def in_logarithms(self) -> bool:
        """Whether a gap is a difference of natural logarithms."""
        return self in (Scale.PERCENT, Scale.LOGGED)


def outcome_scale(spec: Spec, values: Array) -> Scale:
    """`values` are the outcome's, as they were read."""
    if not spec.nodes[spec.outcome].numeric:
        return Scale.SHARE
    outcome = Expression("name", text=spec.outcome)
    if _is_logarithm(spec, outcome):
        return Scale.LOGGED
    if looks_logged(spec.outcome, values):
        return Scale.LOGGED if spec.gaps == "percent" else Scale.LOOKS_LOGGED
    if spec.gaps == "percent":
        return Scale.PERCENT
    return Scale.LOOKS_LOGGED if _is_logarithm(spec, outcome, any_base=True) else Scale.UNITS


def takes_logarithm(spec: Spec) -> bool:
    """Whether the spec's own `let` makes the outcome a natural logarithm."""
    return _is_logarithm(spec, Expression("name", text=spec.outcome))


def looks_logged(name: str, values: Array) -> bool:
    words = [word.lower() for word in re.findall(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])", name)]
    is_named_so = any(word in _LOG_WORDS or _LOG_NAME.match(word) for word in words)
    return is_named_so and not (np.abs(values) > _LARGEST_LOGARITHM).any()


def _is_logarithm(spec: Spec, expression: Expression, any_base: bool = False) -> bool:
    """A logarithm, or a sum or difference of them. A multiple of one is a logarithm to another base."""
    if expression.operator == "name":
        node = spec.nodes.get(expression.text)
        let = spec.preparation.lets.get(expression.text) or (node.expression if node else None)
        return let is not None and _is_logarithm(spec, let, any_base)
    read = [operand for operand in expression.operands if operand.names]
    if expression.operator in ("+", "-") or (any_base and expression.operator in ("*", "/") and len(read) == 1):
        return bool(read) and all(_is_logarithm(spec, operand, any_base) for operand in read)
    return expression.operator == "log"
