"""An evaluation's accuracy, gaps and groups, as tables."""

from collections.abc import Sequence

from ...analysis.evaluation.results import Fairness, Figures, GapSplit, ScoreContrast
from ...analysis.stats.estimates import Estimate
from ...model.scm.groups import describe_group
from ..tables import Grid, number

MEANINGS = {
    "ml": "as fitted",
    "ftu": "fitted without labels",
    "eo": "label averaged out",
    "fl": "fitted on noise",
    "aa": "twins averaged out",
    "pcf": "twins, with labels",
    "parity": "equal distributions",
    "blind": "reads no label",
}
_ACCURACY_HEADS = {"accuracy": "accuracy", "auc": "AUC", "log_loss": "log loss", "rmse": "RMSE"}
# Beside the gaps, a distance this small is rounding error.
_NEGLIGIBLE = 1e-6
_MOST_PARTS = 20
_MOST_GROUPS = 100


def comparison_title(comparison: ScoreContrast) -> str:
    of_class = "" if comparison.of_class is None else f", for the class {comparison.of_class}"
    return f"{comparison.attribute}: {comparison.advantaged} against {comparison.level}{of_class}"


def shown(figures: Figures, value: float | None, beside: float = 0.0) -> str:
    """A score, or a difference of scores."""
    return number(value, not figures.model.numeric_outcome, beside)


def shown_gap(figures: Figures, fairness: Fairness) -> Estimate:
    """With its error of fitting, where that is known. The largest of many gaps are shown, so it allows for them all."""
    return (fairness.gap_with_fitting or fairness.gap).one_of(figures.sound_comparisons)


def more(count: int, things: str) -> str:
    return f"{count:,} more {things} are in the JSON output." if count > 0 else ""


def accuracy_grid(figures: Figures, names: Sequence[str], margins: bool = False) -> Grid:
    numeric = figures.model.numeric_outcome
    heads = {"prediction": "R squared" if numeric else "true label"} | _ACCURACY_HEADS
    keys = [key for key in heads if key in figures.predictors["ml"].accuracy]
    rows = []
    for name in names:
        accuracy = figures.predictors[name].accuracy
        cells = [_with_margin(figures, accuracy[key], margins) for key in keys]
        rows.append([f"{name}: {MEANINGS[name]}", *cells])
    note = "" if numeric else "true label: the mean probability given to the recorded outcome."
    return Grid("How well each predictor predicts", ["predictor", *(heads[key] for key in keys)], rows, note)


def fairness_grid(figures: Figures, comparison: ScoreContrast, names: Sequence[str], with_kl: bool = False) -> Grid:
    header = ["predictor", "gap in means", "KS", "label swapped", "twin swapped", "twin gap"]
    largest = max(abs(comparison.fairness[name].gap.value or 0) for name in names)
    rows = []
    for name in names:
        fairness = comparison.fairness[name]
        row = [
            name,
            _with_margin(figures, shown_gap(figures, fairness), not comparison.small, largest),
            shown(figures, fairness.ks.value),
            # These two get no margin: one that held the model fixed would pass its chance errors off as findings.
            shown(figures, fairness.eo.value, largest),
            shown(figures, fairness.aa.value, largest),
            _roughly(figures, fairness.twin_gap.value, largest),
        ]
        rows.append([*row, shown(figures, fairness.kl.value)] if with_kl else row)
    small = ", too few to rely on" if comparison.small else ""
    sizes = f"{comparison.advantaged_rows:,} and {comparison.level_rows:,} rows{small}"
    return Grid(f"{comparison_title(comparison)} ({sizes})", [*header, "KL"] if with_kl else header, rows)


def split_grid(figures: Figures, comparison: ScoreContrast) -> Grid:
    """Of `ml` alone. The recorded gap is the audit's to split, since it can give intervals."""
    parts = split_parts(comparison.splits["ml"])
    largest = max(map(abs, parts.values()))
    rows = [[part, shown(figures, value, largest)] for part, value in parts.items()]
    return Grid(f"How ml comes by its gap, {comparison_title(comparison)}", ["part", "ml"], rows)


def split_parts(split: GapSplit, most: int = _MOST_PARTS) -> dict[str, float]:
    """The parts in the order in which they were taken, with the smallest pooled if there are very many."""
    largest = sorted(split.through, key=lambda name: -abs(split.through[name]))[:most]
    parts = {"the label": split.direct}
    parts |= {f"through {name}": value for name, value in split.through.items() if name in largest}
    if pooled := [value for name, value in split.through.items() if name not in largest]:
        parts[f"through {len(pooled)} other nodes"] = sum(pooled)
    return parts | {"the rest": split.rest, "whole gap": split.gap}


def group_grid(figures: Figures, names: Sequence[str]) -> Grid:
    groups, column = sorted(figures.groups, key=lambda group: -group.rows), figures.shown_column
    rows = []
    for group in groups[:_MOST_GROUPS]:
        means = [group.recorded, *(group.means[name] for name in names)]
        cells = [shown(figures, mean[column].value) for mean in means]
        rows.append([group_label(group.levels, group.small), f"{group.rows:,}", *cells])
    of_class = "" if figures.shown_class is None else f", for the class {figures.shown_class}"
    header = ["group", "rows", "recorded", *names]
    return Grid(f"Mean score of each joint group{of_class}", header, rows, more(len(groups) - len(rows), "groups"))


def group_label(levels: dict[str, str], small: bool) -> str:
    return describe_group(levels) + (" (small)" if small else "")


def _with_margin(figures: Figures, estimate: Estimate, wanted: bool, beside: float = 0.0) -> str:
    text = shown(figures, estimate.value, beside)
    if not wanted or estimate.margin is None:
        return text
    return f"{text} ±{shown(figures, estimate.margin, max(beside, abs(estimate.value or 0)))}"


def _roughly(figures: Figures, value: float | None, beside: float) -> str:
    """Two digits, which is what a sample of pairs supports."""
    if value is None:
        return "-"
    rounded = float(f"{value:.2g}")
    if figures.model.numeric_outcome:
        return "0" if rounded < _NEGLIGIBLE * beside else f"{rounded:,.15g}"
    return f"{100 * rounded:.0f}" if rounded >= 0.1 else shown(figures, rounded)
