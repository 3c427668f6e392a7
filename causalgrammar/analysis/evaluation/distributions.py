"""Histograms of each input and score in training. A model file keeps them, so that new rows can be held against them.

They hold no row. A bin ends at a round number or around a value that many rows share, counts are rounded to fives as
in official statistics, and a small group has no histogram of its own.
"""

import math
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ..._notices import muted
from ...data.columns import Array, Columns, Variable, pick, row_count, take
from ...errors import DataError, ModelError
from ...model.predictors.scorer import Scorer
from ...model.scm.fitted import Fitted
from ...model.scm.training import Training
from .contrasts import BASELINES

ROUNDED_TO = 5
_LEAST_ROWS, _LEAST_GROUP_ROWS = 20, 50
_BINS = 10
# An edge lies anywhere among this many rows on each side of its quantile, so it gives away none of their values.
_LEAST_WINDOW = 3
# A tied value gets a bin to itself, just wide enough for the last digits on which two processors can disagree.
_TIE_WIDTH = 1e-9
# Rare levels share bins of about this size, since each bin adds noise to the index.
_LEAST_LEVEL_SHARE = 0.02
# Against this many rows, chance adds under 0.001 to an index, 0.002 and 0.05.
_INPUT_ROWS, _SCORE_ROWS, _FEWEST_TWIN_ROWS = 20_000, 5_000, 200
# The values of nodes that scoring `aa` may draw, and about how many particles a distinct row takes.
_NODE_DRAWS, _USUAL_DRAWS = 400_000, 100


@dataclass(frozen=True)
class Histogram:
    """A number's bins end at `edges`, and a last one holds the missing values. A level's bin is `bins[code]`."""

    edges: list[float] | None = None
    bins: list[int] | None = None
    low: float | None = None  # near the 1st percentile of a number
    high: float | None = None  # and the 99th
    counts: list[int] = field(default_factory=list)
    groups: dict[str, dict[str, list[int]]] = field(default_factory=dict)  # the counts, by attribute and level

    @property
    def width(self) -> int:
        return max(self.bins) + 1 if self.bins else len(self.edges or ()) + 2

    def bin_of(self, values: Array) -> Array:
        if self.bins:
            return np.array(self.bins)[values]
        return np.where(np.isnan(values), self.width - 1, np.searchsorted(self.edges or [], values))

    def to_dict(self) -> dict[str, Any]:
        binning = {"bins": self.bins} if self.bins else {"low": self.low, "high": self.high, "edges": self.edges}
        return binning | {"counts": self.counts, "groups": self.groups}

    def fits(self, variable: Variable | None) -> bool:
        """Whether the parts agree with each other and with the variable, which a score lacks."""
        if variable and not variable.numeric:
            if not self.bins or len(self.bins) != variable.width or not _are_counts(self.bins):
                return False
        elif self.bins or self.edges is None or not (np.diff([-np.inf, *self.edges]) > 0).all():
            return False
        every = [self.counts, *(counts for levels in self.groups.values() for counts in levels.values())]
        has_range = (self.low, self.high) == (None, None) or float(self.low or 0) <= float(self.high or 0)
        return has_range and all(len(counts) == self.width and _are_counts(counts) for counts in every)


def _are_counts(values: list[int]) -> bool:
    return all(isinstance(value, int) and 0 <= value < 2**53 for value in values)


@dataclass(frozen=True)
class Distributions:
    inputs: dict[str, Histogram]
    scores: dict[str, Histogram]

    def to_dict(self) -> dict[str, Any]:
        return {part: {name: each.to_dict() for name, each in named.items()} for part, named in vars(self).items()}

    @staticmethod
    def from_dict(saved: dict[str, Any] | None, fitted: Fitted) -> "Distributions | None":
        """None for a model that was saved without them."""
        if saved is None:
            return None
        inputs, scores = (
            {name: Histogram(**each) for name, each in saved[part].items()} for part in ("inputs", "scores")
        )
        are_sound = [name in input_names(fitted) and inputs[name].fits(fitted.variables[name]) for name in inputs]
        are_sound += [name in score_columns(fitted) and scores[name].fits(None) for name in scores]
        if not all(are_sound):
            raise ValueError("a histogram of the training rows does not fit the model")
        return Distributions(inputs, scores)


def input_names(fitted: Fitted) -> list[str]:
    return [name for name in fitted.variables if name in fitted.needs("twins")]


def score_columns(fitted: Fitted) -> dict[str, tuple[str, int]]:
    """The predictor and the column of each score that may be deployed, by the name that `predict` gives it."""
    suffixes = [f":{level}" for level in fitted.score_classes] or [""]
    return {
        predictor + suffix: (predictor, column)
        for predictor in fitted.predictors
        if predictor not in BASELINES
        for column, suffix in enumerate(suffixes)
    }


