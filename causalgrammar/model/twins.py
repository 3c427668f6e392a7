"""Builds twins, node by node in causal order."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import partial

import numpy as np

from ..data.columns import Array, Columns, indicators, present, row_count, take
from ..graph.plan import Route, Step, Version
from ..numerics.equation import Branches, Equation, Noise
from .keys import mixed, uniform
from .particles import UNIT, Cells, split, spread_out, thinned


@dataclass(frozen=True)
class Twins:
    """Particles, ordered by cell. The shares of a cell's particles add up to 1."""

    cell: Array
    share: Array
    columns: Columns


def build_twins(
    route: Route, equations: Mapping[str, Equation], observed: Columns, rows: Array, groups: Columns, cells: Cells
) -> Twins:
    """A cell asks for the twin of one of `rows` in one of `groups`. With a budget of 1, it gets a single draw."""
    cloud = _Cloud(observed, rows, groups, cells)
    for step in route.steps if len(rows) else ():
        cloud.advance(step, equations[step.node])
    share = cloud.weight / np.bincount(cloud.cell, cloud.weight)[cloud.cell] if len(rows) else np.empty(0)
    return Twins(cloud.cell, share, {name: cloud.value(version) for name, version in route.targets.items()})


def noise_route(nodes: Iterable[str], others: Iterable[str] = ()) -> Route:
    """Moves each node to its equation's reference, which leaves its noise and nothing of its inputs."""
    versions = {name: (name, frozenset((name,))) for name in nodes}
    steps = tuple(Step(name, {version: ()}) for name, version in versions.items())
    return Route(steps, {name: (name, frozenset()) for name in others} | versions)


def single_draws(
    route: Route, equations: Mapping[str, Equation], observed: Columns, groups: Columns, keys: Array
) -> Columns:
    rows = row_count(observed)
    return build_twins(route, equations, observed, np.arange(rows), groups, Cells(keys, np.ones(rows, int))).columns


class _Cloud:
    def __init__(self, observed: Columns, rows: Array, groups: Columns, cells: Cells) -> None:
        self._observed, self._rows, self._groups, self._cells = observed, rows, groups, cells
        self.cell = np.arange(len(rows))
        self.weight = np.full(len(rows), UNIT)
        self._moved: dict[Version, Array] = {}

    def value(self, version: Version) -> Array:
        name, moved = version
        if version in self._moved:
            return self._moved[version]
        if moved and name in self._groups:
            return self._groups[name][self.cell]
        return self._observed[name][self._rows[self.cell]]

    def advance(self, step: Step, equation: Equation) -> None:
        own, old = self._observed[step.node], equation.learner.locate(self._observed)
        known, row = present(own), self._rows[self.cell]
        noise = equation.noise.abduct(own if known.all() else np.where(known, own, 0), old)[row]
        new = {version: self._parameters(equation, inputs) for version, inputs in step.versions.items()}
        # With unchanged parameters a value is the observed one exactly, and a missing number stays missing.
        moving = {version: known[row] & (parameters != old[row]).any(axis=1) for version, parameters in new.items()}
        moves = {v: equation.noise.apply(noise[moving[v]], new[v][moving[v]]) for v in new if moving[v].any()}
        # Each version is written to below, so each needs an array of its own.
        self._moved |= {version: own[row] for version in new}
        keys = mixed(self._cells.keys, step.node)
        if len(moves) > 1 and any(isinstance(move, Branches) for move in moves.values()):
            self._draw_together(equation.noise, noise, new, moving, keys)
            return
        for version, move in moves.items():
            if isinstance(move, Branches):
                self._branch(version, move, moving[version], keys)
            else:
                if move.ndim == 2:
                    self._moved[version] = indicators(self._moved[version], move.shape[1])
                self._moved[version][moving[version]] = move

    def _parameters(self, equation: Equation, inputs: tuple[Version, ...]) -> Array:
        if not inputs:
            return np.tile(equation.reference, (len(self.cell), 1))
        return equation.learner.locate({version[0]: self.value(version) for version in inputs})

    def _become(self, parent: Array, weight: Array) -> None:
        self.cell, self.weight, self._moved = self.cell[parent], weight, take(self._moved, parent)

    def _branch(self, version: Version, move: Branches, moving: Array, keys: Array) -> None:
        movers, stayers = np.flatnonzero(moving), np.flatnonzero(~moving)
        shares = (move.chances.T * self.weight[movers]).astype(np.int64)
        branch, mover = np.nonzero(shares > 0)
        parent, weight = np.r_[stayers, movers[mover]], np.r_[self.weight[stayers], shares[branch, mover]]
        # Within a cell, particles stand by branch, so that thinning keeps each branch's weight nearly exact.
        order = np.argsort(self.cell[parent].astype(np.min_scalar_type(len(keys))), kind="stable")
        weight = thinned(self.cell[parent[order]], weight[order], self._cells.budgets, uniform(keys, "thin"))
        order, weight = order[weight > 0], weight[weight > 0]
        u = np.zeros(len(order))
        if move.varies:
            cell = self.cell[parent[order]]
            piece, place, count = split(cell, weight, self._cells.budgets)
            u = (place + spread_out(cell, uniform(keys, 0))[piece]) / count
            order, weight = order[piece], np.maximum(weight[piece] // count, 1)
        values, drawn = self._moved[version][parent[order]], order >= len(stayers)
        chosen = order[drawn] - len(stayers)
        values[drawn] = move.value(mover[chosen], branch[chosen], u[drawn])
        if move.varies:
            starts = np.flatnonzero(np.r_[True, (order[1:] != order[:-1]) | (values[1:] != values[:-1])])
            order, weight, values = order[starts], np.add.reduceat(weight, starts), values[starts]
        self._become(parent[order], weight)
        self._moved[version] = values

    def _draw_together(
        self, law: Noise, noise: Array, new: dict[Version, Array], moving: dict[Version, Array], keys: Array
    ) -> None:
        """Several versions of one node belong to one person, so they must share each draw of the noise."""
        parent, _, count = split(self.cell, self.weight, self._cells.budgets)
        self._become(parent, np.maximum(self.weight[parent] // count, 1))

        def shared(among: Array, dimension: int) -> Array:
            return spread_out(self.cell, uniform(keys, dimension), dimension)[among]

        for version, parameters in new.items():
            if (among := moving[version][parent]).any():
                drawn = law.draw(noise[parent[among]], parameters[parent[among]], partial(shared, among))
                self._moved[version][among] = drawn
