"""The fitted equations, as tables and the sentences that say how to read them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from .._text import listing
from ..analysis.equations.coefficients import Coefficients
from ..analysis.equations.description import Described
from .tables import Grid, escaped, wrapped

NO_MEASURES = (
    "This model's file is of format 1 or 2, which holds the coefficients alone. For each equation's fit, its mean "
    "effects and how far correction moves it, fit the model again."
)
CAUTION = "These figures describe the fitted model, and have no margins. For evidence of a gap, use `audit`."
_MOST_TERMS = 60
_MOST_LEVELS = 12
_LEVELS_ABREAST = 4


@dataclass(frozen=True)
class EquationSection:
    title: str
    sentences: Sequence[str]
    grids: Sequence[Grid]

    def text(self) -> str:
        heading = "\n".join([wrapped(self.title), *(wrapped(each, "  ", "  ") for each in self.sentences)])
        return "\n\n".join([heading, *(grid.text() for grid in self.grids)])

    def html(self) -> str:
        sentences = " ".join(map(escaped, self.sentences))
        tables = "".join(f'<div class="table">{grid.html()}</div>' for grid in self.grids)
        return f"<p><b>{escaped(self.title)}</b><br>{sentences}</p>{tables}"


def equation_section(equation: Described, in_full: bool = True) -> EquationSection:
    """Unless `in_full`, coefficients have fewer digits, and long tables are cut short."""
    title = f"{equation.variable.name} ~ {equation.family}, on {listing(each.name for each in equation.inputs)}"
    grids = []
    if equation.coefficients:
        grids += _term_grids(equation, equation.coefficients, "coefficient", 7 if in_full else 4, in_full)
    elif equation.effects:
        grids += _term_grids(equation, equation.effects, "mean effect", 3, in_full)
    if equation.shifts:
        grids.append(_shift_grid(equation, in_full))
    return EquationSection(title, list(filter(None, [_meaning(equation), _fit_sentence(equation)])), grids)


def shares_grid(groups: Sequence[tuple[Mapping[str, str], float]], numbers: Sequence[str]) -> Grid:
    rows = [[", ".join(f"{name}={level}" for name, level in group.items()), f"{share:.7g}"] for group, share in groups]
    note = "eo is the outcome's equation, averaged over these groups with these shares."
    if numbers:
        note += f" Each value of {listing(numbers)} stands for the slice of the training rows around it."
    return Grid("The groups that scores average over", ["", "share"], rows, note)


def _meaning(equation: Described) -> str:
    variable, family = equation.variable, equation.family
    name = variable.name
    if family == "let":
        return "It is computed from its inputs, in every twin too."
    level = equation.levels[0] if len(equation.levels) == 1 else "that level"
    mean = f"the mean of {name}" if variable.numeric else f"the chance that {name} is {level}"
    if not equation.coefficients:
        kind = "It is the user's own model" if family == "external" else "This family has no coefficients"
        if not equation.effects:
            return f"{kind}."
        return (
            f"{kind}. A mean effect is the average change in {mean}, for one unit more of a number, or for a level in "
            "place of the first, with the other inputs as they are."
        )
    if family == "logistic":
        return f"The terms add up to the log odds that {name} is {level}, and not {variable.labels[0]}."
    if family == "poisson":
        limit = f", which stops at {equation.largest_mean:.7g}" if equation.largest_mean else ""
        return f"The terms add up to the logarithm of {mean}{limit}."
    return f"The terms add up to {mean}."


def _fit_sentence(equation: Described) -> str:
    fit = equation.fit or {}
    if (explained := fit.get("r_squared")) is not None:
        figures = f"R² {explained:.3f}, root mean squared error {fit['rmse']:,.4g}"
    elif (explained := fit.get("pseudo_r_squared")) is not None:
        figures = f"McFadden's R² {explained:.3f}, accuracy {fit['accuracy']:.1%}"
    else:
        return ""
    return f"How well it fits, measured on {fit['rows']:,} training rows: {figures}."


def _term_grids(equation: Described, table: Coefficients, kind: str, digits: int, in_full: bool) -> list[Grid]:
    terms, levels = table.terms if in_full else table.terms[:_MOST_TERMS], equation.levels
    headers = list(levels if in_full else levels[:_MOST_LEVELS]) if len(levels) > 1 else [kind]
    notes = [f"{term} = {formula}." for term, formula in table.definitions.items()]
    bases = [f"{each.name}[{each.labels[0]}]" for each in equation.inputs if not each.numeric and each.labels]
    if bases:
        notes.append(f"Base levels: {listing(bases, len(bases))}.")
    if equation.coefficients and any(each.numeric and each.missing for each in equation.inputs):
        notes.append("A missing number counts as 0 in its own terms, and as 1 in [missing].")
    if not equation.coefficients and equation.numbers:
        notes.append(f"The equation reads {listing(equation.numbers)} as a number; only this table has bands.")
    if not equation.coefficients and any(each.width > 21 for each in equation.inputs):
        notes.append("Of an input with many levels, only the commonest have a mean effect.")
    if len(terms) < len(table.terms) or len(headers) < len(levels):
        notes.append(f"`causalgrammar show` gives all {table.values.size:,} figures.")
    grids = []
    for start in range(0, len(headers), _LEVELS_ABREAST):
        shown = slice(start, min(start + _LEVELS_ABREAST, len(headers)))
        rows = [
            [term, *(_figure(value, digits) for value in values[shown])]
            for term, values in zip(terms, table.values, strict=False)
        ]
        title = f"Each {kind}, by level of {equation.variable.name}" if len(levels) > 1 and not start else ""
        grids.append(Grid(title, ["", *headers[shown]], rows, " ".join(notes) if shown.stop == len(headers) else ""))
    return grids


def _shift_grid(equation: Described, in_full: bool) -> Grid:
    variable = equation.variable
    moves = {
        f"{attribute}: {level}, as {equation.advantaged[attribute]}": np.array(moved, float)
        for attribute, levels in (equation.shifts or {}).items()
        for level, moved in levels.items()
    }
    order = sorted(moves, key=lambda people: -np.nan_to_num(np.abs(moves[people])).sum())
    shown = list(moves) if in_full or len(moves) <= _MOST_LEVELS else order[:_MOST_LEVELS]
    if variable.numeric:
        header, rows = ["change in its mean"], [[_figure(moves[people][0], 3, "+")] for people in shown]
    elif variable.width <= 2:
        header, rows = [f"share {variable.labels[-1]}, points"], [[_points(moves[people][-1])] for people in shown]
    else:
        header = ["gains most, points", "loses most"]
        ends = [(moves[people], (moves[people].argmax(), moves[people].argmin())) for people in shown]
        rows = [[f"{variable.labels[code]} {_points(moved[code])}" for code in codes] for moved, codes in ends]
    note = f"{len(moves) - len(shown):,} levels that move less are left out." if len(shown) < len(moves) else ""
    rows = [[people, *row] for people, row in zip(shown, rows, strict=True)]
    return Grid(f"How far correction moves {variable.name}", ["", *header], rows, note)


def _figure(value: float, digits: int, sign: str = "") -> str:
    if np.isnan(value):
        return "-"
    return f"{value:{sign},.0f}" if 10**digits <= abs(value) < 1e15 else f"{value + 0.0:{sign}.{digits}g}"


def _points(share: float) -> str:
    return f"{100 * share:+.1f}"
