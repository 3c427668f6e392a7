"""Fits each variant without the held-out rows, as `fit` does its trial model, and scores those rows."""

from collections.abc import Iterable, Iterator
from contextlib import nullcontext
from dataclasses import dataclass, replace

import numpy as np

from .._notices import muted, notify, step_of
from .._text import listing, quote
from ..analysis.variants.corrections import correct_lines, correction_variants
from ..analysis.variants.figures import Attribute, ComparedVariants, HeldOut, Variant, VariantFigures, measured_variant
from ..analysis.variants.shared_fits import SharedFits
from ..data.cells.codebook import Codebook
from ..data.cells.table import Table
from ..data.columns import Array
from ..data.preparation.population import Population, learn_population
from ..errors import DataError, SpecError, UsageError
from ..model.predictors.decision_rules import Favour, Rule, input_keys, is_favour_stated, stated_favour, stated_rule
from ..model.predictors.requested import with_added_predictors
from ..model.predictors.scorer import Scorer
from ..model.scm.bands import banded_columns, banded_variables
from ..model.scm.fitted import ADDED_PREDICTORS, PREDICTORS
from ..model.scm.fitting import fit_model
from ..model.scm.groups import LEAST_ROWS
from ..model.scm.training import Training, prepare
from ..spec.graph.compile import compile_spec
from ..spec.graph.plan import Plan
from ..spec.language.parser import parse_spec
from ..spec.language.spec import Spec
from .fit_workflow import held_out_of, rule_for_holdout, trial_training

_READ_NO_TWINS = ("ml", "ftu", "eo")


@dataclass(frozen=True)
class CompareRequest:
    specs: dict[str, Spec]
    predictor: str
    decide: str | None
    favourable: object
    holdout: float
    seed: int
    assume_identified: bool


@dataclass(frozen=True)
class _Candidate:
    name: str
    spec: Spec
    population: Population
    plan: Plan
    reason: str | None  # why it cannot be fitted


def compare_variants(request: CompareRequest, tables: Iterable[Table]) -> ComparedVariants:
    """`tables` is read once for each spec."""
    _check(request)
    candidates = _candidates(request, tables)
    sound = [each for each in candidates if each.reason is None]
    trials = _Trials(request, sound)
    variants, first = [], None
    for place, candidate in enumerate(candidates):
        about = candidate.name, tuple(correct_lines(candidate.spec)), tuple(candidate.plan.corrected)
        if candidate.reason:
            variants.append(Variant.refused(*about, candidate.reason))
            continue
        try:
            with step_of(f"comparing {len(candidates)} variants", place, len(candidates)), muted():
                figures = trials.figures(candidate)
        except DataError as failure:
            if first is None and candidate is sound[-1]:
                raise
            variants.append(Variant.refused(*about, f"it cannot be fitted: {failure}"))
            continue
        first = first or figures
        variants.append(measured_variant(*about, trials.held, figures, first))
    people, attributes = trials.held.people, trials.held.attributes
    return ComparedVariants(
        tuple(variants),
        of_one_spec=len(request.specs) == 1,
        predictor=request.predictor,
        score=trials.score_meaning,
        numeric_outcome=people.variables[people.outcome].numeric,
        rule=trials.rule.describe() if trials.rule else None,
        rows=people.people,
        training_rows=sound[0].population.people - people.people,
        advantaged={name: each.levels[each.advantaged] for name, each in attributes.items()},
        small_levels={
            name: tuple(level for code, level in enumerate(each.levels) if code not in each.counted)
            for name, each in attributes.items()
        },
        rough=tuple(name for name, each in attributes.items() if each.sizes[each.counted].min() < LEAST_ROWS),
        classes=len(people.variables[people.outcome].levels),
    )


def _check(request: CompareRequest) -> None:
    names = (*PREDICTORS, *ADDED_PREDICTORS)
    if request.predictor not in names:
        raise UsageError(f"{quote(request.predictor)} is no predictor; choose one of: {listing(names)}")
    if not request.holdout:
        raise UsageError("compare measures the variants on held-out rows, so the holdout must be above 0")
    if len(request.specs) == 1 and request.predictor in _READ_NO_TWINS:
        notify(f"{request.predictor} uses no twins, so what is corrected cannot change it; compare aa or parity")
    (first_name, first), *others = request.specs.items()
    for name, spec in others:
        if spec.outcome != first.outcome:
            raise UsageError(
                f"the specs have different outcomes, so their figures cannot be compared: {quote(first.outcome)} in "
                f"{first_name}, and {quote(spec.outcome)} in {name}"
            )


def _candidates(request: CompareRequest, tables: Iterable[Table]) -> list[_Candidate]:
    specs = {name: _with_predictor(spec, request.predictor) for name, spec in request.specs.items()}
    populations: dict[str, Population] = {}
    for name, spec in specs.items():
        with muted() if populations else nullcontext():
            populations[name] = learn_population(spec, tables)
        _require_same_people(request, populations, name)
    if len(specs) == 1:
        ((name, spec),) = specs.items()
        specs = correction_variants(spec)
        populations = dict.fromkeys(specs, populations[name])
    candidates, all_errors = [], []
    for name, spec in specs.items():
        plan, findings = compile_spec(spec, request.assume_identified)
        errors = [finding for finding in findings if finding.severity == "error"]
        if plan.assumed:
            notify(f"{name} is NOT identified, so its causal figures may be biased")
        reason = "; ".join(finding.message for finding in errors) or None
        candidates.append(_Candidate(name, spec, populations[name], plan, reason))
        all_errors.append(errors)
    if all(all_errors):
        raise SpecError(all_errors[0])
    return candidates


