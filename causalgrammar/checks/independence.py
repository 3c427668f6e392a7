"""Tests the independences that the graph implies.

Each test regresses both nodes on the conditioning set, and asks whether what is left of them still goes together
(the generalised covariance measure: Shah and Peters, 2020).
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain, islice

import networkx as nx
import numpy as np

from .._findings import Finding
from .._notices import progress
from .._text import counted, listing, quote
from ..data.columns import Array, Columns, Variable, Variables, indicators, labelled, pick, present, row_count, take
from ..errors import DataError
from ..language.spec import Formula, Spec, spell
from ..numerics.design import flexible_design
from ..numerics.equation import Task
from ..numerics.matrix import Matrix, least_squares
from ..numerics.significance import LEVEL, holm, spelled_p

MOST_TESTS = 300
_LEAST_EFFECT = 0.05
_MOST_LEVELS = 6
_ROWS_PER_COLUMN = 15


@dataclass(frozen=True)
class _Result:
    first: str
    second: str
    given: tuple[str, ...]
    effect: float
    p_value: float


def check_independences(spec: Spec, columns: Columns, variables: Variables) -> list[Finding]:
    pairs = _unjoined_pairs(spec)
    by_condition: dict[tuple[str, ...], list[tuple[str, str]]] = {}
    for first, second in islice(pairs, MOST_TESTS):
        if (given := _separator(spec, first, second)) is not None:
            by_condition.setdefault(given, []).append((first, second))
    results: list[_Result] = []
    for given, tested in by_condition.items():
        progress(f"testing the graph: {len(results)} independences")
        results += _tests(spec, columns, variables, given, tested)
    adjusted = holm([result.p_value for result in results])
    failed = [(r, p) for r, p in zip(results, adjusted, strict=True) if p < LEVEL and r.effect >= _LEAST_EFFECT]
    findings = [_finding(spec, result, p) for result, p in sorted(failed, key=lambda pair: -pair[0].effect)]
    summary = (
        f"tested {counted(len(results), 'independence')} that the graph implies; the data contradicts {len(failed)}"
    )
    if not by_condition:
        summary = "the graph implies no independence among recorded nodes, so the data cannot contradict it"
    if untested := sum(map(len, by_condition.values())) - len(results):
        summary += f"; {untested} more had too few rows or too little variation"
    findings.append(Finding("note", "independence-tests", summary, figures={"tests": len(results)}))
    if next(pairs, None):
        message = (
            f"the graph has more pairs without an edge than the {MOST_TESTS} that are examined; pairs with a "
            "sensitive attribute or the outcome come first, and the rest were not tested"
        )
        findings.append(Finding("note", "tests-bounded", message))
    return findings


def _unjoined_pairs(spec: Spec) -> Iterator[tuple[str, str]]:
    """Each pair in causal order, the pairs that matter most first."""
    # Data cannot tell an edge's direction. People tend to declare causes first, so that order breaks ties.
    declared = {name: index for index, name in enumerate(spec.nodes)}
    ordered = nx.lexicographical_topological_sort(
        spec.graph, lambda name: (name == spec.outcome, name not in spec.sensitive, declared.get(name, -1))
    )
    recorded = set(spec.columns)
    order = [name for name in ordered if name in recorded]
    position = {name: index for index, name in enumerate(order)}
    central = [name for name in (*spec.sensitive, spec.outcome) if name in recorded]
    with_central = ((name, other) for other in reversed(order) for name in central if name != other)
    neighbours = (pair for gap in range(1, len(order)) for pair in zip(order, order[gap:], strict=False))
    seen = set()
    for pair in chain(with_central, neighbours):
        first, second = sorted(pair, key=position.__getitem__)
        if not spec.graph.has_edge(first, second) and (first, second) not in seen:
            seen.add((first, second))
            yield first, second


def _separator(spec: Spec, first: str, second: str) -> tuple[str, ...] | None:
    parents, recorded = set(spec.graph.predecessors(second)), set(spec.columns)
    if parents <= recorded:
        return tuple(sorted(parents))
    found = nx.find_minimal_d_separator(spec.graph, first, second, restricted=recorded - {first, second})
    return None if found is None else tuple(sorted(found))


def _tests(
    spec: Spec, columns: Columns, variables: Variables, given: tuple[str, ...], pairs: list[tuple[str, str]]
) -> Iterator[_Result]:
    from scipy.stats import chi2

    names = sorted({name for pair in pairs for name in pair})
    # Where a number in the condition is missing, it blocks nothing.
    complete = np.all([np.ones(row_count(columns), bool), *(present(columns[name]) for name in given)], axis=0)
    if spec.outcome in (*given, *names):
        complete &= labelled(columns[spec.outcome])
    columns, rows = take(pick(columns, (*given, *names)), complete), int(complete.sum())
    if rows < 30:
        return
    inputs = tuple(variables[name] for name in given)
    task = Task(variables[names[0]], np.zeros(rows), inputs, columns, Formula("linear"), spec.sensitive)
    try:
        matrix = Matrix(flexible_design(task, _ROWS_PER_COLUMN), columns, rows)
    except DataError:  # too many columns
        return
    if 2 * matrix.width > rows:
        return
    features = [_features(variables[name], columns[name]) for name in names]
    stacked = np.hstack(features)
    leftovers = stacked - matrix.times(least_squares(matrix, stacked))
    residuals = dict(
        zip(names, np.split(leftovers, np.cumsum([f.shape[1] for f in features])[:-1], axis=1), strict=True)
    )
    for first, second in pairs:
        cause, effect = residuals[first], residuals[second]
        if variables[second].numeric:
            # Of its raw and its ranked form, the one that the condition explains better is the safer.
            effect = effect[:, [int(np.argmin(effect[:, :2].var(axis=0)))]]
        if variables[first].numeric:
            cause = cause[:, 1:]
        cause, effect = (side[:, side.std(axis=0) > 1e-6] for side in (cause, effect))
        if cause.size and effect.size:
            statistic, freedom = _statistic(cause, effect)
            statistic *= 1 - matrix.width / rows
            size = _partial_correlation(cause, effect)
            yield _Result(first, second, given, size, float(chi2.sf(statistic, freedom)))


def _features(variable: Variable, values: Array) -> Array:
    """A number as itself, its normal score and that score's square; a discrete node as its commonest levels."""
    from scipy.special import ndtri
    from scipy.stats import rankdata

    if not variable.numeric:
        commonest = np.argsort(-np.bincount(values, minlength=variable.width), kind="stable")
        return indicators(values, variable.width)[:, commonest[: min(_MOST_LEVELS, max(1, variable.width - 1))]]
    known, features = present(values), np.zeros((len(values), 3))
    if known.any():
        normal = ndtri(rankdata(values[known]) / (known.sum() + 1))
        raw = np.column_stack([values[known], normal, normal**2])
        spread = raw.std(axis=0)
        features[known] = (raw - raw.mean(axis=0)) / np.where(spread > 1e-12 * np.abs(raw).max(axis=0), spread, np.inf)
    return features


