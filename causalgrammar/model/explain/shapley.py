"""Shapley values: each input's change to a score, averaged over the orders in which the inputs could be changed."""

import math
from dataclasses import dataclass

import numpy as np

from ...data.columns import Array
from ..scm.keys import numbered_keys

# Each mixture costs one score of every row. This many cover every order of six inputs.
_MOST_MIXTURES = 64
_LEAST_PAIRS = 2


@dataclass(frozen=True)
class Mixtures:
    """Made-up rows between the reference, which is the first, and the person, who is the last."""

    is_own: Array  # mixtures by inputs: whether the input has the person's value
    steps: tuple[tuple[int, int, int, float], ...]  # an input, the mixtures before and after it changes, and a weight
    orders: int | None  # how many are averaged, unless all are

    @staticmethod
    def of(inputs: int) -> "Mixtures":
        """A mixture is written as a number, with a bit for each input."""
        orders = None if 2**inputs <= _MOST_MIXTURES else _some_orders(inputs)
        steps = _steps_of_all_orders(inputs) if orders is None else _steps_of(orders)
        mixtures = sorted({0, *(before | 1 << changed for changed, before, _ in steps)})
        place = {mixture: position for position, mixture in enumerate(mixtures)}
        return Mixtures(
            np.array([[bool(mixture >> bit & 1) for bit in range(inputs)] for mixture in mixtures], bool),
            tuple((changed, place[before], place[before | 1 << changed], weight) for changed, before, weight in steps),
            None if orders is None else len(orders),
        )

    def parts(self, scores: Array) -> Array:
        """From scores as mixtures by rows, to parts as rows by inputs. Each order's steps add up, so the parts do."""
        parts = np.zeros((self.is_own.shape[1], scores.shape[1]))
        for changed, before, after, weight in self.steps:
            parts[changed] += weight * (scores[after] - scores[before])
        return parts.T


def _steps_of_all_orders(inputs: int) -> list[tuple[int, int, float]]:
    """A given set of k inputs comes just before a given input in 1 / (n C(n - 1, k)) of the orders."""
    return [
        (changed, before, 1 / (inputs * math.comb(inputs - 1, before.bit_count())))
        for changed in range(inputs)
        for before in range(2**inputs)
        if not before >> changed & 1
    ]


def _some_orders(inputs: int) -> list[list[int]]:
    """Fixed shuffles, each with its reverse. Such a pair is exact where inputs interact only two at a time."""
    pairs = max(_LEAST_PAIRS, _MOST_MIXTURES // (2 * inputs))
    shuffles = [np.argsort(numbered_keys(np.arange(inputs), seed)).tolist() for seed in range(pairs)]
    return shuffles + [order[::-1] for order in shuffles]


def _steps_of(orders: list[list[int]]) -> list[tuple[int, int, float]]:
    steps = []
    for order in orders:
        before = 0
        for changed in order:
            steps.append((changed, before, 1 / len(orders)))
            before |= 1 << changed
    return steps
