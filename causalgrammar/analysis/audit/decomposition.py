"""Splits one attribute's gaps: direct = adjusted(X), background = gap - adjusted(Z), and indirect is the rest.

`direct` is found on the matched rows alone, so `indirect` also takes what is left of the gap in the others.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...data.columns import Array, Columns, Variable, Variables, pick
from ...model.scm.keys import mixed, row_keys
from ..stats.clusters import Uncertainty
from ..stats.means import MISS
from .adjusted_gaps import AdjustedGap, Adjustment, adjusted
from .adjustment_sets import MOST_LACKING, AdjustmentSets, lacking, pooled
from .gap_results import Incomplete, OmittedColumn, Part, Split
from .input_basis import input_basis
from .input_shares import OutcomeRidge
from .least_squares import MOST_INDICATORS, Regression, indicator_count, ordinary_regression
from .matching import Matching, Propensity, as_compared, is_enough, matched
from .omitted_columns import omitted_columns
from .rows import AuditedRows
from .samples import Pair, Target
from .scales import Scale
from .sensitivity import InputShares, Sensitivity, benchmarks, membership_shares, outcome_shares, robustness_values

# With fewer degrees of freedom than this, the rows are too few for their inputs, or lie in too few clusters.
_LEAST_FREEDOM = 2.0
# An error of this many spreads of the outcome means that the inputs give the level away.
_BOUNDLESS = 10.0
# Columns that the spec leaves out are tried on at most this many rows of each level.
_MOST_TRIED_ROWS = 10_000
_MOSTLY_BLANK = 0.75


@dataclass(frozen=True)
class _Direct:
    matching: Matching
    adjustment: Adjustment | None  # on the matched rows; None if they are too few


class GapSplitter:
    """`people` all have the attribute and an outcome. `comparisons` is the number of gaps that the audit splits."""

    def __init__(
        self, people: AuditedRows, attribute: str, advantaged: int, sets: AdjustmentSets, comparisons: int, seed: int
    ) -> None:
        self._sets, self._advantaged, self._comparisons, self._seed = sets, advantaged, comparisons, seed
        names = sorted({*sets.inputs, *sets.background})
        self._people = people = _in_own_order(people, [attribute, *names])
        self._codes = people.columns[attribute]
        values, self._unit = people.outcome, 1.0
        is_positive = people.scale is Scale.UNITS and values.min() > 0
        logarithms = np.log(values) if is_positive else None
        if not people.is_share:
            self._unit = float(values.std()) or 1.0
            values = (values - values.mean()) / (self._unit if people.high_is_good else -self._unit)
        each = people.weights if people.counts is None else people.weights / people.counts
        weights = people.weights * people.weights.sum() / (people.weights @ each)
        outcome = Target(values, weights, people.is_share, people.clusters, people.counts)
        self._everyone = Pair(*_held_equal(people, names), outcome, self._codes != advantaged, logarithms)
        self._ridges = {names: self._ridge(names) for names in {sets.inputs, sets.background} if names}
        self._outcome_shares: InputShares | None = None
        if ridge := self._ridges.get(sets.inputs):
            self._outcome_shares = outcome_shares(ridge.basis, outcome, ridge.fit, sets.inputs)

    def _ridge(self, names: Sequence[str]) -> OutcomeRidge:
        everyone = self._everyone.holding(names)
        basis = input_basis(everyone.inputs, everyone.columns, everyone.rows)
        return OutcomeRidge(basis, everyone.outcome, self._codes, self._advantaged)

    def split(self, level: int, whole: Part) -> Split:
        """`whole` is the gap in these rows."""
        sets, rows = self._sets, (self._codes == level) | (self._codes == self._advantaged)
        both = self._everyone.take(rows)
        pair = both.holding(sets.inputs)
        found, regression = self._direct(pair), ordinary_regression(pair)
        kept, full = found.matching.kept, found.adjustment
        counterparts, matched_rows = pair.headcounts(kept)
        unmatched = float(np.average(~kept[pair.in_level], weights=pair.outcome.weights[pair.in_level]))
        of_membership = self._membership_shares(pair, found.matching)
        split = Split(
            *(None, None, None, {}, {}, unmatched, None, matched_rows, counterparts),
            most_telling_input=self._most_telling(pair, found.matching, of_membership),
            regression=self._in_units(regression.value, regression.uncertainty) if regression else None,
        )
        if full is None:
            return split
        estimate, plain = full.estimate.among(kept), adjusted(both.holding(()), None, self._seed)
        direct = self._part(estimate, pair.outcome, full.borrowed) if sets.inputs else whole
        # With no descendant for a gap to pass through, background takes the rest.
        behind = self._behind(both.holding(sets.background)) if sets.descendants and sets.background else plain
        up_to_background = behind.estimate if sets.descendants else estimate
        indirect, background = up_to_background - estimate, plain.estimate - up_to_background
        through = self._shared_out(indirect, sets.inputs, sets.descendants, rows, behind.reading)
        own = np.flatnonzero(rows)[kept & pair.in_level]
        return replace(
            split,
            matched_mean=float(np.average(self._people.outcome[own], weights=self._people.weights[own])),
            direct=direct,
            indirect=self._part(indirect, pair.outcome),
            background=self._part(background, pair.outcome),
            through=through,
            behind=self._shared_out(background, sets.background, sets.background, rows, plain.reading),
            sensitivity=self._sensitivity(pair, found.matching, full, direct, of_membership),
            regression_disagrees=bool(regression and self._disagree(estimate, regression, pair.outcome)),
            incomplete=self._incomplete(pair),
        )

    def _direct(self, pair: Pair) -> _Direct:
        matching = matched(pair)
        kept, propensity = matching.kept, None
        if not is_enough(pair, kept):
            return _Direct(matching, None)
        compared = as_compared(pair).take(kept)
        if matching.propensity and _needs_model(compared):
            propensity = matching.propensity.take(kept[matching.candidates])
        found = adjusted(compared, propensity, self._seed)
        is_known = found.estimate.freedom >= _LEAST_FREEDOM and found.estimate.doubt < _BOUNDLESS**2
        return _Direct(matching, found if is_known else None)

    def _behind(self, pair: Pair) -> Adjustment:
        """adjusted(Z), on all rows."""
        while indicator_count(pair) > MOST_INDICATORS:
            # Only indirect and background hang on this, and their sum does not.
            widest = max(pair.inputs, key=lambda each: each.width)
            pair = pair.holding([name for name in pair.variables if name != widest.name])
        pair = as_compared(pair)
        return adjusted(pair, Propensity.of(pair) if _needs_model(pair) else None, self._seed)

    def _incomplete(self, pair: Pair) -> Incomplete | None:
        """The direct part once more, without those who only seem alike because an input is not known."""
        unknown = {
            name: lacking(variable, pair.columns[name]) | pooled(variable, pair.columns[name], self._people.catch_alls)
            for name, variable in pair.variables.items()
            if name not in self._people.sensitive
        }
        unknown = {name: rows for name, rows in unknown.items() if rows.any() and not _means_none(pair, name, rows)}
        complete = ~np.any([np.zeros(pair.rows, bool), *unknown.values()], axis=0)
        lacks, everyone = pair.headcounts(~complete), pair.headcounts()
        shares = lacks[0] / everyone[0], lacks[1] / everyone[1]
        if max(shares) <= MOST_LACKING:
            return None
        names = tuple(sorted(unknown, key=lambda name: -unknown[name].sum()))
        if not is_enough(pair, complete):
            return Incomplete(names, shares, None, 0)
        pair = pair.take(complete)
        found = self._direct(pair)
        kept, full = found.matching.kept, found.adjustment
        direct = self._part(full.estimate.among(kept), pair.outcome, full.borrowed) if full else None
        return Incomplete(names, shares, direct, pair.headcounts(kept)[1])

    def omitted(self, directs: dict[int, float]) -> dict[int, tuple[OmittedColumn, ...]]:
        """For some levels and their direct parts, the spare columns that would explain much of each."""
        spare = self._people.spare
        if spare is None or not directs:
            return {}
        tried = np.concatenate([self._drawn(level) for level in (self._advantaged, *directs)])
        columns, found = list(spare.read(spare.source_rows[tried])), {}
        for level, direct in directs.items():
            rows = np.isin(self._codes[tried], (level, self._advantaged))
            pair = self._everyone.holding(self._sets.inputs).take(tried[rows])
            found[level] = omitted_columns(pair, direct / self._unit, ((each, of[rows]) for each, of in columns))
        return found

    def _drawn(self, level: int) -> Array:
        return np.random.default_rng(self._seed).permutation(np.flatnonzero(self._codes == level))[:_MOST_TRIED_ROWS]

    def _part(self, estimate: AdjustedGap, outcome: Target, borrowed: float = 0.0) -> Part:
        if not estimate.value and not estimate.influence.any():
            return self._in_units(0.0, Uncertainty(0.0, estimate.freedom))
        variance = outcome.variance(estimate.influence) + estimate.doubt + borrowed
        return self._in_units(estimate.value, Uncertainty(variance, estimate.freedom))

    def _in_units(self, value: float, uncertainty: Uncertainty) -> Part:
        scaled = replace(uncertainty, variance=uncertainty.variance * self._unit**2)
        return Part.of(value * self._unit, scaled, self._comparisons)

    def _disagree(self, direct: AdjustedGap, regression: Regression, outcome: Target) -> bool:
        """The two read the same rows, so chance parts them little. A difference under either's error is no matter."""
        apart = outcome.variance(direct.influence - regression.influence) + direct.doubt
        by_chance = Uncertainty(apart, direct.freedom).half_width(MISS / self._comparisons)
        least = max(regression.uncertainty.error, math.sqrt(outcome.variance(direct.influence)))
        return abs(direct.value - regression.value) > max(by_chance, least)

    def _shared_out(
        self, total: AdjustedGap, fitted_on: tuple[str, ...], names: Sequence[str], rows: Array, reading: Array
    ) -> dict[str, float]:
        if not names:
            return {}
        shares = self._ridges[fitted_on].shared_out(total.value, names, rows, reading)
        return {name: share * self._unit for name, share in shares.items()}

    def _membership_shares(self, pair: Pair, matching: Matching) -> InputShares | None:
        if not (propensity := matching.propensity) or matching.candidates is None:
            return None
        membership = pair.membership.take(matching.candidates)
        return membership_shares(propensity.basis, membership, propensity.fit, self._sets.inputs)

    def _most_telling(self, pair: Pair, matching: Matching, of_membership: InputShares | None) -> str | None:
        unmatched = np.sum(pair.in_level & ~matching.kept)
        if of_membership and 2 * matching.one_sided.total() <= unmatched:
            return self._sets.inputs[int(np.argmax(of_membership.each))]
        return next((name for name, _ in matching.one_sided.most_common(1)), None)

    def _sensitivity(
        self, pair: Pair, matching: Matching, full: Adjustment, direct: Part, of_membership: InputShares | None
    ) -> Sensitivity:
        near_end = min(map(abs, direct.joint_interval)) if direct.joint_interval and direct.beyond_chance else 0.0
        log_odds = matching.propensity.log_odds[matching.kept[matching.candidates]] if matching.propensity else None
        amounts = direct.value / self._unit, near_end / self._unit
        membership = pair.membership.take(matching.kept)
        robustness = robustness_values(amounts, full.residuals, full.reading, log_odds, membership)
        if not (of_membership and self._outcome_shares):
            return Sensitivity(robustness[0], robustness[1])
        return Sensitivity(
            robustness[0], robustness[1], *benchmarks(self._sets.inputs, self._outcome_shares, of_membership)
        )


