"""The tables of a recorded score."""

from ...analysis.audit.figures import AuditFigures
from ...analysis.audit.groups import GroupTable
from ...analysis.stats.means import Mean
from ..tables import Grid
from .tables import group_name, mean_cells, mean_header, selection_of, shown_groups
from .wording import Wording

_ERRORS = ("false_positive_rate", "false_negative_rate")


def score_legend(figures: AuditFigures) -> str:
    if not figures.rule:
        return f"Give a rule with --decide for the selection and error rates of {figures.score}."
    selected = f"Being selected by {figures.score} is the favourable decision, and means {figures.rule}."
    if not _has_errors(figures.tables[0]):
        return selected + " A numeric outcome has error rates only under a threshold on its own scale."
    good = (
        Wording(figures).measure if figures.is_share else f"{figures.outcome} on the favourable side of the threshold"
    )
    return (
        f"{selected} Wrongly selected (false positives): of the people without {good}, the share who were selected. "
        f"Wrongly refused (false negatives): of the people with {good}, the share who were not. Differences in these "
        "rates are not tested."
    )


def _has_errors(table: GroupTable) -> bool:
    return any(group.score and _ERRORS[0] in group.score.rates for group in table.groups)


def _title(what: str, figures: AuditFigures, table: GroupTable) -> str:
    within = "" if table.segment is None else f", where {figures.by} = {table.segment}"
    return f"{what}, by {' and '.join(table.attributes)}{within}"


def selection_grids(figures: AuditFigures, table: GroupTable, most: int | None = None) -> list[Grid]:
    words, (groups, note) = Wording(figures, of_selection=True), shown_groups(table, most, selection_of)
    rates = [(group, rate) for group in groups if (rate := selection_of(group))]
    rows = [[group_name(group, selection_of), *mean_cells(rate, words)] for group, rate in rates]
    return (
        [Grid(_title(f"Who {figures.score} selects", figures, table), mean_header(words), rows, note)] if rows else []
    )


def error_grids(figures: AuditFigures, table: GroupTable, most: int | None = None) -> list[Grid]:
    if not _has_errors(table):
        return []
    words, (groups, note) = Wording(figures, of_selection=True), shown_groups(table, most, selection_of)

    def cells(mean: Mean | None) -> list[str]:
        return [words.mean(mean.value), words.mean_span(mean.interval())] if mean else ["-", "-"]

    rows = [
        [group_name(group), *(cell for kind in _ERRORS for cell in cells(group.score.rates[kind]))]
        for group in groups
        if group.score
    ]
    header = ["", "wrongly selected", "95% interval", "wrongly refused", "95% interval"]
    return [Grid(_title(f"The mistakes of {figures.score}", figures, table), header, rows, note)]


def calibration_grid(figures: AuditFigures, table: GroupTable, most: int | None = None) -> Grid:
    words, (groups, note) = Wording(figures), shown_groups(table, most, selection_of)
    header, rows = [""], []
    for group in groups:
        bands = group.score.bands if group.score else ()
        header = ["", *(f"{band.low:.4g}" + f" to {band.high:.4g}" * (band.high > band.low) for band in bands)]
        means = [band.outcome for band in bands]
        rows.append([group_name(group), *(f"{words.recorded(m.value)} ({m.rows:,})" if m else "-" for m in means)])
    outcome = f"share with {words.measure}" if words.is_share else f"mean {figures.outcome}"
    what = f"Calibration: {outcome} (and rows) in each range of {figures.score}"
    return Grid(_title(what, figures, table), header, rows, note)
