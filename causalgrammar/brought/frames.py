"""The frames that a brought model is given: its own columns, order and dtypes, with real levels only."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from .._text import listing, quote
from ..data.columns import Array, Variable
from ..errors import ModelError

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class Feature:
    label: Any  # the column's name in the user's frame
    node: str
    dtype: str
    values: list[Any] | None = None  # for a discrete node, the cell that each code stands for; None is missing
    categories: list[Any] | None = None
    ordered: bool = False

    @property
    def is_integer(self) -> bool:
        return self.values is None and self.dtype.lower().startswith(("int", "uint", "bool"))

    def column(self, values: Array) -> Any:
        import pandas as pd

        if self.values is not None:
            dtype = self.dtype if self.categories is None else pd.CategoricalDtype(self.categories, self.ordered)
            cells = pd.Series([np.nan if cell is None else cell for cell in self.values], dtype=object).astype(dtype)
            return cells.take(values).reset_index(drop=True)
        numbers = pd.Series(values)
        if not self.is_integer:
            return numbers.astype(self.dtype)
        # A twin may leave a narrow type's range, and must not wrap around.
        name = self.dtype.lower().removesuffix("[pyarrow]")
        low, high = (0, 1) if name.startswith("bool") else (np.iinfo(name).min, np.iinfo(name).max)
        return numbers if ((values < low) | (values > high)).any() else numbers.astype(self.dtype)


def observed_feature(label: Any, variable: Variable, column: pd.Series, codes: Array) -> Feature | None:
    """A feature as the training frame had it, or None if a level stands for several of its values."""
    import pandas as pd

    label = _plain(label)
    if variable.numeric:
        return Feature(label, variable.name, str(column.dtype) if column.dtype.kind in "fiub" else "float64")
    if len(np.unique(pd.factorize(column)[0])) > variable.width:
        return None
    cells = column.iloc[np.unique(codes, return_index=True)[1]]
    values = [None if absent else _plain(cell) for cell, absent in zip(cells, cells.isna(), strict=True)]
    if isinstance(column.dtype, pd.CategoricalDtype):
        return Feature(
            label, variable.name, "category", values, column.dtype.categories.tolist(), bool(column.dtype.ordered)
        )
    return Feature(label, variable.name, str(column.dtype), values)


def named_feature(label: Any, variable: Variable) -> Feature:
    """A feature of our own making: floats, or the levels' names."""
    if variable.numeric:
        return Feature(_plain(label), variable.name, "float64")
    return Feature(_plain(label), variable.name, "object", list(variable.labels))


def grouped_values_error(variable: Variable, column: pd.Series) -> ModelError:
    return ModelError(
        f"the estimator needs the raw values of {quote(variable.name)} ({listing(column.unique(), 6)}), "
        "but the spec groups "
        f"them as {listing(variable.labels, 6)}, and a twin has a group and no raw value. Give each value a level of "
        "its own, train the estimator on the grouped column, or pass it unfitted"
    )


def _plain(value: Any) -> Any:
    return value.item() if isinstance(value, np.generic) else value
