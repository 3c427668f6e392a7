"""Each level against the advantaged one, and which of those comparisons come first."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from ...data.cells.spelling import means_unknown
from ...model.scm.fitted import Fitted
from ...model.scm.groups import is_small
from .results import Fairness, ScoreContrast

_MOST_LEADING = 3


@dataclass(frozen=True)
class Contrast:
    attribute: str
    advantaged: int
    level: int

    @property
    def codes(self) -> tuple[int, int]:
        return self.advantaged, self.level

    def comparison(
        self, fitted: Fitted, column: int, sizes: Sequence[int], rows: int, fairness: dict[str, Fairness]
    ) -> ScoreContrast:
        """`sizes` holds the two levels' rows, and `rows` counts everyone."""
        levels = fitted.variables[self.attribute].levels
        return ScoreContrast(
            attribute=self.attribute,
            advantaged=levels[self.advantaged],
            level=levels[self.level],
            of_class=fitted.score_classes[column] if fitted.score_classes else None,
            advantaged_rows=sizes[0],
            level_rows=sizes[1],
            small=is_small(min(sizes), rows),
            fairness=fairness,
        )


def contrasts_of(fitted: Fitted) -> list[Contrast]:
    return [
        Contrast(name, advantaged, level)
        for name, advantaged in fitted.advantaged.items()
        for level in range(len(fitted.variables[name].levels))
        if level != advantaged
    ]


def leading(comparisons: Sequence[ScoreContrast], of_class: str | None) -> list[ScoreContrast]:
    """The few comparisons to show first: each attribute's largest gap in `ml`, then each one's second largest.

    Levels that are small, or mean unknown, appear only where an attribute has no other.
    """
    ranked = sorted((entry for entry in comparisons if entry.of_class == of_class), key=_rank)
    places, seen = [], Counter[str]()
    for entry in ranked:
        if not (seen[entry.attribute] and _is_minor(entry)):
            places.append(((_is_minor(entry), seen[entry.attribute]), entry))
            seen[entry.attribute] += 1
    return [entry for _, entry in sorted(places, key=lambda place: place[0])[:_MOST_LEADING]]


def _is_minor(comparison: ScoreContrast) -> bool:
    return comparison.small or means_unknown(comparison.level)


def _rank(comparison: ScoreContrast) -> tuple[bool, float]:
    if _is_minor(comparison):
        return True, -comparison.level_rows
    # By the gap that the interval guarantees, so that noise does not lead.
    gap = comparison.fairness["ml"].gap
    return False, (gap.margin or 0) - abs(gap.value or 0)
