"""The noise of a discrete node. Its parameters are logits: one for two levels, and otherwise one a level."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ...data.columns import Array, Variable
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
        levels = noise[:, 0]
        if noise.shape[1] != 1 + parameters.shape[1] or ((levels < 0) | (levels >= parameters.shape[1])).any():
            raise ValueError("a level does not fit its equation")
        moves = np.zeros(parameters.shape)
        _gumbel_moves(np.ascontiguousarray(noise), np.ascontiguousarray(parameters), moves)
        return _as_levels(moves)

    def draw(self, noise: Array, parameters: Array, uniform: Callable[[int], Array]) -> Array:
        """A race of exponential clocks, given that the observed level won it."""
        levels, old = noise[:, 0].astype(int), noise[:, 1:]
        later = -np.log(np.column_stack([uniform(level + 1) for level in range(old.shape[1])]))
        later[np.arange(len(levels)), levels] = 0
        return np.argmin((later - np.log(uniform(0))[:, None] * old) / _chances(parameters), axis=1)


@compiled
def _gumbel_moves(noise: Array, logits: Array, moves: Array) -> None:
    """Fills `moves`, all 0 at first, with each row's chance of going to each level.

    With old chances p, new chances q, r = p / q and H(x) = 1 + sum of max(0, q x - p), the chance of going from level i
    to level j is q[j] times the integral of 1 / H(x)^2 from r[j] up to r[i], so only levels with a lower r can gain.
    H is straight between neighbours a and b among the r, and there the integral is (b - a) / (H(a) H(b)).
    """
    levels = logits.shape[1]
    new, ratios, integrals = np.empty(levels), np.empty(levels), np.empty(levels)
    gainers, rising = np.empty(levels, np.intp), np.empty(levels, np.intp)
    for row in range(len(logits)):
        own, largest, total = int(noise[row, 0]), logits[row, 0], 0.0
        for level in range(levels):
            largest = max(largest, logits[row, level])
        for level in range(levels):
            new[level] = math.exp(logits[row, level] - largest)
            total += new[level]
        for level in range(levels):
            new[level] = max(new[level] / total, _LEAST_CHANCE)
        own_ratio, count = noise[row, 1 + own] / new[own], 0
        for level in range(levels):
            gainers[count], ratios[count] = level, noise[row, 1 + level] / new[level]
            count += ratios[count] < own_ratio
        # Sorting by counting the smaller ones has no branches to mispredict, and is the fastest up to a thousand.
        for index in range(count):
            place, ratio = 0, ratios[index]
            for other in range(count):
                place += (ratios[other] < ratio) | ((ratios[other] == ratio) & (other < index))
            rising[place] = gainers[index]
        rising[count] = own
        sum_p = sum_q = integral = last_ratio = 0.0
        last_height = 1.0
        for place in range(count + 1):
            p, q = noise[row, 1 + rising[place]], new[rising[place]]
            sum_p, sum_q, ratio = sum_p + p, sum_q + q, p / q
            height = 1 + ratio * sum_q - sum_p
            if place:
                integral += (ratio - last_ratio) / (height * last_height)
            integrals[place], last_ratio, last_height = integral, ratio, height
        staying = 1.0
        for place in range(count):
            moves[row, rising[place]] = new[rising[place]] * (integral - integrals[place])
            staying -= moves[row, rising[place]]
        moves[row, own] = max(staying, 0.0)
