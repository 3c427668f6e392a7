"""The few sentences that an audit opens with. Like all its text, they never say that a law was met or broken."""

from collections.abc import Iterator, Sequence

from ..._text import counted
from ...analysis.audit.comparisons import Comparison, Kind
from ...analysis.audit.figures import AuditFigures
from ...analysis.audit.gap_results import Split
from ...model.scm.groups import LEAST_ROWS
from .digest import Digest, Line, differing
from .wording import Wording, full_name, joined, level_name, short

# Where the favourable outcome is commoner than this, as not being searched is, a reader thinks of the other one.
_USUAL = 0.75


def conclusion(digest: Digest) -> str:
    """It names the leading gap of each kind, and counts the others."""
    teller = _Concluder(digest)
    outcomes, directs, unconfirmed = list(teller.outcomes()), list(teller.directs()), list(teller.regressions())
    others = [*teller.selections(), *teller.segments("outcome"), *teller.segments("selection")]
    if outcomes:
        # A gap is not to be read without the verdict on its direct part.
        told = [*outcomes, *directs, *teller.not_found("direct"), *unconfirmed, *others]
    elif directs or others or unconfirmed:
        told = [*directs, *others, *teller.not_found("outcome"), *teller.not_found("direct"), *unconfirmed]
    else:
        return " ".join(teller.all_clear())
    return " ".join([*told, *teller.not_found("selection")])


def adverse_outcome(figures: AuditFigures) -> str | None:
    """The unfavourable outcome, if it is one level."""
    others = [level for code, level in enumerate(figures.favour.outcome.levels) if code not in figures.favour.levels]
    return f"{short(figures.outcome)} = {short(others[0])}" if len(others) == 1 else None


def is_lower(comparison: Comparison) -> bool:
    return comparison.fares_worse == comparison.measure.high_is_good


