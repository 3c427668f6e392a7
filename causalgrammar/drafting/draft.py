"""Drafts a commented spec from a data file."""

import textwrap
from collections import Counter
from collections.abc import Iterable, Sequence

import numpy as np

from .._notices import notify
from .._text import listing, nearest, printable, quote, suggestion
from ..data.spelling import Lookup, as_text, level_key, name_key
from ..data.variables import KNOWN_PAIRS
from ..errors import DataError
from ..exchange.graph_text import Drawn
from ..language.parser import parse_spec
from ..language.spec import spell
from .survey import Survey

_MOST_LISTED = 20
_MOST_SENSITIVE_NUMBERS = 6


def draft_spec(source: str, columns: list[Survey], sensitive: Sequence[str], outcome: str, drawn: Drawn | None) -> str:
    draft = _Draft(source, columns)
    roles = draft.resolve(outcome), list(dict.fromkeys(map(draft.resolve, sensitive)))
    text = draft.write(*roles, drawn)
    parse_spec(text, "the draft")
    return text


class _Draft:
    def __init__(self, source: str, columns: list[Survey]) -> None:
        self._source, self._columns = source, {column.name: column for column in columns}
        self._lookup = Lookup(((column.name, column.name) for column in columns), name_key)
        repeats = Counter(column.name.strip() for column in columns)
        self._omitted: dict[str, str] = {}
        for column in columns:
            if not column.name.strip():
                self._omitted[column.name] = "it has no name"
            elif repeats[column.name.strip()] > 1:
                self._omitted[column.name] = "the file has it twice"
            elif reason := column.reason_to_omit():
                self._omitted[column.name] = reason

    def resolve(self, name: str) -> str:
        if (found := self._lookup.find(name)) is None:
            raise DataError(f"{self._source} has no column {quote(name)}; {suggestion(name, self._columns)}")
        column = self._columns[found]
        if found in self._omitted and not (column.is_number and "ID" in self._omitted[found]):
            raise DataError(f"the column {quote(found)} cannot be sensitive or the outcome: {self._omitted[found]}")
        self._omitted.pop(found, None)
        return found

    def write(self, outcome: str, sensitive: list[str], drawn: Drawn | None) -> str:
        if outcome in sensitive:
            raise DataError(f"{quote(outcome)} cannot be both sensitive and the outcome")
        graph = self._drawn_graph(drawn, [*sensitive, outcome]) if drawn else self._paper_graph(sensitive, outcome)
        lines = _comment(
            f"Drafted from {self._source}. The types are guesses: review them, and each line marked REVIEW."
        )
        lines += [
            "",
            *(line for name in self._kept() for line in self._declaration(name, name in sensitive, name == outcome)),
        ]
        if self._omitted:
            notify(f"left out {listing(map(quote, self._omitted))}; the draft says why")
            lines += [
                "",
                "# Left out:",
                *(f"#   {printable(name) or '(unnamed)'}: {why}" for name, why in self._omitted.items()),
            ]
        lines += ["", *_statement("sensitive ", sensitive)]
        lines += _comment("REVIEW: metrics compare against the most frequent level, unless you name one:")
        lines += [f"# advantaged {spell(sensitive[0])} = LEVEL", f"outcome {spell(outcome)}", "", *graph, ""]
        lines += _comment(
            "REVIEW: aa corrects every descendant of a sensitive attribute. "
            "To accept one as a fair reason for a gap, write `correct all except NAME`."
        )
        return "\n".join(
            [*lines, "correct all" if drawn or len(self._kept()) > len(sensitive) + 1 else "correct none", ""]
        )

    def _kept(self) -> list[str]:
        return [name for name in self._columns if name not in self._omitted]

    def _declaration(self, name: str, is_sensitive: bool, is_outcome: bool) -> list[str]:
        column, start = self._columns[name], f"node {spell(name)}: "
        levels = column.levels
        if column.is_number and not column.is_code and len(levels) > (_MOST_SENSITIVE_NUMBERS if is_sensitive else 2):
            if is_sensitive:
                return [
                    *_comment("REVIEW: a sensitive number needs bands; these hold about equal numbers of rows."),
                    start + _bands(column),
                ]
            return [start + ("count" if column.is_count and not is_outcome else "continuous")]
        if len(levels) > _MOST_LISTED:
            return [f"{start}categorical  # {len(levels)} levels"]
        in_order = sorted(levels, key=level_key)
        if len(levels) > 2:
            return _statement(start + "categorical", in_order, "()")
        if is_outcome and tuple(map(level_key, in_order)) not in KNOWN_PAIRS:
            notify(
                f"the score will be P({name} = {levels[1]}), the rarer level; to score the other, swap them in the spec"
            )
            return [
                *_comment("REVIEW: the score is the probability of the second level."),
                *_statement(start + "binary", levels, "()"),
            ]
        return _statement(start + "binary", in_order, "()")

    def _paper_graph(self, sensitive: list[str], outcome: str) -> list[str]:
        attributes = [name for name in self._kept() if name not in sensitive and name != outcome]
        lines = _comment(
            "REVIEW: this graph is an assumption, and every result rests on it. It is the paper's: the sensitive "
            "attributes affect every other attribute, and all of them affect the outcome. Remove columns that come "
            "after the outcome. `causalgrammar check SPEC DATA` proposes edges that the data asks for."
        )
        causes, group = ", ".join(map(spell, sensitive)), "attributes"
        while group in self._columns:
            group += "_"
        if not attributes:
            return [*lines, f"{{{causes}}} -> {spell(outcome)}"]
        return [
            *lines,
            *_statement(f"set {group} = ", attributes),
            f"{{{causes}}} -> {group}",
            f"{{{causes}, {group}}} -> {spell(outcome)}",
        ]

    def _drawn_graph(self, drawn: Drawn, required: list[str]) -> list[str]:
        names = {
            node: self._lookup.find(node) or self._lookup.find(marks.get("label", node)) or node
            for node, marks in drawn.nodes.items()
        }
        if absent := [name for name in required if name not in names.values()]:
            raise DataError(f"the graph has no node {quote(absent[0])}; it has: {listing(drawn.nodes)}")
        spare = [name for name in self._columns if name not in names.values()]
        latent = []
        for node, name in names.items():
            if drawn.is_latent(node) and name not in required:
                latent.append(name)
                if name in self._columns:
                    self._omitted[name] = "the graph marks it as latent"
            elif name not in self._columns and (close := nearest(name, spare, cutoff=0.75)):
                raise DataError(
                    f"the graph's node {quote(name)} is no column of {self._source}; "
                    f"did you mean {quote(close)}? If it is unobserved, mark it [latent]"
                )
            elif name not in self._columns or name in self._omitted:
                latent.append(name)
                notify(
                    f"declared the graph's node {quote(name)} latent, "
                    f"since {self._omitted.get(name, 'it is no column')}"
                )
        self._omitted |= dict.fromkeys(spare, "it is not in the graph")
        lines = _comment("REVIEW: every result rests on this graph.") + (
            _statement("latent ", latent) if latent else []
        )
        for effect in dict.fromkeys(effect for _, effect in drawn.edges):
            *first, last = _statement("", [names[cause] for cause, target in drawn.edges if target == effect])
            lines += [*first, f"{last} -> {spell(names[effect])}"]
        return lines + [f"{spell(names[one])} <-> {spell(names[other])}" for one, other in drawn.shared]


def _bands(column: Survey) -> str:
    above_lowest = column.numbers[column.numbers > column.numbers.min()]
    cuts = np.unique(np.maximum(np.quantile(column.numbers, [1 / 3, 2 / 3], method="higher"), above_lowest.min()))
    ends = ["", *map(as_text, cuts), ""]
    names = ("low", "middle", "high") if len(cuts) == 2 else ("low", "high")
    return "ordinal(" + ", ".join(f"{name} = {ends[i]}..{ends[i + 1]}" for i, name in enumerate(names)) + ")"


def _comment(text: str) -> list[str]:
    return textwrap.wrap(printable(text), 100, initial_indent="# ", subsequent_indent="# ")


def _statement(start: str, names: Iterable[str], brackets: str = "{}") -> list[str]:
    spelled = [spell(name) for name in names]
    if len(spelled) == 1 and brackets == "{}":
        return [start + spelled[0]]
    line = start + brackets[0] + ", ".join(spelled) + brackets[1]
    if len(line) <= 100:
        return [line]
    rows = [" "]
    for name in spelled:
        if len(rows[-1]) + len(name) > 98 and rows[-1].strip():
            rows.append(" ")
        rows[-1] += f" {name},"
    return [start + brackets[0], *rows, brackets[1]]
