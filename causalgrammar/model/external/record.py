"""What a model file keeps in an external estimator's place. It is plain data, and names no code."""

from dataclasses import asdict, dataclass, field, replace
from typing import Any

from .frames import Feature


@dataclass(frozen=True)
class EstimatorRecord:
    type: str
    features: tuple[Feature, ...]
    class_columns: list[int] | None
    verbatim: bool  # the user fitted it on their own values, so at scoring time no other value may stand for one
    lacks: str  # why ftu and fl may be absent
    probe: dict[str, list[float]]  # made-up rows, and the scores by which the estimator is known again
    probe_scores: list[list[float]]
    grouped: list[str] = field(default_factory=list)  # nodes whose grouped values it was seen to score alike
    tried: bool = False  # the first release took a model on trust

    @staticmethod
    def from_dict(saved: dict[str, Any]) -> "EstimatorRecord":
        record = EstimatorRecord(**saved)
        return replace(record, features=tuple(Feature(**feature) for feature in saved["features"]))

    def to_dict(self) -> dict[str, Any]:
        return asdict(self) | {"features": [asdict(feature) for feature in self.features]}

    @property
    def verbatim_nodes(self) -> list[str]:
        if not self.verbatim:
            return []
        return [feature.node for feature in self.features if feature.node and feature.node not in self.grouped]
