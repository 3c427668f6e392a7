"""An equation that fits leaves noise that says nothing about the group."""

from collections.abc import Iterator, Mapping

import numpy as np

from ..._findings import Finding
from ..._text import quote
from ...data.columns import Array, Variable, pick, present
from ...model.numerics.equation import Equation
from ...model.scm.groups import LEAST_ROWS, alone_and_jointly, describe_group, tally
from ...model.scm.keys import numbered_keys
from ...model.scm.twins import noise_route, single_draws
from ...spec.graph.plan import is_computed
from ...spec.language.spec import Spec, default_family, spell
from ..stats.significance import LEVEL, holm, spelled_p
from .residuals import commonest
from .sample import CheckedRows, gap_design_effect

_LEAST_DISTANCE = 0.04
_MOST_GROUPS = 8
_MOST_INDICATORS = 3
_LEAST_EXPECTED = 5  # the usual floor for a cell of a chi-squared test


def check_noise(sample: CheckedRows, equations: Mapping[str, Equation]) -> Iterator[Finding]:
    plan = sample.plan
    nodes = [name for name in plan.mediators if not is_computed(sample.spec, name)]
    keys = numbered_keys(np.arange(sample.rows), sample.seed)
    noise = single_draws(noise_route(nodes), equations, sample.columns, {}, keys)
    groups: dict[tuple[str, ...], list[tuple[str, Array]]] = {}
    tests = []
    for name in nodes:
        # A substitute is computed from its children, so their noise depends on it by construction.
        attributes = tuple(attribute for attribute in plan.corrected[name] if attribute in sample.recorded_attributes)
        if attributes not in groups:
            groups[attributes] = list(_groups(sample, attributes))
        for known, cells, is_ordered in _views(sample.variables[name], noise[name]):
            weights, clusters = sample.weights[known], None if sample.clusters is None else sample.clusters[known]
            for label, members in groups[attributes]:
                among = members[known]
                if LEAST_ROWS <= np.count_nonzero(among) <= len(among) - LEAST_ROWS:
                    tests.append((*_compare(cells, among, weights, clusters, is_ordered), name, label))
    adjusted = holm([p_value for _, p_value, _, _ in tests])
    reported = set()
    for (distance, _, name, label), p_value in sorted(zip(tests, adjusted, strict=True), reverse=True):
        if p_value < LEVEL and distance >= _LEAST_DISTANCE and name not in reported:
            reported.add(name)
            message = (
                f"the {sample.spec.formula(name).family} equation of {quote(name)} leaves noise that still depends "
                f"on the group, so its twins are off: {label} differs from the other rows "
                f"(distance {distance:.2f}, {spelled_p(p_value)})"
            )
            fix = _better_family(sample.spec, sample.variables[name], plan.inputs[name])
            figures = {"effect": distance, "p_value": float(p_value)}
            yield Finding("warning", "noise-depends-on-group", message, (name,), fix, figures=figures)


def _groups(sample: CheckedRows, attributes: tuple[str, ...]) -> Iterator[tuple[str, Array]]:
    for names in alone_and_jointly(list(attributes)):
        groups = tally(pick(sample.banded_columns, names))
        membership = groups.index(sample.banded_columns)
        # Of two groups, each is the other's "rest", so one test does.
        for group in np.argsort(-groups.counts, kind="stable")[1 if len(groups) == 2 else 0 : _MOST_GROUPS]:
            yield describe_group(groups.levels(group, sample.banded_variables)), membership == group


def _views(variable: Variable, noise: Array) -> Iterator[tuple[Array, Array, bool]]:
    """Each thing to compare: the rows that have it, their cells, and whether the cells are in order."""
    everyone, known = np.ones(len(noise), bool), present(noise)
    if not variable.numeric and noise.ndim == 1:
        yield everyone, noise.astype(int), False
        return
    if not known.all():
        yield everyone, known.astype(int), False
    if not known.any():
        return
    for values in np.atleast_2d(noise[known].T)[:_MOST_INDICATORS]:
        # Rounding error must not tell tied values apart.
        scale = values.std() + 1e-6 * np.abs(values).max() or 1
        yield known, np.unique(np.round((values - values.mean()) / scale, 6), return_inverse=True)[1], True


def _compare(
    cells: Array, members: Array, weights: Array, clusters: Array | None, is_ordered: bool
) -> tuple[float, float]:
    """The largest gap between the two sides' shares of an event, and its p-value on their effective rows.

    The test is Kolmogorov and Smirnov's for ordered cells, and Pearson's for levels.
    """
    from scipy.special import chdtrc, kolmogorov

    totals = np.bincount(2 * cells + members, weights, 2 * (cells.max() + 1)).reshape(-1, 2).T
    sizes = totals.sum(axis=1)
    shares, rows = totals / sizes[:, None], sizes**2 / np.bincount(members, weights**2)
    if clusters is not None:
        rows /= max(gap_design_effect(event, members, weights, clusters) for event in _events(cells, is_ordered))
    precision, gaps = rows.prod() / rows.sum(), shares[0] - shares[1]
    if is_ordered:
        distance = np.abs(np.cumsum(gaps)).max()
        return float(distance), float(kolmogorov(np.sqrt(precision) * distance))
    pooled = rows @ shares / rows.sum()
    judged = pooled * rows.min() >= _LEAST_EXPECTED
    if judged.sum() < 2:
        return 0.0, 1.0
    statistic = precision * (gaps[judged] ** 2 / pooled[judged]).sum()
    return float(np.abs(gaps[judged]).sum() / 2), float(chdtrc(judged.sum() - judged.all(), statistic))


def _events(cells: Array, is_ordered: bool) -> list[Array]:
    """A few of the events that a test compares: being at or below each quartile, or in each common level."""
    if is_ordered:
        return [cells <= cut for cut in (cells.min(), *np.quantile(cells, [0.25, 0.5, 0.75]))]
    return [cells == level for level in commonest(cells)[:_MOST_INDICATORS]]


def _better_family(spec: Spec, variable: Variable, inputs: tuple[str, ...]) -> str:
    family, name = spec.formula(variable.name).family, spell(variable.name)
    default = default_family(spec, variable.name)
    if absent := [attribute for attribute in spec.sensitive if attribute not in inputs]:
        edge = f", or add an edge such as {spell(absent[0])} -> {name}"
    else:
        edge = ""
    if family != default:
        return f"try: {name} ~ {default}{edge}"
    if variable.numeric:
        return f"add the interaction that you suspect, as in {name} ~ quantile(a * b){edge}"
    return f"try: {name} ~ boosted{edge}"
