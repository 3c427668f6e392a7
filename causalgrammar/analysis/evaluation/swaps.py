"""The EO and AA metrics: how a row's score changes if its attribute is swapped, or it is swapped for its twin.

Each is a difference between two sides, with everybody put in one level. An attribute's advantaged side serves all its
comparisons. Most predictors score a twin with no further draws: they share one set of twins, which gives their twin
gaps too. The others need twins of each twin. For them, a first small sample shows how many are needed.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import partial

import numpy as np

from ..._notices import progress
from ..._parallel import in_order
from ...data.columns import Array, Columns, row_count, take
from ...model.numerics.weighted import weighted_sums
from ...model.predictors.scorer import Scorer
from ...model.scm.interventions import twins_at_level
from ...model.scm.keys import mixed, row_keys, uniform
from ...model.scm.particles import run_starts
from ...model.scm.twins import Twins
from .contrasts import BASELINES, Contrast
from .draws import Allotment, Effort, People, error_excess
from .results import ByClass

# By a metric's JSON key and a predictor.
Metrics = dict[tuple[str, str], ByClass]
# A side is an array of rows, by these three, by predictors, by score columns.
_SWAPPED, _TWIN, _DISTANCE = range(3)
_FIRST_TWINS = 1_000
# The metrics that are printed by default should be right to about their last digit: this share of the scores' spread.
_SHARE_OF_SPREAD = 0.006
# `parity` is a curve through `aa`, so a rough `aa` would bias it. This many draws keep that small.
_DRAWS_FOR_PARITY = 24


def takes_draws(scorer: Scorer, name: str) -> bool:
    return not scorer.is_quick("aa" if name == "parity" else name)


def swap_metrics(people: People, contrasts: Sequence[Contrast]) -> dict[Contrast, Metrics]:
    drawn = [name for name in people.scores if takes_draws(people.scorer, name)]
    metrics = dict(_plain_metrics(people, [name for name in people.scores if name not in drawn], contrasts))
    # `pcf` reads the twins that `aa` does, so it comes at next to no cost.
    families = [[name] for name in drawn if name not in ("aa", "pcf")]
    for names in filter(None, [*families, [name for name in drawn if name in ("aa", "pcf")]]):
        for contrast, found in _drawn_metrics(people, names, contrasts).items():
            metrics[contrast] |= found
    return metrics


def _pairs_of_sides(
    people: People, side: Callable[[str, int], Array], contrasts: Sequence[Contrast]
) -> Iterator[tuple[Contrast, Array, Array]]:
    """Each contrast with its advantaged side, which is worked out once for an attribute, and its level's side."""
    settings = list(dict.fromkeys((contrast.attribute, code) for contrast in contrasts for code in contrast.codes))
    sides = in_order(lambda setting: side(*setting), settings, people.scorer.fitted.outcomes["ml"].learner.thread_safe)
    favoured: dict[str, Array] = {}
    for done, contrast in enumerate(contrasts):
        progress("comparing levels", done, len(contrasts))
        if contrast.attribute not in favoured:
            favoured[contrast.attribute] = next(sides)
        yield contrast, favoured[contrast.attribute], next(sides)


def _plain_metrics(
    people: People, names: list[str], contrasts: Sequence[Contrast]
) -> Iterator[tuple[Contrast, Metrics]]:
    fitted = people.scorer.fitted
    effort = Effort.of_plain_scores(fitted, people.table_rows or people.rows)
    people = people.sample(effort)
    allotment, sampling = (
        Allotment(fitted, people.columns, effort),
        people.sampling if fitted.is_exact else people.drawn,
    )
    own = np.stack([people.scores[name][allotment.original] for name in names], axis=1)

    def side(attribute: str, level: int) -> Array:
        def work(rows: Array, draws: int) -> Array:
            return _plain_side(people.scorer, names, attribute, level, take(allotment.columns, rows), own[rows], draws)

        return allotment.for_each_row(work)

    for contrast, favoured, other in _pairs_of_sides(people, side, contrasts):
        members = np.isin(people.levels(contrast.attribute), contrast.codes)
        metrics, among = {}, sampling.take(members)
        for place, name in enumerate(names):
            effects = favoured[:, :_DISTANCE, place] - other[:, :_DISTANCE, place]
            metrics["eo", name] = people.sampling.column_means(effects[:, _SWAPPED])
            metrics["aa", name] = sampling.column_means(effects[:, _TWIN])
            # On its own side, a row's distance is 0.
            distances = favoured[members, _DISTANCE, place] + other[members, _DISTANCE, place]
            metrics["twin_gap", name] = among.column_means(distances)
        yield contrast, metrics


