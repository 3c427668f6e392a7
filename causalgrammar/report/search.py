"""The search behind `blind`, as tables and in words."""

from .._text import counted, listing
from ..model.monotone import monotone_lines
from ..model.predictors.blind.record import Change, Cost, Search, rounded_down
from .tables import Grid, escaped, number, wrapped

SEARCH_TITLE = "The search for a less discriminatory model (blind)"
# A change in the share selected, or in a group's rate, is pointed out from this size on.
_NOTICEABLE = 0.02


def search_grids(search: Search) -> list[Grid]:
    """The candidates, and what the choice costs."""
    return [search_grid(search), *([_cost_grid(search, search.cost)] if search.cost and search.chosen else [])]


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
        f"worst attribute: among everybody's twins in each level, and among each level's own people. {counts}"
    )
    if any(map(search.is_trivial, search.candidates)):
        note += " A trivial candidate selects nearly everybody or nobody."
    return Grid(SEARCH_TITLE, header, rows, note)


def search_sentences(search: Search) -> list[str]:
    """The verdict first."""
    best, first = search.best, search.candidates[0]
    warnings = [*search.warnings(), *([search.reversal_warning()] if search.reversals else [])]
    sentences = [f"Warning: {warning}." for warning in warnings]
    ratios = listing(f"{ratio:.2f} ± {best.margins[name]:.2f} by {name}" for name, ratio in best.ratios.items())
    choice = f"blind is candidate {search.chosen + 1}"
    if search.succeeded:
        held = "" if search.selected is None else f" that selects {search.selected:.1%}"
        choice += f", the most accurate{held} with a ratio of {search.ratio:g} or more"
    sentences.append(f"{choice}. Its twins' ratio, with a 95% margin, is {ratios}.")
    if search.chosen:
        sentences.append(
            f"Against candidate 1, the ratio goes from {search.ratio_of(first):.2f} to "
            f"{search.ratio_of(best):.2f}, and accuracy from {first.accuracy:.1%} to {best.accuracy:.1%}. "
            "These rows made the choice, so confirm it on others."
        )
    if search.chosen and search.cost:
        sentences += _cost_sentences(search, search.cost)
    short = {name: ratio for name, ratio in best.people_ratios.items() if ratio < search.ratio}
    if short and search.succeeded:
        observed = listing(f"{rounded_down(ratio)} by {name}" for name, ratio in short.items())
        sentences.append(
            f"Among the people themselves, which is what a four-fifths test counts, the ratio is {observed}. "
            "It differs by chance, and by any gap through kept nodes or background, or that the equations miss."
        )
    if search.monotone:
        sentences.append(
            f"Every candidate keeps {' and '.join(f'`{line}`' for line in monotone_lines(search.monotone))}."
        )
    return sentences


def _cost_sentences(search: Search, cost: Cost) -> list[str]:
    before, after = search.candidates[0].selected, search.best.selected
    refuses = f"{cost.lost:,} ({cost.lost_share / before:.1%})" if cost.lost else "none"
    sentences = [
        f"blind selects {counted(cost.gained, 'row')} that candidate 1 refuses, and refuses {refuses} of those that "
        "candidate 1 selects."
    ]
    if abs(after - before) >= _NOTICEABLE:
        change = (
            f"The share selected goes from {before:.1%} to {after:.1%}; at the old share, the ratio would be "
            f"{cost.ratio_at_old_share:.2f}."
        )
        sentences.append(
            change + (" To hold the share, add `selected = same` to blind's options." * (not search.selected))
        )
    if search.selected is None and all(each.after < each.before for each in cost.groups):
        sentences.append("It levels down: every group's selection rate falls.")
    return sentences


def _cost_grid(search: Search, cost: Cost) -> Grid:
    def row(label: str, change: Change) -> list[str]:
        points = round(100 * (change.after - change.before), 1)
        rates = f"{change.before:.1%}", f"{change.after:.1%}", f"{points:+.1f}" if points else "0.0"
        return [label, f"{change.rows:,}", *rates]

    rows = [row("everybody", Change("", "", search.rows, search.candidates[0].selected, search.best.selected))]
    for kind, changes in (("", cost.groups), ("gains most: ", cost.gain_most), ("loses most: ", cost.lose_most)):
        rows += [row(f"{kind}{each.node} = {each.value}", each) for each in changes]
    header = ["", "rows", "candidate 1", "chosen", "points"]
    note = "On the training rows, which can look more even than the cross-validated ratios."
    return Grid("What the choice changes: the share selected", header, rows, note)


def search_text(search: Search) -> str:
    return "\n\n".join(
        [*(grid.text() for grid in search_grids(search)), "\n".join(map(wrapped, search_sentences(search)))]
    )


def search_html(search: Search) -> str:
    """The tables and the sentences. search_chart.py draws the chart."""
    grids = "".join(grid.html() for grid in search_grids(search))
    return grids + "".join(f"<p>{escaped(sentence)}</p>" for sentence in search_sentences(search))


def _name(search: Search, place: int) -> str:
    marks = []
    if place == search.chosen:
        marks.append("chosen")
    if search.is_trivial(search.candidates[place]):
        marks.append("trivial")
    name = f"{place + 1} {search.candidates[place].kind}".strip()
    return f"{name} ({', '.join(marks)})" if marks else name
