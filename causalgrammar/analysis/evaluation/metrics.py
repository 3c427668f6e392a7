"""How well a set of scores predicts the recorded outcome."""

import numpy as np

from ...data.columns import Array
from ..stats.estimates import Estimate, Sampling

# A score of exactly 0 for the recorded outcome would make the log loss infinite.
_LEAST_CHANCE = 1e-15


def row_losses(scores: Array, truth: Array, numeric: bool) -> dict[str, Array]:
    """What each row adds to the figures that are means."""
    if numeric:
        return {"squared_error": (scores[:, 0] - truth) ** 2}
    chances = np.hstack([1 - scores, scores]) if scores.shape[1] == 1 else scores
    of_truth = chances[np.arange(len(truth)), truth]
    right = (chances.argmax(axis=1) == truth).astype(float)
    return {"prediction": of_truth, "accuracy": right, "log_loss": -np.log(np.clip(of_truth, _LEAST_CHANCE, 1))}


def truth_columns(truth: Array, numeric: bool, width: int) -> Array:
    """The recorded outcome, laid out as scores are."""
    if numeric:
        return truth[:, None]
    classes = np.arange(width) if width > 1 else [1]
    return (truth[:, None] == classes).astype(float)


def accuracy_figures(scores: Array, truth: Array, sampling: Sampling, numeric: bool) -> dict[str, Estimate]:
    """Every row must have an outcome. With no rows, each figure is unknown."""
    figures = {}
    for key, (value, influence) in accuracy_influences(scores, truth, sampling.weights, numeric).items():
        if key == "accuracy":
            figures[key] = sampling.mean(influence, is_share=True)
        else:
            figures[key] = Estimate.of(value, sampling.mean(influence).margin if np.isfinite(value) else None)
    return figures


def accuracy_influences(scores: Array, truth: Array, weights: Array, numeric: bool) -> dict[str, tuple[float, Array]]:
    """Each figure, or NaN, with each row's influence on it: the figure varies as the weighted mean of those does."""
    losses, total = row_losses(scores, truth, numeric), weights.sum() or np.nan
    if not numeric:
        figures = {key: (float(weights @ values / total), values) for key, values in losses.items()}
        return figures | {"auc": _auc(scores, truth_columns(truth, numeric, scores.shape[1]) > 0, weights)}
    # With e the mean squared error and v the outcome's variance: R^2 = 1 - e / v, and rmse = sqrt(e).
    squared_errors, squared_spreads = losses["squared_error"], (truth - weights @ truth / total) ** 2
    error, variance = weights @ squared_errors / total, weights @ squared_spreads / total
    with np.errstate(divide="ignore", invalid="ignore"):
        unexplained, rmse = error / variance, np.sqrt(error)
        return {
            "prediction": (1 - unexplained, (unexplained * squared_spreads - squared_errors) / variance),
            "rmse": (rmse, squared_errors / (2 * rmse or 1)),
        }


def _auc(scores: Array, labels: Array, weights: Array) -> tuple[float, Array]:
    """The chance that a positive row outscores a negative one, with DeLong's variance.

    Beyond two classes, it is the mean of each class's against the rest.
    """
    areas, influence = [], np.zeros(len(scores))
    for column, is_positive in zip(scores.T, labels.T, strict=True):
        if is_positive.all() or not is_positive.any():
            continue
        rank = np.unique(column, return_inverse=True)[1]
        positives, negatives = (
            np.bincount(rank, weights * side) / weights[side].sum() for side in (is_positive, ~is_positive)
        )
        # A tie counts for half.
        negatives_below = np.cumsum(negatives) - negatives / 2
        positives_above = 1 - np.cumsum(positives) + positives / 2
        area, prevalence = float(positives @ negatives_below), np.average(is_positive, weights=weights)
        pairs_won = np.where(is_positive, negatives_below[rank], positives_above[rank])
        influence += (pairs_won - area) / np.where(is_positive, prevalence, 1 - prevalence)
        areas.append(area)
    return (float(np.mean(areas)), influence / len(areas)) if areas else (np.nan, influence)
