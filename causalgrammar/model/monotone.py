"""What a spec's `monotone` lines ask of the outcome's inputs.

A person whose income rises also gets a lower `debt / income`. So a direction that is declared for a node binds every
`let` that is computed from it, in the direction that the formula implies. That can depend on the signs of the
formula's numbers, which come from their declared ranges, or else from the training rows.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import reduce

import numpy as np

from .._text import listing, quote
from ..data.columns import Columns, present
from ..errors import DataError
from ..spec.language.expressions import Expression
from ..spec.language.spec import Spec, spell

DIRECTION_WORDS = {1: "increasing", -1: "decreasing"}
Range = tuple[float, float]


@dataclass(frozen=True)
class Directions:
    of_inputs: dict[str, int]  # +1 if a higher value must never lower the score, and -1 if it must never raise it
    cautions: tuple[str, ...]  # where a declared direction holds only under some condition


@dataclass(frozen=True)
class _Trend:
    """What is known of a formula as one node rises."""

    low: float
    high: float
    slope: int | None  # 0 if it stays the same, and None if it can go either way

    @property
    def sign(self) -> int | None:
        return 1 if self.low >= 0 else -1 if self.high <= 0 else None


def input_directions(spec: Spec, inputs: Iterable[str], columns: Columns) -> Directions:
    """Refuses directions that no score of these inputs can be sure to keep."""
    inputs = list(inputs)
    found = {name: spec.monotone[name] for name in inputs if name in spec.monotone}
    declared_by, cautions = {name: name for name in found}, []
    for source, direction in spec.monotone.items():
        computed = [name for name in inputs if source in let_sources(spec, name)]
        if not computed and source not in inputs:
            cautions.append(f"monotone binds nothing for {quote(source)}, which is no input of {quote(spec.outcome)}")
        for name in computed:
            read = let_sources(spec, name)
            ranges = {node: _range(spec, node, columns) for node in read if not spec.nodes[node].expression}
            slope = _trend_of(spec, name, source, ranges).slope
            if slope is None:
                cautions.append(_either_way(spec, source, name))
            elif slope and found.setdefault(name, slope * direction) != slope * direction:
                raise _conflict(spec, source, name, slope, declared_by[name])
            elif slope:
                declared_by.setdefault(name, source)
                cautions += _assumed_signs(spec, source, name, ranges)
    return Directions(found, tuple(dict.fromkeys(cautions)))


def let_sources(spec: Spec, name: str) -> list[str]:
    """The nodes that this one is computed from, directly or through another `let`."""
    expression = spec.nodes[name].expression
    read = expression.names if expression else ()
    return list(dict.fromkeys(node for each in read for node in (each, *let_sources(spec, each))))


def monotone_lines(directions: Mapping[str, int]) -> list[str]:
    """The statements that declare these directions."""
    lines = []
    for direction, word in DIRECTION_WORDS.items():
        if names := [spell(name) for name, each in directions.items() if each == direction]:
            lines.append(f"monotone {names[0] if len(names) == 1 else '{' + ', '.join(names) + '}'}: {word}")
    return lines


def _either_way(spec: Spec, source: str, name: str) -> str:
    cause = f"{quote(name)} can rise or fall with {quote(source)}, given its formula and the signs of its numbers"
    if name not in spec.monotone:
        raise DataError(
            f"monotone cannot hold for {quote(source)}: {cause}. Rewrite that `let`, or remove this direction. If you "
            f"mean it only with {quote(name)} held fixed, declare a direction for {quote(name)} too"
        )
    return f"monotone holds for {quote(source)} only with {quote(name)} held fixed, since {cause}"


def _conflict(spec: Spec, source: str, name: str, slope: int, other: str) -> DataError:
    lines = (monotone_lines({each: spec.monotone[each]})[0] for each in (source, other))
    return DataError(
        "`{}` and `{}` cannot both hold: ".format(*lines)
        + f"a higher {quote(source)} {'raises' if slope > 0 else 'lowers'} {quote(name)}, so they ask for opposite "
        f"directions of {quote(name)}; change or remove one of them"
    )


def _assumed_signs(spec: Spec, source: str, name: str, ranges: dict[str, Range]) -> list[str]:
    """A caution, if the direction rests on a sign that the training rows have and the spec does not enforce."""
    needed = [
        node
        for node in ranges
        if _trend_of(spec, name, source, ranges | {node: _declared_range(spec, node)}).slope is None
    ]
    if not needed:
        return []
    examples = listing(
        f"`node {spell(node)}: continuous({'0..' if ranges[node][0] >= 0 else '..0'})`" for node in needed
    )
    return [
        f"monotone holds for {quote(source)} through {quote(name)} only for the sign of {listing(needed)} that "
        f"these rows have; to have a value of the other sign refused, declare {examples}"
    ]


def _declared_range(spec: Spec, name: str) -> Range:
    node = spec.nodes[name]
    floor = 0.0 if node.type == "count" else -np.inf
    return floor if node.low is None else node.low, np.inf if node.high is None else node.high


def _range(spec: Spec, name: str, columns: Columns) -> Range:
    (low, high), values = _declared_range(spec, name), columns[name][present(columns[name])]
    if (values >= 0).all():
        return max(low, 0.0), high
    return low, min(high, 0.0) if (values <= 0).all() else high


def _trend_of(spec: Spec, name: str, source: str, ranges: dict[str, Range]) -> _Trend:
    """Of the node `name`, as `source` rises."""

    def trend(expression: Expression) -> _Trend:
        if expression.operator == "name":
            return _trend_of(spec, expression.text, source, ranges)
        if expression.operator == "number":
            return _Trend(float(expression.text), float(expression.text), 0)
        operands = [trend(operand) for operand in expression.operands]
        if expression.operator in _OF_ONE:
            return _OF_ONE[expression.operator](operands[0])
        return reduce(_OF_TWO[expression.operator], operands)

    formula = spec.nodes[name].expression
    found = trend(formula) if formula else _Trend(*ranges[name], 0)
    return _Trend(found.low, found.high, 1) if name == source else found


def _together(one: int | None, other: int | None) -> int | None:
    """The slope of a sum."""
    if one == 0 or other == 0:
        return other if one == 0 else one
    return one if one == other else None


def _times(slope: int | None, sign: int | None) -> int | None:
    if slope == 0:
        return 0
    return None if slope is None or sign is None else slope * sign


def _negated(a: _Trend) -> _Trend:
    return _Trend(-a.high, -a.low, _times(a.slope, -1))


def _logarithm(a: _Trend) -> _Trend:
    low, high = (float(np.log(end)) if end > 0 else -np.inf for end in (a.low, a.high))
    return _Trend(low, high, a.slope)


def _reciprocal(a: _Trend) -> _Trend:
    if a.sign is None:
        return _Trend(-np.inf, np.inf, _times(a.slope, None))
    high, low = (1 / end if end else a.sign * np.inf for end in (a.low, a.high))
    return _Trend(low, high, _times(a.slope, -1))


def _sum(a: _Trend, b: _Trend) -> _Trend:
    return _Trend(a.low + b.low, a.high + b.high, _together(a.slope, b.slope))


def _product(a: _Trend, b: _Trend) -> _Trend:
    ends = [x * y if x and y else 0.0 for x in (a.low, a.high) for y in (b.low, b.high)]
    return _Trend(min(ends), max(ends), _together(_times(a.slope, b.sign), _times(b.slope, a.sign)))


_OF_ONE = {"negate": _negated, "log": _logarithm}
_OF_TWO = {
    "+": _sum,
    "-": lambda a, b: _sum(a, _negated(b)),
    "*": _product,
    "/": lambda a, b: _product(a, _reciprocal(b)),
    "min": lambda a, b: _Trend(min(a.low, b.low), min(a.high, b.high), _together(a.slope, b.slope)),
    "max": lambda a, b: _Trend(max(a.low, b.low), max(a.high, b.high), _together(a.slope, b.slope)),
}
