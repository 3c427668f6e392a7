"""Tests a spec against data."""

from collections.abc import Mapping

import numpy as np

from .._findings import Finding
from ..data.columns import row_count, take
from ..graph.plan import Plan
from ..language.spec import Spec
from ..model.fitting import Training
from ..numerics.equation import Equation
from ..preparation.population import Population
from .independence import check_independences
from .noise import check_noise
from .overlap import check_group_sizes, check_overlap, check_twin_range
from .sample import Sample

_MOST_ROWS = 20_000


def check_assumptions(training: Training, equations: Mapping[str, Equation]) -> list[Finding]:
    """Warnings first, and within a kind the largest effect first."""
    rows, columns, findings = row_count(training.columns), training.columns, []
    if rows > _MOST_ROWS:
        columns = take(columns, np.random.default_rng(training.seed).choice(rows, _MOST_ROWS, replace=False))
        findings.append(Finding("note", "sampled", f"the tests use {_MOST_ROWS:,} random rows of the {rows:,}"))
    findings += check_independences(training.spec, columns, training.variables)
    findings += sorted(check_overlap(training, columns), key=lambda finding: -finding.figures["effect"])
    findings += check_noise(training, equations, columns)
    findings += check_twin_range(training, equations, columns)
    findings += check_group_sizes(training)
    return sorted(findings, key=lambda finding: finding.severity != "warning")


def population_findings(spec: Spec, plan: Plan, population: Population, seed: int = 0) -> list[Finding]:
    """The findings that bear on recorded outcomes. No equation is fitted, and no twin is built."""
    sample = Sample(spec, plan, population.columns, population.variables, population.weights, seed).at_most(_MOST_ROWS)
    return check_independences(spec, sample.columns, sample.variables)