def training_distributions(training: Training, scorer: Scorer) -> Distributions:
    """From a seeded sample of the rows, which is smaller for the scores that take twins."""
    fitted, rows = scorer.fitted, row_count(training.columns)
    plain = np.flatnonzero(training.drawn_for[()]) if training.drawn_for else np.arange(rows)
    sample = np.random.default_rng(training.seed).choice(plain, min(len(plain), _INPUT_ROWS), replace=False)
    columns = take(training.columns, sample)
    members = fitted.banded(pick(columns, fitted.advantaged))
    weights = np.ones(len(sample)) if training.weights is None else training.weights[sample]

    def counted(binning: Histogram, values: Array) -> Histogram:
        """`values` are those of the sample's first rows."""
        first, bins = slice(len(values)), binning.bin_of(values)
        groups: dict[str, dict[str, list[int]]] = {}
        for attribute, codes in take(members, first).items():
            levels = fitted.banded_variables[attribute].levels
            groups[attribute] = {
                levels[code]: _rounded_counts(bins[codes == code], weights[first][codes == code], binning.width)
                for code in np.flatnonzero(np.bincount(codes) >= _LEAST_GROUP_ROWS)
            }
        counts = _rounded_counts(bins, weights[first], binning.width)
        return replace(binning, counts=counts if len(values) >= _LEAST_ROWS else [0] * binning.width, groups=groups)

    inputs = {}
    for name in input_names(fitted):
        variable, values = fitted.variables[name], columns[name]
        inputs[name] = counted(_number_bins(values) if variable.numeric else _level_bins(values, variable), values)
    scores, found = {}, {}
    for name, (predictor, column) in score_columns(fitted).items():
        if predictor not in found:
            found[predictor] = _first_scores(scorer, columns, predictor)
        values = found[predictor][:, column]
        scores[name] = counted(_number_bins(values), values)
    return Distributions(inputs, scores)


def _first_scores(scorer: Scorer, columns: Columns, predictor: str) -> Array:
    rows = min(row_count(columns), _affordable_rows(scorer.fitted, predictor))
    try:
        with muted():
            return scorer.score(take(columns, slice(rows)), rows, [predictor])[predictor]
    except (DataError, ModelError):
        # An external model may refuse a twin, and still serve for the other predictors. This one's drift is untested.
        return np.empty((0, len(scorer.fitted.score_classes) or 1))


def _affordable_rows(fitted: Fitted, predictor: str) -> int:
    cost = 1 if predictor in ("ml", "blind") else len(fitted.groups)
    if predictor in ("aa", "parity") and fitted.plan.mediators:
        cost = (cost + (0 if fitted.is_exact else _USUAL_DRAWS)) * len(fitted.plan.mediators)
    return int(np.clip(_NODE_DRAWS // cost, _FEWEST_TWIN_ROWS, _SCORE_ROWS))


def _rounded_counts(bins: Array, weights: Array, width: int) -> list[int]:
    counts = np.bincount(bins, weights, width) * len(bins) / (weights.sum() or 1)
    return [ROUNDED_TO * round(count / ROUNDED_TO) for count in counts.tolist()]


def _level_bins(codes: Array, variable: Variable) -> Histogram:
    sizes = np.bincount(codes, minlength=variable.width)
    bins, filling, filled = [0] * variable.width, 0, 0
    for code in np.argsort(-sizes, kind="stable").tolist():
        if filled >= _LEAST_LEVEL_SHARE * len(codes):
            filling, filled = filling + 1, 0
        bins[code], filled = filling, filled + sizes[code]
    return Histogram(bins=bins)


def _number_bins(values: Array) -> Histogram:
    """Tenths of the rows, nearly."""
    ordered = np.sort(values[~np.isnan(values)])
    if (rows := len(ordered)) < _LEAST_ROWS:
        return Histogram(edges=[])
    window = max(_LEAST_WINDOW, rows // 200)

    def around(share: float) -> tuple[float, float]:
        middle = int(np.clip(share * rows, window + 1, rows - window - 2))
        return float(ordered[middle - window]), float(ordered[middle + window])

    edges = set()
    for tenth in range(1, _BINS):
        low, high = around(tenth / _BINS)
        if (margin := _TIE_WIDTH * (abs(low) or 1e-9)) >= high - low:
            edges |= {low - margin, high + margin}
        else:
            edges.add(_roundest(low, high))
    return Histogram(sorted(edges), low=_roundest(*around(0.01)), high=_roundest(*around(0.99)))


def _roundest(low: float, high: float) -> float:
    """The number with the fewest digits in the middle half of a range."""
    middle, reach = (low + high) / 2, (high - low) / 4
    if not reach:
        return middle
    finest = -math.floor(math.log10(reach))
    return next(
        each for digits in range(finest - 3, finest + 2) if abs((each := round(middle, digits)) - middle) <= reach
    )
