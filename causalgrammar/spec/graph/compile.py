"""Checks a spec's graph, and makes its plan."""

from collections.abc import Iterator
from dataclasses import replace

import networkx as nx

from ..._findings import Finding
from ..._text import listing, quote
from ...errors import SpecError
from ..language.spec import Spec, spell
from .backdoor import Backdoors, describe_path
from .plan import Plan, build_plan, direct_inputs, is_computed, observed_nodes

READ_SHIFTED_INDICATORS = ("linear", "logistic")


def compile_spec(spec: Spec, assume_identified: bool = False) -> tuple[Plan, list[Finding]]:
    backdoors, observed = Backdoors(spec), observed_nodes(spec)
    scored = nx.ancestors(spec.graph, spec.outcome) | {spec.outcome}
    findings = list(spec.warnings)
    added: dict[str, set[str]] = {}
    corrected = dict(spec.corrected)
    assumed = False
    for node in (*spec.corrected, spec.outcome):
        if is_computed(spec, node):
            continue
        verdict = backdoors.judge(node, direct_inputs(spec, observed, node))
        if verdict.added:
            added[node] = verdict.added
            message = f"{listing(sorted(verdict.added))} added to the inputs of {quote(node)}, to block a backdoor path"
            findings.append(Finding("note", "added-inputs", message, (node, *sorted(verdict.added))))
        elif verdict.open_path:
            finding = _open_backdoor(spec, verdict.open_path)
            if node not in scored:
                del corrected[node]
                finding = replace(finding, severity="warning", fix="none needed: no score uses it, and twins keep it")
            elif assume_identified:
                assumed = True
                finding = replace(finding, severity="warning", fix="none applied: identification is assumed")
            findings.append(finding)
    plan = build_plan(replace(spec, corrected=corrected), added, assumed)
    plan, notes = _with_identified_carrying(spec, plan, backdoors)
    findings += notes
    for node in (name for name in corrected if name not in plan.corrected and not is_computed(spec, name)):
        message = f"correcting {quote(node)} changes nothing: each path to it passes a node that is kept"
        findings.append(Finding("warning", "no-effect", message, (node,), place=spec.nodes[node].place))
    return plan, [*findings, *_check_equations(spec, plan), *_check_computed_inputs(spec, plan)]


def require_plan(spec: Spec, assume_identified: bool = False) -> tuple[Plan, list[Finding]]:
    plan, findings = compile_spec(spec, assume_identified)
    if errors := [finding for finding in findings if finding.severity == "error"]:
        raise SpecError(errors)
    return plan, findings


def shifted_indicators(spec: Spec, plan: Plan, node: str) -> list[str]:
    """The inputs of `node` whose twins are shifted indicator columns rather than real levels."""
    return [name for name in plan.inputs[node] if has_shifted_indicators(spec, plan, name)]


def has_shifted_indicators(spec: Spec, plan: Plan, name: str) -> bool:
    return name in plan.corrected and not spec.nodes[name].numeric and spec.formula(name).family == "linear"


def _with_identified_carrying(spec: Spec, plan: Plan, backdoors: Backdoors) -> tuple[Plan, list[Finding]]:
    """A change is carried on to another sensitive attribute only if its effect there is identified.

    No score needs this, since a score sets every attribute. So an open path is a warning, and not an error.
    """
    carried, findings = {}, []
    for node, inputs in plan.carried.items():
        verdict = backdoors.judge(node, set(inputs))
        if verdict.open_path:
            fix = (
                f"record a variable on this path and add it. Until then twins keep their {quote(node)}, "
                "and the effects of other attributes leave out what passes through it"
            )
            findings.append(replace(_open_backdoor(spec, verdict.open_path), severity="warning", fix=fix))
            continue
        carried[node] = tuple(sorted({*inputs, *verdict.added}))
        causes = sorted(set().union(*map(plan.reaching, inputs)))
        message = f"a twin's change in {listing(causes)} is carried on to {quote(node)}, unless that is set too"
        findings.append(Finding("note", "carried-change", message, (node, *causes)))
    return replace(plan, carried=carried), findings


def _open_backdoor(spec: Spec, path: list[str]) -> Finding:
    source, node = path[0], path[-1]
    message = (
        f"the effect of {quote(source)} on {quote(node)} is not identified: "
        f"the backdoor path {describe_path(spec.graph, path)} is open"
    )
    fix = "record a variable on this path and add it, or go on regardless with --assume-identified"
    return Finding("error", "open-backdoor", message, (source, node), fix, spec.nodes[node].place)


def _check_equations(spec: Spec, plan: Plan) -> Iterator[Finding]:
    for node, inputs in plan.inputs.items():
        formula = spec.formula(node)
        place = formula.place or spec.nodes[node].place
        for name in sorted({name for term in formula.terms for name, _ in term} - set(inputs)):
            message = f"the equation of {quote(node)} has a term in {quote(name)}, which is not one of its inputs"
            yield Finding("error", "term", message, (node, name), f"its inputs are: {listing(inputs)}", place)
        if formula.family not in READ_SHIFTED_INDICATORS:
            for name in shifted_indicators(spec, plan, node):
                message = (
                    f"{quote(name)} is discrete and linear, so its twins are not real levels, "
                    f"and the {formula.family} equation of {quote(node)} cannot read them"
                )
                fix = f"write {spell(name)} ~ logistic"
                yield Finding("error", "linear-discrete", message, (name, node), fix, spec.formula(name).place)
    outcome = spec.nodes[plan.outcome]
    if not plan.inputs[plan.outcome]:
        message = f"no observed node leads to the outcome {quote(plan.outcome)}"
        fix = f"add its causes: {{a, b}} -> {spell(plan.outcome)}"
        yield Finding("error", "no-inputs", message, (plan.outcome,), fix, outcome.place)
    if not outcome.numeric and spec.formula(plan.outcome).family == "linear":
        message = "a linear equation for a discrete outcome can give scores below 0 or above 1"
        yield Finding("warning", "linear-outcome", message, (plan.outcome,), "use logistic", outcome.place)


def _check_computed_inputs(spec: Spec, plan: Plan) -> Iterator[Finding]:
    """`eo` varies a sensitive number with the outcome's other inputs fixed, which a formula of that number is not."""
    for node in (name for name in plan.attributes if is_computed(spec, name)):
        if numbers := sorted(_computed_from(spec, node).intersection(spec.sensitive)):
            number, outcome = spell(numbers[0]), spell(plan.outcome)
            message = (
                f"the outcome reads {quote(node)}, which is computed from the sensitive {quote(numbers[0])}, so `eo` "
                "would depend on that attribute, and part of its direct effect would pass for an indirect one"
            )
            fix = (
                f"remove {spell(node)} -> {outcome}, and add {number} -> {outcome}. The default equation curves in "
                f"{number}, {outcome} ~ auto also finds its interactions, and a model of your own can compute "
                f"{spell(node)} in a Pipeline"
            )
            yield Finding("error", "computed-from-sensitive", message, (node, *numbers), fix, spec.nodes[node].place)


def _computed_from(spec: Spec, node: str) -> set[str]:
    """The nodes that a `let` reads, directly or through other lets."""
    found: set[str] = set()
    waiting = [node]
    while waiting:
        read = set(spec.graph.predecessors(waiting.pop())) - found
        found |= read
        waiting += [name for name in read if name in spec.nodes and is_computed(spec, name)]
    return found
