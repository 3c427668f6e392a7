"""Which findings a reader should see first."""

from collections.abc import Iterable

from ..._findings import Finding

# From those that void every figure, through those that bias some, to those that only make some rough.
_ORDER = (
    "open-backdoor",
    "leak",
    "sentinel",
    "unknown-level",
    "labelled-share",
    "no-classes",
    "outcome-groups",
    "outcome-curve",
    "outcome-interaction",
    "outcome-overfit",
    "outcome-range",
    "overlap",
    "weak-substitute",
    "substitute-misfit",
    "noise-depends-on-group",
    "dependence",
    "twins-outside",
    "empty-group",
    "small-group",
)
_SEVERITIES = ("error", "warning", "note")


def ranked(findings: Iterable[Finding]) -> list[Finding]:
    """By severity, then kind, then size of effect. Kinds about the spec's own text come before those about data."""

    def rank(finding: Finding) -> tuple[int, int, float]:
        kind = _ORDER.index(finding.code) if finding.code in _ORDER else -1
        return _SEVERITIES.index(finding.severity), kind, -finding.figures.get("effect", 0)

    return sorted(findings, key=rank)
