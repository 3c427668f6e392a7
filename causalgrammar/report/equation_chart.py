"""A corrected node before and after correction, beside the advantaged level's own."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..analysis.equations.description import Described
from .canvas import BLUE, GREY, ORANGE, drawing, label, rendered

_MOST_ATTRIBUTES = 2
_MOST_LEVELS = 8
_STYLES = {"before": (ORANGE, "--", "o"), "after": (BLUE, "-", "D"), "advantaged": (GREY, ":", "|")}


def correction_chart(equation: Described) -> bytes | None:
    """As SVG: for each attribute, its largest level that is not the advantaged one."""
    spreads = list(equation.spreads.items())[:_MOST_ATTRIBUTES]
    if not spreads:
        return None
    with drawing():
        figure = Figure((3.9 * len(spreads), 2.9), layout="constrained")
        for part, (attribute, spread) in zip(figure.subfigures(1, len(spreads), False)[0], spreads, strict=True):
            axes, level = part.subplots(), label(spread["level"], 20)
            names = {
                "before": f"{level}, as recorded",
                "after": f"{level}, corrected",
                "advantaged": f"{label(equation.advantaged[attribute], 20)}, as recorded",
            }
            (_draw_bins if "edges" in spread else _draw_levels)(axes, equation, spread, names)
            axes.set_title(f"{label(equation.variable.name, 24)}, by {label(attribute, 16)}")
            # A label that starts with an underscore is drawn only if it is given outright.
            handles = axes.patches if "edges" in spread else axes.lines
            part.legend(handles, list(names.values()), loc="outside lower center", frameon=False, fontsize=8.5)
        return rendered(figure, "svg")


def _draw_bins(axes: Axes, equation: Described, spread: dict[str, Any], names: dict[str, str]) -> None:
    for side in names:
        colour, line, _ = _STYLES[side]
        axes.stairs(100 * np.array(spread[side]), spread["edges"], color=colour, linestyle=line, linewidth=1.4)
    axes.set(ylabel="% of people", xlabel="the outer bins take all beyond them")


def _draw_levels(axes: Axes, equation: Described, spread: dict[str, Any], names: dict[str, str]) -> None:
    moved = np.abs(np.subtract(spread["after"], spread["before"]))
    shown = np.sort(np.argsort(-moved, kind="stable")[:_MOST_LEVELS])
    for side in names:
        colour, _, marker = _STYLES[side]
        size = 12 if side == "advantaged" else 5
        axes.plot(100 * np.array(spread[side])[shown], range(len(shown)), marker, color=colour, markersize=size)
    axes.set_yticks(range(len(shown)), [label(equation.variable.labels[code], 18) for code in shown])
    axes.margins(y=0.5 / len(shown))
    axes.invert_yaxis()
    axes.set_xlabel("% of people" + (", in the levels that move most" if len(shown) < len(moved) else ""))
