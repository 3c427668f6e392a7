"""The trees that the search for `blind` fits. All read the attributes alone."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from ...._parallel import in_order
from ....data.columns import Array, Columns, Variable, labelled, pick, take
from ....spec.language.spec import Formula
from ...families.boosted import fit_forest
from ...numerics.equation import Task
from ...numerics.forest import Forest
from ...numerics.likelihoods import sigmoid
from ...scm.fitted import Fitted
from ...scm.interventions import twins_at_level
from ...scm.shown_twins import legal_equations
from ..scorer import Scorer
from ..training_sample import ShuffledRows
from .goal import FOLDS, ComparedLevels, Goal

# Trees that copy a known function need no early stop. Those that learn from chance events find their own number.
_COPYING_A_MOVE = {"trees": 64, "leaves": 32, "learning_rate": 0.35, "min_leaf": 10}
_COPYING_A_SCORE = {"trees": 128, "leaves": 32, "learning_rate": 0.35, "min_leaf": 10}
_TELLING_APART = {"leaves": 8, "learning_rate": 0.17, "penalty": 20}
# With many rows, larger steps learn the outcome as well, with half the trees.
_MANY_ROWS, _BRISK_RATE = 10_000, 0.2
# An external model's probability of 0 or 1 has no logit.
_LEAST_CHANCE = 1e-3
_NUMBER, _YES_OR_NO = Variable("number", "continuous"), Variable("answer", "binary", ("no", "yes"))


@dataclass(frozen=True)
class LevelTwins:
    """A sample's twins in one level."""

    columns: Columns
    row: Array
    share: Array  # a row's twins' shares add up to 1


def level_twins(fitted: Fitted, goal: Goal, sample: ShuffledRows, budget: int) -> list[LevelTwins]:
    """For each level that the goal compares. Trees cannot read a shifted indicator, so these twins have real levels."""
    legal = replace(fitted, equations=legal_equations(fitted)[0])
    return [_twins_in(legal, each, level, sample, budget) for each in goal.comparisons for level in each.levels]


def _twins_in(fitted: Fitted, comparison: ComparedLevels, level: int, sample: ShuffledRows, budget: int) -> LevelTwins:
    """In the order of the rows. The level's own people are their own twins."""
    is_own, route = comparison.codes(sample.columns) == level, fitted.plan.scoring_route
    own, others = np.flatnonzero(is_own), np.flatnonzero(~is_own)
    parts = [LevelTwins(take(sample.columns, own), own, np.ones(len(own)))]
    for rows, twins in twins_at_level(fitted, route, take(sample.columns, others), comparison.attribute, level, budget):
        parts.append(LevelTwins(twins.columns, others[rows][twins.cell], twins.share))
    row = np.concatenate([part.row for part in parts])
    order = np.argsort(row, kind="stable")
    columns = {name: np.concatenate([part.columns[name] for part in parts])[order] for name in fitted.plan.attributes}
    return LevelTwins(columns, row[order], np.concatenate([part.share for part in parts])[order])


def accurate_trees(fitted: Fitted, goal: Goal, parts: list[ShuffledRows]) -> list[Forest]:
    """For each part, trees that learn the outcome, or an external model's scores."""
    outcome = fitted.variables[fitted.plan.outcome]
    if fitted.outcomes["ml"] is not fitted.equations[outcome.name]:
        return [_copy_of_external(fitted, goal, part) for part in parts]

    def fit(part: ShuffledRows, options: Mapping[str, float]) -> Forest:
        part = part.take(labelled(part.columns[outcome.name]))
        return fit_forest(_task(fitted, outcome, part.columns[outcome.name], part, options, goal.monotone))

    # The parts are alike in size, so the number of trees that suits one suits all.
    pace = {"learning_rate": _BRISK_RATE} if parts[0].rows >= _MANY_ROWS else {}
    first = fit(parts[0], pace)
    return [first, *in_order(lambda part: fit(part, pace | {"trees": first.tree_count}), parts[1:])]


