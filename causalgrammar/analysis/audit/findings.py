"""What an audit has to say about its own figures."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from ..._findings import Finding, Severity
from ..._text import counted, listing, quote
from ...spec.graph.backdoor import describe_path
from ...spec.graph.plan import Plan
from ...spec.language.spec import Spec, spell
from .adjustment_sets import MOST_LACKING, AdjustmentSets, Pathways
from .gap_results import SOME_UNMATCHED, Gap, Incomplete, Split
from .groups import GroupTable
from .rows import AuditedRows
from .scales import Scale, takes_logarithm

# The findings that change how the first figures must be read, in the order in which they are told.
FIRST_CODES = (
    "omitted-column",
    "unmatched",
    "incomplete",
    "leak",
    "assumed",
    "not-held-equal",
    "logged-outcome",
    "few-clusters",
    "sentinel",
    "substitute",
    "labelled-share",
    "small-advantaged",
    "score-rule",
)
_FEW_CLUSTERS = 10
_NEARLY_ALL = 0.85


def graph_findings(pathways: Pathways, plan: Plan) -> Iterator[Finding]:
    spec = pathways.spec
    if plan.assumed:
        message = (
            "the graph is NOT identified: it allows an unrecorded cause, so no part of a gap can be read as an effect"
        )
        yield Finding("warning", "assumed", message, fix="record a variable on the open path, and add it to the spec")
    for path in pathways.open_paths:
        message = (
            f"the path {describe_path(spec.graph, path)} is open, so the indirect part holds some of what that cause "
            f"does to {quote(path[-1])}; the direct part is not affected"
        )
        yield Finding("warning", "open-kept", message, (path[0], path[-1]), "read indirect and background as one sum")
    if spec.substitutes:
        message = (
            f"nobody recorded {listing(spec.substitutes)}: its classes are patterns in the inputs, not real groups, "
            "so their gaps say nothing sure about real groups"
        )
        yield Finding("warning", "substitute", message, tuple(spec.substitutes), "record the attribute, if you can")


def sample_findings(spec: Spec, people: AuditedRows) -> Iterator[Finding]:
    if people.scale is Scale.LOGGED and not takes_logarithm(spec):
        message = (
            f"{quote(spec.outcome)} looks like a logarithm already, so `gaps = percent` reads it as a natural one and "
            "takes no other"
        )
        fix = "if it is no logarithm, rename the column; if its base is 10, multiply it by 2.302585 in a `let`"
        yield Finding("warning", "logged-outcome", message, (spec.outcome,), fix)
    if people.clusters is not None and (count := len(np.unique(people.clusters))) < _FEW_CLUSTERS:
        message = f"the rows lie in only {counted(count, 'cluster')}, so every interval is wide and itself unsure"
        fix = "`cluster` should name what repeats, such as a person; hold a site or a department equal as an input"
        yield Finding("warning", "few-clusters", message, tuple(spec.preparation.cluster), fix)


def gap_findings(gaps: Sequence[Gap]) -> Iterator[Finding]:
    """Within each kind, the gap that speaks of most people comes first."""
    splits = [(gap, gap.split) for gap in sorted(gaps, key=lambda gap: -gap.rows) if gap.split]
    yield from (_omitted_finding(gap, split) for gap, split in splits if split.omitted)
    lonely = [(gap, split) for gap, split in splits if split.unmatched >= SOME_UNMATCHED]
    for gap, split in sorted(lonely, key=lambda pair: -pair[0].rows * pair[1].unmatched):
        yield _unmatched_finding(gap, split)
    yield from (_incomplete_finding(gap, split.incomplete) for gap, split in splits if split.incomplete)
    for attribute, others in {gap.attribute: gap.not_held_equal for gap, _ in splits if gap.not_held_equal}.items():
        message = (
            f"the gaps by {attribute} do not hold {listing(others)} equal: over {MOST_LACKING:.0%} of those rows lack "
            "it, and whether it is known can follow the outcome"
        )
        yield Finding("warning", "not-held-equal", message, (attribute, *others))


def _who(gap: Gap) -> str:
    return f"{gap.attribute} = {gap.level}"


def _omitted_finding(gap: Gap, split: Split) -> Finding:
    first, *others = split.omitted
    how = "reads only in bands or merged levels" if first.is_coarsened else "leaves out"
    share = "nearly all" if first.explains >= _NEARLY_ALL else f"about {round(first.explains, 1):.0%}"
    message = (
        f"the column {quote(first.name)}, which the spec {how}, would explain {share} of the direct part for "
        f"{_who(gap)}"
    )
    if others:
        message += f"; half or more would also go with {listing([quote(each.name) for each in others], 3)}"
    fix = (
        "declare it with every value that it has"
        if first.is_coarsened
        else "if it was settled before the outcome and is fair to use, make it an input; if it follows from the "
        "outcome, leave it out"
    )
    severity: Severity = "note" if gap.unknown else "warning"
    return Finding(severity, "omitted-column", message, (gap.attribute,), fix, figures={"effect": first.explains})


def _unmatched_finding(gap: Gap, split: Split) -> Finding:
    upshot = f"describes only the other {split.matched:,}" if split.comparable else "cannot be told"
    message = (
        f"{split.unmatched:.0%} of the people with {_who(gap)} have nobody like them among {gap.advantaged}, or too "
        f"few, so what is left between people with the same inputs {upshot}"
    )
    fix = ""
    if split.most_telling_input:
        fix = (
            f"{quote(split.most_telling_input)} sets them apart most. Leave it out only if it restates "
            f"{gap.attribute}: without it, or with fewer levels of it, unlike people would be compared"
        )
    # A level that means unknown is nobody's group, so its warning must not crowd out a real one's.
    severity: Severity = "note" if gap.unknown else "warning"
    return Finding(severity, "unmatched", message, (gap.attribute,), fix, figures={"effect": split.unmatched})


def _incomplete_finding(gap: Gap, incomplete: Incomplete) -> Finding:
    """It is a warning where it changes the verdict, or leaves none."""
    theirs, own = incomplete.shares
    direct = gap.split.direct if gap.split else None
    is_withheld = bool(direct and direct.beyond_chance and not gap.has_direct)
    upshot = "so a direct part is claimed only if it also shows without them"
    if incomplete.direct is None:
        upshot = "and too few others are left to test a direct part"
    elif is_withheld:
        upshot = "and the direct part does not show without them, so none is claimed"
    message = (
        f'{listing([quote(name) for name in incomplete.inputs], 3)} is missing, unknown or "other" for {own:.0%} of '
        f"the people with {_who(gap)} and {theirs:.0%} of {gap.advantaged}. They are not known to be alike, {upshot}"
    )
    matters = (is_withheld or incomplete.direct is None) and not gap.unknown
    fix = "record the values that the decision saw, if you can" if matters else ""
    nodes = (gap.attribute, *incomplete.inputs)
    return Finding("warning" if matters else "note", "incomplete", message, nodes, fix, figures={"effect": own})


def advantaged_findings(tables: Sequence[GroupTable], advantaged: dict[str, str]) -> Iterator[Finding]:
    for name, level in advantaged.items():
        group = next((g for table in tables for g in table.groups if g.levels == {name: level}), None)
        rows = group.outcome.mean.rows if group and group.outcome.mean else 0
        if group is None or group.small:
            message = (
                f"the gaps by {name} are measured against {level}, which has {counted(rows, 'row')} with an outcome"
            )
            fix = f"if a larger level will serve, name it: advantaged {spell(name)} = LEVEL"
            yield Finding("warning", "small-advantaged", message, (name,), fix)


def bearing_on_audit(findings: Sequence[Finding], sets: dict[str, AdjustmentSets]) -> Iterator[Finding]:
    """The data's checks also serve the predictors. An audit adjusts for sets of inputs, whatever edges lie within."""

    def is_within_a_set(finding: Finding) -> bool:
        pair = set(finding.nodes[:2])
        return all(pair <= set(each.descendants) or pair <= set(each.background) for each in sets.values())

    harmless = [finding for finding in findings if finding.code == "dependence" and is_within_a_set(finding)]
    for finding in (finding for finding in findings if finding not in harmless):
        # Leaving an input out helps its twins, but here it would move that input's share into the direct part.
        yield replace(finding, fix="") if finding.code == "overlap" and finding.severity != "note" else finding
    if harmless:
        message = (
            f"the data contradicts the graph in {counted(len(harmless), 'pair')} of inputs; "
            "that changes no figure here, and `check` lists them"
        )
        yield Finding("note", "dependent-inputs", message)


def in_telling_order(findings: Sequence[Finding]) -> tuple[Finding, ...]:
    def place(finding: Finding) -> tuple[bool, int]:
        first = FIRST_CODES.index(finding.code) if finding.code in FIRST_CODES else len(FIRST_CODES)
        return finding.severity == "note", first

    return tuple(sorted(findings, key=place))
