"""The lines that say what a column is, and what part it has."""

from collections.abc import Sequence

import numpy as np

from ..._notices import notify
from ..._text import listing, quote
from ...data.cells.spelling import as_text, level_key
from ...data.cells.variables import KNOWN_PAIRS
from ...data.columns import Array
from ...spec.language.expressions import to_number
from ...spec.language.spec import spell
from .column_names import PAY, PRICE, advantaged_by_flag, favour, kind_of_outcome, names_logarithm, words
from .guesses import Guess
from .spec_lines import braced, commented_out, review, unused_name, value_set
from .survey import Survey
from .unfit_inputs import Undecided

_MOST_LISTED = 20
_OFTEN_ADVANTAGED = ("male", "m", "man", "men", "white", "caucasian", "not hispanic or latino", "non-hispanic")
# A level needs this many rows, or this share of them, to be what others are measured against.
_LEAST_YARDSTICK_ROWS, _LEAST_YARDSTICK_SHARE = 30, 0.1
# With more skew than this, the few highest paid decide a gap in money.
_SKEWED = 1.0


def declaration(guess: Guess, is_outcome: bool = False) -> list[str]:
    slips = _slips(guess.column.levels) if guess.type == "levels" else []
    remark = review(f"these are read as different levels, and may be typing slips: {listing(slips, 3)}.")
    *lines, last = _node_lines(guess, is_outcome)
    if guess.remark:
        last += f"  # REVIEW: {guess.remark}"
    return [*(remark if slips else ()), *lines, last]


def _slips(levels: Sequence[str]) -> list[str]:
    """Pairs that differ only by a stray mark at the end."""
    by_key = {level_key(level): level for level in levels}
    stems = {level: key.rstrip(".,;:") for key, level in by_key.items() if key != key.rstrip(".,;:")}
    return [f"{quote(level)} and {quote(by_key[stem])}" for level, stem in stems.items() if stem in by_key]


def _node_lines(guess: Guess, is_outcome: bool) -> list[str]:
    start, levels = f"node {spell(guess.name)}: ", guess.column.levels
    if guess.type != "levels":
        return [start + guess.type]
    if guess.common_levels:
        remark = review(
            f"{guess.name} has too many levels to keep them all. People in different rare levels are not alike, so "
            "the `where` leaves their rows out of every figure."
        )
        rest = unused_name("rare", guess.column.levels)
        listed = f"categorical({_spelled(guess.common_levels)}, {rest} = *)"
        return [*remark, f"where {spell(guess.name)} != {rest}", start + listed]
    if guess.is_sparse:
        remark = review(
            f"most rows of {guess.name} are in rare levels. It is kept, since without it unlike people would be "
            "compared. The audit's direct part then describes those who share a level with someone of the other group."
        )
        return [*remark, f"{start}categorical  # {len(levels)} levels"]
    if len(levels) > _MOST_LISTED:
        return [f"{start}categorical  # {len(levels)} levels"]
    if len(levels) == 1:
        return [f"{start}categorical  # one value, or blank"]
    if len(levels) == 2:
        return [f"{start}binary({_spelled(_scored_last(levels) if is_outcome else _in_order(levels))})"]
    return [f"{start}categorical({_spelled(_in_order(levels))})"]


def _spelled(levels: Sequence[str]) -> str:
    return ", ".join(map(spell, levels))


def _in_order(levels: Sequence[str]) -> list[str]:
    are_numbers = not np.isnan([to_number(level) for level in levels]).any()
    return sorted(levels, key=to_number) if are_numbers else sorted(levels, key=level_key)


def _is_known_pair(levels: Sequence[str]) -> bool:
    return tuple(map(level_key, _in_order(levels))) in KNOWN_PAIRS


def _scored_last(levels: Sequence[str]) -> list[str]:
    """No before yes, or else the level that a person wants last, or else the rarer one."""
    return _in_order(levels) if _is_known_pair(levels) else sorted(levels, key=favour)


def sensitive_lines(sensitive: Sequence[Guess]) -> list[str]:
    settings = [
        f"{spell(guess.name)} = {spell(_advantaged(guess)) if guess.type == 'levels' else _middle_third(guess.column)}"
        for guess in sensitive
    ]
    has_number = any(guess.type != "levels" for guess in sensitive)
    of_numbers = " For a number it is the middle third, without its high end." if has_number else ""
    return [
        f"sensitive {braced(guess.name for guess in sensitive)}",
        *review(f"gaps are measured against this level, which is a guess by its name or else by its size.{of_numbers}"),
        "advantaged " + ", ".join(settings),
    ]


def _middle_third(column: Survey) -> str:
    """A range. Where ties leave no middle, it is all that lies below one cut."""
    values = column.sample_numbers[~np.isnan(column.sample_numbers)]
    low, high = np.maximum(np.quantile(values, [1 / 3, 2 / 3], method="higher"), column.numbers[1])
    return f"{as_text(low) if low < high else ''}..{as_text(high)}"


def _advantaged(guess: Guess) -> str:
    levels, counts = guess.column.levels, guess.column.level_counts
    likely = [level for level in levels if level_key(level) in _OFTEN_ADVANTAGED or words(level)[:1] == ["white"]]
    if _is_known_pair(levels) and (is_yes := advantaged_by_flag(guess.name)) is not None:
        likely = [_in_order(levels)[is_yes]]
    enough = min(_LEAST_YARDSTICK_ROWS, _LEAST_YARDSTICK_SHARE * counts.total())
    return next((level for level in likely if counts[level] >= enough), levels[0])


