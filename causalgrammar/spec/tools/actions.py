"""A finding's fix, as edits that an editor can offer."""

from collections.abc import Iterator
from dataclasses import dataclass

from ..._findings import Finding
from ..graph.backdoor import Backdoors
from ..graph.plan import direct_inputs, observed_nodes
from ..language import statements as st
from ..language.source import QUOTE_OR_COMMENT, Span, statement_end
from ..language.spec import spell
from ..language.syntax import mistake_in
from ..language.vocabulary import meant
from .completion import choices_for
from .document import Document, Edit
from .outline import Entry

# These mark a word that another one can replace.
_WRONG_WORDS = (
    "undeclared", "unknown-type", "unknown-family", "unknown-option", "unknown-level", "unknown-predictor",
    "family-type", "option-value", "term", "let",
)  # fmt: skip
_MOST_CHOICES = 7
_NEW_TYPES = ("continuous", "count", "binary", "categorical")


@dataclass(frozen=True)
class Action:
    title: str
    edits: tuple[Edit, ...]


def actions(document: Document, finding: Finding) -> list[Action]:
    span = document.span_of(finding)
    entry = document.entry_at(span.start)
    if entry is None:
        return []
    found = list(_replacements(document, finding, span)) if finding.code in _WRONG_WORDS else []
    name = spell(finding.nodes[0]) if finding.nodes else ""
    match finding.code:
        case "syntax":
            found += _rewritings(document, entry)
        case "undeclared":
            found += (_line_before(entry, f"node {name}: {type_name}") for type_name in _NEW_TYPES)
            found.append(_line_before(entry, f"latent {name}"))
        case "reserved-word":
            found.append(_replacing(span, name))
        case "not-sensitive":
            found.append(_line_before(entry, f"sensitive {name}"))
        case "unknown-family":
            found += _edge_for_formula(document, entry)
        case "linear-discrete" | "linear-outcome":
            found += _to_logistic(document, finding.nodes[0])
        case "open-backdoor":
            found += _recordings(document, finding.nodes[1])
        case "no-effect":
            found += _removal(document, entry, span)
    return found


def _replacing(span: Span, text: str) -> Action:
    return Action(f"Write `{text}`".replace("\n", "`, then `"), ((span, text),))


def _line_before(entry: Entry, line: str) -> Action:
    return Action(f"Add `{line}`", ((Span(entry.span.start, entry.span.start), line + "\n"),))


def _replacements(document: Document, finding: Finding, span: Span) -> Iterator[Action]:
    mention = document.mention_at(span.start)
    if mention is None or (finding.code in ("term", "let") and mention.role != "function"):
        return
    choices = [choice.text for choice in choices_for(document, mention)]
    if document.text[slice(*span)] in choices:
        return  # the word is a right one, so the fault is another
    # Among levels and settings a near word can mean the opposite, so all are offered.
    close = meant(mention.word.text, choices)
    if finding.code == "undeclared" or len(choices) > _MOST_CHOICES:
        choices = [close] if close else []
    yield from (_replacing(span, choice) for choice in sorted(choices, key=lambda choice: choice != close))


def _code_span(document: Document, entry: Entry) -> Span | None:
    """A statement without the comment at its end. None if replacing it would lose a comment or a bracket."""
    stop, opened = statement_end(document.text, entry.span.start)
    if opened:
        return None
    written = document.text[entry.span.start : stop]
    comments = [found for found in QUOTE_OR_COMMENT.finditer(written) if not found["quote"]]
    if comments and comments[0].end() < len(written):
        return None
    code = written[: comments[0].start()] if comments else written
    return Span(entry.span.start, entry.span.start + len(code.rstrip()))


def _rewritings(document: Document, entry: Entry) -> Iterator[Action]:
    span = _code_span(document, entry)
    mistake = mistake_in(document.text[slice(*span)]) if span else None
    if span and mistake and mistake.rewritten:
        yield _replacing(span, "\n".join(mistake.rewritten))


def _edge_for_formula(document: Document, entry: Entry) -> Iterator[Action]:
    """y ~ x, as R has it."""
    span = _code_span(document, entry)
    for equation in st.of_kind(entry.statements, st.Equation):
        if (
            span
            and document.definition_of(equation.family.text)
            and len(equation.names) == 1
            and not equation.arguments
        ):
            yield _replacing(span, f"{spell(equation.family.text)} -> {spell(equation.names[0].text)}")


def _to_logistic(document: Document, name: str) -> Iterator[Action]:
    """A statement that gives several nodes their family cannot be changed for one of them."""
    for equation in st.of_kind(document.statements, st.Equation):
        if [word.text for word in equation.names] == [name]:
            yield Action(f"Write `{spell(name)} ~ logistic`", ((equation.family.span, "logistic"),))


def _removal(document: Document, entry: Entry, marked: Span) -> Iterator[Action]:
    """Only for statements that a warning finds idle as a whole."""
    span = _code_span(document, entry)
    match entry.statements:
        case [st.Edges() | st.Correct(mode="listed")]:
            is_idle = True
        case [st.NamedSet(name)]:
            is_idle = marked == name.span
        case _:
            is_idle = False
    if span and is_idle:
        is_whole_line = document.text.startswith("\n", span.stop)
        yield Action("Remove this statement", ((Span(span.start, span.stop + is_whole_line), ""),))


def _recordings(document: Document, node: str) -> Iterator[Action]:
    """Only a recorded confounder closes a path. Taking an edge away would hide it, and is never offered."""
    if document.compiled is None:
        return
    spec, _ = document.compiled
    path = Backdoors(spec).judge(node, direct_inputs(spec, observed_nodes(spec), node)).open_path or []
    for hidden in (name for name in path if spec.graph.nodes[name]["latent"]):
        between = spec.graph.nodes[hidden].get("between")
        for entry in document.entries:
            if action := _recording(document, entry, hidden, between):
                yield action


def _recording(document: Document, entry: Entry, hidden: str, between: tuple[str, str] | None) -> Action | None:
    span = _code_span(document, entry)
    match entry.statements:
        case [st.Declaration((word,), None)] if span and word.text == hidden:
            title = f"If the data records {spell(hidden)}: declare it as a node"
            return Action(title, ((span, f"node {spell(hidden)}: continuous"),))
        case [st.Edges(((left,), (right,)), False)] if span and between and {left.text, right.text} == set(between):
            name, ends = "shared_cause", ", ".join(map(spell, between))
            while document.definition_of(name):
                name += "_"
            title = f"If the data records the shared cause of {ends}: add it as a node, to be renamed to its column"
            return Action(title, ((span, f"node {name}: continuous\n{name} -> {{{ends}}}"),))
    return None
