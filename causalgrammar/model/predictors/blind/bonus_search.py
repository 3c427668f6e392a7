"""Which bonuses the search for `blind` tries, and in what order.

It goes part of the way to the wanted ratio, then closes in on that ratio, then goes beyond it to show the cost.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ....data.columns import Array
from .bonus import Bonuses

# A ratio is just met if it is passed by no more than this. Each attempt aims at the middle of that stretch.
_JUST_MET = 0.02
_ATTEMPTS, _PATIENT_ATTEMPTS = 7, 3
_HIGHEST_AIM = 0.995


@dataclass(frozen=True)
class Attempt:
    bonus: Array  # each row's
    ratio: float  # on held-out rows, of the trees that copied the bonus
    rates: Array  # the selection rates behind that ratio


class BonusSearch:
    def __init__(self, bonuses: Bonuses, start: Attempt, measure: Callable[[Array], Attempt]) -> None:
        """`start` is the accurate model, with no bonus. `measure` fits and judges the candidate for a bonus."""
        self._bonuses, self._measure = bonuses, measure
        self._attempts = [start]

    def run(self, wanted: float) -> None:
        start = self._attempts[0].ratio
        if start < wanted:
            self._aim_between(start, wanted)
            self._close_in(wanted)
        if max(start, wanted) < _HIGHEST_AIM:
            self._aim_between(max(start, wanted), _HIGHEST_AIM)

    def _aim_between(self, low: float, high: float) -> None:
        for ratio in np.linspace(low, high, 4)[1:-1]:
            self._aim_at(ratio)

    def _aim_at(self, ratio: float) -> Attempt:
        last = self._attempts[-1]
        self._bonuses.learn_from(last.bonus, last.rates)
        return self._try(self._bonuses.aiming_at(min(ratio, _HIGHEST_AIM)))

    def _try(self, bonus: Array) -> Attempt:
        self._attempts.append(self._measure(bonus))
        return self._attempts[-1]

    def _close_in(self, wanted: float) -> None:
        """Aim at the ratio until some attempt passes it. From there, aiming again would swing to and fro."""
        aim = wanted + _JUST_MET / 2
        for attempt in range(1, _ATTEMPTS + 1):
            reached = self._aim_at(aim).ratio
            if reached >= wanted:
                self._narrow(wanted, _ATTEMPTS - attempt)
                return
            if attempt >= _PATIENT_ATTEMPTS:
                # The miss has outlasted the corrections, so aim off by as much.
                aim += wanted + _JUST_MET / 2 - reached

    def _narrow(self, wanted: float, attempts: int) -> None:
        """Mix a bonus that falls short with one that goes too far, as the ratios suggest (false position)."""
        short = max((each for each in self._attempts if each.ratio < wanted), key=lambda each: each.ratio)
        over = min((each for each in self._attempts if each.ratio >= wanted), key=lambda each: each.ratio)
        for _ in range(attempts):
            if over.ratio <= wanted + _JUST_MET:
                return
            share = (wanted + _JUST_MET / 2 - short.ratio) / (over.ratio - short.ratio)
            between = self._try(short.bonus + share * (over.bonus - short.bonus))
            if between.ratio < wanted:
                short = between
            else:
                over = between
