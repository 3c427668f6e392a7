"""What the training rows say of each equation: how well it fits, its mean effects, and how far correction moves it.

The result is plain data, which the model file keeps. It holds means and binned shares, and no row.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from ..._json import plain
from ...data.columns import Array, Columns, Variable, indicators, labelled, pick, present, row_count, take
from ...errors import ModelError
from ...model.numerics.equation import Equation
from ...model.scm.fitted import Fitted
from ...model.scm.groups import LEAST_ROWS
from ...model.scm.interventions import twins_at_level
from ...model.scm.keys import numbered_keys, row_keys, uniform
from ...model.scm.training import Training
from ...spec.graph.plan import is_computed
from .coefficients import level_term, number_term, regression_family

_MOST_ROWS = 50_000
_FIT_ROWS = 20_000
# Rows times a node's levels, which bounds the memory of a node with very many.
_FIT_CELLS = 2_000_000
_EFFECT_ROWS = 1_000
_MOST_EFFECT_LEVELS = 20
# A family that gives no mean has it taken over this many ranks of its noise.
_RANKS = 32
# These are shared among an attribute's levels.
_SHIFT_ROWS = 4_000
_SHIFT_DRAWS = 4
_BINS = 12
_LEAST_CHANCE = 1e-15
# The node's mean, with one input replaced by the given values.
_MeanAt = Callable[[Array], Array]


@dataclass(frozen=True)
class _Rows:
    columns: Columns
    weights: Array

    def take(self, rows: Array) -> "_Rows":
        return _Rows(take(self.columns, rows), self.weights[rows])

    def at_most(self, most: int) -> "_Rows":
        """Evenly spaced, so that equal rows, which stand together, keep their share."""
        rows = len(self.weights)
        return self if rows <= most else self.take(np.arange(most) * rows // most)

    def mean(self, values: Array) -> Array:
        return np.asarray(np.average(values, axis=0, weights=self.weights))


def measure_equations(training: Training, fitted: Fitted) -> dict[str, dict[str, Any]]:
    """For each node: `fit`, `effects` if it has no coefficients, and `shifts` and `spreads` if it is corrected."""
    rows, plan = _shuffled(training), fitted.plan
    measures: dict[str, dict[str, Any]] = {name: {} for name in (*plan.inputs, *plan.carried)}
    for name in (name for name in measures if not is_computed(training.spec, name)):
        is_outcome = name == plan.outcome
        equation, variable = fitted.outcomes["ml"] if is_outcome else fitted.equations[name], fitted.variables[name]
        known = rows.take((labelled if is_outcome else present)(rows.columns[name]))
        if not len(known.weights):
            continue
        has_means = is_outcome or not variable.numeric or regression_family(equation) is not None
        node = _Node(variable, tuple(fitted.variables[each] for each in plan.inputs_of(name)), equation, has_means)
        try:
            measures[name]["fit"] = node.fit(known)
            if regression_family(equation) is None or training.spec.formula(name).family == "auto":
                measures[name]["effects"] = node.effects(known.at_most(_EFFECT_ROWS), fitted)
        except ModelError:
            continue  # a user's own model may refuse made-up inputs, and its scores do not need them
    for attribute in plan.sensitive:
        _add_shifts(measures, fitted, rows, attribute)
    return measures


def _shuffled(training: Training) -> _Rows:
    """In an order that their values alone decide."""
    weights = np.ones(row_count(training.columns)) if training.weights is None else training.weights
    rows = _Rows(training.columns, weights)
    if training.drawn_for:
        rows = rows.take(training.drawn_for[()])
    rows = rows.at_most(_MOST_ROWS)
    return rows.take(np.lexsort((rows.weights, row_keys(rows.columns, rows.columns, training.seed))))


@dataclass(frozen=True)
class _Node:
    variable: Variable
    inputs: tuple[Variable, ...]
    equation: Equation
    has_means: bool  # its score is its mean, or its levels' chances

    def fit(self, rows: _Rows) -> dict[str, float | None]:
        """R squared for a number. For levels, McFadden's, and the share that get their likeliest level."""
        most = min(_FIT_ROWS, _FIT_CELLS // (self.variable.width or 1)) if self.has_means else 2 * _EFFECT_ROWS
        rows = rows.at_most(most)
        values, found = rows.columns[self.variable.name], {"rows": len(rows.weights)}
        means = self.equation.score(rows.columns) if self.has_means else self._mean_over_ranks(rows)
        with np.errstate(divide="ignore", invalid="ignore"):
            if self.variable.numeric:
                error, spread = (rows.mean((values - centre) ** 2) for centre in (means[:, 0], rows.mean(values)))
                return {**found, "r_squared": plain(float(1 - error / spread)), "rmse": plain(float(np.sqrt(error)))}
            chances = np.hstack([1 - means, means]) if self.variable.width == 2 else means
            of_truth = np.clip(chances[np.arange(len(values)), values], _LEAST_CHANCE, 1)
            by_share = np.bincount(values, rows.weights)[values] / rows.weights.sum()
            explained = 1 - rows.mean(np.log(of_truth)) / rows.mean(np.log(by_share))
        right = rows.mean(chances.argmax(axis=1) == values)
        return {**found, "pseudo_r_squared": plain(float(explained)), "accuracy": plain(float(right))}

    def effects(self, rows: _Rows, fitted: Fitted) -> dict[str, list[float | None]]:
        """The mean change for one unit of a number, or for a level in place of the first, with all else as it is."""
        noise = None if self.has_means else self._noise(rows)
        effects = {}
        for variable in self.inputs:
            mean_at = partial(self._mean_with, rows, noise, variable.name)
            if variable.name in fitted.bands:
                changes = _band_effects(fitted, variable.name, rows, mean_at)
            else:
                changes = (_number_effect if variable.numeric else _level_effects)(variable, rows, mean_at)
            for term, change in changes:
                effects[term] = [plain(float(each)) for each in (change[1:] if len(change) > 1 else change)]
        return effects

    def _noise(self, rows: _Rows) -> Array:
        return self.equation.noise.abduct(rows.columns[self.variable.name], self.equation.learner.locate(rows.columns))

    def _drawn(self, noise: Array, parameters: Array) -> Array:
        keys = numbered_keys(np.arange(len(noise)), 0)
        return self.equation.noise.draw(noise, parameters, partial(uniform, keys))

    def _mean_with(self, rows: _Rows, noise: Array | None, name: str, values: Array) -> Array:
        columns = rows.columns | {name: values}
        if noise is None:
            return rows.mean(self.equation.score(columns))
        return rows.mean(self._drawn(noise, self.equation.learner.locate(columns))[:, None])

    def _mean_over_ranks(self, rows: _Rows) -> Array:
        """Each row takes the noise of others in turn, one from each part of the noise's range."""
        noise, count = self._noise(rows), len(rows.weights)
        rising = np.argsort(self._drawn(noise, np.tile(self.equation.reference, (count, 1))), kind="stable")
        row, part = np.divmod(np.arange(count * _RANKS), _RANKS)
        rank = (part + uniform(numbered_keys(row, 0), "rank")) / _RANKS
        donors = rising[(rank * count).astype(int)]
        drawn = self._drawn(noise[donors], self.equation.learner.locate(rows.columns)[row])
        return drawn.reshape(count, _RANKS).mean(axis=1, keepdims=True)


def _number_effect(variable: Variable, rows: _Rows, mean_at: _MeanAt) -> Iterator[tuple[str, Array]]:
    """Trees are flat nearly everywhere, so the step is half a standard deviation each way, within the range."""
    values = rows.columns[variable.name]
    known = values[present(values)]
    if not len(known) or known.min() == known.max():
        return
    step = known.std() / 2
    step = np.ceil(step) if (known == np.rint(known)).all() else step
    down, up = (np.clip(values + way * step, known.min(), known.max()) for way in (-1, 1))
    yield number_term(variable), (mean_at(up) - mean_at(down)) / rows.mean(np.nan_to_num(up - down))


def _band_effects(fitted: Fitted, name: str, rows: _Rows, mean_at: _MeanAt) -> Iterator[tuple[str, Array]]:
    """A sensitive number's effect may rise and fall, which one slope would hide."""
    variable = fitted.banded_variables[name]
    base, *others = (mean_at(fitted.at_level(rows.columns, name, band)) for band in range(variable.width))
    for band, mean in enumerate(others, 1):
        yield level_term(variable, band), mean - base


def _level_effects(variable: Variable, rows: _Rows, mean_at: _MeanAt) -> Iterator[tuple[str, Array]]:
    sizes = np.bincount(rows.columns[variable.name], minlength=variable.width)
    commonest = 1 + np.argsort(-sizes[1:], kind="stable")[:_MOST_EFFECT_LEVELS]
    base = mean_at(np.zeros(len(rows.weights), np.int32))
    for code in sorted(commonest):
        yield level_term(variable, code), mean_at(np.full(len(rows.weights), code, np.int32)) - base


def _add_shifts(measures: dict[str, dict[str, Any]], fitted: Fitted, rows: _Rows, attribute: str) -> None:
    plan, advantaged = fitted.plan, fitted.advantaged[attribute]
    changed = {attribute, *plan.carried_by(attribute)}
    nodes = [name for name, attributes in plan.corrected.items() if changed.intersection(attributes)]
    if not nodes:
        return
    levels, codes = fitted.banded_variables[attribute].levels, fitted.banded(rows.columns)[attribute]
    share = max(LEAST_ROWS, _SHIFT_ROWS // len(levels))
    people = [rows.take(codes == code).at_most(share) for code in range(len(levels))]
    others = [code for code, each in enumerate(people) if code != advantaged and len(each.weights)]
    if not others:
        return
    largest = max(others, key=lambda code: (codes == code).sum())
    for code in others:
        twins = _twins(fitted, nodes, people[code], attribute)
        for name in nodes:
            variable, found = fitted.variables[name], measures[name]
            before, after = _means(variable, people[code]), _means(variable, twins)
            moved = [plain(float(each)) for each in after - before]
            found.setdefault("shifts", {}).setdefault(attribute, {})[levels[code]] = moved
            sides = {"before": people[code], "after": twins, "advantaged": people[advantaged]}
            if code == largest and (spread := _spread(variable, sides)):
                found.setdefault("spreads", {})[attribute] = {"level": levels[code], **spread}


def _twins(fitted: Fitted, nodes: list[str], people: _Rows, attribute: str) -> _Rows:
    route, level = fitted.plan.route(nodes), fitted.advantaged[attribute]
    parts = list(twins_at_level(fitted, route, people.columns, attribute, level, _SHIFT_DRAWS))
    columns = {name: np.concatenate([twins.columns[name] for _, twins in parts]) for name in nodes}
    return _Rows(columns, np.concatenate([people.weights[chunk][twins.cell] * twins.share for chunk, twins in parts]))


def _means(variable: Variable, rows: _Rows) -> Array:
    """A number's mean where it is recorded, or each level's share."""
    values = rows.columns[variable.name]
    if not variable.numeric:
        return rows.mean(indicators(values, variable.width))
    known = present(values)
    return np.average(values[known, None], 0, rows.weights[known]) if known.any() else np.full(1, np.nan)


def _spread(variable: Variable, sides: dict[str, _Rows]) -> dict[str, Any] | None:
    """The share of each side in each level, or in bins with round edges whose outer two take all that lies beyond."""
    name = variable.name
    sides = {side: _Rows(pick(rows.columns, [name]), rows.weights) for side, rows in sides.items()}
    sides = {side: rows.take(present(rows.columns[name])) for side, rows in sides.items()}
    if min(len(rows.weights) for rows in sides.values()) < LEAST_ROWS:
        return None
    if not variable.numeric:
        return {side: _means(variable, rows).round(4).tolist() for side, rows in sides.items()}
    low, high = np.quantile(np.concatenate([rows.columns[name] for rows in sides.values()]), [0.02, 0.98])
    if low == high:
        return None
    width = float(f"{(high - low) / _BINS:.1g}")
    width = max(width, 1.0) if variable.type == "count" else width
    edges = width * np.arange(np.floor(low / width), np.floor(high / width) + 2)
    spread = {"edges": edges.tolist()}
    for side, rows in sides.items():
        bins = np.searchsorted(edges[1:-1], rows.columns[name], "right")
        spread[side] = (np.bincount(bins, rows.weights, len(edges) - 1) / rows.weights.sum()).round(4).tolist()
    return spread
