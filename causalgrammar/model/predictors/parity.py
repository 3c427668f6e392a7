"""`parity`: `aa`, moved so that people and their twins have one distribution of scores.

F_g is the distribution of `aa` over the training rows' twins in group g, and Q = sum over g of p(g) F_g^-1 is the
mean of their quantile functions. A row of group g scores Q(F_g(aa)).
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from ..._notices import progress
from ...data.columns import Array, Columns, pick, take
from ..scm.fitted import AddedPredictor, Fitted
from ..scm.groups import Groups
from ..scm.keys import distinct_rows, mixed, numbered_keys
from ..scm.particles import TwinSlots
from ..scm.training import Training
from ..scm.twins import build_twins
from .blind.goal import corrects_everything
from .scorer import Scorer
from .training_sample import ShuffledRows, shuffled_sample, weighted_quantiles

_RANKS = (np.arange(1_000) + 0.5) / 1_000
# Scoring a twin is slow. With 12,000, F_g is within about 0.01; with many groups, each has fewer.
_TWINS_IN_ALL, _MOST_TWINS, _LEAST_TWINS = 48_000, 12_000, 1_000
# Beyond this, F_g's error comes mostly from the few rows themselves, whose scores take the most draws.
_ENOUGH_FOR_A_ROW = 8
# Scores this close, as a share of their size, differ by rounding alone.
_TIED = 1e-11
# Selection rates that differ by more than this are worth a warning.
_NOTICEABLE = 0.03
# By chance, sqrt(n) times a Kolmogorov-Smirnov distance passes this about once in 1,500 times.
_KOLMOGOROV_LIMIT = 2.0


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
    misfit: float = 0.0  # the same between a group's own people and its twins, where only the equations can explain it

    def needs(self, fitted: Fitted) -> tuple[str, ...]:
        return fitted.needs("aa")

    def score(self, fitted: Fitted, columns: Columns, scores_of: Callable[[str], Array]) -> Array:
        """A combination of levels that no training row had keeps its `aa`."""
        scores = scores_of("aa").copy()
        if not self.maps or not len(scores):
            return scores
        moved, is_known = np.zeros(len(scores)), np.zeros(len(scores), bool)
        for group, rows, share in _memberships(fitted.groups, columns):
            moved[rows] += share * self.maps[group](scores[rows, 0])
            is_known[rows] = True
        scores[is_known, 0] = moved[is_known]
        return scores

    def warnings(self) -> list[str]:
        found = []
        if self.unevenness > _NOTICEABLE:
            found.append(
                "parity cannot even out the groups, because many people have tied scores: at some thresholds, the "
                f"selection rates of people and their twins still differ by {100 * self.unevenness:.0f} points. Check "
                "yours with `evaluate --decide`, or add an input that tells those people apart"
            )
        if self.misfit:
            found.append(
                "parity evens out twins, and these equations' twins are unlike the real people of a group: at some "
                f"thresholds, their selection rates differ by {100 * self.misfit:.0f} points. So the groups' own "
                "rates can differ too. See what `check` says of the equations, above all of any that is `linear`"
            )
        return found


def _memberships(groups: Groups, columns: Columns) -> Iterator[tuple[int, Array, Array]]:
    """Each group that has rows, those rows, and their shares in it.

    A sensitive number lies between two of the points that stand for it. It shares in both, so that a score has no step.
    """

    def shared(
        points: Array, numbers: tuple[str, ...], rows: Array, share: Array
    ) -> Iterator[tuple[int, Array, Array]]:
        if not numbers:
            yield int(points[0]), rows, share
            return
        own = groups.codes[numbers[0]][points]
        knots = np.unique(own)
        for knot in knots:
            part = np.interp(columns[numbers[0]][rows], knots, knots == knot)
            if (near := part > 0).any():
                yield from shared(points[own == knot], numbers[1:], rows[near], (share * part)[near])

    nearest = groups.index(columns)
    for group in np.unique(nearest[nearest >= 0]):
        alike = np.ones(len(groups), bool)
        for name in groups.codes.keys() - set(groups.numbers):
            alike &= groups.codes[name] == groups.codes[name][group]
        rows = np.flatnonzero(nearest == group)
        yield from shared(np.flatnonzero(alike), groups.numbers, rows, np.ones(len(rows)))


@dataclass(frozen=True)
class _Scored:
    """The `aa` of everybody's twins in one group."""

    scores: Array
    weights: Array
    is_real: Array  # the group's own people are their own twins

    def quantiles(self, among: Array | slice = slice(None)) -> Array:
        return weighted_quantiles(self.scores[among], self.weights[among], _RANKS)

    def misfit(self) -> float:
        """The distance between the group's own people and all its twins, if chance cannot explain it."""
        weights = self.weights[self.is_real]
        if not len(weights):
            return 0.0
        people = weights.sum() ** 2 / (weights**2).sum()
        distance = _largest_distance([self.quantiles(), self.quantiles(self.is_real)])
        return distance if distance > max(_NOTICEABLE, _KOLMOGOROV_LIMIT / np.sqrt(people)) else 0.0


def fit_parity(training: Training, fitted: Fitted) -> Parity:
    if not fitted.plan.mediators:
        return Parity(())
    twins_each = int(np.clip(_TWINS_IN_ALL // len(fitted.groups), _LEAST_TWINS, _MOST_TWINS))
    sample, scorer = shuffled_sample(training, twins_each), Scorer(fitted)
    twins_each = min(twins_each, _ENOUGH_FOR_A_ROW * sample.rows)
    scored = [_scored_twins(scorer, sample, group, twins_each) for group in range(len(fitted.groups))]
    quantiles = np.array([group.quantiles() for group in scored])
    shared = (fitted.groups.shares[:, None] * quantiles).sum(axis=0)
    is_probability = not fitted.variables[fitted.plan.outcome].numeric
    maps = tuple(_quantile_map(own, shared, is_probability) for own in quantiles)
    moved = [move(own) for move, own in zip(maps, quantiles, strict=True)]
    misfit = max(group.misfit() for group in scored) if corrects_everything(training) else 0.0
    return Parity(maps, _largest_distance(moved), misfit)


def _scored_twins(scorer: Scorer, sample: ShuffledRows, group: int, twins_wanted: int) -> _Scored:
    """Where rows are few, each has several twins."""
    fitted, rows = scorer.fitted, np.arange(sample.rows)
    progress("parity: scoring each group's twins", group, len(fitted.groups))
    levels = take(fitted.groups.codes, np.full(sample.rows, group))
    # Every group has the same keys, so that the errors of their draws are alike and cancel.
    cells = TwinSlots(
        mixed(numbered_keys(rows, fitted.seed), "parity"), np.full(sample.rows, twins_wanted // sample.rows)
    )
    twins = build_twins(fitted.plan.route(fitted.plan.features), fitted.equations, sample.columns, rows, levels, cells)
    distinct, position = distinct_rows(pick(twins.columns | take(levels, twins.cell), fitted.needs("aa")))
    scores = scorer.score(distinct, int(position.max()) + 1, ["aa"])["aa"][position, 0]
    is_real = fitted.groups.index(sample.columns) == group
    return _Scored(scores, twins.share * sample.weights[twins.cell], is_real[twins.cell])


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
