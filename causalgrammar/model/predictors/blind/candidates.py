"""Tries candidates for `blind` on rows that they did not learn from, and on those rows' twins."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...._parallel import in_order
from ....data.columns import Array, labelled
from ...numerics.forest import Forest
from ...scm.fitted import Fitted
from ...scm.keys import distinct_rows
from ..training_sample import ShuffledRows
from .goal import ComparedLevels, Goal
from .predictor import linked
from .record import Candidate
from .trees import LevelTwins


@dataclass(frozen=True, eq=False)
class Ensemble:
    """A sum of forests for each fold, fitted without that fold's rows. What gets deployed is the folds' mean."""

    terms: tuple[tuple[float, Forest], ...]  # every fold's forests, with their weights, which are never negative
    totals: Array  # folds by the trial's distinct rows
    shift: float = 0.0  # added to every total, which is the same as moving the cut

    @cached_property
    def mean(self) -> Array:
        return self.totals.mean(axis=0)

    def plus(self, other: "Ensemble") -> "Ensemble":
        return Ensemble(self.terms + other.terms, self.totals + other.totals)

    def toward(self, other: "Ensemble", share: float) -> "Ensemble":
        """A weighted mean of the two. It keeps every direction that both keep."""
        weights = {id(forest): [0.0, 0.0] for _, forest in self.terms + other.terms}
        for side, each in enumerate((self, other)):
            for weight, forest in each.terms:
                weights[id(forest)][side] += weight
        forests = {id(forest): forest for _, forest in self.terms + other.terms}
        terms = tuple((mine + share * (theirs - mine), forests[key]) for key, (mine, theirs) in weights.items())
        return Ensemble(terms, self.totals + share * (other.totals - self.totals))

    def forests(self) -> tuple[Forest, ...]:
        """Forests that add up to the folds' mean."""
        folds = len(self.totals)
        first, *others = (
            replace(forest, centre=forest.centre * weight / folds, scale=forest.scale * weight / folds)
            for weight, forest in self.terms
        )
        return replace(first, centre=first.centre + self.shift), *others


