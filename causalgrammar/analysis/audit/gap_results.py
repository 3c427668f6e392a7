"""A gap and its parts, as results. Above 0, the advantaged level fares better."""

import math
from dataclasses import dataclass
from typing import Any

from ..stats.clusters import Uncertainty
from ..stats.means import MISS, Interval
from .scales import Scale
from .sensitivity import Sensitivity

# With fewer rows than this on either side, a gap is not split. With fewer matched rows, it has no direct part.
LEAST_SPLIT_ROWS = 10
# From this share of a level's rows with nobody like them, the reader is warned.
SOME_UNMATCHED = 0.1
PARTS = ("gap", "direct", "indirect", "background")


@dataclass(frozen=True)
class Part:
    value: float
    error: float | None
    interval: Interval | None  # holds the truth in 95% of samples
    joint_interval: Interval | None  # wider: the like parts of all the audit's gaps hold theirs at once in 95%
    p_adjusted: float | None = None  # against a truth of 0; under 0.05 just where `joint_interval` leaves 0 out

    @staticmethod
    def of(value: float, uncertainty: Uncertainty, comparisons: int) -> "Part":
        """With Student's intervals. `comparisons` is the number of gaps that the audit splits."""
        # Adding zero makes -0.0 the same as 0.0.
        value += 0.0
        if not uncertainty.freedom:
            return Part(value, None, None, None)
        own, joint = (uncertainty.half_width(MISS / count) for count in (1, comparisons))
        intervals = (value - own, value + own), (value - joint, value + joint)
        return Part(value, uncertainty.error, *intervals, min(1.0, comparisons * uncertainty.p_value(value)))

    @property
    def beyond_chance(self) -> bool:
        return self.joint_interval is not None and (self.joint_interval[0] > 0 or self.joint_interval[1] < 0)

    def to_dict(self) -> dict[str, Any]:
        return {"estimate": self.value, "error": self.error, "interval": self.interval}


@dataclass(frozen=True)
class Incomplete:
    """Too many people lack an input for them to count as alike, so the direct part is found again without them."""

    inputs: tuple[str, ...]  # those that people lack, the most often lacking first
    shares: tuple[float, float]  # who lack one, of the advantaged level and of the level
    direct: Part | None  # None if too few complete rows are matched
    matched: int  # of the level's complete rows


@dataclass(frozen=True)
class OmittedColumn:
    """A column of the file that would explain much of the direct part, if the spec held it equal."""

    name: str
    explains: float  # the share of the regression's coefficient that goes when the column is added, at most 1
    is_coarsened: bool  # the spec does read it, but in bands or merged levels


@dataclass(frozen=True)
class Split:
    """With too few matched rows, the three parts and `sensitivity` are None."""

    direct: Part | None  # a mean over the matched rows
    indirect: Part | None
    background: Part | None
    through: dict[str, float]  # each descendant's share of `indirect`
    behind: dict[str, float]  # each background column's share of `background`
    unmatched: float  # the share of the level that has no counterpart in the advantaged level
    sensitivity: Sensitivity | None
    matched: int = 0  # how many of the level's rows have one
    counterparts: int = 0  # how many of the advantaged level's rows they are compared with
    matched_mean: float = 0.0  # of the compared outcome in the level's matched rows
    most_telling_input: str | None = None  # the one that best tells the two levels apart
    regression: Part | None = None  # least squares on all rows of both levels; None if the inputs give the level away
    regression_disagrees: bool = False  # with `direct`, by more than chance
    incomplete: Incomplete | None = None
    omitted: tuple[OmittedColumn, ...] = ()  # sought only where a direct part is claimed; the strongest first

    @property
    def comparable(self) -> bool:
        return self.direct is not None

    @property
    def explains_some(self) -> bool:
        return any(part and part.beyond_chance for part in (self.indirect, self.background))

    @property
    def claim_rests_on(self) -> tuple[Part, ...]:
        """The figures that must all be beyond chance. It is empty if one is lacking, or if their signs differ."""
        if self.direct is None:
            return ()
        if self.incomplete is None:
            return (self.direct,)
        complete = self.incomplete.direct
        return (self.direct, complete) if complete and complete.value * self.direct.value > 0 else ()


