"""The columns that an external model is given: its own names, values and dtypes, made from the nodes."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from ...data.cells.spelling import as_text
from ...data.columns import Array, Columns, Variable, row_count

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class Feature:
    """One column. These fields are in the model file, and under each default a file of format 1 scores as it did."""

    label: Any  # the column's name, as the model knows it
    node: str  # empty for a constant, which is the one item of `values`
    dtype: str
    values: list[Any] | None = None  # for a discrete node, the cell that each code stands for; None is missing
    categories: list[Any] | None = None
    ordered: bool = False
    null: str = "nan"  # how an empty cell is held among objects: nan, None or <NA>
    missing_code: Any = None  # the cell that stands for a missing number, such as -9
    marks_missing: bool = False  # `values` are the cells where the node's number is there, and where it is missing
    written: bool = False  # numbers are held as text
    interpolated: bool | None = None  # a fractional twin is scored between whole numbers; by default, as the dtype says

    @property
    def is_integer(self) -> bool:
        return self.values is None and self.dtype.lower().startswith(("int", "uint", "bool"))

    @property
    def needs_whole_numbers(self) -> bool:
        return self.is_integer if self.interpolated is None else self.interpolated

    def column(self, columns: Columns) -> pd.Series:
        if self.values is None:
            return self._numbers(columns[self.node])
        if not self.node:
            codes = np.zeros(row_count(columns), int)
        else:
            codes = np.isnan(columns[self.node]).astype(int) if self.marks_missing else columns[self.node]
        return self._typed(self.values).take(codes).reset_index(drop=True)

    def _typed(self, cells: list[Any]) -> pd.Series:
        import pandas as pd

        null = {"nan": np.nan, "None": None, "<NA>": pd.NA}[self.null]
        dtype = self.dtype if self.categories is None else pd.CategoricalDtype(self.categories, self.ordered)
        return pd.Series([null if cell is None else cell for cell in cells], dtype=object).astype(dtype)

    def _numbers(self, values: Array) -> pd.Series:
        import pandas as pd

        if self.written or self.dtype in ("object", "category"):
            distinct, codes = np.unique(values, return_inverse=True)
            cells = [self.missing_code if np.isnan(number) else self._cell(number) for number in distinct.tolist()]
            return self._typed(cells).take(codes).reset_index(drop=True)
        if self.missing_code is not None:
            values = np.where(np.isnan(values), float(self.missing_code), values)
        numbers = pd.Series(values)
        return numbers if self.is_integer and not self._holds(values) else numbers.astype(self.dtype)

    def _cell(self, number: float) -> Any:
        return as_text(number) if self.written else number

    def _holds(self, values: Array) -> bool:
        """A twin may leave a narrow type's range or lose its value, and must not wrap around or be cut off."""
        name = self.dtype.lower().removesuffix("[pyarrow]")
        low, high = (0, 1) if name.startswith("bool") else (np.iinfo(name).min, np.iinfo(name).max)
        is_nullable = self.dtype != name or name == "boolean"
        unfit = (values < low) | (values > high) | (values % 1 > 0)
        return not unfit.any() and (is_nullable or not np.isnan(values).any())


def model_frame(features: tuple[Feature, ...], columns: Columns) -> pd.DataFrame:
    import pandas as pd

    cells = {feature.label: feature.column(columns) for feature in features}
    return pd.DataFrame(cells, pd.RangeIndex(row_count(columns)))


def level_feature(label: Any, node: str, column: pd.Series, codes: Array, unseen: list[Any]) -> Feature:
    """Each code stands for its commonest cell in `column`, or for its item of `unseen` if no row has it."""
    values = [commonest(column[codes == code]) if (codes == code).any() else cell for code, cell in enumerate(unseen)]
    return replace(_like(label, node, column), values=values)


def number_feature(label: Any, node: str, column: pd.Series, numbers: Array, moves: bool) -> Feature:
    """`moves` says that twins change the node, so that it may be fractional where the user's cells never are."""
    absent = np.isnan(numbers)
    code = commonest(column[absent]) if absent.any() else None
    feature = replace(
        _like(label, node, column),
        # A ratio in the user's frame may be infinite, which a model file can hold only as text.
        missing_code=str(code) if code in (np.inf, -np.inf) else code,
        written=any(isinstance(cell, str) for cell in column[~absent].iloc[:1]),
    )
    is_whole = feature.is_integer or (feature.written and not (numbers % 1 > 0).any())
    return replace(feature, interpolated=moves and is_whole)


def constant_feature(label: Any, column: pd.Series, cell: Any) -> Feature:
    return replace(_like(label, "", column), values=[cell])


def named_feature(label: Any, variable: Variable) -> Feature:
    """A feature of our own making: floats, or the levels' names."""
    if variable.numeric:
        return Feature(plain(label), variable.name, "float64")
    return Feature(plain(label), variable.name, "object", list(variable.labels))


def commonest(column: pd.Series) -> Any:
    """None stands for an empty cell."""
    import pandas as pd

    codes, cells = pd.factorize(column)
    code = int(np.bincount(codes + 1).argmax()) - 1
    return None if code < 0 else plain(cells[code])


def plain(value: Any) -> Any:
    return value.item() if isinstance(value, np.generic) else value


def _like(label: Any, node: str, column: pd.Series) -> Feature:
    import pandas as pd

    if isinstance(column.dtype, pd.CategoricalDtype):
        return Feature(plain(label), node, "category", None, column.cat.categories.tolist(), bool(column.cat.ordered))
    # scikit-learn's encoders take None and NaN for two different levels.
    nulls = [str(cell) for cell in column[column.isna()].iloc[:1]] if column.dtype == object else []
    return Feature(plain(label), node, str(column.dtype), null=nulls[0] if nulls in (["None"], ["<NA>"]) else "nan")
