"""Which way is better: the advantaged levels, the outcome's options, and `monotone`."""

import math
from dataclasses import dataclass

import networkx as nx

from ..._text import quote, suggestion
from . import statements as st
from .expressions import to_number
from .scope import Scope
from .source import Span
from .spec import Formula, Node, class_names, spell
from .vocabulary import word_fix

OUTCOME_OPTIONS = ("favourable", "gaps")
DIRECTIONS = {"increasing": 1, "decreasing": -1}


@dataclass(frozen=True)
class OutcomeOptions:
    favourable: str | None = None
    favourable_levels: tuple[str, ...] = ()
    gaps: str | None = None


class DirectionReader:
    def __init__(self, scope: Scope, formulas: dict[str, Formula], outcome: str | None) -> None:
        self._scope, self._source, self._nodes = scope, scope.source, scope.nodes
        self._formulas, self._outcome = formulas, outcome

    def advantaged(
        self, statements: list[st.Advantaged], sensitive: tuple[str, ...]
    ) -> tuple[dict[str, str], dict[str, tuple[float, float]]]:
        """The levels of discrete attributes, and the bands of numeric ones."""
        levels: dict[str, str] = {}
        bands: dict[str, tuple[float, float]] = {}
        for setting in (statement.setting for statement in statements):
            for name, span in self._scope.expand((setting.name,)).items():
                if name not in sensitive:
                    message = f"{quote(name)} is not sensitive, so it has no advantaged level"
                    self._source.error("not-sensitive", span, message, f"add: sensitive {spell(name)}", (name,))
                    continue
                if self._nodes[name].numeric:
                    band = self._band(self._nodes[name], setting.value)
                    differs = bands.setdefault(name, band) != band
                else:
                    level = self._level(name, setting.value)
                    differs = levels.setdefault(name, level) != level
                if differs:
                    self._source.error("advantaged", span, f"{quote(name)} already has an advantaged level", "keep one")
        return levels, bands

    def outcome_options(self, statements: list[st.Outcome]) -> OutcomeOptions:
        if self._outcome is None:
            return OutcomeOptions()
        outcome = self._nodes[self._outcome]
        given: dict[str, st.Choice] = {}
        for choice in statements[0].choices:
            name = "favourable" if choice.name.text == "favorable" else choice.name.text
            if name not in OUTCOME_OPTIONS:
                message = f"the outcome has no option {quote(name)}"
                self._source.error("unknown-option", choice.name.span, message, word_fix(name, OUTCOME_OPTIONS))
            elif name in given:
                fix = "keep one" + ("; several levels go in braces: {a, b}" if name == "favourable" else "")
                self._source.error("option-value", choice.name.span, f"{name} is given twice", fix)
            else:
                given[name] = choice
        gaps = self._gaps(outcome, given["gaps"].values) if "gaps" in given else None
        if "favourable" not in given:
            return OutcomeOptions(gaps=gaps)
        words = given["favourable"].values
        if not outcome.numeric:
            levels = self._favourable_levels(outcome, words)
            # On an ordinal scale a bare 4 can mean 4 or better, and {4} is that level alone.
            is_set = len(levels) > 1 or (given["favourable"].braced and outcome.type == "ordinal")
            return OutcomeOptions(None if is_set else levels[0], levels, gaps)
        if len(words) > 1 or words[0].text not in ("high", "low"):
            fix = "to favour some of its values, declare them as levels: ordinal(1, 2, 3, 4, 5)"
            self._source.error("option-value", words[0].span, "for a numeric outcome, favourable is high or low", fix)
        return OutcomeOptions(words[0].text, (), gaps)

    def monotone(self, statements: list[st.Monotone], graph: nx.DiGraph) -> dict[str, int]:
        if self._outcome is None or not statements:
            return {}
        outcome, causes = self._nodes[self._outcome], nx.ancestors(graph, self._outcome)
        if len(outcome.levels) > 2:
            message = f"monotone needs one score, and {quote(outcome.name)} has one for each of its levels"
            fix = "merge them into two, as in binary(no = *, yes = {a, b}), or remove this line"
            self._source.error("monotone", statements[0].direction.span, message, fix, (outcome.name,))
        signs: dict[str, int] = {}
        for statement in statements:
            named, direction = self._scope.expand(statement.names), statement.direction
            if direction.text not in DIRECTIONS:
                # No guess is offered: the two words differ by two letters, and mean the opposite.
                fix = "write increasing if a higher value must never lower the score, or decreasing for the reverse"
                self._source.error("option-value", direction.span, f"{quote(direction.text)} is no direction", fix)
                continue
            for name, span in named.items():
                if not self._has_order(self._nodes[name], span):
                    continue
                if name not in signs and name not in causes:
                    self._source.no_effect(span, f"no path leads from {quote(name)} to the outcome", (name,))
                elif signs.get(name) == DIRECTIONS[direction.text]:
                    self._source.no_effect(span, f"{quote(name)} is already {direction.text}", (name,))
                elif name in signs:
                    message = f"{quote(name)} cannot be both increasing and decreasing"
                    self._source.error("monotone", span, message, "keep one", (name,))
                signs[name] = DIRECTIONS[direction.text]
        return dict(sorted(signs.items()))

    def _has_order(self, node: Node, span: Span) -> bool:
        """Whether it is an input with higher and lower values. If not, an error says why."""
        if node.name == self._outcome:
            reason, fix = "it is the outcome", "name the inputs that the score must rise or fall with"
        elif node.type == "latent":
            reason, fix = "it is latent", "leave it out"
        elif node.type == "categorical":
            reason, fix = (
                "categorical levels have no order",
                "list them, lowest first: ordinal(low, mid, high)",
            )
        elif node.type == "binary" and not node.levels:
            reason, fix = "the spec does not say which level is the higher", "list them, lowest first: binary(no, yes)"
        else:
            return True
        self._source.error("monotone", span, f"{quote(node.name)} cannot be monotone: {reason}", fix, (node.name,))
        return False

    def _gaps(self, outcome: Node, words: st.Names) -> str:
        if [word.text for word in words] != ["percent"]:
            fix = "write gaps = percent, or leave it out for gaps in the outcome's own units"
            self._source.error("option-value", words[-1].span, "the only value of gaps is percent", fix)
        elif not outcome.numeric:
            message = f"gaps = percent compares logarithms of a number, and {quote(outcome.name)} is {outcome.type}"
            fix = "remove it: the audit gives a discrete outcome's gaps in percentage points, and as ratios"
            self._source.error("option-value", words[0].span, message, fix, (outcome.name,))
        elif outcome.high is not None and outcome.high <= 0:
            message = f"gaps = percent compares logarithms, and {quote(outcome.name)} is never above 0"
            self._source.error("option-value", words[0].span, message, "remove it", (outcome.name,))
        return "percent"

    def _favourable_levels(self, outcome: Node, words: st.Names) -> tuple[str, ...]:
        levels = tuple(dict.fromkeys(self._level(outcome.name, word) for word in words))
        is_every_level = outcome.levels and {level.name for level in outcome.levels} <= set(levels)
        if is_every_level or (outcome.type == "binary" and not outcome.levels and len(levels) > 1):
            message = f"every level of {quote(outcome.name)} is favourable, so nobody could fare worse"
            self._source.error("option-value", words[0].span, message, "list only those that a person wants")
        return levels

    def _band(self, node: Node, word: st.Word) -> tuple[float, float]:
        if word.ends is None:
            message = f"{quote(node.name)} is a number, so its advantaged group is a band, not {quote(word.text)}"
            number = to_number(word.text)
            example = f"{number:g}..{number + 1:g}" if node.type == "count" and math.isfinite(number) else "..62"
            fix = f"write it as in {spell(node.name)} = {example}; a band includes its low end only"
            self._source.error("advantaged", word.span, message, fix, (node.name,))
            return -math.inf, math.inf
        low, high = word.ends
        least = node.low if node.low is not None else 0 if node.type == "count" else -math.inf
        most = math.inf if node.high is None else node.high
        holds_all = low <= least and (high > most or high == math.inf)
        if low >= high:
            fix = "put the low end first; a band includes its low end only"
            self._source.error("range", word.span, "the band is empty", fix, (node.name,))
        elif high <= least or low > most or holds_all:
            holds = "every" if holds_all else "no"
            message = f"the band holds {holds} value that {quote(node.name)} can take, so there is nothing to compare"
            self._source.error("range", word.span, message, "move its ends inside the node's range", (node.name,))
        return word.ends

    def _level(self, name: str, word: st.Word) -> str:
        """The level that `word` names. Levels that come from the data are looked up when fitting."""
        levels = self._nodes[name].levels
        known = {value: level.name for level in levels for value in level.values} | {v.name: v.name for v in levels}
        if (formula := self._formulas.get(name)) and formula.family == "substitute":
            classes = class_names(int(formula.options.get("groups", 2)))
            known = {level: level for level in classes} | {level.split("_")[1]: level for level in classes}
        if not known or word.text in known:
            return known.get(word.text, word.text)
        if len(alike := {level for text, level in known.items() if text.casefold() == word.text.casefold()}) == 1:
            return alike.pop()
        message = f"{quote(word.text)} is no level of {quote(name)}"
        self._source.error("unknown-level", word.span, message, suggestion(word.text, known), (name,))
        return word.text
