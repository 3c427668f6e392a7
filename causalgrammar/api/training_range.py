"""Tells of rows whose numbers lie far from the training data's, as incomes in thousands do."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._notices import notify
from .._text import counted, quote
from ..data.columns import Array, Columns, Variable
from ..model.scm.fitted import Fitted

# A share is all that is wanted, so a long block is sampled.
_SAMPLE_ROWS = 2_000
# The summary's range holds about 98% of the training rows. Far from it means this many times its width away...
_FAR_WIDTHS = 2
# ...or, for a number that is never negative, this many times too small.
_FAR_RATIO = 5
_TINY_RATIO = 30
_FAR_SHARE = 0.1
# So many rows are a batch, most of which should be inside the range, and not tiny beside the median.
_BATCH_ROWS = 20
_MOST = 0.6


@dataclass(frozen=True)
class TrainingRanges:
    """Each array has a row for each name, and one column."""

    names: tuple[str, ...]
    low: Array
    high: Array
    far_below: Array
    far_above: Array
    far_small: Array  # for numbers above 0
    tiny: Array

    @staticmethod
    def of(fitted: Fitted, about: dict[str, Any], nodes: tuple[str, ...]) -> "TrainingRanges":
        """From the summaries that drift is measured against. Models of formats 1 and 2 have none."""
        summaries = (about.get("distributions") or {}).get("inputs", {})
        names = tuple(name for name in nodes if summaries.get(name, {}).get("low") is not None)
        fences = [_fences(fitted.variables[name], summaries[name]["low"], summaries[name]["high"]) for name in names]
        return TrainingRanges(names, *np.array(fences, float).reshape(-1, 6).T[:, :, None])


def _fences(variable: Variable, low: float, high: float) -> tuple[float, ...]:
    sizes = next((each.sizes for each in variable.notations if each.column == variable.name), ())
    least, median, greatest = sizes or (max(low, 0), 0, 0)
    reach = _FAR_WIDTHS * (high - low)
    # In a long tail, a value is not far out if training had its like.
    above, below = max(high + reach, greatest if high >= 0 else high), min(low - reach, -greatest if low < 0 else low)
    return low, high, below, above, least / _FAR_RATIO if low >= 0 else 0, median / _TINY_RATIO


class OutsideRange:
    """Counts through one block after another, and then says what it met."""

    def __init__(self, ranges: TrainingRanges, fitted: Fitted) -> None:
        self._ranges, self._bands = ranges, fitted.bands
        self._counts = np.zeros((5, len(ranges.names)))
        self._examples: dict[str, float] = {}
        self._beyond_curves = dict.fromkeys(fitted.bands, 0)

    def count(self, columns: Columns) -> None:
        for name, bands in self._bands.items():
            if name in columns:
                self._beyond_curves[name] += int(((columns[name] < bands.low) | (columns[name] > bands.high)).sum())
        ranges = self._ranges
        if not ranges.names or not (rows := len(columns[ranges.names[0]])):
            return
        stride = -(-rows // _SAMPLE_ROWS)
        values = np.array([columns[name][::stride] for name in ranges.names])
        sizes = np.abs(values)
        is_outside, is_nonzero = (values < ranges.low) | (values > ranges.high), sizes > 0
        is_far = (values < ranges.far_below) | (values > ranges.far_above) | (is_nonzero & (sizes < ranges.far_small))
        is_tiny = is_nonzero & (sizes < ranges.tiny)
        counts = np.array([sizes >= 0, is_nonzero, is_outside, is_far, is_tiny]).sum(axis=2)
        self._counts += stride * counts
        for is_odd in (is_far, is_tiny, is_outside) if counts[2:].any() else ():
            for at in np.flatnonzero(is_odd.any(axis=1)):
                self._examples.setdefault(ranges.names[at], values[at, is_odd[at].argmax()])

    def tell(self) -> None:
        for at, (known, nonzero, outside, far, tiny) in enumerate(self._counts.T.tolist()):
            odd = max(
                far if far > _FAR_SHARE * known else 0,
                outside if known >= _BATCH_ROWS and outside > _MOST * known else 0,
                tiny if nonzero >= _BATCH_ROWS and tiny > _MOST * nonzero else 0,
            )
            if odd:
                name, low, high = self._ranges.names[at], self._ranges.low[at, 0], self._ranges.high[at, 0]
                which = "" if known == 1 else f" in {odd / known:.0%} of the rows"
                notify(
                    f"{quote(name)} is far from the training data{which}: {self._examples[name]:,.6g}, where nearly "
                    f"all of training ran from {low:,.10g} to {high:,.10g}. Check its unit before you use these scores"
                )
        for name, rows in self._beyond_curves.items():
            if rows:
                bands = self._bands[name]
                notify(
                    f"scored {counted(rows, 'row')} by extrapolation: no training row had {quote(name)} outside "
                    f"{bands.low:,.6g} to {bands.high:,.6g}"
                )
