"""A report's findings in a few plain sentences."""

from collections.abc import Sequence

from .._findings import Finding
from .._text import counted, listing
from ..model.groups import describe_group
from .evaluation_tables import Figures, fails_four_fifths
from .tables import number

_MOST_CONTRASTS = 3


def summary(figures: Figures, findings: Sequence[Finding]) -> list[str]:
    entries = figures["predictors"]["ml"]["fairness"]
    # Ranked by the gap that the interval guarantees, so that a tiny group's noise does not lead.
    measured = [index for index, entry in enumerate(entries) if entry["gap"] is not None]
    measured.sort(key=lambda index: -max(entries[index]["intervals"]["gap"][0], -entries[index]["intervals"]["gap"][1]))
    sentences = [_contrast(figures, index) for index in measured[:_MOST_CONTRASTS]]
    key = "prediction" if figures["numeric_outcome"] else "accuracy"
    ml, eo, aa = (figures["predictors"][name][key] for name in ("ml", "eo", "aa"))
    if ml is not None:
        what = (
            "share of the outcome's variance explained"
            if figures["numeric_outcome"]
            else "accuracy against the recorded outcome"
        )
        sentences.append(f"The {what} is {ml:.1%} for the model as it is, {eo:.1%} with eo and {aa:.1%} with aa.")
    if "decision" in figures:
        sentences.append(_decisions(figures))
    if figures["substitutes"]:
        sentences.append(
            f"Nobody recorded {listing(figures['substitutes'])}. Its classes are patterns in the data, "
            "not real demographic groups."
        )
    warnings = sum(finding.severity != "note" for finding in findings)
    checked = f"The checks below raise {counted(warnings, 'warning') if warnings else 'no warning'} about it"
    return [*sentences, f"Every causal figure rests on the graph. {checked}; no check can prove it right."]


def _contrast(figures: Figures, index: int) -> str:
    ml, eo, aa = (figures["predictors"][name]["fairness"][index] for name in ("ml", "eo", "aa"))
    # Speak of whichever side scores higher, so that the sentence reads without minus signs.
    sign, in_points = 1 if ml["gap"] >= 0 else -1, not figures["numeric_outcome"]
    higher, lower = (ml["advantaged"], ml["level"])[::sign]

    def shown(value: float) -> str:
        return number(sign * value, in_points)

    low, high = ml["intervals"]["gap"][::sign]
    labels = {key: ml[key] for key in ("attribute", "level", "class") if key in ml}
    split = next(s for s in figures["gap_split"] if s["of"] == "ml" and labels.items() <= s.items())
    chance = ", which chance alone could explain" if low * high <= 0 else ""
    through = ""
    if split["through"]:
        largest = max(split["through"], key=lambda name: abs(split["through"][name]))
        detail = f" (the largest part through {largest})" if len(split["through"]) > 1 else f" ({largest})"
        through = f", {shown(sum(split['through'].values()))} passes through what the spec corrects{detail},"
    of_class, unit = f" and for the class {ml['class']}" if "class" in ml else "", " points" if in_points else ""
    return (
        f"By {ml['attribute']}{of_class}, the model scores {higher} {shown(ml['gap'])}{unit} higher than {lower} "
        f"on average (95% interval {shown(low)} to {shown(high)}){chance}. "
        f"Of that, {shown(split['direct'])} is the direct effect of {ml['attribute']}{through} "
        f"and {shown(split['rest'])} has other causes. "
        f"The gap is {shown(eo['gap'])} with equal opportunity (eo), "
        f"and {shown(aa['gap'])} with affirmative action (aa)."
    )


def _decisions(figures: Figures) -> str:
    verdicts = []
    for name in ("ml", "eo", "aa"):
        failing = [entry for entry in figures["predictors"][name]["decisions"] if fails_four_fifths(entry)]
        worst = min(failing, key=lambda entry: entry["ratio"], default=None)
        verdicts.append(f"{name} fails it, worst for {describe_group(worst['group'])}" if worst else f"{name} meets it")
    return f"Under {figures['decision']['rule']}, the four-fifths rule: {'; '.join(verdicts)}."
