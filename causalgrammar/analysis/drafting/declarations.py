"""The lines that say what a column is, and what part it has."""

from collections.abc import Sequence

import numpy as np

from ..._notices import notify
from ..._text import listing, quote
from ...data.cells.spelling import as_text, level_key
from ...data.cells.variables import KNOWN_PAIRS
from ...spec.language.expressions import to_number
from ...spec.language.spec import spell
from .column_names import favour
from .guesses import Guess
from .spec_lines import commented_out, review, statement, unused_name, value_set
from .survey import Survey
from .unfit_inputs import Undecided

_MOST_LISTED = 20
_OFTEN_ADVANTAGED = ("male", "m", "man", "men", "white", "caucasian", "not hispanic or latino")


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
    if guess.type == "bands":
        remark = review("a sensitive number needs bands; these hold about equal numbers of rows.")
        return [*remark, start + _bands(guess.column)]
    if guess.type != "levels":
        return [start + guess.type]
    if guess.common_levels:
        remark = review(f"{guess.name} has too many levels to keep them all, so the rare ones are merged.")
        rest = unused_name("other", guess.common_levels)
        *lines, last = statement(start + "categorical", guess.common_levels, "()")
        return [*remark, *lines, f"  {rest} = *", last] if lines else [*remark, f"{last[:-1]}, {rest} = *)"]
    if len(levels) > _MOST_LISTED:
        return [f"{start}categorical  # {len(levels)} levels"]
    if len(levels) == 1:
        return [f"{start}categorical  # one value, or blank"]
    if len(levels) == 2:
        return statement(start + "binary", _scored_last(levels) if is_outcome else _in_order(levels), "()")
    return statement(start + "categorical", _in_order(levels), "()")


def _in_order(levels: Sequence[str]) -> list[str]:
    are_numbers = not np.isnan([to_number(level) for level in levels]).any()
    return sorted(levels, key=to_number) if are_numbers else sorted(levels, key=level_key)


def _is_known_pair(levels: Sequence[str]) -> bool:
    return tuple(map(level_key, _in_order(levels))) in KNOWN_PAIRS


def _scored_last(levels: Sequence[str]) -> list[str]:
    """No before yes, or else the level that a person wants last, or else the rarer one."""
    return _in_order(levels) if _is_known_pair(levels) else sorted(levels, key=favour)


def _bands(column: Survey) -> str:
    values = column.sample_numbers[~np.isnan(column.sample_numbers)]
    cuts = np.unique(np.maximum(np.quantile(values, [1 / 3, 2 / 3], method="higher"), column.numbers[1]))
    ends = ["", *map(as_text, cuts), ""]
    names = ("low", "middle", "high") if len(cuts) == 2 else ("low", "high")
    return "ordinal(" + ", ".join(f"{name} = {ends[i]}..{ends[i + 1]}" for i, name in enumerate(names)) + ")"


def sensitive_lines(sensitive: Sequence[Guess]) -> list[str]:
    settings = []
    for guess in sensitive:
        levels = ["low"] if guess.type == "bands" else guess.column.levels
        likeliest = next((level for level in levels if level_key(level) in _OFTEN_ADVANTAGED), levels[0])
        settings.append(f"{spell(guess.name)} = {spell(likeliest)}")
    return [
        *statement("sensitive ", [guess.name for guess in sensitive]),
        *review("gaps are measured against the most frequent level, unless you name one:"),
        *commented_out(["advantaged " + ", ".join(settings)]),
    ]


def outcome_lines(outcome: Guess, undecided: Undecided) -> list[str]:
    line, levels = f"outcome {spell(outcome.name)}", outcome.column.levels
    if outcome.type != "levels":
        return [*review("a high value counts as favourable. If it is not, add (favourable = low)."), line]
    if len(levels) > 2:
        return _lines_for_classes(outcome, undecided)
    first, second = _scored_last(levels)
    if _is_known_pair(levels) and favour(outcome.name) < 0:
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
        lines += statement("missing ", names, end=f": {value_set(shared)}")
    return lines
