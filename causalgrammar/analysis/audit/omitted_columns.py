"""Finds the columns of a file that the spec leaves out, and that would explain much of a direct part."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np
from scipy.special import fdtrc

from ..._notices import checkpoint
from ...data.columns import Array, Variable
from .gap_results import OmittedColumn
from .least_squares import Regression, ordinary_regression
from .samples import Pair

_MUCH = 0.5
# A column that leaves the figure this many times less sure explains nothing: it restates the attribute.
_MOST_WIDENING = 3.0
# Of many columns, some move the figure by chance. One must also predict the outcome beyond doubt.
_MOST_P = 1e-3
# A column is read as levels if it has this many rows to a value, and else a number as a line and some bands.
_ROWS_A_NUMBER, _ROWS_A_LABEL, _BANDS = 10, 2, 20


def omitted_columns(pair: Pair, direct: float, spare: Iterable[tuple[Variable, Array]]) -> tuple[OmittedColumn, ...]:
    """Each spare column is added to the ordinary regression in turn."""
    found = []
    if before := ordinary_regression(pair):
        for variable, values in spare:
            checkpoint()
            after = _with_column(pair, variable, values)
            if after and _predicts(before, after) and (explains := (before.value - after.value) / direct) >= _MUCH:
                found.append((explains, OmittedColumn(variable.name, min(explains, 1.0), variable.lumped)))
    # What takes the figure nearest to 0 comes first.
    return tuple(column for _, column in sorted(found, key=lambda each: abs(each[0] - 1)))


def _with_column(pair: Pair, variable: Variable, values: Array) -> Regression | None:
    distinct, codes = np.unique(values, return_inverse=True)
    # No node's name can hold a line break.
    variables, columns = {"\nlevels": Variable("\nlevels", "categorical")}, {"\nlevels": codes}
    if len(distinct) * (_ROWS_A_NUMBER if variable.numeric else _ROWS_A_LABEL) > pair.rows:
        if not variable.numeric:
            return None
        known = ~np.isnan(values)
        edges = np.quantile(values[known], np.linspace(0, 1, min(_BANDS, pair.rows // _ROWS_A_NUMBER) + 1)[1:-1])
        variables["\nline"] = Variable("\nline", "continuous")
        columns = {"\nlevels": np.searchsorted(edges, values), "\nline": values}
    return ordinary_regression(replace(pair, variables=pair.variables | variables, columns=pair.columns | columns))


def _predicts(before: Regression, after: Regression) -> bool:
    added = before.residual_freedom - after.residual_freedom
    if added < 1 or after.uncertainty.error > _MOST_WIDENING * before.uncertainty.error:
        return False
    noise = max(after.residual_squares / after.residual_freedom, 1e-300)
    ratio = (before.residual_squares - after.residual_squares) / added / noise
    return bool(fdtrc(added, after.residual_freedom, ratio) < _MOST_P)
