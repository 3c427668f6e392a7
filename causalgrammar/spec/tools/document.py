"""A spec that is open in an editor: its findings, and what its names stand for."""

import math
from contextlib import suppress
from functools import cached_property

from ..._findings import Finding
from ..._text import listing, printable, quote
from ...errors import SpecError, UsageError
from ..graph.compile import compile_spec
from ..graph.plan import Plan, direct_inputs, observed_nodes
from ..graph.roles import roles
from ..language import statements as st
from ..language.expressions import to_number
from ..language.parser import parse_spec
from ..language.source import Span, on_one_line
from ..language.spec import Spec, in_quotes, spell, term_text
from ..language.vocabulary import FORMS
from .outline import NAME_ROLES, Entry, Mention, keyword_of, outline

# A stretch of the text, and what takes its place.
Edit = tuple[Span, str]

_ROLES = {
    "sensitive": "sensitive (protected) attribute",
    "outcome": "outcome",
    "latent": "latent: an unobserved cause",
    "kept": "kept: a sensitive attribute affects it, and twins keep its value",
    "background": "background: no sensitive attribute affects it",
}


class Document:
    """`text` has line feeds alone for line ends. Every place is a position in it."""

    def __init__(self, text: str) -> None:
        self.text = text

    @cached_property
    def entries(self) -> list[Entry]:
        return outline(self.text)

    @cached_property
    def mentions(self) -> list[Mention]:
        return [mention for entry in self.entries for mention in entry.mentions]

    @cached_property
    def line_starts(self) -> list[int]:
        starts = [0]
        for line in self.text.split("\n")[:-1]:
            starts.append(starts[-1] + len(line) + 1)
        return starts

    @cached_property
    def _checked(self) -> tuple[tuple[Spec, Plan] | None, list[Finding]]:
        try:
            spec = parse_spec(self.text)
        except SpecError as failure:
            return None, list(failure.findings)
        plan, findings = compile_spec(spec)
        return (spec, plan), findings

    @property
    def compiled(self) -> tuple[Spec, Plan] | None:
        """None while the text has errors."""
        return self._checked[0]

    @property
    def findings(self) -> list[Finding]:
        """What `check` finds without data."""
        return self._checked[1]

    def span_of(self, finding: Finding) -> Span:
        """A finding about the whole graph has no place of its own, and is shown at its first node."""
        if place := finding.place:
            start = self.line_starts[place.line - 1] + place.column - 1
            return Span(start, start + place.length)
        definition = self.definition_of(finding.nodes[0]) if finding.nodes else None
        return definition.word.span if definition else Span(0, 0)

    def entry_at(self, position: int) -> Entry | None:
        return next((entry for entry in self.entries if entry.span.start <= position <= entry.span.stop), None)

    def mention_at(self, position: int) -> Mention | None:
        entry = self.entry_at(position)
        found = [each for each in (entry.mentions if entry else ()) if _touches(each.word.span, position)]
        return max(found, key=lambda each: each.word.span, default=None)

    def name_at(self, position: int) -> Mention | None:
        mention = self.mention_at(position)
        return mention if mention and mention.role in NAME_ROLES else None

    def members(self, name: str) -> list[st.Word]:
        """The nodes of a set, and of the sets in it."""
        found: list[st.Word] = []
        opened, waiting = {name}, list(reversed(self._sets.get(name, ())))
        while waiting:
            word = waiting.pop()
            if word.text not in self._sets:
                found.append(word)
            elif word.text not in opened:
                opened.add(word.text)
                waiting += reversed(self._sets[word.text])
        return found

    @cached_property
    def statements(self) -> list[st.Statement]:
        return [statement for entry in self.entries for statement in entry.statements]

    @cached_property
    def _sets(self) -> dict[str, st.Names]:
        return {each.name.text: each.members for each in st.of_kind(self.statements, st.NamedSet)}

    @cached_property
    def declarations(self) -> dict[str, tuple[st.Word, st.Declaration]]:
        """Each node's first mention in a declaration, or in a set that is declared as a whole."""
        found: dict[str, tuple[st.Word, st.Declaration]] = {}
        for declaration in st.of_kind(self.statements, st.Declaration):
            for name in declaration.names:
                for word in self.members(name.text) if name.text in self._sets else [name]:
                    found.setdefault(word.text, (word, declaration))
        return found

    def definition_of(self, name: str) -> Mention | None:
        defining = (each for each in self.mentions if each.word.text == name and each.role in ("let", "set"))
        declared = Mention(self.declarations[name][0], "declared") if name in self.declarations else None
        return next(defining, declared)

    def definition(self, position: int) -> Span | None:
        """Where the node, set, let or level at this position is defined."""
        mention = self.mention_at(position)
        if mention and mention.role in ("value", "favourable") and mention.owner in self.declarations:
            levels = self.declarations[mention.owner][1].levels
            return next((word.span for word, level in levels if mention.word.text in (level.name, *level.values)), None)
        found = self.definition_of(mention.word.text) if mention and mention.role in NAME_ROLES else None
        return found.word.span if found else None

    def rename(self, position: int, new: str) -> list[Edit]:
        """Every mention of the name at this position. Levels and comments that read the same are left alone."""
        mention = self.name_at(position)
        if mention is None:
            raise UsageError("only a node, a set or a column can be renamed")
        if not all(entry.is_whole and entry.statements for entry in self.entries):
            raise UsageError("mend the syntax errors first: a mention in such a statement could be missed")
        old, new = mention.word.text, _unquoted(new.strip())
        names = [each for each in self.mentions if each.role in NAME_ROLES]
        if not new.strip():
            raise UsageError("a name cannot be empty")
        if new != old and any(each.word.text == new for each in names):
            raise UsageError(f"the spec already has a name {quote(new)}")
        spans = {each.word.span: each.owner for each in names if each.word.text == old}
        return [(span, spelled_in(owner, new)) for span, owner in sorted(spans.items())]

    def hover(self, position: int) -> str | None:
        """A node's role, inputs and equation; a set's members; or how a statement is written."""
        mention, entry = self.name_at(position), self.entry_at(position)
        if mention:
            return printable("\n".join(self._about(mention.word.text)), keep="\n")
        if entry and entry.tokens and _touches(entry.span_of(entry.tokens[0]), position):
            return FORMS.get(keyword_of(entry.tokens[0].type) or "")
        return None

    def _about(self, name: str) -> list[str]:
        if name in self._sets:
            return [f"{name}: a set of {listing((word.text for word in self.members(name)), most=100)}"]
        definition = self.definition_of(name)
        entry = self.entry_at(definition.word.span.start) if definition else None
        written = on_one_line(self.text[slice(*entry.span)]) if entry else f"{name}: no statement declares it"
        if self.compiled is None:
            return [written, "Its role is shown once the errors are mended."]
        spec, plan = self.compiled
        if name not in spec.nodes:
            return [written if entry else name, "a column of the data, and no node"]
        lines = _about_node(spec, plan, name)
        return [*lines, written] if name in spec.preparation.lets else lines


