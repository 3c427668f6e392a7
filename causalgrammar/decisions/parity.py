"""`parity`: `aa`, moved so that people and their twins have one distribution of scores.

F_g is the distribution of `aa` over the training rows' twins in group g, and Q = sum over g of p(g) F_g^-1 is the
mean of their quantile functions. A row of group g scores Q(F_g(aa)).
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from .._notices import progress
from ..data.columns import Array, Columns, pick, take
from ..model.fitted import AddedPredictor, Fitted
from ..model.keys import distinct_rows, mixed, numbered_keys
from ..model.particles import Cells
from ..model.scorer import Scorer
from ..model.training import Training
from ..model.twins import build_twins
from .training_sample import Sample, shuffled_sample, weighted_quantiles

_RANKS = (np.arange(1_000) + 0.5) / 1_000
# Scoring a twin is slow. With 12,000, F_g is within about 0.01; with many groups, each has fewer.
_TWINS_IN_ALL, _MOST_TWINS, _LEAST_TWINS = 48_000, 12_000, 1_000
# Scores this close, as a share of their size, differ by rounding alone.
_TIED = 1e-11
# Selection rates that differ by more than this are worth a warning.
_NOTICEABLE = 0.03


@dataclass(frozen=True)
class QuantileMap:
    """Straight lines between knots. Beyond the last knot, a score keeps its distance from it."""

    knots: Array  # values of `aa`, rising
    images: Array

    def __call__(self, scores: Array) -> Array:
        inside = np.clip(scores, self.knots[0], self.knots[-1])
        return np.interp(inside, self.knots, self.images) + (scores - inside)


@dataclass(frozen=True)
class Parity(AddedPredictor):
    maps: tuple[QuantileMap, ...]  # one for each group, or none if every twin is the person
    unevenness: float = 0.0  # the most that two groups' twins still differ in selection rate, at any threshold

    def needs(self, fitted: Fitted) -> tuple[str, ...]:
        return fitted.needs("aa")

    def score(self, fitted: Fitted, columns: Columns, scores_of: Callable[[str], Array]) -> Array:
        """A combination of levels that no training row had keeps its `aa`."""
        scores = scores_of("aa").copy()
        if not self.maps or not len(scores):
            return scores
        groups = fitted.groups.index(columns)
        for group in np.unique(groups[groups >= 0]):
            scores[groups == group, 0] = self.maps[group](scores[groups == group, 0])
        return scores

    def warnings(self) -> list[str]:
        if self.unevenness <= _NOTICEABLE:
            return []
        return [
            "parity cannot even out the groups, because many people have tied scores: at some thresholds, the "
            f"selection rates of people and their twins still differ by {100 * self.unevenness:.0f} points. Check "
            "yours with `evaluate --decide`, or add an input that tells those people apart"
        ]


def fit_parity(training: Training, fitted: Fitted) -> Parity:
    if not fitted.plan.mediators:
        return Parity(())
    twins_each = int(np.clip(_TWINS_IN_ALL // len(fitted.groups), _LEAST_TWINS, _MOST_TWINS))
    sample, scorer = shuffled_sample(training, twins_each), Scorer(fitted)
    quantiles = np.array([_twin_quantiles(scorer, sample, group, twins_each) for group in range(len(fitted.groups))])
    shared = (fitted.groups.shares[:, None] * quantiles).sum(axis=0)
    is_probability = not fitted.variables[fitted.plan.outcome].numeric
    maps = tuple(_quantile_map(own, shared, is_probability) for own in quantiles)
    moved = [move(own) for move, own in zip(maps, quantiles, strict=True)]
    return Parity(maps, _largest_distance(moved))


def _twin_quantiles(scorer: Scorer, sample: Sample, group: int, twins_wanted: int) -> Array:
    """F_g^-1 at each of _RANKS. Where rows are few, each has several twins."""
    fitted, rows = scorer.fitted, np.arange(sample.rows)
    progress("parity: scoring each group's twins", group, len(fitted.groups))
    levels = take(fitted.groups.codes, np.full(sample.rows, group))
    # Every group has the same keys, so that the errors of their draws are alike and cancel.
    cells = Cells(mixed(numbered_keys(rows, fitted.seed), "parity"), np.full(sample.rows, twins_wanted // sample.rows))
    twins = build_twins(fitted.plan.route(fitted.plan.features), fitted.equations, sample.columns, rows, levels, cells)
    distinct, position = distinct_rows(pick(twins.columns | take(levels, twins.cell), fitted.needs("aa")))
    scores = scorer.score(distinct, int(position.max()) + 1, ["aa"])["aa"][position, 0]
    return weighted_quantiles(scores, twins.share * sample.weights[twins.cell], _RANKS)


def _quantile_map(own: Array, shared: Array, is_probability: bool) -> QuantileMap:
    """People with a tied score hold a range of ranks. They all get Q's mean over it, which keeps the means equal."""
    starts = np.flatnonzero(np.r_[True, np.diff(own) > _TIED * np.abs(own[1:])])
    knots, images = own[starts], np.add.reduceat(shared, starts) / np.diff(np.r_[starts, len(own)])
    if is_probability and knots[0] > 0 and images[0] >= 0:
        knots, images = np.r_[0.0, knots], np.r_[0.0, images]
    if is_probability and knots[-1] < 1 and images[-1] <= 1:
        knots, images = np.r_[knots, 1.0], np.r_[images, 1.0]
    return QuantileMap(knots, images)


def _largest_distance(quantiles: list[Array]) -> float:
    """The largest Kolmogorov-Smirnov distance between two of these distributions."""
    cuts = np.unique(quantiles)
    cuts += 10 * _TIED * np.abs(cuts)
    below = np.array([np.searchsorted(np.sort(values), cuts, side="right") for values in quantiles])
    return float(np.ptp(below, axis=0).max() / len(_RANKS))
