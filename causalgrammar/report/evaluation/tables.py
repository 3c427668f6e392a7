"""An evaluation's accuracy, gaps and groups, as tables."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from ...analysis.evaluation.results import ByClass, Figures, GapSplit, ScoreContrast
from ...analysis.stats.estimates import Estimate
from ...model.scm.groups import describe_group
from ..tables import Grid

MEANINGS = {
    "ml": "classical machine learning",
    "ftu": "fairness through unawareness",
    "eo": "equal opportunity",
    "fl": "FairLearning",
    "aa": "affirmative action",
    "pcf": "plug-in counterfactual",
    "parity": "demographic parity",
    "blind": "reads no sensitive attribute",
}
PREDICTION_NOTE = "prediction: the mean probability given to the recorded outcome."
# Beside the scores themselves, a difference this small is rounding error.
_NEGLIGIBLE = 1e-9
_MOST_PARTS = 20
_MOST_GROUPS = 100


@dataclass(frozen=True)
class Scale:
    """How figures that stand together are written: with decimals enough for the largest to keep its digits."""

    factor: float
    decimals: int
    unit: str = ""

    @staticmethod
    def of_numbers(values: Iterable[float | None]) -> "Scale":
        return Scale(1, _decimals(values, digits=3))

    @staticmethod
    def of_shares(values: Iterable[float | None], unit: str = "%") -> "Scale":
        return Scale(100, max(1, _decimals((100 * (value or 0) for value in values), digits=2)), unit)

    @staticmethod
    def of_gaps(figures: Figures, values: Iterable[float | None]) -> "Scale":
        """Percentage points for a probability, and the outcome's own units for a number."""
        least = _NEGLIGIBLE * max(abs(mean.value or 0) for mean in figures.predictors["ml"].mean)
        values = [value for value in values if value and abs(value) > least]
        return Scale.of_numbers(values) if figures.model.numeric_outcome else Scale.of_shares(values, "")

    def text(self, value: float | None) -> str:
        if value is None:
            return "-"
        # Adding zero turns -0.0 into 0.0.
        return f"{round(self.factor * value, self.decimals) + 0.0:,.{self.decimals}f}{self.unit}"

    def with_margin(self, estimate: Estimate) -> str:
        text = self.text(estimate.value)
        return text if estimate.margin is None else f"{text} ±{self.text(estimate.margin).removesuffix('%')}"


def _decimals(values: Iterable[float | None], digits: int) -> int:
    largest = max((abs(value or 0) for value in values), default=0)
    return max(0, digits - 1 - math.floor(math.log10(largest))) if largest else 1


_THOUSANDTHS = Scale(1, 3)


def comparison_title(comparison: ScoreContrast) -> str:
    of_class = "" if comparison.of_class is None else f", for the class {comparison.of_class}"
    return f"{comparison.attribute}: {comparison.advantaged} minus {comparison.level}{of_class}"


def gap_units(figures: Figures) -> str:
    return f"units of {figures.model.outcome}" if figures.model.numeric_outcome else "percentage points"


def more(count: int, things: str) -> str:
    return f"{count:,} more {things} are in the JSON output." if count > 0 else ""


def accuracy_grid(figures: Figures, names: Sequence[str], in_full: bool = False) -> Grid:
    """`in_full` adds the margins, and the paper's own measure."""

    def column(key: str) -> list[Estimate]:
        return [figures.predictors[name].accuracy[key] for name in names]

    if figures.model.numeric_outcome:
        rmse = Scale.of_numbers(each.value for each in column("rmse"))
        layout = [("R squared", "prediction", _THOUSANDTHS), ("RMSE", "rmse", rmse)]
    else:
        percent, loss = Scale(100, 1, "%"), Scale.of_numbers(each.value for each in column("log_loss"))
        layout = [("accuracy", "accuracy", percent), ("AUC", "auc", _THOUSANDTHS), ("log loss", "log_loss", loss)]
        layout += [("prediction", "prediction", percent)] if in_full else []
    cells = [
        [scale.with_margin(each) if in_full else scale.text(each.value) for each in column(key)]
        for _, key, scale in layout
    ]
    rows = [[name if in_full else f"{name}: {MEANINGS[name]}", *row] for name, *row in zip(names, *cells, strict=True)]
    note = PREDICTION_NOTE if in_full and not figures.model.numeric_outcome else ""
    return Grid("How well each predictor predicts", ["predictor", *(head for head, _, _ in layout)], rows, note)


