"""`substitute`: latent classes that stand in for a sensitive attribute that nobody recorded.

Given the class, the children are taken to be independent. Numbers are cut into bins, so no shape is assumed.
"""

from dataclasses import dataclass

import numpy as np

from ..._notices import checkpoint
from ...data.columns import Array, Columns, Variable
from ..numerics.likelihoods import softmax

_MOST_STEPS = 1_000
# Each random start climbs this far, and only the best goes on.
_TRIAL_STEPS = 30
_SETTLED_CHANCE = 1e-7
# Added to each tally, so that no cell is impossible in any class.
_PSEUDO_COUNT = 0.5
_LEAST_BINS, _MOST_BINS = 3, 16


@dataclass(frozen=True)
class Child:
    name: str
    cells: int
    cuts: Array | None  # between the bins of a number; the last cell is for missing

    def cell(self, values: Array) -> Array:
        if self.cuts is None:
            return values
        return np.where(np.isnan(values), self.cells - 1, np.searchsorted(self.cuts, values))


@dataclass(frozen=True)
class Classes:
    children: tuple[Child, ...]
    shares: Array
    chances: tuple[Array, ...]  # for each child: a row for each cell, and a column for each class

    def log_joint(self, cells: Array) -> Array:
        """`cells` has a row for each child."""
        total = np.tile(np.log(self.shares), (cells.shape[1], 1))
        for chances, child_cells in zip(self.chances, cells, strict=True):
            total += np.log(chances).take(child_cells, axis=0)
        return total

    def log_likelihoods(self, cells: Array) -> Array:
        return np.logaddexp.reduce(self.log_joint(cells), axis=1)

    def posterior(self, columns: Columns) -> Array:
        return softmax(self.log_joint(cells_of(self.children, columns)))

    def assign(self, columns: Columns) -> Array:
        return self.log_joint(cells_of(self.children, columns)).argmax(axis=1).astype(np.int32)


def cells_of(children: tuple[Child, ...], columns: Columns) -> Array:
    return np.array([child.cell(columns[child.name]) for child in children], np.int32)


def fit_classes(
    variables: list[Variable], columns: Columns, groups: int, restarts: int, seed: int, weights: Array | None = None
) -> Classes:
    """Classes are numbered by how many rows they get, largest first."""
    children = tuple(_child(variable, columns[variable.name], weights) for variable in variables)
    patterns, counts = _patterns(cells_of(children, columns), weights)
    random = np.random.default_rng(seed)
    trials = []
    for _ in range(restarts):
        chances = tuple(random.dirichlet(np.ones(child.cells), groups).T + 1e-9 for child in children)
        trials.append(_climb(Classes(children, np.full(groups, 1 / groups), chances), patterns, counts, _TRIAL_STEPS))
    best = max(trials, key=lambda classes: classes.log_likelihoods(patterns) @ counts)
    best = _climb(best, patterns, counts, _MOST_STEPS)
    order = np.argsort(-np.bincount(best.log_joint(patterns).argmax(axis=1), counts, groups), kind="stable")
    return Classes(children, best.shares[order], tuple(chances[:, order] for chances in best.chances))


def _child(variable: Variable, values: Array, weights: Array | None) -> Child:
    if not variable.numeric:
        return Child(variable.name, variable.width, None)
    known = ~np.isnan(values)
    if not known.any():
        return Child(variable.name, 2, values[known])
    # A histogram's best number of bins grows as the cube root of the rows.
    bins = int(np.clip(len(values) ** (1 / 3) / 1.5, _LEAST_BINS, _MOST_BINS))
    ranks = np.arange(1, bins) / bins
    if weights is None:
        cuts = np.unique(np.quantile(values[known], ranks, method="lower"))
    else:
        cuts = np.unique(np.quantile(values[known], ranks, method="inverted_cdf", weights=weights[known]))
    return Child(variable.name, len(cuts) + 2, cuts)


def _patterns(cells: Array, weights: Array | None) -> tuple[Array, Array]:
    """The distinct columns of `cells`, and the weight of each."""
    order = np.lexsort(cells)
    ordered = cells[:, order]
    starts = np.flatnonzero(np.r_[True, (ordered[:, 1:] != ordered[:, :-1]).any(axis=0)])
    return ordered[:, starts], np.add.reduceat(np.ones(len(order)) if weights is None else weights[order], starts)


def _climb(classes: Classes, patterns: Array, counts: Array, steps: int) -> Classes:
    """Expectation-maximisation."""
    for _ in range(steps):
        checkpoint()
        members = softmax(classes.log_joint(patterns)) * counts[:, None]
        tallies = [
            np.column_stack([np.bincount(cells, weights, child.cells) for weights in members.T]) + _PSEUDO_COUNT
            for child, cells in zip(classes.children, patterns, strict=True)
        ]
        sizes = members.sum(axis=0) + _PSEUDO_COUNT
        earlier = classes
        classes = Classes(classes.children, sizes / sizes.sum(), tuple(tally / tally.sum(axis=0) for tally in tallies))
        moves = (np.abs(new - old).max() for new, old in zip(classes.chances, earlier.chances, strict=True))
        if max(moves) < _SETTLED_CHANCE:
            break
    return classes
