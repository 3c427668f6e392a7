"""Tests the independences that the graph implies.

Each test regresses both nodes on the conditioning set, and asks whether what is left of them still goes together.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice

import numpy as np

from ..._findings import Finding
from ..._notices import progress
from ..._text import counted, listing, quote
from ...data.columns import Array, Variable, present
from ...errors import DataError
from ...model.numerics.design import flexible_design
from ...model.numerics.equation import Task
from ...model.numerics.matrix import Matrix
from ...model.scm.groups import LEAST_ROWS
from ...spec.language.spec import Formula, spell
from ..stats.significance import LEVEL, holm, spelled_p
from .implied_pairs import changes_figures, separator, unjoined_pairs
from .residuals import covariance_p_value, largest_correlation, leftovers, level_features, number_features, whitened
from .sample import CheckedRows

MOST_TESTS = 300
# A smaller partial correlation explains under a quarter of a percent of the variance.
_LEAST_EFFECT = 0.05
_MOST_LEVELS = 6
_ROWS_PER_COLUMN = 15

Pair = tuple[str, str]


@dataclass(frozen=True)
class _Test:
    first: str
    second: str
    given: tuple[str, ...]
    effect: float
    p_value: float


def check_independences(sample: CheckedRows) -> list[Finding]:
    spec, pairs = sample.spec, unjoined_pairs(sample.spec)
    # Pairs share a regression if they share a condition, and their rows: not every row has an outcome.
    batches: dict[tuple[tuple[str, ...], bool], list[Pair]] = {}
    has_unlabelled = not sample.known(spec.outcome).all()
    for pair in islice(pairs, MOST_TESTS):
        if (given := separator(spec, *pair)) is not None:
            batches.setdefault((given, has_unlabelled and spec.outcome in (*given, *pair)), []).append(pair)
    tests: list[_Test] = []
    for (given, needs_outcome), batch in batches.items():
        progress(f"testing the graph: {len(tests)} independences")
        tests += _tests(sample.with_outcome() if needs_outcome else sample, given, batch)

    adjusted = holm([test.p_value for test in tests])
    failed = [(test, p_value) for test, p_value in zip(tests, adjusted, strict=True) if p_value < LEVEL]
    findings = [_finding(sample, test, p_value) for test, p_value in sorted(failed, key=lambda pair: -pair[0].effect)]
    findings.append(_summary(sum(map(len, batches.values())), len(tests), len(failed)))
    if next(pairs, None):
        message = (
            f"the graph has more pairs without an edge than the {MOST_TESTS} that are examined; pairs with a "
            "sensitive attribute or the outcome come first, and the rest were not tested"
        )
        findings.append(Finding("note", "tests-bounded", message))
    return findings


def _summary(implied: int, tested: int, failed: int) -> Finding:
    message = f"tested {counted(tested, 'independence')} that the graph implies; the data contradicts {failed}"
    if not implied:
        message = "the graph implies no independence among recorded nodes, so the data cannot contradict it"
    if implied > tested:
        message += f"; {implied - tested} more had too few rows or too little variation"
    return Finding("note", "independence-tests", message, figures={"tests": tested})


def _tests(sample: CheckedRows, given: tuple[str, ...], pairs: list[Pair]) -> Iterator[_Test]:
    # Where a number in the condition is missing, it blocks nothing.
    incomplete = [name for name in given if sample.variables[name].numeric and sample.variables[name].missing]
    if incomplete:
        sample = sample.take(np.all([sample.known(name) for name in incomplete], axis=0))
    matrix = _condition_matrix(sample, given)
    if matrix is None:
        return
    weights, variables = sample.weights, sample.variables
    names = sorted({name for pair in pairs for name in pair})
    features = [_features(variables[name], sample.columns[name]) for name in names]
    ends = np.cumsum([block.shape[1] for block in features])
    left = dict(zip(names, np.split(leftovers(matrix, np.hstack(features), weights), ends[:-1], axis=1), strict=True))
    causes = {name: whitened(_as_cause(variables[name], left[name]), weights) for name in {pair[0] for pair in pairs}}
    effects = {name: whitened(_as_effect(variables[name], left[name]), weights) for name in {pair[1] for pair in pairs}}
    for first, second in pairs:
        cause, effect = causes[first], effects[second]
        if cause.size and effect.size:
            size = largest_correlation(cause, effect, weights)
            # A small effect is never reported, so its costly test is skipped.
            p_value = 1.0
            if size >= _LEAST_EFFECT:
                p_value = covariance_p_value(cause, effect, weights, matrix.width, sample.clusters)
            yield _Test(first, second, given, size, p_value)


def _condition_matrix(sample: CheckedRows, given: tuple[str, ...]) -> Matrix | None:
    """None if the rows are too few for it."""
    if sample.rows < LEAST_ROWS:
        return None
    inputs = tuple(sample.variables[name] for name in given)
    target, values = Variable("", "continuous"), np.zeros(sample.rows)
    task = Task(target, values, inputs, sample.columns, Formula("linear"), sample.spec.sensitive)
    try:
        design = flexible_design(task, _ROWS_PER_COLUMN)
    except DataError:  # too many columns
        return None
    return Matrix(design, sample.columns, sample.rows) if 2 * design.width <= sample.rows else None


def _features(variable: Variable, values: Array) -> Array:
    """A number's are: itself, its normal score, that score's square, and whether it is missing."""
    if variable.numeric:
        return np.column_stack([number_features(values), ~present(values)])
    return level_features(variable, values, _MOST_LEVELS)


def _as_cause(variable: Variable, left: Array) -> Array:
    """Without the raw number, whose outliers would swamp the test."""
    return left[:, 1:] if variable.numeric else left


def _as_effect(variable: Variable, left: Array) -> Array:
    """Of a number's raw and ranked forms, the one that the condition explains better is the safer."""
    return left[:, [int(np.argmin(left[:, :2].var(axis=0))), -1]] if variable.numeric else left


def _finding(sample: CheckedRows, test: _Test, p_value: float) -> Finding:
    spec, first, second = sample.spec, test.first, test.second
    given = f" given {listing(test.given, 4)}" if test.given else ""
    message = (
        f"the graph says that {quote(first)} and {quote(second)} are independent{given}, and the data disagrees "
        f"(partial correlation {test.effect:.2f}, {spelled_p(p_value)})"
    )
    nodes, figures = (first, second), {"effect": test.effect, "p_value": float(p_value)}
    edge, shared = (f"{spell(first)} {arrow} {spell(second)}" for arrow in ("->", "<->"))
    if first in spec.sensitive and second in spec.sensitive:
        message += "; groups are weighted by their joint shares, so this matters only if one causes the other"
        fix = f"add the line: {shared}  (or {edge}, which carries a change in one on to the other)"
        return Finding("note", "dependence", message, nodes, fix, figures=figures)
    if not changes_figures(spec, sample.plan, first, second):
        message += "; an edge between them would change no figure"
        return Finding("note", "dependence", message, nodes, figures=figures)
    fix = f"add the line: {edge}  (or {shared}, if they share a cause)"
    return Finding("warning", "dependence", message, nodes, fix, figures=figures)
