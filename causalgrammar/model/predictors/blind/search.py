"""Fits `blind`: an accurate model, then trees that move it toward ever higher selection ratios, then the choice.

Every model is fitted once for each fold, on the other folds' rows, so that all rows can judge it. The model that is
kept is the mean of the chosen candidate's fits.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ...._notices import progress
from ...._parallel import in_order
from ....data.columns import Array, labelled
from ...numerics.forest import Forest
from ...numerics.likelihoods import sigmoid
from ...scm.fitted import Fitted
from ...scm.training import Training
from ..training_sample import ShuffledRows, shuffled_sample
from .bonus import Bonuses
from .bonus_search import Attempt, BonusSearch
from .candidates import Trial
from .goal import Goal, blind_goal
from .predictor import Blind
from .record import Candidate, Search
from .trees import accurate_trees, copying_trees, level_densities

# Only decisions must be even, so a score moves no further than it must: to within this factor of its new distance
# from the threshold. A larger one ranks better, and holds the ratio over a narrower range of thresholds.
_LEEWAY = 2.0
_AT_THE_THRESHOLD = 1e-6
_MOST_ROWS = 100_000
_FOLDS = 3


def fit_blind(training: Training, fitted: Fitted) -> Blind:
    goal, sample = blind_goal(training), shuffled_sample(training, _MOST_ROWS)
    folds = _folds(sample, fitted)
    parts = [sample.take(folds != fold) for fold in range(_FOLDS)]
    span = _span(training)
    progress("blind: fitting the accurate model")
    accurate = [accurate_trees(fitted, part) for part in parts]
    totals = np.concatenate([trees.locate(part.columns)[:, 0] for trees, part in zip(accurate, parts, strict=True)])
    margins = Margins.of(totals, training, goal)
    progress("blind: finding the proxies")
    densities = np.hstack(list(in_order(partial(level_densities, fitted, goal), parts)))
    bonuses = Bonuses(goal, margins.gains, densities, np.concatenate([part.weights for part in parts]))
    trial = Trial(fitted, goal, sample, folds, accurate, span)

    first, first_rates = trial.run(())
    search = Search(
        goal.threshold, goal.ratio, goal.selects_high, sample.rows, (first,), goal.rare_levels, goal.binds_people
    )
    alternatives: list[tuple[Candidate, list[Forest]]] = []

    def measure(bonus: Array) -> Attempt:
        progress("blind: trying candidates")
        added = _fitted_moves(fitted, parts, margins.moves(bonus))
        candidate, rates = trial.run(added)
        if candidate != first and all(candidate != other for other, _ in alternatives):
            alternatives.append((candidate, added))
        return Attempt(bonus, search.ratio_of(candidate), rates)

    start = Attempt(np.zeros(len(totals)), search.ratio_of(first), first_rates)
    BonusSearch(bonuses, start, measure).run(goal.ratio)

    alternatives.sort(key=lambda pair: search.ratio_of(pair[0]))
    search = replace(search, candidates=(first, *(candidate for candidate, _ in alternatives)))
    forests = accurate + alternatives[search.chosen - 1][1] if search.chosen else accurate
    shrunk = (replace(trees, centre=trees.centre / _FOLDS, scale=trees.scale / _FOLDS) for trees in forests)
    return Blind(tuple(shrunk), span, search)


def _folds(sample: ShuffledRows, fitted: Fitted) -> Array:
    """Each row's fold, with like shares of each outcome and group."""
    outcomes = sample.columns[fitted.plan.outcome]
    strata = labelled(outcomes) if fitted.variables[fitted.plan.outcome].numeric else outcomes
    folds = np.empty(sample.rows, int)
    folds[np.lexsort((fitted.groups.index(sample.columns), strata))] = np.arange(sample.rows) % _FOLDS
    return folds


def _span(training: Training) -> tuple[float, ...]:
    if not training.variables[training.plan.outcome].numeric:
        return ()
    recorded = training.columns[training.plan.outcome]
    return float(np.nanmin(recorded)), float(np.nanmax(recorded))


def _fitted_moves(fitted: Fitted, parts: Sequence[ShuffledRows], moves: Array) -> list[Forest]:
    """`moves` runs through the rows of one part after another."""
    pieces = np.split(moves, np.cumsum([part.rows for part in parts])[:-1])
    return list(in_order(lambda fold: copying_trees(fitted, parts[fold], pieces[fold]), range(len(parts))))


@dataclass(frozen=True)
class Margins:
    """Where the accurate model's rows stand. Above 0 is the selected side."""

    distances: Array  # of the trees' total from the threshold's
    gains: Array  # what selecting the row is worth: the score less the threshold, with the same slope at 0
    unit: float  # of both, in the trees' totals

    @staticmethod
    def of(totals: Array, training: Training, goal: Goal) -> "Margins":
        sign, threshold = 1.0 if goal.selects_high else -1.0, goal.threshold
        if training.variables[training.plan.outcome].numeric:
            # A logit's spread is about 2, so this unit gives numbers a like spread.
            unit = sign * float(np.nanstd(training.columns[training.plan.outcome])) / 2
            return Margins((totals - threshold) / unit, (totals - threshold) / unit, unit)
        distances = sign * (totals - np.log(threshold / (1 - threshold)))
        return Margins(distances, sign * (sigmoid(totals) - threshold) / (threshold * (1 - threshold)), sign)

    def moves(self, bonuses: Array) -> Array:
        """What to add to each total, so that it passes the threshold just where gain + bonus > 0."""
        apart = np.abs(self.gains) > _AT_THE_THRESHOLD
        stretch = np.divide(self.distances, self.gains, out=np.ones(len(bonuses)), where=apart)
        shifted = self.distances + stretch * bonuses
        near, far = shifted / _LEEWAY, shifted * _LEEWAY
        return self.unit * (np.clip(self.distances, np.minimum(near, far), np.maximum(near, far)) - self.distances)
