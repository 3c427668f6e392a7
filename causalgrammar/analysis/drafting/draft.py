"""Drafts a commented spec from a table's surveys. Whatever is the analyst's choice is marked REVIEW."""

from collections.abc import Mapping, Sequence

import numpy as np

from ..._notices import notify
from ..._text import listing, quote, suggestion
from ...data.cells.spelling import Lookup, name_key
from ...errors import DataError, UsageError
from ...spec.exchange.drawn import Drawn
from ...spec.language.parser import parse_spec
from ...spec.language.spec import spell
from .date_columns import date_lines, read_dates
from .declarations import declaration, missing_lines, outcome_lines, sensitive_lines
from .graph_lines import default_graph, drawn_graph
from .guesses import DATES, Guess, Role, guess
from .spec_lines import comment, commented_out, review
from .survey import Survey
from .unfit_inputs import leaks, restatements, synonyms, undecided_levels
from .weight_columns import find_weighting

_LEAKS = (
    "each of these nearly decides the outcome, or seems to follow it. A model that reads one looks accurate, and hides "
    "the direct effect. "
)
_RESTATEMENTS = "each of these says what a sensitive attribute says, which leaves nobody to compare with. "
_SLOW_LEVELS = 100


def draft_spec(
    source: str,
    surveys: Sequence[Survey],
    sensitive: Sequence[str],
    outcome: str,
    drawn: Drawn | None = None,
    missing: Sequence[str] = (),
) -> str:
    if not sensitive:
        raise UsageError("a draft needs at least one sensitive column")
    text = _Draft(source, surveys, sensitive, outcome, missing).text(drawn)
    parse_spec(text, "the draft")
    return text


