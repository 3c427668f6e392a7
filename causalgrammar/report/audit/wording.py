"""How an audit's figures and groups are written."""

import math
from collections.abc import Sequence

from ..._text import counted, listing, shorten
from ...analysis.audit.comparisons import FOUR_FIFTHS, Comparison, Levels
from ...analysis.audit.figures import AuditFigures
from ...analysis.audit.scales import Scale
from ...analysis.stats.means import MISS, Interval

_LONGEST_NAME, _MOST_NAMES = 36, 3
# A figure gets up to this many more decimals than its scale usually has, so as to keep its significant digits.
_MOST_EXTRA_DECIMALS = 5
_MOST_DECIMALS, _LARGEST_PLAIN = 12, 1e13


class Wording:
    """The figures of the outcome, or of selection. Shares are percentages, and their gaps are in points.

    Gaps in logarithms are in percent. All figures get the decimals that the finest gap needs for two digits.
    """

    def __init__(self, figures: AuditFigures, of_selection: bool = False) -> None:
        name, favour = short(figures.outcome), figures.favour
        self.is_share = of_selection or figures.is_share
        self.in_percent = figures.measure.in_logs and not of_selection
        self._measure, self._is_geometric = figures.measure, figures.scale is Scale.PERCENT and not of_selection
        self.unit = "points" if self.is_share else "percent" if self.in_percent else f"units of {name}"
        self.average = "rate" if self.is_share else "geometric mean" if self._is_geometric else "mean"
        self.measure = f"{name} = {short(favour.label)}" if self.is_share else f"{self.average} {name}"
        # With clusters, one person may have several rows.
        self.heads = "people" if figures.clusters is None else "rows"
        own = [each for each in figures.comparisons if (each.kind == "selection") == of_selection]
        means = [abs(self._shown_mean(mean)) for each in own for mean in each.means or ()]
        self._mean_decimals = 1 if self.is_share else _decimals_for(max(means, default=0.0), 4)
        usual = 1 if self.in_percent else self._mean_decimals
        finest = min((abs(self.shown_gap(size)) for each in own if (size := _size_to_show(each))), default=0.0)
        self._gap_decimals = min(max(usual, _decimals_for(finest, 2)), usual + _MOST_EXTRA_DECIMALS)
        if not self.in_percent:
            self._mean_decimals = self._gap_decimals

    def _shown_mean(self, value: float) -> float:
        return 100 * value if self.is_share else math.exp(min(value, 700)) if self._is_geometric else value

    def shown_gap(self, value: float) -> float:
        """A gap as a number in `unit`."""
        if self.in_percent:
            return self._measure.percent(value, 0.0) or 0.0
        return 100 * value if self.is_share else value

    def mean(self, value: float) -> str:
        """A mean as it is compared."""
        return _fixed(self._shown_mean(value), self._mean_decimals) + "%" * self.is_share

    def mean_span(self, interval: Interval | None) -> str:
        return "-" if interval is None else " to ".join(self.mean(end).removesuffix("%") for end in interval)

    def recorded(self, value: float) -> str:
        """A figure in the outcome column's own units."""
        return self.mean(value) if self.is_share else _fixed(value, self._mean_decimals)

    def gap(self, value: float, signed: bool = True, is_nonzero: bool = False) -> str:
        """What `is_nonzero` is beyond chance, and must not be rounded away."""
        shown, decimals = self.shown_gap(value), self._gap_decimals
        if is_nonzero and (needed := _decimals_for(abs(shown), 1)) <= decimals + 2:
            decimals = max(decimals, needed)
        return _fixed(shown if signed else abs(shown), decimals) + "%" * self.in_percent

    def size(self, value: float, is_nonzero: bool = False) -> str:
        """How large a gap is, whichever way it runs."""
        return self.gap(value, False, is_nonzero) + " points" * self.is_share

    def span(self, interval: Interval | None) -> str:
        if interval is None:
            return "-"
        return " to ".join(self.gap(end, is_nonzero=interval[0] * interval[1] > 0) for end in interval)

    def relative(self, comparison: Comparison) -> str | None:
        """A gap's size in percent, if that has a meaning and `size` does not give it already."""
        percent = comparison.percent
        return None if percent is None or self.in_percent else percent_figure(abs(percent))

    def shortfall(self, comparison: Comparison) -> str | None:
        """Only of a group that fares worse beyond chance, so that nobody quotes a fluke.

        Means under 1, such as interest rates, do not add up to anything that a reader would know.
        """
        if comparison.means and not (self.is_share or self.in_percent) and abs(comparison.means[1]) < 1:
            return None
        if not (comparison.differs and comparison.fares_worse) or (amount := comparison.shortfall) is None:
            return None
        return _fixed(amount, _decimals_for(amount, 2 if self.is_share else 3))


