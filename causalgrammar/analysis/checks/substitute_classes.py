"""What a substitute's classes look like, and whether the data supports them."""

from collections.abc import Iterator
from itertools import combinations

import numpy as np

from ..._findings import Finding
from ..._text import quote
from ...data.columns import Array, Variable, present, row_count, take
from ...model.families.substitute import Classes, cells_of
from ...model.scm.training import Training, fit_substitute
from ...spec.language.spec import spell
from ..stats.clusters import cluster_sums
from ..stats.significance import LEVEL
from .class_descriptions import ClassProfile, HeldOutCheck, SubstituteDescription, Substitutes, Trait
from .sample import design_effect, effective_share

_HELD_OUT = 0.25
_LEAST_CERTAINTY = 0.9
_LEAST_GAIN = 2.5  # standard errors
_LEAST_MISFIT = 0.07
_MOST_PAIRED_CHILDREN = 40
_LEAST_EXPECTED = 5  # the usual floor for a cell of a chi-squared test


def describe_substitutes(training: Training) -> Substitutes:
    return {name: _describe(training, name) for name in training.classes}


def _describe(training: Training, name: str) -> SubstituteDescription:
    columns, classes = training.plain_columns, training.classes[name]
    weights = np.ones(row_count(columns)) if training.weights is None else training.weights[training.plain_rows]
    people = np.ones(len(weights), int) if training.counts is None else training.counts[training.plain_rows]
    profiles = []
    for code, level in enumerate(training.variables[name].levels):
        members = columns[name] == code
        traits = {
            child.name: _trait(training.variables[child.name], columns[child.name][members], weights[members])
            for child in classes.children
        }
        profiles.append(ClassProfile(level, int(people @ members), float(np.average(members, weights=weights)), traits))
    certainty = float(np.average(classes.posterior(columns).max(axis=1), weights=weights))
    return SubstituteDescription(tuple(profiles), certainty, _held_out_check(training, name, weights))


def _trait(variable: Variable, values: Array, weights: Array) -> Trait:
    known = present(values)
    if not known.any():
        return Trait()
    if variable.numeric:
        return Trait(mean=float(np.average(values[known], weights=weights[known])))
    shares = np.bincount(values, weights) / weights.sum()
    return Trait(level=variable.labels[int(shares.argmax())], share=float(shares.max()))


def _held_out_check(training: Training, name: str, weights: Array) -> HeldOutCheck:
    """Refit on most rows. On the rest: do classes predict better than none, and explain each pair of children?"""
    columns, rows = training.plain_columns, len(weights)
    clusters = None if training.clusters is None else training.clusters[training.plain_rows]
    units = np.arange(rows)
    if clusters is not None and clusters.min() < clusters.max():
        units = np.unique(clusters, return_inverse=True)[1]
    held = np.random.default_rng(training.seed).permutation(units.max() + 1)[units] < (units.max() + 1) * _HELD_OUT
    clusters = None if clusters is None else clusters[held]
    seen_weights = None if training.weights is None else weights[~held] / weights[~held].mean()
    classes = fit_substitute(training.spec, name, take(columns, ~held), training.variables, training.seed, seen_weights)
    cells = cells_of(classes.children, take(columns, held))
    weights = weights[held] / weights[held].mean()

    overall = tuple(chances @ classes.shares[:, None] for chances in classes.chances)
    gains = classes.log_likelihoods(cells) - Classes(classes.children, np.ones(1), overall).log_likelihoods(cells)
    gain = float(np.average(gains, weights=weights))
    gain_error = float(np.linalg.norm(cluster_sums(weights * (gains - gain), clusters)) / len(gains))

    misfits = list(_pair_misfits(classes, cells, weights, clusters))
    p_value, misfit, pair = min(misfits, key=lambda found: (found[0], -found[1]), default=(1.0, 0.0, []))
    return HeldOutCheck(len(gains), gain, gain_error, pair, misfit, min(1.0, p_value * max(1, len(misfits))))


def _pair_misfits(
    classes: Classes, cells: Array, weights: Array, clusters: Array | None
) -> Iterator[tuple[float, float, list[str]]]:
    """For each pair of children, Pearson's test of their table: its p-value, and sqrt((chi2 - freedom) / rows)."""
    from scipy.stats import chi2

    weights = weights * effective_share(weights)
    rows = weights.sum()
    for first, second in combinations(range(min(len(cells), _MOST_PAIRED_CHILDREN)), 2):
        expected = ((classes.chances[first] * classes.shares) @ classes.chances[second].T).ravel() * rows
        joint = cells[first] * classes.children[second].cells + cells[second]
        counts = np.bincount(joint, weights, len(expected))
        judged = expected >= _LEAST_EXPECTED
        freedom = int(judged.sum()) - 1
        if freedom > 0:
            # The expected counts carry the fitted rows' own sampling error.
            statistic = ((counts - expected)[judged] ** 2 / expected[judged]).sum() * (1 - _HELD_OUT)
            if clusters is not None:
                # Rao and Scott's correction, from the likeliest cells.
                terms = (weights * ((joint == cell) - expected[cell] / rows) for cell in np.argsort(-expected)[:5])
                statistic /= np.mean([design_effect(each, clusters) for each in terms])
            pair = [classes.children[first].name, classes.children[second].name]
            yield float(chi2.sf(statistic, freedom)), float(np.sqrt(max(statistic - freedom, 0) / rows)), pair


def substitute_findings(substitutes: Substitutes) -> list[Finding]:
    return [finding for name, described in substitutes.items() for finding in _class_findings(name, described)]


def _class_findings(name: str, described: SubstituteDescription) -> Iterator[Finding]:
    held, empty = described.held_out, [profile.name for profile in described.classes if not profile.rows]
    if held.gain <= _LEAST_GAIN * held.gain_error:
        message = f"the data shows no classes behind {quote(name)}: on held-out rows they predict no better than none"
        yield Finding("warning", "no-classes", message, (name,), "do not rely on scores that are corrected for it")
        return
    if described.certainty < _LEAST_CERTAINTY or empty:
        cause = (
            f"no row falls in {empty[0]}"
            if empty
            else f"a row's class is only {described.certainty:.0%} certain on average"
        )
        message = f"the substitute for {quote(name)} is weak: {cause}, so part of the true gap stays uncorrected"
        yield Finding(
            "warning", "weak-substitute", message, (name,), "add children that it affects strongly, or use fewer groups"
        )
    if held.p_value < LEVEL and held.misfit >= _LEAST_MISFIT:
        first, second = held.worst_pair
        message = (
            f"the classes of {quote(name)} fail the predictive check: "
            f"they do not explain how {quote(first)} and {quote(second)} go together"
        )
        fix = (
            f"try {spell(name)} ~ substitute(groups = {len(described.classes) + 1}), or drop one of the two as a child"
        )
        yield Finding("warning", "substitute-misfit", message, (name, first, second), fix)
