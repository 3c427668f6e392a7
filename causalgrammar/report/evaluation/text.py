"""An evaluation for a terminal or a notebook: its tables, and the words around them."""

from collections.abc import Sequence

from ..._text import counted, listing
from ...analysis.evaluation.contrasts import BASELINES, leading, ranked, status
from ...analysis.evaluation.results import Figures, ModelDescription, ScoreContrast
from ...data.columns import LeftOut
from ...data.preparation.row_selection import left_out_sentence
from ...model.predictors.blind.record import Search
from ..plan_text import ASSUMED, class_grids
from ..search import search_grids, search_sentences
from ..tables import Grid, escaped, wrapped
from .decisions import ERRORS_LEGEND, YARDSTICK_LEGEND, decision_legend, rate_grid, ratio_grid
from .drift import drift_grid, drift_sentence
from .tables import MEANINGS, accuracy_grid, fairness_grid, group_grid, split_grid

# A table, or a paragraph whose lines start afresh.
Section = Grid | list[str]

MOST_TABLES = 40
ABOUT_THE_MODEL = "These figures describe the fitted model. To test what happened, run `audit`."
BY_CONSTRUCTION = (
    "With invertible equations, the AA metric of aa is zero by construction, even if the graph is wrong; read its gap "
    "in mean score."
)
SPLIT_LEGEND = (
    "The second level's rows take the first level, then their twins' values, one input at a time, in the order shown. "
    "The rest is due to kept nodes, background, other sensitive attributes and what the equations miss. These parts "
    "include what the model learnt by chance; the audit splits the recorded gap, with intervals."
)
_MOST_NAMED, _MOST_REVERSALS = 4, 3
_OTHER_STATUSES = {"could be chance": "within the margin", "untested": "untested"}


def main_predictors(figures: Figures) -> list[str]:
    return [name for name in figures.predictors if name not in BASELINES]


def sample_text(figures: Figures) -> str:
    return f"{figures.rows:,} {figures.sample.replace('rows', 'row', 1) if figures.rows == 1 else figures.sample}"


def heading(figures: Figures) -> list[str]:
    model = figures.model
    weighted = ", with their weights" if figures.weighted else ""
    clusters = f" They lie in {counted(figures.clusters, 'cluster')}." if figures.clusters else ""
    lines = [f"Score: {model.score}. Measured on {sample_text(figures)}{weighted}.{clusters}"]
    if figures.pooled_class:
        lines.append(f"The main gaps are in P({model.outcome} = {figures.pooled_class}), the favourable outcome.")
    if not figures.labelled_rows:
        lines.append(f"No row has a value of {model.outcome}, so there is no accuracy and no error rate.")
    elif unlabelled := figures.rows - figures.labelled_rows:
        lines.append(f"Rows with no outcome: {unlabelled:,}. They count for gaps and selection, and not for accuracy.")
    lines += left_out_lines(figures.left_out)
    defaults = {name: f"{name} = {model.advantaged[name]}" for name in model.advantaged_by_default}
    if levels := [text for name, text in defaults.items() if name not in model.banded]:
        lines.append(f"The spec names no advantaged level, so the most frequent is used: {listing(levels)}.")
    if bands := [text for name, text in defaults.items() if name in model.banded]:
        lines.append(f"The spec names no advantaged range, so a middle band is used: {listing(bands)}.")
    return [ASSUMED, *lines] if model.assumed_identified else lines


def left_out_lines(left_out: Sequence[LeftOut], rows: str = "Rows") -> list[str]:
    return [f"{rows}: {'; '.join(map(left_out_sentence, left_out))}."] if left_out else []


def other_notices(figures: Figures, notices: Sequence[str]) -> list[str]:
    """Those that the heading does not already give."""
    told = set(map(left_out_sentence, figures.left_out))
    return [notice for notice in notices if notice not in told]


def fairness_legend(figures: Figures) -> list[str]:
    margin = f" ± is a 95% margin {_margin_cover(figures)}" if figures.has_intervals else ""
    return [
        "EO metric: the mean change in score if only the attribute is swapped. AA metric: if the corrected inputs "
        f"follow it. For aa that is near zero by construction, even if the graph is wrong, so read the gap too.{margin}"
    ]


