"""The search behind `blind`, as a chart: accuracy against the selection ratio."""

from matplotlib.figure import Figure

from ..model.predictors.blind.record import Candidate, Search
from .canvas import BLUE, GREY, VERMILION, drawing, rendered


def search_chart(search: Search) -> bytes:
    """As SVG."""
    with drawing():
        figure = Figure((6.4, 3.8), layout="constrained")
        axes = figure.subplots()
        axes.axvline(search.ratio, color=GREY, linewidth=0.8, linestyle=":", label=f"ratio asked for: {search.ratio:g}")
        for trivial, marker, name in ((False, "o", "candidate"), (True, "x", "selects nearly everybody or nobody")):
            points = [_point(search, each) for each in search.candidates if search.is_trivial(each) == trivial]
            if points:
                axes.plot(*zip(*points, strict=True), marker, color=BLUE, label=name)
        axes.plot(*_point(search, search.best), "D", color=VERMILION, markersize=12, fillstyle="none", label="chosen")
        for place, candidate in enumerate(search.candidates, 1):
            axes.annotate(str(place), _point(search, candidate), xytext=(7, 6), textcoords="offset points")
        axes.margins(0.12)
        axes.set(
            title="Accuracy against the selection ratio, for each candidate",
            xlabel="the lowest selection ratio that counts",
            ylabel="accuracy, in %" if search.best.rmse is None else "rmse (lower is better)",
        )
        figure.legend(loc="outside lower center", ncols=2, frameon=False)
        return rendered(figure, "svg")


def _point(search: Search, candidate: Candidate) -> tuple[float, float]:
    return search.ratio_of(candidate), 100 * candidate.accuracy if candidate.rmse is None else candidate.rmse
