"""The fitted equations, as users hold them."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any

from .._json import plain
from ..analysis.equations.coefficients import Coefficients
from ..analysis.equations.description import Described, describe_equations
from ..model.storage.model_file import damaged
from ..report.equations import CAUTION, NO_MEASURES, equation_section, shares_grid
from ..report.tables import escaped, wrapped
from .engine import Engine

if TYPE_CHECKING:
    import pandas as pd

# A page draws charts for this many corrected nodes.
_MOST_CHARTS = 12
_MOST_SECTIONS = 40


class FittedEquation:
    """One node's structural equation, as `Model.equations` gives it.

    Attributes
    ----------
    family : str
        The family that was fitted, `"let"` for a computed node, or `"external"` for a model of your own.
    inputs : tuple of str
        The nodes that it reads.
    coefficients : pandas.Series or None
        In the data's own units, indexed `intercept`, `ugpa`, `race[Black]` or `sex[m] * ugpa`. Each discrete input's
        first level is its base. A node with over two levels is indexed by level, then term. None for a flexible family.
    effects : pandas.Series or None
        For a flexible family, each input's mean effect, indexed in the same way.
    fit : dict or None
        On training rows: `rows`, and `r_squared` and `rmse`, or `pseudo_r_squared` (McFadden's) and `accuracy`.
    shifts : dict or None
        For a corrected node, by attribute and level: how far correction toward the advantaged level moves that level's
        people, on average. It is the change in a number's mean, or in the share at the second of two levels; beyond
        two, a dict with the change in each level's share.

    Examples
    --------
    >>> equation = model.equations["test"]
    >>> equation.family, equation.inputs, list(equation.coefficients.index)
    ('linear', ('sex',), ['intercept', 'sex[m]'])
    >>> round(equation.shifts["sex"]["f"], 2) == round(float(equation.coefficients["sex[m]"]), 2)
    True
    """

    def __init__(self, described: Described) -> None:
        self._described = described
        self.family = described.family
        self.inputs = tuple(variable.name for variable in described.inputs)
        self.fit = described.fit and dict(described.fit)
        self.shifts = described.shifts and {
            attribute: {level: self._shift(moved) for level, moved in levels.items()}
            for attribute, levels in described.shifts.items()
        }

    @property
    def coefficients(self) -> pd.Series | None:
        return self._series(self._described.coefficients)

    @property
    def effects(self) -> pd.Series | None:
        return self._series(self._described.effects)

    def __repr__(self) -> str:
        return equation_section(self._described, in_full=False).text()

    def _repr_html_(self) -> str:
        return _section_html(self._described, with_chart=True)

    def _as_json(self) -> dict[str, Any]:
        described = self._described
        return {
            "role": described.role,
            "family": self.family,
            "inputs": list(self.inputs),
            "levels": list(described.variable.labels),
            "coefficients": self._by_term(described.coefficients),
            "definitions": described.coefficients.definitions if described.coefficients else {},
            "largest_mean": described.largest_mean,
            "effects": self._by_term(described.effects),
            "fit": self.fit,
            "shifts": self.shifts,
        }

    def _shift(self, moved: list[float | None]) -> Any:
        return moved[-1] if len(moved) <= 2 else dict(zip(self._described.variable.labels, moved, strict=True))

    def _by_term(self, table: Coefficients | None) -> dict[str, Any] | None:
        if table is None:
            return None
        columns = [dict(zip(table.terms, map(plain, column), strict=True)) for column in table.values.T]
        return dict(zip(self._described.levels, columns, strict=True)) if len(columns) > 1 else columns[0]

    def _series(self, table: Coefficients | None) -> pd.Series | None:
        import pandas as pd

        if table is None:
            return None
        index = pd.Index(table.terms, name="term")
        if table.values.shape[1] > 1:
            index = pd.MultiIndex.from_product([self._described.levels, table.terms], names=["level", "term"])
        return pd.Series(table.values.T.flatten(), index, name=self._described.variable.name)


class Equations(Mapping[str, FittedEquation]):
    """A model's equations by node, in causal order. Printed, it is what `causalgrammar show` prints."""

    def __init__(self, engine: Engine) -> None:
        fitted = engine.fitted
        try:
            self._described = describe_equations(engine.spec, fitted, engine.about)
            self._equations = {name: FittedEquation(each) for name, each in self._described.items()}
            self._sections = [equation_section(each) for each in self._described.values()]
        except (ArithmeticError, AttributeError, LookupError, TypeError, ValueError) as failure:
            # Scoring never reads these parts of a file, so opening it does not try them.
            raise damaged("the model", failure) from None
        self._notes = [CAUTION] if "equations" in engine.about else [CAUTION, NO_MEASURES]
        self._numbers = list(fitted.bands)
        shares = enumerate(fitted.groups.shares.tolist())
        self._groups = [(fitted.groups.levels(group, fitted.variables), share) for group, share in shares]

    def __getitem__(self, node: str) -> FittedEquation:
        if node not in self._equations:
            raise KeyError(f"{node!r} has no equation: only the outcome and the nodes that twins change have one")
        return self._equations[node]

    def __iter__(self) -> Iterator[str]:
        return iter(self._equations)

    def __len__(self) -> int:
        return len(self._equations)

    def __repr__(self) -> str:
        sections = (section.text() for section in self._sections)
        return "\n\n".join([*sections, shares_grid(self._groups, self._numbers).text(), *map(wrapped, self._notes)])

    def _repr_html_(self) -> str:
        described = list(self._described.values())
        shown = described if len(described) <= _MOST_SECTIONS else [*described[: _MOST_SECTIONS - 1], described[-1]]
        notes = list(self._notes)
        if len(shown) < len(described):
            notes.append(f"`causalgrammar show` gives the other {len(described) - len(shown):,} equations.")
        sections = (_section_html(each, place < _MOST_CHARTS) for place, each in enumerate(shown))
        return "".join([*sections, *(f"<p>{escaped(note)}</p>" for note in notes)])

    def to_dict(self) -> dict[str, Any]:
        """What `causalgrammar show --json` prints."""
        return {
            "equations": {name: equation._as_json() for name, equation in self._equations.items()},
            "groups": [{"group": group, "share": share} for group, share in self._groups],
            "notes": list(self._notes),
        }


def _section_html(described: Described, with_chart: bool) -> str:
    from ..report.equation_chart import correction_chart
    from ..report.templates import image_source

    html = equation_section(described, in_full=False).html()
    if source := image_source(correction_chart(described) if with_chart else None):
        html += f'<figure><img src="{source}" alt="The node before and after correction"></figure>'
    return html
