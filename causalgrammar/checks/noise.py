"""An equation that fits leaves noise that says nothing about the group."""

from collections.abc import Iterator, Mapping

import numpy as np

from .._findings import Finding
from .._text import quote
from ..data.columns import Array, Columns, Variable, pick, present, row_count
from ..language.spec import Spec, default_family, spell
from ..model.fitting import Training
from ..model.groups import alone_and_jointly, describe_group, tally
from ..model.keys import numbered_keys
from ..model.twins import noise_route, single_draws
from ..numerics.equation import Equation
from ..numerics.significance import LEVEL, holm, spelled_p
from .overlap import SMALL_GROUP

_LEAST_DISTANCE = 0.04
_MOST_GROUPS = 8
_MOST_INDICATORS = 3


def check_noise(training: Training, equations: Mapping[str, Equation], columns: Columns) -> Iterator[Finding]:
    plan = training.plan
    keys = numbered_keys(np.arange(row_count(columns)), training.seed)
    noise = single_draws(noise_route(plan.mediators), equations, columns, {}, keys)
    tests = []
    for name in plan.mediators:
        # A substitute is computed from its children, so their noise depends on it by construction.
        attributes = [attribute for attribute in plan.corrected[name] if attribute not in training.classes]
        known = present(noise[name])
        for label, members in _groups(training, columns, attributes):
            if min((members & known).sum(), (~members & known).sum()) >= SMALL_GROUP:
                for distance, p_value in _compare(training.variables[name], noise[name][known], members[known]):
                    tests.append((distance, p_value, name, label))
    adjusted = holm([p_value for _, p_value, _, _ in tests])
    reported = set()
    for (distance, _, name, label), p_value in sorted(zip(tests, adjusted, strict=True), reverse=True):
        if p_value < LEVEL and distance >= _LEAST_DISTANCE and name not in reported:
            reported.add(name)
            message = (
                f"the {training.spec.formula(name).family} equation of {quote(name)} leaves noise that still depends "
                f"on the group, so its twins are off: {label} differs from the other rows "
                f"(distance {distance:.2f}, {spelled_p(p_value)})"
            )
            fix = _better_family(training.spec, training.variables[name], plan.inputs[name])
            figures = {"effect": distance, "p_value": float(p_value)}
            yield Finding("warning", "noise-depends-on-group", message, (name,), fix, figures=figures)


def _groups(training: Training, columns: Columns, attributes: list[str]) -> Iterator[tuple[str, Array]]:
    for names in alone_and_jointly(attributes):
        groups = tally(pick(columns, names))
        membership = groups.index(columns)
        for group in np.argsort(-groups.counts, kind="stable")[1 if len(groups) == 2 else 0 : _MOST_GROUPS]:
            yield describe_group(groups.levels(group, training.variables)), membership == group


def _compare(variable: Variable, noise: Array, members: Array) -> Iterator[tuple[float, float]]:
    """The largest gap between the two sides' shares of any event, and its p-value."""
    from scipy.stats import chi2_contingency, ks_2samp

    if variable.numeric or noise.ndim == 2:
        for values in np.atleast_2d(noise.T)[:_MOST_INDICATORS]:
            # Rounding error must not tell tied values apart.
            values = np.round((values - values.mean()) / (values.std() + 1e-6 * np.abs(values).max() or 1), 6)
            result = ks_2samp(values[members], values[~members], method="asymp")
            yield float(result.statistic), float(result.pvalue)
        return
    table = np.array([np.bincount(noise[side], minlength=variable.width) for side in (members, ~members)])
    table = table[:, table.sum(axis=0) * min(members.mean(), 1 - members.mean()) >= 5]
    if table.shape[1] > 1 and table.sum(axis=1).all():
        shares = table / table.sum(axis=1, keepdims=True)
        yield float(np.abs(shares[0] - shares[1]).sum() / 2), float(chi2_contingency(table).pvalue)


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