class Trial:
    """Scores each distinct row once, since many people share their attributes, and some twins are the person."""

    def __init__(self, fitted: Fitted, goal: Goal, sample: ShuffledRows, folds: Array, twins: list[LevelTwins]) -> None:
        self.goal, self.sample, self._folds, self._twins = goal, sample, folds, twins
        self._truth = sample.columns[fitted.plan.outcome]
        tables = [sample.columns, *(each.columns for each in twins)]
        stacked = {name: np.concatenate([table[name] for table in tables]) for name in fitted.plan.attributes}
        self._distinct, places = distinct_rows(stacked)
        self._people, *self._twin_places = np.split(places, np.cumsum([sample.rows, *(len(t.row) for t in twins[:-1])]))

    def ensemble(self, forests: Sequence[Forest]) -> Ensemble:
        """Of one forest for each fold."""
        totals = np.array(list(in_order(lambda forest: forest.locate(self._distinct)[:, 0], forests)))
        return Ensemble(tuple((1.0, forest) for forest in forests), totals)

    def seen_totals(self, model: Ensemble) -> Array:
        """For one fold after another, its totals on the rows that it was fitted on."""
        return np.concatenate([totals[self._people[self._folds != fold]] for fold, totals in enumerate(model.totals)])

    def decisions(self, model: Ensemble) -> Array:
        """Whom the deployed model selects."""
        return self.goal.passes(model.mean[self._people] + model.shift)

    def share(self, model: Ensemble) -> float:
        return float(np.average(self.decisions(model), weights=self.sample.weights))

    def shifts_for(self, model: Ensemble, shares: Array) -> Array:
        """What to add to the totals, so that each of these shares is selected, as nearly as tied scores allow."""
        sign = 1.0 if self.goal.selects_high else -1.0
        ranked, position = np.unique(-sign * model.mean[self._people], return_inverse=True)
        taken = np.r_[0, np.cumsum(np.bincount(position, self.sample.weights))] / self.sample.weights.sum()
        between = np.r_[ranked[0] - 1, (ranked[:-1] + ranked[1:]) / 2, ranked[-1] + 1]
        nearest = np.searchsorted((taken[:-1] + taken[1:]) / 2, shares)
        return self.goal.cut + sign * between[nearest]

    def at_share(self, model: Ensemble, share: float) -> Ensemble:
        return replace(model, shift=float(self.shifts_for(model, np.array([share]))[0]))

    def bound_rates(self, model: Ensemble) -> list[Array]:
        """For each attribute, its levels' selection rates: among everybody's twins, and then among any bound people."""
        selected, chances = self._chances(model)
        return self._twin_rates(chances) + (self._people_rates(selected) if self.goal.binds_people else [])

    def ratio(self, model: Ensemble) -> float:
        """The lowest of the ratios that count."""
        return min(map(_ratio, self.goal.bound_comparisons, self.bound_rates(model)))

    def candidate(self, model: Ensemble, kind: str) -> Candidate:
        selected, chances = self._chances(model)
        ratios, margins, people_ratios = {}, {}, {}
        found = zip(
            self.goal.comparisons, chances, self._twin_rates(chances), self._people_rates(selected), strict=True
        )
        for each, own_chances, twin_rates, people_rates in found:
            ratios[each.attribute], people_ratios[each.attribute] = _ratio(each, twin_rates), _ratio(each, people_rates)
            lowest, best = _lowest_and_best(each, twin_rates)
            margins[each.attribute] = _margin(own_chances[lowest], own_chances[best], self.sample)
        scores = linked(model.totals[self._folds, self._people] + model.shift, self.goal.span)
        return Candidate(*self._accuracy(scores), self.share(model), ratios, margins, people_ratios, kind)

    def _chances(self, model: Ensemble) -> tuple[Array, list[Array]]:
        """Each row's part in the deployed model's selection rate: as a person, and as a twin in each level.

        The folds' mean is less noisy than a single fit, and so selects less evenly, but it has seen every row. So its
        decision is corrected by what seeing rows does to the single fits' decisions.
        """
        by_each = self.goal.passes(model.totals + model.shift)
        judged = by_each + (self.goal.passes(model.mean + model.shift) - by_each.mean(axis=0))
        by_level = [
            np.bincount(each.row, each.share * judged[self._folds[each.row], places], self.sample.rows)
            for each, places in zip(self._twins, self._twin_places, strict=True)
        ]
        ends = np.cumsum([len(each.levels) for each in self.goal.comparisons])
        return judged[self._folds, self._people], np.split(np.array(by_level), ends[:-1])

    def _twin_rates(self, chances: list[Array]) -> list[Array]:
        return [np.average(each, axis=1, weights=self.sample.weights).clip(0, 1) for each in chances]

    def _people_rates(self, selected: Array) -> list[Array]:
        weights, rates = self.sample.weights, []
        for each in self.goal.comparisons:
            codes, width = each.codes(self.sample.columns), each.levels.max() + 1
            chosen, everybody = (
                np.bincount(codes, amounts, width)[each.levels] for amounts in (weights * selected, weights)
            )
            rates.append((chosen / everybody).clip(0, 1))
        return rates

    def _accuracy(self, scores: Array) -> tuple[float, float | None, float | None]:
        """Accuracy, AUC and RMSE, on the rows with an outcome."""
        from sklearn.metrics import roc_auc_score

        known = labelled(self._truth)
        scores, truth, weights = scores[known], self._truth[known], self.sample.weights[known]
        accuracy = float(np.average(self.goal.selects(scores) == self.goal.selects(truth), weights=weights))
        if self.goal.span:
            return accuracy, None, float(np.sqrt(np.average((scores - truth) ** 2, weights=weights)))
        auc = float(roc_auc_score(truth, scores, sample_weight=weights)) if np.ptp(truth) else None
        return accuracy, auc, None


def _lowest_and_best(comparison: ComparedLevels, rates: Array) -> tuple[int, int]:
    return int(np.argmin(rates)), int(np.argmax(np.where(comparison.may_be_best, rates, -1)))


def _ratio(comparison: ComparedLevels, rates: Array) -> float:
    lowest, best = _lowest_and_best(comparison, rates)
    return float(rates[lowest] / rates[best]) if rates[best] > 0 else 1.0


def _margin(lowest: Array, best: Array, sample: ShuffledRows) -> float:
    """R = sum(w a) / sum(w b). By the delta method, each row adds w (a - R b) / sum(w b) to its error."""
    from scipy.special import stdtrit

    total = (sample.weights * best).sum()
    if total <= 0:
        return 0.0
    terms = sample.weights * (lowest - best * (sample.weights * lowest).sum() / total) / total
    if sample.clusters is not None:
        terms = np.bincount(np.unique(sample.clusters, return_inverse=True)[1], terms)
    count = len(terms)
    return float(stdtrit(count - 1, 0.975) * np.sqrt((terms**2).sum() * count / (count - 1)))
