"""Drafts a commented spec from a table's surveys. Whatever is the analyst's choice is marked REVIEW."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from ..._notices import notify
from ..._text import listing, quote, suggestion
from ...data.cells.spelling import Lookup, name_key
from ...errors import DataError, UsageError
from ...spec.exchange.drawn import Drawn
from ...spec.language.parser import parse_spec
from ...spec.language.spec import spell
from ...spec.tools.layout import format_spec
from .cluster_columns import Clustering, find_clustering
from .column_names import names_job
from .date_columns import Years, offered_date_lines, read_dates, used_date_lines, years_since
from .declarations import declaration, favourable_level, missing_lines, outcome_lines, sensitive_lines
from .graph_lines import GraphLines, default_graph, drawn_graph
from .guesses import DATES, Guess, Role, guess
from .spec_lines import comment, commented_out, review
from .survey import Survey
from .unfit_inputs import Undecided, bears_on, often_unknown_traits, restatements, suspects, synonyms, undecided_levels
from .weight_columns import find_weighting

_LEAKS = (
    "each of these seems to follow the outcome. A model that reads one looks accurate, and hides the direct effect. "
)
_RULES = (
    "each of these nearly decides the outcome. They are kept, since each may be the decision's own rule, and without "
    "it a fair rule would read as a direct gap. If one is recorded with the outcome or after it, remove it: it hides "
    "the direct effect."
)
_IDLE = "most rows are in rare levels, and those who share one are no more alike in the outcome than others"
_OFTEN_UNKNOWN = "it is often unknown, which can follow the outcome; to audit it, name it as sensitive too"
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
    return format_spec(text, "the draft")


class _Draft:
    def __init__(
        self, source: str, surveys: Sequence[Survey], sensitive: Sequence[str], outcome: str, missing: Sequence[str]
    ) -> None:
        self._source, self._missing = source, list(dict.fromkeys(missing))
        self._columns, self._unnameable = _named_columns([column.without(missing) for column in surveys])
        self._lookup = Lookup(((name, name) for name in self._columns), name_key)
        self._outcome = self._resolve(outcome)
        self._sensitive = list(dict.fromkeys(map(self._resolve, sensitive)))
        if self._outcome in self._sensitive:
            raise DataError(f"{quote(outcome)} cannot be both sensitive and the outcome")
        self._roles = [*self._sensitive, self._outcome]
        self._guesses = {name: guess(column, self._role(name)) for name, column in self._columns.items()}
        self._omitted = {name: found.reason for name, found in self._guesses.items() if found.reason}
        self._omitted |= self._unnameable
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
        clustering = self._clustering([*spoken_for, *weighting.columns])
        self._omitted |= clustering.omitted
        undecided = undecided_levels(outcome, self._attributes())
        doubts = self._unfit_lines(undecided, bool(drawn))
        dates, unreadable_dates = self._dates()
        used_dates: list[Years] = []
        if graph is None:
            self._omitted |= dict(synonyms(self._attributes()))
            self._omitted |= dict.fromkeys(self._idle(), _IDLE)
            self._omitted |= dict.fromkeys(often_unknown_traits(self._attributes()), _OFTEN_UNKNOWN)
            used_dates = self._used_dates(dates)
            graph = self._default_graph(used_dates)
        offered_dates = [years for years in dates if years not in used_dates]

        heading = f"Drafted from {self._source}. The types are guesses: review them, and each line marked REVIEW."
        sections = [
            comment(heading),
            [*missing_lines(self._kept(), self._roles, self._missing), *weighting.lines, *clustering.lines],
            [line for found in self._kept() for line in declaration(found, found is outcome)],
            used_date_lines(used_dates),
            doubts,
            self._omitted_lines(used_dates),
            [*sensitive_lines(sensitive), *outcome_lines(outcome, undecided)],
            graph.lines,
            [*offered_date_lines(offered_dates, graph.causes, self._outcome), *unreadable_dates],
            [*self._correction_lines(graph.has_descendants), f"{spell(self._outcome)} ~ auto"],
        ]
        self._tell(used_dates, [weighting.notice, clustering.notice])
        return "\n\n".join("\n".join(lines) for lines in sections if lines) + "\n"

    def _clustering(self, reserved: Sequence[str]) -> Clustering:
        free = [found for name, found in self._guesses.items() if name not in (*reserved, *self._unnameable)]
        return find_clustering(free, [self._guesses[name] for name in self._sensitive], self._guesses[self._outcome])

    def _unfit_lines(self, undecided: Undecided, are_drawn: bool) -> list[str]:
        """Leaves out what follows the outcome or restates a sensitive attribute, and marks what may be a rule."""
        outcome = self._guesses[self._outcome]
        wanted = favourable_level(outcome)
        # Advice on mending a column, or on using its dates, would be bad advice for a leak.
        unusable = [found for found in self._guesses.values() if found.reason]
        for name, why in suspects(outcome, unusable, undecided, wanted).followers.items():
            self._omitted[name] = f"{why}, so it seems to follow the outcome"
        found = suspects(outcome, self._attributes(), undecided, wanted)
        lines = self._doubts(_LEAKS, found.followers, are_drawn)
        sensitive = [self._guesses[name] for name in self._sensitive]
        lines += self._doubts(_RESTATEMENTS, dict(restatements(sensitive, self._attributes())), are_drawn)
        if rules := {name: why for name, why in found.rules.items() if name not in self._omitted}:
            notify(f"kept {listing(map(quote, rules))}, which may be the decision's rule or a leak; see the draft")
            lines += [*review(_RULES), *(line for name, why in rules.items() for line in _reason_lines(name, why))]
        return lines

    def _idle(self) -> list[str]:
        """A sparse column leaves few people with a counterpart, which is worth it only if it bears on the outcome."""
        sparse = [found for found in self._attributes() if found.is_sparse and not names_job(found.name)]
        return [found.name for found in sparse if not bears_on(self._guesses[self._outcome], found)]

    def _dates(self) -> tuple[list[Years], list[str]]:
        """The dates that a `let` could read, and a comment on the others."""
        dated = [name for name in self._columns if self._omitted.get(name) == DATES]
        readable = {name: read for name in dated if (read := read_dates(name, self._columns[name].texts))}
        others = [name for name in dated if name not in readable]
        advice = comment(f"To use {listing(others)} in a `let`, write every value as a full date: 2016-12-31.")
        return years_since(readable, self._columns), advice if others else []

    def _used_dates(self, dates: Sequence[Years]) -> list[Years]:
        """Age and tenure are such common reasons for an outcome that a gap without them would mislead."""
        has_age = any(found.trait == "age" for found in self._kept())
        used = [years for years in dates if years.meaning == "tenure" or (years.meaning == "age" and not has_age)]
        # One `dates` statement has to serve them all.
        return used if len({order for years in used for order in years.orders}) < 2 else []

    def _default_graph(self, dates: Sequence[Years]) -> GraphLines:
        is_trait = {found.name: bool(found.trait) for found in self._attributes()}
        is_trait |= {years.name: years.meaning == "age" for years in dates}
        traits, affected = ([name for name in is_trait if is_trait[name] == side] for side in (True, False))
        return default_graph(self._sensitive, self._outcome, traits, affected, self._columns)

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

    def _left_out(self, used_dates: Sequence[Years]) -> list[str]:
        read = {years.column for years in used_dates}
        return [name for name in self._columns if name in self._omitted and name not in read]

    def _omitted_lines(self, used_dates: Sequence[Years]) -> list[str]:
        names_by_reason: dict[str, list[str]] = {}
        for name in self._left_out(used_dates):
            if reason := self._omitted[name]:
                names_by_reason.setdefault(reason, []).append(name if name.strip() else "(unnamed)")
        lines = [line for why, names in names_by_reason.items() for line in _reason_lines(", ".join(names), why)]
        return ["# Left out:", *lines] if lines else []

    def _correction_lines(self, has_descendants: bool) -> list[str]:
        wide = [f.name for f in self._attributes() if f.type == "levels" and len(f.column.levels) > _SLOW_LEVELS]
        cost = f" Correcting {listing(wide)} makes `fit` slow, with so many levels." if wide else ""
        remark = review(
            "aa corrects every descendant of a sensitive attribute. "
            f"To accept one as a fair reason for a gap, write `correct all except NAME`.{cost}"
        )
        return [*remark, "correct all"] if has_descendants else []

    def _tell(self, used_dates: Sequence[Years], notices: Sequence[str]) -> None:
        if omitted := self._left_out(used_dates):
            notify(f"left out {listing(map(quote, omitted))}; the draft says why")
        if coded := [found.name for found in self._kept() if found.missing]:
            notify(f"read some values of {listing(map(quote, coded))} as missing; see the draft's `missing` lines")
        for notice in filter(None, notices):
            notify(notice)


def _named_columns(surveys: Sequence[Survey]) -> tuple[dict[str, Survey], dict[str, str]]:
    """The columns by name, and those that a spec cannot name. An identical copy is passed over."""
    columns: dict[str, Survey] = {}
    unnameable: dict[str, str] = {}
    first_named: dict[str, Survey] = {}
    for column in map(_on_one_line, surveys):
        first = first_named.setdefault(column.name.strip(), column)
        if first is column:
            columns[column.name] = column
        if not column.name.strip():
            unnameable[first.name] = "it has no name"
        elif first.texts != column.texts or not np.array_equal(first.sample_texts, column.sample_texts):
            unnameable[first.name] = "the file has it twice, with different values"
    return columns, unnameable


def _on_one_line(column: Survey) -> Survey:
    """A spec's name matches a header whatever its spaces, so it need not copy a spreadsheet's line breaks."""
    return replace(column, name=" ".join(column.name.split())) if "\n" in column.name else column


def _reason_lines(names: str, reason: str) -> list[str]:
    return comment(f"{names}: {reason}", "#   ", "#     ")
