"""Holds each `let` against a file's own column of that name."""

from collections.abc import Iterable, Iterator

import numpy as np

from ..._findings import Finding
from ..._text import counted, quote
from ...spec.language.spec import Spec
from ..cells.reading import column_numbers
from ..cells.table import Table
from ..columns import Array
from .cell_tests import cell_text
from .row_selection import Selection
from .tables import Preparer

_MOST_DECIMALS = 9
# Single precision holds about seven digits.
_RELATIVE_SLACK = 1e-6


def differing_lets(spec: Spec, tables: Iterable[Table]) -> Iterator[Finding]:
    """A finding for each let that the file has too: a note if they agree to the file's rounding, else a warning."""
    lets = spec.preparation.lets
    if not lets:
        return
    selection, preparer = Selection(spec, spec.columns), Preparer(spec)
    compared, differing, examples = dict.fromkeys(lets, 0), dict.fromkeys(lets, 0), dict[str, str]()
    used = [name for name in spec.preparation.with_inputs(spec.columns) if name in lets]
    for table in tables:
        positions = table.positions(used, [*spec.columns, *lets], optional=True)
        if not positions:
            return
        chosen = selection.choose(table)
        if not len(chosen.rows):
            continue
        for name, position in positions.items():
            recorded = column_numbers(preparer.without_codes(table, name), position)[0][chosen.rows]
            computed = column_numbers(chosen.table, position)[0]
            slack = _rounding(recorded) + _RELATIVE_SLACK * np.abs(computed)
            differs = np.flatnonzero(np.abs(recorded - computed) > slack)
            compared[name] += int((~np.isnan(recorded - computed)).sum())
            differing[name] += len(differs)
            if len(differs) and name not in examples:
                row = int(chosen.rows[differs[0]])
                theirs = quote(cell_text(table, position, row))
                examples[name] = f"{table.locate(row)} has {theirs}, and the let gives {computed[differs[0]]:.6g}"
    for name, rows in compared.items():
        if name in examples:
            message = (
                f"the file's column {quote(name)} differs from the let in {differing[name]:,} of "
                f"{counted(rows, 'row')}: {examples[name]}. The let is what counts"
            )
            fix = "check the formula and its units; to use the file's column, remove the let"
            yield Finding("warning", "let-differs", message, (name,), fix, figures={"effect": differing[name] / rows})
        elif rows:
            message = f"the file's column {quote(name)} agrees with the let in all {counted(rows, 'row')}"
            yield Finding("note", "let-agrees", message, (name,))


def _rounding(values: Array) -> float:
    """Half a unit of the last decimal place that the column uses."""
    known = values[np.isfinite(values)]
    for decimals in range(_MOST_DECIMALS):
        if np.allclose(known, known.round(decimals), rtol=1e-12, atol=0):
            return 0.5 * 10.0**-decimals
    return 0.0
