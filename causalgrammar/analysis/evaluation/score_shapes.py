"""Binned shares behind the report's charts. They hold no row."""

from dataclasses import dataclass

import numpy as np

from ...data.columns import Array
from ...model.predictors.scorer import Scores
from .distances import bin_of, histogram
from .twin_gap import TwinPairs

_GRID, _BARS = 40, 24
# A few extreme scores would squeeze everyone else into one cell, so this share at each end goes in the edge cells.
_EXTREME_SHARE = 0.002


@dataclass(frozen=True)
class ScoreShapes:
    span: tuple[float, float]
    pairs: dict[str, Array]  # for a predictor: the shares of people by their score in each of the two levels
    bars: dict[str, list[Array]]  # for a predictor: the shares by score of the advantaged rows, and of the level's


def score_shapes(
    scores: Scores, weights: Array, members: list[Array], twins: TwinPairs, column: int, numeric: bool
) -> ScoreShapes:
    low, high = _span([values[:, column] for values in scores.values()]) if numeric else (0.0, 1.0)
    pairs, bars = {}, {}
    for name, values in scores.items():
        up, across = (bin_of(side[name][:, column], low, high, _GRID) for side in (twins.advantaged, twins.level))
        shares = np.bincount(up * _GRID + across, twins.weights / twins.weights.sum(), _GRID**2)
        pairs[name] = shares.reshape(_GRID, _GRID)
        bars[name] = [
            histogram(values[rows, column], weights[rows] / weights[rows].sum(), low, high, _BARS) for rows in members
        ]
    return ScoreShapes((low, high), pairs, bars)


def _span(scores: list[Array]) -> tuple[float, float]:
    ends = np.quantile(scores, [_EXTREME_SHARE, 1 - _EXTREME_SHARE], axis=1)
    low, high = float(ends.min()), float(ends.max())
    return low, high if high > low else low + 1
