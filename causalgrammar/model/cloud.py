"""The particles of many twins, on their way through the graph. `twins.py` states what each step computes."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from ..data.columns import Array, Columns, indicators, present
from ..graph.plan import Step, Version
from ..numerics.equation import Branches, Equation, Noise
from .computed_nodes import Arithmetic
from .keys import mixed, uniform
from .particles import STAYS, UNIT, Cells, branched, merged, split, spread_out
from .partly_missing import PartlyMissing


def noise_version(name: str) -> Version:
    """A node at its equation's reference."""
    return name, frozenset((name,))


@dataclass(frozen=True)
class _Origins:
    """People whose noise a particle can carry: their value of one node, and what it says of that noise."""

    values: Array
    parameters: Array
    noise: Array

    @staticmethod
    def of(law: Noise, values: Array, parameters: Array) -> "_Origins":
        known = present(values)
        return _Origins(
            values, parameters, law.abduct(values if known.all() else np.where(known, values, 0), parameters)
        )


class Cloud:
    """Particle i belongs to `cell[i]`, has `weight[i]`, and holds a value for each version built so far."""

    def __init__(self, observed: Columns, rows: Array, groups: Columns, cells: Cells) -> None:
        self._observed, self._groups, self._cells = observed, groups, cells
        self.cell = np.arange(len(rows))
        self.weight = np.full(len(rows), UNIT)
        self._row = rows
        self._moved: dict[Version, Array] = {}

    def value(self, version: Version) -> Array:
        name, moved = version
        if version in self._moved:
            return self._moved[version]
        if moved and name in self._groups:
            return self._groups[name].take(self.cell)
        return self._observed[name].take(self._row, axis=0)

    def advance(self, step: Step, equation: Equation) -> None:
        if isinstance(equation.learner, Arithmetic):
            for version, inputs in step.versions.items():
                read = inputs or tuple(map(noise_version, equation.learner.expression.names))
                self._moved[version] = self._parameters(equation, read)[:, 0]
        elif isinstance(equation, PartlyMissing):
            self._advance_with_gaps(step, equation)
        else:
            self._advance_from(self._observed[step.node], step, equation)

    def _advance_from(self, own: Array, step: Step, equation: Equation) -> None:
        origins = _Origins.of(equation.noise, own, equation.learner.locate(self._observed))
        self._moved |= {version: own.take(self._row, axis=0) for version in step.versions}
        self._move(step, equation, origins, self._row)

    def _advance_with_gaps(self, step: Step, equation: PartlyMissing) -> None:
        """First whether each particle has a value, as a binary node of its own, and then which."""
        own, name = self._observed[step.node], f"\0absent {step.node}"
        flags = {(name, moved): inputs for (_, moved), inputs in step.versions.items()}
        self._advance_from(np.isnan(own).astype(np.int32), Step(name, flags), equation.absence)
        gains = np.isnan(own)[self._row] & np.any([self._moved[flag] == 0 for flag in flags], axis=0)
        values, parameters, origin = own, equation.learner.locate(self._observed), self._row
        if gains.any():
            # The donors stand after the observed rows, and each piece of a particle that gains a value takes one.
            parent, place, count = split(self.cell, self.weight, self._cells.budgets, among=gains)
            offset = spread_out(self.cell, uniform(mixed(self._cells.keys, name), "donor"))
            donor = ((place + offset[parent]) / count * len(equation.donors)).astype(int)
            self._become(parent, np.maximum(self.weight[parent] // count, 1))
            origin = np.where(gains[parent], len(own) + np.minimum(donor, len(equation.donors) - 1), self._row)
            values = np.concatenate([own, equation.donors])
            parameters = np.concatenate([parameters, np.tile(equation.reference, (len(equation.donors), 1))])
        for version, flag in zip(step.versions, flags, strict=True):
            self._moved[version] = np.where(self._moved.pop(flag), np.nan, values[origin])
        self._move(step, equation, _Origins.of(equation.noise, values, parameters), origin)

    def _move(self, step: Step, equation: Equation, origins: _Origins, origin: Array) -> None:
        """Each version starts as its origin's value, and takes the value of that noise under its own inputs."""
        law, keys = equation.noise, mixed(self._cells.keys, step.node)
        targets, moves = {}, {}
        for version, inputs in step.versions.items():
            new = self._parameters(equation, inputs)
            # With unchanged parameters a value is the observed one exactly, and a missing number has nothing to move.
            movers = np.flatnonzero(_differ(new, origins.parameters, origin) & present(self._moved[version]))
            if len(movers):
                targets[version] = movers, new
                moving = new if len(movers) == len(new) else new.take(movers, axis=0)
                moves[version] = law.apply(origins.noise.take(origin.take(movers), axis=0), moving)
        if len(moves) > 1 and any(isinstance(move, Branches) for move in moves.values()):
            self._draw_together(law, origins.noise.take(origin, axis=0), targets, keys)
            return
        for version, move in moves.items():
            movers = targets[version][0]
            if isinstance(move, Branches):
                self._branch(version, move, movers, keys)
                continue
            if move.ndim == 2:
                self._moved[version] = indicators(self._moved[version], move.shape[1])
            self._moved[version][movers] = move

    def _parameters(self, equation: Equation, inputs: tuple[Version, ...]) -> Array:
        if not inputs:
            return np.tile(equation.reference, (len(self.cell), 1))
        return equation.learner.locate({version[0]: self.value(version) for version in inputs})

    def _become(self, parent: Array, weight: Array) -> None:
        """Replace the particles by copies of the `parent` ones."""
        self.cell, self._row, self.weight = self.cell.take(parent), self._row.take(parent), weight
        self._moved = {version: values.take(parent, axis=0) for version, values in self._moved.items()}

    def _branch(self, version: Version, move: Branches, movers: Array, keys: Array) -> None:
        children = branched(self.cell, self.weight, movers, move, Cells(keys, self._cells.budgets))
        parent, weight = children.parent, children.weight
        values, drawn = self._moved.pop(version).take(parent), np.flatnonzero(children.branch != STAYS)
        values[drawn] = move.value(children.mover[drawn], children.branch[drawn], children.u[drawn])
        if move.varies:
            kept, weight = merged(children, values)
            parent, values = parent[kept], values[kept]
        self._become(parent, weight)
        self._moved[version] = values

    def _draw_together(
        self, law: Noise, noise: Array, targets: dict[Version, tuple[Array, Array]], keys: Array
    ) -> None:
        """Several versions of one node belong to one person, so they must share each draw of the noise."""
        parent, _, count = split(self.cell, self.weight, self._cells.budgets)
        self._become(parent, np.maximum(self.weight[parent] // count, 1))

        def shared(among: Array, dimension: int) -> Array:
            return spread_out(self.cell, uniform(keys, dimension), dimension)[among]

        for version, (movers, parameters) in targets.items():
            among = np.isin(parent, movers, kind="table")
            drawn = law.draw(noise[parent[among]], parameters[parent[among]], partial(shared, among))
            self._moved[version][among] = drawn


def _differ(new: Array, old: Array, origin: Array) -> Array:
    """Which rows of `new` differ from their origin's row of `old`. The first parameter nearly always tells."""
    if not new.shape[1]:
        return np.zeros(len(new), bool)
    differ = new[:, 0] != old[:, 0].take(origin)
    unsure = np.flatnonzero(~differ)
    differ[unsure] = (new[unsure] != old[origin[unsure]]).any(axis=1)
    return differ
