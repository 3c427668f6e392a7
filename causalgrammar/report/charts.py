"""The report's charts, as SVG."""

from typing import Any

import numpy as np
from matplotlib.colors import LinearSegmentedColormap, LogNorm
from matplotlib.figure import Figure

from ..evaluation.score_shapes import SHOWN_PREDICTORS, ScoreShapes
from .canvas import BLUE, GREEN, GREY, ORANGE, PURPLE, SKY, VERMILION, drawing, label, rendered
from .evaluation_tables import Figures, contrast_title, split_parts

_WIDTH = 8.6
_MARKS = {
    "ml": ("o", "black"),
    "ftu": ("v", SKY),
    "eo": ("s", BLUE),
    "fl": ("^", PURPLE),
    "aa": ("D", VERMILION),
    "pcf": ("P", GREEN),
}
_DENSITY = LinearSegmentedColormap.from_list("density", ["#C6DFF0", BLUE, "#03223A"])


def _units(figures: Figures) -> tuple[float, str]:
    return (1, f"units of {label(figures['outcome'], 24)}") if figures["numeric_outcome"] else (100, "points")


def _matching(entries: list[dict[str, Any]], labels: dict[str, str]) -> list[dict[str, Any]]:
    return [entry for entry in entries if labels.items() <= entry.items()]


def split_chart(figures: Figures, labels: dict[str, str]) -> bytes | None:
    if not (splits := _matching(figures["gap_split"], labels)):
        return None
    scale, units = _units(figures)
    parts = [split_parts(split, splits[0], most=12) for split in splits]
    with drawing():
        figure = Figure((_WIDTH, 1.2 + 0.32 * len(parts[0])), layout="constrained")
        axes, places = figure.subplots(), np.arange(len(parts[0]))
        looks = [("ml scores", BLUE, "", -0.2), ("recorded outcome", ORANGE, "////", 0.2)]
        for values, (name, colour, hatch, offset) in zip(parts, looks, strict=True):
            axes.barh(
                places + offset,
                scale * np.array([*values.values()]),
                0.38,
                label=name,
                color=colour,
                hatch=hatch,
                edgecolor="white",
            )
        axes.set_yticks(places, [label(name) for name in parts[0]])
        axes.axvline(0, color="black", linewidth=0.8)
        axes.set(
            xlabel=f"part of the gap, in {units}",
            title=label(contrast_title(labels), 80),
            ylim=(places[-1] + 0.6, -0.6),
        )
        figure.legend(loc="outside lower center", ncols=2, frameon=False)
        return rendered(figure, "svg")


def trade_off_chart(figures: Figures, contrasts: list[dict[str, str]]) -> bytes | None:
    scale, units = _units(figures)
    with drawing():
        rows = (len(contrasts) + 1) // 2
        figure, legend = Figure((_WIDTH if len(contrasts) > 1 else 5.5, 0.4 + 2.9 * rows), layout="constrained"), {}
        for index, labels in enumerate(contrasts):
            axes = figure.add_subplot(rows, min(2, len(contrasts)), index + 1)
            for name, predictor in figures["predictors"].items():
                entry, (marker, colour) = _matching(predictor["fairness"], labels)[0], _MARKS[name]
                if entry["gap"] is not None and predictor["prediction"] is not None:
                    height = scale * predictor["prediction"]
                    axes.plot(scale * np.array(entry["intervals"]["gap"]), [height] * 2, color=colour, linewidth=0.8)
                    (legend[name],) = axes.plot(
                        scale * entry["gap"],
                        height,
                        marker,
                        color=colour,
                        markersize=8,
                        fillstyle="none",
                        markeredgewidth=1.6,
                    )
            axes.axvline(0, color=GREY, linewidth=0.8, linestyle=":")
            axes.margins(0.1)
            axes.set(xlabel=f"gap, in {units}", ylabel="prediction", title=label(contrast_title(labels), 48))
        if not legend:
            return None
        figure.legend(legend.values(), legend.keys(), loc="outside lower center", ncols=6, frameon=False)
        return rendered(figure, "svg")


def twin_chart(shapes: ScoreShapes) -> bytes:
    favoured, other = (label(shapes.labels[key], 16) for key in ("advantaged", "level"))
    most = max(2, *(counts.max() for counts in shapes.pairs.values()))
    with drawing():
        figure = Figure((_WIDTH, 5.7), layout="constrained")
        grid = figure.subplots(2, 3, sharex=True, sharey=True)
        for row, (metric, change) in zip(grid, (("eo", "label changed"), ("aa", "twin")), strict=True):
            for axes, name in zip(row, SHOWN_PREDICTORS, strict=True):
                counts = np.ma.masked_equal(shapes.pairs[metric, name], 0)
                image = axes.imshow(
                    counts, _DENSITY, LogNorm(1, most), origin="lower", extent=shapes.span * 2, interpolation="none"
                )
                axes.plot(shapes.span, shapes.span, color=ORANGE, linewidth=0.8)
                axes.set_title(f"{name}: {change} ({metric.upper()})")
            row[0].set_ylabel(f"score as {favoured}")
        for axes in grid[1]:
            axes.set_xlabel(f"score as {other}")
        figure.colorbar(image, ax=grid, label="people", shrink=0.6, format="{x:,.0f}")
        figure.suptitle(label(contrast_title(shapes.labels), 80))
        return rendered(figure, "svg")


def distribution_chart(shapes: ScoreShapes) -> bytes:
    with drawing():
        figure = Figure((_WIDTH, 2.9), layout="constrained")
        row = figure.subplots(1, 3, sharey=True)
        for axes, name in zip(row, SHOWN_PREDICTORS, strict=True):
            steps = [
                axes.stairs(
                    100 * counts / max(1, counts.sum()),
                    np.linspace(*shapes.span, len(counts) + 1),
                    color=colour,
                    linestyle=style,
                    linewidth=1.6,
                )
                for counts, colour, style in zip(shapes.bars[name], (BLUE, VERMILION), ("-", "--"), strict=True)
            ]
            axes.set(title=name, xlabel="score")
        row[0].set_ylabel("% of the group")
        names = [label(f"{shapes.labels['attribute']} = {shapes.labels[key]}") for key in ("advantaged", "level")]
        figure.legend(steps, [f" {name}" for name in names], loc="outside lower center", ncols=2, frameon=False)
        return rendered(figure, "svg")
