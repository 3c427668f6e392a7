"""Columns that are well formed, and may still spoil an audit: leaks, copies of other columns, and idle rare levels."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import compress

import numpy as np

from ..._text import listing
from ...data.cells.spelling import level_key, means_unknown
from ...data.columns import Array, labelled
from ..checks.leaks import Leak, LeakDetector, is_absent
from ..checks.residuals import rank_shares
from .column_names import (
    PAY,
    POLICE_ACTION,
    favour,
    kind_of_outcome,
    means_undecided,
    names_aftermath,
    names_pay_scale,
    words,
)
from .guesses import COMMON_LEVEL_ROWS, Guess

# A column is lacking, or present, in a level if that holds for this share of its rows.
_NEARLY_ALL = 0.9
_LEAST_LACKING_COLUMNS = 2
_LEAST_DECISION_SHARE = 0.1
# Below this, a column is a strong proxy, which `check` reports. Above it, it is the attribute under another name.
_RESTATES = 0.97
_MARKS_A_GROUP, _LEAST_MARKED_ROWS = 0.95, 3
_LEAST_REPEATED_SHARE, _LEAST_REPEATED = 0.3, 10
# A pay scale has fewer steps than this. With more, a column in the outcome's very order is the outcome in other units.
_MOST_STEPS = 100
_SAME_ORDER = 0.9999
# Leaving out a true cause can make a false claim, and keeping an idle column only costs precision.
_BY_CHANCE = 0.01
_MOST_UNKNOWN = 0.05


@dataclass(frozen=True)
class Undecided:
    """Levels of the outcome that seem to be cases with no decision."""

    levels: tuple[str, ...] = ()
    lacking: tuple[str, ...] = ()  # columns that they lack, and the others have


def undecided_levels(outcome: Guess, attributes: Sequence[Guess]) -> Undecided:
    """A withdrawn application lacks columns that approved and denied ones both have. Those are no leaks."""
    levels = outcome.column.levels
    if outcome.type != "levels" or len(levels) < 3 or not attributes:
        return Undecided()
    if named := [level for level in levels if means_undecided(level)]:
        return Undecided(tuple(named)) if len(levels) - len(named) >= 2 else Undecided()
    codes = outcome.column.sample_codes
    sizes = np.bincount(codes[codes >= 0], minlength=len(levels))
    absent = np.array([is_absent(*guess.sampled()) for guess in attributes])
    judged = [code for code, size in enumerate(sizes) if size >= COMMON_LEVEL_ROWS]
    shares = {code: absent[:, codes == code].mean(axis=1) for code in judged}
    emptiest = max(shares, key=lambda code: (shares[code] >= _NEARLY_ALL).sum(), default=0)
    decisions = [code for code in judged if code != emptiest and sizes[code] >= _LEAST_DECISION_SHARE * sizes.sum()]
    if len(decisions) < 2 or favour(levels[emptiest]):
        return Undecided()
    telling = (shares[emptiest] >= _NEARLY_ALL) & np.all([shares[code] <= 0.5 for code in decisions[:2]], axis=0)
    if telling.sum() < _LEAST_LACKING_COLUMNS:
        return Undecided()
    found = [levels[code] for code in judged if (shares[code][telling] >= _NEARLY_ALL).all()]
    return Undecided(tuple(found), tuple(guess.name for guess in compress(attributes, telling)))


@dataclass(frozen=True)
class Suspects:
    """The columns that all but give the outcome away, each with the evidence."""

    followers: dict[str, str]  # they plainly follow it
    rules: dict[str, str]  # they may be what it is decided by


def suspects(outcome: Guess, attributes: Sequence[Guess], undecided: Undecided, wanted: str | None) -> Suspects:
    """`wanted` is the outcome's favourable level, if it has one."""
    target, values = outcome.sampled(is_target=True)
    if undecided.levels:
        values = np.where(np.isin(values, [target.levels.index(level) for level in undecided.levels]), -1, values)
    detector, found = LeakDetector(target, values), Suspects({}, {})
    wanted_code = None if wanted is None else target.levels.index(wanted)
    for guess in attributes:
        leak = detector.find(*guess.sampled())
        named = "" if guess.reason else _follows_by_name(guess, outcome)
        if leak and not named and not guess.reason and _may_be_rule(leak, guess, values, wanted_code):
            found.rules[guess.name] = leak.reason
        elif leak or named:
            found.followers[guess.name] = leak.reason if leak else named
    return found


def _follows_by_name(guess: Guess, outcome: Guess) -> str:
    is_number = outcome.type != "levels"
    kind = PAY if is_number and "income" in words(outcome.name) else kind_of_outcome(outcome.name)
    # Pay is an amount, and an action is a yes or a no. A pay plan or a count of arrests is neither.
    has_its_form = {PAY: is_number and guess.type != "levels", POLICE_ACTION: len(guess.column.levels) <= 2}
    if kind and kind_of_outcome(guess.name) == kind and has_its_form.get(kind, True):
        return f"by its name it is {kind}, as {outcome.name} is"
    return "by its name it follows a decision" if not is_number and names_aftermath(guess.name) else ""


def _may_be_rule(leak: Leak, guess: Guess, outcome: Array, wanted_code: int | None) -> bool:
    if leak.sign == "absence":
        return False
    if leak.sign in ("copy", "bands"):
        return names_pay_scale(guess.name)
    if _is_recoding(guess, outcome):
        return False
    if leak.sign == "one value" and len(guess.column.levels) > 2:
        # "No defaults" may be required of all who are accepted. Codes for the refused alone are the reasons given, and
        # amounts for the accepted alone are their terms.
        return guess.type != "levels" and leak.constant_side == wanted_code
    return True


