"""What an audit has to say about its own figures."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from ..._findings import Finding, Severity
from ..._text import counted, listing, quote
from ...spec.graph.backdoor import describe_path
from ...spec.graph.plan import Plan
from ...spec.language.spec import spell
from .adjustment_sets import AdjustmentSets, Pathways
from .gap_results import SOME_UNMATCHED, Gap
from .groups import GroupTable

# The findings that change how the first figures must be read, in the order in which they are told.
FIRST_CODES = (
    "unmatched",
    "leak",
    "assumed",
    "sentinel",
    "substitute",
    "labelled-share",
    "small-advantaged",
    "score-rule",
)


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


def gap_findings(gaps: Sequence[Gap]) -> Iterator[Finding]:
    lonely = [(gap, gap.split) for gap in gaps if gap.split and gap.split.unmatched >= SOME_UNMATCHED]
    for gap, split in sorted(lonely, key=lambda pair: -pair[0].rows * pair[1].unmatched):
        upshot = "rests partly on a guess" if split.comparable else "cannot be told"
        message = (
            f"{split.unmatched:.0%} of the people with {gap.attribute} = {gap.level} have nobody like them among "
            f"{gap.advantaged}, so what is left between people with the same inputs {upshot}"
        )
        fix = (
            f"{quote(split.most_telling_input or '')} sets them apart most. Leave it out if it only restates "
            f"{gap.attribute}. Otherwise merge rare levels, or use `where` to audit the kinds of case that both have"
        )
        # A level that means unknown is nobody's group, so its warning must not crowd out a real one's.
        severity: Severity = "note" if gap.unknown else "warning"
        yield Finding(severity, "unmatched", message, (gap.attribute,), fix, figures={"effect": split.unmatched})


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


unmatched_findings = gap_findings
