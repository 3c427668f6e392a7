"""Recognises a table of counts, and a survey's weights."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from ...spec.language.spec import spell
from .column_names import names_frequency, names_id, names_survey_weight, words
from .spec_lines import commented_out, review
from .survey import Survey

# The share of all combinations of levels that a table of counts has a row for. Without a telling name, it takes more.
_LEAST_FILL_NAMED, _LEAST_FILL_UNNAMED = 0.05, 0.9


@dataclass(frozen=True)
class Weighting:
    columns: tuple[str, ...] = ()  # none of them is a node
    lines: tuple[str, ...] = ()
    notice: str = ""


def find_weighting(columns: Sequence[Survey], reserved: Sequence[str]) -> Weighting:
    """`reserved` are the columns that the user has given another part."""
    amounts = [c for c in columns if c.name not in reserved and c.is_number and c.numbers[0] >= 0 < c.numbers[-1]]
    for column in sorted(amounts, key=lambda column: not names_frequency(column.name)):
        if column.is_whole and _counts_the_rest(column, columns, reserved):
            return _counts(column)
    has_height = any("height" in words(column.name) for column in columns)
    weights = [c.name for c in amounts if names_survey_weight(c.name) and len(c.numbers) > 2]
    weights = weights or [c.name for c in amounts if words(c.name) == ["weight"] and not has_height]
    if not weights:
        return Weighting()
    # Replicate weights add a number to the main one's name.
    main = min(weights, key=len)
    lines = review(
        f"{main} is named like a survey weight, so it is no node. If it is one, uncomment the line; until then the "
        "figures describe these rows, and not the population. If it describes the person, declare it instead."
    )
    notice = f"{main} may be a survey weight, which the draft does not apply; see its `weight` line"
    return Weighting(tuple(weights), (*lines, *commented_out([f"weight {spell(main)}"])), notice)


def _counts_the_rest(column: Survey, columns: Sequence[Survey], reserved: Sequence[str]) -> bool:
    """Whether the other columns are a grid, with one row for each combination."""
    if names_id(column.name) or len(column.numbers) < 2:
        return False
    # A row's number, or a share computed from the count, has a value of its own in most rows.
    grid = [c for c in columns if c is not column and (c.name in reserved or 2 * len(c.texts) <= c.rows)]
    combinations = math.prod(len(set(other.sample_texts)) for other in grid)
    least_fill = _LEAST_FILL_NAMED if names_frequency(column.name) else _LEAST_FILL_UNNAMED
    if combinations > column.rows / least_fill:
        return False
    return len(set(zip(*(other.sample_texts for other in grid), strict=True))) == len(column.sample_texts)


def _counts(column: Survey) -> Weighting:
    line = f"weight {spell(column.name)} (counts)"
    evidence = "each combination of the other columns has one row"
    if not names_frequency(column.name):
        lines = review(f"{evidence}. If {column.name} says how many people a row stands for, uncomment the line.")
        notice = (
            f"this may be a table of counts in {column.name}, which the draft does not apply; see its `weight` line"
        )
        return Weighting((column.name,), (*lines, *commented_out([line])), notice)
    lines = review(f"this is read as a table of counts, since {evidence}.")
    return Weighting(
        (column.name,), (*lines, line), f"read as a table of counts: a row stands for {column.name} people"
    )
