"""Each variant's accuracy, gaps and ratios, side by side."""

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..analysis.variants.figures import ComparedVariants, Variant
from .canvas import BLUE, GREY, drawing, label, rendered

_MOST_ATTRIBUTES = 3
_MOST_VARIANTS = 25


def variants_chart(compared: ComparedVariants) -> bytes:
    """As SVG. Of very many variants, it draws those that move the scores most."""
    first, *others = compared.measured
    moving = sorted(others, key=lambda each: -(each.moved or 0))[: _MOST_VARIANTS - 1]
    variants = [first, *(each for each in others if each in moving)]
    attributes, numeric = list(compared.advantaged)[:_MOST_ATTRIBUTES], compared.numeric_outcome
    scale, unit = (1, "") if numeric else (100, ", points")
    panels = [("accuracy", "r_squared", 1, "R²") if numeric else ("accuracy", "accuracy", 100, "accuracy, %")]
    panels += [("gaps", name, scale, f"gap by {label(name, 14)}{unit}") for name in attributes]
    if compared.rule and len(attributes) < _MOST_ATTRIBUTES:
        panels += [("ratios", name, 1, f"ratio by {label(name, 14)}") for name in attributes]
    with drawing():
        figure = Figure((1.8 + 1.7 * len(panels), 1.2 + 0.26 * len(variants)), layout="constrained")
        row = figure.subplots(1, len(panels), sharey=True, squeeze=False)[0]
        for axes, (kind, key, factor, title) in zip(row, panels, strict=True):
            _draw(axes, variants, kind, key, factor)
            axes.set_title(title)
        row[0].set_yticks(range(len(variants)), [label(each.name, 30) for each in variants])
        row[0].invert_yaxis()
        left_out = len(compared.measured) - len(variants)
        figure.supxlabel(
            f'A bar that misses the dotted line differs from "{label(first.name, 30)}" beyond chance.'
            + (f" {left_out:,} variants that move scores less are in the tables." if left_out else ""),
            fontsize=8.5,
        )
        return rendered(figure, "svg")


def _draw(axes: Axes, variants: list[Variant], kind: str, key: str, factor: float) -> None:
    for place, variant in enumerate(variants):
        value, difference = getattr(variant, kind).get(key), variant.differences[kind].get(key)
        if value is None:
            continue
        if not place:
            axes.axvline(factor * value, color=GREY, linewidth=0.8, linestyle=":")
        margin = factor * (difference.margin or 0) if difference else 0
        axes.errorbar(factor * value, place, xerr=margin, fmt="o", color=BLUE, markersize=4)
    axes.locator_params(axis="x", nbins=4)
