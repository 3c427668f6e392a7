"""A spec's plan and findings, in plain words."""

from collections import Counter
from collections.abc import Iterable, Sequence
from typing import Any

from .._findings import Finding
from .._text import counted, listing, printable
from ..graph.plan import Plan
from ..graph.roles import roles
from ..language.spec import Spec
from .tables import Grid, number, wrapped

ASSUMED = (
    "The graph is NOT identified. The model was fitted with --assume-identified, so its causal figures may be biased."
)
_MOST_NODES = 60


def plan_facts(spec: Spec, plan: Plan, findings: Iterable[Finding]) -> dict[str, Any]:
    role = roles(spec, plan)
    is_refused = any(finding.code == "open-backdoor" and finding.severity == "error" for finding in findings)
    equations = {}
    for name, inputs in plan.inputs.items():
        formula = spec.formula(name)
        terms = [" * ".join(f"spline({n})" if form == "spline" else n for n, form in term) for term in formula.terms]
        extra = [term for term in terms if term not in inputs]
        equations[name] = {"family": formula.family, "inputs": list(inputs), "terms": extra, "options": formula.options}
    return {
        "identified": not is_refused and not plan.assumed,
        "assumed_identified": plan.assumed,
        "sensitive": list(spec.sensitive),
        "outcome": spec.outcome,
        "corrected": {name: list(attributes) for name, attributes in plan.corrected.items()},
        "kept": [name for name in role if role[name] == "kept"],
        "background": [name for name in role if role[name] == "background"],
        "equations": equations,
    }


def verdict(facts: dict[str, Any]) -> str:
    if facts["identified"]:
        return "Identified: if the graph is right, no backdoor path biases any equation that the scores use."
    return ASSUMED if facts["assumed_identified"] else "Not identified: a backdoor path is open."


def role_sentences(facts: dict[str, Any]) -> list[str]:
    by_attributes: dict[str, list[str]] = {}
    for name, attributes in facts["corrected"].items():
        by_attributes.setdefault(listing(attributes), []).append(name)
    lines = [f"Sensitive: {listing(facts['sensitive'])}. Outcome: {facts['outcome']}."]
    lines += [
        f"Corrected for {attributes}: {listing(names, _MOST_NODES)}." for attributes, names in by_attributes.items()
    ]
    if not by_attributes:
        lines.append("Nothing is corrected, so aa equals eo.")
    if facts["kept"]:
        lines.append(
            f"Kept as observed, though a sensitive attribute affects them: {listing(facts['kept'], _MOST_NODES)}."
        )
    if facts["background"]:
        lines.append(
            f"Kept as background, which no sensitive attribute affects: {listing(facts['background'], _MOST_NODES)}."
        )
    return lines


def equation_lines(facts: dict[str, Any]) -> list[str]:
    lines = []
    for name, equation in facts["equations"].items():
        arguments = [*equation["terms"], *(f"{key} = {value:g}" for key, value in equation["options"].items())]
        family = equation["family"] + (f"({listing(arguments)})" if arguments else "")
        lines.append(f"{name} ~ {family}, on {listing(equation['inputs'], 20)}")
    if len(lines) > _MOST_NODES:
        return [*lines[: _MOST_NODES - 1], f"... and {len(lines) - _MOST_NODES:,} more (see --json) ...", lines[-1]]
    return lines


def class_grids(substitutes: dict[str, Any]) -> list[Grid]:
    grids = []
    for name, described in substitutes.items():
        held = described["held_out"]
        note = (
            f"A row's class is {described['certainty']:.0%} certain on average. "
            f"On {held['rows']:,} held-out rows, the classes "
            f"gain {held['gain']:.3f} ± {2 * held['gain_error']:.3f} in log-likelihood a row over none, and the check "
            f"for dependence that they leave unexplained has p = {held['p_value']:.2g}."
        )
        for start in range(0, len(described["classes"]), 3):
            classes = described["classes"][start : start + 3]
            rows = [["rows", *(f"{entry['rows']:,} ({entry['share']:.0%})" for entry in classes)]]
            rows += [
                [child, *(_trait(entry["profile"][child]) for entry in classes)] for child in classes[0]["profile"]
            ]
            title = "" if start else f"Substitute for {name}: {described['caution']}"
            grids.append(
                Grid(
                    title,
                    ["", *(e["class"] for e in classes)],
                    rows,
                    note if start + 3 >= len(described["classes"]) else "",
                )
            )
    return grids


def _trait(profile: dict[str, Any]) -> str:
    if "level" in profile:
        return f"{profile['share']:.0%} {profile['level'][:12]}"
    return f"mean {number(profile['mean'], False)}" if profile else "-"


def plan_text(facts: dict[str, Any]) -> str:
    parts = ["\n".join(wrapped(line, rest="  ") for line in (verdict(facts), *role_sentences(facts)))]
    parts.append("\n".join(["Equations:", *(wrapped(line, "  ", "      ") for line in equation_lines(facts))]))
    return "\n\n".join(parts + [grid.text() for grid in class_grids(facts.get("substitutes", {}))])


def worst_findings(findings: Sequence[Finding], most: int) -> list[Finding]:
    """The first of each kind, then the second of each, and so on, in their own order."""
    seen, places = Counter[str](), []
    for index, finding in enumerate(findings):
        places.append((seen[finding.code], index))
        seen[finding.code] += 1
    return [findings[index] for index in sorted(index for _, index in sorted(places)[:most])]


def finding_text(finding: Finding) -> str:
    if finding.place:
        return str(finding)
    # A fix may hold a spec line, which must stay whole to be pasted.
    fix = f"\n  fix: {printable(finding.fix)}" if finding.fix else ""
    return wrapped(f"{finding.severity}: {finding.message}", rest="  ") + fix


def check_text(facts: dict[str, Any], findings: Sequence[Finding]) -> str:
    errors, warnings = (sum(finding.severity == kind for finding in findings) for kind in ("error", "warning"))
    total = f"{'Failed' if errors else 'OK'}: {counted(errors, 'error')}, {counted(warnings, 'warning')}."
    return "\n\n".join([plan_text(facts), *map(finding_text, findings), total])
