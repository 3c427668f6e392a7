"""The tables of a recorded score."""

from collections.abc import Iterator

from ...analysis.audit.figures import AuditFigures
from ...analysis.audit.groups import GroupTable
from ...analysis.stats.means import Mean
from ..tables import Grid, number
from .tables import comparison_cells, shown_groups
from .wording import Wording, group_name, ratio_text, short


def score_legend(figures: AuditFigures) -> str:
    if not figures.rule:
        return f"Give a rule with --decide for the selection and error rates of {figures.score}."
    selected = f"Selected, the favourable decision, means {figures.rule} in {figures.score}."
    if not _has_errors(figures.tables[0]):
        return selected + " A numeric outcome has error rates only under a threshold."
    good = (
        Wording(figures).measure if figures.is_share else f"{figures.outcome} on the favourable side of the threshold"
    )
    return (
        f"{selected} Wrongly selected (false positives): of the people without {good}, the share who were selected. "
        f"Wrongly refused (false negatives): of the people with {good}, the share who were not."
    )


def selection_sentences(figures: AuditFigures) -> Iterator[str]:
    """The lowest selection ratio that is beyond chance, of the groups that are neither small nor unknown."""
    if not figures.rule or figures.score is None:
        return
    found = []
    for table in figures.tables:
        rates = [(group, group.score.selection) for group in table.groups if group.score and group.score.selection]
        best = next((group for group, rate in rates if rate.is_yardstick), None)
        for group, rate in rates:
            if (
                best
                and rate.mean
                and rate.ratio is not None
                and rate.beyond_chance
                and not (group.small or group.unknown)
            ):
                found.append((rate.ratio, rate.mean.value, short(group_name(group)), short(group_name(best))))
    if found:
        ratio, share, group_label, best_label = min(found)
        yield (
            f"{short(figures.score)} selects {number(share)}% of {group_label}, which is {ratio_text(ratio)} of the "
            f"rate for {best_label}. That is the lowest ratio beyond chance."
        )
    else:
        yield f"No sizeable group's selection rate by {short(figures.score)} is lower than another's beyond chance."
    yield "The other answers are about the outcome, not the score."


def _has_errors(table: GroupTable) -> bool:
    return any(group.score and "false_positive_rate" in group.score.rates for group in table.groups)


def _title(what: str, figures: AuditFigures, table: GroupTable) -> str:
    within = "" if table.segment is None else f", where {figures.by} = {table.segment}"
    return f"{what}, by {' and '.join(table.attributes)}{within}"


def _share_cells(mean: Mean | None) -> list[str]:
    if mean is None:
        return ["-", "-"]
    return [f"{number(mean.value)}%", " to ".join(map(number, mean.interval() or ()))]


def decision_grids(figures: AuditFigures, table: GroupTable, most: int | None = None) -> list[Grid]:
    groups, note = shown_groups(table, most)
    selections, errors = [], []
    for group in groups:
        if not (score := group.score) or not (selection := score.selection):
            return []
        name, rows = group_name(group), selection.mean.rows if selection.mean else 0
        selections.append(
            [name, f"{rows:,}", *_share_cells(selection.mean), *comparison_cells(selection, not group.small)]
        )
        mistakes = (score.rates.get(kind) for kind in ("false_positive_rate", "false_negative_rate"))
        errors.append([name, *(cell for mean in mistakes for cell in _share_cells(mean))])
    header = ["", "rows", "selected", "95% interval", "ratio", "95% interval", "p"]
    grids = [Grid(_title(f"Who {figures.score} selects", figures, table), header, selections, note)]
    if _has_errors(table):
        header = ["", "wrongly selected", "95% interval", "wrongly refused", "95% interval"]
        grids.append(Grid(_title(f"The mistakes of {figures.score}", figures, table), header, errors, note))
    return grids


def calibration_grid(figures: AuditFigures, table: GroupTable, most: int | None = None) -> Grid:
    words, (groups, note) = Wording(figures), shown_groups(table, most)
    header, rows = [""], []
    for group in groups:
        bands = group.score.bands if group.score else ()
        header = ["", *(f"{band.low:.4g}" + f" to {band.high:.4g}" * (band.high > band.low) for band in bands)]
        cells = [f"{words.mean(band.outcome.value)} ({band.outcome.rows:,})" if band.outcome else "-" for band in bands]
        rows.append([group_name(group), *cells])
    what = f"Calibration: {'share with ' * words.is_share}{words.measure} (and rows) in each range of {figures.score}"
    return Grid(_title(what, figures, table), header, rows, note)
