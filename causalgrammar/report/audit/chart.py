"""The one chart on an audit's first page: each gap, and what is left of it, with their intervals."""

from collections.abc import Sequence

from matplotlib.figure import Figure

from ...analysis.audit.figures import AuditFigures
from ...analysis.audit.gap_results import Gap
from ..canvas import BLUE, GREY, drawing, label, rendered
from .wording import Wording

_WHOLE, _LEFT = "the whole gap", "left between people with the same inputs"
_LOOKS = {_WHOLE: ("o", GREY, -0.17), _LEFT: ("s", BLUE, 0.17)}


def gap_chart(figures: AuditFigures, gaps: Sequence[Gap]) -> bytes | None:
    if not gaps:
        return None
    words, scale, legend = Wording(figures), 100 if figures.is_share else 1, {}
    with drawing():
        figure = Figure((8.0, 1.15 + 0.5 * len(gaps)), layout="constrained")
        axes = figure.subplots()
        for place, gap in enumerate(gaps):
            direct = gap.split.direct if gap.split and gap.split.comparable else None
            for name, part in ((_WHOLE, gap.whole), (_LEFT, direct)):
                if part is None or part.joint_interval is None:
                    continue
                marker, colour, offset = _LOOKS[name]
                ends, height = [scale * end for end in part.joint_interval], place + offset
                axes.plot(ends, [height, height], color=colour, linewidth=2)
                (legend[name],) = axes.plot(scale * part.value, height, marker, color=colour, markersize=7)
                # A figure that chance could explain is left to its interval, so that nobody quotes it as a finding.
                if part.beyond_chance:
                    text = words.amount(part.value)
                    axes.annotate(
                        text, (ends[1], height), (5, 0), textcoords="offset points", va="center", color=colour
                    )
        names = [
            f"{label(gap.attribute, 16)} = {label(gap.level, 26)}\nagainst {label(gap.advantaged, 26)}" for gap in gaps
        ]
        axes.set_yticks(range(len(gaps)), names)
        axes.axvline(0, color="black", linewidth=0.8)
        axes.margins(x=0.14)
        axes.set_ylim(len(gaps) - 0.5, -0.5)
        axes.set_xlabel(f"in {label(words.unit)}; right of 0, the group named first fares worse")
        figure.legend(legend.values(), legend.keys(), loc="outside upper center", ncols=2, frameon=False)
        return rendered(figure, "svg")