def fairness_grid(figures: Figures, comparison: ScoreContrast, names: Sequence[str], in_full: bool = False) -> Grid:
    """`in_full` adds the twin gap and the distances between the two distributions."""
    entries = [comparison.fairness[name] for name in names]
    sizes = (size for each in entries for size in (each.gap.value, each.shown_gap.margin, each.aa.value))
    scale, rows = Scale.of_gaps(figures, sizes), []
    for name, each in zip(names, entries, strict=True):
        # The two metrics get no margin: one that held the model fixed would pass its chance errors off as findings.
        row = [name, scale.with_margin(each.shown_gap), scale.text(each.eo.value), scale.text(each.aa.value)]
        if in_full:
            row += [scale.text(each.twin_gap.value), *map(_THOUSANDTHS.text, (each.ks.value, each.kl.value))]
        rows.append(row)
    header = ["predictor", "gap in mean score", "EO metric", "AA metric", *(["twin gap", "KS", "KL"] * in_full)]
    untested = ""
    if figures.has_intervals and entries[0].shown_gap.margin is None:
        untested = ", in too few clusters to test" if figures.clusters else ", too few to test"
    counts = f"{comparison.advantaged_rows:,} and {comparison.level_rows:,} rows{untested}"
    return Grid(f"{comparison_title(comparison)}, in {gap_units(figures)} ({counts})", header, rows)


def split_grid(figures: Figures, comparison: ScoreContrast) -> Grid:
    """Of `ml` alone. The recorded gap is the audit's to split, since it can give intervals."""
    parts = split_parts(comparison)
    scale = Scale.of_gaps(figures, parts.values())
    rows = [[part, scale.text(value)] for part, value in parts.items()]
    return Grid(f"How ml comes by its gap, {comparison_title(comparison)}", ["part", "ml"], rows)


def split_parts(comparison: ScoreContrast, most: int = _MOST_PARTS) -> dict[str, float]:
    """The parts in the order in which they were taken, with the smallest pooled if there are very many."""
    split: GapSplit = comparison.splits["ml"]
    largest = sorted(split.through, key=lambda name: -abs(split.through[name]))[:most]
    parts = {f"{comparison.attribute} itself": split.direct}
    parts |= {f"through {name}": value for name, value in split.through.items() if name in largest}
    if pooled := [value for name, value in split.through.items() if name not in largest]:
        parts[f"through {len(pooled)} other nodes"] = sum(pooled)
    return parts | {"the rest": split.rest, "whole gap": split.gap}


def group_grid(figures: Figures, names: Sequence[str]) -> Grid:
    """Of too many groups, those stay whose mean `ml` lies furthest from everyone's."""

    def shown(by_class: ByClass) -> float | None:
        values = [by_class[column].value for column in figures.pooled_columns or [figures.shown_column]]
        return None if None in values else sum(value or 0 for value in values)

    everyone = shown(figures.predictors["ml"].mean) or 0
    furthest = sorted(figures.groups, key=lambda group: -abs((shown(group.means["ml"]) or 0) - everyone))
    groups = sorted(furthest[:_MOST_GROUPS], key=lambda group: -group.rows)
    means = [[shown(each) for each in (group.recorded, *map(group.means.get, names)) if each] for group in groups]
    every = [mean for row in means for mean in row]
    scale = Scale.of_numbers(every) if figures.model.numeric_outcome else Scale.of_shares(every)
    rows = [
        [group_title(group.levels, group.small), f"{group.rows:,}", *map(scale.text, row)]
        for group, row in zip(groups, means, strict=True)
    ]
    of_class = "" if figures.shown_class is None else f", for the class {figures.shown_class}"
    hidden = more(len(furthest) - len(rows), "groups, nearer to everyone's mean,")
    return Grid(f"Mean score of each joint group{of_class}", ["group", "rows", "recorded", *names], rows, hidden)


def group_title(levels: dict[str, str], small: bool) -> str:
    return describe_group(levels) + (" (small)" if small else "")
