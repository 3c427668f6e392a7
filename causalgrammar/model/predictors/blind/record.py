"""The record of the search behind `blind`: every candidate, its figures on held-out rows, and the choice."""

from dataclasses import asdict, dataclass
from typing import Any

# A model that selects nobody, or everybody, has a ratio of 1 and decides nothing. The rarer decision must go to at
# least half as many people as under the first candidate, but 5% is always enough, and under 1% never is.
_ALWAYS_ENOUGH, _NEVER_ENOUGH = 0.05, 0.01


@dataclass(frozen=True)
class Candidate:
    """Each ratio is the lowest selection rate among an attribute's levels, over the best level's."""

    accuracy: float  # the share of decisions that agree with the recorded outcome
    auc: float | None  # for two classes
    rmse: float | None  # for a numeric outcome
    selected: float
    ratios: dict[str, float]  # among everybody's twins in each level
    margins: dict[str, float]  # half the width of each of those ratios' 95% intervals
    people_ratios: dict[str, float]  # among each level's own people

    def binding_ratios(self, binds_people: bool) -> dict[str, float]:
        if not binds_people:
            return self.ratios
        return {name: min(ratio, self.people_ratios[name]) for name, ratio in self.ratios.items()}


@dataclass(frozen=True)
class Search:
    threshold: float
    ratio: float
    selects_high: bool  # whether the people selected are those at or above the threshold, or those below
    rows: int  # each was held out in its turn
    candidates: tuple[Candidate, ...]  # the first is fitted for accuracy alone
    rare_levels: tuple[str, ...] = ()  # too rare for their twins to be trusted, so the ratio leaves them out
    binds_people: bool = False  # every input is corrected, so the people's ratios count as well as the twins'

    def ratio_of(self, candidate: Candidate) -> float:
        """The lowest of the ratios that count."""
        return min(candidate.binding_ratios(self.binds_people).values())

    def reaches(self, candidate: Candidate) -> bool:
        return self.ratio_of(candidate) >= self.ratio

    def is_trivial(self, candidate: Candidate) -> bool:
        """Whether it selects nearly everybody or nearly nobody."""
        usual = _rarer_decision(self.candidates[0])
        return _rarer_decision(candidate) < max(_NEVER_ENOUGH, min(_ALWAYS_ENOUGH, usual / 2))

    @property
    def chosen(self) -> int:
        """The most accurate that reaches the ratio, or else the nearest. Trivial ones count only if all are."""
        useful = [each for each in self.candidates if not self.is_trivial(each)] or list(self.candidates)
        if reaching := [each for each in useful if self.reaches(each)]:
            return self.candidates.index(max(reaching, key=lambda each: (_merit(each), self.ratio_of(each))))
        return self.candidates.index(max(useful, key=lambda each: (self.ratio_of(each), _merit(each))))

    @property
    def best(self) -> Candidate:
        return self.candidates[self.chosen]

    @property
    def succeeded(self) -> bool:
        return self.reaches(self.best) and not self.is_trivial(self.best)

    @property
    def rule(self) -> str:
        return f"a score of {self.threshold:g} or more" if self.selects_high else f"a score below {self.threshold:g}"

    def warnings(self) -> list[str]:
        """What anyone who deploys the chosen model must be told."""
        found = [] if self.succeeded else [self._failure()]
        if self.rare_levels:
            found.append(f"blind's ratio leaves out levels with too few rows: {', '.join(self.rare_levels)}")
        return found

    def _failure(self) -> str:
        best, ratios = self.best, self.best.binding_ratios(self.binds_people)
        if self.is_trivial(best):
            return (
                f"blind decides next to nothing: with {self.rule}, it selects {_nearly(best)} ({best.selected:.1%}), "
                "so its ratio means little; choose another threshold"
            )
        failure = f"blind does not reach the ratio {self.ratio:g}: "
        if trivial := [candidate for candidate in self.candidates if self.reaches(candidate)]:
            failure += f"the only way found is to select {_nearly(trivial[0])} ({trivial[0].selected:.1%})"
        else:
            failure += "no candidate does"
        attribute = min(ratios, key=ratios.__getitem__)
        return f"{failure}. The model kept is the nearest, with {rounded_down(ratios[attribute])} by {attribute}"

    def to_dict(self) -> dict[str, Any]:
        candidates = [
            asdict(candidate)
            | {
                "ratio": self.ratio_of(candidate),
                "reaches": self.reaches(candidate),
                "trivial": self.is_trivial(candidate),
                "chosen": place == self.chosen,
            }
            for place, candidate in enumerate(self.candidates)
        ]
        return {
            "threshold": self.threshold,
            "ratio": self.ratio,
            "selects": self.rule,
            "rows": self.rows,
            "binds_people": self.binds_people,
            "succeeded": self.succeeded,
            "warnings": self.warnings(),
            "candidates": candidates,
        }


def rounded_down(ratio: float) -> str:
    """A ratio that misses 0.8 must not be shown as 0.800."""
    return f"{int(ratio * 1000 + 1e-9) / 1000:.3f}"


def _merit(candidate: Candidate) -> float:
    return candidate.accuracy if candidate.rmse is None else -candidate.rmse


def _rarer_decision(candidate: Candidate) -> float:
    return min(candidate.selected, 1 - candidate.selected)


def _nearly(candidate: Candidate) -> str:
    return "nearly everybody" if candidate.selected > 0.5 else "nearly nobody"
