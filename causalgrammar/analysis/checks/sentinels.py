"""Numbers that stand for "missing", such as 999999.4 or -9."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..._findings import Finding, Severity
from ..._text import counted, quote
from ...data.cells.spelling import as_text
from ...data.columns import Array, present
from ...spec.language.spec import spell
from .sample import CheckedRows

# Runs of nines with their neighbours (97, 9998), repeated digits (8888), and survey codes below zero.
_CODE = re.compile(r"-?(9+[6-9]?(\.\d+)?|([1678])\3{2,}|77|88)|-[1-8]")
_MOST_CODES = 4  # at each end
# A code is sure if it is this many times as far from zero as any real value.
_FAR = 3
# It is possible if it stands off by this share of the real values' range.
_APART = 0.25
_LEAST_REPEATS = 3


@dataclass(frozen=True)
class Sentinel:
    value: float
    rows: int
    is_sure: bool

    @property
    def text(self) -> str:
        return as_text(self.value)


def find_sentinels(numbers: Array, counts: Array) -> list[Sentinel]:
    """Takes a column's distinct values, rising, and each one's rows. A code looks like one, and stands apart."""
    high, low = _codes_at_end(numbers[::-1], 1), _codes_at_end(numbers, -1)
    # Real values may look like codes too, so the widest cut is tried first, and then narrower ones.
    for taken in range(high, 0, -1):
        rest = numbers[low : len(numbers) - taken]
        if above := _beyond(numbers[-taken:], counts[-taken:], rest):
            break
    else:
        above = []
    for taken in range(low, 0, -1):
        rest = numbers[taken : len(numbers) - len(above)]
        if below := _below(numbers[:taken], counts[:taken], rest):
            return below + above
    return above


def _codes_at_end(numbers: Array, sign: int) -> int:
    for index, value in enumerate(numbers[:_MOST_CODES]):
        if value * sign <= 0 or not _CODE.fullmatch(as_text(value)):
            return index
    return min(len(numbers), _MOST_CODES)


def _beyond(codes: Array, counts: Array, rest: Array) -> list[Sentinel]:
    if len(rest) < 2:
        return []
    is_repeated, nearest = counts.sum() >= _LEAST_REPEATS, codes[0]
    is_sure = nearest >= _FAR * np.abs(rest).max() and (nearest >= 999 or (nearest >= 77 and is_repeated))
    is_apart = nearest - rest[-1] >= max(_APART * np.ptp(rest), 3)
    return _sentinels(codes, counts, is_sure) if is_sure or (is_apart and is_repeated) else []


def _below(codes: Array, counts: Array, rest: Array) -> list[Sentinel]:
    if len(rest) < 2:
        return []
    is_repeated, nearest = counts.sum() >= _LEAST_REPEATS, codes[-1]
    if rest[0] < 0:
        return _sentinels(codes, counts, True) if nearest <= min(-99, _FAR * rest[0]) and is_repeated else []
    # -1 beside 0 and 1 may be the end of a scale.
    if nearest <= -7 or (nearest <= rest[0] - 5 and is_repeated):
        return _sentinels(codes, counts, True)
    return _sentinels(codes, counts, False) if is_repeated and rest[-1] > -2 * codes[0] else []


def _sentinels(codes: Array, counts: Array, is_sure: bool) -> list[Sentinel]:
    return [Sentinel(float(code), int(count), bool(is_sure)) for code, count in zip(codes, counts, strict=True)]


def check_sentinels(sample: CheckedRows) -> Iterator[Finding]:
    for name in (*sample.plan.features, sample.plan.outcome):
        # A declared range says that the analyst has looked at the extremes.
        variable, values = sample.variables[name], sample.columns[name]
        if not variable.numeric or (variable.low is not None and variable.high is not None):
            continue
        if found := find_sentinels(*np.unique(values[present(values)], return_counts=True)):
            codes, rows = ", ".join(code.text for code in found), sum(code.rows for code in found)
            severity: Severity = "warning" if any(code.is_sure for code in found) else "note"
            message = (
                f"{quote(name)} is {codes} in {counted(rows, 'row')}, apart from its other values: "
                "that is read as a number, and may be a code for missing"
            )
            fix = f"if it is, add the line: missing {spell(name)}: {{{codes}}}"
            yield Finding(severity, "sentinel", message, (name,), fix, figures={"effect": rows / sample.rows})
