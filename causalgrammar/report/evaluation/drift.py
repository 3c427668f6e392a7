"""How far the inputs and scores have moved from training, as a table and in words."""

from collections.abc import Sequence

from ..._text import counted, listing
from ...analysis.evaluation.drift import LARGE, LEAST_ROWS, MODERATE, OVERFITTING
from ...analysis.evaluation.results import Drift, Figures, Stability
from ...data.preparation.population import NO_SENSITIVE_VALUE, UNKNOWN_VALUE
from ...model.scm.groups import describe_group
from ..tables import Grid

DRIFT_LEGEND = (
    f"PSI: the population stability index against training. From {MODERATE} is a shift, and from {LARGE} a large one."
)
# What is said of one index, and of several.
_DOUBTS = {
    "could be chance": (f"reaches {MODERATE} but could be chance", f"reach {MODERATE} but could be chance"),
    "untested": ("has too few rows to test", "have too few rows to test"),
}
_FEW_ROWS, _MOST_ROWS = 5, 100


def worst_first(found: Sequence[Drift]) -> list[Drift]:
    """Those that shifted overall, then those that shifted within a group, then the rest, each by its index."""

    def rank(drift: Drift) -> tuple[int, float]:
        if drift.overall.status != "shifted" and drift.shifted_groups:
            return 1, -(drift.shifted_groups[0].psi or 0)
        return 0 if drift.overall.status == "shifted" else 2, -(drift.overall.psi or 0)

    return sorted(found, key=rank)


def drift_title(drift: Drift) -> str:
    return f"the score {drift.name}" if drift.kind == "score" else drift.name


def drift_sentence(figures: Figures) -> str:
    """It is an all-clear only if nothing has shifted and every row could be read, and it counts what was not tested."""
    if not figures.drift:
        return figures.why_no_drift
    unread = _unread_sentence(figures)
    return f"{unread} {_verdict(figures, is_whole=False)}" if unread else _verdict(figures, is_whole=True)


def _unread_sentence(figures: Figures) -> str:
    if figures.unknown:
        columns = listing(
            f"{entry.column} in {counted(entry.rows, 'row')} ({100 * entry.share:.3g}%)" for entry in figures.unknown
        )
        return f"Unknown or missing values left rows out: {columns}."
    # Spark counts these rows, but not by column.
    rows = sum(entry.rows for entry in figures.left_out if entry.reason in (NO_SENSITIVE_VALUE, UNKNOWN_VALUE))
    return f"Unknown or missing values left out {counted(rows, 'row')}, which may itself be drift." if rows else ""


def _verdict(figures: Figures, is_whole: bool) -> str:
    found = figures.drift
    shifted, things = _shifted(found), f"the {len(found):,} inputs and scores"
    tested = [drift for drift in found if drift.overall.status != "untested"]
    if not tested and (figures.has_intervals or not any(drift.overall.psi for drift in found)):
        return "Drift is untested: there are too few rows, here or in training."
    if not tested:
        largest = worst_first(found)[0]
        size = f"The largest PSI is {_psi(largest.overall)}, of {drift_title(largest)}, and chance adds to it."
        return f"Drift is untested: on Spark, that takes at least {LEAST_ROWS} rows and no clusters. {size}"
    statuses = [each.status for drift in found for each in (drift.overall, *drift.groups)]
    rest = [f"{count:,} {words[count > 1]}" for status, words in _DOUBTS.items() if (count := statuses.count(status))]
    others = f" Of {len(statuses):,} indices, overall and by group, {' and '.join(rest)}." if rest else ""
    if shifted:
        return f"Drift: {len(shifted):,} of {things} shifted from training, overall or in a group.{others}"
    if OVERFITTING in statuses:
        return (
            f"{'No' if is_whole else 'Apart from that, no'} input has shifted from training. The scores differ from "
            f"those of the training rows, which could be drift, or only that your model overfits those rows.{others}"
        )
    largest = max(tested, key=lambda drift: drift.overall.psi or 0)
    opening = "No drift found in" if is_whole else "Apart from that, no shift shows in"
    return f"{opening} {things}: the largest PSI is {_psi(largest.overall)}, of {drift_title(largest)}.{others}"


def drift_grid(figures: Figures, in_full: bool = False) -> Grid | None:
    """What has shifted or, `in_full`, everything."""
    ranked, shifted = worst_first(figures.drift), _shifted(figures.drift)
    shown = ranked[:_MOST_ROWS] if in_full else shifted[:_FEW_ROWS]
    rows = []
    for drift in shown:
        rows.append([drift_title(drift), f"{drift.overall.rows:,}", _psi(drift.overall), drift.overall.status])
        # A shift in everyone is a shift in each group too, so only a group that stands out gets a row.
        groups = [group for group in drift.shifted_groups if _stands_out(group, drift.overall)]
        for group in groups if in_full else groups[:1]:
            others = "" if in_full or len(groups) < 2 else f" (worst of {len(groups):,})"
            within = f"{drift_title(drift)} among {describe_group(group.levels)}{others}"
            rows.append([within, f"{group.rows:,}", _psi(group), group.status])
    notes = [DRIFT_LEGEND]
    if (hidden := len(ranked if in_full else shifted) - len(shown)) > 0:
        notes.append(f"Not shown: {hidden:,} more, with {counted(max(0, len(shifted) - len(shown)), 'shift')}.")
    return Grid("Drift from training", ["of", "rows", "PSI", "status"], rows, " ".join(notes)) if rows else None


def _shifted(found: Sequence[Drift]) -> list[Drift]:
    return [drift for drift in worst_first(found) if drift.has_shifted]


def _stands_out(group: Stability, overall: Stability) -> bool:
    return overall.status != "shifted" or (group.psi or 0) - (group.by_chance or 0) > 1.5 * (overall.psi or 0)


def _psi(stability: Stability) -> str:
    return "-" if stability.psi is None else f"{stability.psi:.3f}"
