"""Guesses each column's type from its values, for a draft that a person will review."""

import re
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from ... import _limits
from ..._text import counted, listing, quote
from ...data.cells.spelling import means_unknown, name_key
from ...data.columns import Array, Variable
from ..checks.sentinels import find_sentinels
from .column_names import hints_at_code, names_code, names_id, names_job, names_quantity, trait_named, trait_of_levels
from .date_columns import holds_dates
from .survey import Survey

Role = Literal["sensitive", "outcome", "attribute"]
DATES = "it holds dates or times"
# Up to this many different whole numbers under 100 may be codes.
FEW_LEVELS = 12
_LARGEST_CODE = 99
_MOST_HINTED_LEVELS = 50
# An outcome with this many whole numbers in a row is a rating.
_LEAST_SCALE_POINTS = 5
# An ID repeats now and then, where a person has two rows.
_UNIQUE = 0.95
_LEAST_LONG_ID = 10**7
_MOST_SENSITIVE_NUMBERS = 6
# A level can be learnt from this many rows, and a column is sparse unless half its rows are in such levels.
COMMON_LEVEL_ROWS = 5
# Past the limit on levels, a column is kept only if this share of its rows is in those that fit.
_LEAST_KEPT_SHARE = 0.8
# With more levels than this for each row, no spec can read a column.
_MOST_LEVELS_A_ROW = 0.9
# Larger whole numbers are amounts, which may have a fraction in the next file.
_LARGEST_COUNT = 1_000
_RARELY_FILLED_ROWS, _RARELY_FILLED_SHARE = 30, 0.02
_NO_NUMBER = frozenset(("exempt", "-", "--", "–", "—", "n.a.", "n/d", "tbd", "unk", "dk", "suppressed", "*"))
_UNITS = re.compile(r"[$€£¥₹%]")


@dataclass(frozen=True)
class Guess:
    column: Survey  # without the codes for missing
    type: str = ""  # continuous, count or levels
    reason: str = ""  # why it is left out, if it is
    remark: str = ""  # a doubt about its type
    missing: tuple[str, ...] = ()  # codes that surely mean missing
    maybe_missing: tuple[str, ...] = ()
    common_levels: tuple[str, ...] = ()  # where there are too many to keep them all
    is_sparse: bool = False  # most of its rows are in rare levels

    @property
    def name(self) -> str:
        return self.column.name

    @property
    def trait(self) -> str | None:
        """sex, race, ethnicity, origin or age, by its name or its levels."""
        return trait_named(self.name) or (trait_of_levels(self.column.levels) if self.type == "levels" else None)

    def sampled(self, is_target: bool = False) -> tuple[Variable, Array]:
        """The sampled rows, typed as the checks take them."""
        if self.reason:
            # It has no type, but a row has it or not.
            absent = (self.column.sample_texts == "").astype(int)
            return Variable(self.name, "categorical", ("recorded",), missing=True), absent
        if self.type != "levels":
            return Variable(self.name, "continuous"), self.column.sample_numbers
        levels, codes = tuple(self.column.levels), self.column.sample_codes
        variable = Variable(self.name, "categorical", levels, missing=not is_target)
        return variable, codes if is_target else np.where(codes < 0, len(levels), codes)


def guess(column: Survey, role: Role) -> Guess:
    if holds_dates(column.texts):
        return Guess(column, reason=DATES)
    found = _without_codes(column, role)
    if reason := _emptiness(found.column, role):
        return replace(found, reason=reason)
    if found.column.is_number and not _is_named_as_codes(found.column):
        return _as_number(found, role)
    return _as_levels(found)


def _is_named_as_codes(column: Survey) -> bool:
    is_hinted = hints_at_code(column.name) and len(column.numbers) <= _MOST_HINTED_LEVELS
    return column.is_whole and not _has_units(column) and (names_code(column.name) or is_hinted)


def _without_codes(column: Survey, role: Role) -> Guess:
    sure: list[str] = []
    if role != "attribute":
        # In an attribute, "unknown" does no harm as a level. It is no protected group, and no outcome.
        sure += [level for level in column.levels if means_unknown(level) and not _is_a_decision(level, role)]
    if len(column.numbers) > FEW_LEVELS or len(column.numbers) > 2 * len(column.strays):
        fillers = [text.strip() for text in column.strays if means_unknown(text) or name_key(text) in _NO_NUMBER]
        if len(fillers) == len(column.strays):
            sure += [*fillers, *sorted(column.unknown_codes)]
    if len(column.without(sure).levels) < 2:
        sure = []
    column = column.without(sure)
    sentinels = find_sentinels(column.numbers, column.number_counts) if column.is_number else []
    sure += [code.text for code in sentinels if code.is_sure]
    doubtful = tuple(code.text for code in sentinels if not code.is_sure)
    found = Guess(column.without(sure), missing=tuple(dict.fromkeys(sure)), maybe_missing=doubtful)
    return replace(found, remark=f"{listing(doubtful)} may mean unknown") if doubtful and role == "sensitive" else found


def _is_a_decision(level: str, role: Role) -> bool:
    """A person declines to give their race, and a lender declines a loan."""
    return role == "outcome" and bool(re.search("declin|refus|withheld", name_key(level)))


