"""The made-up people against whom reasons are measured: typical of those who score best."""

import numpy as np

from ...data.columns import Array, Columns, Variable, present, take
from ...data.preparation.arithmetic import computed
from ...spec.graph.plan import causal_order
from ...spec.language.spec import Spec
from ..scm.fitted import Fitted
from ..scm.training import Training
from .decision_rules import Favour
from .scorer import Scorer
from .training_sample import ShuffledRows, shuffled_sample, weighted_quantiles

REFERENCE = (
    "a made-up person with the median of each number, and the commonest of each level, among the quarter of the "
    "training rows that score best"
)
_BEST_FROM = 0.75
_MOST_ROWS = 8_000


def typical_people(training: Training, fitted: Fitted) -> Columns:
    """A row for each end that could be favourable: the low and the high one, or each class.

    They are ranked by `eo`, so that a group's label does not decide who is among the best.
    """
    sample = shuffled_sample(training, _MOST_ROWS)
    scores = Scorer(fitted).score(sample.columns, sample.rows, ["eo"])["eo"]
    merits = scores.T if fitted.score_classes else [-scores[:, 0], scores[:, 0]]
    best = [merit >= weighted_quantiles(merit, sample.weights, np.array(_BEST_FROM)) for merit in merits]
    people = {
        name: np.array([_typical(fitted.variables[name], sample, among) for among in best])
        for name in fitted.plan.features
    }
    return with_lets(training.spec, people, causal_order(training.spec), people)


def reference_person(fitted: Fitted, favour: Favour) -> Columns:
    """One row. Its sensitive attributes are the advantaged levels."""
    row = favour.level if fitted.score_classes else int(favour.high)
    person = take(fitted.references, np.array([row]))
    return person | {name: np.array([level]) for name, level in fitted.advantaged.items()}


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