def _means_none(pair: Pair, name: str, unknown: Array) -> bool:
    """A label that is blank for nearly all of both sides, as a special programme's name is, says that there is none."""
    variable = pair.variables[name]
    if variable.numeric:
        return bool(unknown.all())
    is_blank = pair.columns[name] == len(variable.levels)
    shares = np.divide(pair.headcounts(is_blank), pair.headcounts())
    return bool(unknown.all() or shares.min() >= _MOSTLY_BLANK)


def _needs_model(pair: Pair) -> bool:
    """One input's levels are held equal by the weights alone."""
    return len(pair.inputs) > 1 or any(each.numeric for each in pair.inputs)


def _in_own_order(people: AuditedRows, names: Sequence[str]) -> AuditedRows:
    """The folds must not depend on the order of the user's rows, or on the outcome's units."""
    keys = row_keys(people.columns | people.unbanded, set(names), 0)
    if people.clusters is not None:
        keys = mixed(keys, people.clusters)
    return people.take(np.lexsort((people.weights, people.recorded, keys)))


def _held_equal(people: AuditedRows, names: Sequence[str]) -> tuple[Variables, Columns]:
    """Another sensitive attribute is held equal as it was recorded, and not in bands.

    The few rows that lack it count as its commonest level, or its median. A level of their own would hold equal
    whether it is known, and that can follow the outcome.
    """
    variables, columns = pick(people.variables, names), pick(people.columns, names)
    for name in set(names).intersection(people.sensitive):
        if name in people.unbanded:
            variables[name], columns[name] = Variable(name, "continuous"), people.unbanded[name]
        values = columns[name]
        unknown = lacking(variables[name], values)
        if unknown.any():
            known = values[~unknown]
            usual = np.median(known) if variables[name].numeric else np.bincount(known).argmax()
            columns[name] = np.where(unknown, usual, values)
    return variables, columns
