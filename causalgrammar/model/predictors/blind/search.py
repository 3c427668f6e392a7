"""Fits `blind`: an accurate model, then trees that move it toward ever higher selection ratios, then the choice.

Every model is fitted once for each fold, on the other folds' rows, so that all rows can judge it. The model that is
kept is the mean of the chosen candidate's fits.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ...._notices import progress
from ...._parallel import in_order
from ....data.columns import Array, Columns, labelled
from ....errors import DataError
from ...numerics.likelihoods import sigmoid
from ...scm.fitted import Fitted
from ...scm.training import Training
from ..reversals import against_the_accurate_model
from ..training_sample import ShuffledRows, shuffled_sample
from .attempts import Attempts
from .bonus import Bonuses
from .candidates import Ensemble, Trial
from .costs import cost_of
from .goal import FOLDS, Goal, blind_goal
from .predictor import Blind, forest_scores
from .record import ACCURATE, CUT_MOVED, Candidate, Search
from .trees import accurate_trees, copying_trees, level_densities, level_twins

# Only decisions must be even, so a score moves no further than it must: to within this factor of its new distance
# from the threshold. A larger one ranks better, and holds the ratio over a narrower range of thresholds.
_LEEWAY = 2.5
_AT_THE_THRESHOLD = 1e-6
_MOST_ROWS = 100_000
_LEAST_IN_A_FOLD = 10
# Where rows are few, each has several twins, so that the draws add little to a ratio's error.
_TWINS_WANTED, _MOST_TWINS_A_ROW = 32_000, 16


def fit_blind(training: Training, fitted: Fitted) -> Blind:
    goal, sample = blind_goal(training), shuffled_sample(training, _MOST_ROWS)
    folds = _folds(sample, fitted)
    parts = [sample.take(folds != fold) for fold in range(FOLDS)]

    progress("blind: fitting the accurate model")
    twins = level_twins(fitted, goal, sample, int(np.clip(_TWINS_WANTED // sample.rows, 1, _MOST_TWINS_A_ROW)))
    trial = Trial(fitted, goal, sample, folds, twins)
    accurate = trial.ensemble(accurate_trees(fitted, goal, parts))
    totals = trial.seen_totals(accurate)
    margins = Margins.of(totals, training, goal)

    progress("blind: finding the proxies")
    densities = level_densities(fitted, goal, sample, folds, twins)
    bonuses = Bonuses(goal, margins.gains, densities, np.concatenate([part.weights for part in parts]))

    def following(bonus: Array) -> Ensemble:
        """A move may have to run against a direction, as when it flattens a slope. Then the whole score is copied."""
        progress("blind: trying candidates")
        wanted = margins.moves(bonus) + (totals if goal.monotone else 0.0)
        pieces = np.split(wanted, np.cumsum([part.rows for part in parts])[:-1])
        copies = in_order(lambda fold: copying_trees(fitted, goal, parts[fold], pieces[fold]), range(FOLDS))
        copied = trial.ensemble(list(copies))
        return copied if goal.monotone else accurate.plus(copied)

    share = trial.share(accurate) if training.spec.selected == "same" else training.spec.selected
    search, chosen = _choose(trial, accurate, share, Attempts(trial, accurate, share, bonuses, following).run())
    forests = chosen.forests()

    def scores(model: Ensemble) -> Callable[[Columns], Array]:
        kept = forests if model is chosen else model.forests()
        return lambda columns: forest_scores(kept, goal.span, columns)[:, 0]

    # Beside the accurate model at the same share, moving the cut reverses nothing.
    plain = scores(accurate if chosen is accurate else trial.at_share(accurate, trial.share(chosen)))
    reversals = against_the_accurate_model(training.spec, fitted, sample.columns, sample.weights, plain, scores(chosen))
    search = replace(search, cost=cost_of(fitted, trial, accurate, chosen), reversals=reversals)
    return Blind(forests, goal.span, search)


def _choose(
    trial: Trial, accurate: Ensemble, share: float | None, tried: list[tuple[Candidate, Ensemble]]
) -> tuple[Search, Ensemble]:
    """The record lists the accurate model, the same with its cut moved, and then the others by their ratios."""
    goal, first = trial.goal, trial.candidate(accurate, ACCURATE)
    search = Search(
        threshold=goal.threshold,
        ratio=goal.ratio,
        selects_high=goal.selects_high,
        rows=trial.sample.rows,
        candidates=(first,),
        rare_levels=goal.rare_levels,
        binds_people=goal.binds_people,
        selected=share,
        monotone=goal.monotone,
    )
    listed = [(first, accurate)]
    for candidate, model in sorted(tried, key=lambda pair: (pair[0].kind != CUT_MOVED, search.ratio_of(pair[0]))):
        if all(replace(other, kind=candidate.kind) != candidate for other, _ in listed):
            listed.append((candidate, model))
    search = replace(search, candidates=tuple(candidate for candidate, _ in listed))
    return search, listed[search.chosen][1]


def _folds(sample: ShuffledRows, fitted: Fitted) -> Array:
    """Each row's fold, with like shares of each outcome and group. A cluster goes where its first row does."""
    outcomes = sample.columns[fitted.plan.outcome]
    strata = labelled(outcomes) if fitted.variables[fitted.plan.outcome].numeric else outcomes
    clusters = np.arange(sample.rows) if sample.clusters is None else sample.clusters
    _, first, position = np.unique(clusters, return_index=True, return_inverse=True)
    folds = np.empty(len(first), int)
    folds[np.lexsort((first, fitted.groups.index(sample.columns)[first], strata[first]))] = (
        np.arange(len(first)) % FOLDS
    )
    if sample.clusters is not None and np.bincount(folds[position], labelled(outcomes), FOLDS).min() < _LEAST_IN_A_FOLD:
        raise DataError(
            f"blind holds out whole clusters to choose among models, and these {len(first):,} are too few, or too "
            f"unequal, to give each of {FOLDS} parts {_LEAST_IN_A_FOLD} rows with an outcome; check that `cluster` "
            "names the right column, or remove `predictor blind`"
        )
    return folds[position]


@dataclass(frozen=True)
class Margins:
    """Where the accurate model's rows stand. Above 0 is the selected side."""

    distances: Array  # of the trees' total from the threshold's
    gains: Array  # what selecting the row is worth: the score less the threshold, with the same slope at 0
    unit: float  # of both, in the trees' totals

    @staticmethod
    def of(totals: Array, training: Training, goal: Goal) -> "Margins":
        sign, threshold = 1.0 if goal.selects_high else -1.0, goal.threshold
        if goal.span:
            # A logit's spread is about 2, so this unit gives numbers a like spread.
            unit = sign * float(np.nanstd(training.columns[training.plan.outcome])) / 2
            return Margins((totals - threshold) / unit, (totals - threshold) / unit, unit)
        distances = sign * (totals - goal.cut)
        return Margins(distances, sign * (sigmoid(totals) - threshold) / (threshold * (1 - threshold)), sign)

    def moves(self, bonuses: Array) -> Array:
        """What to add to each total, so that it passes the threshold just where gain + bonus > 0."""
        apart = np.abs(self.gains) > _AT_THE_THRESHOLD
        stretch = np.divide(self.distances, self.gains, out=np.ones(len(bonuses)), where=apart)
        shifted = self.distances + stretch * bonuses
        near, far = shifted / _LEEWAY, shifted * _LEEWAY
        return self.unit * (np.clip(self.distances, np.minimum(near, far), np.maximum(near, far)) - self.distances)
