"""Tests the outcome's equation for the curves and interactions that it lacks.

These are score tests, so nothing is refitted. With scores m and their variance v (m(1 - m) for a level, and 1 for a
number), a candidate term's columns are regressed on the equation's own with the weights v. If the term is not needed,
what is left of them is uncorrelated with y - m. One Newton step then says how far adding it would move the scores.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import combinations, islice

import numpy as np

from ..._findings import Finding
from ..._text import listing, quote
from ...data.columns import Array, present
from ...model.numerics.design import stated_design
from ...model.numerics.equation import Task
from ...model.numerics.matrix import Matrix
from ...spec.graph.plan import formula_of
from ...spec.language.spec import spell
from ..stats.significance import LEVEL, holm, spelled_p
from .residuals import commonest, covariance_p_value, leftovers, level_features, rank_shares, standardised, whitened
from .sample import CheckedRows

# In standard deviations of the outcome: two points, for an even chance.
_LEAST_EFFECT = 0.04
_MOST_CANDIDATES = 150
_MOST_LEVELS = 4
_MOST_PAIRED_NUMBERS = 6
_MOST_CLASSES = 3
_MOST_PROPOSED = 6
_LEAST_ROWS_PER_COLUMN = 5
_KINDS = {
    "outcome-groups": "treats joint groups as the sum of their parts, and the data does not",
    "outcome-curve": "is a straight line where the data curves",
    "outcome-interaction": "lacks an interaction that the data has",
}


@dataclass(frozen=True)
class _Candidate:
    code: str
    nodes: tuple[str, ...]
    columns: Array

    @property
    def term(self) -> str:
        names = [spell(name) for name in self.nodes]
        return f"spline({names[0]})" if self.code == "outcome-curve" else " * ".join(names)


@dataclass(frozen=True)
class _Test:
    candidate: _Candidate
    effect: float
    p_value: float


def check_outcome_terms(sample: CheckedRows, scores: Array) -> Iterator[Finding]:
    """For a linear or logistic equation, on rows that all have an outcome."""
    spec, outcome = sample.spec, sample.plan.outcome
    inputs = tuple(sample.variables[name] for name in sample.plan.inputs[outcome])
    task = Task(sample.variables[outcome], sample.columns[outcome], inputs, sample.columns, formula_of(spec, outcome))
    design = stated_design(task)
    candidates = list(islice(_candidates(sample), _MOST_CANDIDATES))
    if not candidates or sample.rows < _LEAST_ROWS_PER_COLUMN * design.width:
        return
    matrix = Matrix(design, sample.columns, sample.rows)
    tests = [test for target in _targets(sample, scores) for test in _tests(sample, matrix, candidates, *target)]
    adjusted = holm([test.p_value for test in tests])
    failed = [(test, p_value) for test, p_value in zip(tests, adjusted, strict=True) if p_value < LEVEL / 2]
    failed.sort(key=lambda pair: -pair[0].effect)
    fix = _proposal(sample, [test.candidate.term for test, _ in failed])
    for code in _KINDS:
        if of_kind := [(test, p_value) for test, p_value in failed if test.candidate.code == code]:
            yield _finding(sample, [test for test, _ in of_kind], float(of_kind[0][1]), fix)


def _candidates(sample: CheckedRows) -> Iterator[_Candidate]:
    """The likeliest to mislead come first. Numbers enter by rank, so that no outlier can raise an alarm."""
    plan, variables, columns = sample.plan, sample.variables, sample.columns
    groups = [name for name in plan.inputs[plan.outcome] if name in plan.sensitive]
    numbers = [name for name in plan.attributes if variables[name].numeric]
    mains = {
        name: _polynomials(columns[name], 1)
        if variables[name].numeric
        else level_features(variables[name], columns[name], _MOST_LEVELS)
        for name in plan.inputs[plan.outcome]
    }
    stated = {frozenset(term) for term in formula_of(sample.spec, plan.outcome).terms}

    def products(code: str, pairs: list[tuple[str, str]]) -> Iterator[_Candidate]:
        for pair in pairs:
            if not any({name for name, _ in term} == set(pair) for term in stated):
                product = mains[pair[0]][:, :, None] * mains[pair[1]][:, None, :]
                yield _Candidate(code, pair, product.reshape(sample.rows, -1))

    yield from products("outcome-groups", list(combinations(groups, 2)))
    for name in (*(name for name in groups if variables[name].numeric), *numbers):
        if frozenset([(name, "spline")]) not in stated:
            yield _Candidate("outcome-curve", (name,), _polynomials(columns[name], 3))
    yield from products("outcome-interaction", [(group, name) for name in plan.attributes for group in groups])
    yield from products("outcome-interaction", list(combinations(numbers[:_MOST_PAIRED_NUMBERS], 2)))


def _polynomials(values: Array, degree: int) -> Array:
    """Powers of the centred rank, which are 0 where the number is missing."""
    known, powers = present(values), np.zeros((len(values), degree))
    if known.any():
        centred = rank_shares(values[known]) - 0.5
        powers[known] = standardised(np.cumprod(np.repeat(centred[:, None], degree, axis=1), axis=1))
    return powers


def _targets(sample: CheckedRows, scores: Array) -> Iterator[tuple[Array, Array]]:
    """What is predicted and its score: the number, the second level, or each of the commonest classes."""
    variable, values = sample.variables[sample.plan.outcome], sample.columns[sample.plan.outcome]
    if variable.numeric:
        yield values, scores[:, 0]
    elif scores.shape[1] == 1:
        yield (values == 1).astype(float), scores[:, 0]
    else:
        for code in commonest(values)[:_MOST_CLASSES]:
            yield (values == code).astype(float), scores[:, code]


def _tests(
    sample: CheckedRows, matrix: Matrix, candidates: list[_Candidate], actual: Array, score: Array
) -> list[_Test]:
    weights, spread = sample.weights, actual.std()
    errors = actual - score
    if errors.std() <= 1e-9 * spread or not spread:
        return []
    is_logistic = sample.spec.formula(sample.plan.outcome).family == "logistic"
    variance = np.maximum(score * (1 - score), 1e-9) if is_logistic else np.ones(sample.rows)
    working = weights * variance
    left = leftovers(matrix, np.hstack([candidate.columns for candidate in candidates]), working)
    ends = np.cumsum([candidate.columns.shape[1] for candidate in candidates])
    tests = []
    for candidate, block in zip(candidates, np.split(left, ends[:-1], axis=1), strict=True):
        block = whitened(block, working)
        if not block.size:
            continue
        change = variance * (block @ (block.T @ (weights * errors))) / working.sum()
        effect = _size(sample, candidate, change) / spread
        p_value = 1.0
        if effect >= _LEAST_EFFECT:
            # Dividing by each row's own spread lets the test's floor be the variance that the equation claims.
            deviation = np.sqrt(variance)[:, None]
            p_value = covariance_p_value(
                block * deviation, errors[:, None] / deviation, weights, matrix.width, sample.clusters
            )
        tests.append(_Test(candidate, float(effect), p_value))
    return tests


def _size(sample: CheckedRows, candidate: _Candidate, change: Array) -> float:
    """The root mean square of the change in scores. For joint groups it is the worst group's mean, however small."""
    if candidate.code != "outcome-groups":
        return float(np.sqrt(np.average(change**2, weights=sample.weights)))
    first, second = (sample.banded_columns[name].astype(np.int64) for name in candidate.nodes)
    group = np.unique(first * (second.max() + 1) + second, return_inverse=True)[1]
    return float(np.abs(np.bincount(group, sample.weights * change) / np.bincount(group, sample.weights)).max())


