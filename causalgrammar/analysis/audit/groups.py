"""What was recorded for each level of each sensitive attribute, and for each joint group."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...data.columns import Array, Columns, pick, take
from ...model.scm.groups import alone_and_jointly, tally
from ..stats.means import Mean, group_sums, means_of
from .comparison_tables import AgainstYardstick, TableMeans, group_means, outcome_measure
from .comparisons import SHARES, Comparison, Levels
from .pay import Standing, standings
from .rows import AuditedRows, Segmenting
from .scales import Scale
from .scores import ScoreFigures, score_figures


@dataclass(frozen=True)
class Totals:
    """All that the groups' means need, for each joint group. Spark can add it up without moving rows."""

    codes: Columns  # negative where an attribute is lacking
    rows: Array
    sums: Array  # the `group_sums` of the outcome less `centre`
    centre: float
    recorded_sums: Array  # those of the outcome in its own units

    @staticmethod
    def of(people: AuditedRows, centre: float | None = None) -> "Totals":
        (codes, membership), outcome = joint_groups(pick(people.columns, people.sensitive)), people.outcome
        if centre is None:
            centre = 0.0 if people.is_share or np.isnan(outcome).all() else float(np.nanmedian(outcome))
        rows = np.bincount(membership, people.counts).astype(np.int64)
        sums, recorded_sums = (
            group_sums(values, people.weights, membership, len(rows), people.counts)
            for values in (outcome - centre, people.recorded)
        )
        return Totals(codes, rows, sums, centre, recorded_sums)

    def among(self, attributes: Sequence[str]) -> "Totals":
        """The totals of the groups that these attributes alone tell apart, for those who have them all."""
        kept = np.all([self.codes[name] >= 0 for name in attributes], axis=0)
        codes, membership = joint_groups(take(pick(self.codes, attributes), kept))

        def added(table: Array) -> Array:
            return np.column_stack([np.bincount(membership, column) for column in table[kept].T])

        rows = np.bincount(membership, self.rows[kept]).astype(np.int64)
        return Totals(codes, rows, added(self.sums), self.centre, added(self.recorded_sums))

    def means(self, is_share: bool) -> list[Mean | None]:
        return means_of(self.sums, is_share, self.centre)


def joint_groups(columns: Columns) -> tuple[Columns, Array]:
    """The combinations that occur, in order, and each row's. A lacking value counts as one more level."""
    raised = {name: codes.astype(np.int64) + 1 for name, codes in columns.items()}
    groups = tally(raised)
    return {name: codes - 1 for name, codes in groups.codes.items()}, groups.index(raised)


@dataclass(frozen=True)
class RecordedGroup:
    levels: Levels
    rows: int
    unknown: bool  # some level of it means that the value was not recorded
    outcome: AgainstYardstick  # as it is compared, which may be in logarithms
    recorded: Mean | None  # in the column's own units
    geometric_mean: float | None  # where logarithms are compared
    standing: Standing | None
    mean_ratio: float | None
    median_ratio: float | None
    score: ScoreFigures | None

    @property
    def small(self) -> bool:
        return self.outcome.small

    def to_dict(self) -> dict[str, Any]:
        outcome, mean = self.outcome, self.recorded
        figures: dict[str, Any] = {
            "group": dict(self.levels),
            "rows": self.rows,
            "labelled": mean.rows if mean else 0,
            "mean": mean and mean.value,
            "error": mean.error if mean and mean.units > 1 else None,
            "ratio": outcome.ratio,
            **outcome.tests,
            "small": self.small,
            "unknown": self.unknown,
            "yardstick": outcome.is_yardstick,
            "intervals": {"mean": mean and mean.interval(), "ratio": outcome.ratio_interval},
        }
        if self.geometric_mean is not None:
            figures["geometric_mean"] = self.geometric_mean
        if self.standing:
            figures |= {
                "median": self.standing.median,
                "mean_gap_percent": percent_below(self.mean_ratio),
                "median_gap_percent": percent_below(self.median_ratio),
                "quartile_shares": self.standing.quartile_shares,
                "above_median": self.standing.above_median,
            }
        return figures | ({"score": self.score.to_dict()} if self.score else {})


def percent_below(ratio: float | None) -> float | None:
    return None if ratio is None else 100 * (1 - ratio)


@dataclass(frozen=True)
class GroupTable:
    attributes: tuple[str, ...]
    groups: tuple[RecordedGroup, ...]
    segment: str | None  # the value of the `by` column, if the table is within one
    comparisons: tuple[Comparison, ...]


