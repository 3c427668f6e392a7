"""Finds the rows of a level and of the advantaged one that have counterparts on the other side.

The outcome is never read here, so leaving rows out cannot make a gap.
"""

from collections import Counter
from dataclasses import dataclass, replace

import numpy as np

from ...data.columns import Array, Variable
from ...model.scm.keys import row_keys
from .gap_results import LEAST_SPLIT_ROWS
from .input_basis import InputBasis, input_basis
from .least_squares import MOST_INDICATORS, LeastSquares, indicator_count, plain_terms
from .samples import Pair
from .smooth_fit import SmoothFit, smooth_fit

# Inputs that are this many times as common in the level as in the advantaged one are the level's own kind.
_TIMES_AS_COMMON = 10.0
# Of that kind, a row is alone if the level outnumbers the advantaged 19 to 1 there, or if hardly any reach so far.
_LONELY_ODDS, _HARDLY_ANY = 19.0, 3
# A row of A is far from L if no row of L is as far, and its odds are this many times less than the overall odds.
_TIMES_AS_RARE = 100.0
# One row of A may always stand in for this many of L: a propensity of 0.9.
_BEARABLE_ODDS = 9.0
_TRIMMING_ROUNDS = 3
# With this many people to each combination of inputs, each combination can be compared within itself.
_PEOPLE_A_CELL = 100


@dataclass(frozen=True)
class Propensity:
    """A logistic ridge of being in L. The basis and the log-odds have the same rows."""

    basis: InputBasis
    fit: SmoothFit
    log_odds: Array

    @staticmethod
    def of(pair: Pair) -> "Propensity":
        basis = input_basis(pair.inputs, pair.columns, pair.rows)
        fit = smooth_fit(basis, pair.membership)
        return Propensity(basis, fit, basis.times(fit.coefficients))

    def take(self, rows: Array) -> "Propensity":
        return Propensity(self.basis.take(rows), self.fit, self.log_odds[rows])


@dataclass(frozen=True)
class Matching:
    kept: Array  # which rows of the pair have counterparts
    one_sided: Counter[str]  # for each input, the rows of L that lack counterparts for a level of it
    # Of the rows whose levels both sides hold. None if they are too few, or if there are no inputs.
    candidates: Array | None = None
    propensity: Propensity | None = None


def is_enough(pair: Pair, rows: Array) -> bool:
    return min(pair.headcounts(rows)) >= LEAST_SPLIT_ROWS


def matched(pair: Pair) -> Matching:
    one_sided = Counter[str]()
    candidates = _on_shared_levels(pair, np.ones(pair.rows, bool), one_sided)
    while is_enough(pair, candidates) and indicator_count(pair.take(candidates)) > MOST_INDICATORS:
        candidates = _on_shared_levels(pair, candidates & ~_in_rarest_levels(pair, candidates), one_sided)
    if not pair.inputs or not is_enough(pair, candidates):
        return Matching(candidates, one_sided)
    alike, kept = pair.take(candidates), candidates.copy()
    propensity = Propensity.of(alike)
    kept[candidates] = ~_beyond_reach(alike, propensity.log_odds)
    compared = as_compared(pair)
    kept = _on_shared_levels(compared, kept, Counter())
    for _ in range(_TRIMMING_ROUNDS):
        if not is_enough(pair, kept) or not (costly := _outnumbering(compared.take(kept))).any():
            break
        kept[kept] = ~costly
        kept = _on_shared_levels(compared, kept, Counter())
    return Matching(kept, one_sided, candidates, propensity)


def as_compared(pair: Pair) -> Pair:
    """Where people fall in few combinations of inputs, the combination is the one input, and no model is needed."""
    if not pair.inputs:
        return pair
    cells, codes = np.unique(row_keys(pair.columns, pair.columns, 0), return_inverse=True)
    if len(cells) * _PEOPLE_A_CELL > pair.outcome.people.sum():
        return pair
    return replace(pair, variables={"": Variable("", "categorical")}, columns={"": codes})


def _factors(pair: Pair) -> dict[str, Array]:
    """Each input's levels. For a number, they are whether it is missing."""
    return {
        each.name: np.isnan(pair.columns[each.name]).astype(int) if each.numeric else pair.columns[each.name]
        for each in pair.inputs
    }


def _on_shared_levels(pair: Pair, kept: Array, one_sided: Counter[str]) -> Array:
    """Drop each level that one side alone holds. That can leave another with one side, so go on until it settles."""
    factors, is_settled = _factors(pair), False
    while not is_settled:
        is_settled = True
        for name, codes in factors.items():
            held = [np.bincount(codes, kept & side) > 0 for side in (pair.in_level, ~pair.in_level)]
            alone = kept & ~(held[0] & held[1])[codes]
            if alone.any():
                one_sided[name] += int(np.sum(alone & pair.in_level))
                kept, is_settled = kept & ~alone, False
    return kept


def _in_rarest_levels(pair: Pair, kept: Array) -> Array:
    """The rows of the smallest levels, which go first when there are too many levels to hold all of them equal."""
    sizes = np.min([np.bincount(codes, kept)[codes] for codes in _factors(pair).values()], axis=0)
    return sizes <= np.quantile(sizes[kept], 0.05)


def _beyond_reach(pair: Pair, log_odds: Array) -> Array:
    """The rows whose inputs lie where the other side hardly goes."""
    weights, in_level = pair.outcome.weights, pair.in_level
    overall = np.log(weights[in_level].sum() / weights[~in_level].sum())
    reach = min(np.log(_LONELY_ODDS), np.sort(log_odds[~in_level])[-_HARDLY_ANY:][0])
    highest = max(overall + np.log(_TIMES_AS_COMMON), reach)
    lowest = min(overall - np.log(_TIMES_AS_RARE), log_odds[in_level].min())
    return (log_odds > highest) | (log_odds < lowest)


def _outnumbering(pair: Pair) -> Array:
    """The rows of L that lean on so few of A that they would add more noise than knowledge.

    A row's odds here are the rows of L that a like row of A must stand in for: in a job title of 30 women and 2 men,
    15. The mean over L is best known without the rows whose 1 + odds is over twice the mean of the rest's (Crump, Hotz,
    Imbens and Mitnik, 2009).
    """
    terms, weights, in_level = plain_terms(pair), pair.outcome.weights, pair.in_level
    wanted = terms.totals(weights * in_level) * (1 - terms.level_only)
    odds = np.abs(terms.times(LeastSquares(terms, weights * ~in_level).solve(wanted)))
    order = np.argsort(odds[in_level])
    costs, shares = 1 + odds[in_level][order], weights[in_level][order]
    variances = np.cumsum(shares * costs) / np.cumsum(shares) ** 2
    # The margin keeps rows with the same odds together, whatever their rounding.
    most = max(_BEARABLE_ODDS, costs[np.argmin(variances)] - 1) * (1 + 1e-6)
    return in_level & (odds > most)
