"""The one chart on an audit's first page: the leading gaps, and what is left of each, with their intervals."""

from collections.abc import Sequence

from matplotlib.figure import Figure

from ...analysis.audit.comparisons import Comparison
from ..canvas import BLUE, GREY, drawing, label, rendered
from .digest import Line
from .wording import Wording, full_name, level_name

_WHOLE, _LEFT = "the whole gap", "left between matched people with the same inputs"
_LOOKS = {_WHOLE: ("o", GREY, -0.2), _LEFT: ("s", BLUE, 0.2)}


def gap_chart(lines: Sequence[Line], words: Wording) -> bytes | None:
    if not lines:
        return None
    legend = {}
    with drawing():
        figure = Figure((9.5, 0.85 + 0.38 * len(lines)), layout="constrained")
        axes = figure.subplots()
        for place, line in enumerate(lines):
            for name, part in ((_WHOLE, line.whole), (_LEFT, line.direct)):
                if part is None or part.interval is None or part.estimate is None:
                    continue
                marker, colour, offset = _LOOKS[name]
                ends, height = [words.shown_gap(end) for end in part.interval], place + offset
                axes.plot(ends, [height, height], color=colour, linewidth=2)
                (legend[name],) = axes.plot(words.shown_gap(part.estimate), height, marker, color=colour, markersize=6)
                # A figure that chance could explain is left to its interval, so that nobody quotes it as a finding.
                if part.differs:
                    text = words.gap(part.estimate, is_nonzero=True)
                    axes.annotate(
                        text, (ends[1], height), (5, 0), textcoords="offset points", va="center", color=colour
                    )
        axes.set_yticks(range(len(lines)), [_name(line.whole) for line in lines])
        axes.axvline(0, color="black", linewidth=0.8)
        axes.margins(x=0.14)
        axes.set_ylim(len(lines) - 0.5, -0.5)
        axes.set_xlabel(f"in {label(words.unit)}; right of 0, the group named first fares worse")
        figure.legend(legend.values(), legend.keys(), loc="outside upper center", ncols=2, frameon=False)
        return rendered(figure, "svg")


def _name(comparison: Comparison) -> str:
    where = "" if comparison.segment is None else ", pooled" if comparison.is_pooled else f", in {comparison.segment}"
    return f"{label(full_name(comparison.group), 44)}\nagainst {label(level_name(comparison.against) + where, 36)}"
