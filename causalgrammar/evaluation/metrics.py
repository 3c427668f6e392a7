"""How well a set of scores predicts, and how far apart two sets of scores are."""

from typing import Any

import numpy as np

from .._json import plain
from ..data.columns import Array
from .bootstrap import Bootstrap, interval

KL_BINS = 10


def row_losses(scores: Array, truth: Array, numeric: bool) -> dict[str, Array]:
    """What each row adds to the figures that are means."""
    if numeric:
        return {"squared_error": (scores[:, 0] - truth) ** 2}
    chances = np.hstack([1 - scores, scores]) if scores.shape[1] == 1 else scores
    of_truth = chances[np.arange(len(truth)), truth]
    right = (chances.argmax(axis=1) == truth).astype(float)
    return {"prediction": of_truth, "accuracy": right, "log_loss": -np.log(np.clip(of_truth, 1e-15, 1))}


def numeric_figures(squared_error: Any, variance: Any) -> dict[str, Any]:
    with np.errstate(divide="ignore", invalid="ignore"):
        return {"prediction": 1 - np.divide(squared_error, variance), "rmse": np.sqrt(np.maximum(squared_error, 0))}


def truth_columns(truth: Array, numeric: bool, width: int) -> Array:
    """The recorded outcome, laid out as scores are."""
    return truth[:, None] if numeric else (truth[:, None] == (np.arange(width) if width > 1 else [1])).astype(float)


def accuracy_figures(scores: Array, truth: Array, numeric: bool, bootstrap: Bootstrap) -> dict[str, Any]:
    losses = row_losses(scores, truth, numeric)
    if numeric:
        parts = np.column_stack([losses["squared_error"], (truth - truth.mean()) ** 2])
        figures = numeric_figures(*parts.mean(axis=0))
        resampled = numeric_figures(*(parts.mean(axis=0) + bootstrap.mean_errors(parts)).T)
        with np.errstate(invalid="ignore"):
            errors = {key: resampled[key] - figures[key] for key in figures}
    else:
        figures = {key: values.mean() for key, values in losses.items()}
        errors = dict(zip(losses, bootstrap.mean_errors(np.column_stack(list(losses.values()))).T, strict=True))
        figures["auc"], errors["auc"] = _auc(scores, truth_columns(truth, numeric, scores.shape[1]) > 0, bootstrap)
    known = [key for key in figures if np.isfinite(figures[key]) and np.isfinite(errors[key]).all()]
    intervals = {key: interval(figures[key], errors[key]) for key in known}
    return {key: plain(value) for key, value in figures.items()} | {"intervals": intervals}


def _auc(scores: Array, labels: Array, bootstrap: Bootstrap) -> tuple[float, Array]:
    """Beyond two classes, the mean of each class's against the rest. It resamples each row's share of the pairs."""
    areas, influence = [], np.zeros(len(scores))
    for column, label in zip(scores.T, labels.T, strict=True):
        if label.any() and not label.all():
            position = np.unique(column, return_inverse=True)[1]
            positives, negatives = (np.bincount(position, side) / side.sum() for side in (label, ~label))
            beaten, beating = np.cumsum(negatives) - negatives / 2, 1 - np.cumsum(positives) + positives / 2
            areas.append(float(positives @ beaten))
            own = np.where(label, beaten[position], beating[position])
            influence += (own - areas[-1]) / np.where(label, label.mean(), 1 - label.mean())
    errors = bootstrap.mean_errors(influence[:, None] / max(1, len(areas)))[:, 0]
    return float(np.mean(areas)) if areas else np.nan, errors


def histogram(scores: Array, low: float, high: float, bins: int = KL_BINS) -> Array:
    return np.bincount(bin_of(scores, low, high, bins), minlength=bins)


def bin_of(scores: Array, low: float, high: float, bins: int) -> Array:
    return np.clip((scores - low) / (high - low or 1) * bins, 0, bins - 1).astype(int)


def symmetric_kl(first: Array, second: Array) -> Array:
    """Of two histograms, with half a count added to each bin."""
    p, q = ((counts + 0.5) / (counts + 0.5).sum(axis=-1, keepdims=True) for counts in (first, second))
    return ((p - q) * np.log(p / q)).sum(axis=-1)
