"""What a decision rule would select, as tables. They give rates and ratios, and no verdict."""

import math
from collections.abc import Sequence

from ...analysis.evaluation.results import Decisions, Figures, GroupRates
from ..tables import Grid
from .tables import group_label, more

_ERROR_HEADS = {"false_positive_rate": "wrongly in", "false_negative_rate": "wrongly out"}
_MOST_GROUPS = 48
ERRORS_LEGEND = (
    "wrongly in: the share selected, of those whose recorded outcome is not favourable. wrongly out: the share not "
    "selected, of those whose recorded outcome is favourable."
)


def compared_levels(rates: Sequence[GroupRates], attribute: str) -> list[GroupRates]:
    """An attribute's levels from the least selected to the most, or nothing unless two can be compared."""
    levels = [entry for entry in rates if list(entry.levels) == [attribute] and entry.comparable]
    return sorted(levels, key=lambda entry: entry.selection_rate or 0) if len(levels) > 1 else []


def ratio_grid(figures: Figures, decisions: Decisions, names: Sequence[str]) -> Grid:
    rows = []
    sources = {"on record": decisions.recorded} | {name: decisions.rates[name] for name in names}
    for attribute in figures.model.advantaged:
        for source, rates in sources.items():
            if not (levels := compared_levels(rates, attribute)):
                continue
            least, most = levels[0], levels[-1]
            # These two are the extremes of all pairs of levels, so the margin allows for every pair.
            margin = least.ratio.one_of(math.comb(len(levels), 2)).margin
            # A margin that held ml fixed would pass off what it learnt of a label by chance as a finding.
            if source == "ml" and not figures.model.brought_fitted:
                margin = None
            rows.append(
                [
                    f"{attribute}, {source}: {least.levels[attribute]} against {most.levels[attribute]}",
                    _percent(least.selection_rate),
                    _percent(most.selection_rate),
                    ratio_text(least.ratio.value),
                    "" if margin is None else f"±{margin:.2f}",
                ]
            )
    title = f"The least against the most selected level, if {decisions.rule} decided"
    note = "" if rows else "No attribute has two levels that are large enough to compare."
    return Grid(title, ["levels", "least", "most", "ratio", "margin"], rows, note)


def rate_grid(decisions: Decisions, name: str) -> Grid:
    entries = decisions.rates[name]
    keys = [key for key in _ERROR_HEADS if key in entries[0].errors]
    rows = [
        [
            group_label(entry.levels, entry.small),
            f"{entry.rows:,}",
            _percent(entry.selection_rate),
            ratio_text(entry.ratio.value),
            *(_percent(entry.errors[key]) for key in keys),
        ]
        for entry in entries[:_MOST_GROUPS]
    ]
    header = ["group", "rows", "selected", "ratio", *(_ERROR_HEADS[key] for key in keys)]
    return Grid(f"If {name} decided, at {decisions.rule}", header, rows, more(len(entries) - len(rows), "groups"))


def decision_legend(figures: Figures, decisions: Decisions) -> str:
    on_record = ', and "on record" is these rows\' recorded outcomes' if decisions.recorded else ""
    return (
        f"Selected means {decisions.selects}; {figures.model.outcome} = {decisions.favourable} is favourable. A "
        f"predictor's rates are what it would do{on_record}. Small and unknown levels are neither least nor most. "
        "Equal mean scores do not imply equal selection rates."
    )


def ratio_text(ratio: float | None) -> str:
    """Rounded down, so that a ratio under 0.8 never reads 0.80."""
    return "-" if ratio is None else f"{math.floor(round(100 * ratio, 9)) / 100:.2f}"


def _percent(share: float | None) -> str:
    return "-" if share is None else f"{share:.1%}"
