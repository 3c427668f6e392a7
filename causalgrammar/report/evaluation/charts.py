"""The charts of a model's report, as SVG."""

import textwrap
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap, LogNorm
from matplotlib.figure import Figure

from ...analysis.evaluation.drift import LARGE, MODERATE
from ...analysis.evaluation.results import Figures, ScoreContrast
from ...analysis.evaluation.score_shapes import ScoreShapes
from ..canvas import BLUE, GREEN, GREY, ORANGE, PURPLE, VERMILION, drawing, label, rendered
from .drift import drift_title, worst_first
from .tables import comparison_title, split_parts

_WIDTH = 8.6  # inches
_MOST_BARS, _MOST_DRIFT_BARS = 12, 24
_MARKS = {
    "ml": ("o", "black"),
    "eo": ("s", BLUE),
    "aa": ("D", VERMILION),
    "parity": ("^", PURPLE),
    "blind": ("P", GREEN),
}
_DENSITY = LinearSegmentedColormap.from_list("density", ["#C6DFF0", BLUE, "#03223A"])
_FAINTEST_PERCENT = 0.01


def _units(figures: Figures) -> tuple[float, str]:
    if figures.model.numeric_outcome:
        return 1, f"units of {label(figures.model.outcome, 24)}"
    return 100, "points"


def split_chart(figures: Figures, comparison: ScoreContrast) -> bytes:
    scale, units = _units(figures)
    parts = split_parts(comparison, _MOST_BARS)
    with drawing():
        figure = Figure((_WIDTH, 1.0 + 0.26 * len(parts)), layout="constrained")
        axes, places = figure.subplots(), np.arange(len(parts))
        colours = [BLUE] * (len(parts) - 1) + [GREY]
        axes.barh(places, scale * np.array(list(parts.values())), 0.6, color=colours)
        axes.set_yticks(places, [label(name) for name in parts])
        axes.axvline(0, color="black", linewidth=0.8)
        axes.invert_yaxis()
        axes.set(xlabel=f"part of the fitted model's gap, in {units}", title=label(comparison_title(comparison), 80))
        return rendered(figure, "svg")


def trade_off_chart(figures: Figures, comparisons: Sequence[ScoreContrast], names: Sequence[str]) -> bytes | None:
    comparisons = [comparison for comparison in comparisons if comparison.fairness["ml"].gap.interval]
    if not comparisons or figures.predictors["ml"].accuracy["prediction"].value is None:
        return None
    with drawing():
        figure = Figure((_WIDTH if len(comparisons) > 1 else 6.0, 3.3), layout="constrained")
        for place, comparison in enumerate(comparisons, 1):
            _draw_trade_off(figure.add_subplot(1, len(comparisons), place), figures, comparison, names)
        figure.legend(*figure.axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=8, frameon=False)
        return rendered(figure, "svg")


def _draw_trade_off(axes: Axes, figures: Figures, comparison: ScoreContrast, names: Sequence[str]) -> None:
    (scale, units), numeric = _units(figures), figures.model.numeric_outcome
    for name in names:
        gap, (marker, colour) = comparison.fairness[name].shown_gap, _MARKS[name]
        height = scale * (figures.predictors[name].accuracy["prediction" if numeric else "accuracy"].value or 0)
        if gap.interval:
            axes.plot(scale * np.array(gap.interval), [height, height], color=colour, linewidth=0.8)
        across = scale * (gap.value or 0)
        axes.plot(across, height, marker, color=colour, markersize=8, fillstyle="none", markeredgewidth=1.6, label=name)
    axes.axvline(0, color=GREY, linewidth=0.8, linestyle=":")
    axes.margins(0.1)
    axes.set(xlabel=f"gap in mean score, in {units}", ylabel="R squared" if numeric else "accuracy, in %")
    axes.set_title(textwrap.fill(label(comparison_title(comparison), 64), 32))


