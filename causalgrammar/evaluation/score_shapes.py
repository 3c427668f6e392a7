"""Counts behind the report's figures. They hold no row."""

from dataclasses import dataclass

import numpy as np

from ..data.columns import Array
from ..model.scorer import Scores
from .contrasts import Side
from .metrics import bin_of, histogram

SHOWN_PREDICTORS = ("ml", "eo", "aa")
_GRID, _BARS = 48, 24


@dataclass(frozen=True)
class ScoreShapes:
    labels: dict[str, str]
    span: tuple[float, float]
    pairs: dict[tuple[str, str], Array]  # for a metric and a predictor: the level's side against the advantaged one
    bars: dict[str, tuple[Array, Array]]  # for a predictor: the advantaged rows' scores, and the level's


def score_shapes(
    labels: dict[str, str],
    scores: Scores,
    sides: tuple[Side, Side],
    members: tuple[Array, Array],
    column: int,
    numeric: bool,
) -> ScoreShapes:
    compared = {
        (metric, name): tuple(side[metric][name][:, column] for side in sides)
        for metric in ("eo", "aa")
        for name in SHOWN_PREDICTORS
    }
    span = (0.0, 1.0)
    if numeric:
        # A few extreme scores would squeeze everyone else into one cell, so they go in the edge cells.
        ends = np.array([np.quantile(values, [0.002, 0.998]) for pair in compared.values() for values in pair])
        span = (float(ends.min()), float(ends.max()) if ends.max() > ends.min() else float(ends.min()) + 1)
    pairs = {}
    for key, (favoured, other) in compared.items():
        cells = bin_of(favoured, *span, _GRID) * _GRID + bin_of(other, *span, _GRID)
        pairs[key] = np.bincount(cells, minlength=_GRID**2).reshape(_GRID, _GRID)
    bars = {}
    for name in SHOWN_PREDICTORS:
        first, second = (histogram(scores[name][rows, column], *span, _BARS) for rows in members)
        bars[name] = first, second
    return ScoreShapes(labels, span, pairs, bars)
