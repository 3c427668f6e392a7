"""One group beside another. Every sentence, star, chart and shortened table is a view of a list of these."""

import math
from dataclasses import dataclass, replace
from typing import Any, Literal

from ..stats.means import MISS, Interval

Kind = Literal["outcome", "direct", "selection"]
Status = Literal["differs", "could be chance", "untested"]
Levels = dict[str, str]
POOLED = "(pooled)"
# Less a margin for rounding, so that 32% against 40% is not under it.
FOUR_FIFTHS = 0.8 - 1e-12


@dataclass(frozen=True)
class Measure:
    """What the compared means are means of, which decides what their ratio and percent can mean."""

    is_share: bool
    high_is_good: bool = True
    in_logs: bool = False
    has_ratios: bool = True  # not on a scale that runs through zero, or that may be logarithms to an unknown base

    @property
    def sign(self) -> int:
        return 1 if self.high_is_good else -1

    def ratio(self, own: float, other: float) -> float | None:
        if self.in_logs:
            return math.exp(min(own - other, 700))
        return own / other if self.has_ratios and other > 0 else None

    def percent(self, gap: float, base: float) -> float | None:
        """A gap in percent of `base`, the other group's mean. It keeps the gap's sign."""
        ratio = None if self.is_share else self.ratio(base - self.sign * gap, base)
        return None if ratio is None else 100 * self.sign * (1 - ratio)


SHARES = Measure(is_share=True)


@dataclass(frozen=True)
class Comparison:
    """Each pair holds the group's figure and then the other's. Above 0, the other fares better."""

    kind: Kind
    group: Levels
    against: Levels
    measure: Measure
    rows: tuple[int, int]
    segment: str | None = None
    is_pooled: bool = False
    unknown: bool = False  # some level of the group means that the value was not recorded
    is_sampled: bool = False  # its rows are only a sample of the table's
    means: tuple[float, float] | None = None  # as they are compared, so logarithms stay logarithms
    estimate: float | None = None
    interval: Interval | None = None  # all those of its family hold their truths at once in 95% of samples
    ratio_interval: Interval | None = None
    p: float | None = None
    p_adjusted: float | None = None
    why_untested: str | None = None
    is_turned: bool = False  # a view from the advantaged level's side; the list itself holds none

    @property
    def status(self) -> Status:
        if self.p_adjusted is None:
            return "untested"
        return "differs" if self.p_adjusted < MISS else "could be chance"

    @property
    def differs(self) -> bool:
        return self.status == "differs"

    @property
    def fares_worse(self) -> bool:
        return self.estimate is not None and self.estimate > 0

    @property
    def ratio(self) -> float | None:
        return self.measure.ratio(*self.means) if self.means and self.kind != "direct" else None

    @property
    def is_under_four_fifths(self) -> bool:
        return self.measure.is_share and self.ratio is not None and self.ratio < FOUR_FIFTHS

    @property
    def adverse_ratio(self) -> float | None:
        """For a yes or no, the ratio of the unfavourable rates."""
        if not self.means or not self.measure.is_share or self.kind == "direct":
            return None
        return self.measure.ratio(1 - self.means[0], 1 - self.means[1])

    @property
    def percent(self) -> float | None:
        if self.means is None or self.estimate is None:
            return None
        return self.measure.percent(self.estimate, self.means[1])

    @property
    def shortfall(self) -> float | None:
        """The group's rows times the gap: people, or the outcome's units before any logarithm."""
        if self.means is None or self.estimate is None or self.is_sampled:
            return None
        if not self.measure.in_logs:
            return self.rows[0] * self.estimate
        sign = self.measure.sign
        own, other = (math.exp(min(log, 700)) for log in (self.means[0], self.means[0] + sign * self.estimate))
        return self.rows[0] * sign * (other - own)

    def turned(self) -> "Comparison":
        """The same gap and test, from the other side. A direct part still describes the same matched rows."""
        return replace(
            self,
            group=self.against,
            against=self.group,
            rows=self.rows[::-1],
            means=self.means and self.means[::-1],
            estimate=self.estimate and -self.estimate,
            interval=self.interval and (-self.interval[1], -self.interval[0]),
            ratio_interval=None,
            is_turned=not self.is_turned,
        )

    def tested(self, p: float, tests: int, interval: Interval | None) -> "Comparison":
        """With its test, as one of `tests` under Bonferroni's rule."""
        result = replace(self, p=p, p_adjusted=min(1.0, p * tests))
        return replace(result, interval=interval and result.agreeing(interval))

    def agreeing(self, interval: Interval) -> Interval:
        """An exact test and an approximate interval can disagree at the margin. The test decides."""
        low, high = interval
        if not self.differs:
            return min(low, 0.0), max(high, 0.0)
        hair = 1e-9 * abs(self.estimate or 0.0)
        return (max(low, hair), max(high, hair)) if self.fares_worse else (min(low, -hair), min(high, -hair))

    def to_dict(self) -> dict[str, Any]:
        return {
            "kind": self.kind,
            "group": dict(self.group),
            "against": dict(self.against),
            "segment": self.segment,
            "pooled": self.is_pooled,
            "rows": list(self.rows),
            "estimate": self.estimate,
            "interval": self.interval,
            "p": self.p,
            "p_adjusted": self.p_adjusted,
            "ratio": self.ratio,
            "adverse_ratio": self.adverse_ratio,
            "percent": self.percent,
            "shortfall": self.shortfall,
            "status": self.status,
            "why_untested": self.why_untested,
        }
