"""Tries candidates for `blind` on rows that they did not learn from, and on those rows' twins."""

from collections.abc import Sequence

import numpy as np

from ...._parallel import in_order
from ....data.columns import Array, Columns, labelled, pick
from ...numerics.forest import Forest
from ...scm.fitted import Fitted
from ..training_sample import ShuffledRows
from .goal import ComparedLevels, Goal
from .predictor import linked
from .record import Candidate
from .trees import level_twins

# Where rows are few, each has several twins, so that the draws add little to a ratio's error.
_TWINS_WANTED, _MOST_TWINS_A_ROW = 32_000, 16
_Z_95 = 1.96


class _HeldOut:
    """Rows to score with a candidate's fits, one of which never saw each row."""

    def __init__(
        self, goal: Goal, columns: Columns, folds: Array, accurate: Sequence[Forest], span: tuple[float, ...]
    ) -> None:
        self._goal, self._columns, self._span = goal, pick(columns, accurate[0].inputs), span
        self._unseen = folds, np.arange(len(folds))
        # Every candidate is the accurate model plus some trees.
        self._accurate = self._totals(accurate)

    def judged(self, added: Sequence[Forest]) -> tuple[Array, Array]:
        """Each row's score by the fit that never saw it, and its part in the selection rate of the fits' mean.

        The mean is what gets deployed. It is less noisy than a single fit, and so selects less evenly, but it has seen
        every row. So its decision is corrected by what seeing rows does to the single fits' decisions.
        """
        totals = self._accurate + self._totals(added) if added else self._accurate
        scores = linked(totals, self._span)
        by_each = self._goal.selects(scores)
        by_mean = self._goal.selects(linked(totals.mean(axis=0), self._span))
        return scores[self._unseen], by_mean + (by_each[self._unseen] - by_each.mean(axis=0))

    def _totals(self, forests: Sequence[Forest]) -> Array:
        return np.array(list(in_order(lambda trees: trees.locate(self._columns)[:, 0], forests)))


class Trial:
    def __init__(
        self,
        fitted: Fitted,
        goal: Goal,
        sample: ShuffledRows,
        folds: Array,
        accurate: Sequence[Forest],
        span: tuple[float, ...],
    ) -> None:
        self._goal, self._sample, self._span = goal, sample, span
        self._truth = sample.columns[fitted.plan.outcome]
        self._people = _HeldOut(goal, sample.columns, folds, accurate, span)
        budget = int(np.clip(_TWINS_WANTED // sample.rows, 1, _MOST_TWINS_A_ROW))
        self._twins = {}
        for each in goal.comparisons:
            for level in each.levels:
                twins = level_twins(fitted, sample, each.attribute, level, budget)
                held_out = _HeldOut(goal, twins.columns, folds[twins.row], accurate, span)
                self._twins[each.attribute, level] = twins, held_out

    def run(self, added: Sequence[Forest]) -> tuple[Candidate, Array]:
        """The candidate's figures, and the selection rates that the goal binds: the twins', then any people's."""
        (scores, selected), weights = self._people.judged(added), self._sample.weights
        twin_rates, people_rates, ratios, margins, people_ratios = [], [], {}, {}, {}
        for each in self._goal.comparisons:
            name = each.attribute
            chances = np.array([self._chances(name, level, added) for level in each.levels])
            twin_rates.append(np.average(chances, axis=1, weights=weights))
            lowest, best = _lowest_and_best(each, twin_rates[-1])
            ratios[name], margins[name] = _ratio_and_margin(chances[lowest], chances[best], weights)
            people_rates.append(self._people_rates(each, selected))
            lowest_rate, best_rate = people_rates[-1][list(_lowest_and_best(each, people_rates[-1]))]
            people_ratios[name] = float(max(lowest_rate, 0) / best_rate) if best_rate > 0 else 1.0
        share = float(np.clip(np.average(selected, weights=weights), 0, 1))
        candidate = Candidate(*self._accuracy(scores), share, ratios, margins, people_ratios)
        return candidate, np.concatenate(twin_rates + people_rates if self._goal.binds_people else twin_rates)

    def _chances(self, attribute: str, level: int, added: Sequence[Forest]) -> Array:
        """For each row, the chance that its twin in this level is selected."""
        twins, held_out = self._twins[attribute, level]
        return np.bincount(twins.row, twins.share * held_out.judged(added)[1], self._sample.rows)

    def _people_rates(self, comparison: ComparedLevels, selected: Array) -> Array:
        codes, weights = self._sample.columns[comparison.attribute], self._sample.weights
        levels, width = comparison.levels, comparison.levels.max() + 1
        return np.bincount(codes, weights * selected, width)[levels] / np.bincount(codes, weights, width)[levels]

    def _accuracy(self, scores: Array) -> tuple[float, float | None, float | None]:
        """Accuracy, AUC and RMSE, on the rows with an outcome."""
        from sklearn.metrics import roc_auc_score

        known = labelled(self._truth)
        scores, truth, weights = scores[known], self._truth[known], self._sample.weights[known]
        accuracy = float(np.average(self._goal.selects(scores) == self._goal.selects(truth), weights=weights))
        if self._span:
            return accuracy, None, float(np.sqrt(np.average((scores - truth) ** 2, weights=weights)))
        auc = float(roc_auc_score(truth, scores, sample_weight=weights)) if np.ptp(truth) else None
        return accuracy, auc, None


def _lowest_and_best(comparison: ComparedLevels, rates: Array) -> tuple[int, int]:
    return int(np.argmin(rates)), int(np.argmax(np.where(comparison.may_be_best, rates, -1)))


def _ratio_and_margin(lowest: Array, best: Array, weights: Array) -> tuple[float, float]:
    """R = sum(w a) / sum(w b). By the delta method, its error is the root of sum(w^2 (a - R b)^2), over sum(w b)."""
    total = (weights * best).sum()
    if total <= 0:
        return 1.0, 0.0
    ratio = max((weights * lowest).sum(), 0) / total
    return float(ratio), float(_Z_95 * np.sqrt(((weights * (lowest - ratio * best)) ** 2).sum()) / total)
