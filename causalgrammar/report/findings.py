"""Findings in plain words: one at a time, or grouped to a screenful."""

from collections import Counter
from collections.abc import Sequence

from .._findings import Finding
from .._text import counted, listing, printable
from ..analysis.checks.ranking import ranked
from .tables import wrapped

_MOST_NAMED = 4
_MOST_SERIOUS = 3
# Notes that change how the figures are to be read.
_SERIOUS_NOTES = ("added-inputs", "overlap")


def finding_text(finding: Finding) -> str:
    if finding.place:
        return str(finding)
    # A fix may hold a spec line, which must stay whole to be pasted.
    fix = f"\n  fix: {printable(finding.fix)}" if finding.fix else ""
    return wrapped(f"{finding.severity}: {finding.message}", rest="  ") + fix


def worst_findings(findings: Sequence[Finding], most: int) -> list[Finding]:
    """Ranked. Within a severity, the worst of each kind is chosen before the second worst of any."""
    order = ranked(findings)
    severities = list(dict.fromkeys(finding.severity for finding in order))
    seen, places = Counter[tuple[str, str]](), []
    for index, finding in enumerate(order):
        places.append((severities.index(finding.severity), seen[finding.severity, finding.code], index))
        seen[finding.severity, finding.code] += 1
    return [order[index] for index in sorted(index for _, _, index in sorted(places)[:most])]


def serious_findings_text(findings: Sequence[Finding], full_list: str) -> list[str]:
    """The few findings that a fit shows unasked. `full_list` names where the others are."""
    serious = [finding for finding in findings if finding.severity == "warning" or finding.code in _SERIOUS_NOTES]
    told = [finding_text(finding) for finding in worst_findings(serious, _MOST_SERIOUS)]
    return told + ([f"{full_list} lists {len(serious) - len(told)} more"] if len(serious) > len(told) else [])


def findings_digest(findings: Sequence[Finding], most: int) -> list[str]:
    """Paragraphs: the `most` worst findings in full, and the others named beside their kind or counted at the end."""
    shown = worst_findings(findings, most)
    serious = [finding for finding in findings if finding.severity == "warning"]
    if len(serious) > most:
        # Of many warnings, one of each kind says enough.
        worst_of_kind = {finding.code: finding for finding in reversed(shown)}
        shown = [finding for finding in shown if finding.severity == "error" or worst_of_kind[finding.code] is finding]
    hidden: dict[tuple[str, str], list[Finding]] = {}
    for finding in ranked(findings):
        if not any(finding is other for other in shown):
            hidden.setdefault((finding.severity, finding.code), []).append(finding)
    last_of_kind = {(finding.severity, finding.code): finding for finding in shown}
    paragraphs = []
    for finding in shown:
        kind, text = (finding.severity, finding.code), finding_text(finding)
        if last_of_kind[kind] is finding and kind in hidden:
            text += "\n" + wrapped(_more_of_kind(hidden.pop(kind)), "  ", "    ")
        paragraphs.append(text)
    if hidden:
        kinds = [f"{code} ({counted(len(group), severity)})" for (severity, code), group in hidden.items()]
        paragraphs.append(wrapped(f"Also: {listing(kinds)}.", rest="  "))
    return paragraphs


def _more_of_kind(findings: list[Finding]) -> str:
    # A dependence is about a pair. Any other finding names its subject first.
    names = [" & ".join(finding.nodes[: 2 if finding.code == "dependence" else 1]) for finding in findings]
    subjects = listing(dict.fromkeys(filter(None, names)), _MOST_NAMED)
    return f"{len(findings):,} more of this kind" + (f": {subjects}" if subjects else "")