def _emptiness(column: Survey, role: Role) -> str:
    filled = int(max(column.texts.total(), column.number_counts.sum()))
    if not filled:
        return "it is empty"
    if role == "attribute" and filled < min(_RARELY_FILLED_ROWS, _RARELY_FILLED_SHARE * column.rows):
        return f"only {counted(filled, 'row')} of {column.rows:,} {'has' if filled == 1 else 'have'} a value"
    # A tick or a blank is a flag like any other.
    is_flag = role == "attribute" and column.rows - filled >= _RARELY_FILLED_SHARE * column.rows
    return "it has one value" if len(column.levels) < 2 and not is_flag else ""


def _as_number(found: Guess, role: Role) -> Guess:
    column = found.column
    distinct, is_money = len(column.numbers), _has_units(column)
    if role == "attribute" and not is_money and _is_id(column):
        return replace(found, reason="it looks like an ID")
    if (role == "sensitive" and distinct <= _MOST_SENSITIVE_NUMBERS) or (distinct <= 2 and not is_money):
        return replace(found, type="levels")
    is_scale = role == "outcome" and distinct >= _LEAST_SCALE_POINTS and np.ptp(column.numbers) == distinct - 1
    if not is_money and _are_codes(column):
        if is_scale:
            return replace(found, type="continuous", remark="a scale, unless they are codes")
        return replace(found, type="levels", remark="codes, unless they are amounts")
    if role == "attribute" and not is_money and _is_unique(column) and np.median(column.numbers) >= _LEAST_LONG_ID:
        return replace(found, type="continuous", remark="an amount, unless it is an ID")
    is_count = column.is_whole and column.numbers[0] >= 0 and column.numbers[-1] <= _LARGEST_COUNT
    return replace(found, type="count" if is_count and not is_money and role != "outcome" else "continuous")


def _has_units(column: Survey) -> bool:
    return any(map(_UNITS.search, column.levels[:FEW_LEVELS]))


def _is_unique(column: Survey) -> bool:
    """Whole numbers that hardly repeat, under a name that is no quantity's."""
    return column.is_whole and len(column.texts) > _UNIQUE * column.texts.total() and not names_quantity(column.name)


def _is_id(column: Survey) -> bool:
    if not _is_unique(column):
        return False
    values = column.sample_numbers[~np.isnan(column.sample_numbers)]
    # Sorted amounts rise too, but by far more than one a row.
    steps = np.ptp(column.numbers) / column.rows
    return names_id(column.name) or steps < 1.01 or bool((np.diff(values) > 0).all() and steps < 10)


def _are_codes(column: Survey) -> bool:
    """Small whole numbers are codes, unless their name or their shape is a quantity's.

    Reading a count as levels loses a little precision. Reading codes as a count invents an order and a spacing.
    """
    numbers, counts = column.numbers, column.number_counts
    is_small = len(numbers) <= FEW_LEVELS and np.abs(numbers).max() <= _LARGEST_CODE and column.is_whole
    if not is_small or counts.sum() < COMMON_LEVEL_ROWS * len(numbers) or names_quantity(column.name):
        return False
    return not _has_shape_of_count(numbers, counts)


def _has_shape_of_count(numbers: Array, counts: Array) -> bool:
    """One peak and a thin tail, from zero or over many values, up to sampling error."""
    if numbers[0] < 0 or (numbers[0] > 0 and len(numbers) < 7):
        return False
    every = np.bincount((numbers - numbers[0]).astype(int), counts)
    peak = int(every.argmax())
    for slope in (every[peak:], every[peak::-1]):
        lowest = np.minimum.accumulate(slope)
        if (slope > lowest + 3 * np.sqrt(slope + lowest + 1)).any():
            return False
    return bool(every[-1] < every[peak] / 4)


def _as_levels(found: Guess) -> Guess:
    column = found.column
    counts, filled = column.level_counts, column.texts.total()
    if len(column.numbers) > FEW_LEVELS and 0 < column.strays.total() < 0.1 * filled:
        strays = listing(map(quote, column.strays), 3)
        reason = f"it holds numbers, but also {strays}; correct that or list it as missing, and declare it continuous"
        return replace(found, reason=reason)
    if 2 * len(counts) > filled and len(counts) > FEW_LEVELS and _is_prose(column):
        return replace(found, reason="it looks like free text")
    if len(counts) > _MOST_LEVELS_A_ROW * filled and filled >= _limits.MIN_ROWS:
        return replace(found, reason="it looks like an ID or a name: nearly every row has its own value")
    in_common_levels = sum(count for count in counts.values() if count >= COMMON_LEVEL_ROWS)
    found = replace(found, type="levels", is_sparse=len(counts) > FEW_LEVELS and 2 * in_common_levels < filled)
    if len(counts) <= _limits.LEVELS:
        return found
    common = column.levels[: _limits.LEVELS - 1]
    if sum(counts[level] for level in common) >= _LEAST_KEPT_SHARE * filled:
        return replace(found, common_levels=tuple(common), is_sparse=True)
    reason = (
        f"it has {len(counts):,} levels or more, and the limit is {_limits.LEVELS:,}. If it bears on the outcome, "
        "audit one part of the file at a time, with `where`"
    )
    return replace(found, type="", reason=reason)


def _is_prose(column: Survey) -> bool:
    """Long job titles are not."""
    wordy = sum(count for text, count in column.level_counts.items() if text.count(" ") >= 3)
    return 2 * wordy > column.texts.total() and not names_job(column.name)
