"""A spec's plan, in plain words."""

from collections.abc import Iterator

from .._text import listing
from ..analysis.checks.class_descriptions import CAUTION, SubstituteDescription, Substitutes, Trait
from .plan_facts import PlanFacts
from .tables import Grid, number, wrapped

ASSUMED = (
    "The graph is NOT identified. The model was fitted with --assume-identified, so its causal figures may be biased."
)
_MOST_NODES = 60
_CLASSES_ABREAST = 3


def verdict(facts: PlanFacts) -> str:
    if facts.identified:
        return "Identified: if the graph is right, no backdoor path biases any equation that the scores use."
    return ASSUMED if facts.assumed_identified else "Not identified: a backdoor path is open."


def role_sentences(facts: PlanFacts, most: int = _MOST_NODES) -> list[str]:
    by_attributes: dict[str, list[str]] = {}
    for name, attributes in facts.corrected.items():
        by_attributes.setdefault(listing(attributes), []).append(name)
    lines = [f"Sensitive: {listing(facts.sensitive)}. Outcome: {facts.outcome}."]
    for attributes_text, names in by_attributes.items():
        lines.append(f"Corrected for {attributes_text}: {listing(names, most)}.")
    if not by_attributes:
        lines.append("Nothing is corrected, so aa equals eo.")
    if facts.kept:
        lines.append(f"Kept as observed, though a sensitive attribute affects them: {listing(facts.kept, most)}.")
    if facts.background:
        names_text = listing(facts.background, most)
        lines.append(f"Kept as background, which no sensitive attribute affects: {names_text}.")
    return lines


def equation_lines(facts: PlanFacts) -> list[str]:
    lines = []
    for name, equation in facts.equations.items():
        arguments = [*equation.terms, *(f"{key} = {value:g}" for key, value in equation.options.items())]
        family = equation.family + (f"({listing(arguments)})" if arguments else "")
        lines.append(f"{name} ~ {family}, on {listing(equation.inputs, 20)}")
    if len(lines) > _MOST_NODES:
        return [*lines[: _MOST_NODES - 1], f"... and {len(lines) - _MOST_NODES:,} more (see --json) ...", lines[-1]]
    return lines


def class_grids(substitutes: Substitutes) -> list[Grid]:
    return [grid for name, described in substitutes.items() for grid in _grids_of(name, described)]


def _grids_of(name: str, described: SubstituteDescription) -> Iterator[Grid]:
    held = described.held_out
    note = (
        f"A row's class is {described.certainty:.0%} certain on average. On {held.rows:,} held-out rows, the classes "
        f"gain {held.gain:.3f} ± {2 * held.gain_error:.3f} in log-likelihood a row over none, and the check "
        f"for dependence that they leave unexplained has p = {held.p_value:.2g}."
    )
    for start in range(0, len(described.classes), _CLASSES_ABREAST):
        classes = described.classes[start : start + _CLASSES_ABREAST]
        rows = [["rows", *(f"{profile.rows:,} ({profile.share:.0%})" for profile in classes)]]
        for child in classes[0].traits:
            rows.append([child, *(_trait_text(profile.traits[child]) for profile in classes)])
        title = "" if start else f"Substitute for {name}: {CAUTION}"
        is_last = start + _CLASSES_ABREAST >= len(described.classes)
        yield Grid(title, ["", *(profile.name for profile in classes)], rows, note if is_last else "")


def _trait_text(trait: Trait) -> str:
    if trait.level is not None:
        return f"{trait.share:.0%} {trait.level[:12]}"
    return "-" if trait.mean is None else f"mean {number(trait.mean, False)}"


def plan_text(facts: PlanFacts, substitutes: Substitutes) -> str:
    parts = ["\n".join(wrapped(line, rest="  ") for line in (verdict(facts), *role_sentences(facts)))]
    parts.append("\n".join(["Equations:", *(wrapped(line, "  ", "      ") for line in equation_lines(facts))]))
    return "\n\n".join(parts + [grid.text() for grid in class_grids(substitutes)])