@dataclass(frozen=True)
class Tabulator:
    """Makes an audit's tables. Where `people` are only a sample, the means come from `whole_table`."""

    people: AuditedRows
    advantaged: Levels
    whole_table: Totals | None

    def overall(self) -> tuple[GroupTable, ...]:
        sets = alone_and_jointly(list(self.people.sensitive))
        return _as_one_family(self._groupings(self.people, sets, None))

    def within(self, by: Segmenting) -> tuple[GroupTable, ...]:
        sets = alone_and_jointly([name for name in self.people.sensitive if name != by.name])
        groupings = []
        for code in np.unique(by.codes):
            groupings += self._groupings(self.people.take(by.codes == code), sets, by.labels[code])
        return _as_one_family(groupings)

    def _groupings(self, people: AuditedRows, sets: list[list[str]], segment: str | None) -> list["_Grouping"]:
        parts = [(attributes, people.having(attributes)) for attributes in sets]
        return [_Grouping(self, part, attributes, segment) for attributes, part in parts if len(part.weights)]


class _Grouping:
    """One table's groups, before they are compared."""

    def __init__(self, audit: Tabulator, people: AuditedRows, attributes: list[str], segment: str | None) -> None:
        self._people, self._attributes = people, attributes
        self._measure, is_sampled = outcome_measure(audit.people), audit.whole_table is not None
        advantaged, values = pick(audit.advantaged, attributes), None
        if audit.whole_table and segment is None:
            totals = audit.whole_table.among(attributes)
            codes, self._rows, self._membership = totals.codes, totals.rows, tally(totals.codes).index(people.columns)
            means = totals.means(people.is_share)
            self._recorded = means_of(totals.recorded_sums, False) if people.scale is Scale.PERCENT else means
        else:
            codes, self._membership = joint_groups(pick(people.columns, attributes))
            self._rows = np.bincount(self._membership, people.counts).astype(np.int64)
            means = self._means(people.outcome, people.is_share)
            self._recorded = self._means(people.recorded, False) if people.scale is Scale.PERCENT else means
            values = (people.outcome, self._membership) if people.counts is None else None
        levels = [
            {name: people.variables[name].levels[codes[name][group]] for name in attributes}
            for group in range(len(self._rows))
        ]
        in_sample = is_sampled and segment is not None
        self.outcomes = TableMeans("outcome", self._measure, levels, means, advantaged, segment, values, in_sample)
        self.selections = None
        if people.score and people.score.selected is not None:
            rates = self._means(people.score.selected, True)
            self.selections = TableMeans("selection", SHARES, levels, rates, advantaged, segment, None, is_sampled)

    def _means(self, values: Array, is_share: bool) -> list[Mean | None]:
        return group_means(self._people, values, self._membership, len(self._rows), is_share)

    def table(self, outcome_tests: int, selection_tests: int) -> GroupTable:
        people, count = self._people, len(self._rows)
        outcomes = self.outcomes.against_yardstick(outcome_tests)
        selections = self.selections.against_yardstick(selection_tests) if self.selections else []
        places: Sequence[Standing | None] = [None] * count
        if not people.is_share:
            places = standings(people.recorded, people.weights, self._membership, count)
        scores: Sequence[ScoreFigures | None] = [None] * count
        if people.score:
            scores = score_figures(people, people.score, self._membership, selections or [None] * count)
        in_logs = self._measure.in_logs
        columns = (
            self.outcomes.levels,
            self._rows.tolist(),
            self.outcomes.unknown,
            outcomes,
            self._recorded,
            [math.exp(min(each.mean.value, 700)) if each.mean and in_logs else None for each in outcomes],
            places,
            self._ratios([mean.value if mean else None for mean in self._recorded]),
            self._ratios([place.median if place else None for place in places]),
            scores,
        )
        comparisons = [each.comparison for each in (*outcomes, *selections) if each.comparison]
        if self.outcomes.segment is None and len(self._attributes) == 1:
            comparisons = self.outcomes.against_advantaged(outcome_tests) + comparisons
        groups = tuple(RecordedGroup(*fields) for fields in zip(*columns, strict=True))
        return GroupTable(tuple(self._attributes), groups, self.outcomes.segment, tuple(comparisons))

    def _ratios(self, recorded: list[float | None]) -> list[float | None]:
        """Figures in the column's own units, each over the yardstick's."""
        place = self.outcomes.yardstick.place
        if place is None or (base := recorded[place]) is None:
            return [None] * len(recorded)
        if self._people.scale is Scale.PERCENT:
            return [None if value is None else value / base for value in recorded]
        return [None if value is None else self._measure.ratio(value, base) for value in recorded]


def _as_one_family(groupings: list[_Grouping]) -> tuple[GroupTable, ...]:
    outcome_tests = sum(each.outcomes.yardstick.tests for each in groupings)
    selection_tests = sum(each.selections.yardstick.tests for each in groupings if each.selections)
    return tuple(grouping.table(outcome_tests, selection_tests) for grouping in groupings)
