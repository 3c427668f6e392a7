"""The figures of an evaluation. `json_figures.py` lays them out as JSON."""

from dataclasses import dataclass, field

from ...data.columns import LeftOut
from ...data.preparation.population import UnknownValues
from ...model.predictors.reversals import Reversal
from ..checks.class_descriptions import Substitutes
from ..stats.estimates import Estimate
from ..stats.means import Interval

# A figure for each score column: one, or one a class beyond two classes.
ByClass = tuple[Estimate, ...]


@dataclass(frozen=True)
class ModelDescription:
    outcome: str
    numeric_outcome: bool
    score: str  # in words
    classes: tuple[str, ...]  # of the score columns, or nothing if there is one column
    advantaged: dict[str, str]
    advantaged_by_default: tuple[str, ...]
    assumed_identified: bool
    substitutes: Substitutes
    training_rows: int
    brought_fitted: bool  # the scores are those of a model that came already fitted
    lacks: str  # why an external model has no ftu or fl, if it has none
    banded: tuple[str, ...] = ()  # the sensitive attributes that are numbers
    is_external: bool = False  # the scores are those of the user's own model


@dataclass(frozen=True)
class Performance:
    """Of one predictor, over all rows."""

    accuracy: dict[str, Estimate]
    mean: ByClass


@dataclass(frozen=True)
class Fairness:
    """Of one predictor, between a level and the advantaged one. Intervals hold the model fixed."""

    gap: Estimate = field(default_factory=Estimate)
    kl: Estimate = field(default_factory=Estimate)
    ks: Estimate = field(default_factory=Estimate)
    eo: Estimate = field(default_factory=Estimate)
    aa: Estimate = field(default_factory=Estimate)
    twin_gap: Estimate = field(default_factory=Estimate)
    gap_with_fitting: Estimate | None = None  # `ml` alone: the gap, with an interval that adds the error of fitting
    # The gap as it is printed: its interval holds for all comparisons at once, with the error of fitting if known.
    gap_simultaneous: Estimate | None = None

    @property
    def has_fitting_error(self) -> bool:
        """Whether the margin of `shown_gap` includes it."""
        return bool(self.gap_with_fitting and self.gap_with_fitting.interval)

    @property
    def shown_gap(self) -> Estimate:
        return self.gap_simultaneous or self.gap_with_fitting or self.gap


@dataclass(frozen=True)
class GapSplit:
    gap: float
    direct: float
    through: dict[str, float]  # in the order in which the nodes were changed

    @property
    def rest(self) -> float:
        return self.gap - self.direct - sum(self.through.values())


@dataclass(frozen=True)
class ScoreContrast:
    """A level against the advantaged level, on one score column."""

    attribute: str
    advantaged: str
    level: str
    of_class: str | None
    advantaged_rows: int
    level_rows: int
    small: bool
    fairness: dict[str, Fairness]
    splits: dict[str, GapSplit] = field(default_factory=dict)  # of `ml`, and of the recorded `outcome`


@dataclass(frozen=True)
class JointGroup:
    levels: dict[str, str]
    rows: int
    small: bool
    recorded: ByClass
    means: dict[str, ByClass]
    gaps: dict[str, ByClass]  # to the group that is advantaged on every attribute; empty if that has no rows


@dataclass(frozen=True)
class GroupRates:
    levels: dict[str, str]
    rows: int
    small: bool
    comparable: bool  # neither small nor of an unknown level
    selection_rate: float | None
    ratio: Estimate  # of the selection rate to the yardstick's
    errors: dict[str, float | None]  # empty if no outcome is recorded as favourable or not
    is_yardstick: bool = False
    ratio_simultaneous: Interval | None = None  # holds for every pair of groups that could have come up

    @property
    def is_lower(self) -> bool:
        """Whether its rate is below the yardstick's by more than chance."""
        return self.ratio_simultaneous is not None and self.ratio_simultaneous[1] < 1


@dataclass(frozen=True)
class Decisions:
    rule: str
    favourable: str
    selects: str  # in words
    rates: dict[str, tuple[GroupRates, ...]]  # for each predictor: each attribute's levels, then the joint groups
    recorded: tuple[GroupRates, ...]  # the share with a favourable outcome on record, if the rule tells which are


@dataclass(frozen=True)
class Stability:
    """Of one input or score, in one level's rows or in all."""

    levels: dict[str, str]
    rows: int
    psi: float | None = None  # None if too few training rows were here to be kept
    by_chance: float | None = None  # the index to expect if nothing had changed
    p: float | None = None
    status: str = "untested"  # or stable, shifted, could be chance, could be overfitting


@dataclass(frozen=True)
class Drift:
    name: str
    kind: str  # input or score
    overall: Stability
    groups: tuple[Stability, ...]

    @property
    def has_shifted(self) -> bool:
        return any(each.status == "shifted" for each in (self.overall, *self.groups))

    @property
    def shifted_groups(self) -> list[Stability]:
        """The largest shift first."""
        return sorted(
            (group for group in self.groups if group.status == "shifted"), key=lambda group: -(group.psi or 0)
        )


@dataclass(frozen=True)
class Figures:
    model: ModelDescription
    rows: int
    labelled_rows: int
    weighted: bool
    predictors: dict[str, Performance]
    comparisons: tuple[ScoreContrast, ...]
    groups: tuple[JointGroup, ...]
    shown_column: int  # the score column of the tables that show just one
    decisions: Decisions | None = None
    left_out: tuple[LeftOut, ...] = ()
    sample: str = "rows"
    fingerprint: str | None = None
    has_intervals: bool = True
    clusters: int | None = None
    drift: tuple[Drift, ...] = ()
    why_no_drift: str = ""  # if it was wanted
    reversals: tuple[Reversal, ...] = ()  # of the spec's `monotone` lines
    unknown: tuple[UnknownValues, ...] = ()
    # If several classes are favourable: their score columns, and the name under which `comparisons` has their sum.
    pooled_columns: tuple[int, ...] = ()
    pooled_class: str | None = None

    @property
    def pooled_comparisons(self) -> list[ScoreContrast]:
        return [entry for entry in self.comparisons if self.pooled_class and entry.of_class == self.pooled_class]

    @property
    def class_comparisons(self) -> list[ScoreContrast]:
        """Those of a single score column."""
        return [entry for entry in self.comparisons if not self.pooled_class or entry.of_class != self.pooled_class]

    @property
    def shown_class(self) -> str | None:
        if self.pooled_class:
            return self.pooled_class
        return self.model.classes[self.shown_column] if self.model.classes else None
