"""An audit's answers to a reader's questions, in plain sentences. They never say that a law was met or broken."""

from collections.abc import Iterator
from dataclasses import dataclass

from ..._text import counted
from ...analysis.audit.figures import AuditFigures
from ...analysis.audit.gap_results import LEAST_SPLIT_ROWS, Gap, Part, Split
from ...analysis.audit.groups import RecordedGroup
from .scope import left_out_sentences
from .score_tables import selection_sentences
from .wording import Wording, leading_gaps, percent_text, ratio_text, short, some_names

# The answers must fit on one printed page, whatever the data. It holds about this many characters beside the chart.
ROOM = 2_600
# Both strengths are estimates, so one that is this much of the other is not clearly weaker.
_NEARLY = 0.5
# What was held equal decides what the figure means, so this list may run longer than others.
_MOST_HELD_EQUAL = 10


@dataclass(frozen=True)
class Answer:
    question: str
    text: str


def answers(figures: AuditFigures, room: int = ROOM) -> list[Answer]:
    """They tell of the two leading gaps, or of one if two would take more than `room` characters."""
    fuller = _answers(figures, 2)
    return fuller if sum(len(answer.text) for answer in fuller) <= room else _answers(figures, 1)


def _answers(figures: AuditFigures, most_gaps: int) -> list[Answer]:
    teller = _Teller(figures, most_gaps)
    asked = {
        "Is there a gap?": teller.whole_gaps(),
        "How much is left between people with the same inputs?": teller.direct_parts(),
        "Could that be chance?": teller.chance(),
        "How easily could a missing variable explain it?": teller.missing_variable(),
        "Whom does the recorded score select?": selection_sentences(figures),
        "What was left out?": left_out_sentences(figures),
    }
    return [Answer(question, text) for question, sentences in asked.items() if (text := " ".join(sentences))]


def _who(gap: Gap) -> str:
    return f"{short(gap.attribute)} = {short(gap.level)}"


