"""Compares the means of one table's groups: each with the yardstick, and each with the advantaged level."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...data.cells.spelling import means_unknown
from ...data.columns import Array
from ...model.scm.groups import LEAST_ROWS
from ..stats.exact import permutation_p
from ..stats.means import MISS, Interval, Mean, difference_interval, means_by_group, p_value, ratio_interval, t_interval
from ..stats.yardsticks import Yardstick, yardstick
from .comparisons import Comparison, Kind, Levels, Measure
from .rows import AuditedRows
from .scales import Scale


def outcome_measure(people: AuditedRows) -> Measure:
    has_ratios = people.scale is not Scale.LOOKS_LOGGED and not (people.recorded < 0).any()
    return Measure(people.is_share, people.high_is_good, people.scale.in_logarithms, has_ratios)


def group_means(people: AuditedRows, values: Array, membership: Array, count: int, is_share: bool) -> list[Mean | None]:
    return means_by_group(values, people.weights, membership, count, is_share, people.clusters, people.counts)


@dataclass(frozen=True)
class AgainstYardstick:
    """One group's mean, and how it stands."""

    mean: Mean | None
    small: bool
    is_yardstick: bool
    ratio: float | None
    comparison: Comparison | None  # None for the yardstick itself

    @property
    def ratio_interval(self) -> Interval | None:
        if self.comparison:
            return self.comparison.ratio_interval
        return None if self.ratio is None else (self.ratio, self.ratio)

    @property
    def tests(self) -> dict[str, float | None]:
        if self.comparison is None:
            return {"p": None, "p_adjusted": None}
        return {"p": self.comparison.p, "p_adjusted": self.comparison.p_adjusted}


@dataclass(frozen=True)
class TableMeans:
    """The means of one table's groups, before they are compared."""

    kind: Kind
    measure: Measure
    levels: Sequence[Levels]
    means: Sequence[Mean | None]
    advantaged: Levels
    segment: str | None
    rows: tuple[Array, Array] | None  # each person's value and group, if everyone is at hand
    is_sampled: bool = False

    @cached_property
    def unknown(self) -> list[bool]:
        return [any(map(means_unknown, levels.values())) for levels in self.levels]

    @cached_property
    def yardstick(self) -> Yardstick:
        return yardstick(self.means, self.unknown, self._advantaged_place, self.measure.high_is_good)

    @property
    def _advantaged_place(self) -> int | None:
        return self.levels.index(self.advantaged) if self.advantaged in self.levels else None

    def against_yardstick(self, tests: int) -> list[AgainstYardstick]:
        """`tests` is the size of the whole family."""
        best, found = self.yardstick.place, []
        for place, (mean, small) in enumerate(zip(self.means, self.yardstick.small, strict=True)):
            if mean and place == best and self.yardstick.tests:
                found.append(AgainstYardstick(mean, small, True, self.measure.ratio(mean.value, mean.value), None))
            elif self.yardstick.tests or self.levels[place] != self.advantaged:
                comparison = self._compared(place, best if self.yardstick.tests else self._advantaged_place, tests)
                found.append(AgainstYardstick(mean, small, False, comparison.ratio, comparison))
            else:
                found.append(AgainstYardstick(mean, small, False, None, None))
        return found

    def against_advantaged(self, tests: int) -> list[Comparison]:
        """Those that the yardstick leaves out. They are among the pairs that its family already counts."""
        base = self._advantaged_place
        if base is None or base == self.yardstick.place or not self.yardstick.tests:
            return []
        return [self._compared(place, base, tests) for place in range(len(self.means)) if place != base]

    def _compared(self, place: int, base: int | None, tests: int) -> Comparison:
        own, other = self.means[place], None if base is None else self.means[base]
        against = self.advantaged if base is None else self.levels[base]
        rows = own.rows if own else 0, other.rows if other else 0
        bare = Comparison(
            self.kind,
            self.levels[place],
            against,
            self.measure,
            rows,
            self.segment,
            unknown=self.unknown[place],
            is_sampled=self.is_sampled,
        )
        if own is None:
            return replace(bare, why_untested=f"no row has {'a score' if self.kind == 'selection' else 'an outcome'}")
        if other is None or base is None:
            return replace(bare, why_untested="there is nobody to compare with")
        better, worse = (other, own) if self.measure.high_is_good else (own, other)
        measured = replace(bare, means=(own.value, other.value), estimate=better.value - worse.value)
        if measured.ratio is not None:
            measured = replace(measured, ratio_interval=self._ratio_interval(own, other))
        if self.rows and not self.measure.is_share and 1 < min(rows) < LEAST_ROWS and own.is_plain and other.is_plain:
            values, membership = self.rows
            sides = [values[(membership == group) & ~np.isnan(values)] for group in (place, base)]
            interval = _shift_interval(better.value - worse.value, sides, MISS / tests)
            return measured.tested(permutation_p(*sides), tests, interval)
        if (p := p_value(own, other)) is None:
            return replace(measured, why_untested=f"a side has only one {'cluster' if own.clusters else 'row'}")
        return measured.tested(p, tests, difference_interval(better, worse, MISS / tests))

    def _ratio_interval(self, own: Mean, other: Mean) -> Interval | None:
        if not self.measure.in_logs:
            return ratio_interval(own, other)
        ends = difference_interval(own, other)
        return ends and (math.exp(min(ends[0], 700)), math.exp(min(ends[1], 700)))


def _shift_interval(gap: float, sides: Sequence[Array], miss: float) -> Interval:
    """The permutation test takes both groups to have one spread, and so does its interval."""
    freedom = sum(map(len, sides)) - 2
    spread = sum(len(side) * float(side.var()) for side in sides) / freedom
    return t_interval(gap, spread * sum(1 / len(side) for side in sides), freedom, miss)
