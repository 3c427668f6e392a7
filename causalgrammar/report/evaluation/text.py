"""An evaluation for a terminal or a notebook: its tables, and the words around them."""

from collections.abc import Sequence

from ..._text import counted, listing
from ...analysis.evaluation.contrasts import leading
from ...analysis.evaluation.measurement import BASELINES
from ...analysis.evaluation.results import Figures, ModelDescription
from ...data.columns import LeftOut
from ...data.preparation.row_selection import left_out_sentence
from ...model.predictors.blind.record import Search
from ..plan_text import ASSUMED, class_grids
from ..search import search_grid, search_sentences
from ..tables import Grid, escaped, wrapped
from .decisions import ERRORS_LEGEND, decision_legend, rate_grid, ratio_grid
from .tables import accuracy_grid, fairness_grid, group_grid, more, split_grid

# A table, or a paragraph whose lines start afresh.
Section = Grid | list[str]

MOST_TABLES = 40
ABOUT_THE_MODEL = (
    "These figures describe the fitted model. To test what happened, use the audit: `causalgrammar audit SPEC DATA`, "
    "or `cg.audit`."
)
BY_CONSTRUCTION = (
    "With invertible equations, swapping twins moves aa by zero by construction, even if the graph is wrong; read "
    "its gap in means."
)
KL_LEGEND = "KL: the divergence between the two levels' scores, both ways."
SPLIT_LEGEND = (
    "The level's rows take the advantaged label, then their twins' values, one input at a time, in the order shown. "
    "The rest is due to kept nodes, background, other sensitive attributes and what the equations miss. These parts "
    "include what the model learnt by chance; the audit splits the recorded gap, with intervals."
)


def main_predictors(figures: Figures) -> list[str]:
    return [name for name in figures.predictors if name not in BASELINES]


def heading(figures: Figures) -> list[str]:
    model = figures.model
    weighted = ", with their weights" if figures.weighted else ""
    units = "" if model.numeric_outcome else " Tables show points: figures times 100."
    lines = [f"Score: {model.score}. Measured on {figures.rows:,} {figures.sample}{weighted}.{units}"]
    if unlabelled := figures.rows - figures.labelled_rows:
        lines.append(f"Rows with no outcome: {unlabelled:,}. They count for gaps and selection, and not for accuracy.")
    lines += left_out_lines(figures.left_out)
    if defaults := [f"{name} = {model.advantaged[name]}" for name in model.advantaged_by_default]:
        lines.append(f"The spec names no advantaged level, so the most frequent is used: {listing(defaults)}.")
    return [ASSUMED, *lines] if model.assumed_identified else lines


def left_out_lines(left_out: Sequence[LeftOut], rows: str = "Rows") -> list[str]:
    return [f"{rows}: {'; '.join(map(left_out_sentence, left_out))}."] if left_out else []


def other_notices(figures: Figures, notices: Sequence[str]) -> list[str]:
    """Those that the heading does not already give."""
    told = set(map(left_out_sentence, figures.left_out))
    return [notice for notice in notices if notice not in told]


def fairness_legend(figures: Figures) -> list[str]:
    margin = ""
    if figures.has_intervals:
        fitting = "" if figures.model.brought_fitted else "; for ml it includes the error of fitting"
        together = f", for {figures.sound_comparisons:,} comparisons at once" if figures.sound_comparisons > 1 else ""
        margin = f" ± is a 95% margin{together}{fitting}."
    return [
        f"gap in means: the first level's own rows minus the second's.{margin}",
        "KS: the largest difference in their selection rates, at any threshold.",
        "label swapped: over all rows, the change in score from the label alone.",
        "twin swapped: over all rows, from the label and all that is corrected.",
        "twin gap: over both levels' rows, the mean distance from a drawn twin's score.",
        "The last three include what the model learnt by chance, so they are no evidence of how people were treated.",
    ]


def notes(figures: Figures) -> list[str]:
    lacking = [f"Some predictors cannot be had: {figures.model.lacks}."] if figures.model.lacks else []
    return [BY_CONSTRUCTION, *lacking]


def sections(figures: Figures, notices: Sequence[str], verbose: bool) -> list[Section]:
    opening = [
        ABOUT_THE_MODEL,
        *heading(figures),
        *(f"Notice: {notice}." for notice in other_notices(figures, notices)),
    ]
    body = _everything(figures) if verbose else _screenful(figures)
    return [opening, *class_grids(figures.model.substitutes), *body]


def search_sections(search: Search | None) -> list[Section]:
    return [search_grid(search), search_sentences(search)] if search else []


def unmeasured_sections(model: ModelDescription, left_out: Sequence[LeftOut], search: Search | None) -> list[Section]:
    """What `fit` has to say when it measures nothing."""
    lines = left_out_lines(left_out)
    if model.assumed_identified:
        lines.insert(0, ASSUMED)
    parts: list[Section] = [*class_grids(model.substitutes), *search_sections(search)]
    return [lines, *parts] if lines else parts


def _screenful(figures: Figures) -> list[Section]:
    names, first = main_predictors(figures), leading(figures.comparisons, figures.shown_class)
    parts: list[Section] = [accuracy_grid(figures, names)]
    parts += [fairness_grid(figures, comparison, names) for comparison in first]
    parts.append([*fairness_legend(figures), BY_CONSTRUCTION])
    if figures.decisions:
        parts += [ratio_grid(figures, figures.decisions, names), [decision_legend(figures, figures.decisions)]]
    others = len(figures.comparisons) - len(first)
    hidden = counted(others, "more comparison") if others else "the other tables"
    return [*parts, [f"For {hidden}: --verbose, or in Python .text(verbose=True)."]]


def _everything(figures: Figures) -> list[Section]:
    names, comparisons = list(figures.predictors), figures.comparisons[:MOST_TABLES]
    parts: list[Section] = [accuracy_grid(figures, names)]
    parts += [fairness_grid(figures, comparison, names, with_kl=True) for comparison in comparisons]
    if hidden := more(len(figures.comparisons) - len(comparisons), "comparisons"):
        parts.append([hidden])
    parts.append([*fairness_legend(figures), KL_LEGEND, *notes(figures)])
    parts.append(group_grid(figures, main_predictors(figures)))
    if splits := [split_grid(figures, comparison) for comparison in comparisons if comparison.splits]:
        parts += [*splits, [SPLIT_LEGEND]]
    if decisions := figures.decisions:
        parts += [rate_grid(decisions, name) for name in names]
        parts += [ratio_grid(figures, decisions, names), [decision_legend(figures, decisions), ERRORS_LEGEND]]
    return parts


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
