"""What `check` prints."""

from collections.abc import Sequence
from dataclasses import dataclass

from .._findings import Finding
from .._text import counted, listing
from ..analysis.checks.class_descriptions import Substitutes
from ..analysis.checks.ranking import ranked
from ..data.columns import LeftOut
from ..data.preparation.row_selection import left_out_sentence
from .findings import finding_text, findings_digest
from .plan_facts import PlanFacts
from .plan_text import class_grids, equation_lines, role_sentences, verdict
from .tables import wrapped

_MOST_FINDINGS = 5
_MOST_EQUATIONS = 6
_MOST_NAMES = 4
_MOST_STATEMENTS = 8


@dataclass(frozen=True)
class DataFacts:
    rows: int
    left_out: tuple[LeftOut, ...]
    substitutes: Substitutes


def check_text(
    plan: PlanFacts, statements: Sequence[str], data: DataFacts | None, findings: Sequence[Finding], verbose: bool
) -> str:
    """A screenful, unless `verbose`. `statements` are those that prepare the data."""
    roles = role_sentences(plan) if verbose else role_sentences(plan, _MOST_NAMES)
    parts = ["\n".join(wrapped(line, rest="  ") for line in (verdict(plan), *roles))]
    if statements or data:
        parts.append("\n".join(_data_lines(statements, data, verbose)))
    is_short = verbose or len(plan.equations) <= _MOST_EQUATIONS
    equations = equation_lines(plan) if is_short else _equations_by_family(plan)
    parts.append("\n".join(["Equations:", *(wrapped(line, "  ", "      ") for line in equations)]))
    if data:
        parts += [grid.text() for grid in class_grids(data.substitutes)]

    errors, warnings = (sum(finding.severity == kind for finding in findings) for kind in ("error", "warning"))
    total = f"{'Failed' if errors else 'OK'}: {counted(errors, 'error')}, {counted(warnings, 'warning')}."
    most = max(_MOST_FINDINGS, errors)
    if verbose or len(findings) <= most:
        return "\n\n".join([*parts, *map(finding_text, ranked(findings)), total])
    return "\n\n".join(
        [*parts, *findings_digest(findings, most), f"{total} For all: --verbose (in Python, .findings)."]
    )


def _data_lines(statements: Sequence[str], data: DataFacts | None, verbose: bool) -> list[str]:
    left_out = data.left_out if data else ()
    # Each `where` is shown with its count.
    others = [text for text in statements if all(text != entry.reason for entry in left_out)]
    if not verbose and len(others) > _MOST_STATEMENTS:
        others[_MOST_STATEMENTS:] = [f"and {counted(len(others) - _MOST_STATEMENTS, 'more statement')}"]
    heading = f"Data: {counted(data.rows, 'row')}." if data else "Data:"
    return [heading, *(wrapped(line, "  ", "      ") for line in (*others, *map(left_out_sentence, left_out)))]


def _equations_by_family(plan: PlanFacts) -> list[str]:
    by_family: dict[str, list[str]] = {}
    for name, equation in plan.equations.items():
        if name != plan.outcome:
            by_family.setdefault(equation.family, []).append(name)
    lines = [f"{listing(names, _MOST_NAMES)} ~ {family}" for family, names in by_family.items()]
    outcome = plan.equations[plan.outcome]
    return [*lines, f"{plan.outcome} ~ {outcome.family}, on {listing(outcome.inputs, _MOST_NAMES)}"]
