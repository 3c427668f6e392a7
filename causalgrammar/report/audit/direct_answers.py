"""The answers about the direct part: how large it is, whom it describes, and how far it can be trusted."""

from collections.abc import Iterator

from ..._text import counted, listing
from ...analysis.audit.comparisons import Comparison
from ...analysis.audit.gap_results import SOME_UNMATCHED, Gap, Split
from ...analysis.audit.sensitivity import Sensitivity
from .digest import Digest, Line, differing
from .wording import Wording, full_name, level_name, percent_text, short, some_names

# Both strengths are estimates, so one that is this much of the other is not clearly weaker.
_NEARLY = 0.5
# What was held equal decides what the figure means, so this list may run longer than others.
_MOST_HELD_EQUAL = 10


class DirectAnswers:
    def __init__(self, digest: Digest, most: int) -> None:
        self._digest, self._figures, self._words = digest, digest.figures, Wording(digest.figures)
        lines, headline = digest.told(most), digest.headline()
        # Its parts and what was held equal are told too.
        self._main = next((line for line in lines if line.direct), None)
        # The pair that the conclusion names is answered for first, whatever else is told.
        self._lines = lines
        if headline:
            room = most - 1 if headline in lines else max(1, most - 1)
            self._lines = [headline, *[line for line in lines if line is not headline][:room]]
        self._told = [
            (digest.from_worse_side(line.direct) if line.has_direct else line.direct, line.gap)
            for line in self._lines
            if line.direct and line.gap
        ]
        self._unsplit = headline if headline and headline.gap is None and self._told else None

    def _favouring(self, comparison: Comparison, value: float, is_nonzero: bool = False) -> str:
        size = self._words.size(value, is_nonzero)
        if size == self._words.size(0):
            return "about zero"
        return f"{size} in favour of {level_name(comparison.against if value > 0 else comparison.group)}"

    def _part(self, direct: Comparison, value: float, is_nonzero: bool = False) -> str:
        """A figure of the gap's split, which is above 0 where the advantaged level fares better."""
        return self._favouring(direct, -value if direct.is_turned else value, is_nonzero)

    def _range(self, comparison: Comparison) -> str:
        low, high = comparison.interval or (0.0, 0.0)
        if not comparison.differs:
            return f"anywhere from {self._favouring(comparison, low)} to {self._favouring(comparison, high)}"
        ends = sorted((low, high), key=abs)
        return "likely range " + " to ".join(self._words.gap(end, signed=False, is_nonzero=True) for end in ends)

    def what_is_left(self) -> Iterator[str]:
        if not (self._main and (main := self._main.gap) and self._main.direct):
            if self._lines:
                yield "No other input is held equal, so nothing could be set aside."
            return
        if any(finding.code == "leak" and finding.severity != "note" for finding in self._figures.findings):
            yield "These figures cannot be relied on while an input gives the outcome away (see the warning above)."
        if self._unsplit:
            yield self._why_unsplit(self._unsplit.whole)
        for direct, gap in self._told:
            yield from self._left(direct, gap)
        told = [gap for _, gap in self._told]
        if main.split and (main.has_gap or main.has_direct):
            yield from self._explained(self._main.direct, main, main.split)
        disputed = [gap for gap in self._figures.gaps if _is_disputed(gap)]
        if names := [full_name({gap.attribute: gap.level}) for gap in disputed if gap not in told]:
            yield f"The regression and the matched figure disagree for {listing(names, 3)}."
        whose = f" for {short(main.attribute)}" if len(self._figures.advantaged) > 1 else ""
        yield f"Held equal{whose}: {some_names(self._figures.sets[main.attribute].inputs, _MOST_HELD_EQUAL)}."
        for attribute, others in {gap.attribute: gap.not_held_equal for gap in told if gap.not_held_equal}.items():
            yield f"Not held equal for {short(attribute)}, being often unknown: {some_names(others)}."
        yield "Whether an input is fair to use is not tested here."

    def _why_unsplit(self, whole: Comparison) -> str:
        opening = f"For {_pair(whole)}, that was not tested"
        if len(whole.group) > 1:
            return f"{opening}: only the gaps of one attribute at a time are split."
        base = level_name({name: self._figures.advantaged[name] for name in whole.group})
        return f"{opening}: only gaps from the reference, {base}, are split, and `advantaged` in the spec changes it."

    def _left(self, direct: Comparison, gap: Gap) -> Iterator[str]:
        who, split, heads = full_name(direct.group), gap.split, self._words.heads
        if direct.estimate is None or split is None:
            yield f"For {who}, the data cannot tell: {direct.why_untested}."
        else:
            matched = split.matched
            whom = f"the {matched:,} of {gap.rows:,} {heads} with"
            if matched == gap.rows:
                whom = f"all {matched:,} {heads}, each with"
            subject = f"For {who}, in {whom} a counterpart among {level_name(direct.against)}"
            if direct.is_turned:
                others = f"{matched:,} of the {gap.rows:,} {heads} among {level_name(direct.against)}"
                subject = f"For {who}, matched with {others}"
            if direct.differs:
                relative = self._words.relative(direct)
                amount = self._favouring(direct, direct.estimate, True) + (f" ({relative})" if relative else "")
                yield f"{subject}, a gap of {amount} is left."
            else:
                yield f"{subject}, what is left cannot be told from zero."
            if incomplete := split.incomplete:
                found = self._part(direct, incomplete.direct.value) if incomplete.direct else "unknown"
                lacked = some_names(incomplete.inputs, 2)
                yield f"Many lack {lacked}; among the {incomplete.matched:,} with every input, it is {found}."
        if split and (regression := split.regression):
            verdict = ", which could be chance" * (not regression.beyond_chance)
            verdict += "; the two disagree by more than chance" * _is_disputed(gap)
            amount = self._part(direct, regression.value, regression.beyond_chance)
            yield f"Ordinary regression on all {heads} gives {amount}{verdict}."

    def _explained(self, direct: Comparison, gap: Gap, split: Split) -> Iterator[str]:
        kinds = ((split.indirect, split.through, "affects"), (split.background, split.behind, "does not affect"))
        for part, shares, verb in kinds:
            if part and part.beyond_chance and shares:
                largest = short(max(shares, key=lambda name: shares[name] * part.value))
                detail = f"above all {largest}" if len(shares) > 1 else largest
                unmatched = ", or with having no match" * (part is split.indirect and split.unmatched >= SOME_UNMATCHED)
                yield (
                    f"Of the gap for {level_name(direct.group)}, {self._part(direct, part.value, True)} goes with "
                    f"inputs that the spec assumes {short(gap.attribute)} {verb} ({detail}){unmatched}."
                )

    def chance(self) -> Iterator[str]:
        for line in self._lines:
            verdicts = [
                *map(self._verdict, line.comparisons),
                *["what is left was not tested"] * (line is self._unsplit),
            ]
            yield f"For {self._who(line)}, {'; '.join(verdicts)}."
        if any(each.status == "could be chance" for line in self._lines for each in line.comparisons):
            yield "A range that takes in zero does not show that people were treated alike."
        if more := len(differing(self._digest.overall("direct"))) - sum(line.has_direct for line in self._lines):
            yield f"In {counted(more, 'more comparison')}, what is left is beyond chance too."

    def _who(self, line: Line) -> str:
        """Where the answers tell of more than one base, each pair is named in full."""
        is_plain = all(each.gap and not each.whole.is_turned for each in self._lines)
        return full_name(line.whole.group) if is_plain or len(self._lines) == 1 else _pair(line.whole)

    def _verdict(self, comparison: Comparison) -> str:
        what = "what is left" if comparison.kind == "direct" else "the whole gap"
        if comparison.status == "untested":
            return f"{what} was not tested"
        return f"{what} {'is unlikely to' if comparison.differs else 'could'} be chance ({self._range(comparison)})"

    def missing_variable(self) -> Iterator[str]:
        found = [(direct, gap.split) for direct, gap in self._told if direct.differs and gap.split]
        if self._lines and all(direct.status == "untested" for direct, _ in self._told):
            yield "That cannot be judged, since what is left could not be measured."
        elif self._lines and not found:
            yield "No direct part stands to be explained away. A missing variable could as well hide one."
        for index, (direct, split) in enumerate(found):
            for column in split.omitted[:1]:
                how = "reads only in bands or merged levels" if column.is_coarsened else "leaves out"
                yield (
                    f"The file's column {short(column.name)}, which the spec {how}, would explain "
                    f"{percent_text(column.explains)} of it for {level_name(direct.group)}."
                )
            if sensitivity := split.sensitivity:
                of_what = " of what the inputs leave unexplained, in both the outcome and the group" * (index == 0)
                to_zero, to_chance = map(percent_text, (sensitivity.robustness, sensitivity.interval_robustness))
                yield (
                    f"For {full_name(direct.group)}, an unrecorded one would have to explain {to_zero}{of_what}, or "
                    f"{to_chance} to put the gap within chance."
                )
                # A column that does explain the gap outweighs any guess at one that might.
                if not split.omitted:
                    yield _benchmark(sensitivity)


def _pair(comparison: Comparison) -> str:
    return f"{full_name(comparison.group)} against {level_name(comparison.against)}"


def _is_disputed(gap: Gap) -> bool:
    """Two close estimates from the same rows can be told apart while both could be zero, which changes no answer."""
    if not (gap.split and gap.split.regression and gap.split.regression_disagrees):
        return False
    return gap.has_direct or gap.split.regression.beyond_chance


def _benchmark(sensitivity: Sensitivity) -> str:
    if (strength := sensitivity.benchmark) is None:
        return "The recorded inputs explain too little to show whether that is much."
    upshot = "it would have to be well beyond what was recorded"
    if strength >= sensitivity.interval_robustness:
        upshot = "a variable as strong could be enough"
    elif strength >= _NEARLY * sensitivity.interval_robustness:
        upshot = "one somewhat stronger could be enough"
    subject = "The recorded inputs together account"
    if strength == sensitivity.strongest_strength:
        subject = f"The strongest recorded input, {short(sensitivity.strongest_input or '')}, accounts"
    return f"{subject} for {percent_text(strength)}, so {upshot}."
