"""The search behind `blind`, as a table and in words."""

from .._text import counted, listing
from ..decisions.search_record import Candidate, Search
from .tables import Grid, escaped, number, wrapped

SEARCH_TITLE = "The search for a less discriminatory model (blind)"


def search_grid(search: Search) -> Grid:
    numeric = search.best.rmse is not None
    header = ["candidate", "accuracy", "rmse" if numeric else "AUC", "selected", "twins' ratio", "people's ratio"]
    rows = [
        [
            _name(search, place),
            f"{candidate.accuracy:.1%}",
            number(candidate.rmse if numeric else candidate.auc, in_points=False),
            f"{candidate.selected:.1%}",
            _rounded_down(candidate.ratio),
            _rounded_down(_lowest_observed(candidate)),
        ]
        for place, candidate in enumerate(search.candidates)
    ]
    note = (
        f"On {counted(search.rows, 'training row')} that no candidate learnt from, selecting {search.rule}. "
        "Candidate 1 is fitted for accuracy alone. A ratio is the lowest selection rate over the best level's, for the "
        "worst attribute: among everybody's twins in each level, which decides, and among each level's own people."
    )
    if any(map(search.is_trivial, search.candidates)):
        note += " A trivial candidate selects nearly everybody or nobody."
    return Grid(SEARCH_TITLE, header, rows, note)


def search_sentences(search: Search) -> list[str]:
    """The verdict first."""
    best, first = search.best, search.candidates[0]
    sentences = [f"Warning: {warning}." for warning in search.warnings()]
    ratios = listing(f"{ratio:.2f} ± {best.margins[name]:.2f} by {name}" for name, ratio in best.ratios.items())
    if search.succeeded:
        choice = f"blind is candidate {search.chosen + 1}, the most accurate with a ratio of {search.ratio:g} or more"
    else:
        choice = f"blind is candidate {search.chosen + 1}"
    sentences.append(f"{choice}. Its twins' ratio, with a 95% margin, is {ratios}.")
    if search.chosen:
        sentences.append(
            f"Against candidate 1, the ratio goes from {first.ratio:.2f} to {best.ratio:.2f}, and accuracy from "
            f"{first.accuracy:.1%} to {best.accuracy:.1%}. These rows made the choice, so confirm it on others."
        )
    short = {name: ratio for name, ratio in best.observed_ratios.items() if ratio is not None and ratio < search.ratio}
    if short and search.succeeded:
        observed = listing(f"{_rounded_down(ratio)} by {name}" for name, ratio in short.items())
        sentences.append(
            f"Among the people themselves, which is what a four-fifths test counts, the ratio is {observed}. "
            "It also holds chance, any gap through kept nodes or background, and any misfit of the equations."
        )
    return sentences


def search_text(search: Search) -> str:
    return "\n\n".join([search_grid(search).text(), "\n".join(map(wrapped, search_sentences(search)))])


def search_html(search: Search) -> str:
    """The table and the sentences. search_chart.py draws the chart."""
    return search_grid(search).html() + "".join(f"<p>{escaped(sentence)}</p>" for sentence in search_sentences(search))


def _name(search: Search, place: int) -> str:
    marks = []
    if place == search.chosen:
        marks.append("chosen")
    if search.is_trivial(search.candidates[place]):
        marks.append("trivial")
    return f"{place + 1} ({', '.join(marks)})" if marks else str(place + 1)


def _lowest_observed(candidate: Candidate) -> float | None:
    return min((ratio for ratio in candidate.observed_ratios.values() if ratio is not None), default=None)


def _rounded_down(ratio: float | None) -> str:
    """A ratio that misses 0.8 must not be shown as 0.800."""
    return "-" if ratio is None else f"{int(ratio * 1000 + 1e-9) / 1000:.3f}"