def twin_chart(comparison: ScoreContrast, shapes: ScoreShapes, names: Sequence[str]) -> bytes:
    with drawing():
        figure = Figure((_WIDTH, 0.9 + _WIDTH / (len(names) + 1)), layout="constrained")
        panels = figure.subplots(1, len(names), sharex=True, sharey=True)
        most = max(100 * shapes.pairs[name].max() for name in names)
        for axes, name in zip(panels, names, strict=True):
            percents = np.ma.masked_equal(100 * shapes.pairs[name], 0)
            norm = LogNorm(_FAINTEST_PERCENT, most)
            image = axes.imshow(percents, _DENSITY, norm, origin="lower", extent=shapes.span * 2, interpolation="none")
            axes.plot(shapes.span, shapes.span, color=ORANGE, linewidth=0.8)
            axes.set(title=name, xlabel=f"score as {label(comparison.level, 16)}")
        panels[0].set_ylabel(f"score as {label(comparison.advantaged, 16)}")
        figure.colorbar(image, ax=panels, label="% of people", shrink=0.8, format="{x:g}")
        figure.suptitle(label(comparison_title(comparison), 80))
        return rendered(figure, "svg")


def distribution_chart(comparison: ScoreContrast, shapes: ScoreShapes, names: Sequence[str]) -> bytes:
    with drawing():
        figure = Figure((_WIDTH, 2.7), layout="constrained")
        panels = figure.subplots(1, len(names), sharey=True)
        for axes, name in zip(panels, names, strict=True):
            favoured, other = shapes.bars[name]
            edges = np.linspace(*shapes.span, len(favoured) + 1)
            steps = [
                axes.stairs(100 * favoured, edges, color=BLUE, linewidth=1.6),
                axes.stairs(100 * other, edges, color=VERMILION, linewidth=1.6, linestyle="--"),
            ]
            axes.set(title=name, xlabel="score")
        panels[0].set_ylabel("% of the group")
        # A legend skips a label that starts with an underscore, so each starts with a space.
        levels = [label(f" {comparison.attribute} = {level}") for level in (comparison.advantaged, comparison.level)]
        figure.legend(steps, levels, loc="outside lower center", ncols=2, frameon=False)
        return rendered(figure, "svg")


def drift_chart(figures: Figures) -> bytes | None:
    found = [drift for drift in worst_first(figures.drift) if drift.overall.psi is not None]
    if not (shown := found[:_MOST_DRIFT_BARS]):
        return None
    with drawing():
        figure = Figure((_WIDTH, 1.5 + 0.24 * len(shown)), layout="constrained")
        axes, places = figure.subplots(), np.arange(len(shown))
        sizes = np.array([drift.overall.psi for drift in shown], float)
        is_shifted = np.array([drift.overall.status == "shifted" for drift in shown])
        for among, colour, name in ((is_shifted, VERMILION, "shifted"), (~is_shifted, BLUE, "no shift found")):
            if among.any():
                axes.barh(places[among], sizes[among], 0.6, color=colour, label=f"all rows: {name}")
        marks = [(group.psi, place) for place, drift in enumerate(shown) for group in drift.shifted_groups]
        if marks:
            axes.plot(*np.array(marks, float).T, "o", color="black", fillstyle="none", label="a group that shifted")
        for mark, style, name in ((MODERATE, ":", "a shift"), (LARGE, "--", "a large shift")):
            axes.axvline(mark, color=GREY, linewidth=0.9, linestyle=style, label=f"{mark}: {name}")
        # Past 1 the scale is logarithmic, so that one broken feed does not flatten every other bar.
        axes.set_xscale("symlog", linthresh=1, linscale=2)
        reach = 1.1 * max(LARGE, *sizes, *(psi or 0 for psi, _ in marks))
        ticks = [tick for tick in (0, MODERATE, LARGE, 0.5, 1, 2, 5, 10, 20) if tick <= reach]
        axes.set_xticks(ticks, [f"{tick:g}" for tick in ticks])
        axes.set_yticks(places, [label(drift_title(drift)) for drift in shown])
        part = f", the worst {len(shown)} of {len(found):,}" if len(found) > len(shown) else ""
        axes.set(xlim=(0, reach), ylim=(len(shown) - 0.4, -0.6), xlabel=f"population stability index (PSI){part}")
        figure.legend(loc="outside lower center", ncols=5, frameon=False)
        return rendered(figure, "svg")
