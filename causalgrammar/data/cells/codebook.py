"""Replays the training data's encoding on new data."""

from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from ..._notices import notify
from ..._text import counted, listing, nearest, quote, suggestion
from ...errors import DataError, UsageError
from ...spec.language.spec import Node, Spec
from ..columns import Array, Columns, Variable, Variables, take
from .level_cells import Texts
from .level_reader import MISSING, UNKNOWN, LevelReader, plain_levels
from .lookalikes import Resemblance
from .notation import Notations
from .reading import Cells
from .spelling import Lookup, as_text, level_key
from .table import Table

_UNSEEN = -3
_MOST_TOLD = 3
_BLANK_ADVICE = 'To leave such rows unscored, pass --on-unknown blank (in Python, on_unknown="blank")'


@dataclass(frozen=True)
class Encoded:
    """The rows that can be used, and which of the input's rows they are."""

    columns: Columns
    usable: Array
    unknown: dict[str, Array] = field(default_factory=dict)  # by column, the input's rows that it may rule out
    complete: Array | None = None  # the input's rows that have every required value


class Codebook:
    def __init__(
        self, spec: Spec, variables: Variables, verbatim: Iterable[str] = (), is_in_service: bool = False
    ) -> None:
        """A user's own model reads the `verbatim` columns' own values, so there no value may stand for another.

        In service the rows are new ones, where a new spelling of a listed value is refused, and not left to `*`.
        """
        self._verbatim, self._is_in_service = frozenset(verbatim), is_in_service
        notations = [notation for variable in variables.values() for notation in variable.notations]
        self.notations = Notations(notations, spec.preparation) if notations else None
        self._known_lookalikes = {each.column: frozenset(each.lookalikes) for each in notations if each.lookalikes}
        self.spec = spec
        self.variables = variables
        self._readers: dict[str, tuple[LevelReader, list[int]]] = {}
        for name, variable in variables.items():
            if not variable.numeric:
                levels = spec.nodes[name].levels or plain_levels(variable.levels)
                seen = {level: code for code, level in enumerate(variable.levels)}
                reader = LevelReader(levels, variable.first_release)
                self._readers[name] = reader, [seen.get(level.name, _UNSEEN) for level in levels]

    def recalling(self, table: Table) -> Table:
        """The table, set to be read as the training data was. Models of formats 1 and 2 do not know how that was."""
        if self.notations:
            table.style.recall(self.notations)
        return table

    def code(self, name: str, text: str) -> int:
        """The code of a cell's text, which is negative if the model does not know it."""
        reader, codes = self._readers[name]
        position = reader.read(text)
        if position == MISSING and self.variables[name].missing:
            return len(self.variables[name].levels)
        code = codes[position] if position >= 0 else position
        if code >= 0 and name in self._verbatim and level_key(text) != level_key(self.variables[name].spellings[code]):
            return UNKNOWN
        return code

    def named_level(self, name: str, wanted: object) -> int:
        """The code of a level that a user asks for, by its name or by a value in it."""
        variable, text = self.variables[name], as_text(wanted)
        if name in self.spec.substitutes and text.isdigit():
            text = f"class_{text}"
        code = Lookup((level, code) for code, level in enumerate(variable.levels)).find(text)
        if code is None:
            reader, codes = self._readers[name]
            position = reader.read(text)
            # A mistyped level must not quietly become the `*` group.
            mistaken = position < 0 or (reader.levels[position].rest and text not in variable.spellings)
            code = UNKNOWN if mistaken else codes[position]
        if code < 0:
            raise UsageError(
                f"{quote(name)} had no level {quote(text)} in training; {suggestion(text, variable.levels)}"
            )
        return code

    def is_unseen(self, name: str, wanted: object) -> bool:
        """Whether the spec has this level, though no training row had it."""
        levels = self.spec.nodes[name].levels
        named = Lookup((level.name, level.name) for level in levels).find(as_text(wanted))
        return named not in self.variables[name].levels if named else self.code(name, as_text(wanted)) == _UNSEEN

    def stated_level(self, name: str, wanted: str, role: str) -> int:
        """The same, for a level that the spec names."""
        try:
            return self.named_level(name, wanted)
        except UsageError as failure:
            raise DataError(f"the spec's {role} level is not in the data: {failure}") from None

    def encode(self, cells: Cells, on_unknown: str = "error", required: Iterable[str] = ()) -> Encoded:
        """Rows that lack a `required` value are left out, with a notice."""
        check_on_unknown(on_unknown)
        columns = dict(cells.numbers)
        for name, column in cells.texts.items():
            columns[name] = self._codes(name, column, cells)
        usable = complete = rows_with(columns, required, cells)
        unknown_in = {}
        for name, values in columns.items():
            unknown = self._unknown(self.variables[name], values)
            if unknown is None:
                continue
            if on_unknown == "error" and len(rows := np.flatnonzero(unknown & usable)):
                row = int(rows[0])
                raise DataError(
                    f"{cells.locate(row)}: {self._reason(self.variables[name], cells, row)}. {_BLANK_ADVICE}"
                )
            usable, unknown_in[name] = usable & ~unknown, unknown
        return Encoded(columns if usable.all() else take(columns, usable), usable, unknown_in, complete)

    def _codes(self, name: str, column: Texts, cells: Cells) -> Array:
        codes, told = [self.code(name, text) for text in column.texts], 0
        for place, text in enumerate(column.texts):
            if not self._is_in_service or codes[place] < 0 or not (like := self._new_lookalike(name, text)):
                continue
            if like.is_respelling and self.notations:
                codes[place] = UNKNOWN
            elif (told := told + 1) <= _MOST_TOLD:
                cells.style.tell_once(
                    f"{quote(text)} in column {quote(name)} counts as {self.variables[name].levels[codes[place]]}, "
                    f"by `*`, though it is much like {quote(like.listed)}; if that is meant, correct it"
                )
        return np.array(codes, np.int32)[column.codes]

    def _new_lookalike(self, name: str, text: str) -> Resemblance | None:
        like = self._readers[name][0].resemblance(text)
        return like if like and level_key(text) not in self._known_lookalikes.get(name, ()) else None

    def _unknown(self, variable: Variable, values: Array) -> Array | None:
        """The rows whose value the model cannot score, or None if a quick look shows that there are none."""
        if not len(values):
            return None
        # A row with no outcome still counts wherever the outcome is not needed.
        may_be_missing = variable.missing or variable.name == self.spec.outcome
        if not variable.numeric:
            return (values < 0) & ~((values == MISSING) & may_be_missing) if values.min() < 0 else None
        has_range = variable.low is not None or variable.high is not None
        # The minimum of a column with a NaN in it is NaN.
        if not has_range and (may_be_missing or not np.isnan(values.min())):
            return None
        return out_of_range(self.spec.nodes[variable.name], values) | (np.isnan(values) & (not may_be_missing))

    def _reason(self, variable: Variable, cells: Cells, row: int) -> str:
        column = cells.texts.get(variable.name)
        if column is None and not np.isnan(number := cells.numbers[variable.name][row]):
            return range_fault(self.spec.nodes[variable.name], number)
        if column is None and variable.name in self.spec.preparation.lets:
            return f"the let {quote(variable.name)} has no finite result, and it had one in every training row"
        text = column.texts[column.codes[row]] if column else ""
        code = self.code(variable.name, text) if column else MISSING
        if code == MISSING and variable.name in self.spec.sensitive:
            return f"the value in column {quote(variable.name)} is missing, and such rows are left out of training"
        if code == MISSING:
            return f"the value in column {quote(variable.name)} is missing, and none was missing in the training data"
        if code >= 0 and (like := self._new_lookalike(variable.name, text)):
            return (
                f"{quote(text)} in column {quote(variable.name)} was not in the training data, and is too like the "
                f"spec's {quote(like.listed)} to be left to `*`. If that is meant, write it as the training data "
                "did; a code keeps its leading zeros only if its column is read as text"
            )
        known = [*variable.levels, *variable.spellings]
        where = "is in the spec, but no training row had it" if code == _UNSEEN else "was not in the training data"
        return (
            f"the level {quote(text)} in column {quote(variable.name)} {where}; "
            f"the nearest known level is {quote(nearest(text, known, cutoff=0))}"
        )


