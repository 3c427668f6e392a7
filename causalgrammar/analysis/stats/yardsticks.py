"""Which group the others are measured against, and how many tests that choice amounts to."""

from collections.abc import Sequence
from dataclasses import dataclass

from ...model.scm.groups import is_small
from .means import Mean


@dataclass(frozen=True)
class Yardstick:
    place: int | None  # among the groups; None if no group has a mean
    small: tuple[bool, ...]  # for each group, judged on the rows behind its mean
    tests: int  # it is picked for being best, so every pair that could have come up counts


def yardstick(
    means: Sequence[Mean | None], unknown: Sequence[bool], advantaged: int | None, high_is_good: bool = True
) -> Yardstick:
    """The best-treated group that is neither small nor unknown, or the advantaged one if that fares better still.

    If there is neither, the largest group serves, so that small groups are compared too.
    """
    present = {place: mean for place, mean in enumerate(means) if mean}
    rows = sum(mean.rows for mean in present.values())
    small = tuple(is_small(mean.rows if mean else 0, rows) for mean in means)
    if not present:
        return Yardstick(None, small, 0)
    candidates = [place for place in present if place == advantaged or not (small[place] or unknown[place])]
    if not candidates:
        candidates = [max(present, key=lambda place: (not unknown[place], present[place].rows))]
    sign = 1 if high_is_good else -1
    best = max(candidates, key=lambda place: (sign * present[place].value, place == advantaged, present[place].rows))
    leading = len(candidates)
    return Yardstick(best, small, leading * (leading - 1) // 2 + leading * (len(present) - leading))
