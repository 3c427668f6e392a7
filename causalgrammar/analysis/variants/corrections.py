"""The variants of one spec that differ in what they correct. Each is a spec that a user could have written."""

from collections.abc import Mapping

from ...spec.language import statements as st
from ...spec.language.parser import parse_spec
from ...spec.language.source import Source
from ...spec.language.spec import Spec, spell
from ...spec.language.syntax import parse_statements

_Corrections = Mapping[str, frozenset[str]]


def correction_variants(spec: Spec) -> dict[str, Spec]:
    """The spec as written, with nothing and with all corrected, and with the choice for each descendant reversed."""
    written, possible = _chosen(spec), _possible(spec)
    choices = {"correct none": {}, "correct all": possible}
    for node in (name for name in spec.nodes if name in possible):
        if node in written:
            choices[f"keep {node}"] = {name: attributes for name, attributes in written.items() if name != node}
        if written.get(node) != possible[node]:
            # A node may itself be called `all`, and is then spelt in quotes.
            choices[f"correct {spell(node) if node in ('all', 'none') else node}"] = written | {node: possible[node]}
    variants = {name: _with_lines(spec, _lines(choice, possible)) for name, choice in choices.items()}
    return {"as written": spec} | variants


def correct_lines(spec: Spec) -> list[str]:
    """The `correct` statements that say what this spec corrects."""
    return _lines(_chosen(spec), _possible(spec))


def _chosen(spec: Spec) -> dict[str, frozenset[str]]:
    """A `let` follows its inputs, so nobody chooses for it."""
    return {name: attributes for name, attributes in spec.corrected.items() if not spec.nodes[name].expression}


def _possible(spec: Spec) -> dict[str, frozenset[str]]:
    return _chosen(_with_lines(spec, ["correct all"]))


def _lines(choice: _Corrections, possible: _Corrections) -> list[str]:
    if not choice or choice == possible:
        return ["correct all" if choice else "correct none"]
    kept = [name for name in possible if name not in choice]
    if all(choice[name] == possible[name] for name in choice) and len(kept) <= len(choice):
        return [f"correct all except {_names(kept)}"]
    by_ending: dict[str, list[str]] = {}
    for name, attributes in choice.items():
        ending = "" if attributes == possible[name] else f" for {_names(sorted(attributes))}"
        by_ending.setdefault(ending, []).append(name)
    return [f"correct {_names(names)}{ending}" for ending, names in by_ending.items()]


def _names(names: list[str]) -> str:
    return spell(names[0]) if len(names) == 1 else "{" + ", ".join(map(spell, names)) + "}"


def _with_lines(spec: Spec, lines: list[str]) -> Spec:
    """Its own `correct` statements give way to these. Every other statement stays on its line."""
    source = Source(spec.text, spec.nodes[spec.outcome].place.file)
    text, starts = source.text, [each.span.start for each in st.of_kind(parse_statements(source), st.Correct)]
    for start, stop in reversed(list(source.statements())):
        if any(start <= each < stop for each in starts):
            text = text[:start] + "\n" * text.count("\n", start, stop) + text[stop:]
    return parse_spec("\n".join([text, *lines, ""]), spec.nodes[spec.outcome].place.file)
