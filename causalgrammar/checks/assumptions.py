"""Tests a spec against data."""

from collections.abc import Mapping

import numpy as np

from .._findings import Finding
from ..data.columns import row_count, take
from ..model.fitting import Training
from ..numerics.equation import Equation
from .independence import check_independences
from .noise import check_noise
from .overlap import check_group_sizes, check_overlap, check_twin_range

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
