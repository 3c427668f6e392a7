"""What a decision rule would select, as tables. They give rates and ratios, and no verdict."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from ..._text import counted
from ...analysis.evaluation.results import Decisions, Figures, GroupRates
from ...analysis.stats.means import Interval
from ...model.scm.groups import describe_group
from ..tables import Grid
from .tables import Scale, group_title, more

_ERROR_HEADS = {"false_positive_rate": "wrongly in", "false_negative_rate": "wrongly out"}
_MOST_GROUPS = 48
_MOST_ATTRIBUTES = 3
ERRORS_LEGEND = (
    "wrongly in: the share selected, of those whose recorded outcome is not favourable. wrongly out: the share not "
    "selected, of those whose recorded outcome is favourable."
)
YARDSTICK_LEGEND = (
    "A ratio is to the most selected group that is neither small nor unknown, or to the advantaged one if that is "
    "selected more. Equal mean scores do not imply equal selection rates."
)


@dataclass(frozen=True)
class LowestRatio:
    least: GroupRates
    yardstick: GroupRates
    passed_over: int  # small or unknown groups that are selected less still, perhaps by chance


def lowest_ratio(rates: Sequence[GroupRates], attributes: Sequence[str]) -> LowestRatio | None:
    """A group that is small or unknown stands for the attributes only if it is lower beyond chance, or alone."""
    groups = [entry for entry in rates if list(entry.levels) == list(attributes) and entry.selection_rate is not None]
    if len(groups) < 2:
        return None
    yardstick = max(groups, key=lambda entry: (entry.is_yardstick, entry.comparable, entry.selection_rate))
    others = sorted((entry for entry in groups if entry is not yardstick), key=lambda entry: entry.selection_rate or 0)
    place = next((place for place, entry in enumerate(others) if entry.comparable or entry.is_lower), 0)
    return LowestRatio(others[place], yardstick, place)


def ratio_grid(figures: Figures, decisions: Decisions, names: Sequence[str], in_full: bool = False) -> Grid:
    """The attribute with the lowest ratio comes first. `in_full` gives every attribute, and the joint groups."""
    sources = {"on record": decisions.recorded} | {name: decisions.rates[name] for name in names}
    attributes = list(figures.model.advantaged)

    def lowest_of(among: list[str]) -> dict[str, LowestRatio]:
        return {source: found for source, rates in sources.items() if (found := lowest_ratio(rates, among))}

    blocks = sorted(((name, lowest_of([name])) for name in attributes), key=lambda block: _least_ratio(block[1]))
    blocks = [block for block in blocks if block[1]]
    joint = lowest_of(attributes) if len(attributes) > 1 else {}
    shown = [*blocks, ("jointly", joint)] if in_full else blocks[:_MOST_ATTRIBUTES]
    rows = [_ratio_row(figures, title, *each) for title, block in shown for each in block.items()]
    notes = []
    if unshown := blocks[len(shown) :]:
        notes.append(f"{counted(len(unshown), 'more attribute')}, from a ratio of {_least_text(unshown[0][1])}")
    if lower := {source: each for source, each in joint.items() if each.least.is_lower and not in_full}:
        notes.append(f"the joint groups, down to {_least_text(lower)}")
    if passed := max((each.passed_over for _, block in shown for each in block.values()), default=0):
        notes.append(f"up to {counted(passed, 'small or unknown group')} a row, lower still but perhaps by chance")
    if uncompared := len(attributes) - len(blocks):
        notes.append(f"{counted(uncompared, 'attribute')} with only one level in these rows")
    title = f"The lowest selection ratio, if {decisions.rule} decided"
    note = f"Not shown: {'; '.join(notes)}." if notes else ""
    return Grid(title, ["levels", "selected", "against", "ratio", "95% interval"], rows, note)


def _least_ratio(block: dict[str, LowestRatio]) -> float:
    ratios = (each.least.ratio.value for each in block.values())
    return min((ratio for ratio in ratios if ratio is not None), default=math.inf)


def _least_text(block: dict[str, LowestRatio]) -> str:
    source = min(block, key=lambda source: _least_ratio({source: block[source]}))
    least = block[source].least
    return f"{ratio_text(least.ratio.value)} ({source}: {describe_group(least.levels)})"


def _ratio_row(figures: Figures, title: str, source: str, found: LowestRatio) -> list[str]:
    least, yardstick = found.least, found.yardstick
    # An interval that held ml fixed would pass off what it learnt of an attribute by chance as a finding.
    interval = None if source == "ml" and not figures.model.brought_fitted else least.ratio_simultaneous
    percent = Scale.of_shares([least.selection_rate or yardstick.selection_rate])
    levels = " against ".join("/".join(entry.levels.values()) for entry in (least, yardstick))
    rates = map(percent.text, (least.selection_rate, yardstick.selection_rate))
    return [f"{title}, {source}: {levels}", *rates, ratio_text(least.ratio.value), _interval_text(interval)]


def rate_grid(decisions: Decisions, name: str) -> Grid:
    """Of too many groups, the yardsticks stay, then those that are lower beyond chance, then the least selected."""
    entries = decisions.rates[name]

    def urgency(place: int) -> tuple[bool, bool, float]:
        entry = entries[place]
        return not entry.is_yardstick, not entry.is_lower, entry.selection_rate or 0

    kept = [entries[place] for place in sorted(sorted(range(len(entries)), key=urgency)[:_MOST_GROUPS])]
    keys = [key for key in _ERROR_HEADS if any(entry.errors.get(key) is not None for entry in kept)]
    percent = Scale.of_shares(entry.selection_rate for entry in kept)
    rows = [
        [
            group_title(entry.levels, entry.small),
            f"{entry.rows:,}",
            percent.text(entry.selection_rate),
            ratio_text(entry.ratio.value),
            *(percent.text(entry.errors[key]) for key in keys),
        ]
        for entry in kept
    ]
    header = ["group", "rows", "selected", "ratio", *(_ERROR_HEADS[key] for key in keys)]
    lower = sum(entry.is_lower for entry in entries) - sum(entry.is_lower for entry in kept)
    hidden = more(len(entries) - len(rows), f"groups, {lower:,} of them lower beyond chance," if lower else "groups")
    return Grid(f"If {name} decided, at {decisions.rule}", header, rows, hidden)


def decision_legend(figures: Figures, decisions: Decisions) -> str:
    ml = "" if figures.model.brought_fitted else " ml has no interval, since most of its error is that of fitting."
    return f"Selected means {decisions.selects}; {figures.model.outcome} = {decisions.favourable} is favourable.{ml}"


def ratio_text(ratio: float | None) -> str:
    """It is never rounded up to four fifths, and one under a tenth keeps two digits."""
    if ratio is None:
        return "-"
    text = f"{ratio:.3f}" if 0 < ratio < 0.1 else f"{ratio:.2f}"
    return "0.79" if text == "0.80" and round(ratio, 9) < 0.8 else text


def _interval_text(interval: Interval | None) -> str:
    return "" if interval is None else " to ".join(map(ratio_text, interval))