def favourable_level(outcome: Guess) -> str | None:
    """The level that the draft counts as favourable, if there is one."""
    levels = outcome.column.levels
    if outcome.type != "levels":
        return None
    if len(levels) > 2:
        wanted = [level for level in levels if favour(level) > 0]
        return wanted[0] if len(wanted) == 1 else None
    first, second = _scored_last(levels)
    return first if _is_known_pair(levels) and favour(outcome.name) < 0 else second


def _lines_for_number(outcome: Guess) -> list[str]:
    line, kind = f"outcome {spell(outcome.name)}", kind_of_outcome(outcome.name)
    if kind == PRICE:
        remark = review("by the outcome's name, a low value is what a person wants.")
        return [*remark, f"{line} (favourable = low)"]
    lines = review("a high value counts as favourable. If it is not, add (favourable = low).")
    is_pay = kind == PAY or "income" in words(outcome.name)
    if not is_pay or names_logarithm(outcome.name) or _skewness(outcome.column.sample_numbers) <= _SKEWED:
        return [*lines, line]
    skewed = "this pay is skewed, so a few high earners would decide a gap in money."
    if outcome.column.numbers[0] > 0:
        return [*lines, *review(f"{skewed} The audit states its gaps in percent."), f"{line} (gaps = percent)"]
    lines += review(f"{skewed} For gaps in percent, add (gaps = percent), and leave out the rows with no pay:")
    return [*lines, *commented_out([f"where {spell(outcome.name)} > 0"]), line]


def _skewness(values: Array) -> float:
    values = values[~np.isnan(values)]
    if not len(values) or not values.std():
        return 0.0
    return float((((values - values.mean()) / values.std()) ** 3).mean())


def outcome_lines(outcome: Guess, undecided: Undecided) -> list[str]:
    line, levels = f"outcome {spell(outcome.name)}", outcome.column.levels
    if outcome.type != "levels":
        return _lines_for_number(outcome)
    if len(levels) > 2:
        return _lines_for_classes(outcome, undecided)
    first, second = _scored_last(levels)
    if favourable_level(outcome) == first:
        remark = review(f"by the outcome's name, {first} is what a person wants. The score is the chance of {second}.")
        return [*remark, f"{line} (favourable = {spell(first)})"]
    if not _is_known_pair(levels) and favour(first) == favour(second):
        notify(f"the score will be P({outcome.name} = {second}), which counts as favourable; see the draft's `outcome`")
    remark = review(
        f"the score is the chance of {second}, which counts as favourable. If it is not, add "
        f"(favourable = {spell(first)})."
    )
    return [*remark, line]


def _lines_for_classes(outcome: Guess, undecided: Undecided) -> list[str]:
    name, lines = spell(outcome.name), []
    if undecided.levels:
        levels = _in_order(undecided.levels)
        evidence = f" They lack {listing(undecided.lacking, 6)}, which the others have." if undecided.lacking else ""
        otherwise = " If they are decisions, those columns give them away: leave them out." if undecided.lacking else ""
        lines += review(
            f"rows with {outcome.name} = {listing(levels)} look like cases with no decision.{evidence} "
            f"To leave them out, uncomment the line.{otherwise}"
        )
        lines += commented_out([f"where {name} not in {value_set(levels)}"])
    decisions = [level for level in outcome.column.levels if level not in undecided.levels]
    notify(f"{outcome.name} has {len(outcome.column.levels)} levels; the draft says how to make them two")
    lines += review(
        f"each level of {outcome.name} is scored on its own. For one decision, choose the rows with `where`, and group "
        "the levels in its `node` line, as in binary(no = {A, B}, yes = {C, D}). Otherwise add (favourable = LEVEL)."
    )
    wanted = [level for level in decisions if favour(level) > 0]
    return [*lines, f"outcome {name}" + (f" (favourable = {spell(wanted[0])})" if len(wanted) == 1 else "")]


def missing_lines(guesses: Sequence[Guess], roles: Sequence[str], given: Sequence[str]) -> list[str]:
    """`roles` names the sensitive columns and the outcome, and `given` holds the user's codes for every column."""
    lines = [f"missing all: {value_set(given)}"] if given else []
    sections = (
        (
            [guess for guess in guesses if guess.name in roles],
            "these seem to mean unknown. A row with no sensitive value is counted, and is in no group; a row with no "
            "outcome counts wherever none is needed.",
        ),
        (
            [guess for guess in guesses if guess.name not in roles],
            "these values stand apart from their columns' numbers, and are read as missing.",
        ),
    )
    for members, remark in sections:
        if found := _grouped({guess.name: guess.missing for guess in members}):
            lines += [*review(remark), *found]
    if found := _grouped({guess.name: guess.maybe_missing for guess in guesses if guess.type != "levels"}):
        lines += review("these are read as numbers, and may be codes for missing. Uncomment those that are.")
        lines += commented_out(found)
    return lines


def _grouped(codes: dict[str, tuple[str, ...]]) -> list[str]:
    """One statement for all the columns that have the same codes."""
    lines = []
    for shared in dict.fromkeys(filter(None, codes.values())):
        names = [name for name, own in codes.items() if own == shared]
        lines.append(f"missing {braced(names)}: {value_set(shared)}")
    return lines