class _Teller:
    def __init__(self, figures: AuditFigures, most_gaps: int) -> None:
        self._figures, self._words = figures, Wording(figures)
        self._leading: list[tuple[Gap, Split]] = []
        for gap in leading_gaps(figures, most_gaps):
            is_new = all(gap.attribute != told.attribute for told, _ in self._leading)
            if gap.split and (is_new or gap.has_gap or gap.has_direct):
                self._leading.append((gap, gap.split))
        self._leaks = any(finding.code == "leak" and finding.severity != "note" for finding in figures.findings)

    def _favouring(self, gap: Gap, value: float) -> str:
        return f"{self._words.amount_in_words(value)} in favour of {short(gap.advantaged if value >= 0 else gap.level)}"

    def _end(self, gap: Gap, value: float) -> str:
        is_nil = self._words.amount(abs(value)) == self._words.amount(0)
        return "about zero" if is_nil else self._favouring(gap, value)

    def _range(self, gap: Gap, part: Part) -> str:
        low, high = part.joint_interval or (part.value, part.value)
        if not part.beyond_chance:
            return f"anywhere from {self._end(gap, low)} to {self._end(gap, high)}"
        return "likely range " + " to ".join(self._words.amount(end) for end in sorted([abs(low), abs(high)]))

    def whole_gaps(self) -> Iterator[str]:
        words, found = self._words, sum(gap.has_gap for gap in self._figures.gaps)
        if not self._leading:
            yield f"The data cannot tell: no comparison has {LEAST_SPLIT_ROWS} rows with an outcome on each side."
            return
        other = list(self._other_difference())
        if other and not found:
            yield from ("Yes.", *other, "The comparisons that follow do not show it, and do not explain it.")
        elif self._figures.comparisons == 1:
            yield "Yes." if found else "None beyond what chance could make."
        else:
            among = f"of the {self._figures.comparisons} comparisons"
            yield f"Yes, in {found} {among}." if found else f"In none {among} is it beyond what chance could make."
        for index, (gap, _) in enumerate(self._leading):
            whose = "It" if index else f"The share with {words.measure}" if words.is_share else f"The {words.measure}"
            percent = gap.percent(gap.whole)
            relative = ""
            if percent is not None:
                ratio = ratio_text(gap.means[1] / gap.means[0])
                relative = f" (a ratio of {ratio})" if words.is_share else f" ({abs(percent):.1f}% of that mean)"
            doubt = ", which could be chance" if found and not gap.has_gap else ""
            yield (
                f"{whose} is {words.mean(gap.means[1])} for {_who(gap)} and {words.mean(gap.means[0])} for "
                f"{short(gap.advantaged)}: {self._favouring(gap, gap.whole.value)}{relative}{doubt}."
            )
        if found:
            yield from other

    def _other_difference(self) -> Iterator[str]:
        """A difference can lie between joint groups, or between two levels of which neither is the advantaged one."""
        has_gap = any(gap.has_gap for gap in self._figures.gaps)
        found: list[tuple[float, RecordedGroup, RecordedGroup]] = []
        for table in self._figures.tables:
            best = next((group for group in table.groups if group.outcome.is_yardstick), None)
            if best and (len(table.attributes) > 1 or not has_gap):
                found += [(abs(_mean(group) - _mean(best)), group, best) for group in table.set_apart]
        if found:
            _, group, best = max(found, key=lambda each: each[0])
            first, second = (short(", ".join(each.levels.values())) for each in (group, best))
            yield (
                f"By {short(' and '.join(group.levels))}, the widest difference beyond chance is between {first} "
                f"({self._words.mean(_mean(group))}) and {second} ({self._words.mean(_mean(best))})."
            )

    def direct_parts(self) -> Iterator[str]:
        if self._leading and self._leaks:
            yield "These figures cannot be relied on while an input gives the outcome away (see the warning above)."
        for gap, split in self._leading:
            inputs = list(self._figures.sets[gap.attribute].inputs)
            if not split.comparable:
                yield f"For {_who(gap)}, the data cannot tell: most have nobody like them to be compared with."
            elif not inputs:
                yield f"For {_who(gap)}, no other input is recorded, so nothing could be set aside."
            elif gap.has_direct:
                yield f"For {_who(gap)}, a gap of {self._favouring(gap, split.direct.value)} is left."
            else:
                yield f"For {_who(gap)}, what is left cannot be told from zero. It is {self._range(gap, split.direct)}."
            if split.comparable and (gap.has_gap or gap.has_direct):
                yield from self._explained(gap, split)
        attributes = list(dict.fromkeys(gap.attribute for gap, _ in self._leading))
        if attributes and (held_equal := self._figures.sets[attributes[0]].inputs):
            whose = f" for {short(attributes[0])}" if len(attributes) > 1 else ""
            yield f"Held equal{whose}: {some_names(held_equal, _MOST_HELD_EQUAL)}."
            yield "Whether an input is fair to use is not tested here."

    def _explained(self, gap: Gap, split: Split) -> Iterator[str]:
        kinds = (
            (split.indirect, split.through, f"Inputs that {short(gap.attribute)} affects"),
            (split.background, split.behind, "Differences in background"),
        )
        for part, shares, what in kinds:
            if part.beyond_chance and shares:
                largest = short(max(shares, key=lambda name: shares[name] * part.value))
                detail = f"above all {largest}" if len(shares) > 1 else largest
                yield f"{what} ({detail}) account for {self._favouring(gap, part.value)}."

    def chance(self) -> Iterator[str]:
        for gap, split in self._leading:
            verdict = "is unlikely to be chance" if gap.has_gap else "could be chance"
            sentence = f"For {_who(gap)}, the whole gap {verdict} ({self._range(gap, gap.whole)})"
            if split.comparable and self._figures.sets[gap.attribute].inputs:
                beyond = f"is unlikely to be chance ({self._range(gap, split.direct)})"
                sentence += f"; what is left {beyond if gap.has_direct else 'could be chance'}"
            yield sentence + "."
        if any(not gap.has_direct and (split.comparable or not gap.has_gap) for gap, split in self._leading):
            yield "A range that takes in zero does not show that people were treated alike."
        if more := sum(gap.has_direct for gap in self._figures.gaps) - sum(gap.has_direct for gap, _ in self._leading):
            yield f"In {counted(more, 'more comparison')}, what is left is beyond chance too; the tables give them."

    def missing_variable(self) -> Iterator[str]:
        found = [(gap, split.sensitivity) for gap, split in self._leading if gap.has_direct]
        if self._leading and not any(split.comparable for _, split in self._leading):
            yield "That cannot be judged, since what is left could not be measured."
        elif self._leading and not found:
            yield "Nothing beyond chance was found to explain away. A missing variable could as well hide a difference."
        for index, (gap, sensitivity) in enumerate(found):
            needed = percent_text(sensitivity.robustness)
            of_what = (
                ""
                if index
                else " of what the inputs leave unexplained, both in the outcome and in who is in which group"
            )
            yield f"For {_who(gap)}, it would have to account for {needed}{of_what}."
            if sensitivity.strongest_input is not None and sensitivity.strongest_strength is not None:
                upshot = "it would have to be well beyond any that was recorded"
                if sensitivity.strongest_strength >= sensitivity.robustness:
                    upshot = "one like it could be enough"
                elif sensitivity.strongest_strength >= _NEARLY * sensitivity.robustness:
                    upshot = "one somewhat stronger could be enough"
                yield (
                    f"The strongest recorded input, {short(sensitivity.strongest_input)}, accounts for "
                    f"{percent_text(sensitivity.strongest_strength)}, so {upshot}."
                )


def _mean(group: RecordedGroup) -> float:
    return group.outcome.mean.value if group.outcome.mean else float("nan")