def _proposal(sample: CheckedRows, terms: list[str]) -> str:
    outcome = sample.plan.outcome
    formula, name = sample.spec.formula(outcome), spell(outcome)
    terms = list(dict.fromkeys(terms))[:_MOST_PROPOSED]
    if formula.terms or formula.options:
        return f"write: {name} ~ auto  (or add to the equation: {', '.join(terms)})"
    if outcome not in sample.spec.formulas:
        # A stated equation no longer has the default one's curves.
        terms += [f"spline({spell(number)})" for number in sample.bands if number in sample.plan.inputs[outcome]]
    return f"write: {name} ~ auto  (or {name} ~ {formula.family}({', '.join(terms)}))"


def _finding(sample: CheckedRows, tests: list[_Test], p_value: float, fix: str) -> Finding:
    outcome, worst = sample.plan.outcome, tests[0]
    code, terms = worst.candidate.code, list(dict.fromkeys(test.candidate.term for test in tests))
    who = "a group's mean score" if code == "outcome-groups" else "a typical score"
    message = (
        f"the {sample.spec.formula(outcome).family} equation of {quote(outcome)} {_KINDS[code]}: {listing(terms, 4)}. "
        f"That puts {who} off by {worst.effect:.2f} of the outcome's standard deviation ({spelled_p(p_value)}), "
        "and can pass for a direct effect or hide one"
    )
    figures = {"effect": worst.effect, "p_value": p_value}
    return Finding("warning", code, message, (outcome, *worst.candidate.nodes), fix, figures=figures)
