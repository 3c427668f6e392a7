"""Scores to decisions."""

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from ..._notices import notify
from ..._text import listing, quote
from ...data.cells.codebook import Codebook
from ...data.columns import Array, Columns, Variable
from ...errors import UsageError
from ...spec.language.expressions import to_number
from ...spec.language.spec import Spec, spell
from ..scm.keys import numbered_keys, roughly, row_keys, uniform

_RULES = "threshold=0.5, top=20%, top=100 (a number of places) or draw"
# A sum of weights that should fill a share exactly may overshoot it by this much.
_ROUNDING = 1e-12


@dataclass(frozen=True)
class Favour:
    """Which outcomes a person wants, and so which end of which score."""

    outcome: Variable
    levels: tuple[int, ...]  # the favourable codes, in order; none for a numeric outcome
    high: bool

    @property
    def label(self) -> str:
        """Such as "high", "yes" or "4 or 5"."""
        if not self.levels:
            return "high" if self.high else "low"
        *others, last = (self.outcome.levels[code] for code in self.levels)
        return f"{', '.join(others)} or {last}" if others else last

    def column(self, scores: Array) -> Array:
        """The score that decides. Beyond two classes, it is the probability of any favourable one."""
        return scores[:, 0] if scores.shape[1] == 1 else scores[:, list(self.levels)].sum(axis=1)

    def holds(self, recorded: Array) -> Array:
        """Which codes of a discrete outcome are favourable."""
        return np.isin(recorded, self.levels)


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
            if not favour.levels:
                raise UsageError(
                    "`draw` needs a score that is a probability; for a numeric outcome use threshold or top"
                )
            return Rule(text, "draw", 0, favour, seed)
        if word == "threshold" and math.isfinite(cut := to_number(amount)):
            if favour.levels and not 0 <= cut <= 1:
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
        """Places go by rank, and rows that are the same must be counted to get different lots."""
        return self.kind != "threshold"

    def describe(self) -> str:
        end = "highest" if self.favour.high else "lowest"
        if self.kind == "threshold":
            return f"a score of {self.amount:g} or more" if self.favour.high else f"a score below {self.amount:g}"
        if self.kind == "draw":
            return f"a draw that is won with the favourable outcome's probability (seed {self.seed})"
        size = f"{self.amount:,}" if self.kind == "places" else f"{float(self.amount) * 100:g}% (rounded down) of the"
        return f"the {end} {size} scores, with ties at the last place drawn by lot (seed {self.seed})"

    def decide(self, scores: Array, row_numbers: Array, weights: Array | None = None) -> Array:
        """A row's lot comes from its entry in `row_numbers`: its position, or its key from `input_keys`.

        With sampling `weights`, a share is one of the population. Places are always rows.
        """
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

    def check_applicants(self, rows: int) -> None:
        """`top` ranks the rows of one call, so too few of them are decided whatever their scores."""
        is_all_or_none = self.amount == 0 or (self.kind == "share" and self.amount == 1)
        if self.kind not in ("share", "places") or is_all_or_none or not rows:
            return
        if rows == 1:
            raise UsageError(
                f"{self.text} ranks the rows of one call against each other, and this call has one; score all the "
                "applicants together, or use threshold= with the last score that was selected among them"
            )
        places = self._places(np.arange(rows), None)
        if not 0 < places < rows:
            who = "all" if places else "none"
            notify(f"{self.text} ranks only the {rows:,} rows of this call, so it selects {who}, whatever their scores")

    def _places(self, best_first: Array, weights: Array | None) -> int:
        if self.kind == "places":
            return int(self.amount)
        if weights is None:
            return math.floor(self.amount * len(best_first))
        taken = np.cumsum(weights[best_first])
        return int((taken <= float(self.amount) * taken[-1] * (1 + _ROUNDING)).sum())

    def deserved(self, truth: Array) -> Array | None:
        """Whose recorded outcome is favourable. A number is, only against a threshold."""
        if self.favour.levels:
            return self.favour.holds(truth)
        return (truth >= self.amount) == self.favour.high if self.kind == "threshold" else None


def input_keys(columns: Columns, attributes: Iterable[str], rows: int) -> Array:
    """What a draw's lots come from, once `told_apart`. By position, rows sent one a call would all get the same."""
    inputs = {name: roughly(columns[name]) for name in attributes}
    return row_keys(inputs, inputs, 0) if inputs else np.zeros(rows, np.uint64)