def _size_to_show(comparison: Comparison) -> float | None:
    """What must keep two digits: a gap that differs, or else the margin of error."""
    if comparison.differs:
        return comparison.estimate
    if comparison.interval is None or comparison.segment is not None:
        return None
    return (comparison.interval[1] - comparison.interval[0]) / 2


def _decimals_for(size: float, digits: int) -> int:
    return max(0, digits - 1 - math.floor(math.log10(size))) if 0 < size < math.inf else 0


def _fixed(value: float, decimals: int) -> str:
    is_plain = decimals <= _MOST_DECIMALS and abs(value) < _LARGEST_PLAIN
    text = f"{value:,.{decimals}f}" if is_plain else f"{value:.4g}"
    return text if text.strip("-0.") else text.removeprefix("-")


def percent_figure(percent: float) -> str:
    needed = _decimals_for(float(f"{abs(percent):.2g}"), 2) if abs(percent) > 1e-9 else 1
    return _fixed(percent, min(max(1, needed), 4)) + "%"


def percent_text(share: float) -> str:
    return "under 0.1%" if share < 0.001 else f"{share:.1%}" if share < 0.1 else f"{share:.0%}"


def ratio_text(ratio: float | None, differs: bool = False) -> str:
    """It is never rounded up to four fifths, and one that `differs` takes a decimal more than would give 1."""
    if ratio is None:
        return "-"
    return "0.79" if 0.795 <= ratio < FOUR_FIFTHS else _fixed(ratio, 3 if differs and abs(ratio - 1) < 0.005 else 2)


def starred_ratio(comparison: Comparison) -> str:
    return "*" * comparison.is_under_four_fifths + ratio_text(comparison.ratio, comparison.differs)


def p_text(p: float | None) -> str:
    if p is None:
        return "untested"
    return "<0.001" if p < 0.001 else f"{min(p, MISS - 0.001):.3f}" if p < MISS else f"{p:.{3 if p < 0.1 else 2}f}"


def short(name: str) -> str:
    return shorten(name, _LONGEST_NAME)


def some_names(names: Sequence[str], most: int = _MOST_NAMES) -> str:
    return listing(map(short, names), most)


def joined(phrases: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(phrases[:-1]), phrases[-1]]))


def level_name(levels: Levels) -> str:
    """Such as "Black", or for a joint group "Black/female"."""
    return "/".join(map(short, levels.values()))


def full_name(levels: Levels) -> str:
    """Such as "race = Black"."""
    return f"{'/'.join(map(short, levels))} = {level_name(levels)}"


def matched_text(direct: Comparison) -> str:
    """How many people a direct part describes, and who they are if they are not of the group that it is told of."""
    return f"{direct.rows[1]:,} ({level_name(direct.against)})" if direct.is_turned else f"{direct.rows[0]:,}"


def marked(name: str, small: bool, unknown: bool) -> str:
    marks = [mark for mark, applies in (("small", small), ("unknown", unknown)) if applies]
    return f"{name} ({', '.join(marks)})" if marks else name


def not_shown(hidden: Sequence[Comparison]) -> str:
    """What a shortened table leaves out."""
    if not hidden:
        return ""
    differing, untested = (sum(each.status == status for each in hidden) for status in ("differs", "untested"))
    counts = [f"{differing:,} beyond chance"] + [f"{untested:,} untested"] * (untested > 0)
    return f"Not shown: {counted(len(hidden), 'more comparison')} ({', '.join(counts)})."
