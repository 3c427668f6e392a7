"""Which candidates the search for `blind` tries, and in what order.

First comes the accurate model with its cut moved. Then bonuses go part of the way to the wanted ratio, close in on
it, and go beyond it to show the cost. Only a new bonus needs new trees: moving a cut, or mixing two models, is free.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ....data.columns import Array
from .bonus import Bonuses
from .candidates import Ensemble, Trial
from .record import CUT_MOVED, PROXIES, PROXIES_AND_CUT, Candidate, useful_shares

# The rows that choose a candidate flatter it, so the search aims this far past the ratio. A level's own people
# are fewer than its twins, so where they count too, unconstrained trees that are tuned to them need more.
_ROOM, _ROOM_AMONG_PEOPLE = 0.015, 0.03
_MOST_ATTEMPTS = 5
# An attempt that gains less than this on the best before it has met some limit, such as a declared direction.
_LEAST_GAIN = 0.003
_HIGHEST_AIM = 0.995
_SHARE_STEP = 0.04
_HALVINGS = 7


@dataclass(frozen=True)
class _Attempt:
    bonus: Array  # each row's
    model: Ensemble
    ratio: float


class Attempts:
    def __init__(
        self, trial: Trial, accurate: Ensemble, share: float | None, bonuses: Bonuses, fit: Callable[[Array], Ensemble]
    ) -> None:
        """`share` is the one to select, if it is held. `fit` gives the model that follows a bonus."""
        self._trial, self._accurate, self._share, self._bonuses, self._fit = trial, accurate, share, bonuses, fit
        self._wanted = trial.goal.ratio
        room = _ROOM_AMONG_PEOPLE if trial.goal.binds_people and not trial.goal.monotone else _ROOM
        self._aim = min(self._wanted + room, _HIGHEST_AIM)
        self._aim_of_cuts = min(self._wanted + _ROOM, _HIGHEST_AIM)
        self._made: list[_Attempt] = []

    def run(self) -> list[tuple[Candidate, Ensemble]]:
        plain = self._held(self._accurate)
        start = self._note(np.zeros(self._bonuses.rows), plain)
        falls_short = start.ratio < self._wanted
        found = [(self._with_cut_moved(plain) if falls_short and self._share is None else plain, CUT_MOVED)]
        if falls_short:
            self._close_in()
        furthest = max(each.ratio for each in self._made)
        if self._wanted <= furthest < (self._wanted + 2 * _HIGHEST_AIM) / 3 - _ROOM:
            self._aim_at((max(furthest, self._wanted) + _HIGHEST_AIM) / 2)
        attempts = self._made[1:]
        if falls_short and (mixture := self._mixture()):
            # One that passes by a hair would be chosen for its accuracy, and then fall short on new rows.
            attempts = [each for each in attempts if not self._wanted <= each.ratio < self._aim - _ROOM / 3]
            found.append((mixture, PROXIES))
        found += [(each.model, PROXIES) for each in attempts]
        judged = [(self._trial.candidate(model, kind), model) for model, kind in found]
        return judged + self._best_with_cut_moved()

    def _held(self, model: Ensemble) -> Ensemble:
        if self._share is None or self._share == self._trial.share(model):
            return model
        return self._trial.at_share(model, self._share)

    def _note(self, bonus: Array, model: Ensemble) -> _Attempt:
        self._made.append(_Attempt(bonus, model, self._trial.ratio(model)))
        return self._made[-1]

    def _aim_at(self, ratio: float) -> _Attempt:
        last = self._made[-1]
        self._bonuses.learn_from(last.bonus, np.concatenate(self._trial.bound_rates(last.model)))
        bonus = self._bonuses.aiming_at(min(ratio, _HIGHEST_AIM), self._share)
        return self._note(bonus, self._held(self._fit(bonus)))

    def _close_in(self) -> None:
        """Aim at the ratio until some attempt passes it, or until they stop getting nearer."""
        aim, failures = self._aim, 0
        best = self._aim_at((self._made[0].ratio + aim) / 2).ratio
        for attempt in range(_MOST_ATTEMPTS):
            if best >= self._wanted or failures == 2:
                return
            reached = self._aim_at(aim).ratio
            failures += reached < best + _LEAST_GAIN
            best = max(best, reached)
            if attempt:
                # The miss has outlasted the corrections, so aim off by as much.
                aim += self._aim - reached

    def _mixture(self) -> Ensemble | None:
        """Between the attempts on either side of the aim. Each point of ratio too many costs accuracy."""
        passing = [each for each in self._made if each.ratio > self._aim + _ROOM / 3]
        if not passing:
            return None
        over = min(passing, key=lambda each: each.ratio).model
        short = max((each for each in self._made if each.ratio < self._wanted), key=lambda each: each.ratio).model
        return self._least_that_reaches(lambda share: self._held(short.toward(over, share)), self._aim)

    def _best_with_cut_moved(self) -> list[tuple[Candidate, Ensemble]]:
        """Where the proxies are weak or hard to learn, a little of each does better than either alone."""
        if self._share is not None:
            return []
        models = (self._with_cut_moved(each.model) for each in self._made[1:] if each.ratio < self._wanted)
        judged = [(self._trial.candidate(model, PROXIES_AND_CUT), model) for model in models]
        best = sorted(judged, key=lambda pair: (min(self._trial.ratio(pair[1]), self._wanted), pair[0].accuracy))
        return best[-1:]

    def _with_cut_moved(self, model: Ensemble) -> Ensemble:
        """By the least change in the share selected that reaches the ratio, or else to where it comes nearest."""
        own, (least, most) = self._trial.share(model), useful_shares(self._trial.share(self._accurate))
        # Among the few that a much higher cut selects, a ratio could be reached by luck.
        shares = np.r_[np.arange(most, own, -_SHARE_STEP), np.arange(own, max(least, own / 2), -_SHARE_STEP)]
        shares = shares[np.argsort(np.abs(shares - own), kind="stable")]
        nearest, highest = model, -1.0
        for shift in dict.fromkeys(self._trial.shifts_for(model, shares).tolist()):
            moved = replace(model, shift=shift)
            if not least <= self._trial.share(moved) <= most:
                continue
            if (ratio := self._trial.ratio(moved)) >= self._aim_of_cuts:
                return self._least_that_reaches(partial(_shifted, model, shift), self._aim_of_cuts)
            if ratio > highest:
                nearest, highest = moved, ratio
        return nearest

    def _least_that_reaches(self, model_at: Callable[[float], Ensemble], aim: float) -> Ensemble:
        """By bisection, from 0, which falls short, to 1, which does not."""
        short, enough = 0.0, 1.0
        for _ in range(_HALVINGS):
            middle = (short + enough) / 2
            if self._trial.ratio(model_at(middle)) >= aim:
                enough = middle
            else:
                short = middle
        return model_at(enough)


def _shifted(model: Ensemble, shift: float, part: float) -> Ensemble:
    return replace(model, shift=part * shift)
