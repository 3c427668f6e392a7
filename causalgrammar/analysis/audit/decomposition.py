"""Splits one attribute's gaps: direct = adjusted(X), indirect = adjusted(Z) - adjusted(X), and background the rest."""

import math
from collections.abc import Sequence

import numpy as np

from ...data.columns import Array
from ...model.scm.keys import row_keys
from ..stats.means import MISS, t_interval, welch_freedom
from .adjusted_gaps import AdjustedGap, Adjuster, Adjustment, shares, unadjusted
from .adjustment_sets import AdjustmentSets
from .cross_fitting import Membership
from .gap_results import Part, Split
from .input_basis import input_basis
from .matching import unmatched_share
from .rows import AuditedRows
from .sensitivity import Sensitivity, membership_shares, odds_of, outcome_shares, robustness_value, strongest
from .smooth_fit import Target

# A side's own residuals get half the say over its variance at this much information: the sum of p (1 - p) over its
# rows, or a quarter for each row of a numeric outcome. Below it, they are often too calm by chance.
_HALF_TRUSTED = 10.0


class GapSplitter:
    def __init__(self, people: AuditedRows, attribute: str, advantaged: int, sets: AdjustmentSets, seed: int) -> None:
        people = people.take(~np.isnan(people.outcome))
        # The folds must not depend on the order of the user's rows.
        read = {attribute, people.favour.outcome.name, *sets.inputs, *sets.background}
        self._people = people = people.take(np.lexsort((people.weights, row_keys(people.columns, read, 0))))
        self._sets, self._membership = sets, Membership(people.columns[attribute], advantaged)
        weights = people.weights * people.weights.sum() / (people.weights @ people.weights)
        values, self._unit = people.outcome, 1.0
        if not people.is_share:
            self._unit = (float(values.std()) or 1.0) * (1 if people.high_is_good else -1)
            values = (values - values.mean()) / self._unit
        self._target = Target(values, weights, people.is_share)
        self._adjusters = {names: self._adjuster(names, seed) for names in {sets.inputs, sets.background} if names}
        self._outcome_shares = np.empty(0)
        if full := self._adjusters.get(sets.inputs):
            basis = full.basis.with_groups(self._membership.codes, advantaged)
            self._outcome_shares = outcome_shares(basis, self._target, full.outcome.smooth, sets.inputs)

    def _adjuster(self, names: Sequence[str], seed: int) -> Adjuster:
        variables = [self._people.variables[name] for name in names]
        basis = input_basis(variables, self._people.columns, len(self._target.values))
        return Adjuster(basis, self._target, self._membership, seed)

    def split(self, level: int, whole: Part, comparisons: int) -> Split:
        """`whole` is the gap in these rows, and `comparisons` the number of gaps that the audit splits."""
        sets, codes = self._sets, self._membership.codes
        in_level, in_advantaged = codes == level, codes == self._membership.advantaged
        level_weights = shares(self._target, in_level)
        plain = unadjusted(self._target, level_weights, shares(self._target, in_advantaged))
        found = {(): plain} | {names: adjuster.adjust(level) for names, adjuster in self._adjusters.items()}
        full, behind = found[sets.inputs], found[sets.background]

        def part(estimate: AdjustedGap, adjustment: Adjustment, floors: bool = False) -> Part:
            sides = level_weights, adjustment.stand_in_weights
            return self._part(estimate, sides, adjustment.predicted if floors else None, comparisons)

        indirect, background = behind.estimate - full.estimate, plain.estimate - behind.estimate
        unmatched = 0.0
        if full.propensity:
            unmatched = unmatched_share(self._people, sets.inputs, in_level, in_advantaged, full.propensity.own)
        return Split(
            part(full.estimate, full, floors=True) if sets.inputs else whole,
            part(indirect, full),
            part(background, behind),
            self._shared_out(indirect, sets.inputs, sets.descendants, behind.stand_in_weights, level_weights),
            self._shared_out(background, sets.background, sets.background, plain.stand_in_weights, level_weights),
            unmatched,
            self._sensitivity(full, in_level, in_level | in_advantaged),
        )

    def _part(
        self, estimate: AdjustedGap, sides: tuple[Array, Array], predicted: Array | None, comparisons: int
    ) -> Part:
        variances, sizes = [], []
        for weights in sides:
            sizes.append(1 / float(weights @ weights))
            variance = float(np.sum(estimate.influence[weights != 0] ** 2)) * (1 + 1 / max(sizes[-1] - 1, 1))
            variances.append(variance if predicted is None else self._floored(variance, weights, predicted))
        freedom = welch_freedom((variances[0], variances[1]), (sizes[0], sizes[1]))
        # Adding zero makes -0.0 the same as 0.0.
        value, variance = estimate.value * abs(self._unit) + 0.0, (sum(variances) + estimate.doubt) * self._unit**2
        interval, joint = (t_interval(value, variance, freedom, MISS / count) for count in (1, comparisons))
        return Part(value, math.sqrt(variance), interval, joint)

    def _floored(self, variance: float, weights: Array, predicted: Array) -> float:
        """A side with little information borrows from the variance that it would have if it were treated as A is."""
        if self._target.binary:
            noise = predicted * (1 - predicted)
            information = float(np.abs(weights) @ noise)
        else:
            in_advantaged = self._membership.codes == self._membership.advantaged
            noise = np.full(len(weights), shares(self._target, in_advantaged) @ (self._target.values - predicted) ** 2)
            information = 0.25
        borrowed = _HALF_TRUSTED / (_HALF_TRUSTED + information / float(weights @ weights))
        return variance + borrowed * max(0.0, float(weights**2 @ noise) - variance)

    def _shared_out(
        self, total: AdjustedGap, fitted_on: tuple[str, ...], names: Sequence[str], weights: Array, level_weights: Array
    ) -> dict[str, float]:
        """What the inputs' own terms leave of the total goes to them in proportion to their size."""
        if not names:
            return {}
        own = self._adjusters[fitted_on].input_differences(names, weights, level_weights)
        sizes = np.abs(own) if own.any() else np.ones(len(own))
        amounts = own + (total.value - own.sum()) * sizes / sizes.sum()
        return dict(zip(names, (amounts * abs(self._unit)).tolist(), strict=True))

    def _sensitivity(self, full: Adjustment, in_level: Array, pair: Array) -> Sensitivity:
        names, target = self._sets.inputs, self._target
        is_level = Target(in_level[pair].astype(float), target.weights[pair], binary=True)
        if full.propensity is None:
            expected = full.predicted - in_level * full.estimate.value
            odds = np.full(pair.sum(), target.weights[in_level].sum() / target.weights[pair & ~in_level].sum())
        else:
            expected, odds = target.mean(self._adjusters[names].outcome.own), odds_of(full.propensity.own)
        residuals = (target.values - expected)[pair]
        robustness = robustness_value(full.estimate.value, residuals, odds, in_level[pair], is_level.weights)
        if full.propensity is None:
            return Sensitivity(robustness)
        of_membership = membership_shares(
            self._adjusters[names].basis.take(pair), is_level, full.propensity.smooth, names
        )
        return Sensitivity(robustness, 0.0, *strongest(names, self._outcome_shares, of_membership))
