"""The metrics `eo` and `aa`: how a row's score changes when its label is swapped, or it is swapped for its twin."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from ..._notices import progress
from ..._parallel import in_order
from ...data.columns import Array, Columns, pick, row_count, take
from ...model.predictors.scorer import Scorer, Scores
from ...model.scm.interventions import twins_at_level
from ...model.scm.keys import mixed, row_keys, uniform
from ...model.scm.particles import run_starts
from ...model.scm.twins import Twins
from .contrasts import Contrast
from .draws import Allotment, Effort

# `parity` is a curve through `aa`, so a rough `aa` would bias it. This many draws keep that small.
_DRAWS_FOR_ADDED = 24


@dataclass(frozen=True)
class Swaps:
    """For each row, an unbiased estimate of its score on the advantaged side minus its score on the level's side."""

    label: Scores  # only the attribute differs between the sides
    twin: Scores  # so does everything that is corrected


def swaps(
    scorer: Scorer, columns: Columns, names: Sequence[str], contrasts: Sequence[Contrast], effort: Effort
) -> Iterator[tuple[Contrast, Swaps]]:
    allotment = Allotment(scorer.fitted, pick(columns, scorer.fitted.needs("twins")), effort)

    def side(setting: tuple[str, int]) -> Array:
        return allotment.for_each_row(partial(_side, scorer, names, *setting))

    # An attribute's advantaged side comes before its first contrast, and serves them all.
    settings = list(dict.fromkeys((contrast.attribute, code) for contrast in contrasts for code in contrast.codes))
    sides = in_order(side, settings, scorer.fitted.outcomes["ml"].learner.thread_safe)
    favoured: dict[str, Array] = {}
    for done, contrast in enumerate(contrasts):
        progress("comparing levels", done, len(contrasts))
        if contrast.attribute not in favoured:
            favoured[contrast.attribute] = next(sides)
        effects = favoured[contrast.attribute] - next(sides)
        label, twin = (dict(zip(names, by_name, strict=True)) for by_name in effects.transpose(1, 2, 0, 3))
        yield contrast, Swaps(label, twin)


def _side(scorer: Scorer, names: Sequence[str], attribute: str, level: int, columns: Columns, draws: int) -> Array:
    """Rows, by label and twin, by predictors, by score columns.

    Each row stands as several copies, and a copy has the same key on every side. So the groups that `aa` visits for
    it are the same too, and most of their noise cancels.
    """
    fitted, rows = scorer.fitted, row_count(columns)
    copies = 1 if fitted.is_exact else draws
    keys = row_keys(columns, columns, fitted.seed)

    def mean_scores(copied: Columns, own_keys: Array) -> Array:
        copy_keys = mixed(own_keys[:, None], np.arange(copies)).ravel()
        scores = _estimates(scorer, copied, names, copy_keys, draws // copies)
        return scores.reshape(len(own_keys), copies, *scores.shape[1:]).mean(axis=1)

    relabelled = columns | {attribute: fitted.at_level(columns, attribute, level)}
    by_label = mean_scores(take(relabelled, np.repeat(np.arange(rows), copies)), keys)
    # A row of this level is its own twin.
    by_twin, others = by_label.copy(), np.flatnonzero(fitted.banded(columns)[attribute] != level)
    route = fitted.plan.route(fitted.plan.features)
    for chunk, twins in twins_at_level(fitted, route, take(columns, others), attribute, level, copies):
        moved = others[chunk]
        by_twin[moved] = mean_scores(_equal_copies(twins, copies, uniform(keys[moved], "copy")), keys[moved])
    return np.stack([by_label, by_twin], axis=1)


def _equal_copies(twins: Twins, copies: int, offsets: Array) -> Columns:
    """Turn each row's weighted twins into equally likely ones, by taking them at even steps of their shares."""
    starts, reached = run_starts(twins.cell), np.cumsum(twins.share)
    steps = (reached - twins.share)[starts, None] + (np.arange(copies) + offsets[:, None]) / copies
    lasts = np.r_[starts[1:], len(reached)] - 1
    chosen = np.clip(np.searchsorted(reached, steps), starts[:, None], lasts[:, None])
    return take(twins.columns, chosen.ravel())


def _estimates(scorer: Scorer, columns: Columns, names: Sequence[str], keys: Array, draws: int) -> Array:
    added = [name for name in names if name in scorer.fitted.added]
    scores = scorer.estimate(columns, [name for name in names if name not in added], keys, draws)
    if added:
        scores |= scorer.score(columns, len(keys), added, _DRAWS_FOR_ADDED)
    return np.stack([scores[name] for name in names], axis=1)
