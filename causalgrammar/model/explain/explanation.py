"""One person's explanation: their values, the reasons for their score, and their twin in each group."""

from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from ...data.columns import Variable

Value = str | int | float | None
# Beyond two classes, there is a score for each class.
Score = float | dict[str, float]


@dataclass(frozen=True)
class Chance:
    value: Value
    probability: float


@dataclass(frozen=True)
class Spread:
    """Of a number, where the twin has one: its mean and middle 90%."""

    mean: float
    low: float
    high: float


@dataclass(frozen=True)
class TwinValue:
    likeliest: tuple[Chance, ...]
    spread: Spread | None = None
    missing: float = 0.0  # the chance that the twin lacks the number

    def to_dict(self) -> dict[str, Any]:
        result: dict[str, Any] = {"likeliest": [asdict(chance) for chance in self.likeliest]}
        if self.spread:
            result |= asdict(self.spread)
        if self.missing:
            result["missing"] = self.missing
        return result


@dataclass(frozen=True)
class Twin:
    group: dict[str, str]
    own: bool
    share: float
    ml: Score  # of the person, with this group's label
    eo: Score  # of the twin
    values: dict[str, TwinValue]

    def to_dict(self) -> dict[str, Any]:
        return asdict(self) | {"values": {name: value.to_dict() for name, value in self.values.items()}}


@dataclass(frozen=True)
class Part:
    input: str
    value: Value
    shown: str  # the value in words: as recorded, with its level if that has another name
    reference: Value
    part: float  # what it adds to the score
    cost: float  # the same, signed so that above 0 is against the person
    is_reason: bool
    contrary: bool  # a reason of blind's, though the outcome's own equation counts the value for the person
    sensitive: bool


@dataclass(frozen=True)
class Account:
    """reference_score + the sum of the parts = score."""

    score: float
    reference_score: float
    favourable: str
    favours_high: bool
    parts: tuple[Part, ...]  # the costliest first
    in_own_group: bool
    recomputed: tuple[str, ...]  # each `let` whose effect is counted under the inputs that it reads
    orders: int | None  # how many orders of the inputs are averaged, unless all are
    reference: str  # who the reference is, in words

    def to_dict(self) -> dict[str, Any]:
        reference = {
            "description": self.reference,
            "favourable": self.favourable,
            "in_own_group": self.in_own_group,
            "score": self.reference_score,
            "values": {part.input: part.reference for part in self.parts},
        }
        parts = [asdict(part) for part in self.parts]
        return {"reference": reference, "parts": parts, "reasons": [dict(part) for part in parts if part["is_reason"]]}


@dataclass(frozen=True)
class Explanation:
    row: int
    place: str
    predictor: str  # the one that decides
    values: dict[str, Value]
    scores: dict[str, Score]
    steps: dict[str, Score]  # with `twins`, empty if the row lacks what twins need
    twins: tuple[Twin, ...]
    account: Account | None
    notes: tuple[str, ...]

    def to_dict(self) -> dict[str, Any]:
        account = self.account.to_dict() if self.account else {"reference": None, "parts": [], "reasons": []}
        return {
            "row": self.row,
            "place": self.place,
            "values": dict(self.values),
            "scores": dict(self.scores),
            "steps": dict(self.steps),
            "twins": [twin.to_dict() for twin in self.twins],
            "predictor": self.predictor,
            **account,
            "notes": list(self.notes),
        }


def plain_value(variable: Variable, value: Any) -> Value:
    """A typed cell in the user's terms. A missing one is None."""
    if not variable.numeric:
        return variable.levels[value] if value < len(variable.levels) else None
    if np.isnan(value):
        return None
    return int(value) if variable.type == "count" else float(value)


def value_text(value: Value) -> str:
    """A short number is written in full, and one that arithmetic made long is rounded."""
    if value is None:
        return "(missing)"
    if not isinstance(value, float):
        return str(value)
    if float(f"{value:.12g}") == value:
        return f"{value:.12g}"
    return f"{value:.0f}" if 1e5 <= abs(value) < 1e15 else f"{value:.6g}"
