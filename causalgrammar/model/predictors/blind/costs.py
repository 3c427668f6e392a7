"""What choosing a candidate for `blind` changes, against the accurate model: who gains, and who loses."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from ....data.columns import Array, Variable, present
from ...scm.fitted import Fitted
from ...scm.groups import LEAST_ROWS
from ..training_sample import ShuffledRows, weighted_quantiles
from .candidates import Ensemble, Trial
from .record import Change, Cost

_FIFTHS = np.arange(1, 5) / 5
_VALUES_SHOWN = 3
# A value is named only if this share of the rows have it, and its selection rate changes by as much.
_LEAST_SHARE = 0.01


def cost_of(fitted: Fitted, trial: Trial, accurate: Ensemble, chosen: Ensemble) -> Cost:
    sample, before, after = trial.sample, trial.decisions(accurate), trial.decisions(chosen)
    groups = []
    for each, old, new in zip(trial.goal.comparisons, trial.rates(accurate)[1], trial.rates(chosen)[1], strict=True):
        sizes, names = np.bincount(each.codes(sample.columns)), fitted.banded_variables[each.attribute].levels
        for place, level in enumerate(each.levels):
            groups.append(Change(each.attribute, names[level], int(sizes[level]), float(old[place]), float(new[place])))
    changes = [
        change for name in fitted.plan.attributes for change in _by_value(fitted.variables[name], sample, before, after)
    ]
    changes.sort(key=lambda change: change.before - change.after)
    return Cost(
        ratio_at_old_share=trial.ratio(
            trial.at_share(chosen, trial.share(accurate)) if chosen is not accurate else chosen
        ),
        gained=int((after & ~before).sum()),
        lost=int((before & ~after).sum()),
        gained_share=float(np.average(after & ~before, weights=sample.weights)),
        lost_share=float(np.average(before & ~after, weights=sample.weights)),
        groups=tuple(groups),
        gain_most=tuple(each for each in changes[:_VALUES_SHOWN] if each.after - each.before >= _LEAST_SHARE),
        lose_most=tuple(each for each in changes[::-1][:_VALUES_SHOWN] if each.before - each.after >= _LEAST_SHARE),
    )


def _by_value(variable: Variable, sample: ShuffledRows, before: Array, after: Array) -> Iterator[Change]:
    codes, labels = sample.columns[variable.name], variable.labels
    if variable.numeric:
        codes, labels = _in_fifths(codes, sample.weights)
    rows, everybody, old, new = (
        np.bincount(codes, amounts)
        for amounts in (None, sample.weights, sample.weights * before, sample.weights * after)
    )
    for code in np.flatnonzero(rows >= max(LEAST_ROWS, _LEAST_SHARE * sample.rows)):
        rates = float(old[code] / everybody[code]), float(new[code] / everybody[code])
        yield Change(variable.name, labels[code], int(rows[code]), *rates)


def _in_fifths(values: Array, weights: Array) -> tuple[Array, tuple[str, ...]]:
    """Each number's band, and the bands' names. Ties can merge some, and missing comes last."""
    known = present(values)
    quantiles = weighted_quantiles(values[known], weights[known], _FIFTHS) if known.any() else [0.0]
    edges = np.unique([float(f"{edge:.4g}") for edge in quantiles])
    shown = [f"{edge:,.12g}" for edge in edges]
    labels = (
        f"up to {shown[0]}",
        *(f"over {a}, up to {b}" for a, b in pairwise(shown)),
        f"over {shown[-1]}",
        "(missing)",
    )
    return np.where(known, np.searchsorted(edges, values), len(edges) + 1), labels