class _Concluder:
    def __init__(self, digest: Digest) -> None:
        self._digest, self._figures = digest, digest.figures
        self._words, self._rates = Wording(digest.figures), Wording(digest.figures, of_selection=True)
        self._subject, self._tells_adverse = self._words.measure, False
        usual = [line.whole.means[1] > _USUAL for line in digest.levels if line.whole.means]
        if self._figures.is_share and usual and all(usual) and (adverse := adverse_outcome(self._figures)):
            self._subject, self._tells_adverse = adverse, True

    def outcomes(self) -> Iterator[str]:
        if found := self._digest.leading("outcome"):
            subject = self._subject if self._figures.is_share else f"The {self._subject}"
            yield f"{subject} is {self._clause(found)}."

    def directs(self) -> Iterator[str]:
        lines = [line for line in self._digest.told(len(self._digest.lines)) if line.has_direct]
        found = [line.direct for line in lines if line.direct]
        if not found:
            return
        line, direct = lines[0], found[0]
        if line is self._digest.headline() and line.whole.fares_worse and direct.fares_worse:
            name = level_name(direct.group) + self._figure(direct, "")
            yield f"Between people with the same inputs, a gap remains for {name}{_more(len(found) - 1)}."
        else:
            yield f"Between people with the same inputs, {self._subject} is {self._clause(found)}."
        if not (split := line.gap and line.gap.split):
            return
        if split.omitted:
            column = short(split.omitted[0].name)
            yield f"The column {column} would explain much of that gap, unless it follows from the outcome."
        if split.regression_disagrees and not _confirms(split):
            yield f"Ordinary regression does not confirm it for {_levels_of([line])}."

    def selections(self) -> Iterator[str]:
        if found := self._digest.leading("selection"):
            yield f"Selection by {short(self._figures.score or '')} is {self._clause(found)}."

    def segments(self, kind: Kind) -> Iterator[str]:
        pooled, each = differing(self._digest.pooled(kind)), differing(self._digest.segmented(kind))
        subject = f"selection by {short(self._figures.score or '')}" if kind == "selection" else self._subject
        by = short(self._figures.by or "")
        if pooled:
            yield f"Within the same {by}, {subject} is {self._clause(pooled)}."
        elif each:
            yield f"Where {by} = {short(each[0].segment or '')}, {subject} is {self._clause(each[:1])}."
            if len(each) > 1:
                yield f"Segments hold {counted(len(each) - 1, 'more gap')} beyond chance."

    def regressions(self) -> Iterator[str]:
        """An opposing expert will compute this figure, so no all-clear may stand beside one that is beyond chance."""
        lines = [line for line in self._digest.lines if line.direct and not line.has_direct]
        splits = [(line, line.gap.split) for line in lines if line.gap and line.gap.split]
        if found := [line for line, split in splits if split.regression and split.regression.beyond_chance]:
            yield f"Ordinary regression shows a gap for {_levels_of(found)}, which matched people do not confirm."

    def _clause(self, found: Sequence[Comparison]) -> str:
        """Such as "lower for race = Black (by 12%) than for White, with 2 more gaps beyond chance"."""
        first = self._digest.from_worse_side(found[0])
        name = full_name(first.group) + self._figure(first)
        base = level_name(first.against) + (f" ({self._rate(first, 1)})" if self._shows_rates(first) else "")
        return f"{self._direction(first)} for {name} than for {base}{_more(len(found) - 1)}"

    def _is_adverse(self, comparison: Comparison) -> bool:
        return self._tells_adverse and comparison.kind != "selection"

    def _direction(self, comparison: Comparison) -> str:
        is_less = is_lower(comparison) != self._is_adverse(comparison)
        if comparison.measure.is_share:
            return "less common" if is_less else "more common"
        return "lower" if is_less else "higher"

    def _shows_rates(self, comparison: Comparison) -> bool:
        return comparison.measure.is_share and comparison.kind != "direct" and not comparison.is_pooled

    def _words_for(self, comparison: Comparison) -> Wording:
        return self._rates if comparison.kind == "selection" else self._words

    def _rate(self, comparison: Comparison, side: int) -> str:
        rate = comparison.means[side] if comparison.means else 0.0
        return self._words_for(comparison).mean(1 - rate if self._is_adverse(comparison) else rate)

    def _figure(self, comparison: Comparison, preposition: str = "by ") -> str:
        if self._shows_rates(comparison):
            return f" ({self._rate(comparison, 0)})"
        words = self._words_for(comparison)
        whom = f", in {comparison.rows[0]:,} matched" if comparison.kind == "direct" else ""
        if whom and comparison.is_turned:
            whom = f", against {comparison.rows[1]:,} matched"
        # An outcome under 100 may itself be a percentage, and "by 2%" would then be read as points.
        relative = words.relative(comparison) if comparison.means and comparison.means[1] >= 100 else None
        return f" ({preposition}{relative or words.size(comparison.estimate or 0.0, True)}{whom})"

    def not_found(self, kind: Kind) -> Iterator[str]:
        """What else was asked, beside something that differs."""
        subjects: dict[Kind, str] = {
            "outcome": f"The whole gap in {short(self._figures.outcome)}, with no input held equal,",
            "direct": "What is left between matched people with the same inputs",
            "selection": f"The overall gap in whom {short(self._figures.score or '')} selects",
        }
        subject, own = subjects[kind], self._digest.overall(kind)
        if not own or differing(own):
            return
        untested, headline = sum(each.status == "untested" for each in own), self._digest.headline()
        if untested == len(own):
            yield f"{subject} could not be tested."
        elif kind == "direct" and headline and (headline.direct is None or headline.direct.status == "untested"):
            yield "What is left with the same inputs is untested for that pair; where tested, it could be chance."
        else:
            rest = f" ({len(own) - untested:,} tested, {untested:,} untested)" if untested else ""
            yield f"{subject} could be chance{rest}."

    def all_clear(self) -> Iterator[str]:
        everything = self._digest.comparisons
        tested = [each for each in everything if each.status != "untested"]
        if not tested:
            why = f": {everything[0].why_untested}" if everything else ""
            yield f"The data cannot tell. No comparison could be tested{why}."
            return
        untested = len(everything) - len(tested)
        rest = f"; {untested:,} more could not be tested" if untested else ""
        yield f"No difference found beyond chance in {counted(len(tested), 'comparison')}{rest}."
        outcomes, selections = (
            [each for each in tested if (each.kind == "selection") == flag] for flag in (False, True)
        )
        allowed = [f"a gap of {_widest(outcomes, self._words)}"] if outcomes else []
        if selections:
            allowed.append(f"a gap in selection of {_widest(selections, self._rates)}")
        yield f"The intervals still allow {', and '.join(allowed)}."
        if starred := sum(each.is_under_four_fifths for each in self._figures.comparisons if each.segment is None):
            yield f"{counted(starred, 'ratio')} under four fifths could be chance."


def _widest(tested: Sequence[Comparison], words: Wording) -> str:
    """The largest gap that the intervals allow. A handful of people allow almost any, so they are told apart."""

    def reach(comparison: Comparison) -> float:
        return max(comparison.interval or (0.0,), key=lambda end: abs(words.shown_gap(end)))

    sizeable = [each for each in tested if min(each.rows) >= LEAST_ROWS and each.segment is None]
    main, widest = (
        max(among, key=lambda each: abs(words.shown_gap(reach(each)))) for among in (sizeable or tested, tested)
    )
    rest = "" if widest is main else f" ({words.size(reach(widest))} in small groups or segments)"
    return f"{words.size(reach(main))} between {full_name(main.group)} and {level_name(main.against)}{rest}"


def _more(gaps: int) -> str:
    return f", with {counted(gaps, 'more gap')} beyond chance" if gaps else ""


def _confirms(split: Split) -> bool:
    regression, direct = split.regression, split.direct
    return bool(regression and direct and regression.beyond_chance and regression.value * direct.value > 0)


def _levels_of(lines: Sequence[Line]) -> str:
    more = f" and {len(lines) - 2:,} more" if len(lines) > 2 else ""
    names = [full_name(line.whole.group) for line in lines[:2]]
    return ", ".join(names) + more if more else joined(names)
