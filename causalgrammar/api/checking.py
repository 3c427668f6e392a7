"""Checks a spec, on its own or against data."""

import html
import os
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._findings import Finding
from ..checks.assumptions import check_assumptions
from ..checks.overlap import revealing
from ..checks.substitute_classes import class_findings, describe_classes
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
from ..report.plan_text import check_text, plan_facts
from .spec_files import as_spec

_MOST_SPARE_LEVELS = 50
_MOST_SPARE_COLUMNS = 200


@dataclass(frozen=True, repr=False)
class CheckResult:
    """What `check` found. `ok` is false if any finding is an error."""

    findings: tuple[Finding, ...]
    _facts: dict[str, Any]

    @property
    def ok(self) -> bool:
        return all(finding.severity != "error" for finding in self.findings)

    def __bool__(self) -> bool:
        return self.ok

    def to_dict(self) -> dict[str, Any]:
        return {"ok": self.ok, "findings": [finding.to_dict() for finding in self.findings], **self._facts}

    def __repr__(self) -> str:
        return check_text(self._facts, self.findings)

    def _repr_html_(self) -> str:
        return f"<pre>{html.escape(repr(self))}</pre>"


def check_spec(spec: Spec, tables: Iterable[Table] | None, assume_identified: bool, seed: int = 0) -> CheckResult:
    plan, findings = compile_spec(spec, assume_identified)
    facts = plan_facts(spec, plan, findings)
    if tables is not None:
        is_sound = all(finding.severity != "error" or finding.code == "open-backdoor" for finding in findings)
        if is_sound:
            found, facts["substitutes"] = check_data(spec, plan, tables, seed)
            findings += found
        else:
            findings.append(Finding("note", "data-untested", "the data is tested once the errors above are mended"))
    return CheckResult(tuple(findings), facts)


def check_data(spec: Spec, plan: Plan, tables: Iterable[Table], seed: int) -> tuple[list[Finding], dict[str, Any]]:
    """The findings, and each substitute's description. `tables` is read twice."""
    training = prepare(spec, plan, learn_population(spec, tables), seed)
    training_groups(training.columns, plan.sensitive)
    equations = fit_equations({name: training.task(name, plan.inputs[name]) for name in plan.mediators})
    substitutes = {name: describe_classes(training, name) for name in training.classes}
    return data_findings(training, equations, substitutes, next(iter(tables))), substitutes


def data_findings(
    training: Training, equations: Mapping[str, Equation], substitutes: dict[str, Any], first_block: Table
) -> list[Finding]:
    findings = [finding for name, described in substitutes.items() for finding in class_findings(name, described)]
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