def _plain_side(
    scorer: Scorer, names: list[str], attribute: str, level: int, columns: Columns, own: Array, draws: int
) -> Array:
    """A row of this level keeps its `own` scores, and so does a predictor that cannot see the swap."""
    fitted, side = scorer.fitted, np.stack([own, own, np.zeros_like(own)], axis=1)
    others = np.flatnonzero(fitted.banded(columns)[attribute] != level)
    columns = take(columns, others)
    readers = [name for name in names if attribute in fitted.needs(name)]
    if readers and len(others):
        swapped = columns | {attribute: fitted.at_level(columns, attribute, level)}
        for name, scores in scorer.score(swapped, len(others), readers).items():
            side[others, _SWAPPED, names.index(name)] = scores
    route = fitted.plan.route(fitted.plan.features)
    for chunk, twins in twins_at_level(fitted, route, columns, attribute, level, 1 if fitted.is_exact else draws):
        rows = others[chunk]
        for place, scores in enumerate(scorer.score(twins.columns, len(twins.cell), names).values()):
            distances = np.abs(scores - own[rows[twins.cell], place])
            side[rows, _TWIN, place] = weighted_sums(twins.cell, scores, twins.share, len(rows))
            side[rows, _DISTANCE, place] = weighted_sums(twins.cell, distances, twins.share, len(rows))
    return side


def _drawn_metrics(people: People, names: list[str], contrasts: Sequence[Contrast]) -> dict[Contrast, Metrics]:
    """The first of the `names` decides how many twins are enough."""
    most, metrics = Effort.of(people.scorer.fitted, people.table_rows or people.rows), {}
    first = people.first_effort(_FIRST_TWINS, most)
    wanted: dict[Effort, list[Contrast]] = {}

    def measure(effort: Effort, among: Sequence[Contrast]) -> None:
        sample = people.sample(effort)
        allotment = Allotment(people.scorer.fitted, sample.columns, effort)

        def side(attribute: str, level: int) -> Array:
            work = partial(_drawn_side, people.scorer, names, attribute, level)
            return allotment.for_each_row(lambda rows, draws: work(take(allotment.columns, rows), draws))

        for contrast, favoured, other in _pairs_of_sides(people, side, among):
            effects, tolerance = favoured - other, people.tolerance(names[0], contrast)
            if names[0] not in BASELINES:
                tolerance = np.minimum(tolerance, _SHARE_OF_SPREAD * people.scores[names[0]].std(axis=0))
            metrics[contrast] = {
                (metric, name): sample.drawn.column_means(effects[:, kind, place])
                for metric, kind in (("eo", _SWAPPED), ("aa", _TWIN))
                for place, name in enumerate(names)
            }
            excess = max(
                error_excess(each[:, 0], sample.sampling.weights, tolerance) for each in effects.swapaxes(0, 1)
            )
            if effort == first != (enough := first.grown(excess, most)):
                wanted.setdefault(enough, []).append(contrast)

    measure(first, contrasts)
    for effort, among in wanted.items():
        measure(effort, among)
    return metrics


def _drawn_side(
    scorer: Scorer, names: Sequence[str], attribute: str, level: int, columns: Columns, draws: int
) -> Array:
    """Unbiased estimates of the scores after the swap and of the twins' scores. There are no distances.

    Each row stands as several copies, and a copy has the same key on every side. So the groups that `aa` visits for
    it are the same too, and most of their noise cancels.
    """
    fitted, rows = scorer.fitted, row_count(columns)
    copies = 1 if fitted.is_exact else draws
    keys = row_keys(columns, columns, fitted.seed)

    def mean_scores(copied: Columns, own_keys: Array) -> Array:
        copy_keys = mixed(own_keys[:, None], np.arange(copies)).ravel()
        if "parity" in names:
            found = scorer.score(copied, len(copy_keys), names, _DRAWS_FOR_PARITY)
        else:
            found = scorer.estimate(copied, names, copy_keys, draws // copies)
        scores = np.stack(list(found.values()), axis=1)
        return scores.reshape(len(own_keys), copies, *scores.shape[1:]).mean(axis=1)

    swapped = columns | {attribute: fitted.at_level(columns, attribute, level)}
    by_swap = mean_scores(take(swapped, np.repeat(np.arange(rows), copies)), keys)
    # A row of this level is its own twin.
    by_twin, others = by_swap.copy(), np.flatnonzero(fitted.banded(columns)[attribute] != level)
    route = fitted.plan.route(fitted.plan.features)
    for chunk, twins in twins_at_level(fitted, route, take(columns, others), attribute, level, copies):
        moved = others[chunk]
        by_twin[moved] = mean_scores(_equal_copies(twins, copies, uniform(keys[moved], "copy")), keys[moved])
    return np.stack([by_swap, by_twin], axis=1)


def _equal_copies(twins: Twins, copies: int, offsets: Array) -> Columns:
    """Turn each row's weighted twins into equally likely ones, by taking them at even steps of their shares."""
    starts, reached = run_starts(twins.cell), np.cumsum(twins.share)
    steps = (reached - twins.share)[starts, None] + (np.arange(copies) + offsets[:, None]) / copies
    lasts = np.r_[starts[1:], len(reached)] - 1
    chosen = np.clip(np.searchsorted(reached, steps), starts[:, None], lasts[:, None])
    return take(twins.columns, chosen.ravel())
