"""Builds twins, node by node in causal order. docs/twins.md gives the method.

For a node X with inputs U, an equation gives parameters t(U), and X = g(t(U), noise). A twin takes three steps at
each node (Pearl's abduction, action and prediction):

    1. the person's noise is distributed as  noise | g(t(u), noise) = x,  at their observed x and u;
    2. the inputs become the twin's, u', which earlier nodes have settled;
    3. the twin has  x' = g(t(u'), noise).

Where step 1 leaves more than one noise, x' is a distribution, and `propagation.py` holds it as weighted particles.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np

from ..._notices import checkpoint
from ...data.columns import Array, Columns, row_count
from ...spec.graph.plan import Route, Step
from ..numerics.equation import Equation
from .particles import TwinSlots
from .propagation import Propagation, noise_version


@dataclass(frozen=True)
class Twins:
    """Particles, ordered by cell. The shares of a cell's particles add up to 1."""

    cell: Array
    share: Array
    columns: Columns


def build_twins(
    route: Route, equations: Mapping[str, Equation], observed: Columns, rows: Array, groups: Columns, cells: TwinSlots
) -> Twins:
    """A cell asks for the twin of one of `rows` in one of `groups`. With a budget of 1, it gets a single draw."""
    particles = Propagation(observed, rows, groups, cells, route.skips_idle_steps)
    if len(rows):
        for step in route.steps:
            checkpoint()
            particles.advance(step, equations[step.node])
    share = particles.weight / np.bincount(particles.cell, particles.weight)[particles.cell]
    return Twins(particles.cell, share, {name: particles.value(version) for name, version in route.targets.items()})


def noise_route(nodes: Iterable[str], others: Iterable[str] = ()) -> Route:
    """Moves each node to its equation's reference, which leaves its noise and nothing of its inputs.

    A `let` has no noise, and is computed from what its inputs become. The `others` stay as observed.
    """
    versions = {name: noise_version(name) for name in nodes}
    steps = tuple(Step(name, {version: ()}) for name, version in versions.items())
    return Route(steps, {name: (name, frozenset()) for name in others} | versions)


def single_draws(
    route: Route, equations: Mapping[str, Equation], observed: Columns, groups: Columns, keys: Array
) -> Columns:
    """One twin for each row, drawn by its key."""
    rows = row_count(observed)
    return build_twins(route, equations, observed, np.arange(rows), groups, TwinSlots(keys, np.ones(rows, int))).columns