def spelled_in(owner: str, name: str) -> str:
    """A name as it must be written. In a let, a bare 2020 would be a number."""
    return in_quotes(name) if owner == "let" and math.isfinite(to_number(name)) else spell(name)


def _unquoted(typed: str) -> str:
    """Someone who renames may type the quotes, or leave them to us."""
    with suppress(ValueError):
        (entry,) = outline(f"latent {typed}")
        (mention,) = entry.mentions
        if entry.is_whole and mention.word.quoted:
            return mention.word.text
    return typed


def _touches(span: Span, position: int) -> bool:
    return span.start <= position <= span.stop


def _about_node(spec: Spec, plan: Plan, name: str) -> list[str]:
    node, role = spec.nodes[name], roles(spec, plan)[name]
    levels = f"({listing(level.name for level in node.levels)})" if node.levels else ""
    corrected = f"corrected for {listing(plan.corrected.get(name, ()))}: twins recompute it"
    has_equation = name in plan.inputs or name in plan.carried
    inputs = plan.inputs_of(name) if has_equation else sorted(direct_inputs(spec, observed_nodes(spec), name))
    lines = [
        f"{name}: {node.type}{levels}",
        f"role: {_ROLES.get(role, corrected)}",
        f"inputs: {listing(inputs, most=100) or 'none'}",
    ]
    if node.expression:
        return lines
    if not (has_equation or name in spec.substitutes):
        return [*lines, "equation: none is fitted"]
    formula = spec.formula(name)
    arguments = [text for text in map(term_text, formula.terms) if text not in inputs]
    arguments += (f"{option} = {value:g}" for option, value in formula.options.items())
    brackets = f"({', '.join(arguments)})" if arguments else ""
    remark = "" if name in spec.formulas else ", by default"
    return [*lines, f"equation: {name} ~ {formula.family}{brackets}{remark}"]
