"""Whether a table's decimal mark is a point or a comma. A guess must never rest on one odd cell."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ..._notices import notify
from ..._text import quote
from ...errors import DataError
from .amounts import PERCENT, Form, flags, form_of
from .column_types import FEW_CELLS
from .notation import Notations
from .spelling import as_text

MARK_NAMES = {".": "point", ",": "comma"}
_SAMPLE_CELLS = 20_000
# Most tables leave no doubt after a glance at their first rows.
_GLANCE_ROWS = 200
_CLEAR_VOTES = 100
# Numbers with three decimals lose a last zero one time in ten. Much rarer than that, a short one is a slip.
_LEAST_SHORT_SHARE = 0.05
_LEAST_SHORT_CELLS = 3
# In so few rows, no cell is the odd one out.
_FEW_ROWS = 2
# Amounts in these have no three decimals, so nobody reads "$1,200" as 1.2.
_POINT_CURRENCIES = frozenset("$£¥₹")
_ADVICE = (
    "say which mark is the decimal one, with --decimal point or --decimal comma (in Python, make the column numeric)"
)
Locate = Callable[[int], str]
TextColumns = Sequence[tuple[str, Any]]


@dataclass(frozen=True)
class Mark:
    decimal: str
    is_firm: bool  # if not, it will do for these rows, and later rows must be looked at afresh


class _Cell(NamedTuple):
    row: int
    text: str
    form: Form


@dataclass(frozen=True)
class Evidence:
    """One column's cells, by what they show of the mark."""

    name: str
    column: Any
    shows: dict[str, list[_Cell]]  # those that are numbers with this mark alone
    votes: dict[str, int]  # how many of those are no likely slips
    doubtful: list[_Cell]  # those that are different numbers with either mark

    def quoted(self, cell: _Cell) -> str:
        return f"{quote(cell.text)} in column {quote(self.name)}"


def gather_evidence(columns: TextColumns) -> list[Evidence]:
    if any(len(column) > _GLANCE_ROWS for _, column in columns):
        glance = [_evidence(name, column[:_GLANCE_ROWS]) for name, column in columns]
        fewer, more = sorted(_votes(glance).values())
        if not fewer and more >= _CLEAR_VOTES:
            return glance
    return [_evidence(name, column) for name, column in columns]


def shown_mark(evidence: list[Evidence], locate: Locate) -> Mark | None:
    """The mark, if enough cells show it."""
    votes = _votes(evidence)
    leader = max(votes, key=lambda mark: votes[mark])
    in_doubt = [column for column in evidence if column.doubtful]
    if votes[leader] > 1:
        if votes[leader] < _LEAST_SHORT_SHARE * sum(len(column.doubtful) for column in in_doubt):
            _tell_thin_evidence(leader, in_doubt[0], evidence, locate)
        return Mark(leader, is_firm=True)
    if votes[leader] and (not in_doubt or len(in_doubt[0].column) <= _FEW_ROWS):
        return Mark(leader, is_firm=False)
    return None


def assumed_mark(evidence: list[Evidence], locate: Locate, usually_point: bool) -> Mark | None:
    """Where too few cells show the mark: None if no cell needs one, or a point if anyone would read it so."""
    in_doubt = [column for column in evidence if column.doubtful]
    for column in in_doubt:
        _assume_point(column, evidence, locate, usually_point)
    return Mark(".", is_firm=True) if in_doubt else None


def check_against_training(
    evidence: Iterable[Evidence], locate: Locate, mark: str, trained: Notations, is_shown: bool
) -> None:
    """Refuse any cell such as "52.300" that `mark` would read in another way than the training data suggests.

    The suggestion rests on the cell alone, so whatever rows come with it, it is read in one way or not at all.
    """
    for found in evidence:
        for cell in found.doubtful:
            readings = {each: cell.form.number(cell.text, each) for each in MARK_NAMES}
            likely = trained.likelier_mark(found.name, readings) or trained.decimal
            if not likely and cell.form.unit in _POINT_CURRENCIES:
                likely = "."
            if likely == mark or (not likely and is_shown):
                continue
            if not likely:
                why = "the training data does not show which"
            elif is_shown:
                why = f"other cells have a decimal {MARK_NAMES[mark]}, but the training data suggests the other reading"
            else:
                why = f"with a decimal {MARK_NAMES[mark]} it would be unlike any number of the training data"
            either = " or ".join(map(as_text, sorted(readings.values())))
            raise DataError(f"{locate(cell.row)}: {found.quoted(cell)} may be {either}, and {why}; {_ADVICE}")


