"""Checks `~` and `predictor` statements against what each family and predictor accepts."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import combinations, product
from typing import Literal

from ... import _limits
from ..._text import quote
from . import statements as st
from .expressions import to_number
from .scope import Scope
from .spec import DISCRETE_TYPES, NUMERIC_TYPES, Formula, Term, spell
from .vocabulary import word_fix

_MOST_FACTORS = 4
_ALWAYS_FITTED = ("ml", "ftu", "eo", "fl", "aa", "pcf")


@dataclass(frozen=True)
class Option:
    low: float
    high: float
    whole: bool = False


@dataclass(frozen=True)
class Signature:
    types: tuple[str, ...]
    options: dict[str, Option]
    takes_terms: bool = True
    for_outcome: bool = True
    only_for_outcome: bool = False


_ANY_TYPE = (*NUMERIC_TYPES, *DISCRETE_TYPES)
_PENALTY = {"penalty": Option(0, 1e12)}
_TREE_OPTIONS = {
    "trees": Option(1, 10_000, whole=True),
    "leaves": Option(2, 64, whole=True),
    "learning_rate": Option(1e-4, 1),
    "min_leaf": Option(1, 1_000_000, whole=True),
}
SIGNATURES = {
    "linear": Signature(_ANY_TYPE, _PENALTY),
    "quantile": Signature(NUMERIC_TYPES, _PENALTY, for_outcome=False),
    "logistic": Signature(DISCRETE_TYPES, _PENALTY),
    "poisson": Signature(("count",), _PENALTY),
    "boosted": Signature(_ANY_TYPE, _PENALTY | _TREE_OPTIONS, takes_terms=False),
    "auto": Signature(_ANY_TYPE, {}, only_for_outcome=True),
    "substitute": Signature(
        ("latent",), {"groups": Option(2, 12, whole=True), "restarts": Option(1, 200, whole=True)}, takes_terms=False
    ),
}


PREDICTOR_OPTIONS: dict[str, dict[str, Option]] = {
    "parity": {},
    "blind": {
        "threshold": Option(-_limits.LARGEST_NUMBER, _limits.LARGEST_NUMBER),
        "ratio": Option(0, 1),
        "selected": Option(0, 1),
    },
}


def read_formulas(scope: Scope, statements: list[st.Equation], outcome: str | None) -> dict[str, Formula]:
    source = scope.source
    formulas: dict[str, Formula] = {}
    for statement in statements:
        targets, family = scope.expand(statement.names), statement.family
        if family.text not in SIGNATURES:
            _refuse_family(scope, statement)
            continue
        settings = [argument for argument in statement.arguments if isinstance(argument, st.Setting)]
        terms, options = (
            _read_terms(scope, statement),
            _read_options(scope, family, settings, SIGNATURES[family.text].options),
        )
        formula = Formula(family.text, terms, options, source.place(family.span))
        for name, span in targets.items():
            type_name = scope.nodes[name].type
            suitable = suitable_families(type_name, name == outcome)
            if scope.nodes[name].expression:
                message = f"{quote(name)} is computed by its let, so it takes no equation"
                source.error("family-type", span, message, "leave it out of this statement", (name,))
            elif family.text not in suitable:
                role = "outcome" if name == outcome else "node"
                message = f"the family {family.text} does not suit the {type_name} {role} {quote(name)}"
                source.error("family-type", family.span, message, "use " + " or ".join(suitable), (name,))
            elif (earlier := formulas.get(name)) and earlier.place:
                message = f"{quote(name)} already has an equation, on line {earlier.place.line}"
                source.error("two-equations", span, message, "keep one of them", (name,))
            else:
                formulas[name] = formula
    return formulas


def suitable_families(type_name: str, is_outcome: bool) -> list[str]:
    return [
        family
        for family, signature in SIGNATURES.items()
        if type_name in signature.types and (signature.for_outcome if is_outcome else not signature.only_for_outcome)
    ]


def _refuse_family(scope: Scope, statement: st.Equation) -> None:
    family = statement.family
    if family.text in scope.declared_at or family.text in (".", "1"):
        cause = spell(family.text) if family.text in scope.declared_at else "{a, b}"
        message = "`~` takes a family, not R's formula"
        fix = f"state the causes as edges: `{cause} -> {spell(statement.names[0].text)}`"
    else:
        message, fix = f"{quote(family.text)} is no family", word_fix(family.text, SIGNATURES)
    scope.source.error("unknown-family", family.span, message, fix)


def read_predictors(scope: Scope, statements: list[st.Predictor]) -> dict[str, dict[str, float]]:
    """Each added predictor's options, as far as the spec gives them."""
    asked: dict[str, dict[str, float]] = {}
    for statement in statements:
        name = statement.name
        if name.text not in PREDICTOR_OPTIONS:
            message = f"{quote(name.text)} is no predictor that a spec can add"
            is_built_in = name.text.lower() in _ALWAYS_FITTED
            fix = "remove this line: every model has it" if is_built_in else word_fix(name.text, PREDICTOR_OPTIONS)
            scope.source.error("unknown-predictor", name.span, message, fix)
        elif name.text in asked:
            scope.source.error("declared-twice", name.span, f"{name.text} is asked for twice", "keep one")
        else:
            numbers = [setting for setting in statement.settings if not _is_selected(statement, setting)]
            asked[name.text] = _read_options(scope, name, numbers, PREDICTOR_OPTIONS[name.text])
    return {name: asked[name] for name in PREDICTOR_OPTIONS if name in asked}


