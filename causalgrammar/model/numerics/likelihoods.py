"""Negative log likelihoods, with their first two derivatives in each row's parameters.

A row may stand for several people: `totals` is their weight, and `sums` the weighted sum of their values. Each loss is
then totals * b(parameter) - sums * parameter, with the b that its docstring gives. All arrays are columns.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ...data.columns import Array

# exp of more than this would overflow.
_LARGEST_EXPONENT = 700
# A mean of exp(230), or 1e100, can still be squared.
_LARGEST_LOG_MEAN = 230
# Chances below exp(-46), or 1e-20, count for nothing in a fit, and would slow single precision to a crawl.
_LEAST_LOGIT = -46


@dataclass(frozen=True)
class Local:
    """The loss near some parameters. The arrays have a row for each row and a column for each parameter."""

    loss: float
    slope: Array
    curvature: Array
    bend: Callable[[Array], Array] | None = None  # the Hessian times a direction, where parameters interact


Likelihood = Callable[[Array], Local]


def normal(totals: Array, sums: Array, means: Array) -> Local:
    """b(mean) = mean^2 / 2. A constant is added, so that a close fit loses no digits."""
    slope = totals * means - sums
    return Local(float((slope**2 / totals).sum()) / 2, slope, totals)


def poisson(totals: Array, sums: Array, log_means: Array) -> Local:
    """b(log mean) = mean."""
    expected = totals * exponential(log_means)
    return Local(float((expected - sums * log_means).sum()), expected - sums, expected)


def binomial(totals: Array, sums: Array, logits: Array) -> Local:
    """b(logit) = log(1 + exp(logit))."""
    against = np.minimum(-logits, _LARGEST_EXPONENT)
    odds_against = np.exp(against)
    chances = 1 / (1 + odds_against)
    # The log of the other chance is log(chance) - logit.
    loss = np.vdot(sums - totals, against) - np.vdot(totals, np.log(chances))
    expected = totals * chances
    return Local(float(loss), expected - sums, expected * (odds_against * chances))


def multinomial(position: Array, codes: Array, weights: Array, logits: Array) -> Local:
    """b(logits) = log(sum of exp(logit)). Person i has the level codes[i], and the logits in row position[i]."""
    totals = np.bincount(position, weights, len(logits))
    chances, log_sums = normalised(logits.copy(), axis=1)
    loss = float(totals @ log_sums - weights @ logits[position, codes])
    expected = chances * totals[:, None].astype(logits.dtype)
    slope = expected.copy()
    np.subtract.at(slope.reshape(-1), position * logits.shape[1] + codes, weights.astype(logits.dtype))

    def bend(direction: Array) -> Array:
        bent = direction - np.einsum("ik,ik->i", chances, direction)[:, None]
        bent *= expected
        return bent

    return Local(loss, slope, expected * (1 - chances), bend)


def normalised(logits: Array, axis: int) -> tuple[Array, Array]:
    """The chances, written over the logits, and log(sum of exp(logit))."""
    largest = logits.max(axis=axis, keepdims=True)
    logits -= largest
    chances = np.exp(np.maximum(logits, _LEAST_LOGIT, out=logits), out=logits)
    sums = chances.sum(axis=axis, keepdims=True)
    chances /= sums
    return chances, (np.log(sums, dtype=float) + largest).ravel()


def exponential(log_means: Array) -> Array:
    return np.exp(np.clip(log_means, -_LARGEST_LOG_MEAN, _LARGEST_LOG_MEAN))


def softmax(logits: Array) -> Array:
    weights = logits - logits.max(axis=-1, keepdims=True)
    np.exp(weights, out=weights)
    weights /= weights.sum(axis=-1, keepdims=True)
    return weights


def sigmoid(logits: Array) -> Array:
    return 1 / (1 + np.exp(-np.maximum(logits, -_LARGEST_EXPONENT)))
