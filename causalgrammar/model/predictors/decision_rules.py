"""Scores to decisions."""

import math
import re
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from ..._notices import notify
from ..._text import listing, quote
from ...data.cells.codebook import Codebook
from ...data.columns import Array, Variable
from ...errors import UsageError
from ...spec.language.scope import to_number
from ..scm.keys import numbered_keys, uniform

_RULES = "threshold=0.5, top=20%, top=100 (a number of places) or draw"
# A sum of weights that should fill a share exactly may overshoot it by this much.
_ROUNDING = 1e-12


@dataclass(frozen=True)
class Favour:
    """Which end of which score a person wants."""

    outcome: Variable
    level: int | None  # None for a numeric outcome
    high: bool

    @staticmethod
    def of(outcome: Variable, level: int | None, low: bool) -> "Favour":
        if outcome.numeric:
            return Favour(outcome, None, not low)
        if level is None and outcome.width > 2:
            raise UsageError(
                f"to decide, say which level of {quote(outcome.name)} is the favourable one, with --favourable or "
                f"`outcome NAME (favourable = LEVEL)`: {listing(outcome.levels)}"
            )
        level = 1 if level is None else level
        return Favour(outcome, level, outcome.width > 2 or level == 1)

    @property
    def label(self) -> str:
        return ("high" if self.high else "low") if self.level is None else self.outcome.levels[self.level]

    def column(self, scores: Array) -> Array:
        return scores[:, self.level if scores.shape[1] > 1 else 0]


@dataclass(frozen=True)
class Rule:
    """A decision is True when it is the favourable one."""

    text: str
    kind: str  # threshold, share, places or draw
    amount: float | Fraction
    favour: Favour
    seed: int

    @staticmethod
    def parse(text: str, favour: Favour, seed: int) -> "Rule":
        word, _, amount = (part.strip() for part in str(text).partition("="))
        if word == "draw" and not amount:
            if favour.level is None:
                raise UsageError(
                    "`draw` needs a score that is a probability; for a numeric outcome use threshold or top"
                )
            return Rule(text, "draw", 0, favour, seed)
        if word == "threshold" and math.isfinite(cut := to_number(amount)):
            if favour.level is not None and not 0 <= cut <= 1:
                raise UsageError(f"the scores are probabilities, so the threshold must be from 0 to 1, not {amount}")
            return Rule(text, "threshold", cut, favour, seed)
        if word == "top" and re.fullmatch(r"[0-9]{1,15}", amount):
            return Rule(text, "places", int(amount), favour, seed)
        share = re.fullmatch(r"([0-9]{1,3}(\.[0-9]{1,9})?) ?%", amount)
        if word == "top" and share and float(share[1]) <= 100:
            return Rule(text, "share", Fraction(share[1]) / 100, favour, seed)
        raise UsageError(f"{quote(text)} is no decision rule; use {_RULES}")

    @property
    def needs_all_rows(self) -> bool:
        return self.kind in ("share", "places")

    def describe(self) -> str:
        end = "highest" if self.favour.high else "lowest"
        if self.kind == "threshold":
            return f"a score of {self.amount:g} or more" if self.favour.high else f"a score below {self.amount:g}"
        if self.kind == "draw":
            return f"a draw that is won with the favourable outcome's probability (seed {self.seed})"
        size = f"{self.amount:,}" if self.kind == "places" else f"{float(self.amount) * 100:g}% (rounded down) of the"
        return f"the {end} {size} scores, with ties at the last place drawn by lot (seed {self.seed})"

    def decide(self, scores: Array, row_numbers: Array, weights: Array | None = None) -> Array:
        """With sampling `weights`, a share is one of the population. Places are always rows."""
        score, high = self.favour.column(scores), self.favour.high
        if self.kind == "threshold":
            return (score >= self.amount) == high
        lots = uniform(numbered_keys(row_numbers, self.seed), self.kind == "draw")
        if self.kind == "draw":
            return lots < (score if high else 1 - score)
        best_first = np.lexsort((lots, -score if high else score))
        chosen = np.zeros(len(score), bool)
        chosen[best_first[: self._places(best_first, weights)]] = True
        return chosen

    def _places(self, best_first: Array, weights: Array | None) -> int:
        if self.kind == "places":
            return int(self.amount)
        if weights is None:
            return math.floor(self.amount * len(best_first))
        taken = np.cumsum(weights[best_first])
        return int((taken <= float(self.amount) * taken[-1] * (1 + _ROUNDING)).sum())

    def deserved(self, truth: Array) -> Array | None:
        """Whose recorded outcome is favourable. A number is, only against a threshold."""
        if self.favour.level is not None:
            return truth == self.favour.level
        return (truth >= self.amount) == self.favour.high if self.kind == "threshold" else None


def stated_favour(codebook: Codebook, favourable: object) -> Favour:
    """Which outcome a person wants: as given, or else as the spec says."""
    outcome = codebook.variables[codebook.spec.outcome]
    wanted = codebook.spec.favourable if favourable is None else favourable
    if outcome.numeric and wanted not in (None, "high", "low"):
        raise UsageError(f"for a numeric outcome, favourable is high or low, not {quote(wanted)}")
    level = None if outcome.numeric or wanted is None else codebook.named_level(outcome.name, wanted)
    return Favour.of(outcome, level, low=wanted == "low")


def stated_rule(codebook: Codebook, decide: str | None, favourable: object, seed: int) -> Rule | None:
    """The rule that a user asks for, if any. A notice says whom it selects."""
    if decide is None:
        if favourable is not None:
            raise UsageError("the favourable outcome matters only to a decision rule; give one, such as threshold=0.5")
        return None
    spec, rule = codebook.spec, Rule.parse(decide, stated_favour(codebook, favourable), seed)
    is_assumed = favourable is None and spec.favourable is None
    assumed = "; if it is not, say so with --favourable (in Python, favourable=)" if is_assumed else ""
    notify(f"decision 1 goes to {rule.describe()}, since {spec.outcome} = {rule.favour.label} is favourable{assumed}")
    return rule
