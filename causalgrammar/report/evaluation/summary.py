"""What a model does, in a few plain sentences. They make no claim about what happened, or about the law."""

from collections.abc import Sequence

from ..._findings import Finding
from ..._text import counted, listing
from ...analysis.evaluation.contrasts import leading
from ...analysis.evaluation.results import Decisions, Figures, ScoreContrast
from .decisions import lowest_ratio, ratio_text
from .drift import drift_sentence
from .tables import Scale
from .text import main_predictors, unshown_sentence


def summary(figures: Figures, findings: Sequence[Finding]) -> list[str]:
    comparisons = leading(figures.comparisons, figures.shown_class)
    sentences = [_gap_sentence(figures, comparison) for comparison in comparisons]
    if others := unshown_sentence(figures, comparisons):
        sentences.append(f"Folded away below, {others}")
    sentences += _accuracy_sentences(figures)
    if figures.decisions:
        sentences += _decision_sentences(figures, figures.decisions)
    if drift := drift_sentence(figures):
        sentences.append(drift)
    if figures.model.substitutes:
        sentences.append(
            f"Nobody recorded {listing(figures.model.substitutes)}. Its classes are patterns in the data, "
            "not real demographic groups."
        )
    warnings = sum(finding.severity != "note" for finding in findings)
    checked = f"The checks below raise {counted(warnings, 'warning') if warnings else 'no warning'} about it"
    return [*sentences, f"Every twin rests on the graph. {checked}; no check can prove it right."]


def _gap_sentence(figures: Figures, comparison: ScoreContrast) -> str:
    gap = comparison.fairness["ml"].shown_gap
    of_class = "" if comparison.of_class is None else f" and for the class {comparison.of_class}"
    opening = f"By {comparison.attribute}{of_class},"
    if gap.value is None or gap.interval is None:
        return f"{opening} too few rows were measured to compare {comparison.advantaged} with {comparison.level}."
    # Speak of whichever side scores higher, so that the sentence reads without minus signs.
    sign = 1 if gap.value >= 0 else -1
    higher, lower = (comparison.advantaged, comparison.level)[::sign]
    low, high = (sign * end for end in gap.interval[::sign])
    size = Scale.of_gaps(figures, [high]).text
    unit = "" if figures.model.numeric_outcome else " percentage points"
    chance = ", which chance alone could explain" if low <= 0 else ""
    cover = "" if comparison.fairness["ml"].has_fitting_error else ", without the error of fitting"
    others = listing(
        f"{size(sign * (comparison.fairness[name].gap.value or 0))} with {name}"
        for name in main_predictors(figures)
        if name != "ml"
    )
    return (
        f"{opening} the fitted model (ml) scores {higher} {size(abs(gap.value))}{unit} higher than {lower} on average "
        f"(95% interval {size(low)} to {size(high)}{cover}){chance}. That gap is {others}."
    )


def _accuracy_sentences(figures: Figures) -> list[str]:
    if figures.model.numeric_outcome:
        key, what = "prediction", "share of the outcome's variance explained"
    else:
        key, what = "accuracy", "accuracy against the recorded outcome"
    values = {name: figures.predictors[name].accuracy[key].value for name in main_predictors(figures)}
    if None in values.values():
        return []
    return [f"The {what} is {listing(f'{value:.1%} with {name}' for name, value in values.items())}."]


def _decision_sentences(figures: Figures, decisions: Decisions) -> list[str]:
    sentences = []
    for attribute in figures.model.advantaged:
        ratios = []
        for name in main_predictors(figures):
            found = lowest_ratio(decisions.rates[name], [attribute])
            if found and found.least.ratio.value is not None:
                ratios.append(f"{ratio_text(found.least.ratio.value)} with {name} ({found.least.levels[attribute]})")
        if ratios:
            sentences.append(
                f"If a predictor decided at {decisions.rule}, the lowest selection ratio by {attribute} would be "
                f"{listing(ratios)}."
            )
    return sentences