def _statistic(cause: Array, effect: Array) -> tuple[float, int]:
    """A chi-squared statistic that allows the spread to differ between rows, and its degrees of freedom."""
    products = (cause[:, :, None] * effect[:, None, :]).reshape(len(cause), -1)
    # Where few rows bear on a product, its own scatter is too small, so the scatter under independence is a floor.
    scatter = products.T @ products
    floor = np.kron(cause.T @ cause, effect.T @ effect) / len(cause)
    scatter += np.diag(np.maximum(np.diag(floor) - np.diag(scatter), 0) * (np.diag(floor) > 2 * np.diag(scatter)))
    strengths, directions = np.linalg.eigh(scatter)
    kept = strengths > 1e-9 * strengths[-1]
    return float(((products.sum(axis=0) @ directions[:, kept]) ** 2 / strengths[kept]).sum()), max(1, int(kept.sum()))


def _partial_correlation(cause: Array, effect: Array) -> float:
    """The largest correlation between any mix of one side's columns and any mix of the other's."""

    def orthonormal(side: Array) -> Array:
        directions, strengths, _ = np.linalg.svd(side, full_matrices=False)
        return directions[:, strengths > 1e-7 * strengths[0]]

    return float(np.linalg.norm(orthonormal(cause).T @ orthonormal(effect), 2))


def _finding(spec: Spec, result: _Result, p_value: float) -> Finding:
    first, second = result.first, result.second
    given = f" given {listing(result.given, 6)}" if result.given else ""
    message = (
        f"the graph says that {quote(first)} and {quote(second)} are independent{given}, and the data disagrees "
        f"(partial correlation {result.effect:.2f}, {spelled_p(p_value)})"
    )
    figures = {"effect": result.effect, "p_value": float(p_value)}
    edge, shared = (f"{spell(first)} {arrow} {spell(second)}" for arrow in ("->", "<->"))
    if first in spec.sensitive and second in spec.sensitive:
        message += "; this changes no score, since groups are weighted by their joint shares"
        return Finding("note", "dependence", message, (first, second), f"add the line: {shared}", figures=figures)
    fix = f"add the line: {edge}  (or {shared}, if they share a cause)"
    return Finding("warning", "dependence", message, (first, second), fix, figures=figures)
