"""The point metrics of an evaluation, from sums that the executors make."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from pyspark.sql import DataFrame, functions

from .._notices import collecting, notify
from .._text import counted
from ..analysis.evaluation.contrasts import Contrast, contrasts_of
from ..analysis.evaluation.distances import ks_of_histograms, symmetric_kl
from ..analysis.evaluation.drift import measure_drift
from ..analysis.evaluation.measurement import Measured, shown_column
from ..analysis.evaluation.results import ByClass, Fairness, Figures, JointGroup, Performance, ScoreContrast
from ..analysis.stats.estimates import Estimate
from ..api.engine import Engine
from ..api.evaluating import (
    Evaluation,
    describe_model,
    tell_cautions,
    training_distributions_of,
    without_absent_outcome,
    without_drift,
)
from ..data.cells.table import Table
from ..data.columns import Array
from ..data.preparation.row_selection import left_out_sentence
from ..errors import DataError
from ..model.scm.fitted import Fitted
from ..model.scm.groups import is_small
from . import batch_sums
from .areas import areas
from .batches import SOURCE, Shipped, left_out_entries, narrowed, our_errors, population_columns, positions, reduced


def evaluate_on_cluster(engine: Engine, estimator: Any, frame: DataFrame, on_unknown: str) -> Evaluation:
    with collecting() as notices, our_errors():
        tell_cautions(engine, None)
        figures = _point_figures(engine, estimator, frame, on_unknown)
    return Evaluation(Measured(figures, {}), tuple(notices))


def _point_figures(engine: Engine, estimator: Any, frame: DataFrame, on_unknown: str) -> Figures:
    fitted, model, training = engine.fitted, describe_model(engine), training_distributions_of(engine)
    positions(frame, engine.spec, [])  # refuses anything but a Spark frame
    shipped = Shipped(engine, estimator, frame)
    engine, absent = without_absent_outcome(engine, Table(SOURCE, frame.columns, 0, lambda _: None, str))
    columns = population_columns(engine.spec, engine.labelled_columns)
    positions(frame, engine.spec, [name for name in columns if name not in absent])  # an error lists its own columns
    frame = frame.withColumns({name: functions.lit(None).cast("double") for name in absent})
    frame = narrowed(frame, engine.spec, columns)
    reader = batch_sums.BatchReader(shipped, on_unknown, engine.spec.preparation.conditions)
    counts = reduced(frame, partial(batch_sums.counts, reader))
    rows, labelled_rows, unseen = map(int, counts.get(("rows",), np.zeros(3)))
    if not rows:
        raise DataError(f"{SOURCE} has no row that can be evaluated")
    left_out = left_out_entries(engine.spec, {key[1]: int(n[0]) for key, n in counts.items() if key[0] == "left out"})
    for entry in left_out:
        notify(left_out_sentence(entry), in_result=True)
    if unseen:
        notify(f"scored {counted(unseen, 'row')} by extrapolation: no training row had their sensitive levels")
    labelled_weight, outcome_total = counts["outcome",]
    reach = reduced(frame, partial(batch_sums.reach, reader), "max") if model.numeric_outcome else None
    summing = batch_sums.Summing(reader, counts, outcome_total / (labelled_weight or 1), reach)
    totals = _Totals(fitted, reduced(frame, summing), rows, labelled_weight or np.nan)
    aucs = None if model.numeric_outcome else areas(frame, reader) if labelled_rows else {}
    weight = engine.spec.preparation.weight
    is_clustered = bool(engine.spec.preparation.cluster)
    figures = Figures(
        model=model,
        rows=rows,
        labelled_rows=labelled_rows,
        weighted=bool(weight and not weight.counts),
        predictors={name: totals.performance(name, aucs) for name in fitted.predictors},
        comparisons=tuple(entry for contrast in contrasts_of(fitted) for entry in totals.comparisons(contrast)),
        groups=totals.joint_groups(),
        shown_column=shown_column(fitted, None),
        left_out=left_out,
        has_intervals=False,
        drift=measure_drift(training, fitted, totals.sums, model.is_external, tested=not is_clustered)
        if training
        else (),
    )
    return figures if training else without_drift(figures)


def _means(totals: Array, weight: float) -> ByClass:
    return tuple(Estimate.of(total / weight) if weight else Estimate() for total in totals)


@dataclass(frozen=True)
class _Totals:
    """The whole frame's sums, under the keys that batch_sums.py gives them."""

    fitted: Fitted
    sums: dict[tuple[Any, ...], Array]
    rows: int
    labelled_weight: float  # NaN if no row has an outcome

    @property
    def _weight(self) -> float:
        return float(self.sums["weight",][0])

    def performance(self, name: str, aucs: dict[str, float] | None) -> Performance:
        """`aucs` is None for a numeric outcome."""
        losses = {key[2]: total[0] for key, total in self.sums.items() if key[:2] == ("loss", name)}
        if aucs is None:
            squared_error, variance = losses["squared_error"], self.sums["variance",][0]
            explained = 1 - squared_error / variance if variance else np.nan
            accuracy = {"prediction": explained, "rmse": np.sqrt(squared_error / self.labelled_weight)}
        else:
            accuracy = {key: total / self.labelled_weight for key, total in losses.items()}
            accuracy["auc"] = aucs.get(name, np.nan)
        estimates = {key: Estimate.of(value) for key, value in accuracy.items()}
        return Performance(estimates, _means(self.sums["mean", name], self._weight))

    def comparisons(self, contrast: Contrast) -> list[ScoreContrast]:
        levels = [self.sums.get(("level", contrast.attribute, code), np.zeros(2)) for code in contrast.codes]
        sizes, weights = np.transpose(levels)
        comparisons = []
        for column in range(len(self.sums["mean", "ml"])):
            fairness = {name: self._fairness(name, contrast, column, sizes, weights) for name in self.fitted.predictors}
            comparisons.append(contrast.comparison(self.fitted, column, list(map(int, sizes)), self.rows, fairness))
        return comparisons

    def _fairness(self, name: str, contrast: Contrast, column: int, sizes: Array, weights: Array) -> Fairness:
        place, width = (name, contrast.attribute, contrast.level), len(self.sums["mean", name])
        totals = (self.sums.get((metric, *place), np.zeros(width + 1)) for metric in ("eo", "aa", "twin_gap"))
        eo, aa, twin_gap = (_means(each[:-1], each[-1])[column] for each in totals)
        if not sizes.all():
            return Fairness(eo=eo, aa=aa, twin_gap=twin_gap)
        means = [self.sums["mean", name, contrast.attribute, code][column] for code in contrast.codes] / weights
        coarse, fine = (self.sums[(metric, *place)].reshape(2, width, -1)[:, column] for metric in ("kl", "ks"))
        kl = symmetric_kl(*(coarse * (sizes / weights)[:, None]))
        gap = Estimate.of(means[0] - means[1])
        return Fairness(gap, Estimate(float(kl)), Estimate(ks_of_histograms(*fine)), eo, aa, twin_gap)

    def joint_groups(self) -> tuple[JointGroup, ...]:
        fitted, groups = self.fitted, []
        for codes in sorted(key[1:] for key in self.sums if key[0] == "group"):
            rows, weight, labelled_weight, *totals = self.sums[("group", *codes)]
            recorded, *scores = np.reshape(totals, (1 + len(fitted.predictors), -1))
            named = zip(fitted.advantaged, codes, strict=True)
            groups.append(
                JointGroup(
                    levels={name: fitted.banded_variables[name].levels[code] for name, code in named},
                    rows=int(rows),
                    small=is_small(rows, self.rows),
                    recorded=_means(recorded, labelled_weight),
                    means={name: _means(each, weight) for name, each in zip(fitted.predictors, scores, strict=True)},
                    gaps={},
                )
            )
        return tuple(groups)
