"""The noise of a discrete node. Its parameters are logits: one for two levels, and otherwise one a level."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..data.columns import Array, Variable
from ..numerics.equation import Branches, Noise
from ..numerics.likelihoods import sigmoid, softmax

# No level is ever impossible, so every observed value has some noise that explains it.
_LEAST_CHANCE = 1e-12


def level_noise(variable: Variable) -> "LevelNoise":
    if variable.width <= 2 or variable.type == "ordinal":
        return Ranked(has_missing=variable.width > 2 and variable.missing)
    return GumbelMax()


def typical_logits(codes: Array, width: int, weights: Array | None = None) -> Array:
    logits = np.log(np.bincount(codes, weights, width) + 0.5)
    return np.diff(logits) if width == 2 else logits - logits.mean()


def _chances(logits: Array) -> Array:
    chances = sigmoid(np.hstack([-logits, logits])) if logits.shape[1] == 1 else softmax(logits)
    return np.maximum(chances, _LEAST_CHANCE)


def _as_levels(chances: Array) -> Branches:
    return Branches(chances, lambda _, level, __: level)


class LevelNoise(Noise):
    def abduct(self, values: Array, parameters: Array) -> Array:
        return np.column_stack([values, _chances(parameters)])

    def score(self, parameters: Array) -> Array:
        return sigmoid(parameters) if parameters.shape[-1] == 1 else softmax(parameters)


@dataclass(frozen=True)
class Ranked(LevelNoise):
    """A level is an interval of ranks, and a person keeps their rank."""

    has_missing: bool = False

    def apply(self, noise: Array, parameters: Array) -> Branches:
        levels, old, new = noise[:, 0].astype(int), noise[:, 1:], _chances(parameters)
        if not self.has_missing:
            return _as_levels(_overlaps(levels, old, new))
        # Missing has no place in the order, so one rank decides whether there is a value, and another which.
        absent = levels == old.shape[1] - 1
        old_split, new_split = (np.column_stack([c[:, :-1].sum(axis=1), c[:, -1]]) for c in (old, new))
        split = _overlaps(absent.astype(int), old_split, new_split)
        which = _overlaps(np.where(absent, 0, levels), old[:, :-1], new[:, :-1])
        which[absent] = (new[:, :-1] / new_split[:, :1])[absent]
        return _as_levels(np.column_stack([which * split[:, :1], split[:, 1]]))


def _overlaps(levels: Array, old: Array, new: Array) -> Array:
    """How much of each row's old interval of ranks each new level takes."""
    old_ends, new_ends = (np.cumsum(np.pad(chances, ((0, 0), (1, 0))), axis=1) for chances in (old, new))
    rows = np.arange(len(levels))
    low, high = (old_ends[rows, levels + side][:, None] / old_ends[:, -1:] for side in (0, 1))
    return np.diff(np.clip(new_ends / new_ends[:, -1:], low, high), axis=1) / (high - low)


@dataclass(frozen=True)
class GumbelMax(LevelNoise):
    """Each level has its own noise, and the best level wins (Oberst and Sontag, 2019)."""

    def apply(self, noise: Array, parameters: Array) -> Branches:
        """With old chances p, new chances q, r = p / q and H(x) = 1 + sum of max(0, q x - p), the chance of going
        from level i to level j is q[j] times the integral of 1 / H(x)^2 from r[j] up to r[i].
        """
        levels, old, new = noise[:, 0].astype(int), noise[:, 1:], _chances(parameters)
        rows, ratios = np.arange(len(levels)), old / new
        order = np.argsort(ratios, axis=1) + (rows * new.shape[1])[:, None]
        rising = ratios.take(order)
        height = 1 + rising * np.cumsum(new.take(order), axis=1) - np.cumsum(old.take(order), axis=1)
        integral = np.zeros(new.size)
        integral[order[:, 1:]] = np.cumsum(np.diff(rising, axis=1) / (height[:, 1:] * height[:, :-1]), axis=1)
        by_level = integral.reshape(new.shape)
        chances = new * np.maximum(by_level[rows, levels][:, None] - by_level, 0)
        chances[rows, levels] = np.maximum(1 - chances.sum(axis=1), 0)
        return _as_levels(chances)

    def draw(self, noise: Array, parameters: Array, uniform: Callable[[int], Array]) -> Array:
        """A race of exponential clocks, given that the observed level won it."""
        levels, old = noise[:, 0].astype(int), noise[:, 1:]
        later = -np.log(np.column_stack([uniform(level + 1) for level in range(old.shape[1])]))
        later[np.arange(len(levels)), levels] = 0
        return np.argmin((later - np.log(uniform(0))[:, None] * old) / _chances(parameters), axis=1)
