"""Tests a spec against data.

The tests of the graph and of the noise each raise a false alarm in at most 1 run in 100, and those of the outcome's
equation and of the labelled share in 1 in 200 each. So all together they stay under 1 in 20.
"""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from ..._findings import Finding
from ..._text import counted
from ...data.preparation.population import Population
from ...model.numerics.equation import Equation
from ...model.scm.bands import learn_bands
from ...model.scm.training import Training
from ...spec.graph.plan import Plan
from ...spec.language.spec import Spec
from .independence import check_independences
from .labels import check_labelled_share
from .leaks import check_leaks
from .noise import check_noise
from .outcome_scores import check_overfitting, check_score_range
from .outcome_terms import check_outcome_terms
from .overlap import check_overlap
from .ranking import ranked
from .sample import CheckedRows
from .sentinels import check_sentinels
from .sparse_groups import check_group_sizes, check_unknown_levels
from .twin_range import check_twin_range

# Enough to find the least effect that is reported. More would only cost time.
_MOST_ROWS = 20_000
# Drawing noise costs more than any other test, in proportion to the rows times the corrected nodes' levels.
_LEAST_NOISE_ROWS, _MOST_NOISE_ROWS, _NOISE_CELLS = 4_000, 10_000, 2_000_000
# A clustered test's chi-square cannot pass the number of clusters, and a finding often needs about 20.
_FEW_CLUSTERS = 30
# The other families choose their own curves, interactions and shrinkage.
_RIGID_FAMILIES = ("linear", "logistic")


def population_findings(spec: Spec, plan: Plan, population: Population, seed: int = 0) -> list[Finding]:
    """The findings that bear on recorded outcomes. No equation is fitted, and no twin is built."""
    columns, weights = population.columns, population.weights
    bands = learn_bands(spec, columns, weights)
    everyone = CheckedRows(spec, plan, columns, population.variables, weights, seed, bands)
    return ranked(_of_data(replace(everyone, clusters=population.clusters, counts=population.counts)))


def check_assumptions(training: Training, equations: Mapping[str, Equation]) -> list[Finding]:
    """`equations` holds the mediators', and the outcome's if `tests_outcome` says so."""
    everyone = CheckedRows(
        training.spec,
        training.plan,
        training.columns,
        training.variables,
        training.weights,
        training.seed,
        training.bands,
    )
    everyone = replace(everyone, clusters=training.clusters, counts=training.counts)
    findings = list(_of_data(everyone))
    if tests_outcome(training.spec):
        findings += _of_outcome(everyone.with_outcome(), equations[training.plan.outcome])
    findings += check_noise(everyone.at_most(_noise_rows(training)), equations)
    findings += check_twin_range(everyone, equations)
    findings += check_group_sizes(everyone)
    return ranked(findings)


def tests_outcome(spec: Spec) -> bool:
    return spec.formula(spec.outcome).family in _RIGID_FAMILIES


def _noise_rows(training: Training) -> int:
    levels = sum(training.variables[name].width for name in training.plan.mediators)
    return min(_MOST_NOISE_ROWS, max(_LEAST_NOISE_ROWS, _NOISE_CELLS // max(1, levels)))


def _of_data(everyone: CheckedRows) -> Iterator[Finding]:
    tested = everyone.at_most(_MOST_ROWS)
    if tested.rows < everyone.people:
        yield Finding("note", "sampled", f"the tests use {_MOST_ROWS:,} random rows of the {everyone.people:,}")
    if tested.clusters is not None and (count := len(np.unique(tested.clusters))) < _FEW_CLUSTERS:
        message = f"with only {counted(count, 'cluster')}, the tests can find few faults, so passing them says little"
        yield Finding("note", "few-clusters", message, figures={"clusters": count})
    yield from check_leaks(everyone.with_outcome().at_most(_MOST_ROWS))
    yield from check_sentinels(everyone)
    yield from check_unknown_levels(everyone)
    yield from check_labelled_share(everyone)
    yield from check_independences(tested)
    yield from check_overlap(tested)


def _of_outcome(everyone: CheckedRows, equation: Equation) -> Iterator[Finding]:
    tested = everyone.at_most(_MOST_ROWS)
    scores = equation.score(tested.columns)
    yield from check_outcome_terms(tested, scores)
    yield from check_overfitting(everyone, tested, scores)
    yield from check_score_range(everyone, tested, scores)
