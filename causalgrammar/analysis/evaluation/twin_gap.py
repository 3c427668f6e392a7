"""How far a person's score lies from that of one drawn twin, for the predictors whose scores take draws.

A distance is no linear function of the scores, so rough scores would inflate it. The twins get their real scores, and
the cost is bounded by taking a sample of the people. The same pairs serve the report's charts.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...data.columns import Array, take
from ...model.numerics.weighted import weighted_sums
from ...model.predictors.scorer import Scores
from ...model.scm.fitted import Fitted
from ...model.scm.interventions import twins_at_level
from .contrasts import BASELINES, Contrast, contrasts_of
from .draws import Allotment, Effort, People, error_excess
from .swaps import Metrics, takes_draws

# Distances spread about as widely as their mean, so these leave an error of 10%, 7% and 1.6% of it.
_FEW_PAIRS, _CHART_PAIRS, _MOST_PAIRS = 100, 200, 4_000
# The values of nodes that scoring the twins of all comparisons may draw.
_NODE_DRAWS = 4_000_000
# Beyond this, the draws' error is under half of the error from the sampling of the rows.
_ENOUGH_FOR_A_ROW = 4
# A large twin gap is known well enough once its error is this share of it.
_SHARE_OF_SIZE = 0.04


@dataclass(frozen=True)
class TwinPairs:
    """People of two levels, each beside their twins in the other level."""

    advantaged: Scores  # of whichever in a pair has the advantaged level
    level: Scores
    weights: Array
    gaps: Metrics


def twin_pairs(people: People, contrast: Contrast, sizes: Sequence[int], for_chart: bool) -> TwinPairs | None:
    """None if nothing needs them, or neither level has a row here. `sizes` counts their rows in the whole table."""
    drawn = [name for name in people.scores if takes_draws(people.scorer, name)]
    members = people.take(np.flatnonzero(np.isin(people.levels(contrast.attribute), contrast.codes)))
    if not members.rows or not (drawn or for_chart):
        return None
    most = Effort(_most_pairs(people.scorer.fitted, sizes), sum(sizes))
    first = members.first_effort(_CHART_PAIRS if for_chart else _FEW_PAIRS, most) if drawn else most
    pairs, distances, weights = _pairs(members, contrast, first, drawn)
    excess = 0.0
    for name in (name for name in drawn if name not in BASELINES):
        tolerance = np.maximum(people.tolerance(name, contrast), _SHARE_OF_SIZE * distances[name].mean(axis=0))
        excess = max(excess, error_excess(distances[name], weights, tolerance))
    enough = first.grown(excess, most)
    return pairs if enough == first else _pairs(members, contrast, enough, drawn)[0]


def _pairs(members: People, contrast: Contrast, effort: Effort, drawn: list[str]) -> tuple[TwinPairs, Scores, Array]:
    """The pairs, and each sampled person's mean distance and weight."""
    sample = members.sample(effort)
    allotment, weights = Allotment(members.scorer.fitted, sample.columns, effort), sample.sampling.weights
    source, share, twins = _scored_twins(sample, allotment, contrast)
    own, distances = take(sample.scores, allotment.original[source]), {}
    for name in drawn:
        by_row = weighted_sums(source, np.abs(own[name] - twins[name]), share, len(allotment.original))
        distances[name] = by_row[allotment.position]
    is_advantaged = sample.levels(contrast.attribute)[allotment.original[source], None] == contrast.advantaged
    pairs = TwinPairs(
        advantaged={name: np.where(is_advantaged, own[name], twins[name]) for name in own},
        level={name: np.where(is_advantaged, twins[name], own[name]) for name in own},
        weights=share * np.bincount(allotment.position, weights)[source],
        gaps={("twin_gap", name): sample.drawn.column_means(distances[name]) for name in drawn},
    )
    return pairs, distances, weights


def _most_pairs(fitted: Fitted, sizes: Sequence[int]) -> int:
    """Many levels share the work, and a level of few rows needs few pairs. So levels add little cost."""
    particles = len(fitted.groups) + (0 if fitted.is_exact else fitted.draws)
    cost = particles * max(1, len(fitted.plan.mediators)) * len(contrasts_of(fitted))
    fewest = min(_FEW_PAIRS, 2 * max(1, sizes[1]))
    return max(fewest, min(_NODE_DRAWS // cost, _ENOUGH_FOR_A_ROW * sum(sizes), _MOST_PAIRS))


def _scored_twins(people: People, allotment: Allotment, contrast: Contrast) -> tuple[Array, Array, Scores]:
    """Each twin's row among the allotment's, its share of that row, and its scores."""
    fitted, attribute = people.scorer.fitted, contrast.attribute
    route, levels = fitted.plan.route(fitted.plan.features), people.levels(attribute)[allotment.original]
    sources, shares, parts = [], [], []
    for batch, draws in allotment.batches():
        for other in contrast.codes:
            rows = batch[levels[batch] != other]
            for chunk, twins in twins_at_level(fitted, route, take(allotment.columns, rows), attribute, other, draws):
                sources.append(rows[chunk][twins.cell])
                shares.append(twins.share)
                parts.append(twins.columns)
    columns = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
    source = np.concatenate(sources)
    return source, np.concatenate(shares), people.scorer.score(columns, len(source), list(people.scores))
