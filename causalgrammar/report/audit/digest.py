"""The list of comparisons, in the order in which a reader should meet them. Every shortened view cuts this order."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from ...analysis.audit.comparisons import Comparison, Kind
from ...analysis.audit.figures import AuditFigures
from ...analysis.audit.gap_results import Gap
from ...model.scm.groups import LEAST_ROWS


def importance(comparison: Comparison) -> tuple[bool, bool, bool, float]:
    """First what differs: those who fare worse, by the least gap that the interval allows, and then those who fare
    better. The rest follow by their rows, so that no fluke leads.
    """
    if comparison.differs:
        return False, comparison.unknown, not comparison.fares_worse, -min(map(abs, comparison.interval or (0.0,)))
    return True, comparison.unknown, comparison.status == "untested", -comparison.rows[0]


@dataclass(frozen=True)
class Line:
    """A row of the summary. A level against the advantaged one has a gap, and perhaps a direct part."""

    whole: Comparison
    direct: Comparison | None = None
    gap: Gap | None = None

    @property
    def comparisons(self) -> list[Comparison]:
        return [self.whole, self.direct] if self.direct else [self.whole]

    @property
    def differs(self) -> bool:
        return any(each.differs for each in self.comparisons)

    @property
    def has_direct(self) -> bool:
        return self.direct is not None and self.direct.differs

    @property
    def place(self) -> tuple[object, ...]:
        lead = self.direct if self.direct and self.has_direct else self.whole
        return not self.differs, self.whole.unknown, not self.has_direct, importance(lead)

    def turned(self) -> "Line":
        return Line(self.whole.turned(), self.direct and self.direct.turned(), self.gap)


class Digest:
    def __init__(self, figures: AuditFigures) -> None:
        self.figures = figures
        self.comparisons = [each for each in figures.comparisons if not self._repeats(each)]
        gaps = {(gap.attribute, gap.level): gap for gap in figures.gaps}
        directs = {_level(each): each for each in self.overall("direct")}
        wholes = [each for each in self.overall("outcome") if self.is_against_advantaged(each)]
        lines = [Line(whole, directs.get(_level(whole)), gaps.get(_level(whole))) for whole in wholes]
        # The tables of parts keep the advantaged level as their base. The first page takes the worse-off side.
        self.levels = sorted(lines, key=lambda line: line.place)
        self.lines = sorted((line.turned() if self._turns(line) else line for line in lines), key=lambda e: e.place)
        in_lines = {id(each) for line in lines for each in line.comparisons}
        others = [each for each in self.comparisons if id(each) not in in_lines]
        self.comparisons = sorted([each for line in self.lines for each in line.comparisons] + others, key=importance)

    def _turns(self, line: Line) -> bool:
        """Whether a level that is advantaged only by default is here set against the yardstick, and fares worse."""
        whole = line.whole
        if not (self._favours_level_over_default(whole) and (line.differs or whole.measure.is_share)):
            return False
        if line.direct and line.has_direct and line.direct.fares_worse and not whole.differs:
            return False
        mirror = "outcome", whole.against, whole.group, None
        return any((each.kind, each.group, each.against, each.segment) == mirror for each in self.figures.comparisons)

    def _favours_level_over_default(self, comparison: Comparison) -> bool:
        is_default = comparison.against.keys() <= self.figures.advantaged_by_default.keys()
        is_against = comparison.against.items() <= self.figures.advantaged.items()
        return is_default and is_against and (comparison.estimate or 0.0) < 0

    def from_worse_side(self, comparison: Comparison) -> Comparison:
        """As a sentence tells it. Neither an unknown level nor a handful of people becomes the standard."""
        can_be_base = not comparison.unknown and comparison.rows[0] >= LEAST_ROWS
        if comparison.is_turned:
            return comparison if comparison.fares_worse else comparison.turned()
        return comparison.turned() if can_be_base and self._favours_level_over_default(comparison) else comparison

    def _repeats(self, comparison: Comparison) -> bool:
        """With no input, the direct part is the whole gap. And two levels may each be compared with the other."""
        if len(comparison.group) > 1 or comparison.segment is not None or comparison.kind == "selection":
            return False
        attribute, level = _level(comparison)
        if comparison.kind == "direct":
            return not self.figures.sets[attribute].inputs
        return level == self.figures.advantaged[attribute]

    def is_against_advantaged(self, comparison: Comparison) -> bool:
        base = comparison.group if comparison.is_turned else comparison.against
        return len(base) == 1 and base.items() <= self.figures.advantaged.items()

    def overall(self, kind: Kind) -> list[Comparison]:
        return [each for each in self.comparisons if each.kind == kind and each.segment is None]

    def pooled(self, kind: Kind) -> list[Comparison]:
        return [each for each in self.comparisons if each.kind == kind and each.is_pooled]

    def segmented(self, kind: Kind) -> list[Comparison]:
        return [each for each in self.comparisons if each.kind == kind and each.segment and not each.is_pooled]

    def leading(self, kind: Kind) -> list[Comparison]:
        """What differs overall. Single attributes come before joint groups, and each gets a turn before any repeats."""
        found = differing(self.overall(kind))
        found.sort(key=lambda each: (each.unknown, len(each.group), not self.is_against_advantaged(each)))
        alone = [each for each in found if len(each.group) == 1 and not each.unknown]
        first = list({tuple(each.group): each for each in reversed(alone)}.values())
        return sorted(first, key=alone.index) + [each for each in found if each not in first]

    def headline(self) -> Line | None:
        """The gap that the conclusion names. Between any other pair than a level and the advantaged one, it is bare."""
        if not (found := self.leading("outcome")):
            return None
        return next((line for line in self.lines if line.whole is found[0]), Line(found[0]))

    def told(self, most: int) -> list[Line]:
        """The levels that the answers tell of: those that differ, or else the largest of each attribute."""
        lines = [line for line in self.lines if line.gap]
        lines = in_turns([line for line in lines if line.differs] or lines)
        if (first := self.headline()) and first.gap is None:
            # Its own group's split is the nearest that there is to that pair's.
            lines.sort(key=lambda line: (not line.has_direct, line.whole.group != first.whole.group))
        elif first:
            lines.sort(key=lambda line: (not line.has_direct, line is not first))
        return lines[:most]


def differing(comparisons: Iterable[Comparison]) -> list[Comparison]:
    return [each for each in comparisons if each.differs]


def in_turns(lines: Sequence[Line]) -> list[Line]:
    """Each attribute's first line comes before any second, unless that one has a direct part and it has none."""
    first = {tuple(line.whole.group): line for line in reversed(lines) if not line.whole.unknown}
    return sorted(lines, key=lambda line: (not line.has_direct, first.get(tuple(line.whole.group)) is not line))


def _level(comparison: Comparison) -> tuple[str, str]:
    (pair,) = comparison.group.items()
    return pair
