"""How far a person's score lies from that of one drawn twin.

A distance is no linear function of the scores, so rough scores would inflate it. The twins get their real scores, and
the cost is bounded by taking a sample of the people.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...data.columns import Array, Columns, pick, take
from ...model.numerics.weighted import weighted_sums
from ...model.predictors.scorer import Scorer, Scores
from ...model.scm.fitted import Fitted
from ...model.scm.interventions import twins_at_level
from ..stats.estimates import Sampling
from .contrasts import Contrast, contrasts_of
from .draws import Allotment, Effort
from .results import ByClass

# Distances spread about as widely as their mean, so these leave an error of 10% and of 1.6% of it.
_FEW_PAIRS, _MOST_PAIRS = 100, 4_000
# The values of nodes that scoring the twins of all comparisons may draw.
_NODE_DRAWS = 4_000_000
# Beyond this, the draws' error is under half of the error from the sampling of the rows.
_ENOUGH_FOR_A_ROW = 4


@dataclass(frozen=True)
class TwinPairs:
    """People of two levels, each beside their twins in the other level."""

    advantaged: Scores  # of whichever in a pair has the advantaged level
    level: Scores
    weights: Array
    gaps: dict[str, ByClass]


def twin_pairs(
    scorer: Scorer, columns: Columns, sampling: Sampling, scores: Scores, contrast: Contrast, sizes: Sequence[int]
) -> TwinPairs | None:
    """None if neither level has a row here. `sizes` counts their rows in the whole table, of which this is part."""
    fitted, codes = scorer.fitted, scorer.fitted.banded(columns)[contrast.attribute]
    columns = pick(columns, fitted.needs("twins"))
    people = np.flatnonzero(np.isin(codes, contrast.codes))
    if not len(people):
        return None
    effort = Effort(_pair_count(fitted, sizes), sum(sizes))
    people = people[effort.sample(take(columns, people), fitted.seed)]
    allotment = Allotment(fitted, take(columns, people), effort)
    source, share, twin_scores = _scored_twins(scorer, allotment, list(scores), contrast)
    # Copies of a row have the same scores, so any of them stands for it.
    stand_in = np.empty(allotment.position.max() + 1, int)
    stand_in[allotment.position] = people
    own_scores = take(scores, stand_in[source])
    gaps = {}
    for name in scores:
        distances = weighted_sums(source, np.abs(own_scores[name] - twin_scores[name]), share, len(stand_in))
        gaps[name] = replace(sampling.take(people), counts=None).column_means(distances[allotment.position])
    is_advantaged = codes[stand_in[source], None] == contrast.advantaged
    return TwinPairs(
        advantaged={name: np.where(is_advantaged, own_scores[name], twin_scores[name]) for name in scores},
        level={name: np.where(is_advantaged, twin_scores[name], own_scores[name]) for name in scores},
        weights=share * np.bincount(allotment.position, sampling.weights[people])[source],
        gaps=gaps,
    )


def _pair_count(fitted: Fitted, sizes: Sequence[int]) -> int:
    """Many levels share the work, and a level of few rows needs few pairs. So levels add little cost."""
    particles = len(fitted.groups) + (0 if fitted.is_exact else fitted.draws)
    cost = particles * max(1, len(fitted.plan.mediators)) * len(contrasts_of(fitted))
    fewest = min(_FEW_PAIRS, 2 * max(1, sizes[1]))
    return max(fewest, min(_NODE_DRAWS // cost, _ENOUGH_FOR_A_ROW * sum(sizes), _MOST_PAIRS))


def _scored_twins(
    scorer: Scorer, allotment: Allotment, names: list[str], contrast: Contrast
) -> tuple[Array, Array, Scores]:
    """Each twin's row among the allotment's, its share of that row, and its scores."""
    fitted, attribute = scorer.fitted, contrast.attribute
    route = fitted.plan.route(fitted.plan.features)
    sources, shares, scores = [], [], []
    for batch, draws in allotment.batches():
        for other in contrast.codes:
            rows = batch[fitted.banded(allotment.columns)[attribute][batch] != other]
            for chunk, twins in twins_at_level(fitted, route, take(allotment.columns, rows), attribute, other, draws):
                sources.append(rows[chunk][twins.cell])
                shares.append(twins.share)
                scores.append(scorer.score(twins.columns, len(twins.cell), names))
    joined = {name: np.concatenate([part[name] for part in scores]) for name in names}
    return np.concatenate(sources), np.concatenate(shares), joined