def read_selected(scope: Scope, statements: list[st.Predictor]) -> float | Literal["same"] | None:
    """The share that blind must select. It is the one option that may be a word."""
    settings = [setting for each in statements for setting in each.settings if _is_selected(each, setting)]
    if not settings:
        return None
    for other in settings[1:]:
        scope.source.error("option-value", other.name.span, "selected is given twice", "keep one")
    value = settings[0].value
    if value.text == "same":
        return "same"
    if not 0 < to_number(value.text) < 1:
        fix = "write a share, such as 0.6, or `same` for the share that the accurate model selects"
        scope.source.error("option-value", value.span, "selected must be `same`, or above 0 and below 1", fix)
    return to_number(value.text)


def _is_selected(statement: st.Predictor, setting: st.Setting) -> bool:
    return statement.name.text == "blind" and setting.name.text == "selected"


def _read_options(
    scope: Scope, owner: st.Word, settings: Iterable[st.Setting], known: dict[str, Option]
) -> dict[str, float]:
    options: dict[str, float] = {}
    for setting in settings:
        name, value = setting.name.text, to_number(setting.value.text)
        if name not in known:
            message = f"{owner.text} has no option {quote(name)}"
            scope.source.error(
                "unknown-option", setting.name.span, message, word_fix(name, known) if known else "remove it"
            )
            continue
        option = known[name]
        if name in options:
            scope.source.error("option-value", setting.name.span, f"{name} is given twice", "keep one")
        elif not option.low <= value <= option.high or (option.whole and not value.is_integer()):
            kind = "whole number" if option.whole else "number"
            message = f"{name} must be a {kind} from {option.low:g} to {option.high:g}"
            scope.source.error("option-value", setting.value.span, message)
        else:
            options[name] = value
    return options


def _read_terms(scope: Scope, statement: st.Equation) -> tuple[Term, ...]:
    terms: set[Term] = set()
    for factors in (argument for argument in statement.arguments if not isinstance(argument, st.Setting)):
        span = (factors[0].function or factors[0].names[0]).span
        if not SIGNATURES[statement.family.text].takes_terms:
            message = f"{statement.family.text} takes no extra terms"
            scope.source.error("term", span, message, "remove the term: this family finds such patterns itself")
        elif len(factors) > _MOST_FACTORS:
            scope.source.error("term", span, f"a term multiplies at most {_MOST_FACTORS} factors", "use boosted")
        else:
            choices = [_read_factor(scope, factor) for factor in factors]
            scope.charge(math.prod(map(len, choices)) * 2 ** len(factors), span)
            for term in product(*choices):
                # As in R's formulas, a * b * c brings its lower-order products along.
                terms.update(part for size in range(len(term)) for part in combinations(sorted(term), size + 1))
    return tuple(sorted(terms))


def _read_factor(scope: Scope, factor: st.Factor) -> list[tuple[str, str]]:
    names = scope.expand(factor.names)
    if factor.function is None:
        return [(name, "value") for name in names]
    if factor.function.text != "spline":
        message = f"{quote(factor.function.text)} is no function"
        scope.source.error("term", factor.function.span, message, "the only function is spline(NODE)")
        return []
    for name, span in names.items():
        if not scope.nodes[name].numeric:
            scope.source.error("term", span, f"spline needs a numeric node, and {quote(name)} is not", nodes=(name,))
    return [(name, "spline") for name in names]
