"""Columns that indicate a node's level, as `get_dummies` makes them. They move with the node."""

from dataclasses import replace
from functools import cached_property
from itertools import product
from typing import Any

import numpy as np

from ..._text import listing, quote
from ...data.cells.spelling import as_text, level_key, name_key
from ...data.columns import Array
from ...errors import ModelError
from .frames import Feature, level_feature
from .own_rows import OwnRows

# As pandas and OneHotEncoder, DictVectorizer, R and formulas write them.
_NAMINGS = (
    "{node}_{level}", "{node}__{level}", "{node}={level}", "{node}.{level}", "{node}:{level}", "{node}-{level}",
    "{node}{level}", "{node}[T.{level}]", "{node}[{level}]", "C({node})[T.{level}]", "C({node})[{level}]",
)  # fmt: skip
_NULL_NAMES = ("nan", "None", "<NA>")
# With fewer rows than this for each level, or on either side, a column may follow a node by chance.
TELLING_ROWS = 10


def loose_name(text: str) -> str:
    """LightGBM writes an underscore for each space in a name."""
    return name_key(text).replace(" ", "_")


class IndicatorNames:
    """Reads a name such as `sex_m`, by trying each naming on each value of each discrete node."""

    def __init__(self, own: OwnRows) -> None:
        self._own = own

    def find(self, name: str) -> tuple[Any, Array] | None:
        """The user's column that the name indicates, and what that indicator is in each row."""
        found = self._meanings.get(loose_name(name), {})
        # Where levels differ only in case, the exact spelling settles it.
        found = {key: cell for key, cell in found.items() if name.endswith((key[1], f"{key[1]}]"))} or found
        if len(found) > 1:
            meanings = listing(f"{label} = {text}" for label, text in found)
            raise ModelError(
                f"the estimator's column {quote(name)} could indicate any of {meanings}; add that column to the data, "
                "so that its values show which"
            )
        for (label, _), cell in found.items():
            column = self._own.frame[label]
            return label, (column.isna() if cell is None else column.isin([cell])).to_numpy(np.int64)
        return None

    @cached_property
    def _meanings(self) -> dict[str, dict[tuple[Any, str], Any]]:
        meanings: dict[str, dict[tuple[Any, str], Any]] = {}
        for label, node in self._own.nodes.items():
            if self._own.training.variables[node].numeric:
                continue
            for (text, cell), naming in product(_cells(self._own, label), _NAMINGS):
                name = loose_name(naming.format(node=label, level=text))
                meanings.setdefault(name, {})[label, as_text(cell)] = cell
        return meanings


def indicator_feature(label: Any, own: OwnRows, node: str | None = None) -> Feature | None:
    """A column of two values, as a function of the one node that settles it in every row. `node` is a first guess."""
    column = own.frame[label]
    if column.dtype.kind not in "fiub" or not column.isin([0, 1]).all():
        return None
    marks = column.to_numpy(bool)
    if node is None and not marks.any() and (by_name := IndicatorNames(own).find(str(label))) and not by_name[1].any():
        node = own.nodes[by_name[0]]  # it marks a level that no row has
    settling = [name for name in own.columns if name != own.nodes.get(label) and _settles(own, name, marks)]
    named = [name for name in settling if name == node or _is_named_after(label, own.label_of(name))]
    if not named and min(marks.sum(), (~marks).sum()) >= TELLING_ROWS:
        widths = {name: own.training.variables[name].width for name in settling}
        settling = [name for name in settling if len(marks) >= TELLING_ROWS * widths[name]]
        named = [name for name in settling if name in own.training.plan.sensitive] or settling
    if len(named) != 1 or (marks.min() == marks.max() and node is None):
        return None
    variable = own.training.variables[named[0]]
    if variable.numeric:
        absent = np.isnan(own.columns[variable.name]).astype(int)
        return replace(level_feature(label, variable.name, column, absent, [0, 1]), marks_missing=True)
    # A level that no trial row has is marked if the column's name says so.
    unseen = [int(loose_name(str(label)).endswith("_" + loose_name(text))) for text in variable.spellings]
    return level_feature(label, variable.name, column, own.columns[variable.name], unseen + [0] * variable.missing)


def _settles(own: OwnRows, node: str, marks: Array) -> bool:
    """Whether the node's level, or a number's being missing, says in every row whether it is marked."""
    if node == own.training.plan.outcome:
        return False
    values = own.columns[node]
    codes = np.isnan(values).astype(int) if own.training.variables[node].numeric else values
    return not np.intersect1d(codes[marks], codes[~marks]).size


def _is_named_after(label: Any, source: Any) -> bool:
    return loose_name(str(source)) in loose_name(str(label))


def _cells(own: OwnRows, label: Any) -> list[tuple[str, Any]]:
    """Each way in which a value of the column may be written in a name, with the value. None is an empty cell."""
    column = own.everyones(label)
    cells = list(column.cat.categories if column.dtype == "category" else column.dropna().unique())
    # A level that the spec lists may have been in the model's training data, though it is not in this frame.
    seen = {level_key(as_text(cell)) for cell in cells}
    levels = own.training.spec.nodes[own.nodes[label]].levels
    cells += [value for level in levels for value in level.values if level_key(value) not in seen]
    texts = [(text, cell) for cell in cells for text in {str(cell), as_text(cell), f"{as_text(cell)}.0"}]
    taken = {loose_name(text) for text, _ in texts}
    return texts + [(text, None) for text in _NULL_NAMES if loose_name(text) not in taken]
