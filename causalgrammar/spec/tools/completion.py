"""What can be written at a place in a spec."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

from ..language import statements as st
from ..language.directions import DIRECTIONS, OUTCOME_OPTIONS
from ..language.formulas import PREDICTOR_OPTIONS, SIGNATURES, suitable_families
from ..language.lets import FUNCTIONS
from ..language.preparing import DATE_ORDERS
from ..language.source import QUOTE_OR_COMMENT, Span
from ..language.spec import DISCRETE_TYPES, NUMERIC_TYPES, spell
from .document import Document, spelled_in
from .outline import Mention, next_keywords, outline

Kind = Literal["keyword", "node", "set", "level", "type", "function", "option"]
_SETTINGS = {
    "gaps": ("percent",),
    "selected": ("same",),
    "weight": ("counts",),
    "monotone": tuple(DIRECTIONS),
    "dates": DATE_ORDERS,
}
_WORD_END = re.compile(r"\w[-\w.]*\Z")
_ANY_WORD = "_"


@dataclass(frozen=True)
class Choice:
    text: str  # as it must be written
    kind: Kind


def completions(document: Document, position: int) -> tuple[Span, list[Choice]]:
    """The part of a word that is typed so far, and everything that can take its place."""
    line_start = document.text.rfind("\n", 0, position) + 1
    line = document.text[line_start:position]
    *_, last = None, *QUOTE_OR_COMMENT.finditer(line)
    if last and last.end() == len(line) and not last["quote"]:
        return Span(position, position), []
    typed = last if last and last.end() == len(line) else _WORD_END.search(line[-200:])
    start = position - (len(typed[0]) if typed else 0)
    # The grammar says what a word here would be for.
    entry = outline(document.text[:start] + _ANY_WORD)[-1]
    mentions = [each for each in entry.mentions if each.word.span.start == start]
    keywords = _choices(next_keywords(document.text[entry.span.start : start]), "keyword")
    found = keywords + (choices_for(document, mentions[0]) if mentions else [])
    return Span(start, position), list(dict.fromkeys(found))


def choices_for(document: Document, mention: Mention) -> list[Choice]:
    """The words that can have this one's role."""
    owner = mention.owner
    match mention.role:
        case "node" if owner in SIGNATURES:
            terms = _names(document) + _choices(["spline"], "function") if SIGNATURES[owner].takes_terms else []
            return _options(owner) + terms
        case "column" if owner == "let":
            return _names(document, owner) + _choices(FUNCTIONS, "function")
        case "node" | "column":
            return _names(document)
        case "attribute":
            return [Choice(spell(name), "node") for name in _sensitive(document)]
        case "type":
            return _choices((*NUMERIC_TYPES, *DISCRETE_TYPES), "type")
        case "family":
            return _choices(_families(document, owner), "function")
        case "function":
            return _choices(FUNCTIONS if owner == "let" else ["spline"], "function")
        case "predictor":
            return _choices(PREDICTOR_OPTIONS, "function")
        case "option":
            return _options(owner)
        case "setting":
            return _choices(_SETTINGS.get(owner, ()), "level")
        case "value" | "favourable":
            return _choices(_levels(document, mention), "level")
    return []


def _choices(words: Iterable[str], kind: Kind) -> list[Choice]:
    return [Choice(word, kind) for word in words]


def _names(document: Document, owner: str = "") -> list[Choice]:
    kinds: dict[str, Kind] = dict.fromkeys(document.declarations, "node")
    kinds |= {each.word.text: "node" for each in document.mentions if each.role == "let"}
    if owner != "let":
        kinds |= {each.word.text: "set" for each in document.mentions if each.role == "set"}
    return [Choice(spelled_in(owner, name), kind) for name, kind in kinds.items() if name]


def _sensitive(document: Document) -> list[str]:
    named = [word for each in st.of_kind(document.statements, st.Sensitive) for word in each.names]
    return [each.text for word in named for each in document.members(word.text) or [word] if each.text]


def _options(owner: str) -> list[Choice]:
    if owner in SIGNATURES:
        return _choices(SIGNATURES[owner].options, "option")
    return _choices(OUTCOME_OPTIONS if owner == "outcome" else PREDICTOR_OPTIONS.get(owner, ()), "option")


def _type_of(document: Document, name: str) -> str | None:
    if name not in document.declarations:
        return None
    declaration = document.declarations[name][1]
    return declaration.type.text if declaration.type else "latent"


def _families(document: Document, name: str) -> list[str]:
    is_outcome = any(each.name.text == name for each in st.of_kind(document.statements, st.Outcome))
    return suitable_families(_type_of(document, name) or "", is_outcome) or list(SIGNATURES)


def _levels(document: Document, mention: Mention) -> list[str]:
    if mention.role == "favourable" and _type_of(document, mention.owner) in NUMERIC_TYPES:
        return ["high", "low"]
    if mention.owner not in document.declarations:
        return []
    return [spell(level.name) for _, level in document.declarations[mention.owner][1].levels]
