"""The search behind `blind`, as a table and in words."""

from .._text import counted, listing
from ..model.predictors.blind.record import Search, rounded_down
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
            rounded_down(min(candidate.ratios.values())),
            rounded_down(min(candidate.people_ratios.values())),
        ]
        for place, candidate in enumerate(search.candidates)
    ]
    counts = "Every input is corrected, so both ratios count." if search.binds_people else "The twins' ratio counts."
    note = (
        f"Cross-validated on {counted(search.rows, 'training row')}, selecting {search.rule}. "
        "Candidate 1 is fitted for accuracy alone. A ratio is the lowest selection rate over the best level's, for the "
        "worst attribute: among everybody's twins in each level, and among each level's own people. "
        f"{counts}"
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
            f"Against candidate 1, the ratio goes from {search.ratio_of(first):.2f} to "
            f"{search.ratio_of(best):.2f}, and accuracy from {first.accuracy:.1%} to {best.accuracy:.1%}. "
            "These rows made the choice, so confirm it on others."
        )
    short = {name: ratio for name, ratio in best.people_ratios.items() if ratio < search.ratio}
    if short and search.succeeded:
        observed = listing(f"{rounded_down(ratio)} by {name}" for name, ratio in short.items())
        sentences.append(
            f"Among the people themselves, which is what a four-fifths test counts, the ratio is {observed}. "
            "It differs by chance, and by any gap through kept nodes or background, or that the equations miss."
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