def _with_predictor(spec: Spec, predictor: str) -> Spec:
    if predictor not in ADDED_PREDICTORS or predictor in spec.predictors:
        return spec
    return parse_spec(f"{spec.text}\npredictor {predictor}\n", spec.nodes[spec.outcome].place.file)


def _require_same_people(request: CompareRequest, populations: dict[str, Population], name: str) -> None:
    first_name = next(iter(populations))
    first, other = populations[first_name], populations[name]
    both = f"{first_name} and {name}"
    if not np.array_equal(first.source_rows, other.source_rows):
        raise UsageError(
            f"{both} describe different populations ({first.people:,} and {other.people:,} rows, and not the same "
            "ones); give them the same `where`, `missing` and `weight` lines, and a `where NAME is not missing` "
            "for each attribute that only one of them has"
        )
    for statement, field in (("weight", "weights"), ("cluster", "clusters")):
        if not np.array_equal(getattr(first, field), getattr(other, field)):
            raise UsageError(f"{both} describe different populations; give them the same `{statement}` line")
    outcome = first.outcome
    is_same = np.array_equal(first.columns[outcome], other.columns[outcome], equal_nan=True)
    if not is_same or first.variables[outcome].levels != other.variables[outcome].levels:
        raise UsageError(f"{both} read the outcome {quote(outcome)} differently; declare it in the same way in both")
    with muted():
        favours = [_favour(request, request.specs[each], populations[each]) for each in (first_name, name)]
    if favours[0].label != favours[1].label:
        raise UsageError(f"{both} disagree on which outcome is favourable: {favours[0].label}, or {favours[1].label}")


def _favour(request: CompareRequest, spec: Spec, population: Population) -> Favour:
    outcome = population.variables[spec.outcome]
    if outcome.width > 2 and not is_favour_stated(spec, request.favourable):
        raise UsageError(
            f"compare measures the chance of a favourable outcome. Say which levels of {quote(outcome.name)} those "
            f"are, with --favourable or `outcome NAME (favourable = LEVEL)`: {listing(outcome.levels)}"
        )
    return stated_favour(Codebook(spec, population.variables), request.favourable)


class _Trials:
    """The first candidate settles the held-out rows and the rule. The first to name an attribute settles its groups."""

    def __init__(self, request: CompareRequest, candidates: list[_Candidate]) -> None:
        self._request, self._fit = request, SharedFits()
        self._known: list[tuple[Population, Plan, VariantFigures]] = []
        first = candidates[0]
        self._is_held = held_out_of(first.population, self._final(first), request.holdout)
        attributes: dict[str, Attribute] = {}
        for candidate in candidates:
            if not attributes.keys() >= set(candidate.spec.sensitive):
                attributes = dict(self._attributes(candidate)) | attributes
        with muted():
            favour = _favour(request, first.spec, first.population)
        self.held = HeldOut(first.population.take(self._is_held), attributes, favour)
        self.rule = self._rule(first, favour)
        self._lots = input_keys(self.held.people.columns, first.plan.attributes, self.held.people.rows)
        outcome = favour.outcome
        level = outcome.levels[-1] if len(outcome.levels) == 2 else favour.label
        self.score_meaning = f"expected {outcome.name}" if outcome.numeric else f"P({outcome.name} = {level})"

    def figures(self, candidate: _Candidate) -> VariantFigures:
        for population, plan, figures in self._known:
            # Variants of one spec share its population, and with equal plans they are one model.
            if population is candidate.population and plan == candidate.plan:
                return figures
        scores, people = self._scores(candidate), self.held.people
        figures = self.held.figures(scores, self.rule.decide(scores, self._lots, people.weights) if self.rule else None)
        self._known.append((candidate.population, candidate.plan, figures))
        return figures

    def _final(self, candidate: _Candidate) -> Training:
        return prepare(candidate.spec, candidate.plan, candidate.population, self._request.seed)

    def _scores(self, candidate: _Candidate) -> Array:
        name, spec, population = self._request.predictor, candidate.spec, candidate.population
        spec = replace(spec, predictors={each: options for each, options in spec.predictors.items() if each == name})
        training = trial_training(spec, candidate.plan, population.take(~self._is_held), self._final(candidate))
        fitted = fit_model(training, refit=self._fit if name in ("ftu", "fl") else None, fit=self._fit)
        if name in ADDED_PREDICTORS:
            fitted = with_added_predictors(training, fitted)
        people = population.take(self._is_held)
        classes = {substitute: found.assign(people.columns) for substitute, found in fitted.classes.items()}
        return Scorer(fitted).score(people.columns | classes, people.rows, [name])[name]

    def _attributes(self, candidate: _Candidate) -> Iterator[tuple[str, Attribute]]:
        final, people = self._final(candidate), candidate.population.take(self._is_held)
        classes = {name: found.assign(people.columns) for name, found in final.classes.items()}
        columns = banded_columns(people.columns | classes, final.bands)
        variables = banded_variables(final.variables, final.bands)
        for name in candidate.spec.sensitive:
            levels = variables[name].levels
            sizes = np.bincount(columns[name], people.counts, len(levels))
            yield name, Attribute(columns[name], levels, final.advantaged[name], sizes)

    def _rule(self, first: _Candidate, favour: Favour) -> Rule | None:
        request, decide = self._request, self._request.decide
        if decide is None and request.predictor == "blind" and "threshold" in first.spec.predictors["blind"]:
            decide = f"threshold={first.spec.predictors['blind']['threshold']:.15g}"
        elif decide is None and not favour.outcome.numeric:
            decide = "threshold=0.5"
        if decide is None:
            return None
        rule = stated_rule(Codebook(first.spec, first.population.variables), decide, request.favourable, request.seed)
        return rule and rule_for_holdout(rule, first.population.people)
