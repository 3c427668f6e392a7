"""The list of comparisons, in the order in which a reader should meet them. Every shortened view cuts this order."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from ...analysis.audit.comparisons import Comparison, Kind
from ...analysis.audit.figures import AuditFigures
from ...analysis.audit.gap_results import Gap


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


class Digest:
    def __init__(self, figures: AuditFigures) -> None:
        self.figures = figures
        self.comparisons = sorted((each for each in figures.comparisons if not self._repeats(each)), key=importance)
        gaps = {(gap.attribute, gap.level): gap for gap in figures.gaps}
        directs = {_level(each): each for each in self.overall("direct")}
        wholes = [each for each in self.overall("outcome") if self.is_against_advantaged(each)]
        lines = [Line(whole, directs.get(_level(whole)), gaps.get(_level(whole))) for whole in wholes]
        self.levels = sorted(lines, key=lambda line: line.place)

    def _repeats(self, comparison: Comparison) -> bool:
        """With no input, the direct part is the whole gap. And two levels may each be compared with the other."""
        if len(comparison.group) > 1 or comparison.segment is not None or comparison.kind == "selection":
            return False
        attribute, level = _level(comparison)
        if comparison.kind == "direct":
            return not self.figures.sets[attribute].inputs
        return level == self.figures.advantaged[attribute]

    def is_against_advantaged(self, comparison: Comparison) -> bool:
        return len(comparison.against) == 1 and comparison.against.items() <= self.figures.advantaged.items()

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

    def told(self, most: int) -> list[Line]:
        """The levels that the answers tell of: those that differ, or else the largest of each attribute."""
        lines = [line for line in self.levels if line.gap]
        return in_turns([line for line in lines if line.differs] or lines)[:most]


def differing(comparisons: Iterable[Comparison]) -> list[Comparison]:
    return [each for each in comparisons if each.differs]


def in_turns(lines: Sequence[Line]) -> list[Line]:
    """Each attribute's first line comes before any second, unless that one has a direct part and it has none."""
    first = {tuple(line.whole.group): line for line in reversed(lines) if not line.whole.unknown}
    return sorted(lines, key=lambda line: (not line.has_direct, first.get(tuple(line.whole.group)) is not line))


def _level(comparison: Comparison) -> tuple[str, str]:
    (pair,) = comparison.group.items()
    return pair
