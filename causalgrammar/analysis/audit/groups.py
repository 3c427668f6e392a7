"""What was recorded for each level of each sensitive attribute, and for each joint group."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...data.cells.spelling import means_unknown
from ...data.columns import Array, Columns, pick
from ...model.scm.groups import alone_and_jointly, is_small, tally
from ..stats.means import Mean, group_sums, means_of
from .comparisons import AgainstYardstick, compared, possible_tests
from .pay import Standing, standings
from .rows import AuditedRows, Segmenting
from .scores import ScoreFigures, score_figures


@dataclass(frozen=True)
class Totals:
    """All that the groups' means need, for each joint group. A cluster can add it up without moving rows."""

    codes: Columns
    rows: Array
    sums: Array  # the `group_sums` of the outcome less `centre`
    centre: float

    @staticmethod
    def of(people: AuditedRows) -> "Totals":
        groups, outcome = tally(pick(people.columns, people.sensitive)), people.outcome
        known = outcome[~np.isnan(outcome)]
        centre = 0.0 if people.is_share or not len(known) else float(np.median(known))
        sums = group_sums(outcome - centre, people.weights, groups.index(people.columns), len(groups))
        return Totals(groups.codes, groups.counts, sums, centre)

    def among(self, attributes: Sequence[str]) -> "Totals":
        """The totals of the groups that these attributes alone tell apart."""
        groups = tally(pick(self.codes, attributes), self.rows)
        sums = np.zeros((len(groups), self.sums.shape[1]))
        np.add.at(sums, groups.index(self.codes), self.sums)
        return Totals(groups.codes, groups.counts, sums, self.centre)

    def means(self, is_share: bool) -> list[Mean | None]:
        return means_of(self.sums, is_share, self.centre)


@dataclass(frozen=True)
class RecordedGroup:
    levels: dict[str, str]
    rows: int
    small: bool
    unknown: bool  # some level of it means that the value was not recorded
    outcome: AgainstYardstick
    standing: Standing | None
    median_ratio: float | None
    score: ScoreFigures | None

    def to_dict(self) -> dict[str, Any]:
        outcome, mean = self.outcome, self.outcome.mean
        figures = {
            "group": dict(self.levels),
            "rows": self.rows,
            "labelled": mean.rows if mean else 0,
            "mean": mean and mean.value,
            "error": mean.error if mean and mean.rows > 1 else None,
            "ratio": outcome.ratio,
            "p": outcome.p,
            "p_adjusted": outcome.p_adjusted,
            "small": self.small,
            "unknown": self.unknown,
            "yardstick": outcome.is_yardstick,
            "intervals": {"mean": mean and mean.interval(), "ratio": outcome.ratio_interval},
        }
        if self.standing:
            figures |= {
                "median": self.standing.median,
                "mean_gap_percent": percent_below(outcome.ratio),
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
    segment: str | None = None  # the value of the `by` column, if the table is within one

    @property
    def set_apart(self) -> list[RecordedGroup]:
        """The groups, neither small nor unknown, that differ from the yardstick beyond chance."""
        return [group for group in self.groups if group.outcome.beyond_chance and not (group.small or group.unknown)]


class _Grouping:
    """One table's groups, before they are compared."""

    def __init__(self, people: AuditedRows, totals: Totals, segment: str | None) -> None:
        self._people, self._totals, self._segment = people, totals, segment
        self._levels = [
            {name: people.variables[name].levels[codes[group]] for name, codes in totals.codes.items()}
            for group in range(len(totals.rows))
        ]
        self._unknown = [any(map(means_unknown, levels.values())) for levels in self._levels]
        # Outcomes are compared among the rows that have one, and selection among all.
        self._small = [is_small(rows, totals.sums[:, 0].sum()) for rows in totals.sums[:, 0]]
        self._eligible = self._neither_unknown_nor(self._small)
        self._selectable = self._neither_unknown_nor([is_small(rows, totals.rows.sum()) for rows in totals.rows])
        self.tests = np.array([possible_tests(self._eligible), possible_tests(self._selectable)])

    def _neither_unknown_nor(self, small: list[bool]) -> list[bool]:
        return [not (few or unknown) for few, unknown in zip(small, self._unknown, strict=True)]

    def table(self, outcome_tests: int, selection_tests: int) -> GroupTable:
        people, totals, count = self._people, self._totals, len(self._levels)
        membership = tally(totals.codes).index(people.columns)
        # A ratio means nothing on a scale that runs through zero.
        has_ratios = not (people.outcome < 0).any()
        means = totals.means(people.is_share)
        outcomes = compared(means, self._eligible, people.high_is_good, outcome_tests, has_ratios)
        places = [None] * count if people.is_share else standings(people.outcome, people.weights, membership, count)
        best = next((place for place, each in zip(places, outcomes, strict=True) if each.is_yardstick), None)
        ratios = [
            place.median / best.median if place and best and best.median and has_ratios else None for place in places
        ]
        scores: Sequence[ScoreFigures | None] = [None] * count
        if people.score:
            scores = score_figures(people, people.score, membership, self._selectable, selection_tests)
        columns = self._levels, totals.rows.tolist(), self._small, self._unknown, outcomes, places, ratios, scores
        groups = tuple(RecordedGroup(*fields) for fields in zip(*columns, strict=True))
        return GroupTable(tuple(totals.codes), groups, self._segment)


def group_tables(people: AuditedRows, totals: Totals) -> tuple[GroupTable, ...]:
    sets = alone_and_jointly(list(people.sensitive))
    return _as_one_family([_Grouping(people, totals.among(attributes), None) for attributes in sets])


def segment_tables(people: AuditedRows, by: Segmenting) -> tuple[GroupTable, ...]:
    groupings = []
    for code in np.unique(by.codes):
        inside = people.take(by.codes == code)
        totals = Totals.of(inside)
        for attributes in alone_and_jointly([name for name in people.sensitive if name != by.name]):
            groupings.append(_Grouping(inside, totals.among(attributes), by.labels[code]))
    return _as_one_family(groupings)


def _as_one_family(groupings: list[_Grouping]) -> tuple[GroupTable, ...]:
    tests = np.sum([grouping.tests for grouping in groupings], axis=0).tolist()
    return tuple(grouping.table(*tests) for grouping in groupings)
