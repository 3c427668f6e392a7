"""What choosing a candidate for `blind` changes, against the accurate model: who gains, and who loses."""

from collections.abc import Iterable, Iterator
from itertools import pairwise

import numpy as np

from ....data.columns import Array, Variable, present
from ...scm.fitted import Fitted
from ...scm.groups import LEAST_ROWS
from ..training_sample import weighted_quantiles
from .candidates import Ensemble, Trial
from .record import Change, Cost

_FIFTHS = np.arange(1, 5) / 5
_VALUES_SHOWN = 3
# A value is named only if this share of the rows have it, and its selection rate changes by as much.
_LEAST_SHARE = 0.01


def cost_of(fitted: Fitted, trial: Trial, accurate: Ensemble, chosen: Ensemble) -> Cost:
    sample, before, after = trial.sample, trial.decisions(accurate), trial.decisions(chosen)
    columns, variables = fitted.banded(sample.columns), fitted.banded_variables

    def by_value(names: Iterable[str], least_rows: float) -> list[Change]:
        found = (_changes(variables[name], columns[name], sample.weights, before, after) for name in names)
        return [change for changes in found for change in changes if change.rows >= least_rows]

    changes = by_value(fitted.plan.attributes, max(LEAST_ROWS, _LEAST_SHARE * sample.rows))
    changes.sort(key=lambda change: change.before - change.after)
    return Cost(
        ratio_at_old_share=trial.ratio(
            trial.at_share(chosen, trial.share(accurate)) if chosen is not accurate else chosen
        ),
        gained=int((after & ~before).sum()),
        lost=int((before & ~after).sum()),
        gained_share=float(np.average(after & ~before, weights=sample.weights)),
        lost_share=float(np.average(before & ~after, weights=sample.weights)),
        groups=tuple(by_value(fitted.plan.sensitive, LEAST_ROWS)),
        gain_most=tuple(each for each in changes[:_VALUES_SHOWN] if each.after - each.before >= _LEAST_SHARE),
        lose_most=tuple(each for each in changes[::-1][:_VALUES_SHOWN] if each.before - each.after >= _LEAST_SHARE),
    )


def _changes(variable: Variable, values: Array, weights: Array, before: Array, after: Array) -> Iterator[Change]:
    codes, labels = _in_fifths(values, weights) if variable.numeric else (values, variable.labels)
    rows, everybody, old, new = (
        np.bincount(codes, each) for each in (None, weights, weights * before, weights * after)
    )
    for code in np.flatnonzero(rows):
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