def whole_evidence(columns: TextColumns) -> list[Evidence]:
    return [_evidence(name, column, len(column)) for name, column in columns]


def _votes(evidence: list[Evidence]) -> dict[str, int]:
    return {mark: sum(column.votes[mark] for column in evidence) for mark in MARK_NAMES}


def _evidence(name: str, column: Any, most_cells: int = _SAMPLE_CELLS) -> Evidence:
    cells: dict[str, list[_Cell]] = {".": [], ",": [], ".,": []}
    for row, text in _marked_cells(column, most_cells):
        if text and (form := form_of(text)) and form.is_marked:
            cells[form.marks].append(_Cell(row, text, form))
    doubtful, votes = cells.pop(".,"), {}
    for mark, showing in cells.items():
        short = sum(cell.form.is_like_slip for cell in showing) if doubtful else 0
        is_usual = short >= max(_LEAST_SHORT_CELLS, _LEAST_SHORT_SHARE * len(doubtful)) or short > len(doubtful)
        votes[mark] = len(showing) if is_usual else len(showing) - short
    return Evidence(name, column, cells, votes, doubtful)


def _marked_cells(column: Any, most: int) -> Iterable[tuple[int, str | None]]:
    """The rows and texts of at least the first cells that hold a point or a comma."""
    if len(column) <= FEW_CELLS:
        return enumerate(column.to_pylist())
    import pyarrow.compute as pc

    rows = np.flatnonzero(flags(pc.or_(pc.match_substring(column, "."), pc.match_substring(column, ","))))[:most]
    return zip(rows.tolist(), column.take(rows).to_pylist(), strict=True)


def _tell_thin_evidence(mark: str, doubted: Evidence, evidence: list[Evidence], locate: Locate) -> None:
    witness = max(evidence, key=lambda column: column.votes[mark])
    cell = witness.shows[mark][0]
    notify(
        f"read {doubted.quoted(doubted.doubtful[0])} with a decimal {MARK_NAMES[mark]}, which only a few cells "
        f"show, such as {witness.quoted(cell)} in {locate(cell.row)} (see --decimal)"
    )


def _assume_point(found: Evidence, evidence: list[Evidence], locate: Locate, usual: bool) -> None:
    """Refuse, unless a point is what anyone would read in this column."""
    import pyarrow.compute as pc

    commas = [cell for cell in found.doubtful if "," in cell.text]
    cell = (commas or found.doubtful)[0]
    currencies = {each.form.unit for each in found.doubtful} - {"", PERCENT}
    is_money = bool(currencies & _POINT_CURRENCIES)
    if commas:
        # "950" and "800" beside "1,200" suggest thousands, and so does "$1,200". A lone "999" may be a code.
        hundreds = found.column.filter(pc.match_substring_regex(found.column, r"^\s*-?[1-9]\d\d\s*$")).unique()
        has_hundreds = len(hundreds) > (1 if len(found.column) > _FEW_ROWS else 0)
        is_plain = has_hundreds or is_money
    else:
        # Money seldom has three decimals, so "45.000 €" is not 45.
        is_plain = not currencies
    if usual and is_plain:
        if commas and not is_money:
            notify(
                f"{locate(cell.row)}: read the comma in {found.quoted(cell)} as a thousands separator (see --decimal)"
            )
        return
    for column in (found, *evidence):
        for mark, showing in column.shows.items():
            if showing:
                raise DataError(
                    f"{locate(showing[0].row)}: {column.quoted(showing[0])} has a decimal {MARK_NAMES[mark]}, but "
                    f"hardly any other cell shows one, and {found.quoted(cell)} may have a thousands separator. If it "
                    f"is a slip, correct it; and {_ADVICE}"
                )
    raise DataError(
        f"{locate(cell.row)}: {found.quoted(cell)} may have a decimal mark or a thousands separator; {_ADVICE}"
    )