def _margin_cover(figures: Figures) -> str:
    """Without outcomes a margin narrows, though nothing is better known."""
    with_margin = [entry.fairness["ml"] for entry in figures.comparisons if entry.fairness["ml"].gap.interval]
    has_fitting = [each.has_fitting_error for each in with_margin]
    if not with_margin:
        return "for the sampling of these rows."
    if not any(has_fitting):
        why = "unknown for a model that came fitted" if figures.model.brought_fitted else "unknown without outcomes"
        omission = f"It leaves out the error of fitting, which is {why} and may be larger."
        return f"for the sampling of these rows alone. {omission}"
    where = "" if all(has_fitting) else ", but only where both levels have outcomes"
    return f"for the sampling of these rows; ml's adds the error of fitting{where}."


def full_legend(figures: Figures) -> list[str]:
    lines = [
        "gap in mean score: the first level's own rows minus the second's.",
        "EO metric: over all rows, the change in score if only the attribute is swapped.",
        "AA metric: over all rows, the change if the corrected inputs follow it.",
        "twin gap: over both levels' rows, the mean distance from a drawn twin's score.",
        "Those three include what the model learnt by chance, so they are no evidence of how people were treated.",
        "KS: the largest difference in the two selection rates at any threshold, from 0 to 1.",
        "KL: the Kullback-Leibler divergence between the two levels' scores, both ways.",
    ]
    if figures.has_intervals:
        family = "all comparisons"
        if figures.pooled_class:
            family = f"all comparisons of {figures.pooled_class} at once, or all of single classes"
        lines.append(f"± is a 95% margin {_margin_cover(figures)} It holds for {family} at once.")
    if figures.model.banded:
        lines.append(
            f"To swap {listing(figures.model.banded)} is to take the value of the same rank in the other band."
        )
    return lines


def glossary(names: Sequence[str]) -> str:
    return "; ".join(f"{name}: {MEANINGS[name]}" for name in names) + "."


def unshown_sentence(figures: Figures, shown: Sequence[ScoreContrast]) -> str:
    """Counts the other comparisons, and names the worst of those with a gap beyond its margin."""
    # Beside the favourable classes together, single classes would only tell the same gaps again.
    others = ranked([entry for entry in figures.pooled_comparisons or figures.comparisons if entry not in shown])
    if not others:
        return ""
    by_status: dict[str, list[str]] = {}
    for other in others:
        of_class = "" if other.of_class is None else f" in P({figures.model.outcome} = {other.of_class})"
        by_status.setdefault(status(other), []).append(f"{other.attribute} = {other.level}{of_class}")
    parts = []
    if differing := by_status.get("differs"):
        parts.append(f"{len(differing):,} with a gap beyond the margin ({listing(differing, _MOST_NAMED)})")
    parts += [f"{len(by_status[key]):,} {words}" for key, words in _OTHER_STATUSES.items() if key in by_status]
    return f"{counted(len(others), 'more comparison')}: {', '.join(parts)}."


def notes(figures: Figures) -> list[str]:
    lacking = [f"Some predictors cannot be had: {figures.model.lacks}."] if figures.model.lacks else []
    return [BY_CONSTRUCTION, *lacking]


def tabled(figures: Figures) -> list[ScoreContrast]:
    """The comparisons that get a table in a full account."""
    return [*ranked(figures.pooled_comparisons), *ranked(figures.class_comparisons)][:MOST_TABLES]


def sections(figures: Figures, notices: Sequence[str], verbose: bool) -> list[Section]:
    opening = [
        ABOUT_THE_MODEL,
        *heading(figures),
        *(f"Notice: {notice}." for notice in other_notices(figures, notices)),
    ]
    body = _everything(figures) if verbose else _screenful(figures)
    return [opening, *class_grids(figures.model.substitutes), *body]


def search_sections(search: Search | None) -> list[Section]:
    return [*search_grids(search), search_sentences(search)] if search else []


