"""The particles of many twins, on their way through the graph. `twins.py` states what each step computes."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from ...data.columns import Array, Columns, indicators, present
from ...spec.graph.plan import Step, Version
from ..numerics.equation import Branches, Equation, Noise
from .branching import STAYS, branched
from .computed_nodes import Arithmetic
from .keys import mixed, uniform
from .particle_values import ParticleValues, representatives
from .particles import UNIT, TwinSlots, split, spread_out
from .partly_missing import PartlyMissing

_ALL = slice(None)


def noise_version(name: str) -> Version:
    """A node at its equation's reference."""
    return name, frozenset((name,))


@dataclass(frozen=True)
class _Origins:
    """People whose noise a particle can carry: the observed rows, and after them any donors."""

    values: Array
    parameters: Array
    noise: Array
    has_gaps: bool

    @staticmethod
    def of(law: Noise, values: Array, parameters: Array) -> "_Origins":
        known = present(values)
        has_gaps = not known.all()
        noise = law.abduct(np.where(known, values, 0) if has_gaps else values, parameters)
        return _Origins(values, parameters, noise, has_gaps)


@dataclass(frozen=True)
class _Moves:
    """The different ways in which a version's particles move: some noise, under new parameters."""

    noise: Array
    parameters: Array
    mover: Array  # for each particle, its row of those two, or STAYS