def out_of_range(node: Node, values: Array) -> Array:
    low, high = -np.inf if node.low is None else node.low, np.inf if node.high is None else node.high
    return (values < low) | (values > high)


def range_fault(node: Node, value: float) -> str:
    ends = f"{as_text(node.low)}..{as_text(node.high)}"
    return (
        f"{quote(as_text(value))} in column {quote(node.name)} is outside the spec's range {ends}; correct it, "
        "widen the range, or if it is a code, list it in a `missing` statement"
    )


def check_on_unknown(on_unknown: str) -> None:
    if on_unknown not in ("error", "blank"):
        raise UsageError(f"on_unknown is 'error' or 'blank', not {quote(on_unknown)}")


def rows_with(columns: Columns, required: Iterable[str], cells: Cells) -> Array:
    """Which rows have all the required values. The others are counted in a notice."""
    complete = np.ones(cells.rows, bool)
    lacking: dict[str, int] = {}
    for name in (name for name in required if name in columns):
        absent = np.isnan(columns[name]) if name in cells.numbers else columns[name] == MISSING
        if count := int(absent.sum()):
            lacking[name] = count
            complete &= ~absent
    if lacking:
        first = cells.locate(int(np.argmin(complete)))
        names = list(lacking) if len(lacking) == 1 else [f"{name} ({count:,})" for name, count in lacking.items()]
        notify(f"left out {counted(int((~complete).sum()), 'row')} with no {listing(names)}; the first is in {first}")
    return complete