class _Draft:
    def __init__(
        self, source: str, surveys: Sequence[Survey], sensitive: Sequence[str], outcome: str, missing: Sequence[str]
    ) -> None:
        self._source, self._missing = source, list(dict.fromkeys(missing))
        self._columns, self._omitted = _named_columns([column.without(missing) for column in surveys])
        self._lookup = Lookup(((name, name) for name in self._columns), name_key)
        self._outcome = self._resolve(outcome)
        self._sensitive = list(dict.fromkeys(map(self._resolve, sensitive)))
        if self._outcome in self._sensitive:
            raise DataError(f"{quote(outcome)} cannot be both sensitive and the outcome")
        self._roles = [*self._sensitive, self._outcome]
        self._guesses = {name: guess(column, self._role(name)) for name, column in self._columns.items()}
        self._omitted = {name: found.reason for name, found in self._guesses.items() if found.reason} | self._omitted
        for name in self._roles:
            if name in self._omitted:
                raise DataError(f"the column {quote(name)} cannot be sensitive or the outcome: {self._omitted[name]}")

    def _resolve(self, name: str) -> str:
        if (found := self._lookup.find(name)) is None:
            raise DataError(f"{self._source} has no column {quote(name)}; {suggestion(name, self._columns)}")
        return found

    def _role(self, name: str) -> Role:
        if name == self._outcome:
            return "outcome"
        return "sensitive" if name in self._sensitive else "attribute"

    def _kept(self) -> list[Guess]:
        return [found for name, found in self._guesses.items() if name not in self._omitted]

    def _attributes(self) -> list[Guess]:
        return [found for found in self._kept() if found.name not in self._roles]

    def text(self, drawn: Drawn | None) -> str:
        sensitive, outcome = [self._guesses[name] for name in self._sensitive], self._guesses[self._outcome]
        graph = None
        if drawn:
            names = list(self._columns)
            graph = drawn_graph(drawn, self._sensitive, self._outcome, self._omitted, names, self._lookup.find)
            self._omitted = graph.omitted | self._omitted
        # What the user drew is a node, whatever we think of it.
        spoken_for = [found.name for found in self._kept()] if drawn else self._roles
        weighting = find_weighting(list(self._columns.values()), spoken_for)
        self._omitted |= dict.fromkeys(weighting.columns, "it looks like a weight; see the `weight` line")
        undecided = undecided_levels(outcome, self._attributes())
        # Advice on mending a column, or on using its dates, would be bad advice for a leak.
        unusable = [found for found in self._guesses.values() if found.reason]
        self._omitted |= {
            name: f"{why}, so it seems to follow the outcome" for name, why in leaks(outcome, unusable, undecided)
        }
        doubts = self._doubts(_LEAKS, dict(leaks(outcome, self._attributes(), undecided)), bool(drawn))
        doubts += self._doubts(_RESTATEMENTS, dict(restatements(sensitive, self._attributes())), bool(drawn))
        if graph is None:
            self._omitted |= dict(synonyms(self._attributes()))
            attributes = [found.name for found in self._attributes()]
            graph = default_graph(self._sensitive, self._outcome, attributes, self._columns)

        heading = f"Drafted from {self._source}. The types are guesses: review them, and each line marked REVIEW."
        sections = [
            comment(heading),
            [*missing_lines(self._kept(), self._roles, self._missing), *weighting.lines],
            [line for found in self._kept() for line in declaration(found, found is outcome)],
            doubts,
            self._omitted_lines(),
            [*sensitive_lines(sensitive), *outcome_lines(outcome, undecided)],
            graph.lines,
            self._date_lines(graph.causes),
            [*self._correction_lines(graph.has_descendants), f"{spell(self._outcome)} ~ auto"],
        ]
        self._tell(weighting.notice)
        return "\n\n".join("\n".join(lines) for lines in sections if lines) + "\n"

    def _doubts(self, fault: str, reasons: Mapping[str, str], are_drawn: bool) -> list[str]:
        """Leaves the columns out, with the lines that would put them back, unless the user drew them."""
        if not reasons:
            return []
        if are_drawn:
            notify(f"the graph has {listing(map(quote, reasons))}, which may spoil the figures; the draft says why")
            lines = review(fault + "They are kept, since the graph has them.")
        else:
            self._omitted |= dict.fromkeys(reasons, "")
            lines = review(fault + "They are left out. To put one back, uncomment its line and give it edges.")
        for name, reason in reasons.items():
            lines += _reason_lines(name, reason)
            if not are_drawn:
                found = self._guesses[name]
                lines += commented_out(
                    [f"node {spell(name)}: {'categorical' if found.type == 'levels' else found.type}"]
                )
        return lines

    def _omitted_lines(self) -> list[str]:
        names_by_reason: dict[str, list[str]] = {}
        for name in self._columns:
            if reason := self._omitted.get(name):
                names_by_reason.setdefault(reason, []).append(name if name.strip() else "(unnamed)")
        lines = [line for why, names in names_by_reason.items() for line in _reason_lines(", ".join(names), why)]
        return ["# Left out:", *lines] if lines else []

    def _date_lines(self, causes: list[str]) -> list[str]:
        dated = [name for name in self._columns if self._omitted.get(name) == DATES]
        readable = {name: read for name in dated if (read := read_dates(name, self._columns[name].texts))}
        lines = date_lines(readable, self._columns, causes, self._outcome)
        if unreadable := [name for name in dated if name not in readable]:
            lines += comment(f"To use {listing(unreadable)} in a `let`, write every value as a full date: 2016-12-31.")
        return lines

    def _correction_lines(self, has_descendants: bool) -> list[str]:
        wide = [f.name for f in self._attributes() if f.type == "levels" and len(f.column.levels) > _SLOW_LEVELS]
        cost = f" Correcting {listing(wide)} makes `fit` slow, with so many levels." if wide else ""
        remark = review(
            "aa corrects every descendant of a sensitive attribute. "
            f"To accept one as a fair reason for a gap, write `correct all except NAME`.{cost}"
        )
        return [*remark, "correct all"] if has_descendants else []

    def _tell(self, weight_notice: str) -> None:
        if omitted := [name for name in self._columns if name in self._omitted]:
            notify(f"left out {listing(map(quote, omitted))}; the draft says why")
        if coded := [found.name for found in self._kept() if found.missing]:
            notify(f"read some values of {listing(map(quote, coded))} as missing; see the draft's `missing` lines")
        if weight_notice:
            notify(weight_notice)


def _named_columns(surveys: Sequence[Survey]) -> tuple[dict[str, Survey], dict[str, str]]:
    """The columns by name, and those that a spec cannot name. An identical copy is passed over."""
    columns: dict[str, Survey] = {}
    unnameable: dict[str, str] = {}
    first_named: dict[str, Survey] = {}
    for column in surveys:
        first = first_named.setdefault(column.name.strip(), column)
        if first is column:
            columns[column.name] = column
        if not column.name.strip():
            unnameable[first.name] = "it has no name"
        elif first.texts != column.texts or not np.array_equal(first.sample_texts, column.sample_texts):
            unnameable[first.name] = "the file has it twice, with different values"
    return columns, unnameable


def _reason_lines(names: str, reason: str) -> list[str]:
    return comment(f"{names}: {reason}", "#   ", "#     ")