class Propagation:
    """Particle i belongs to `cell[i]`, has `weight[i]`, and holds a value for each version built so far."""

    def __init__(
        self, observed: Columns, rows: Array, groups: Columns, cells: TwinSlots, skips_idle_steps: bool
    ) -> None:
        self._observed, self._groups, self._cells = observed, groups, cells
        self._skips_idle_steps = skips_idle_steps
        self.weight = np.full(len(rows), UNIT)
        self._row = rows
        self._moved = ParticleValues(len(rows))

    @property
    def cell(self) -> Array:
        return self._moved.cell

    def value(self, version: Version, among: Array | slice = _ALL) -> Array:
        name, moved = version
        if version in self._moved:
            return self._moved[version][among]
        if moved and name in self._groups:
            return self._groups[name].take(self.cell[among])
        return self._observed[name].take(self._row[among], axis=0)

    def advance(self, step: Step, equation: Equation) -> None:
        if isinstance(equation.learner, Arithmetic):
            for version, inputs in step.versions.items():
                read = inputs or tuple(map(noise_version, equation.learner.expression.names))
                self._moved[version] = self._parameters(equation, read, _ALL)[:, 0]
        elif isinstance(equation, PartlyMissing):
            self._advance_with_gaps(step, equation)
        else:
            self._advance_from(self._observed[step.node], step, equation)

    def _advance_from(self, own: Array, step: Step, equation: Equation) -> None:
        for version in step.versions:
            self._moved[version] = own.take(self._row, axis=0)
        origins = _Origins.of(equation.noise, own, equation.learner.locate(self._observed))
        self._move(step, equation, origins, self._row)

    def _advance_with_gaps(self, step: Step, equation: PartlyMissing) -> None:
        """First whether each particle has a value, as a binary node of its own, and then which."""
        own, name = self._observed[step.node], f"\0absent {step.node}"
        flags = {(name, moved): inputs for (_, moved), inputs in step.versions.items()}
        self._advance_from(np.isnan(own).astype(np.int32), Step(name, flags), equation.absence)
        gains = np.isnan(own)[self._row] & np.any([self._moved[flag] == 0 for flag in flags], axis=0)
        values, parameters, origin = own, equation.learner.locate(self._observed), self._row
        if gains.any():
            # Each piece of a particle that gains a value takes a donor, at even steps through them all.
            parent, place, count = split(self.cell, self.weight, self._cells.budgets, among=gains)
            offset = spread_out(self.cell, uniform(mixed(self._cells.keys, name), "donor"))
            donor = ((place + offset[parent]) / count * len(equation.donors)).astype(int)
            self._become(parent, np.maximum(self.weight[parent] // count, 1))
            origin = np.where(gains[parent], len(own) + np.minimum(donor, len(equation.donors) - 1), self._row)
            values = np.concatenate([own, equation.donors])
            parameters = np.concatenate([parameters, np.tile(equation.reference, (len(equation.donors), 1))])
        for version, flag in zip(step.versions, flags, strict=True):
            self._moved[version] = np.where(self._moved[flag], np.nan, values[origin])
        self._move(step, equation, _Origins.of(equation.noise, values, parameters), origin)

    def _move(self, step: Step, equation: Equation, origins: _Origins, origin: Array) -> None:
        """Each version starts as its origin's value, and takes the value of that noise under its own inputs."""
        law, keys = equation.noise, mixed(self._cells.keys, step.node)
        moving = {version: self._moves(version, step, equation, origins, origin) for version in step.versions}
        if self._skips_idle_steps:
            moving = {version: moves for version, moves in moving.items() if len(moves.noise)}
        if len(moving) > 1 and not law.is_invertible:
            self._draw_together(law, moving, keys)
            return
        for version, moves in moving.items():
            result = law.apply(moves.noise, moves.parameters)
            if isinstance(result, Branches):
                self._branch(version, result, moves.mover, keys)
            elif len(result):
                self._settle(version, result, moves.mover)

    def _moves(self, version: Version, step: Step, equation: Equation, origins: _Origins, origin: Array) -> _Moves:
        """Particles with the same noise and the same inputs move alike, so one of them is worked out for all."""
        inputs = step.versions[version]
        kin = self._moved.kin(inputs)
        if kin is not None and origin is not self._row:
            kin = np.where(origin == self._row, kin, kin.max() + 1 + np.arange(len(kin)))
        chosen, place = (_ALL, _ALL) if kin is None else representatives(kin)
        source, new = origin[chosen], self._parameters(equation, inputs, chosen)
        # With unchanged parameters a value is the observed one exactly, and a missing number has nothing to move.
        moves, mover = _differ(new, origins.parameters, source), np.arange(len(new))
        if origins.has_gaps:
            moves &= present(origins.values).take(source)
        if not moves.all():
            source, new, mover = source[moves], new[moves], np.where(moves, np.cumsum(moves) - 1, STAYS)
        mover = mover[place]
        if isinstance(equation, PartlyMissing):
            mover[np.isnan(self._moved[version])] = STAYS
        return _Moves(origins.noise.take(source, axis=0), new, mover)

    def _parameters(self, equation: Equation, inputs: tuple[Version, ...], among: Array | slice) -> Array:
        if not inputs:
            return np.tile(equation.reference, (len(self.cell[among]), 1))
        return equation.learner.locate({version[0]: self.value(version, among) for version in inputs})

    def _become(self, parent: Array, weight: Array) -> None:
        self._moved.descend(parent)
        self._row, self.weight = self._row.take(parent), weight

    def _settle(self, version: Version, result: Array, mover: Array) -> None:
        """A certain move. If it gives shifted indicators, the levels that stay become indicators too."""
        values, stays = result.take(mover, axis=0), np.flatnonzero(mover == STAYS)
        own = self._moved[version].take(stays, axis=0)
        values[stays] = own if result.ndim == 1 else indicators(own, result.shape[1])
        self._moved[version] = values

    def _branch(self, version: Version, result: Branches, mover: Array, keys: Array) -> None:
        children = branched(self.cell, self.weight, mover, result, TwinSlots(keys, self._cells.budgets))
        parent, weight = children.parent, children.weight
        values, moves = self._moved[version].take(parent), children.branch != STAYS
        drawn = _ALL if moves.all() else np.flatnonzero(moves)
        values[drawn] = result.value(mover.take(parent[drawn]), children.branch[drawn], children.rank[drawn])
        if result.varies:
            kept, weight = children.merged(values)
            parent, values = parent.take(kept), values.take(kept)
        self._become(parent, weight)
        self._moved[version] = values

    def _draw_together(self, law: Noise, moving: dict[Version, _Moves], keys: Array) -> None:
        """Several versions of one node belong to one person, so they must share each draw of the noise."""
        parent, _, count = split(self.cell, self.weight, self._cells.budgets)
        self._become(parent, np.maximum(self.weight[parent] // count, 1))

        def shared(among: Array, dimension: int) -> Array:
            return spread_out(self.cell, uniform(keys, dimension), dimension)[among]

        for version, moves in moving.items():
            values, among = self._moved[version], moves.mover[parent] != STAYS
            mover = moves.mover[parent[among]]
            values[among] = law.draw(moves.noise[mover], moves.parameters[mover], partial(shared, among))
            self._moved[version] = values


def _differ(new: Array, old: Array, origin: Array) -> Array:
    """Which rows of `new` differ from their origin's row of `old`. The first parameter nearly always tells."""
    if not new.shape[1]:
        return np.zeros(len(new), bool)
    differ = new[:, 0] != old[:, 0].take(origin)
    unsure = np.flatnonzero(~differ)
    differ[unsure] = (new[unsure] != old[origin[unsure]]).any(axis=1)
    return differ
