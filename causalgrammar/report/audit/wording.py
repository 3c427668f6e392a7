"""How an audit's figures are written, and which of them come first."""

from collections import Counter
from collections.abc import Sequence

from ..._text import listing, shorten
from ...analysis.audit.figures import AuditFigures
from ...analysis.audit.gap_results import Gap
from ...analysis.audit.groups import RecordedGroup
from ...analysis.stats.means import Interval
from ..tables import number

_LONGEST_NAME, _MOST_NAMES = 36, 3


class Wording:
    """Shares are written as percentages and their differences in points. Numbers all get the same decimals."""

    def __init__(self, figures: AuditFigures) -> None:
        self.is_share = figures.is_share
        means = [group.outcome.mean.value for group in figures.tables[0].groups if group.outcome.mean]
        self._size = max(map(abs, means), default=0.0)
        self.unit = "points" if self.is_share else f"units of {short(figures.outcome)}"
        name = short(figures.outcome)
        self.measure = f"{name} = {short(figures.favour.label)}" if self.is_share else f"mean {name}"

    def amount(self, value: float | None) -> str:
        return number(value, self.is_share, self._size)

    def amount_in_words(self, value: float) -> str:
        return self.amount(abs(value)) + (" points" if self.is_share else "")

    def mean(self, value: float | None) -> str:
        return self.amount(value) + ("%" if self.is_share and value is not None else "")

    def span(self, interval: Interval | None) -> str:
        return "-" if interval is None else " to ".join(map(self.amount, interval))


def short(name: str) -> str:
    return shorten(name, _LONGEST_NAME)


def some_names(names: Sequence[str], most: int = _MOST_NAMES) -> str:
    return listing(map(short, names), most)


def ratio_text(ratio: float | None) -> str:
    if ratio is None:
        return "-"
    # A ratio just under four fifths must not be rounded up to it.
    return "0.79" if 0.795 <= ratio < 0.8 - 1e-12 else f"{ratio:.2f}"


def p_text(p: float | None) -> str:
    return "-" if p is None else "<0.001" if p < 0.001 else f"{p:.3f}" if p < 0.1 else f"{p:.2f}"


def percent_text(share: float) -> str:
    return "under 0.1%" if share < 0.001 else f"{share:.1%}" if share < 0.1 else f"{share:.0%}"


def marked(name: str, small: bool, unknown: bool) -> str:
    marks = [mark for mark, applies in (("small", small), ("unknown", unknown)) if applies]
    return f"{name} ({', '.join(marks)})" if marks else name


def group_name(group: RecordedGroup) -> str:
    return marked(", ".join(group.levels.values()), group.small, group.unknown)


def by_importance(gaps: Sequence[Gap]) -> list[Gap]:
    """First what chance cannot explain, by its size. Then the rest by their rows, so that no fluke leads."""

    def place(gap: Gap) -> tuple[bool, bool, bool, bool, float]:
        size = abs(gap.split.direct.value if gap.split and gap.has_direct else gap.whole.value)
        weight = size if gap.has_gap or gap.has_direct else gap.rows
        return gap.split is None, gap.unknown, not gap.has_direct, not gap.has_gap, -weight

    return sorted(gaps, key=place)


def leading_gaps(figures: AuditFigures, most: int) -> list[Gap]:
    """Where nothing more is beyond chance, each attribute gets a turn before any gets a second."""
    turns, placed = Counter[str](), []
    for index, gap in enumerate(gap for gap in by_importance(figures.gaps) if gap.split):
        is_finding = gap.has_gap or gap.has_direct
        placed.append((gap.unknown, 0 if is_finding else 1 + turns[gap.attribute], index, gap))
        turns[gap.attribute] += 1
    return [gap for *_, gap in sorted(placed)[:most]]
