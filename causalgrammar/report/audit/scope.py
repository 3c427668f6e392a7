"""Which rows an audit covers, which it leaves out, and the warnings that it must be read with."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import PurePath

from ..._findings import Finding
from ..._text import counted, shorten
from ...analysis.audit.figures import AuditFigures
from ...analysis.audit.findings import FIRST_CODES
from ...data.preparation.row_selection import left_out_sentence
from .digest import Digest
from .wording import level_name, short, some_names

# These sentences are on the first page, which must stay one page.
_MOST_REASONS, _MOST_REASON_LENGTH, _MOST_ATTRIBUTES, _FINGERPRINT_LENGTH = 3, 70, 3, 12
# These warnings can overturn the conclusion, so they stand before it.
_OPENING_CODES = ("score-direction", "favourable-inside", "assumed", "leak", "score-rule", "substitute", "sentinel")


def first_findings(digest: Digest) -> tuple[list[Finding], list[Finding]]:
    """One warning of each kind that changes how the figures must be read: those before the conclusion, and the rest."""
    accused = [f"{line.gap.attribute} = {line.gap.level} " for line in digest.told(1) if line.gap]
    warnings = [finding for finding in digest.figures.findings if finding.severity != "note"]
    worst: dict[str, Finding] = {}
    for finding in sorted(warnings, key=lambda finding: not any(name in finding.message for name in accused)):
        worst.setdefault(finding.code, finding)
    opening = [worst.pop(code) for code in _OPENING_CODES if code in worst]
    return opening, [worst[code] for code in dict.fromkeys((*FIRST_CODES, "score-scale")) if code in worst]


def scope_sentence(figures: AuditFigures) -> str:
    favour, name = figures.favour, short(figures.outcome)
    wanted = f"{name} = {short(favour.label)}" if figures.is_share else f"a {favour.label} {name}"
    stated = "is favourable" if figures.favour_stated else "is taken to be favourable (if not, use --favourable)"
    rows = f"{figures.rows:,} people" if figures.is_counted else counted(figures.rows, "row")
    if figures.source:
        rows += f" {'counted in' if figures.is_counted else 'of'} {shorten(PurePath(figures.source).name, 60)}"
    if figures.fingerprint:
        whose = "" if figures.sampled_rows is None else "sample's "
        rows += f" ({whose}fingerprint {figures.fingerprint[:_FINGERPRINT_LENGTH]})"
    if figures.clusters is not None:
        rows += f", in {counted(figures.clusters, 'cluster')}"
    return f"Here {wanted} {stated}. From {rows}{', with their sampling weights' * figures.weighted}."


def left_out_sentences(digest: Digest) -> Iterator[str]:
    figures = digest.figures
    entries = sorted(figures.left_out, key=lambda each: -each.rows)
    if not entries:
        yield "No row was dropped."
    for entry in entries[:_MOST_REASONS]:
        sentence = left_out_sentence(replace(entry, reason=shorten(entry.reason, _MOST_REASON_LENGTH)))
        if sentence.startswith("`"):
            sentence = "the rule " + sentence.replace("`", '"')
        yield f"{sentence[0].upper()}{sentence[1:]}."
    if rest := entries[_MOST_REASONS:]:
        yield f"{counted(len(rest), 'other reason')} left out {counted(sum(each.rows for each in rest), 'row')}."
    if unlabelled := figures.rows - figures.labelled:
        yield f"The rates and gaps leave out {counted(unlabelled, 'row')} with no outcome."
    if lacking := [f"{short(name)} in {counted(rows, 'row')}" for name, rows in figures.lacking.items()]:
        more = " and others" * (len(lacking) > _MOST_ATTRIBUTES)
        yield f"Missing, and left out of that attribute's own figures: {', '.join(lacking[:_MOST_ATTRIBUTES])}{more}."
    for table in [table for table in figures.tables if len(table.attributes) == 1][:_MOST_ATTRIBUTES]:
        if unknown := sum(group.rows for group in table.groups if group.unknown):
            yield f"In {counted(unknown, 'row')}, {short(table.attributes[0])} is unknown; they are shown apart."
    for kind, what in (("outcome", "Not tested"), ("direct", "No direct part")):
        own = [each for line in digest.levels for each in line.comparisons if each.kind == kind]
        if names := [level_name(each.group) for each in own if each.status == "untested"]:
            yield f"{what}, for too few rows to compare: {some_names(names)}."
    if figures.sampled_rows is not None:
        yield f"The groups' means and whole gaps use every row, and all else a sample of {figures.sampled_rows:,}."
