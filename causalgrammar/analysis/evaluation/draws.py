"""How many twins a metric draws, and for which rows.

A metric is a mean over rows, so its Monte Carlo error depends on the number of twins in all. Few rows get many twins
each. Of very many rows, a sample gets one each.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from ...data.columns import Array, Columns, row_count, take
from ...model.scm.fitted import Fitted
from ...model.scm.keys import distinct_rows, mixed, row_keys, told_apart
from .contrasts import contrasts_of

# A twin's effect on a score has a spread of about 15 points, so these leave errors of 0.33, 0.24 and 0.08.
_FEWEST_TWINS, _USUAL_TWINS, _MOST_TWINS = 2_000, 4_000, 40_000
# Within those bounds, a side of a comparison may draw this many values of nodes.
_NODE_DRAWS = 150_000
# More comparisons than this share the work. Their levels are small, so their figures are rough in any case.
_FEW_COMPARISONS = 8
# Beyond this, the draws' error is under a quarter of the error from the sampling of the rows.
_ENOUGH_FOR_A_ROW = 16
# With this many, it is still under the error from the sampling of the rows. So a small table may go below the fewest.
_TOLERABLE_FOR_A_ROW = 2


@dataclass(frozen=True)
class Effort:
    twins: int  # in all
    rows: int  # that share them

    @staticmethod
    def of(fitted: Fitted, rows: int) -> "Effort":
        sharing = max(1, len(contrasts_of(fitted)) // _FEW_COMPARISONS)
        affordable = _NODE_DRAWS // max(1, len(fitted.plan.mediators)) // sharing
        useful = max(_USUAL_TWINS, _ENOUGH_FOR_A_ROW * rows)
        fewest = np.clip(_TOLERABLE_FOR_A_ROW * rows, _FEWEST_TWINS // 4, _FEWEST_TWINS)
        twins = np.clip(min(affordable, useful), fewest, _MOST_TWINS)
        return Effort(int(twins), rows)

    def sample(self, columns: Columns, seed: int) -> Array:
        """The rows that get twins. Which they are does not depend on their order."""
        rows = row_count(columns)
        if rows <= self.twins:
            return np.arange(rows)
        lots = mixed(told_apart(row_keys(columns, columns, seed)), "sample")
        return np.sort(np.argpartition(lots, self.twins)[: self.twins])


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
        # Copies of a row share its twins, so it gets theirs too. Powers of two keep the batches few.
        for_copies = 2 ** np.ceil(np.log2(np.maximum(effort.twins * copies / rows, 1)))
        self._draws = np.where(copies > 1, for_copies, max(1, round(effort.twins / effort.rows))).astype(int)

    def batches(self) -> Iterator[tuple[Array, int]]:
        """Some of the different rows, and the twins that each of them gets."""
        for draws in np.unique(self._draws).tolist():
            yield np.flatnonzero(self._draws == draws), draws

    def for_each_row(self, work: Callable[[Columns, int], Array]) -> Array:
        """What `work` gives for a batch and its draws, for each of the original rows."""
        batches = list(self.batches())
        results = np.concatenate([work(take(self.columns, rows), draws) for rows, draws in batches])
        place = np.argsort(np.concatenate([rows for rows, _ in batches]))
        return results[place[self.position]]
