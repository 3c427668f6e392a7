"""Recognises rows that belong together: a survey's design, or an ID that repeats."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...data.preparation.cluster_ids import LEAST_IDS, names_organisation_id, names_person_id
from .column_names import names_id, names_job, names_sampling_unit, names_stratum
from .guesses import DATES, Guess
from .spec_lines import braced, review
from .survey import Survey
from .unfit_inputs import bears_on

# Where only its values say that a column tells people apart, it takes this many with several rows.
_LEAST_REPEATED_PEOPLE = 30
_NEARLY_ALL = 0.99


@dataclass(frozen=True)
class Clustering:
    omitted: dict[str, str]  # the columns that are no nodes, with the reason
    lines: tuple[str, ...] = ()
    notice: str = ""


def find_clustering(columns: Sequence[Guess], sensitive: Sequence[Guess], outcome: Guess) -> Clustering:
    """`columns` are those that have no other part yet."""
    varied = [guess for guess in columns if len(guess.column.levels) > 1]
    strata = [guess.name for guess in varied if names_stratum(guess.name)]
    units = [guess.name for guess in varied if names_sampling_unit(guess.name)]
    omitted = dict.fromkeys([*strata, *units], "it is named like a part of a survey's design")
    people = [guess for guess in varied if _tells_people_apart(guess, sensitive)]
    omitted |= {guess.name: "it looks like an ID" for guess in people}
    # People within one firm are compared, if the firm has a part in the outcome. Otherwise it only widens intervals.
    organisations = [
        guess
        for guess in varied
        if names_organisation_id(guess.name)
        and _repeats(guess.column)
        and (guess.reason or not bears_on(outcome, guess))
    ]
    omitted |= {guess.name: "it looks like an ID" for guess in organisations}
    if units:
        # Sampling units are often numbered afresh in each stratum.
        names, evidence = [*strata[:1], units[0]], "by its name, the survey drew its people in these clusters"
    elif repeated := people or organisations:
        # The coarser ID holds the finer one, as a household does its members.
        column = min((guess.column for guess in repeated), key=lambda column: len(column.levels))
        names = [column.name]
        evidence = f"{column.name} repeats, with up to {max(column.level_counts.values()):,} rows for one ID"
    else:
        return Clustering(omitted)
    lines = review(f"{evidence}. Such rows are not independent, and the intervals allow for that.")
    omitted |= dict.fromkeys(names, "it tells which rows belong together; see the `cluster` line")
    notice = f"read rows with the same {' and '.join(names)} as belonging together; see the draft's `cluster` line"
    return Clustering(omitted, (*lines, f"cluster {braced(names)}"), notice)


def _repeats(column: Survey) -> bool:
    filled = column.sample_texts[column.sample_texts != ""]
    return len(column.levels) >= LEAST_IDS and len(set(filled)) < len(filled)


def _tells_people_apart(guess: Guess, sensitive: Sequence[Guess]) -> bool:
    """Whether it repeats, and is named as a person's ID, or else its rows all but always agree on who the person is."""
    column = guess.column
    if names_job(guess.name) or guess.trait or not _repeats(column):
        return False
    if names_person_id(guess.name):
        return True
    if (column.is_number and not names_id(guess.name)) or guess.reason == DATES:
        return False
    codes = column.sample_codes
    order = np.flatnonzero(codes >= 0)[np.argsort(codes[codes >= 0], kind="stable")]
    is_pair = codes[order[1:]] == codes[order[:-1]]
    earlier, later = order[:-1][is_pair], order[1:][is_pair]
    traits = [each.column.sample_codes for each in sensitive if each.type == "levels"]
    if not traits or len(np.unique(codes[later])) < _LEAST_REPEATED_PEOPLE:
        return False
    strangers = np.random.default_rng(0).permutation(later)
    agree, by_chance = (
        np.all([trait[earlier] == trait[rows] for trait in traits], axis=0) for rows in (later, strangers)
    )
    return bool((~agree).mean() < (1 - _NEARLY_ALL) * (~by_chance).mean())
