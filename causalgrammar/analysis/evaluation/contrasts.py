"""Each level against the advantaged one, and which of those comparisons come first."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from ...data.cells.spelling import means_unknown
from ...model.scm.fitted import Fitted
from ...model.scm.groups import is_small
from .results import Fairness, ScoreContrast

# These serve as baselines, and nobody would deploy them.
BASELINES = ("ftu", "fl", "pcf")
_MOST_LEADING = 3
_DIFFERS, _SIZEABLE, _MINOR = range(3)
_DIGITS = 12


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
        levels = fitted.banded_variables[self.attribute].levels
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
        for level in range(len(fitted.banded_variables[name].levels))
        if level != advantaged
    ]


def status(comparison: ScoreContrast) -> str:
    """Whether any predictor that may be deployed has a gap beyond its printed margin, in the audit's words."""
    if (excess := _excess(comparison)) is None:
        return "untested"
    return "differs" if excess > 0 else "could be chance"


def ranked(comparisons: Sequence[ScoreContrast]) -> list[ScoreContrast]:
    """The worst first. They go by the gap that the margin guarantees, so that noise does not lead."""
    return sorted(comparisons, key=_rank)


def leading(comparisons: Sequence[ScoreContrast], of_class: str | None) -> list[ScoreContrast]:
    """The few comparisons to show: what differs before what may not, and each attribute's worst before any second.

    A level that is small or means unknown appears only if it differs, or if its attribute has no other.
    """
    places, seen = [], Counter[str]()
    for entry in ranked([entry for entry in comparisons if entry.of_class == of_class]):
        tier = _rank(entry)[0]
        if tier < _MINOR or not seen[entry.attribute]:
            places.append(((tier, seen[entry.attribute]), entry))
            seen[entry.attribute] += 1
    return ranked([entry for _, entry in sorted(places, key=lambda place: place[0])[:_MOST_LEADING]])


def _excess(comparison: ScoreContrast) -> float | None:
    gaps = [fairness.shown_gap for name, fairness in comparison.fairness.items() if name not in BASELINES]
    # Where all scores are alike, a gap and its margin are both rounding error.
    excesses = [round(abs(gap.value or 0) - gap.margin, _DIGITS) for gap in gaps if gap.margin is not None]
    return max(excesses, default=None)


def _rank(comparison: ScoreContrast) -> tuple[int, float]:
    excess = _excess(comparison)
    if excess is not None and excess > 0:
        return _DIFFERS, -excess
    if comparison.small or means_unknown(comparison.level):
        return _MINOR, -comparison.level_rows
    return _SIZEABLE, -(abs(comparison.fairness["ml"].gap.value or 0) if excess is None else excess)