def unmeasured_sections(model: ModelDescription, left_out: Sequence[LeftOut], search: Search | None) -> list[Section]:
    """What `fit` has to say when it measures nothing."""
    lines = left_out_lines(left_out)
    if model.assumed_identified:
        lines.insert(0, ASSUMED)
    parts: list[Section] = [*class_grids(model.substitutes), *search_sections(search)]
    return [lines, *parts] if lines else parts


def _screenful(figures: Figures) -> list[Section]:
    names, first = main_predictors(figures), leading(figures.comparisons, figures.shown_class)
    parts: list[Section] = [accuracy_grid(figures, names) if figures.labelled_rows else [glossary(names)]]
    parts += [fairness_grid(figures, comparison, names) for comparison in first]
    parts.append([line for line in (unshown_sentence(figures, first), *fairness_legend(figures)) if line])
    if decisions := figures.decisions:
        parts += [ratio_grid(figures, decisions, names), [decision_legend(figures, decisions)]]
    # A shift bears on every other figure, as do rows that could not be read, so they come first.
    drift = _drift_sections(figures, in_full=False)
    parts = [*drift, *parts] if drift_grid(figures) or figures.unknown else [*parts, *drift]
    if reversals := reversal_lines(figures, in_full=False):
        parts.append(reversals)
    return [*parts, ["For every table: --verbose, or in Python .text(verbose=True)."]]


def _everything(figures: Figures) -> list[Section]:
    names, comparisons = list(figures.predictors), tabled(figures)
    parts: list[Section] = [[glossary(names)]]
    if figures.labelled_rows:
        parts.append(accuracy_grid(figures, names, in_full=True))
    parts += [fairness_grid(figures, comparison, names, in_full=True) for comparison in comparisons]
    if hidden := unshown_sentence(figures, comparisons):
        parts.append([f"In the JSON output, {hidden}"])
    parts.append([*full_legend(figures), *notes(figures)])
    parts.append(group_grid(figures, main_predictors(figures)))
    if splits := [split_grid(figures, comparison) for comparison in comparisons if comparison.splits]:
        parts += [*splits, [SPLIT_LEGEND]]
    if decisions := figures.decisions:
        parts += [*(rate_grid(decisions, name) for name in names), ratio_grid(figures, decisions, names, in_full=True)]
        parts.append([decision_legend(figures, decisions), YARDSTICK_LEGEND, ERRORS_LEGEND])
    if reversals := reversal_lines(figures, in_full=True):
        parts.append(reversals)
    return parts + _drift_sections(figures, in_full=True)


def _drift_sections(figures: Figures, in_full: bool) -> list[Section]:
    sentence, grid = drift_sentence(figures), drift_grid(figures, in_full)
    return [part for part in ([sentence] if sentence else None, grid) if part]


def reversal_lines(figures: Figures, in_full: bool) -> list[str]:
    """How often each predictor breaks a `monotone` line of the spec, the worst first."""
    names = list(figures.predictors) if in_full else main_predictors(figures)
    tried = [reversal for reversal in figures.reversals if reversal.predictor in names]
    broken = sorted((reversal for reversal in tried if reversal.share), key=lambda reversal: -reversal.share)
    if not broken:
        return ["No predictor broke a `monotone` line in the rows that were tried."] if tried else []
    shown = broken if in_full else broken[:_MOST_REVERSALS]
    lines = [f"Against `monotone`: {reversal.sentence()}." for reversal in shown]
    if hidden := len(broken) - len(shown):
        lines.append(f"{hidden:,} more pairs of a predictor and an input break it, less often.")
    return lines


def as_text(parts: Sequence[Section]) -> str:
    blocks = (
        part.text() if isinstance(part, Grid) else "\n".join(wrapped(line, rest="  ") for line in part)
        for part in parts
    )
    return "\n\n".join(blocks)


def as_html(parts: Sequence[Section]) -> str:
    return "".join(
        part.html() if isinstance(part, Grid) else f"<p>{'<br>'.join(map(escaped, part))}</p>" for part in parts
    )
