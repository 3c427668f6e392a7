"""Each group's mean beside that of the best-treated group."""

from collections.abc import Sequence
from dataclasses import dataclass

from ..stats.means import MISS, Interval, Mean, p_value, ratio_interval


@dataclass(frozen=True)
class AgainstYardstick:
    mean: Mean | None
    is_yardstick: bool = False
    ratio: float | None = None
    ratio_interval: Interval | None = None
    p: float | None = None
    p_adjusted: float | None = None

    @property
    def beyond_chance(self) -> bool:
        return self.p_adjusted is not None and self.p_adjusted < MISS


def possible_tests(eligible: Sequence[bool]) -> int:
    """The yardstick is picked for being best, so every pair that could have come up counts as a test."""
    could_lead = sum(eligible)
    return could_lead * (could_lead - 1) // 2 + could_lead * (len(eligible) - could_lead)


def compared(
    means: Sequence[Mean | None], eligible: Sequence[bool], high: bool, tests: int, has_ratios: bool = True
) -> list[AgainstYardstick]:
    """`eligible` says who may be the yardstick. `tests` is the size of the whole family, for Bonferroni's rule."""
    candidates = [mean for mean, may_lead in zip(means, eligible, strict=True) if mean and may_lead]
    if not candidates:
        return [AgainstYardstick(mean) for mean in means]
    best = max(candidates, key=lambda mean: (mean.value if high else -mean.value, mean.rows))
    has_ratios = has_ratios and best.value > 0
    comparisons = []
    for mean in means:
        if mean is None:
            comparisons.append(AgainstYardstick(None))
        elif mean is best:
            comparisons.append(AgainstYardstick(mean, True, *((1.0, (1.0, 1.0)) if has_ratios else (None, None))))
        else:
            p = p_value(mean, best)
            ratio, interval = (mean.value / best.value, ratio_interval(mean, best)) if has_ratios else (None, None)
            comparisons.append(
                AgainstYardstick(mean, False, ratio, interval, p, None if p is None else min(1.0, p * tests))
            )
    return comparisons
