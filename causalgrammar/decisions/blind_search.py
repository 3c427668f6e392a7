"""Fits `blind`: an accurate model, then trees that move it toward ever higher selection ratios, then the choice.

Every model is fitted once for each fold, on the other folds' rows, so that all rows can judge it. The model that is
kept is the mean of the chosen candidate's fits.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from .._notices import progress
from .._parallel import in_order
from ..data.columns import Array, labelled
from ..model.fitted import Fitted
from ..model.training import Training
from ..numerics.forest import Forest
from .blind import Blind
from .blind_trees import accurate_trees, copying_trees, level_densities
from .bonus_search import Attempt, BonusSearch
from .candidate_trial import Trial
from .score_moves import Margins
from .search_record import Candidate, Search
from .selection_bonus import Bonuses
from .selection_goal import blind_goal
from .training_sample import Sample, shuffled_sample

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


def _folds(sample: Sample, fitted: Fitted) -> Array:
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


def _fitted_moves(fitted: Fitted, parts: Sequence[Sample], moves: Array) -> list[Forest]:
    """`moves` runs through the rows of one part after another."""
    pieces = np.split(moves, np.cumsum([part.rows for part in parts])[:-1])
    return list(in_order(lambda fold: copying_trees(fitted, parts[fold], pieces[fold]), range(len(parts))))
