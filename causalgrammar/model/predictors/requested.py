"""The predictors that a spec asks for with `predictor`."""

from collections.abc import Iterable
from dataclasses import replace

from ..._notices import notify
from ..._text import listing, quote
from ...errors import DataError
from ..scm.fitted import Fitted
from ..scm.training import Training
from .blind.goal import blind_goal
from .blind.predictor import Blind, search_of
from .blind.record import Candidate, Change, Cost, Search
from .decision_rules import Rule
from .parity import Parity, QuantileMap, fit_parity
from .reference import typical_people
from .reversals import Reversal

# These names, and these classes' fields, are part of the model file's format.
SAVED_PREDICTOR_KINDS: dict[str, type] = {
    "parity": Parity,
    "quantile_map": QuantileMap,
    "blind": Blind,
    "search": Search,
    "candidate": Candidate,
    "cost": Cost,
    "change": Change,
    "reversal": Reversal,
}


def refuse_meaningless(training: Training) -> None:
    """It is quick, so call it before any equation is fitted."""
    outcome = training.variables[training.plan.outcome]
    for name in training.spec.predictors:
        if not outcome.numeric and len(outcome.levels) != 2:
            raise DataError(
                f"{name} needs one score that ranks people, so the outcome must be a number or have two levels, and "
                f"{quote(outcome.name)} has {len(outcome.levels)}: {listing(outcome.levels)}. Merge them into two, as "
                f"in `binary(no = *, yes = ...)`, or remove `predictor {name}`"
            )
    if training.spec.monotone and len(outcome.levels) > 2:
        raise DataError(
            f"monotone needs one score, and {quote(outcome.name)} has one for each of its levels: "
            f"{listing(outcome.levels)}. Merge them into two, as in `binary(no = *, yes = ...)`, or remove `monotone`"
        )
    if "blind" in training.spec.predictors:
        blind_goal(training)


def with_added_predictors(training: Training, fitted: Fitted) -> Fitted:
    """Also finds the people that reasons are measured against."""
    from .blind.search import fit_blind

    refuse_meaningless(training)
    fitters = {"parity": fit_parity, "blind": fit_blind}
    added = {name: fitters[name](training, fitted) for name in training.spec.predictors}
    fitted = replace(fitted, added=added)
    for caution in [*_monotone_cautions(training, fitted), *cautions(fitted, added)]:
        notify(caution)
    return replace(fitted, references=typical_people(training, fitted))


def _monotone_cautions(training: Training, fitted: Fitted) -> list[str]:
    """Where a declared direction binds less than it seems to, and where an undeclared one is wanted."""
    spec, search = training.spec, search_of(fitted)
    is_boosted = (
        spec.formula(spec.outcome).family == "boosted" and fitted.outcomes["ml"] is fitted.equations[spec.outcome]
    )
    if search and search.reversals:
        return [*training.directions.cautions, search.reversal_warning()]
    if search or is_boosted:
        return list(training.directions.cautions)
    unbound = (
        "monotone binds only `blind` and a `boosted` outcome, and this model has neither; `evaluate` says how often"
    )
    return [f"{unbound} each score breaks it"] if spec.monotone else []


def cautions(fitted: Fitted, names: Iterable[str], rule: Rule | None = None) -> list[str]:
    """What a person who decides with these predictors must be told."""
    names, search = list(names), search_of(fitted)
    added = (fitted.added[name] for name in names if name in fitted.added)
    found = [warning for each in added if isinstance(each, Parity | Blind) for warning in each.warnings()]
    if rule and search and "blind" in names:
        is_its_own = (rule.kind, rule.amount, rule.favour.high) == ("threshold", search.threshold, search.selects_high)
        if not is_its_own:
            found.append(
                f"blind was fitted to select {search.rule}, and its ratio does not carry over to another rule; "
                "check this one with `evaluate --decide`, or change the spec and fit again"
            )
    return found
