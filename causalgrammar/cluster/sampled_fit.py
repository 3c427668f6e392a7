"""Fits on a sample, and takes the groups' shares from every row."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from pyspark.sql import DataFrame

from .._notices import notify
from .._text import quote
from ..api.engine import Engine
from ..api.engine_training import train
from ..data.cells import read_cells
from ..data.columns import pick
from ..graph.plan import Plan
from ..language.spec import Spec
from ..model.fitting import prepare
from ..model.groups import tally, training_groups
from ..preparation.population import Population, learn_population
from .batches import Figures, Shipped, narrowed, reduced, tables
from .sampling import Sample, draw_sample

_FEW_OUTCOMES = 100


def fit_on_sample(spec: Spec, plan: Plan, frame: DataFrame, size: int, seed: int) -> Engine:
    frame = narrowed(frame, spec, spec.columns)
    sample = draw_sample(spec, frame, size, seed)
    learnt = learn_population(spec, [sample.table])
    if sample.drawn_for[()].sum() == sample.population:
        notify(f"fitted the equations on all {sample.population:,} rows, so nothing was sampled")
        return train(prepare(spec, plan, learnt, seed))
    _describe(sample, learnt, spec, seed)
    engine = train(prepare(spec, plan, learnt, seed, sample.drawn_for))
    engine.about["training"]["sampled_from"] = sample.population
    return _with_exact_shares(engine, frame)


def _describe(sample: Sample, learnt: Population, spec: Spec, seed: int) -> None:
    plain, outcome = sample.drawn_for[()], learnt.variables[spec.outcome]
    notify(
        f"fitted the equations on a random {int(plain.sum()):,} of the {sample.population:,} rows (seed {seed}), and "
        f"on {int((~plain).sum()):,} more that bring each rare group and level up to about {sample.rare_rows:,} "
        "rows; the levels and the groups' shares come from all rows"
    )
    if not outcome.numeric:
        counts = np.bincount(learnt.columns[outcome.name][plain], minlength=outcome.width)
        if counts.min() < _FEW_OUTCOMES:
            level = quote(outcome.levels[counts.argmin()])
            notify(f"the outcome's equation has only {counts.min()} rows with the level {level}; raise sample_rows")


def _with_exact_shares(engine: Engine, frame: DataFrame) -> Engine:
    spec, sensitive, shipped = engine.spec, engine.fitted.plan.sensitive, Shipped(engine, None, frame)

    def count(batches: Iterator[Any]) -> Iterator[Figures]:
        opened = shipped.open()
        for table in tables(spec, spec.columns, batches):
            encoded = opened.encode_labelled(read_cells(spec, table, spec.columns), "error")
            if encoded.usable.any():
                groups = tally(pick(encoded.columns, sensitive))
                codes = np.column_stack(list(groups.codes.values())).tolist()
                yield dict(zip(map(tuple, codes), groups.counts, strict=True))

    counts = reduced(frame, count)
    codes = dict(zip(sensitive, np.array(list(counts), np.int32).T, strict=True))
    groups = training_groups(codes, sensitive, np.concatenate(list(counts.values())))
    advantaged = {
        name: code if name in spec.advantaged else int(np.bincount(groups.codes[name], groups.counts).argmax())
        for name, code in engine.fitted.advantaged.items()
    }
    return Engine(spec, replace(engine.fitted, groups=groups, advantaged=advantaged), engine.about)
