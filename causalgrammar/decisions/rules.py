"""Scores to decisions, and what the decisions do to each group."""

import math
import re
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np

from .._json import plain
from .._text import listing, quote
from ..data.columns import Array, Variable
from ..errors import UsageError
from ..language.scope import to_number
from ..model.keys import numbered_keys, uniform

_RULES = "threshold=0.5, top=20%, top=100 (a number of places) or draw"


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
        if (
            word == "top"
            and (share := re.fullmatch(r"([0-9]{1,3}(\.[0-9]{1,9})?) ?%", amount))
            and float(share[1]) <= 100
        ):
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

    def decide(self, scores: Array, row_numbers: Array) -> Array:
        score, high = self.favour.column(scores), self.favour.high
        if self.kind == "threshold":
            return (score >= self.amount) == high
        lots = uniform(numbered_keys(row_numbers, self.seed), self.kind == "draw")
        if self.kind == "draw":
            return lots < (score if high else 1 - score)
        places = math.floor(self.amount * len(score)) if self.kind == "share" else int(self.amount)
        chosen = np.zeros(len(score), bool)
        chosen[np.lexsort((lots, -score if high else score))[:places]] = True
        return chosen

    def deserved(self, truth: Array) -> Array | None:
        """Whose recorded outcome is favourable. A number is, only against a threshold."""
        if self.favour.level is not None:
            return truth == self.favour.level
        return (truth >= self.amount) == self.favour.high if self.kind == "threshold" else None


def group_rates(chosen: Array, deserved: Array | None, membership: Array, count: int) -> list[dict[str, Any]]:
    """For each group: its selection rate, that rate over the best one, and its error rates."""

    def rate(events: Array, among: Array) -> Array:
        with np.errstate(invalid="ignore"):
            return np.bincount(membership, events & among, count) / np.bincount(membership, among, count)

    everyone = np.ones(len(chosen), bool)
    selection = rate(chosen, everyone)
    with np.errstate(invalid="ignore"):
        rates = {"selection_rate": selection, "ratio": selection / np.nanmax(selection)}
    if deserved is not None:
        rates["true_positive_rate"], rates["false_negative_rate"] = rate(chosen, deserved), rate(~chosen, deserved)
        rates["false_positive_rate"], rates["error_rate"] = rate(chosen, ~deserved), rate(chosen != deserved, everyone)
    return [{key: plain(values[group]) for key, values in rates.items()} for group in range(count)]
