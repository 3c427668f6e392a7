"""Columns that are well formed, and would still spoil an audit: leaks, and copies of other columns."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import compress

import numpy as np

from ..checks.leaks import LeakDetector, is_absent
from .column_names import favour, means_undecided, names_aftermath, names_pay, trait_named, words
from .guesses import COMMON_LEVEL_ROWS, Guess

# A column is lacking, or present, in a level if that holds for this share of its rows.
_NEARLY_ALL = 0.9
_LEAST_LACKING_COLUMNS = 2
_LEAST_DECISION_SHARE = 0.1
# Below this, a column is a strong proxy, which `check` reports. Above it, it is the attribute under another name.
_RESTATES = 0.97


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
    codes = outcome.column.sample_codes()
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


def leaks(outcome: Guess, attributes: Sequence[Guess], undecided: Undecided) -> Iterator[tuple[str, str]]:
    """Each column that seems to follow the outcome, with the evidence."""
    target, values = outcome.sampled(is_target=True)
    if undecided.levels:
        values = np.where(np.isin(values, [target.levels.index(level) for level in undecided.levels]), -1, values)
    detector = LeakDetector(target, values)
    is_pay = target.numeric and (names_pay(outcome.name) or "income" in words(outcome.name))
    for guess in attributes:
        if leak := detector.find(*guess.sampled()):
            yield guess.name, leak.reason
        elif guess.reason:
            continue
        elif is_pay and guess.type != "levels" and names_pay(guess.name):
            yield guess.name, f"by its name it is a kind of pay, as {outcome.name} is"
        elif not target.numeric and names_aftermath(guess.name):
            yield guess.name, "by its name it follows a decision"


def restatements(sensitive: Sequence[Guess], attributes: Sequence[Guess]) -> Iterator[tuple[str, str]]:
    """Each column that says what a sensitive one says. Holding it fixed would leave nobody to compare."""
    for attribute in sensitive:
        detector, trait = LeakDetector(*attribute.sampled(is_target=True)), trait_named(attribute.name)
        for guess in attributes:
            found = detector.decided_by(*guess.sampled()) if guess.type == attribute.type == "levels" else None
            if found and found.strength >= _RESTATES:
                yield guess.name, found.reason
            elif trait and trait_named(guess.name) == trait:
                yield guess.name, f"by its name it is about {trait}, as {attribute.name} is"


def synonyms(attributes: Sequence[Guess]) -> Iterator[tuple[str, str]]:
    """Each column whose levels pair off with an earlier one's, as a department's name does with its code."""
    first_with: dict[bytes, Guess] = {}
    for guess in attributes:
        if guess.type == "levels" and guess.column.rows >= COMMON_LEVEL_ROWS * len(guess.column.levels):
            _, first_rows, places = np.unique(guess.column.sample_codes(), return_index=True, return_inverse=True)
            earlier = first_with.setdefault(first_rows[places].tobytes(), guess)
            # The counts cover every row, where the sample may not.
            counts = [sorted(other.column.level_counts.values()) for other in (earlier, guess)]
            if earlier is not guess and counts[0] == counts[1]:
                yield guess.name, f"its levels pair off with those of {earlier.name}"
