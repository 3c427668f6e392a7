"""The record of the search behind `blind`: every candidate, its figures on held-out rows, and the choice."""

from dataclasses import asdict, dataclass
from functools import cached_property
from typing import Any

from ...monotone import DIRECTION_WORDS, monotone_lines
from ..reversals import Reversal

# How a candidate differs from the accurate model.
ACCURATE, CUT_MOVED, PROXIES, PROXIES_AND_CUT = "accurate", "cut moved", "proxies", "proxies, cut moved"
# A model that selects nobody, or everybody, has a ratio of 1 and decides nothing. The rarer decision must go to at
# least half as many people as under the first candidate, but 5% is always enough, and under 1% never is.
_ALWAYS_ENOUGH, _NEVER_ENOUGH = 0.05, 0.01
# Tied scores can keep a candidate from selecting just the share that is asked for.
_NEAR_SHARE = 0.01
# A smaller loss of AUC could be chance.
_LEAST_LOSS = 0.05
_WIDE_MARGIN = 0.1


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
    kind: str = ""  # a file of format 2 does not say

    def binding_ratios(self, binds_people: bool) -> dict[str, float]:
        if not binds_people:
            return self.ratios
        return {name: min(ratio, self.people_ratios[name]) for name, ratio in self.ratios.items()}


@dataclass(frozen=True)
class Change:
    """The selection rate of the people with one value, under the accurate model and under the chosen one."""

    node: str
    value: str
    rows: int
    before: float
    after: float


@dataclass(frozen=True)
class Cost:
    """What the choice changes on the training rows, against the accurate model."""

    ratio_at_old_share: float  # of the chosen model, if it selected as many as the accurate one
    gained: int  # rows that only the chosen model selects
    lost: int  # rows that only the accurate model selects
    gained_share: float  # the same as shares of everybody, by weight
    lost_share: float
    groups: tuple[Change, ...]  # each sensitive level's own people
    gain_most: tuple[Change, ...]  # values of the inputs
    lose_most: tuple[Change, ...]


