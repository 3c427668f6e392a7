"""Scores many rows, a chunk at a time, each predictor by the quickest route that gives its formula's value.

formulas.py has `ml`, `eo`, `aa` and `pcf`. Two more baselines refit the outcome's learner: `ftu` on the inputs that are
not sensitive, and `fl` on the mediators' noise, over which its score is an expectation.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from ..._notices import progress
from ..._parallel import in_order
from ...data.columns import Array, Columns, pick, present, row_count, take
from ..families.level_noise import LevelNoise
from ..numerics.weighted import weighted_sums
from ..scm.fitted import PREDICTORS, Fitted
from ..scm.interventions import GroupTwins
from ..scm.keys import distinct_rows
from ..scm.particles import TwinSlots
from ..scm.twins import build_twins, noise_route
from . import formulas
from .additive import OnePass
from .sampled import sampled_scores

# For each predictor: a row for each row, and a column for each score.
Scores = dict[str, Array]
# A chunk is large enough to hide Python's overhead, and small enough to stay in the processor's cache.
_CHUNK_ROWS = 32_768
_CHUNK_PARTICLES = 60_000
_CHUNK_CELLS = 4_000_000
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
        rough = [name for name in names if not self.is_quick(name)]
        scores = self.score(columns, len(keys), [name for name in names if name not in rough])

        def work(chunk: slice) -> Scores:
            return self._sampled(rough, draws, take(pick(columns, self.fitted.needs("aa")), chunk), keys[chunk])

        if rough:
            scores |= self._in_chunks(work, len(keys), max(1, self._chunk_particles // draws), rough)
        return {name: scores[name] for name in names}

    def eo(self, columns: Columns) -> Array:
        if self._one_pass.has_eo:
            return self._one_pass.eo(self._one_pass.base(columns))
        return formulas.eo(self._outcome, self._read_groups, columns)

    def by_group(self, names: Sequence[str], draws: int, columns: Columns) -> Scores:
        """What `aa` and `pcf` average: each row's expected score in each group, as rows by groups by scores."""
        twins = GroupTwins(self.fitted, columns, draws)
        return {name: twins.expected(self.eo if name == "aa" else self._outcome.score) for name in names}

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
        scores = {name: formulas.ml(self.fitted.outcomes[name], columns) for name in ("ml", "ftu") if name in names}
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
        if row_count(columns) > 1 and not (self.fitted.shifts_only and self._outcome.learner.thread_safe):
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

    def _from_twins(self, names: list[str], draws: int, columns: Columns) -> Scores:
        groups, twins, scores = self.fitted.groups, GroupTwins(self.fitted, columns, draws), {}
        if "aa" in names:
            scores["aa"] = formulas.aa(self.eo, groups, twins)
        if "pcf" in names:
            scores["pcf"] = formulas.pcf(self._outcome, groups, twins)
        return scores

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

    def is_quick(self, name: str) -> bool:
        """Whether `estimate` takes this score in full."""
        if name == "fl":
            return self.fitted.is_exact
        if name not in ("eo", "aa", "pcf"):
            return True
        if name != "eo" and self._plan.mediators:
            return self._one_pass.has_twins and getattr(self._one_pass, name).is_quick
        return len(self._read_groups) <= _FEW_GROUPS or (self._one_pass.has_eo and self._one_pass.eo.is_quick)

    def _sampled(self, names: Sequence[str], draws: int, columns: Columns, keys: Array) -> Scores:
        scores = self._from_noise(draws, columns, keys) if "fl" in names else {}
        quick_eo = self.eo if self.is_quick("eo") else None
        return scores | sampled_scores(self.fitted, names, columns, keys, draws, quick_eo)
