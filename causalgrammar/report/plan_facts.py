"""What a spec asks for, as `check`, the report and a model's summary state it."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from .._findings import Finding
from ..spec.graph.plan import Plan
from ..spec.graph.roles import roles
from ..spec.language.spec import Spec, term_text


@dataclass(frozen=True)
class EquationFacts:
    family: str
    inputs: tuple[str, ...]
    terms: tuple[str, ...]  # beyond each input's main effect
    options: dict[str, float]

    def to_dict(self) -> dict[str, Any]:
        inputs, terms = list(self.inputs), list(self.terms)
        return {"family": self.family, "inputs": inputs, "terms": terms, "options": dict(self.options)}


@dataclass(frozen=True)
class PlanFacts:
    identified: bool
    assumed_identified: bool
    sensitive: tuple[str, ...]
    outcome: str
    corrected: dict[str, tuple[str, ...]]  # the attributes that each node is corrected for
    kept: tuple[str, ...]
    background: tuple[str, ...]
    equations: dict[str, EquationFacts]

    @classmethod
    def of(cls, spec: Spec, plan: Plan, findings: Iterable[Finding] = ()) -> "PlanFacts":
        role = roles(spec, plan)
        is_refused = any(finding.code == "open-backdoor" and finding.severity == "error" for finding in findings)
        return cls(
            identified=not is_refused and not plan.assumed,
            assumed_identified=plan.assumed,
            sensitive=spec.sensitive,
            outcome=spec.outcome,
            corrected=dict(plan.corrected),
            kept=tuple(name for name in role if role[name] == "kept"),
            background=tuple(name for name in role if role[name] == "background"),
            equations={name: _equation_facts(spec, name, inputs) for name, inputs in plan.inputs.items()},
        )

    def to_dict(self) -> dict[str, Any]:
        return {
            "identified": self.identified,
            "assumed_identified": self.assumed_identified,
            "sensitive": list(self.sensitive),
            "outcome": self.outcome,
            "corrected": {name: list(attributes) for name, attributes in self.corrected.items()},
            "kept": list(self.kept),
            "background": list(self.background),
            "equations": {name: equation.to_dict() for name, equation in self.equations.items()},
        }


def _equation_facts(spec: Spec, name: str, inputs: tuple[str, ...]) -> EquationFacts:
    formula = spec.formula(name)
    terms = tuple(text for text in map(term_text, formula.terms) if text not in inputs)
    return EquationFacts(formula.family, inputs, terms, formula.options)
