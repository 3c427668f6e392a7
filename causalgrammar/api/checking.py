"""Checks a spec, on its own or against data."""

import html
import os
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._findings import Finding
from ..checks.assumptions import check_assumptions
from ..checks.class_descriptions import Substitutes, substitutes_from_dict, substitutes_to_dict
from ..checks.overlap import revealing
from ..checks.substitute_classes import describe_substitutes, substitute_findings
from ..data.cells import read_cells
from ..data.codebook import Codebook
from ..data.columns import Variable
from ..data.spelling import is_missing
from ..data.table import Table, as_pandas, distinct, frame_table
from ..graph.compile import compile_spec
from ..graph.plan import Plan
from ..language.spec import Spec
from ..model.fitting import Training, fit_equations, prepare
from ..model.groups import training_groups
from ..numerics.equation import Equation
from ..preparation.population import learn_population
from ..report.plan_facts import PlanFacts
from ..report.plan_text import check_text
from .spec_files import as_spec

_MOST_SPARE_LEVELS = 50
_MOST_SPARE_COLUMNS = 200


@dataclass(frozen=True, repr=False)
class CheckResult:
    """What `check` found. `ok` is false if any finding is an error."""

    findings: tuple[Finding, ...]
    _facts: PlanFacts
    _substitutes: Substitutes | None = None

    @property
    def ok(self) -> bool:
        return all(finding.severity != "error" for finding in self.findings)

    def __bool__(self) -> bool:
        return self.ok

    def to_dict(self) -> dict[str, Any]:
        result = {"ok": self.ok, "findings": [finding.to_dict() for finding in self.findings], **self._facts.to_dict()}
        if self._substitutes is not None:
            result["substitutes"] = substitutes_to_dict(self._substitutes)
        return result

    def __repr__(self) -> str:
        return check_text(self._facts, self._substitutes or {}, self.findings)

    def _repr_html_(self) -> str:
        return f"<pre>{html.escape(repr(self))}</pre>"


def check_spec(spec: Spec, tables: Iterable[Table] | None, assume_identified: bool, seed: int = 0) -> CheckResult:
    plan, findings = compile_spec(spec, assume_identified)
    facts, substitutes = PlanFacts.of(spec, plan, findings), None
    if tables is not None:
        is_sound = all(finding.severity != "error" or finding.code == "open-backdoor" for finding in findings)
        if is_sound:
            found, substitutes = check_data(spec, plan, tables, seed)
            findings += found
        else:
            findings.append(Finding("note", "data-untested", "the data is tested once the errors above are mended"))
    return CheckResult(tuple(findings), facts, substitutes)


def check_data(spec: Spec, plan: Plan, tables: Iterable[Table], seed: int) -> tuple[list[Finding], Substitutes]:
    """The findings, and each substitute's description. `tables` is read twice."""
    training = prepare(spec, plan, learn_population(spec, tables), seed)
    training_groups(training.columns, plan.sensitive)
    equations = fit_equations({name: training.task(name, plan.inputs[name]) for name in plan.mediators})
    substitutes = describe_substitutes(training)
    return data_findings(training, equations, substitutes, next(iter(tables))), substitutes


def data_findings(
    training: Training, equations: Mapping[str, Equation], substitutes: Mapping[str, Any], first_block: Table
) -> list[Finding]:
    findings = substitute_findings(substitutes_from_dict(substitutes))
    return [*findings, *check_assumptions(training, equations), *_spare_proxies(training, first_block)]


def _spare_proxies(training: Training, table: Table) -> Iterator[Finding]:
    """Columns outside the spec that reveal a group: other models may be reading them."""
    spec = training.spec
    attributes = [name for name in spec.sensitive if name not in training.classes]
    encoded = Codebook(spec, training.variables).encode(read_cells(spec, table, attributes), "blank")
    used = set(table.positions(spec.columns, spec.columns).values())
    spare = [position for position in range(len(table.names)) if position not in used]
    for position in spare[:_MOST_SPARE_COLUMNS] if encoded.usable.any() else ():
        codes, texts = distinct(table.column(position))
        if len(texts) <= _MOST_SPARE_LEVELS:
            labels = tuple("(missing)" if is_missing(text) else text for text in texts)
            column, values = Variable(table.names[position], "categorical", labels), np.asarray(codes)[encoded.usable]
            for name in attributes:
                if finding := revealing(column, values, training.variables[name], encoded.columns[name], is_used=False):
                    yield finding


def check(spec: Spec | str | os.PathLike[str], data: Any = None, *, assume_identified: bool = False) -> CheckResult:
    """Check that a spec is identified and, with `data`, test its assumptions.

    >>> check("node {s, y}: binary\\nsensitive s\\noutcome y\\ns -> y\\ns <-> y").ok
    False
    """
    spec = as_spec(spec)
    return check_spec(spec, None if data is None else [frame_table(as_pandas(data))], assume_identified)
