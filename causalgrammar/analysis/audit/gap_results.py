"""A gap and its parts, as results. Above 0, the advantaged level fares better."""

from dataclasses import dataclass
from typing import Any

from ..stats.means import Interval
from .sensitivity import Sensitivity

# With fewer rows than this on either side, a gap is not split, and no claim is made of it.
LEAST_SPLIT_ROWS = 10
# From this share of a level's rows with nobody like them, the reader is warned; from the next, no claim is made.
SOME_UNMATCHED, MOSTLY_UNMATCHED = 0.1, 0.5
PARTS = ("gap", "direct", "indirect", "background")


@dataclass(frozen=True)
class Part:
    value: float
    error: float | None
    interval: Interval | None  # holds the truth in 95% of samples
    joint_interval: Interval | None  # wider: the like parts of all the audit's gaps hold theirs at once in 95%

    @property
    def beyond_chance(self) -> bool:
        return self.joint_interval is not None and (self.joint_interval[0] > 0 or self.joint_interval[1] < 0)


@dataclass(frozen=True)
class Split:
    direct: Part
    indirect: Part
    background: Part
    through: dict[str, float]  # each descendant's share of `indirect`
    behind: dict[str, float]  # each background column's share of `background`
    unmatched: float  # the share of the level's rows that have nobody like them in the advantaged level
    sensitivity: Sensitivity

    @property
    def comparable(self) -> bool:
        return self.unmatched < MOSTLY_UNMATCHED

    @property
    def explains_some(self) -> bool:
        return self.indirect.beyond_chance or self.background.beyond_chance


@dataclass(frozen=True)
class Gap:
    attribute: str
    advantaged: str
    level: str
    rows: int  # of the level, with an outcome
    small: bool
    unknown: bool
    means: tuple[float, float]  # of the advantaged level, and of the level
    whole: Part
    split: Split | None

    @property
    def parts(self) -> dict[str, Part | None]:
        return {"gap": self.whole} | {name: getattr(self.split, name, None) for name in PARTS[1:]}

    @property
    def has_gap(self) -> bool:
        return self.split is not None and self.whole.beyond_chance

    @property
    def has_direct(self) -> bool:
        return self.split is not None and self.split.comparable and self.split.direct.beyond_chance

    def percent(self, part: Part | None) -> float | None:
        """A part, in percent of the advantaged level's mean."""
        return 100 * part.value / self.means[0] if part and min(self.means) > 0 else None

    def to_dict(self) -> dict[str, Any]:
        parts, split = self.parts, self.split
        figures: dict[str, Any] = {"attribute": self.attribute, "advantaged": self.advantaged, "level": self.level}
        figures |= {"rows": self.rows, "small": self.small, "unknown": self.unknown}
        figures |= {name: part and part.value for name, part in parts.items()}
        return figures | {
            "by_input": split.through | split.behind if split else {},
            "unmatched": split and split.unmatched,
            "robustness": split and split.sensitivity.robustness,
            "strongest_input": split and split.sensitivity.strongest_input,
            "strongest_strength": split and split.sensitivity.strongest_strength,
            "beyond_chance": {"gap": self.has_gap, "direct": self.has_direct},
            "percent": {name: self.percent(part) for name, part in parts.items()},
            "errors": {name: part and part.error for name, part in parts.items()},
            "intervals": {name: part and part.interval for name, part in parts.items()},
            "joint_intervals": {name: part and part.joint_interval for name, part in parts.items()},
        }
