"""Drift: the population stability index (PSI) of each input and score against training, overall and in each level.

With p and q the shares of a bin now and in training, PSI = sum((p - q) log(p / q)). Chance alone makes it positive:
for n and m rows in k bins, PSI / (1 / n + 1 / m) is about chi-squared with k - 1 degrees of freedom.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ...data.columns import Array, Columns, pick
from ...data.preparation.population import UnknownValues
from ...model.predictors.scorer import Scores
from ...model.scm.fitted import Fitted
from ..stats.estimates import Sampling
from ..stats.means import MISS
from .distances import symmetric_kl
from .distributions import ROUNDED_TO, Distributions, Histogram, score_columns
from .results import Drift, Stability

# The usual marks in credit scoring, for a moderate shift and a large one.
MODERATE, LARGE = 0.1, 0.25
LEAST_ROWS = 20
OVERFITTING = "could be overfitting"
# By ("drift", kind, name), and then an attribute and a level's code: the rows, sum(w^2) and each bin's weight.
Tallies = Mapping[tuple[Any, ...], Array]


def drift_tallies(
    training: Distributions, fitted: Fitted, columns: Columns, scores: Scores, sampling: Sampling
) -> Tallies:
    """Without clusters, the tallies of a table are the sums of those of its batches."""
    tallies, places = {}, score_columns(fitted)
    members: dict[tuple[Any, ...], Array | slice] = {(): slice(None)}
    for attribute, codes in fitted.banded(pick(columns, fitted.advantaged)).items():
        members |= {(attribute, code): np.flatnonzero(codes == code) for code in np.unique(codes).tolist()}
    samplings = {level: sampling.take(rows) for level, rows in members.items()}
    for kind, name, histogram in _histograms(training):
        bins = histogram.bin_of(columns[name] if kind == "input" else scores[places[name][0]][:, places[name][1]])
        for level, own in samplings.items():
            own_bins = bins[members[level]]
            totals = np.bincount(own_bins, own.weights, histogram.width)
            scatter = totals.sum() ** 2 / own.effective_rows(own_bins)
            tallies[("drift", kind, name, *level)] = np.r_[own.people, scatter, totals]
    return tallies


def measure_drift(
    training: Distributions,
    fitted: Fitted,
    tallies: Tallies,
    is_external: bool,
    tested: bool = True,
    unknown: Sequence[UnknownValues] = (),
) -> tuple[Drift, ...]:
    """If the tallies leave out clusters that the rows have, nothing can be `tested`.

    An external model may have memorised its training rows, and then scores any others differently. So unless an input
    has shifted too, a shift in its scores proves nothing.
    """
    found, left_out = [], {("input", entry.column): entry for entry in unknown if entry.new_rows}
    for kind, name, histogram in _histograms(training):
        groups = tuple(
            _stability({attribute: level}, tally, histogram.groups.get(attribute, {}).get(level, []), tested)
            for attribute in fitted.advantaged
            for code, level in enumerate(fitted.banded_variables[attribute].levels)
            # Within one of its own levels, an attribute has little or no room to vary.
            if (kind, name) != ("input", attribute)
            and (tally := tallies.get(("drift", kind, name, attribute, code))) is not None
        )
        overall, trained = tallies["drift", kind, name], histogram.counts
        if (kind, name) in left_out:
            overall, trained = _with_unknown_bin(overall, left_out[kind, name]), [*trained, 0]
        found.append(Drift(name, kind, _stability({}, overall, trained, tested), groups))
    tests = sum(each.p is not None for drift in found for each in (drift.overall, *drift.groups))
    inputs = [_judged(drift, tests, "shifted") for drift in found if drift.kind == "input"]
    is_doubtful = is_external and not any(drift.has_shifted for drift in inputs)
    beyond_chance = OVERFITTING if is_doubtful else "shifted"
    return (*inputs, *(_judged(drift, tests, beyond_chance) for drift in found if drift.kind == "score"))


def _with_unknown_bin(tally: Array, unknown: UnknownValues) -> Array:
    """The rows that an input's own values left out are its plainest drift. They keep the others' design effect."""
    (rows, scatter), totals, share = tally[:2], tally[2:], unknown.new_share
    everyone = rows + unknown.new_rows
    return np.array([everyone, scatter * rows / everyone, *((1 - share) * totals), share * totals.sum()])


def _histograms(training: Distributions) -> Iterator[tuple[str, str, Histogram]]:
    yield from (("input", name, histogram) for name, histogram in training.inputs.items())
    yield from (("score", name, histogram) for name, histogram in training.scores.items())


def _stability(levels: dict[str, str], tally: Array, trained: list[int], tested: bool) -> Stability:
    from scipy import special

    (rows, scatter), totals, before = tally[:2], tally[2:], np.array(trained)
    if not before.any():
        return Stability(levels, int(rows))
    used = (totals > 0) | (before > 0)
    psi = float(symmetric_kl(totals[used] / totals.sum() * rows, before[used]))
    if rows < LEAST_ROWS or not tested:
        return Stability(levels, int(rows), psi)
    # The training rows are taken to be as unevenly weighted, and as clustered, as these.
    design_effect, bins = rows * scatter / totals.sum() ** 2, int(used.sum())
    rounding = (ROUNDED_TO**2 - 1) / 12 * bins / before.sum() ** 2
    scale = design_effect * (1 / rows + 1 / before.sum()) + rounding
    p = float(special.chdtrc(bins - 1, psi / scale)) if bins > 1 else 1.0
    return Stability(levels, int(rows), psi, float(scale * (bins - 1)), p)


def _judged(drift: Drift, tests: int, beyond_chance: str) -> Drift:
    """All the tests are one family, under Bonferroni's rule."""

    def with_status(stability: Stability) -> Stability:
        if stability.psi is None or stability.p is None:
            return stability
        if stability.psi < MODERATE:
            return replace(stability, status="stable")
        return replace(stability, status=beyond_chance if stability.p * tests < MISS else "could be chance")

    return replace(drift, overall=with_status(drift.overall), groups=tuple(map(with_status, drift.groups)))
