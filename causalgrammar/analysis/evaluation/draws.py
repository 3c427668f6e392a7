"""How many twins a metric draws, and for which rows.

A metric is a mean over rows, so its Monte Carlo error depends on the number of twins in all. Few rows get many twins
each. Of very many rows, a sample gets one each.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from ...data.columns import Array, Columns, pick, row_count, take
from ...model.predictors.scorer import Scorer, Scores
from ...model.scm.fitted import Fitted
from ...model.scm.keys import distinct_rows, mixed, row_keys, told_apart
from ..stats.estimates import Sampling
from .contrasts import Contrast, contrasts_of

# A twin's effect on a score has a spread of about 15 points, so these leave errors of 0.33, 0.24 and 0.08.
_FEWEST_TWINS, _USUAL_TWINS, _MOST_TWINS = 2_000, 4_000, 40_000
# Within those bounds, a side of a comparison may draw this many values of nodes.
_NODE_DRAWS = 150_000
# A row's twins cost far less each if they are built together, so all comparisons may then draw this many.
_SHARED_NODE_DRAWS = 1_600_000
# More comparisons than this share the work. Their levels are small, so their figures are rough in any case.
_FEW_COMPARISONS = 8
# Beyond this, the draws' error is under a quarter of the error from the sampling of the rows.
_ENOUGH_FOR_A_ROW = 16
# With this many, it is still under the error from the sampling of the rows. So a small table may go below the fewest.
_TOLERABLE_FOR_A_ROW = 2
# The draws' error is small enough at this share of the standard error of the same predictor's gap.
_SHARE_OF_ERROR = 0.25
_LEAST_DISTINCT_SHARE = 0.8


@dataclass(frozen=True)
class Effort:
    twins: int  # in all
    rows: int  # that share them

    @staticmethod
    def of(fitted: Fitted, rows: int) -> "Effort":
        """The most that a side of a comparison may take, if each twin needs draws of its own to be scored."""
        sharing = max(1, len(contrasts_of(fitted)) // _FEW_COMPARISONS)
        affordable = _NODE_DRAWS // max(1, len(fitted.plan.mediators)) // sharing
        return Effort._within_bounds(affordable, rows, _MOST_TWINS)

    @staticmethod
    def of_plain_scores(fitted: Fitted, rows: int) -> "Effort":
        """The same, if a twin's score takes no draws. Twins that are mere shifts cost too little to be sampled."""
        if fitted.shifts_only:
            return Effort(rows, rows)
        affordable = _SHARED_NODE_DRAWS // max(1, len(fitted.plan.mediators) * len(contrasts_of(fitted)))
        return Effort._within_bounds(affordable, rows, _MOST_TWINS if rows > _MOST_TWINS else affordable)

    @staticmethod
    def _within_bounds(affordable: int, rows: int, most: int) -> "Effort":
        useful = max(_USUAL_TWINS, _ENOUGH_FOR_A_ROW * rows)
        fewest = np.clip(_TOLERABLE_FOR_A_ROW * rows, _FEWEST_TWINS // 4, _FEWEST_TWINS)
        return Effort(int(max(fewest, min(affordable, useful, most))), rows)

    def grown(self, excess: float, most: "Effort") -> "Effort":
        """Enough to shrink an error that is `excess` times too large. Doubling lets comparisons share their twins."""
        doublings = math.ceil(2 * math.log2(min(excess, most.twins))) if excess > 1 else 0
        return Effort(min(self.twins * 2**doublings, most.twins), self.rows)

    def sample(self, columns: Columns, seed: int) -> Array:
        """The rows that get twins. Which they are does not depend on their order."""
        rows = row_count(columns)
        if rows <= self.twins:
            return np.arange(rows)
        lots = mixed(told_apart(row_keys(columns, columns, seed)), "sample")
        return np.sort(np.argpartition(lots, self.twins)[: self.twins])


@dataclass(frozen=True)
class People:
    """Scored rows whose twins are wanted.

    If they are one batch of a table of `table_rows`, they get the most draws that the table may have. Stopping early
    would make a row's draws depend on which batch it is in.
    """

    scorer: Scorer
    columns: Columns
    scores: Scores
    sampling: Sampling
    table_rows: int | None = None

    @staticmethod
    def of(
        scorer: Scorer, columns: Columns, scores: Scores, sampling: Sampling, table_rows: int | None = None
    ) -> "People":
        columns = pick(columns, scorer.fitted.needs("twins"))
        return People(scorer, columns, scores, sampling, table_rows)

    @property
    def rows(self) -> int:
        return len(self.sampling.weights)

    def levels(self, attribute: str) -> Array:
        return self.scorer.fitted.banded(pick(self.columns, [attribute]))[attribute]

    def take(self, rows: Array) -> "People":
        if len(rows) == self.rows:
            return self
        columns, scores = take(self.columns, rows), take(self.scores, rows)
        return replace(self, columns=columns, scores=scores, sampling=self.drawn.take(rows))

    def sample(self, effort: Effort) -> "People":
        return self.take(effort.sample(self.columns, self.scorer.fitted.seed))

    def first_effort(self, twins: int, most: Effort) -> Effort:
        """A trial of a few twins, if its rows will show the draws' error. Copies pool their draws, which hides it."""
        first = Effort(min(twins, most.twins), most.rows)
        if self.table_rows or first == most:
            return most
        sample = self.sample(first)
        return first if row_count(distinct_rows(sample.columns)[0]) >= _LEAST_DISTINCT_SHARE * sample.rows else most

    @property
    def drawn(self) -> Sampling:
        """People who share a row share its draws too, so their number does not shrink the error of those."""
        return Sampling(self.sampling.weights, self.sampling.clusters)

    def tolerance(self, name: str, contrast: Contrast) -> Array:
        """For each score column, the error that the draws may leave in a figure of this predictor and contrast."""
        scores, levels = self.scores[name], self.levels(contrast.attribute)
        sides = [scores[levels == code] for code in contrast.codes]
        if min(map(len, sides)) < 2:
            # With no gap to go by, the error of the mean score serves.
            sides = [scores]
        return np.asarray(_SHARE_OF_ERROR * np.sqrt(sum(side.var(axis=0) / len(side) for side in sides)))


def error_excess(values: Array, weights: Array, tolerance: Array) -> float:
    """How many times its tolerance the draws' error of a mean may be, at worst over the score columns.

    The spread of the rows' values holds that of the draws, and that of choosing which rows get any.
    """
    shares = weights[:, None] / weights.sum()
    error = np.sqrt(((shares * (values - (shares * values).sum(axis=0))) ** 2).sum(axis=0))
    return float((error / np.maximum(tolerance, np.finfo(float).eps)).max())


class Allotment:
    """The different rows, each with its number of twins."""

    def __init__(self, fitted: Fitted, columns: Columns, effort: Effort) -> None:
        rows = row_count(columns)
        self.columns: Columns = columns
        self.position: Array = np.arange(rows)
        # Where twins are mere shifts, finding the copies would cost more than it saves.
        if not fitted.shifts_only:
            self.columns, self.position = distinct_rows(columns)
        copies = np.bincount(self.position)
        self.original = np.empty(len(copies), int)  # for each different row, one of its copies
        self.original[self.position] = np.arange(rows)
        # Copies of a row share its twins, so it gets theirs too. Powers of two keep the batches few.
        each = max(1, round(effort.twins / effort.rows))
        self._draws = each * 2 ** np.ceil(np.log2(copies)).astype(int)

    def batches(self) -> Iterator[tuple[Array, int]]:
        """Some of the different rows, and the twins that each of them gets."""
        for draws in np.unique(self._draws).tolist():
            yield np.flatnonzero(self._draws == draws), draws

    def for_each_row(self, work: Callable[[Array, int], Array]) -> Array:
        """What `work` gives for a batch of the different rows and its draws, for each of the original rows."""
        batches = list(self.batches())
        results = np.concatenate([work(rows, draws) for rows, draws in batches])
        if len(batches) == 1:
            return results[self.position]
        return results[np.argsort(np.concatenate([rows for rows, _ in batches]))[self.position]]
