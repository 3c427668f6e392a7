"""The noise of a discrete node. Its parameters are logits: one for two levels, and otherwise one a level."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..data.columns import Array, Variable
from ..numerics.compiled import compiled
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
    chances = sigmoid(np.hstack([-logits, logits])) if logits.shape[1] == 1 else softmax(np.ascontiguousarray(logits))
    return np.maximum(chances, _LEAST_CHANCE, out=chances)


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
        noise, chances = np.ascontiguousarray(noise), _chances(parameters)
        _gumbel_moves(noise, np.argsort(noise[:, 1:] / chances, axis=1), chances)
        return _as_levels(chances)

    def draw(self, noise: Array, parameters: Array, uniform: Callable[[int], Array]) -> Array:
        """A race of exponential clocks, given that the observed level won it."""
        levels, old = noise[:, 0].astype(int), noise[:, 1:]
        later = -np.log(np.column_stack([uniform(level + 1) for level in range(old.shape[1])]))
        later[np.arange(len(levels)), levels] = 0
        return np.argmin((later - np.log(uniform(0))[:, None] * old) / _chances(parameters), axis=1)


@compiled
def _gumbel_moves(noise: Array, order: Array, chances: Array) -> None:
    """Replaces each row's new chances by those of its moving to each level. `order` sorts its r.

    With old chances p, new chances q, r = p / q and H(x) = 1 + sum of max(0, q x - p), the chance of going from level i
    to level j is q[j] times the integral of 1 / H(x)^2 from r[j] up to r[i]. H is straight between neighbours a and b
    among the r, so there the integral is (b - a) / (H(a) H(b)).
    """
    levels = chances.shape[1]
    integrals = np.empty(levels)
    for row in range(len(chances)):
        own = int(noise[row, 0])
        sum_p = sum_q = integral = last_ratio = 0.0
        last_height, below = 1.0, 0
        for place in range(levels):
            level = order[row, place]
            p, q = noise[row, 1 + level], chances[row, level]
            sum_p, sum_q, ratio = sum_p + p, sum_q + q, p / q
            height = 1 + ratio * sum_q - sum_p
            if place:
                integral += (ratio - last_ratio) / (height * last_height)
            integrals[place], last_ratio, last_height, below = integral, ratio, height, place
            if level == own:
                break
        moved = 0.0
        for place in range(levels):
            level = order[row, place]
            chance = chances[row, level] * (integral - integrals[place]) if place < below else 0.0
            chances[row, level] = chance
            moved += chance
        chances[row, order[row, below]] = max(1 - moved, 0.0)
