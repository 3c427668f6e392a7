"""The graph as a picture, with each node's role."""

from collections import defaultdict
from typing import Any

from matplotlib.figure import Figure
from matplotlib.patches import FancyBboxPatch, PathPatch, Polygon
from matplotlib.path import Path

from .._text import display_width
from ..spec.graph.plan import Plan
from ..spec.graph.roles import roles
from ..spec.language.spec import Spec
from .canvas import BLUE, GREY, VERMILION, drawing, label, rendered
from .graph_layout import Layout, Spot, lay_out

MOST_NODES, MOST_EDGES = 150, 1_500
# Sizes are in points.
_HEIGHT, _MARGIN, _ARROW, _PAGE_WIDTH = 32.0, 14.0, 6.0, 680.0
_LOOKS: dict[str, dict[str, Any]] = {
    "sensitive": {"facecolor": "#FBE3CF", "edgecolor": VERMILION, "linewidth": 1.8},
    "corrected": {"facecolor": "#DCEEF9", "edgecolor": BLUE, "linewidth": 1.2},
    "kept": {"facecolor": "#FFF6C9", "edgecolor": GREY, "linewidth": 1.2},
    "background": {"facecolor": "#F0F0F0", "edgecolor": GREY, "linewidth": 0.8},
    "latent": {"facecolor": "white", "edgecolor": GREY, "linewidth": 1.0, "linestyle": "--"},
    "outcome": {"facecolor": "white", "edgecolor": "black", "linewidth": 2.4},
}


def can_draw(spec: Spec) -> bool:
    return len(spec.graph) <= MOST_NODES and spec.graph.number_of_edges() <= MOST_EDGES


def graph_picture(spec: Spec, plan: Plan, kind: str) -> bytes:
    with drawing():
        return rendered(_Picture(spec, plan).figure(), kind)


class _Picture:
    def __init__(self, spec: Spec, plan: Plan) -> None:
        self._roles = defaultdict(lambda: "latent", roles(spec, plan))
        self._names = {name: label(name) if name in spec.nodes else "shared cause" for name in spec.graph}
        self._captions = {name: self._roles[name] for name in spec.graph}
        self._captions |= dict.fromkeys(spec.substitutes, "sensitive, substitute")
        for name, attributes in plan.corrected.items():
            if len(attributes) < len(plan.sensitive):
                self._captions[name] = label(f"corrected for {', '.join(attributes)}")
        self._widths = {
            n: 16 + max(6.6 * display_width(self._names[n]), 4.6 * display_width(self._captions[n])) for n in spec.graph
        }
        # Left to right if that fits a page, and otherwise in whichever direction is narrower.
        self._sideways, self._layout = True, lay_out(spec.graph, lambda _: _HEIGHT + _MARGIN)
        downward = lay_out(spec.graph, lambda name: self._widths[name] + _MARGIN)
        self._depths = self._layer_depths(self._layout)
        if self._depths[-1][1] > max(_PAGE_WIDTH, max(downward.across.values()) - min(downward.across.values()) + 100):
            self._sideways, self._layout = False, downward
            self._depths = self._layer_depths(downward)

    def figure(self) -> Figure:
        figure = Figure()
        axes = figure.add_axes((0, 0, 1, 1))
        self._draw_edges(axes)
        for name, layer in self._layout.layer.items():
            x, y = self._point(sum(self._depths[layer]) / 2, self._layout.across[name, layer])
            corner, width = (x - self._widths[name] / 2, y - _HEIGHT / 2), self._widths[name]
            axes.add_patch(
                FancyBboxPatch(
                    corner, width, _HEIGHT, boxstyle="round,pad=0,rounding_size=5", **_LOOKS[self._roles[name]]
                )
            )
            axes.text(x, y + 1.5, self._names[name], ha="center", va="baseline", size=10)
            axes.text(x, y - 10, self._captions[name], ha="center", va="baseline", size=7.5, color="#333333")
        box = axes.dataLim.padded(6)
        axes.set(xlim=box.intervalx, ylim=box.intervaly)
        axes.set_axis_off()
        figure.set_size_inches(box.width / 72, box.height / 72)
        return figure

    def _thickness(self, name: str) -> float:
        return self._widths[name] if self._sideways else _HEIGHT

    def _layer_depths(self, layout: Layout) -> list[tuple[float, float]]:
        depths, start = [], 0.0
        for layer in range(max(layout.layer.values()) + 1):
            end = start + max((self._thickness(name) for name, own in layout.layer.items() if own == layer), default=0)
            depths.append((start, end))
            reach = max((abs(layout.across[a] - layout.across[b]) for a, b in layout.links if a[1] == layer), default=0)
            start = end + min(110, 30 + reach * (0.4 if self._sideways else 0.15))
        return depths

    def _point(self, depth: float, across: float) -> tuple[float, float]:
        return (depth, -across) if self._sideways else (across, -depth)

    def _draw_edges(self, axes: Any) -> None:
        layout, arriving = self._layout, defaultdict[Spot, list[Spot]](list)
        for start, end in sorted(layout.links, key=lambda link: layout.across[link[0]]):
            arriving[end].append(start)
        for end, starts in arriving.items():
            room = (_HEIGHT if self._sideways else self._widths[end[0]]) - 8
            for index, start in enumerate(starts):
                # Each arrow has its own place on the node's side.
                port = (index - (len(starts) - 1) / 2) * min(9, room / len(starts))
                self._draw_link(axes, start, end, layout.across[end] + port)

    def _draw_link(self, axes: Any, start: Spot, end: Spot, target: float) -> None:
        layout, role = self._layout, self._roles[start[0]]
        (top, leave), (arrive, bottom) = self._depths[start[1]], self._depths[end[1]]
        source, colour = layout.across[start], VERMILION if role == "sensitive" else GREY
        first = (top + leave + self._thickness(start[0])) / 2 if layout.is_node(start) else leave
        tip = (arrive + bottom - self._thickness(end[0])) / 2 - 1 if layout.is_node(end) else bottom
        if layout.is_node(end):
            arrive -= _ARROW + 1
            head = [self._point(tip, target), *(self._point(tip - _ARROW, target + side) for side in (-2.4, 2.4))]
            axes.add_patch(Polygon(head, facecolor=colour, linewidth=0))
            tip -= _ARROW - 1
        middle = (leave + arrive) / 2
        points = [(first, source), (leave, source), (middle, source), (middle, target), (arrive, target), (tip, target)]
        path = Path(
            [self._point(*point) for point in points], [Path.MOVETO, Path.LINETO, *[Path.CURVE4] * 3, Path.LINETO]
        )
        axes.add_patch(
            PathPatch(path, fill=False, edgecolor=colour, linewidth=0.8, linestyle="--" if role == "latent" else "-")
        )
