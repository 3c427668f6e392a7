"""An audit's answers to a reader's questions, each in a few sentences on the comparisons that matter most."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from ..._text import counted
from ...analysis.audit.comparisons import Comparison, Kind
from ...analysis.audit.scales import Scale
from .conclusion import adverse_outcome, is_lower
from .digest import Digest, differing
from .direct_answers import DirectAnswers
from .scope import left_out_sentences
from .wording import Wording, full_name, level_name, ratio_text, short


@dataclass(frozen=True)
class Answer:
    question: str
    text: str


def answers(digest: Digest, most: int) -> list[Answer]:
    """Each tells of up to `most` comparisons."""
    gaps, parts = _GapAnswers(digest, most), DirectAnswers(digest, most)
    asked = {
        "Is there a gap?": gaps.outcome(),
        "How much is left between people with the same inputs?": parts.what_is_left(),
        "Could that be chance?": parts.chance(),
        "How easily could a missing variable explain it?": parts.missing_variable(),
        "Whom does the recorded score select?": gaps.selection(),
        "What was left out?": left_out_sentences(digest),
    }
    return [Answer(question, text) for question, sentences in asked.items() if (text := " ".join(sentences))]


class _GapAnswers:
    def __init__(self, digest: Digest, most: int) -> None:
        self._digest, self._figures, self._most = digest, digest.figures, most

    def outcome(self) -> Iterator[str]:
        digest, words = self._digest, Wording(self._figures)
        wholes, directs = digest.overall("outcome"), differing(digest.overall("direct"))
        if found := digest.leading("outcome"):
            yield "Yes." if len(wholes) == 1 else f"Yes, in {len(found):,} of the {len(wholes):,} comparisons."
        elif directs:
            yield "Yes, between people with the same inputs, though the whole gap could be chance."
        elif differing([*digest.pooled("outcome"), *digest.segmented("outcome")]):
            yield f"Yes, within {short(self._figures.by or '')}, though the overall gap could be chance."
        elif differing(digest.comparisons):
            yield f"Yes, in whom the score selects. In {short(self._figures.outcome)}, {_verdict(wholes)}."
        else:
            yield f"In {short(self._figures.outcome)} over all {words.heads}, {_verdict(wholes)}."
        for each in found[: self._most] or [line.whole for line in digest.told(1)]:
            yield from self._told(each, words)
        if self._figures.scale is Scale.LOOKS_LOGGED:
            yield "The outcome looks like a logarithm, so it has no ratios; `gaps = percent` reads it as a natural one."
        yield from self._within("outcome", words)

    def selection(self) -> Iterator[str]:
        if (score := self._figures.score) is None:
            return
        if not self._figures.rule:
            yield f"That was not tested: give the rule by which {short(score)} selects, with --decide."
            return
        words, rates = Wording(self._figures, of_selection=True), self._digest.overall("selection")
        yield f"Selected means {self._figures.rule}."
        if found := self._digest.leading("selection"):
            if len(rates) > 1:
                yield f"The rates differ beyond chance in {len(found):,} of the {len(rates):,} comparisons."
            for each in found[: self._most]:
                yield from self._told(each, words)
        else:
            yield f"Over all {words.heads}, {_verdict(rates)}."
        yield from self._within("selection", words)

    def _told(self, comparison: Comparison, words: Wording) -> Iterator[str]:
        comparison = self._digest.from_worse_side(comparison)
        if comparison.means is None or comparison.estimate is None:
            return
        own, other = map(words.mean, comparison.means)
        what = f"the share with {words.measure}" if words.is_share else f"the {words.measure}"
        if comparison.kind == "selection":
            what = "the share selected"
        against, size = level_name(comparison.against), words.size(comparison.estimate, comparison.differs)
        details = []
        if relative := words.relative(comparison):
            details.append(f"{relative} of the mean for {against}")
        if words.is_share and comparison.ratio is not None:
            details.append(f"a ratio of {ratio_text(comparison.ratio, comparison.differs)}")
        if shortfall := words.shortfall(comparison):
            details.append(f"an unadjusted shortfall of {shortfall} {words.heads if words.is_share else 'in all'}")
        in_brackets = f" ({'; '.join(details)})" if details else ""
        yield (
            f"For {full_name(comparison.group)}, {what} is {own}, against {other} for {against}: "
            f"{size} {'lower' if is_lower(comparison) else 'higher'}{in_brackets}."
        )
        if comparison.differs and comparison.kind == "outcome" and comparison.adverse_ratio:
            adverse = adverse_outcome(self._figures) or "an unfavourable outcome"
            yield f"So {adverse} is {ratio_text(comparison.adverse_ratio)} times as common."

    def _within(self, kind: Kind, words: Wording) -> Iterator[str]:
        by, segmented = short(self._figures.by or ""), self._digest.segmented(kind)
        if found := differing(segmented):
            widest = found[0]
            yield (
                f"Within each {by}, {len(found):,} of {counted(len(segmented), 'comparison')} "
                f"{'is' if len(found) == 1 else 'are'} beyond chance, above all where {by} = "
                f"{short(widest.segment or '')}: {_apart(widest, words)}."
            )
        elif segmented:
            yield f"Within each {by} by itself, {_verdict(segmented)}."
        if pooled := [each for each in self._digest.pooled(kind) if each.status != "untested"]:
            verdict = "is beyond chance" if pooled[0].differs else "could be chance"
            yield f"Pooled over {by}, the gap {verdict}: {_apart(self._digest.from_worse_side(pooled[0]), words)}."


def _apart(comparison: Comparison, words: Wording) -> str:
    return (
        f"{full_name(comparison.group)} is {words.size(comparison.estimate or 0.0, comparison.differs)} "
        f"{'below' if is_lower(comparison) else 'above'} {level_name(comparison.against)}"
    )


def _verdict(comparisons: Sequence[Comparison]) -> str:
    """Of comparisons of which none differs. What was not tested is never called equal."""
    untested = sum(each.status == "untested" for each in comparisons)
    if untested == len(comparisons):
        return "no comparison could be tested"
    tested = len(comparisons) - untested
    rest = f", and {untested:,} more could not be tested" if untested else ""
    return ("the gap" if tested == 1 else f"each of {tested:,} gaps") + f" could be chance{rest}"
