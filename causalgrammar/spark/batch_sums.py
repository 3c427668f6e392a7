"""What an executor adds up for an evaluation. Every sum is weighted, apart from the counts of rows."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ..analysis.evaluation.contrasts import Contrast, contrasts_of
from ..analysis.evaluation.distances import histogram
from ..analysis.evaluation.draws import People
from ..analysis.evaluation.drift import drift_tallies
from ..analysis.evaluation.metrics import row_losses, truth_columns
from ..analysis.evaluation.swaps import swap_metrics
from ..analysis.evaluation.twin_gap import twin_pairs
from ..analysis.stats.estimates import Sampling
from ..api.engine import Engine
from ..api.evaluating import training_distributions_of, with_conditions
from ..data.columns import Array, Columns, LeftOut, labelled, pick
from ..model.predictors.scorer import Scores
from ..model.scm.groups import tally
from ..spec.language.preparing import Condition
from .batches import Figures, Shipped, populations

# The KS distance is taken at these bins' edges, so it may fall short by one bin's share.
KS_BINS = 1_000
# Probabilities are binned by their logits, which spreads out those of a rare outcome.
_LARGEST_LOGIT = 12.0


@dataclass(frozen=True)
class Batch:
    engine: Engine
    columns: Columns
    weights: Array
    left_out: tuple[LeftOut, ...]

    @property
    def truth(self) -> Array:
        return self.columns[self.engine.spec.outcome]

    @property
    def labelled(self) -> Array:
        return labelled(self.truth)

    @cached_property
    def codes(self) -> Columns:
        """Each row's level of each sensitive attribute."""
        return self.engine.fitted.banded(pick(self.columns, self.engine.fitted.advantaged))

    def levels(self) -> Iterator[tuple[str, int, Array]]:
        for attribute, codes in self.codes.items():
            for level in np.unique(codes).tolist():
                yield attribute, level, codes == level


@dataclass(frozen=True)
class BatchReader:
    """How an executor gets from Arrow batches to the rows that can be evaluated."""

    shipped: Shipped
    on_unknown: str
    conditions: tuple[Condition, ...]  # those of the spec's `where` lines that apply

    def read(self, batches: Iterator[Any]) -> Iterator[Batch]:
        engine = with_conditions(self.shipped.open(), self.conditions)
        for people in populations(engine.codebook, engine.labelled_columns, batches, self.on_unknown):
            weights = np.ones(people.rows) if people.weights is None else people.weights
            yield Batch(engine, engine.with_classes(people).columns, weights, people.left_out)

    def scored(self, batches: Iterator[Any]) -> Iterator[tuple[Batch, Scores]]:
        for batch in self.read(batches):
            if rows := len(batch.weights):
                yield batch, batch.engine.scorer.score(batch.columns, rows, batch.engine.fitted.predictors)


def counts(reader: BatchReader, batches: Iterator[Any]) -> Iterator[Figures]:
    for batch in reader.read(batches):
        rows, known = len(batch.weights), batch.labelled
        unseen = (batch.engine.fitted.groups.index(batch.columns) < 0).sum() if rows else 0
        yield {
            ("rows",): np.array([rows, known.sum(), unseen]),
            ("outcome",): np.array([batch.weights[known].sum(), batch.weights[known] @ batch.truth[known]]),
            **{("left out", entry.reason): np.array(entry.rows) for entry in batch.left_out},
            **{("level", attribute, level): members.sum() for attribute, level, members in batch.levels()},
        }


def reach(reader: BatchReader, batches: Iterator[Any]) -> Iterator[Figures]:
    """Minus the lowest score, and the highest, for each level."""
    for batch, scores in reader.scored(batches):
        yield {
            (name, attribute, level): np.array([-values[members].min(), values[members].max()])
            for attribute, level, members in batch.levels()
            for name, values in scores.items()
        }