@dataclass(frozen=True)
class Gap:
    attribute: str
    advantaged: str
    level: str
    rows: int  # of the level, with an outcome
    small: bool
    unknown: bool
    means: tuple[float, float]  # of the outcome as recorded, in the advantaged level and in the level
    whole: Part
    split: Split | None
    advantaged_rows: int = 0
    scale: Scale = Scale.UNITS
    high_is_good: bool = True
    not_held_equal: tuple[str, ...] = ()  # other sensitive attributes, which too many of these rows lack

    @property
    def parts(self) -> dict[str, Part | None]:
        return {"gap": self.whole} | {name: getattr(self.split, name, None) for name in PARTS[1:]}

    @property
    def has_gap(self) -> bool:
        return self.whole.beyond_chance

    @property
    def has_direct(self) -> bool:
        """Whether the claim of a direct part stands."""
        needed = self.split.claim_rests_on if self.split else ()
        return bool(needed) and all(part.beyond_chance for part in needed)

    @property
    def why_no_direct(self) -> str | None:
        """Why that claim could not be tested, or None if it could."""
        if self.split is None:
            return f"under {LEAST_SPLIT_ROWS} rows on one side"
        if self.split.direct is None or self.split.direct.p_adjusted is None:
            if min(self.split.matched, self.split.counterparts) >= LEAST_SPLIT_ROWS:
                return "too few independent rows for so many inputs"
            return "too few have a counterpart with the same inputs"
        if self.split.incomplete and self.split.incomplete.direct is None:
            return "too few have every input recorded"
        return None

    @property
    def direct_p_adjusted(self) -> float | None:
        """The p of that claim, which is the larger of its figures' two. None if it could not be tested."""
        if self.split is None or self.why_no_direct:
            return None
        return max(
            (1.0 if part.p_adjusted is None else part.p_adjusted for part in self.split.claim_rests_on), default=1.0
        )

    def in_percent(self, amount: float) -> float | None:
        """An amount on the parts' scale, in percent of what the advantaged level gets. None if that has no meaning."""
        if self.scale.in_logarithms:
            # The bound keeps the end of a boundless interval finite.
            sign = -1 if self.high_is_good else 1
            return 100 * sign * math.expm1(min(sign * amount, 100)) + 0.0
        if self.scale is Scale.LOOKS_LOGGED or min(self.means) <= 0:
            return None
        return 100 * amount / self.means[0]

    def percent(self, part: Part | None) -> float | None:
        return self.in_percent(part.value) if part else None

    def to_dict(self) -> dict[str, Any]:
        parts, split = self.parts, self.split
        sensitivity, incomplete = (split.sensitivity, split.incomplete) if split else (None, None)
        omitted = split.omitted if split else ()
        figures: dict[str, Any] = {"attribute": self.attribute, "advantaged": self.advantaged, "level": self.level}
        figures |= {"rows": self.rows, "small": self.small, "unknown": self.unknown, "scale": self.scale.value}
        if incomplete:
            parts["direct_complete"] = incomplete.direct
        figures |= {"direct_complete": None} | {name: part and part.value for name, part in parts.items()}
        return figures | {
            "by_input": split.through | split.behind if split else {},
            "matched": split and split.matched,
            "unmatched": split and split.unmatched,
            "regression": split.regression.to_dict() if split and split.regression else None,
            "regression_disagrees": bool(split and split.regression_disagrees),
            "incomplete_inputs": incomplete.inputs if incomplete else (),
            "not_held_equal": self.not_held_equal,
            "omitted_columns": {column.name: column.explains for column in omitted},
            "robustness": sensitivity and sensitivity.robustness,
            "interval_robustness": sensitivity and sensitivity.interval_robustness,
            "strongest_input": sensitivity and sensitivity.strongest_input,
            "strongest_strength": sensitivity and sensitivity.strongest_strength,
            "block_strength": sensitivity and sensitivity.block_strength,
            "beyond_chance": {"gap": self.has_gap, "direct": self.has_direct},
            "percent": {name: self.percent(part) for name, part in parts.items()},
            "errors": {name: part and part.error for name, part in parts.items()},
            "intervals": {name: part and part.interval for name, part in parts.items()},
            "joint_intervals": {name: part and part.joint_interval for name, part in parts.items()},
        }