def _is_recoding(guess: Guess, outcome: Array) -> bool:
    """Whether the column is the outcome under other names, or in other units."""
    values = guess.sampled(is_target=True)[1]
    known = labelled(values) & labelled(outcome)
    values, outcome = values[known], outcome[known]
    steps = len(np.unique(values))
    if outcome.dtype.kind != "f":
        return len(set(zip(values, outcome, strict=True))) == steps == len(np.unique(outcome))
    return steps > _MOST_STEPS and abs(np.corrcoef(rank_shares(values), rank_shares(outcome))[0, 1]) > _SAME_ORDER


def bears_on(outcome: Guess, guess: Guess) -> bool:
    """Whether rows that share a level are more alike in the outcome than chance allows (an F test, on ranks)."""
    from scipy.special import fdtrc

    values, codes = outcome.sampled(is_target=True)[1], guess.column.sample_codes
    known = labelled(values) & (codes >= 0)
    _, codes, sizes = np.unique(codes[known], return_inverse=True, return_counts=True)
    if not 1 < len(sizes) < len(codes) or not np.ptp(values[known]):
        return False
    ranks = rank_shares(values[known].astype(float))
    means = np.bincount(codes, ranks) / sizes
    between, within = sizes @ (means - ranks.mean()) ** 2, ((ranks - means[codes]) ** 2).sum()
    freedom = len(sizes) - 1, len(codes) - len(sizes)
    return not within or bool(fdtrc(*freedom, between / freedom[0] / (within / freedom[1])) < _BY_CHANCE)


def often_unknown_traits(attributes: Sequence[Guess]) -> Iterator[str]:
    """Whether someone's sex or race is known can follow the outcome, and few rows would be complete with it.

    An age in years or bands stays, since it is so often a true cause.
    """
    for guess in attributes:
        column = guess.column
        if guess.trait and (guess.trait != "age" or len(column.levels) <= 2):
            known = sum(count for level, count in column.level_counts.items() if not means_unknown(level))
            if known < (1 - _MOST_UNKNOWN) * column.rows:
                yield guess.name


def restatements(sensitive: Sequence[Guess], attributes: Sequence[Guess]) -> Iterator[tuple[str, str]]:
    """Each column that says what a sensitive one says. Holding it fixed would leave nobody to compare."""
    for attribute in sensitive:
        detector = LeakDetector(*attribute.sampled(is_target=True))
        for guess in attributes:
            are_levels = guess.type == attribute.type == "levels"
            found = detector.decided_by(*guess.sampled()) if are_levels else None
            if are_levels and (marked := _marked_levels(attribute, guess)):
                yield guess.name, f"it marks the rows with {attribute.name} = {listing(marked, 4)}"
            elif found and found.strength >= _RESTATES:
                yield guess.name, found.reason
            elif are_levels and _repeats_levels(attribute, guess):
                yield guess.name, f"where it has a level of {attribute.name}, it nearly always has the row's own"
            elif attribute.trait and guess.trait == attribute.trait:
                yield guess.name, f"it seems to be about {guess.trait}, as {attribute.name} is"


def _repeats_levels(attribute: Guess, guess: Guess) -> bool:
    """As a co-applicant's race does, which has the applicant's codes, and one more for no co-applicant."""
    own = {level_key(level): code for code, level in enumerate(guess.column.levels)}
    commonest = [level_key(level) for level in attribute.column.levels[:2]]
    if len(own) < 3 or not set(commonest) <= set(own):
        return False
    groups = attribute.column.sample_codes
    for code, key in enumerate(commonest):
        holders = groups[(guess.column.sample_codes == own[key]) & (groups >= 0)]
        agreeing = (holders == code).sum()
        if agreeing < max(_NEARLY_ALL * len(holders), _LEAST_REPEATED_SHARE * (groups == code).sum(), _LEAST_REPEATED):
            return False
    return True


def _marked_levels(attribute: Guess, flag: Guess) -> list[str]:
    """The levels of a sensitive attribute that a column of two values is an indicator of, however rare they are."""
    levels = attribute.column.levels
    if len(flag.column.levels) > 2:
        return []
    if named := [level for level in levels if level_key(level) == level_key(flag.name)]:
        return named
    groups, codes = attribute.column.sample_codes, flag.column.sample_codes
    known = (groups >= 0) & ((codes >= 0) | (len(flag.column.levels) < 2))
    groups, is_marked = groups[known], codes[known] == 0
    if 2 * is_marked.sum() > len(is_marked):
        is_marked = ~is_marked
    marked_levels = 2 * np.bincount(groups, is_marked, len(levels)) > np.bincount(groups, minlength=len(levels))
    both, either = ((join(is_marked, marked_levels[groups])).sum() for join in (np.logical_and, np.logical_or))
    return list(compress(levels, marked_levels)) if both >= max(_LEAST_MARKED_ROWS, _MARKS_A_GROUP * either) else []


def synonyms(attributes: Sequence[Guess]) -> Iterator[tuple[str, str]]:
    """Each column whose levels pair off with an earlier one's, as a department's name does with its code."""
    first_with: dict[bytes, Guess] = {}
    for guess in attributes:
        if guess.type == "levels" and guess.column.rows >= COMMON_LEVEL_ROWS * len(guess.column.levels):
            _, first_rows, places = np.unique(guess.column.sample_codes, return_index=True, return_inverse=True)
            earlier = first_with.setdefault(first_rows[places].tobytes(), guess)
            # The counts cover every row, where the sample may not.
            counts = [sorted(other.column.level_counts.values()) for other in (earlier, guess)]
            if earlier is not guess and counts[0] == counts[1]:
                yield guess.name, f"its levels pair off with those of {earlier.name}"