@dataclass(frozen=True)
class Search:
    threshold: float
    ratio: float
    selects_high: bool  # whether the people selected are those at or above the threshold, or those below
    rows: int  # each was held out in its turn
    candidates: tuple[Candidate, ...]  # the first is fitted for accuracy alone
    rare_levels: tuple[str, ...] = ()  # too rare for their twins to be trusted, so the ratio leaves them out
    binds_people: bool = False  # every input is corrected, so the people's ratios count as well as the twins'
    selected: float | None = None  # the share to select, if it is held
    monotone: dict[str, int] | None = None  # the direction that each bound input keeps
    cost: Cost | None = None  # a file of format 2 has none
    reversals: tuple[Reversal, ...] = ()  # where the chosen model runs against the accurate one

    def ratio_of(self, candidate: Candidate) -> float:
        """The lowest of the ratios that count."""
        return min(candidate.binding_ratios(self.binds_people).values())

    def reaches(self, candidate: Candidate) -> bool:
        return self.ratio_of(candidate) >= self.ratio

    def is_trivial(self, candidate: Candidate) -> bool:
        """Whether it selects nearly everybody or nearly nobody."""
        least, most = useful_shares(self.candidates[0].selected if self.selected is None else self.selected)
        return not least <= candidate.selected <= most

    def holds_share(self, candidate: Candidate) -> bool:
        return self.selected is None or abs(candidate.selected - self.selected) <= _NEAR_SHARE

    @cached_property
    def chosen(self) -> int:
        """The most accurate that reaches the ratio, or else the nearest.

        One that misses the share, or is trivial, counts only if all do. None counts that moving the cut beats.
        """
        held = [each for each in self.candidates if self.holds_share(each)]
        held = held or [min(self.candidates, key=lambda each: abs(each.selected - (self.selected or 0)))]
        useful = [each for each in held if not self.is_trivial(each)] or held
        if reaching := [each for each in useful if self.reaches(each)]:
            floor = max((each.accuracy for each in reaching if each.kind in (ACCURATE, CUT_MOVED)), default=0.0)
            unbeaten = (each for each in reaching if each.accuracy >= floor)
            return self.candidates.index(max(unbeaten, key=lambda each: (_merit(each), self.ratio_of(each))))
        return self.candidates.index(max(useful, key=lambda each: (self.ratio_of(each), _merit(each))))

    @property
    def best(self) -> Candidate:
        return self.candidates[self.chosen]

    @property
    def succeeded(self) -> bool:
        return self.reaches(self.best) and not self.is_trivial(self.best) and self.holds_share(self.best)

    @property
    def rule(self) -> str:
        return f"a score of {self.threshold:g} or more" if self.selects_high else f"a score below {self.threshold:g}"

    def warnings(self) -> list[str]:
        """What anyone who deploys the chosen model must be told."""
        best, first = self.best, self.candidates[0]
        found = [] if self.reaches(best) and not self.is_trivial(best) else [self._failure()]
        if self.succeeded and (widest := max(best.margins.values())) >= _WIDE_MARGIN:
            found.append(
                f"blind's ratio has a margin of {widest:.2f}, since few rows of some group are selected, so it may "
                "well fall short on other rows"
            )
        if not self.holds_share(best):
            found.append(
                f"blind selects {best.selected:.1%}, and not the {self.selected:.1%} asked for, because many people "
                "have tied scores; add an input that tells them apart"
            )
        if best.auc and first.auc and first.auc - best.auc > max(_LEAST_LOSS, (first.auc - 0.5) / 2):
            found.append(
                f"blind gives up most of its power to rank people: its AUC is {best.auc:.2f}, where the accurate "
                f"model has {first.auc:.2f} and a lottery 0.50"
            )
        if self.rare_levels:
            found.append(f"blind's ratio leaves out levels with too few rows: {', '.join(self.rare_levels)}")
        return found

    @property
    def proposed(self) -> list[str]:
        """The `monotone` lines that would end the reversals."""
        return monotone_lines({each.input: each.direction for each in self.reversals})

    def reversal_warning(self) -> str:
        found = "; ".join(each.sentence() for each in self.reversals)
        lines = " and ".join(f"`{line}`" for line in self.proposed)
        return f"against the accurate model, {found}. To forbid that, add {lines}"

    def _failure(self) -> str:
        best, ratios = self.best, self.best.binding_ratios(self.binds_people)
        if self.is_trivial(best):
            return (
                f"blind decides next to nothing: with {self.rule}, it selects {_nearly(best)} ({best.selected:.1%}), "
                "so its ratio means little; choose another threshold"
            )
        held = "" if self.selected is None else f" while it selects {self.selected:.1%}"
        failure = f"blind does not reach the ratio {self.ratio:g}{held}: "
        if trivial := [each for each in self.candidates if self.reaches(each) and self.holds_share(each)]:
            failure += f"the only way found is to select {_nearly(trivial[0])} ({trivial[0].selected:.1%})"
        else:
            failure += "no candidate does"
        attribute = min(ratios, key=ratios.__getitem__)
        return f"{failure}. The model kept is the nearest, with {rounded_down(ratios[attribute])} by {attribute}"

    def to_dict(self) -> dict[str, Any]:
        candidates = [
            asdict(candidate)
            | {
                "kind": candidate.kind or (PROXIES if place else ACCURATE),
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
            "selected": self.selected,
            "monotone": {name: DIRECTION_WORDS[direction] for name, direction in (self.monotone or {}).items()},
            "cost": self._cost_dict(self.cost) if self.cost else None,
            "reversals": [each.to_dict() for each in self.reversals],
            "proposed": self.proposed,
        }

    def _cost_dict(self, cost: Cost) -> dict[str, Any]:
        shares = {"selected_before": self.candidates[0].selected, "selected_after": self.best.selected}
        return shares | {key: list(value) if isinstance(value, tuple) else value for key, value in asdict(cost).items()}


def useful_shares(usual: float) -> tuple[float, float]:
    """The least and the most that a candidate may select, without being trivial."""
    least = max(_NEVER_ENOUGH, min(_ALWAYS_ENOUGH, usual / 2, (1 - usual) / 2))
    return least, 1 - least


def rounded_down(ratio: float) -> str:
    """A ratio that misses 0.8 must not be shown as 0.800."""
    return f"{int(ratio * 1000 + 1e-9) / 1000:.3f}"


def _merit(candidate: Candidate) -> float:
    return candidate.accuracy if candidate.rmse is None else -candidate.rmse


def _nearly(candidate: Candidate) -> str:
    return "nearly everybody" if candidate.selected > 0.5 else "nearly nobody"
