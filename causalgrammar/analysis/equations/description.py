"""Each equation of a model, from its parameters and from what its file keeps of the training rows."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...data.columns import Variable
from ...model.families.auto.remainder import TermsAndTrees
from ...model.families.bounds import Bounded
from ...model.families.poisson import CountRanks
from ...model.numerics.equation import Equation
from ...model.scm.fitted import Fitted
from ...spec.language.spec import Spec
from .coefficients import Coefficients, coefficients_of, regression_family


@dataclass(frozen=True)
class Described:
    variable: Variable
    role: str  # outcome, corrected or sensitive
    family: str
    inputs: tuple[Variable, ...]
    numbers: tuple[str, ...]  # the inputs that are sensitive numbers
    coefficients: Coefficients | None
    effects: Coefficients | None
    largest_mean: float | None  # of a poisson equation
    fit: dict[str, float | None] | None
    # By attribute and level: the change in a number's mean, or in each level's share.
    shifts: dict[str, dict[str, list[float | None]]] | None
    spreads: dict[str, dict[str, Any]]
    advantaged: dict[str, str]

    @property
    def levels(self) -> tuple[str, ...]:
        """The level that each column of the coefficients or effects is for; none for a number."""
        return self.variable.labels[1:] or self.variable.labels


def describe_equations(spec: Spec, fitted: Fitted, about: Mapping[str, Any]) -> dict[str, Described]:
    """In causal order, with the outcome last. A file of format 1 or 2 has no measures, and gives the rest."""
    plan, variables = fitted.plan, fitted.variables
    advantaged = {name: fitted.banded_variables[name].levels[code] for name, code in fitted.advantaged.items()}
    described = {}
    for name in (*plan.carried, *plan.corrected, plan.outcome):
        equation, measures = fitted.equations[name], about.get("equations", {}).get(name, {})
        is_external = name == plan.outcome and "estimator" in about
        family = "external" if is_external else _family(spec, name, equation)
        has_coefficients = family == regression_family(equation)
        read_as = variables if has_coefficients else fitted.banded_variables
        effects = measures.get("effects")
        noise = equation.noise.inner if isinstance(equation.noise, Bounded) else equation.noise
        described[name] = Described(
            variable=variables[name],
            role="outcome" if name == plan.outcome else "corrected" if name in plan.corrected else "sensitive",
            family=family,
            inputs=tuple(read_as[each] for each in plan.inputs_of(name)),
            numbers=tuple(each for each in plan.inputs_of(name) if each in fitted.bands),
            coefficients=coefficients_of(equation, variables) if has_coefficients else None,
            effects=Coefficients(tuple(effects), np.array(list(effects.values()), float), {}) if effects else None,
            largest_mean=noise.largest_mean if has_coefficients and isinstance(noise, CountRanks) else None,
            fit=measures.get("fit"),
            shifts=measures.get("shifts"),
            spreads=measures.get("spreads", {}),
            advantaged=advantaged,
        )
    return described


def _family(spec: Spec, name: str, equation: Equation) -> str:
    """The one that was fitted. Fitting replaces a family that cannot serve a node's part in the graph."""
    stated = spec.formula(name).family
    if stated in ("auto", "boosted", "let"):
        return stated
    if isinstance(equation.learner, TermsAndTrees):
        return "auto"
    return regression_family(equation) or ("quantile" if spec.nodes[name].numeric else "auto")
