"""The six predictors. With f the outcome's equation, p(s) a group's share and a(s) the twin's attributes in it:

ml  = f(s, a)                              ftu = the same learner on a alone
eo  = sum over s' of p(s') f(s', a)        fl  = E[the same learner on the mediators' noise]
aa  = sum over s' of p(s') E[eo(a(s'))]    pcf = sum over s' of p(s') E[f(s', a(s'))]
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from ..._notices import progress
from ..._parallel import in_order
from ...data.columns import Array, Columns, pick, present, row_count, take
from ..families.level_noise import LevelNoise
from ..scm.fitted import PREDICTORS, Fitted
from ..scm.keys import distinct_rows, mixed, uniform
from ..scm.particles import TwinSlots
from ..scm.twins import Twins, build_twins, noise_route
from .additive import OnePass

# For each predictor: a row for each row, and a column for each score.
Scores = dict[str, Array]
# A chunk is large enough to hide Python's overhead, and small enough to stay in the processor's cache.
_CHUNK_ROWS = 32_768
_CHUNK_PARTICLES = 60_000
_CHUNK_CELLS = 4_000_000
# Even the smallest group's twin may go two ways.
_LEAST_BUDGET = 2
# Up to this many groups, an estimate takes `eo` in full, since that costs little beside a twin.
_FEW_GROUPS = 8


class Scorer:
    def __init__(self, fitted: Fitted) -> None:
        self.fitted = fitted
        self._plan = fitted.plan
        self._outcome = fitted.outcomes["ml"]
        self._one_pass = OnePass(fitted)
        self._read_groups = fitted.groups.among(self._plan.inputs[self._plan.outcome])
        self._width = len(fitted.score_classes) or 1
        widest = max(len(equation.reference) for equation in fitted.equations.values())
        self._chunk_particles = min(_CHUNK_PARTICLES, _CHUNK_CELLS // max(widest, len(self._plan.features), 1))

    def score(self, columns: Columns, rows: int, names: Sequence[str], draws: int | None = None) -> Scores:
        """`columns` need hold only what the named predictors read."""
        scores = self._usual_scores(columns, rows, [name for name in names if name in PREDICTORS], draws)

        def scores_of(name: str) -> Array:
            if name not in scores:
                scores.update(self._usual_scores(columns, rows, [name], draws))
            return scores[name]

        for name in names:
            if name in self.fitted.added:
                scores[name] = self.fitted.added[name].score(self.fitted, columns, scores_of)
        return {name: scores[name] for name in names}

    def estimate(self, columns: Columns, names: Sequence[str], keys: Array, draws: int) -> Scores:
        """Unbiased estimates of the scores, for taking means. A row's cost does not grow with the groups.

        Each row visits `draws` groups, sampled by p(s). All randomness comes from `keys`, so two calls with the same
        keys share their draws. A score that is quick to take in full is taken in full.
        """
        rough = [name for name in names if not self._is_quick(name)]
        scores = self.score(columns, len(keys), [name for name in names if name not in rough])

        def work(chunk: slice) -> Scores:
            return self._sampled(rough, draws, take(pick(columns, self.fitted.needs("aa")), chunk), keys[chunk])

        if rough:
            scores |= self._in_chunks(work, len(keys), max(1, self._chunk_particles // draws), rough)
        return {name: scores[name] for name in names}

    def eo(self, columns: Columns) -> Array:
        if self._one_pass.has_eo:
            return self._one_pass.eo(self._one_pass.base(columns))
        each = self._outcome.learner.locate_each(columns, self._read_groups.codes)
        weighted = zip(self._read_groups.shares, each, strict=True)
        return np.asarray(sum(share * self._outcome.noise.score(parameters) for share, parameters in weighted))

    def by_group(self, names: Sequence[str], draws: int, columns: Columns) -> Scores:
        """What `aa` and `pcf` average: each row's expected score in each group, as rows by groups by scores."""
        fitted, groups = self.fitted, self.fitted.groups
        # A row's own number is seldom one of the groups', so it has a twin in each.
        own = np.full(row_count(columns), -1) if groups.numbers else groups.index(columns)
        is_own = own[:, None] == np.arange(len(groups))
        row, group = np.nonzero(~is_own)
        budgets = np.maximum(np.ceil(draws * groups.shares).astype(int), _LEAST_BUDGET)
        cells = TwinSlots(mixed(fitted.draw_keys(columns)[row], group), budgets[group])
        twins = self._twins(columns, row, group, cells)
        scores = {}
        for name in names:
            score = self.eo if name == "aa" else self._outcome.score
            # A row is its own twin in its own group, with no draws.
            own_scores = np.empty((len(own), self._width)) if groups.numbers else score(columns)
            scores[name] = np.repeat(own_scores[:, None], len(groups), axis=1)
            if len(row):
                scores[name][row, group] = weighted_sums(twins.cell, score(twins.columns), twins.share, len(row))
        return scores

    def _usual_scores(self, columns: Columns, rows: int, names: Sequence[str], draws: int | None) -> Scores:
        columns = {name: np.zeros(rows, np.int32) for name in self._plan.sensitive if name not in columns} | columns
        draws = draws or self.fitted.draws
        scores: Scores = {}
        by_twins = [name for name in ("aa", "pcf") if name in names and self._plan.mediators]
        slow = [] if self._one_pass.has_twins else by_twins
        if quick := [name for name in names if name not in slow and name != "fl"]:
            scores |= self._in_chunks(lambda chunk: self._quick(quick, take(columns, chunk)), rows, _CHUNK_ROWS, quick)
        if by_twins and not slow:
            # Here a missing number stays missing in a twin, so it passes on no shift.
            gaps = [~present(columns[name]) for name in self._plan.mediators if self.fitted.variables[name].missing]
            if gaps and (gapped := np.any(gaps, axis=0)).any():
                for name, values in self._expected(by_twins, take(columns, gapped), draws).items():
                    scores[name][gapped] = values
        if slow:
            scores |= self._expected(slow, columns, draws)
        if "fl" in names:
            scores |= self._expected(["fl"], columns, draws)
        if isinstance(self._outcome.noise, LevelNoise):
            # Shares add up to 1 only within rounding, and a chance must not pass it.
            for values in scores.values():
                np.minimum(values, 1.0, out=values)
        return {name: scores[name] for name in names}

    def _quick(self, names: Sequence[str], columns: Columns) -> Scores:
        scores = {name: self.fitted.outcomes[name].score(columns) for name in ("ml", "ftu") if name in names}
        if not (averaged := [name for name in names if name not in scores]):
            return scores
        if not self._plan.mediators or averaged == ["eo"]:
            eo = self.eo(columns)
            return scores | {name: eo.copy() for name in averaged}
        base = self._one_pass.base(columns)
        neutral = self._one_pass.neutral(base, columns)
        return scores | {name: getattr(self._one_pass, name)(base if name == "eo" else neutral) for name in averaged}

    def _expected(self, names: list[str], columns: Columns, draws: int) -> Scores:
        """Scores that take twins or noise. Rows that are the same are scored once, unless finding them costs more."""
        columns, position = pick(columns, self.fitted.needs("aa")), None
        if not (self.fitted.shifts_only and self._outcome.learner.thread_safe):
            columns, position = distinct_rows(columns)
        particles = (0 if self.fitted.is_exact else draws) + (1 if names == ["fl"] else len(self.fitted.groups))
        work = partial(self._from_noise, draws) if names == ["fl"] else partial(self._from_twins, names, draws)
        size = max(1, self._chunk_particles // particles)
        scores = self._in_chunks(lambda chunk: work(take(columns, chunk)), row_count(columns), size, names)
        return scores if position is None else take(scores, position)

    def _in_chunks(self, work: Callable[[slice], Scores], rows: int, size: int, names: Sequence[str]) -> Scores:
        if 0 < rows <= size:
            return work(slice(None))
        scores = {name: np.empty((rows, self._width)) for name in names}
        chunks = [slice(start, start + size) for start in range(0, rows, size)]
        task = f"scoring {', '.join(names)}"
        progress(task, 0, rows)
        for chunk, result in zip(chunks, in_order(work, chunks, self._outcome.learner.thread_safe), strict=True):
            progress(task, min(chunk.stop, rows), rows)
            for name in names:
                scores[name][chunk] = result[name]
        return scores

    def _twins(self, columns: Columns, row: Array, group: Array, cells: TwinSlots) -> Twins:
        """The outcome's inputs for the twin of each `row` in its `group`."""
        codes = take(self.fitted.groups.codes, group)
        twins = build_twins(self._plan.scoring_route, self.fitted.equations, columns, row, codes, cells)
        return Twins(twins.cell, twins.share, twins.columns | take(codes, twins.cell))

    def _from_twins(self, names: list[str], draws: int, columns: Columns) -> Scores:
        shares = self.fitted.groups.shares[:, None]
        # A running sum adds in one order, whatever the number of rows.
        return {
            name: np.cumsum(each * shares, axis=1)[:, -1] for name, each in self.by_group(names, draws, columns).items()
        }

    def _from_noise(self, draws: int, columns: Columns, keys: Array | None = None) -> Scores:
        fitted, rows = self.fitted, row_count(columns)
        if keys is None:
            keys = np.zeros(rows, np.uint64) if fitted.is_exact else fitted.draw_keys(columns)
        route = noise_route(self._plan.mediators, self._plan.features)
        route = replace(route, skips_idle_steps=self._plan.skips_idle_steps)
        noise = build_twins(
            route, fitted.equations, columns, np.arange(rows), {}, TwinSlots(keys, np.full(rows, draws))
        )
        score = fitted.outcomes["fl"].score(noise.columns or columns)
        return {"fl": weighted_sums(noise.cell, score, noise.share, rows)}

    def _is_quick(self, name: str) -> bool:
        if name == "fl":
            return self.fitted.is_exact
        if name not in ("eo", "aa", "pcf"):
            return True
        if name != "eo" and self._plan.mediators:
            return self._one_pass.has_twins and getattr(self._one_pass, name).is_quick
        return len(self._read_groups) <= _FEW_GROUPS or (self._one_pass.has_eo and self._one_pass.eo.is_quick)

    def _sampled(self, names: Sequence[str], draws: int, columns: Columns, keys: Array) -> Scores:
        groups, rows = self.fitted.groups, len(keys)
        scores = self._from_noise(draws, columns, keys) if "fl" in names else {}
        row, draw = np.divmod(np.arange(rows * draws), draws)
        # Even steps through the shares, from a random start, give each group its due as nearly as `draws` can.
        group = groups.at_ranks((draw + uniform(keys, "group")[row]) / draws)
        keys = mixed(keys[row], draw)
        found = {}
        if "eo" in names:
            found["eo"] = self._outcome.score(take(columns, row) | take(groups.codes, group))
        if "aa" in names or "pcf" in names:
            # With a budget of 1, each cell has exactly one particle.
            twins = self._twins(columns, row, group, TwinSlots(keys, np.ones(len(row), int))).columns
            if "pcf" in names:
                found["pcf"] = self._outcome.score(twins)
            if "aa" in names and self._is_quick("eo"):
                found["aa"] = self.eo(twins)
            elif "aa" in names:
                found["aa"] = self._outcome.score(twins | take(groups.codes, groups.at_ranks(uniform(keys, "label"))))
        return scores | {name: values.reshape(rows, draws, -1).mean(axis=1) for name, values in found.items()}


def weighted_sums(labels: Array, values: Array, weights: Array, count: int) -> Array:
    return np.column_stack([np.bincount(labels, column * weights, count) for column in values.T])
