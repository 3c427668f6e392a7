"""The tables that open an audit: one of the outcome, and one of whom a recorded score selects."""

from collections.abc import Sequence
from dataclasses import dataclass

from ...analysis.audit.comparisons import Comparison, Kind
from ..tables import Grid
from .digest import Digest, Line, differing, importance
from .wording import Wording, full_name, level_name, matched_text, not_shown, ratio_text, short, starred_ratio

STAR_KEY = "* Under four fifths: a rule of thumb for a closer look, and no legal test."


@dataclass(frozen=True)
class Row:
    cells: dict[str, str]  # by column
    is_reference: bool = False
    strong: frozenset[str] = frozenset()  # the columns whose figures are beyond chance


@dataclass(frozen=True)
class Summary:
    title: str
    columns: dict[str, str]  # each with its heading
    rows: list[Row]
    note: str
    lines: list[Line]  # those that are shown, the most important first

    def grid(self) -> Grid:
        rows = [[row.cells.get(column, "") for column in self.columns] for row in self.rows]
        return Grid(self.title, list(self.columns.values()), rows, self.note)


def summaries(digest: Digest, most: int, wide: bool = False) -> list[Summary]:
    """Each shows about `most` comparisons and counts the rest. A `wide` one has room for words and more columns."""
    kinds: list[Kind] = ["outcome", "selection"] if digest.figures.rule else ["outcome"]
    return [_Summariser(digest, kind, wide).summary(most) for kind in kinds]


