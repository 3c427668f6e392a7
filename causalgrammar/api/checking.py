"""Checks a spec, on its own or against data."""

import html
import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from .._findings import Finding
from ..analysis.checks.assumptions import check_assumptions, tests_outcome
from ..analysis.checks.class_descriptions import Substitutes, substitutes_to_dict
from ..analysis.checks.ranking import ranked
from ..analysis.checks.spare_columns import check_spare_columns
from ..analysis.checks.substitute_classes import describe_substitutes, substitute_findings
from ..data.cells.table import Table, as_pandas, frame_table
from ..data.preparation.let_checks import differing_lets
from ..data.preparation.population import learn_population
from ..model.numerics.equation import Equation
from ..model.predictors.requested import refuse_meaningless
from ..model.scm.fitting import fit_corrected
from ..model.scm.training import Training, prepare
from ..report.check_text import DataFacts, check_text
from ..report.plan_facts import PlanFacts
from ..spec.graph.compile import compile_spec
from ..spec.graph.plan import Plan
from ..spec.language.spec import Spec
from .spec_files import as_spec


@dataclass(frozen=True, repr=False)
class CheckResult:
    """What `check` found. Printed, it is what the command prints.

    Attributes
    ----------
    findings : tuple of Finding
        Errors, warnings and notes.
    ok : bool
        False if any finding is an error. The result itself is as true as this.

    Examples
    --------
    >>> import causalgrammar as cg
    >>> result = cg.check("node {s, y}: binary\\nsensitive s\\noutcome y\\ns -> y\\ns <-> y")
    >>> [finding.code for finding in result.findings]
    ['open-backdoor']
    """

    findings: tuple[Finding, ...]
    _plan: PlanFacts
    _statements: tuple[str, ...] = ()
    _data: DataFacts | None = None

    @property
    def ok(self) -> bool:
        return all(finding.severity != "error" for finding in self.findings)

    def __bool__(self) -> bool:
        return self.ok

    def to_dict(self) -> dict[str, Any]:
        """The result as plain data.

        Returns
        -------
        dict
            What `causalgrammar check --json` prints.

        Examples
        --------
        >>> import causalgrammar as cg
        >>> result = cg.check("node {s, y}: binary\\nsensitive s\\noutcome y\\ns -> y\\ns <-> y")
        >>> result.to_dict()["identified"]
        False
        """
        result = {"ok": self.ok, "findings": [finding.to_dict() for finding in self.findings], **self._plan.to_dict()}
        result["preparation"] = list(self._statements)
        if self._data:
            result["rows"] = self._data.rows
            result["left_out"] = [entry.to_dict() for entry in self._data.left_out]
            result["substitutes"] = substitutes_to_dict(self._data.substitutes)
        return result

    def __repr__(self) -> str:
        return result_text(self, verbose=False)

    def _repr_html_(self) -> str:
        return f"<pre>{html.escape(repr(self))}</pre>"


def result_text(result: CheckResult, verbose: bool) -> str:
    return check_text(result._plan, result._statements, result._data, result.findings, verbose)


def check_spec(spec: Spec, tables: Iterable[Table] | None, assume_identified: bool, seed: int = 0) -> CheckResult:
    plan, findings = compile_spec(spec, assume_identified)
    facts, data = PlanFacts.of(spec, plan, findings), None
    is_sound = all(finding.severity != "error" or finding.code == "open-backdoor" for finding in findings)
    if tables is not None and is_sound:
        found, data = check_data(spec, plan, tables, seed)
        findings += found
    elif tables is not None:
        findings.append(Finding("note", "data-untested", "the data is tested once the errors above are mended"))
    return CheckResult(tuple(findings), facts, spec.preparation.lines, data)


def check_data(spec: Spec, plan: Plan, tables: Iterable[Table], seed: int) -> tuple[list[Finding], DataFacts]:
    """`tables` is read more than once."""
    population = learn_population(spec, tables)
    training = prepare(spec, plan, population, seed)
    refuse_meaningless(training)
    _ = training.groups  # too many of them must fail here, as they would in `fit`
    nodes = [*training.plan.mediators, plan.outcome] if tests_outcome(spec) else training.plan.mediators
    substitutes = describe_substitutes(training)
    findings = data_findings(training, fit_corrected(training, nodes), substitutes, next(iter(tables)))
    findings += differing_lets(spec, tables)
    return ranked(findings), DataFacts(population.people, population.left_out, substitutes)


def data_findings(
    training: Training, equations: Mapping[str, Equation], substitutes: Substitutes, first_block: Table
) -> list[Finding]:
    """The checks of a fit, which reuse its equations."""
    findings = substitute_findings(substitutes)
    findings += check_assumptions(training, equations)
    findings += check_spare_columns(training.spec, training.variables, first_block, training.bands)
    return ranked(findings)


def check(spec: Spec | str | os.PathLike[str], data: Any = None, *, assume_identified: bool = False) -> CheckResult:
    """Check that a spec's effects are identified by the backdoor criterion, and test its assumptions against data.

    Parameters
    ----------
    spec : Spec, str or path
        A spec, its text, or its file.
    data : table, optional
        Without it, only the graph is checked.
    assume_identified : bool
        Make an open backdoor path a warning, and not an error.

    Returns
    -------
    CheckResult

    Examples
    --------
    >>> import causalgrammar as cg
    >>> result = cg.check("node {s, y}: binary\\nsensitive s\\noutcome y\\ns -> y\\ns <-> y")
    >>> result.ok
    False
    """
    spec = as_spec(spec)
    return check_spec(spec, None if data is None else [frame_table(as_pandas(data))], assume_identified)