def is_favour_stated(spec: Spec, favourable: object = None) -> bool:
    return _wanted(spec, favourable) is not None


def stated_favour(codebook: Codebook, favourable: object = None) -> Favour:
    """Which outcomes a person wants: as given, or else as the spec says.

    `favourable` is a level, several in a list or with commas, or for a number "high" or "low".
    """
    outcome, wanted = codebook.variables[codebook.spec.outcome], _wanted(codebook.spec, favourable)
    if outcome.numeric:
        if wanted is not None and not (isinstance(wanted, str) and wanted in ("high", "low")):
            raise UsageError(f"for a numeric outcome, favourable is high or low, not {quote(wanted)}")
        return Favour(outcome, (), wanted != "low")
    if wanted is None and outcome.width > 2:
        raise UsageError(
            f"to decide, say which levels of {quote(outcome.name)} are favourable, with --favourable or "
            f"`outcome NAME (favourable = LEVEL)`: {listing(outcome.levels)}"
        )
    levels = (1,) if wanted is None else _favourable_codes(codebook, outcome, wanted)
    if len(levels) == outcome.width:
        raise UsageError(
            f"every level that {quote(outcome.name)} has in the data would be favourable ({listing(outcome.levels)}), "
            "so there is nothing to compare; name fewer"
        )
    return Favour(outcome, levels, outcome.width > 2 or levels == (1,))


def _wanted(spec: Spec, favourable: object) -> object:
    return favourable if favourable is not None else spec.favourable or spec.favourable_levels or None


def _favourable_codes(codebook: Codebook, outcome: Variable, wanted: object) -> tuple[int, ...]:
    if isinstance(wanted, Iterable) and not isinstance(wanted, str | bytes):
        return _codes_of_set(codebook, outcome, list(wanted))
    try:
        # A level's own name may hold a comma.
        code = codebook.named_level(outcome.name, wanted)
    except UsageError:
        if not isinstance(wanted, str) or not re.search("[,{]", wanted):
            raise
        members = wanted.strip().removeprefix("{").removesuffix("}").split(",")
        return _codes_of_set(codebook, outcome, [member.strip() for member in members])
    return _with_better_levels(codebook.spec, outcome, code) if outcome.type == "ordinal" else (code,)


def _codes_of_set(codebook: Codebook, outcome: Variable, members: list[object]) -> tuple[int, ...]:
    if not members:
        raise UsageError(f"name one or more favourable levels of {quote(outcome.name)}: {listing(outcome.levels)}")
    # That nobody in the data got a 5 is no fault of `{4, 5}`.
    held = [member for member in members if not codebook.is_unseen(outcome.name, member)] or members
    return tuple(sorted({codebook.named_level(outcome.name, member) for member in held}))


def _with_better_levels(spec: Spec, outcome: Variable, code: int) -> tuple[int, ...]:
    """One level inside a scale is a pass mark. Low on the scale, it does not show which end is the good one."""
    scale = [level.name for level in spec.nodes[outcome.name].levels] or list(outcome.levels)
    name = outcome.levels[code]
    place = scale.index(name)
    if place in (0, len(scale) - 1):
        return (code,)
    upward, downward = ("{" + ", ".join(map(spell, side)) + "}" for side in (scale[place:], scale[: place + 1]))
    stated = f"favourable = {spell(name)} is inside the scale of {quote(outcome.name)}"
    if 2 * place < len(scale) - 1:
        notify(
            f"{stated}, and the levels on both sides of it count as unfavourable; if it is a pass mark, give "
            f"{downward} or {upward}, whichever are the good ones"
        )
        return (code,)
    notify(f"{stated}, so it is read as {upward}; give {downward} if low is good, or {{{spell(name)}}} for it alone")
    return tuple(range(code, outcome.width))


def stated_rule(codebook: Codebook, decide: str | None, favourable: object, seed: int) -> Rule | None:
    """The rule that a user asks for, if any. A notice says whom it selects."""
    if decide is None:
        if favourable is not None:
            raise UsageError("the favourable outcome matters only to a decision rule; give one, such as threshold=0.5")
        return None
    spec, rule = codebook.spec, Rule.parse(decide, stated_favour(codebook, favourable), seed)
    is_stated = is_favour_stated(spec, favourable)
    assumed = "" if is_stated else "; if it is not, say so with --favourable (in Python, favourable=)"
    notify(f"decision 1 goes to {rule.describe()}, since {spec.outcome} = {rule.favour.label} is favourable{assumed}")
    return rule
