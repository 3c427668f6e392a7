"""The made-up people against whom reasons are measured. A model holds no real person's row.

`Fitted.references` starts with a person for each end that could be favourable: the low and the high one, or each
class. The rest are a ladder of people who are typical of each rank, from which one near any cut can be picked. A
model of format 2 has no ladder.
"""

import numpy as np

from ...data.columns import Array, Columns, Variable, present, row_count, take
from ...data.preparation.arithmetic import computed
from ...spec.graph.plan import causal_order
from ...spec.language.spec import Spec
from ..scm.fitted import Fitted
from ..scm.training import Training
from .decision_rules import Favour
from .scorer import Scorer
from .training_sample import ShuffledRows, shuffled_sample, weighted_quantiles

_TYPICAL = "a made-up person with the median of each number, and the commonest of each level, among"
AMONG_THE_BEST = f"{_TYPICAL} the quarter of the training rows that score best"
AT_THE_CUT = f"{_TYPICAL} training rows that score alike, chosen to only just pass the cut"
_BEST_FROM = 0.75
_MOST_ROWS = 8_000
# The middle of each rung of the ladder, as a rank. They crowd toward the ends, where scores spread out.
_RUNGS = (1 - np.cos(np.pi * (np.arange(48) + 0.5) / 48)) / 2
# A rung takes in up to this share of the rows on either side, and never so few rows that one of them shows.
_WIDEST_REACH, _LEAST_ROWS_A_RUNG = 0.05, 5
_MEMBERS = 201


def typical_people(training: Training, fitted: Fitted) -> Columns:
    """They are ranked by `eo`, so that a group's label does not decide who is among the best, and also by `blind`."""
    sample = shuffled_sample(training, _MOST_ROWS)
    scores = Scorer(fitted).score(sample.columns, sample.rows, ["eo", "blind"] if "blind" in fitted.added else ["eo"])
    merits = scores["eo"].T if fitted.score_classes else [-scores["eo"][:, 0], scores["eo"][:, 0]]
    best = [merit >= weighted_quantiles(merit, sample.weights, np.array(_BEST_FROM)) for merit in merits]
    rungs = np.vstack([_rungs(column, sample.weights) for each in scores.values() for column in each.T])
    people = {}
    for name in fitted.plan.features:
        ends = [_typical(fitted.variables[name], sample, among) for among in best]
        people[name] = np.r_[ends, _typical_of_rungs(fitted.variables[name], sample, rungs)]
    return with_lets(training.spec, people, causal_order(training.spec), people)


def best_person(scorer: Scorer, favour: Favour) -> Columns:
    """One row. Its sensitive attributes are the advantaged levels."""
    fitted, row = scorer.fitted, int(favour.high)
    if fitted.score_classes:
        typical = take(fitted.references, np.array(favour.levels))
        row = favour.levels[favour.column(scorer.score(typical, len(favour.levels), ["eo"])["eo"]).argmax()]
    return take(fitted.references, np.array([row])) | fitted.advantaged_row


def ladder(fitted: Fitted) -> Columns:
    """Every made-up person, with the advantaged levels; or nobody, if the model has no ladder."""
    count = row_count(fitted.references) if fitted.references else 0
    if count <= (len(fitted.score_classes) or 2):
        return {}
    return fitted.references | take(fitted.advantaged_row, np.zeros(count, int))


def with_lets(spec: Spec, columns: Columns, names: list[str], fallback: Columns) -> Columns:
    """Recompute each `let` among `names` whose inputs are at hand. One that fails takes its `fallback` value."""
    columns = dict(columns)
    for name in names:
        expression = spec.nodes[name].expression if name in columns else None
        if expression and columns.keys() >= set(expression.names):
            values = computed(expression, columns, len(columns[name]))
            failed = np.isnan(values) & np.all([present(columns[read]) for read in expression.names], axis=0)
            columns[name] = np.where(failed, fallback[name], values)
    return columns


def _typical(variable: Variable, sample: ShuffledRows, among: Array) -> float | int:
    values = sample.columns[variable.name]
    if not variable.numeric:
        return int(np.bincount(values[among], sample.weights[among]).argmax())
    known = present(values) & among if (present(values) & among).any() else present(values)
    return float(weighted_quantiles(values[known], sample.weights[known], np.array(0.5))) if known.any() else 0.0


def _rungs(scores: Array, weights: Array) -> Array:
    """For each rung, its members' rows. They are taken at even steps of weight, so each counts once."""
    order = np.argsort(scores, kind="stable")
    reached = np.cumsum(weights[order]) / weights.sum()
    least = min(_LEAST_ROWS_A_RUNG / 2 / len(scores), 0.5)
    middles = np.clip(_RUNGS, least, 1 - least)
    reach = np.minimum(np.minimum(middles, 1 - middles), max(_WIDEST_REACH, least))
    steps = (np.arange(_MEMBERS) + 0.5) / _MEMBERS * 2 - 1
    return order[np.searchsorted(reached[:-1], middles[:, None] + reach[:, None] * steps)]


def _typical_of_rungs(variable: Variable, sample: ShuffledRows, rungs: Array) -> Array:
    values = sample.columns[variable.name][rungs]
    if not variable.numeric:
        return np.array([np.bincount(members).argmax() for members in values])
    # Missing numbers sort last.
    known = (~np.isnan(values)).sum(axis=1)
    medians = np.sort(values, axis=1)[np.arange(len(values)), np.maximum(known - 1, 0) // 2]
    return medians if known.all() else np.where(known, medians, _typical(variable, sample, np.ones(sample.rows, bool)))
