"""What is known of a substitute's classes. A model file keeps it in its manifest, as `to_dict()` gives it."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any

CAUTION = "classes are patterns in the data, numbered by size; they are not real demographic groups"


@dataclass(frozen=True)
class Trait:
    """A child within one class: a number's mean, or the commonest level and its share. Empty if nobody has it."""

    mean: float | None = None
    level: str | None = None
    share: float | None = None

    def to_dict(self) -> dict[str, Any]:
        return {key: value for key, value in asdict(self).items() if value is not None}


@dataclass(frozen=True)
class ClassProfile:
    name: str
    rows: int
    share: float
    traits: dict[str, Trait]

    def to_dict(self) -> dict[str, Any]:
        profile = {child: trait.to_dict() for child, trait in self.traits.items()}
        return {"class": self.name, "rows": self.rows, "share": self.share, "profile": profile}

    @classmethod
    def from_dict(cls, saved: Mapping[str, Any]) -> "ClassProfile":
        traits = {child: Trait(**trait) for child, trait in saved["profile"].items()}
        return cls(saved["class"], saved["rows"], saved["share"], traits)


@dataclass(frozen=True)
class HeldOutCheck:
    rows: int
    gain: float  # in log-likelihood a row, over no classes
    gain_error: float
    worst_pair: list[str]  # the two children whose dependence the classes explain least
    misfit: float
    p_value: float


@dataclass(frozen=True)
class SubstituteDescription:
    classes: tuple[ClassProfile, ...]
    certainty: float  # the mean chance of a row's likeliest class
    held_out: HeldOutCheck

    def to_dict(self) -> dict[str, Any]:
        return {
            "caution": CAUTION,
            "classes": [profile.to_dict() for profile in self.classes],
            "certainty": self.certainty,
            "held_out": asdict(self.held_out),
        }

    @classmethod
    def from_dict(cls, saved: Mapping[str, Any]) -> "SubstituteDescription":
        classes = tuple(map(ClassProfile.from_dict, saved["classes"]))
        return cls(classes, saved["certainty"], HeldOutCheck(**saved["held_out"]))


Substitutes = Mapping[str, SubstituteDescription]


def substitutes_to_dict(substitutes: Substitutes) -> dict[str, Any]:
    return {name: description.to_dict() for name, description in substitutes.items()}


def substitutes_from_dict(saved: Mapping[str, Any]) -> Substitutes:
    return {name: SubstituteDescription.from_dict(entry) for name, entry in saved.items()}