class _Summariser:
    def __init__(self, digest: Digest, kind: Kind, wide: bool) -> None:
        self._digest, self._figures, self._kind, self._wide = digest, digest.figures, kind, wide
        self._words = Wording(digest.figures, of_selection=kind == "selection")
        self._levels = digest.lines
        if kind == "selection":
            self._levels = [Line(each) for each in digest.overall(kind) if len(each.group) == 1]

    def summary(self, most: int) -> Summary:
        lines = self._chosen(most)
        blocks: dict[tuple[object, ...], list[Line]] = {}
        for line in lines:
            blocks.setdefault((line.whole.segment, *line.whole.against.items()), []).append(line)
        rows = []
        for block in sorted(blocks.values(), key=lambda block: block[0] not in self._levels):
            block.sort(key=lambda line: line.place)
            rows += [self._reference_row(block[0].whole), *map(self._row, block)]
        columns = self._columns(lines)
        return Summary(self._title(), columns, rows, self._note(lines, columns), lines)

    def _chosen(self, most: int) -> list[Line]:
        """Every attribute has a line. Then comes what differs, and then the other levels."""
        digest, kind = self._digest, self._kind
        first = list({tuple(line.whole.group): line for line in reversed(self._levels)}.values())
        rest = [line for line in self._levels if line not in first]
        others = [Line(each) for each in self._other_pairs()]
        pooled = [
            Line(digest.from_worse_side(each) if each.differs else each)
            for place, each in enumerate(digest.pooled(kind))
            if each.differs or place < 2
        ]
        segmented = [Line(each) for each in differing(digest.segmented(kind))]
        joint = [line for line in others if len(line.whole.group) > 1]
        wanted = [*rest, *(line for line in others if line not in joint), *pooled]
        lines = sorted(first, key=lambda line: line.place) + [line for line in wanted if line.differs]
        # Joint groups and segments are many, and must not crowd out the levels' own lines.
        lines += [*segmented[:2], *joint[:2], *(line for line in wanted if not line.differs), *segmented[2:]]
        return lines[:most]

    def _other_pairs(self) -> list[Comparison]:
        """What the levels' own lines do not show: a joint group, or a level against one that fares better still."""
        own = {tuple(line.whole.group.items()): line.whole for line in self._levels}
        against_best = [each for each in self._figures.comparisons if each.kind == self._kind and each.segment is None]
        turned = [line.whole for line in self._levels if line.whole.is_turned]
        shown = [pair for each in turned for pair in ((each.group, each.against), (each.against, each.group))]
        found = []
        for each in sorted(against_best, key=importance):
            if (each.group, each.against) in shown:
                is_news = False
            elif len(each.group) > 1:
                is_news = each.differs
            elif self._kind == "outcome" and each.group.items() <= self._figures.advantaged.items():
                # Another level's line shows this gap, but not its ratio to the best-treated group.
                is_news = each.is_under_four_fifths
            elif (line := own.get(tuple(each.group.items()))) is None:
                is_news = True
            else:
                is_news = each.differs and not (line.differs and line.fares_worse == each.fares_worse)
                is_news |= each.is_under_four_fifths and not line.is_under_four_fifths
            if is_news:
                found.append(each)
        return found

    def _columns(self, lines: Sequence[Line]) -> dict[str, str]:
        words, has_direct = self._words, any(line.direct for line in lines)
        average = words.average if self._wide else words.average.split()[-1]
        wanted = {
            "group": ("", True),
            "rows": (words.heads, True),
            "mean": (average, True),
            "ratio": ("ratio", any(line.whole.ratio is not None for line in lines)),
            "adverse": ("adverse ratio", self._wide and words.is_share),
            "gap": ("gap", True),
            "shortfall": ("shortfall", self._wide and any(words.shortfall(line.whole) for line in lines)),
            "direct": ("direct", has_direct),
            "matched": ("matched", self._wide and has_direct),
            "status": ("status", True),
        }
        return {column: heading for column, (heading, is_shown) in wanted.items() if is_shown}

    def _reference_row(self, whole: Comparison) -> Row:
        name, by = full_name(whole.against), short(self._figures.by or "")
        if whole.is_pooled:
            # Each level shares different segments with it, so it has no one headcount or mean.
            return Row({"group": f"{name}, pooled within {by}", "status": "reference"}, True)
        if whole.segment is not None:
            name += f", where {by} = {short(whole.segment)}"
        mean = self._words.mean(whole.means[1]) if whole.means else "-"
        return Row({"group": name, "rows": f"{whole.rows[1]:,}", "mean": mean, "status": "reference"}, True)

    def _row(self, line: Line) -> Row:
        whole, direct = line.whole, line.direct
        cells = {
            "group": level_name(whole.group),
            "rows": f"{whole.rows[0]:,}",
            "mean": self._words.mean(whole.means[0]) if whole.means and not whole.is_pooled else "-",
            "ratio": starred_ratio(whole),
            "adverse": ratio_text(whole.adverse_ratio),
            "gap": self._gap(whole),
            "shortfall": self._words.shortfall(whole) or "",
            "status": _status(line),
        }
        if direct:
            is_tested = direct.status != "untested"
            cells["direct"] = self._gap(direct) if is_tested else "untested"
            cells["matched"] = matched_text(direct) if is_tested else ""
        strong = {"gap": whole.differs, "direct": line.has_direct, "status": line.differs}
        return Row(cells, strong=frozenset(column for column, is_strong in strong.items() if is_strong))

    def _gap(self, comparison: Comparison) -> str:
        if comparison.estimate is None:
            return "-"
        text = self._words.gap(comparison.estimate, not self._wide, comparison.differs)
        if not self._wide or not text.strip("0.%"):
            return text
        relative = self._words.relative(comparison) if comparison.differs else None
        return text + (f" ({relative})" if relative else "") + (" worse" if comparison.fares_worse else " better")

    def _title(self) -> str:
        words = self._words
        what = f"Share with {words.measure}" if words.is_share else words.measure[0].upper() + words.measure[1:]
        if self._kind == "selection":
            what = f"Who {short(self._figures.score or '')} selects"
        sign = "" if self._wide else "; above 0, the group fares worse"
        return f"{what}, each group against the reference above it (gaps in {words.unit}{sign})"

    def _note(self, lines: Sequence[Line], columns: dict[str, str]) -> str:
        shown = {id(each) for line in lines for each in line.comparisons}
        wholes = [line.whole for line in lines]
        shown |= {id(each) for each in self._digest.pooled(self._kind) if each.turned() in wholes}
        own = [each for each in self._digest.comparisons if (each.kind == "selection") == (self._kind == "selection")]
        notes = [
            ("Only bold figures are beyond chance.", self._wide),
            ("Direct: what is left between matched people with the same inputs.", "direct" in columns),
            ("Adverse ratio: that of the unfavourable rates.", "adverse" in columns),
            (f"Shortfall: {self._words.heads} times the whole gap, with no input held equal.", "shortfall" in columns),
            (STAR_KEY, any(line.whole.is_under_four_fifths for line in lines)),
            (not_shown([each for each in own if id(each) not in shown]), True),
        ]
        return " ".join(note for note, applies in notes if applies and note)


def _status(line: Line) -> str:
    if line.has_direct:
        return "both differ" if line.whole.differs else "direct differs"
    return "gap differs" if line.direct and line.whole.differs else line.whole.status
