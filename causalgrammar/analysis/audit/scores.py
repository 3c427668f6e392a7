"""A recorded score, held against the outcome in each group. Positive means favourable."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...data.columns import Array
from ..stats.means import Mean
from .comparison_tables import AgainstYardstick, group_means
from .rows import AuditedRows, RecordedScore

_BANDS = 5


@dataclass(frozen=True)
class Band:
    """A group's rows whose scores lie in one range. A score is calibrated alike if groups' outcomes agree here."""

    low: float
    high: float
    score: Mean | None
    outcome: Mean | None

    def to_dict(self) -> dict[str, Any]:
        figures: dict[str, Any] = {"low": self.low, "high": self.high, "rows": self.outcome.rows if self.outcome else 0}
        figures |= {"score": self.score and self.score.value, "outcome": self.outcome and self.outcome.value}
        return figures | {"interval": self.outcome and self.outcome.interval()}


@dataclass(frozen=True)
class ScoreFigures:
    mean: Mean | None
    bands: tuple[Band, ...]
    selection: AgainstYardstick | None  # None without a rule
    rates: dict[str, Mean | None]  # the error rates, and the outcome of those selected and refused, by their JSON keys

    def to_dict(self) -> dict[str, Any]:
        means = {"mean": self.mean, **({"selected": self.selection.mean} if self.selection else {}), **self.rates}
        figures: dict[str, Any] = {"rows": self.mean.rows if self.mean else 0}
        figures |= {name: mean and mean.value for name, mean in means.items()}
        intervals = {name: mean and mean.interval() for name, mean in means.items()}
        if selection := self.selection:
            figures |= {"ratio": selection.ratio, **selection.tests, "small": selection.small}
            figures["yardstick"] = selection.is_yardstick
            intervals["ratio"] = selection.ratio_interval
        return figures | {"intervals": intervals, "calibration": [band.to_dict() for band in self.bands]}


def score_figures(
    people: AuditedRows, score: RecordedScore, membership: Array, selections: Sequence[AgainstYardstick | None]
) -> list[ScoreFigures]:
    """The selection rate counts everyone with a score. The other figures need the outcome too."""
    count, outcome = len(selections), people.recorded

    def means(values: Array, among: Array | bool, is_share: bool) -> list[Mean | None]:
        return group_means(people, np.where(among, values, np.nan), membership, count, is_share)

    bands = []
    for low, high in _ranges(score.values):
        inside = (score.values >= low) & (score.values <= high) & ~np.isnan(outcome)
        pairs = zip(means(score.values, inside, False), means(outcome, inside, people.is_share), strict=True)
        bands.append([Band(low, high, *pair) for pair in pairs])
    rates = {}
    if score.selected is not None:
        if score.deserved is not None:
            rates["false_positive_rate"] = means(score.selected, score.deserved == 0, True)
            rates["false_negative_rate"] = means(1 - score.selected, score.deserved == 1, True)
        rates["outcome_if_selected"] = means(outcome, score.selected == 1, people.is_share)
        rates["outcome_if_refused"] = means(outcome, score.selected == 0, people.is_share)
    return [
        ScoreFigures(
            mean,
            tuple(band[group] for band in bands),
            selections[group],
            {name: values[group] for name, values in rates.items()},
        )
        for group, mean in enumerate(means(score.values, True, False))
    ]


def _ranges(scores: Array) -> list[tuple[float, float]]:
    """The lowest and highest score in each fifth of the rows. Tied scores stay together."""
    distinct, counts = np.unique(scores[~np.isnan(scores)], return_counts=True)
    band = np.arange(len(distinct))
    if len(distinct) > _BANDS:
        band = (_BANDS * (np.cumsum(counts) - counts / 2) / counts.sum()).astype(int)
    return [(float(distinct[band == each][0]), float(distinct[band == each][-1])) for each in np.unique(band)]
