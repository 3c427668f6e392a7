"""What a substitute's classes look like, and whether the data supports them."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import combinations
from typing import Any

import numpy as np

from .._findings import Finding
from .._text import quote
from ..data.columns import Array, Variable, present, row_count, take
from ..families.substitute import Classes, cells_of
from ..language.spec import spell
from ..model.fitting import Training, fit_substitute
from ..numerics.significance import LEVEL

CAUTION = "classes are patterns in the data, numbered by size; they are not real demographic groups"
_HELD_OUT = 0.25
_LEAST_CERTAINTY = 0.9
_LEAST_GAIN = 2.5  # standard errors
_LEAST_MISFIT = 0.07


def describe_classes(training: Training, name: str) -> dict[str, Any]:
    training = replace(training, columns=training.plain_columns, drawn_for={})
    classes, assigned = training.classes[name], training.columns[name]
    entries = []
    for index, level in enumerate(training.variables[name].levels):
        members = assigned == index
        profile = {
            child.name: _profile(training.variables[child.name], training.columns[child.name][members])
            for child in classes.children
        }
        entries.append({"class": level, "rows": int(members.sum()), "share": float(members.mean()), "profile": profile})
    certainty = float(classes.posterior(training.columns).max(axis=1).mean())
    return {"caution": CAUTION, "classes": entries, "certainty": certainty, "held_out": _held_out_check(training, name)}


def _profile(variable: Variable, values: Array) -> dict[str, Any]:
    values = values[present(values)]
    if not len(values):
        return {}
    if variable.numeric:
        return {"mean": float(values.mean())}
    shares = np.bincount(values) / len(values)
    return {"level": variable.labels[int(shares.argmax())], "share": float(shares.max())}


def _held_out_check(training: Training, name: str) -> dict[str, Any]:
    """Refit on most rows. On the rest: do classes predict better than none, and explain each pair of children?"""
    from scipy.stats import chi2

    rows = row_count(training.columns)
    held = np.random.default_rng(training.seed).permutation(rows) < rows * _HELD_OUT
    seen = take(training.columns, ~held)
    classes = fit_substitute(training.spec, name, seen, training.variables, training.seed)
    cells = cells_of(classes.children, take(training.columns, held))
    alone = Classes(
        classes.children, np.ones(1), tuple(chances @ classes.shares[:, None] for chances in classes.chances)
    )
    gains = classes.log_likelihoods(cells) - alone.log_likelihoods(cells)
    misfits = []
    for first, second in combinations(range(min(len(cells), 40)), 2):
        expected = ((classes.chances[first] * classes.shares) @ classes.chances[second].T).ravel() * len(gains)
        counts = np.bincount(cells[first] * classes.children[second].cells + cells[second], minlength=len(expected))
        if (freedom := int((judged := expected >= 5).sum()) - 1) > 0:
            # The expected counts carry the fitted rows' own sampling error.
            statistic = ((counts - expected)[judged] ** 2 / expected[judged]).sum() * (1 - _HELD_OUT)
            pair = [classes.children[first].name, classes.children[second].name]
            misfits.append(
                (float(chi2.sf(statistic, freedom)), -np.sqrt(max(statistic - freedom, 0) / len(gains)), pair)
            )
    p_value, misfit, pair = min(misfits, default=(1.0, 0.0, []))
    return {
        "rows": len(gains),
        "gain": float(gains.mean()),
        "gain_error": float(gains.std() / np.sqrt(len(gains))),
        "worst_pair": pair,
        "misfit": abs(float(misfit)),
        "p_value": min(1.0, p_value * max(1, len(misfits))),
    }


def class_findings(name: str, described: dict[str, Any]) -> Iterator[Finding]:
    held, empty = described["held_out"], [entry["class"] for entry in described["classes"] if not entry["rows"]]
    if held["gain"] <= _LEAST_GAIN * held["gain_error"]:
        message = f"the data shows no classes behind {quote(name)}: on held-out rows they predict no better than none"
        yield Finding("warning", "no-classes", message, (name,), "do not rely on scores that are corrected for it")
        return
    if described["certainty"] < _LEAST_CERTAINTY or empty:
        cause = (
            f"no row falls in {empty[0]}"
            if empty
            else f"a row's class is only {described['certainty']:.0%} certain on average"
        )
        message = f"the substitute for {quote(name)} is weak: {cause}, so part of the true gap stays uncorrected"
        yield Finding(
            "warning", "weak-substitute", message, (name,), "add children that it affects strongly, or use fewer groups"
        )
    if held["p_value"] < LEVEL and held["misfit"] >= _LEAST_MISFIT:
        first, second = held["worst_pair"]
        message = (
            f"the classes of {quote(name)} fail the predictive check: "
            f"they do not explain how {quote(first)} and {quote(second)} go together"
        )
        fix = (
            f"try {spell(name)} ~ substitute(groups = {len(described['classes']) + 1}), "
            "or drop one of the two as a child"
        )
        yield Finding("warning", "substitute-misfit", message, (name, first, second), fix)