def _copy_of_external(fitted: Fitted, goal: Goal, sample: ShuffledRows) -> Forest:
    scores = Scorer(fitted).score(sample.columns, sample.rows, ["ml"])["ml"][:, 0]
    if not goal.span:
        chances = np.clip(scores, _LEAST_CHANCE, 1 - _LEAST_CHANCE)
        scores = np.log(chances / (1 - chances))
    return fit_forest(_task(fitted, _NUMBER, scores, sample, {"trees": 200, "leaves": 16}, goal.monotone))


def copying_trees(fitted: Fitted, goal: Goal, sample: ShuffledRows, values: Array) -> Forest:
    """Under `monotone` the values are whole scores, and otherwise moves to add to the accurate model's."""
    options = _COPYING_A_SCORE if goal.monotone else _COPYING_A_MOVE
    return fit_forest(_task(fitted, _NUMBER, values, sample, options, goal.monotone))


def level_densities(fitted: Fitted, goal: Goal, sample: ShuffledRows, folds: Array, twins: list[LevelTwins]) -> Array:
    """For each rate that the goal binds: how common a row's attributes are in that level, against everybody.

    The columns are the rows outside one fold after another. Each fold is learnt on its own, and the rows outside a fold
    get the mean of what the other folds say, so that the fold itself stays unseen.

    They are asked of real rows only. A score that learnt from twins could meet the ratio by selecting values that
    the equations make up and no real person has, such as a negative capital gain.
    """
    if not goal.binds_people and any(len(each.row) > sample.rows for each in twins):
        twins = level_twins(fitted, goal, sample, budget=1)

    def learnt_from(fold: int) -> list[Array]:
        part = sample.take(folds == fold)
        if goal.binds_people:
            # With every input corrected, a level's twins are much like its people, who can stand for both.
            return 2 * [
                found for each in goal.comparisons for found in _among_people(fitted, part, each, sample.columns)
            ]
        return [_among_twins(fitted, part, take(each.columns, folds == fold), sample.columns) for each in twins]

    by_fold, densities = list(in_order(learnt_from, range(FOLDS))), []
    for fold in range(FOLDS):
        others = np.sum(by_fold[:fold] + by_fold[fold + 1 :], axis=0)[:, folds != fold]
        densities.append(others / np.average(others, axis=1, weights=sample.weights[folds != fold])[:, None])
    return np.hstack(densities)


def _among_twins(fitted: Fitted, sample: ShuffledRows, twins: Columns, asked: Columns) -> Array:
    """The odds that a row is a twin in this level, and not a real person. Each person has one twin."""
    columns = {name: np.r_[sample.columns[name], values] for name, values in twins.items()}
    # A person and their twin are much alike, so they are held out together.
    people = np.arange(sample.rows) if sample.clusters is None else sample.clusters
    both = ShuffledRows(columns, np.tile(sample.weights, 2), np.tile(people, 2))
    return np.exp(_logits(fitted, np.arange(both.rows) >= sample.rows, both, asked))


def _among_people(fitted: Fitted, sample: ShuffledRows, comparison: ComparedLevels, asked: Columns) -> list[Array]:
    """The chance that a row is of each level."""
    codes = comparison.codes(sample.columns)
    if len(comparison.levels) == 2 and np.isin(codes, comparison.levels).all():
        logits = _logits(fitted, codes == comparison.levels[1], sample, asked)
        return [sigmoid(-logits), sigmoid(logits)]
    return [sigmoid(_logits(fitted, codes == level, sample, asked)) for level in comparison.levels]


def _logits(fitted: Fitted, answers: Array, sample: ShuffledRows, asked: Columns) -> Array:
    task = _task(fitted, _YES_OR_NO, answers.astype(np.int32), sample, _TELLING_APART, {})
    return fit_forest(task, refits=False).locate(asked)[:, 0]


def _task(
    fitted: Fitted,
    target: Variable,
    values: Array,
    sample: ShuffledRows,
    options: Mapping[str, float],
    monotone: dict[str, int],
) -> Task:
    names = fitted.plan.attributes
    inputs, formula = tuple(fitted.variables[name] for name in names), Formula("boosted", options=dict(options))
    weights = None if np.ptp(sample.weights) == 0 else sample.weights
    task = Task(target, values, inputs, pick(sample.columns, names), formula, seed=fitted.seed, weights=weights)
    return replace(task, monotone=monotone, clusters=sample.clusters)