@dataclass(frozen=True)
class Summing:
    reader: BatchReader
    counts: Figures
    mean_outcome: float
    reach: Figures | None  # for a numeric outcome

    def __call__(self, batches: Iterator[Any]) -> Iterator[Figures]:
        for batch, scores in self.reader.scored(batches):
            sums = self._overall(batch, scores) | self._by_group(batch, scores) | self._by_twins(batch, scores)
            for attribute, level, members in batch.levels():
                sums["level", attribute, level] = np.array([members.sum(), batch.weights[members].sum()])
                for name, values in scores.items():
                    sums["mean", name, attribute, level] = batch.weights[members] @ values[members]
            for contrast in contrasts_of(batch.engine.fitted):
                for name, values in scores.items():
                    sums |= self._histograms(batch, contrast, name, values)
            if training := training_distributions_of(batch.engine):
                sums |= drift_tallies(training, batch.engine.fitted, batch.columns, scores, Sampling(batch.weights))
            yield sums

    def _overall(self, batch: Batch, scores: Scores) -> Figures:
        known = batch.labelled
        truth, weights = batch.truth[known], batch.weights[known]
        sums: Figures = {("weight",): batch.weights.sum(), ("variance",): weights @ (truth - self.mean_outcome) ** 2}
        for name, values in scores.items():
            sums["mean", name] = batch.weights @ values
            for key, losses in row_losses(values[known], truth, self.reach is not None).items():
                sums["loss", name, key] = weights @ losses
        return sums

    def _by_group(self, batch: Batch, scores: Scores) -> Figures:
        """For each joint group: its rows, its weight, its labelled weight, its outcomes and each predictor's scores."""
        groups, known = tally(batch.codes), batch.labelled[:, None]
        recorded = np.where(known, truth_columns(batch.truth, self.reach is not None, scores["ml"].shape[1]), 0)
        ones = np.ones((len(known), 1))
        table = np.hstack([ones, batch.weights[:, None] * np.hstack([ones, known, recorded, *scores.values()])])
        totals = np.zeros((len(groups), table.shape[1]))
        np.add.at(totals, groups.index(batch.codes), table)
        codes = np.column_stack(list(groups.codes.values())).tolist()
        return {("group", *levels): total for levels, total in zip(codes, totals, strict=True)}

    def _by_twins(self, batch: Batch, scores: Scores) -> Figures:
        """Each metric's weighted total, and then its weight. A batch's sample of twins stands for the batch."""
        scorer, sums = batch.engine.scorer, {}
        people = People.of(scorer, batch.columns, scores, Sampling(batch.weights), int(self.counts["rows",][0]))
        for contrast, metrics in swap_metrics(people, contrasts_of(scorer.fitted)).items():
            sizes = [int(self.counts.get(("level", contrast.attribute, code), [0])[0]) for code in contrast.codes]
            pairs = twin_pairs(people, contrast, sizes, for_chart=False)
            both_levels = batch.weights[np.isin(batch.codes[contrast.attribute], contrast.codes)].sum()
            for (metric, name), means in (metrics | (pairs.gaps if pairs else {})).items():
                weight = both_levels if metric == "twin_gap" else batch.weights.sum()
                if means[0].value is not None:
                    totals = weight * np.array([*(mean.value for mean in means), 1])
                    sums[metric, name, contrast.attribute, contrast.level] = totals
        return sums

    def _histograms(self, batch: Batch, contrast: Contrast, name: str, scores: Array) -> Figures:
        """Each is the two levels, by score columns, by bins."""
        members = [batch.codes[contrast.attribute] == level for level in contrast.codes]

        def binned(values: Array, *bins: Any) -> Array:
            return np.array(
                [[histogram(each, batch.weights[rows], *bins) for each in values[rows].T] for rows in members]
            )

        place = (name, contrast.attribute, contrast.level)
        if self.reach is None:
            with np.errstate(divide="ignore"):
                chances = np.clip(scores, 0, 1)
                logits = np.log(chances) - np.log1p(-chances)
            fine = binned(logits, -_LARGEST_LOGIT, _LARGEST_LOGIT, KS_BINS)
            return {("kl", *place): binned(scores, 0, 1), ("ks", *place): fine}
        ends = [self.reach[key] for level in contrast.codes if (key := (name, contrast.attribute, level)) in self.reach]
        minus_low, high = np.max(ends, axis=0) if ends else (0, 1)
        return {
            ("kl", *place): binned(scores, -minus_low, high),
            ("ks", *place): binned(scores, -minus_low, high, KS_BINS),
        }
