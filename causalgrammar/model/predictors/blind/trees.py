"""The trees that the search for `blind` fits. All read the attributes alone."""

from dataclasses import dataclass, replace

import numpy as np

from ....data.columns import Array, Columns, Variable, labelled, pick
from ....spec.language.spec import Formula
from ...families.boosted import fit_boosted
from ...numerics.equation import Task
from ...numerics.forest import Forest
from ...numerics.likelihoods import sigmoid
from ...scm.fitted import Fitted
from ...scm.interventions import twins_at_level
from ...scm.shown_twins import legal_equations
from ..scorer import Scorer
from ..training_sample import ShuffledRows
from .goal import ComparedLevels, Goal

# Trees that copy a known function need no early stop. Those that learn from chance events find their own number.
_COPYING = {"trees": 120, "leaves": 32, "learning_rate": 0.25, "min_leaf": 10}
_TELLING_APART = {"leaves": 16, "learning_rate": 0.2, "penalty": 5}
# A brought model's probability of 0 or 1 has no logit.
_LEAST_CHANCE = 1e-3
_NUMBER, _YES_OR_NO = Variable("number", "continuous"), Variable("answer", "binary", ("no", "yes"))


@dataclass(frozen=True)
class LevelTwins:
    """A sample's twins in one level."""

    columns: Columns
    row: Array
    share: Array  # a row's twins' shares add up to 1


def level_twins(fitted: Fitted, sample: ShuffledRows, attribute: str, level: int, budget: int) -> LevelTwins:
    """Trees cannot read a shifted indicator, so these twins have real levels."""
    legal = replace(fitted, equations=legal_equations(fitted)[0])
    parts = list(twins_at_level(legal, fitted.plan.scoring_route, sample.columns, attribute, level, budget))
    return LevelTwins(
        {name: np.concatenate([twins.columns[name] for _, twins in parts]) for name in fitted.plan.attributes},
        np.concatenate([rows.start + twins.cell for rows, twins in parts]),
        np.concatenate([twins.share for _, twins in parts]),
    )


def accurate_trees(fitted: Fitted, sample: ShuffledRows) -> Forest:
    """They learn the outcome, or a brought model's scores."""
    outcome = fitted.variables[fitted.plan.outcome]
    if fitted.outcomes["ml"] is fitted.equations[outcome.name]:
        sample = sample.take(labelled(sample.columns[outcome.name]))
        return _trees(fitted, outcome, sample.columns[outcome.name], sample, {})
    scores = Scorer(fitted).score(sample.columns, sample.rows, ["ml"])["ml"][:, 0]
    if not outcome.numeric:
        chances = np.clip(scores, _LEAST_CHANCE, 1 - _LEAST_CHANCE)
        scores = np.log(chances / (1 - chances))
    return _trees(fitted, _NUMBER, scores, sample, {"trees": 200, "leaves": 16})


def copying_trees(fitted: Fitted, sample: ShuffledRows, values: Array) -> Forest:
    return _trees(fitted, _NUMBER, values, sample, _COPYING)


def level_densities(fitted: Fitted, goal: Goal, sample: ShuffledRows) -> Array:
    """How common each row's attributes are in each level, against everybody: among twins, then any bound people.

    They are asked of real rows only. A score that learnt from twins could meet the ratio by selecting values that
    the equations make up and no real person has, such as a negative capital gain.
    """
    found = [_among_twins(fitted, sample, each.attribute, level) for each in goal.comparisons for level in each.levels]
    if goal.binds_people:
        found += [density for each in goal.comparisons for density in _among_people(fitted, sample, each)]
    densities = np.array(found)
    return densities / np.average(densities, axis=1, weights=sample.weights)[:, None]


def _among_twins(fitted: Fitted, sample: ShuffledRows, attribute: str, level: int) -> Array:
    """The odds that a row is a twin in this level, and not a real person."""
    twins = level_twins(fitted, sample, attribute, level, budget=1)
    weights = np.r_[sample.weights, sample.weights[twins.row] * twins.share]
    both = ShuffledRows({name: np.r_[sample.columns[name], values] for name, values in twins.columns.items()}, weights)
    is_twin = np.arange(both.rows) >= sample.rows
    return np.exp(_logits(fitted, is_twin, both, sample.columns))


def _among_people(fitted: Fitted, sample: ShuffledRows, comparison: ComparedLevels) -> list[Array]:
    """The chance that a row is of each level."""
    codes = sample.columns[comparison.attribute]
    if len(comparison.levels) == 2 and np.isin(codes, comparison.levels).all():
        logits = _logits(fitted, codes == comparison.levels[1], sample, sample.columns)
        return [sigmoid(-logits), sigmoid(logits)]
    return [sigmoid(_logits(fitted, codes == level, sample, sample.columns)) for level in comparison.levels]


def _logits(fitted: Fitted, answers: Array, sample: ShuffledRows, asked: Columns) -> Array:
    return _trees(fitted, _YES_OR_NO, answers.astype(np.int32), sample, _TELLING_APART).locate(asked)[:, 0]


def _trees(fitted: Fitted, target: Variable, values: Array, sample: ShuffledRows, options: dict[str, float]) -> Forest:
    names = fitted.plan.attributes
    inputs, formula = tuple(fitted.variables[name] for name in names), Formula("boosted", options=options)
    task = Task(target, values, inputs, pick(sample.columns, names), formula, (), fitted.seed, sample.weights)
    forest = fit_boosted(task).learner
    assert isinstance(forest, Forest)
    return forest
