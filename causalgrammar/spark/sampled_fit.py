"""Fits on a sample, and takes the groups' shares from every row."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from pyspark.sql import DataFrame

from .._notices import notify
from .._text import quote
from ..api.engine import Engine
from ..api.training import train
from ..data.cells.codebook import Codebook
from ..data.columns import pick
from ..data.preparation.population import Population
from ..model.scm.groups import advantaged_levels, tally, training_groups
from ..model.scm.training import Training, prepare
from ..spec.graph.plan import Plan
from ..spec.language.spec import Spec
from .batches import Figures, narrowed, populations, reduced
from .sampling import DriverSample, draw_sample

_FEW_OUTCOMES = 100


def fit_on_sample(spec: Spec, plan: Plan, frame: DataFrame, size: int, seed: int) -> Engine:
    frame = narrowed(frame, spec, spec.file_columns)
    sample = draw_sample(spec, frame, size, seed)
    people = sample.people(spec)
    if sample.drawn_for[()].sum() == sample.population:
        notify(f"fitted the equations on all {sample.population:,} rows, so nothing was sampled")
        return train(prepare(spec, plan, people, seed))
    _describe(sample, people, spec, seed)
    engine = train(_with_exact_shares(prepare(spec, plan, people, seed, sample.drawn_for), frame))
    engine.about["training"]["sampled_from"] = sample.population
    return engine


def _describe(sample: DriverSample, people: Population, spec: Spec, seed: int) -> None:
    plain, outcome = sample.drawn_for[()], people.variables[spec.outcome]
    notify(
        f"fitted the equations on a random {int(plain.sum()):,} of the {sample.population:,} rows (seed {seed}), and "
        f"on {int((~plain).sum()):,} more that bring each rare group and level up to about {sample.rare_rows:,} "
        "rows; the levels and the groups' shares come from all rows"
    )
    if not outcome.numeric:
        counts = np.bincount(people.columns[outcome.name][plain & people.labelled], minlength=outcome.width)
        if counts.min() < _FEW_OUTCOMES:
            level = quote(outcome.levels[counts.argmin()])
            notify(f"the outcome's equation has only {counts.min()} rows with the level {level}; raise sample_rows")
    elif (known := int((plain & people.labelled).sum())) < _FEW_OUTCOMES:
        notify(f"the outcome's equation has only {known} rows; raise sample_rows")


def _with_exact_shares(training: Training, frame: DataFrame) -> Training:
    """The sample favours rare groups, so p(s) and the most frequent levels come from the whole table.

    Within a group the sample is a plain one, so a sensitive number's quantiles can come from it.
    """
    spec, sensitive, classes = training.spec, training.discrete_attributes, training.classes
    if not sensitive:
        return training
    codebook = Codebook(spec, pick(training.variables, spec.columns))

    def count(batches: Iterator[Any]) -> Iterator[Figures]:
        for part in populations(codebook, spec.columns, batches, "error"):
            if not part.rows:
                continue
            columns = part.columns | {name: found.assign(part.columns) for name, found in classes.items()}
            groups = tally(pick(columns, sensitive), part.weights)
            codes = np.column_stack(list(groups.codes.values())).tolist()
            sizes = np.column_stack([groups.counts, groups.counts if groups.weights is None else groups.weights])
            yield dict(zip(map(tuple, codes), sizes, strict=True))

    sizes = reduced(frame, count)
    codes = dict(zip(sensitive, np.array(list(sizes), np.int32).T, strict=True))
    rows, weights = np.array(list(sizes.values())).T
    groups = training_groups(codes, sensitive, rows.astype(np.int64))
    if training.weights is not None:
        groups = replace(groups, weights=tally(codes, weights).weights)
    advantaged = advantaged_levels(spec, groups.codes, training.variables, groups.shares, training.bands)
    return replace(training, known_groups=groups, advantaged=advantaged)
