"""Predicts each row from the other rows: a ridge regression, and trees on what a regression leaves."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..._notices import checkpoint
from ...data.columns import Array
from ...model.numerics.boosting import import_lightgbm
from ..stats.clusters import cluster_folds
from .input_basis import InputBasis
from .samples import Target
from .smooth_fit import refitted, smooth_fit

FOLDS = 5
# Few rows are split several times over, so that the seed hardly matters: until about this many have been predicted.
_REPEATED_ROWS = 27_000
_MOST_REPEATS = 3
# With fewer rows, trees find nothing that the ridge has missed.
_LEAST_TREE_ROWS = 100
# Trees are added in batches, for as long as a batch takes this share off the held-out loss.
_BATCH, _MOST_BATCHES, _LEAST_GAIN = 8, 12, 0.002
# They are kept if they take off this many standard errors of that loss in all.
_CLEAR_GAIN = 1.5
_TREES = {
    "learning_rate": 0.2,
    "num_leaves": 8,
    "max_bin": 63,
    "max_cat_threshold": 16,
    "force_col_wise": True,
    "deterministic": True,
    "num_threads": 1,
    "verbose": -1,
}
# For the rows that a fold holds out: every row's own link and its link as advantaged, before any trees.
Start = Callable[[Array], Array]


def cross_fitted_ridge(inputs: InputBasis, target: Target, in_level: Array, seed: int) -> tuple[Array, bool]:
    """Each row's link as advantaged, from a ridge and trees that never saw its cluster. And whether trees helped."""
    basis = inputs.with_groups(in_level.astype(int), 0)
    smooth = smooth_fit(basis, target)
    slopes = target.weights * target.slope(basis.times(smooth.coefficients))
    whole = basis.gram(slopes) + np.diag(smooth.penalties)

    def start(held: Array) -> Array:
        others = replace(target, weights=np.where(held, 0, target.weights))
        coefficients = refitted(basis, others, smooth, whole - basis.take(held).gram(slopes[held]))
        own = basis.times(coefficients)
        return np.stack([own, own - in_level * coefficients[-1]])

    return _cross_fitted(basis, target, in_level, start, seed, needs_trees=False)


def with_trees(inputs: InputBasis, target: Target, links: Array, in_level: Array | None, seed: int) -> Array | None:
    """What cross-fitted trees add to each row's link as advantaged. None if they do held-out rows no clear good.

    `links` holds a regression's own link for each row, and its link as advantaged.
    """
    basis = inputs if in_level is None else inputs.with_groups(in_level.astype(int), 0)
    link, has_trees = _cross_fitted(basis, target, in_level, lambda _: links, seed, needs_trees=True)
    return link - links[1] if has_trees else None


def _cross_fitted(
    basis: InputBasis, target: Target, in_level: Array | None, start: Start, seed: int, needs_trees: bool
) -> tuple[Array, bool]:
    rows, random = len(target.values), np.random.default_rng(seed)
    strata = (0 if in_level is None else 2 * in_level) + (target.values > np.median(target.values))
    repeats = max(1, min(_REPEATED_ROWS // rows, _MOST_REPEATS))
    link, has_trees = np.zeros(rows), rows >= _LEAST_TREE_ROWS
    for repeat in range(repeats):
        checkpoint()
        folds = [_Fold(held, start(held).copy()) for held in _dealt(strata, target.clusters, random)]
        if has_trees:
            # Where the first split finds no clear use for trees, the later ones spare themselves the search.
            grown = _add_trees(folds, basis, target, in_level is not None, 0.0 if repeat else _CLEAR_GAIN)
            has_trees = grown or repeat > 0
        if needs_trees and not has_trees:
            break
        for fold in folds:
            link[fold.held] += fold.links[1, fold.held] / repeats
    return link, has_trees


def _dealt(strata: Array, clusters: Array | None, random: np.random.Generator) -> list[Array]:
    """Which rows each fold holds out. Each gets whole clusters, or else its share of every stratum."""
    if clusters is not None:
        fold = cluster_folds(clusters, FOLDS, random)
    else:
        fold = np.empty(len(strata), int)
        fold[np.lexsort((random.random(len(strata)), strata))] = np.arange(len(strata)) % FOLDS
    return [fold == number for number in np.unique(fold)]


@dataclass(frozen=True)
class _Fold:
    held: Array
    links: Array  # every row's own link, and its link as advantaged; the trees are added to the held rows'


def _add_trees(folds: list[_Fold], basis: InputBasis, target: Target, reads_level: bool, clearly: float) -> bool:
    """Grow all folds' trees in step, so that one stopping point is chosen and not five. Says if any were kept."""
    if len(folds) < 2:
        return False
    # The regression's link is an input too, which lets the trees bend it.
    tables = [np.column_stack([basis.for_trees, fold.links[1]]).astype(np.float32) for fold in folds]
    boosters = [_booster(table, fold, basis, target) for table, fold in zip(tables, folds, strict=True)]
    tables = [table[fold.held] for table, fold in zip(tables, folds, strict=True)]
    first = link = np.sum([fold.held * fold.links[0] for fold in folds], axis=0)
    batches = 0
    while batches < _MOST_BATCHES:
        checkpoint()
        proposed = link.copy()
        for booster, table, fold in zip(boosters, tables, folds, strict=True):
            grown = booster.current_iteration()
            for _ in range(_BATCH):
                booster.update()
            proposed[fold.held] += booster.predict(table, start_iteration=grown, raw_score=True, num_threads=1)
        if target.loss(proposed) >= (1 - _LEAST_GAIN) * target.loss(link):
            break
        link, batches = proposed, batches + 1
    gains = target.losses(first) - target.losses(link)
    if not batches or gains.sum() <= clearly * math.sqrt(target.variance(gains - gains.mean())):
        return False
    for booster, table, fold in zip(boosters, tables, folds, strict=True):
        if reads_level:
            table[:, -2] = 0
        fold.links[1, fold.held] += booster.predict(
            table, num_iteration=batches * _BATCH, raw_score=True, num_threads=1
        )
    return True


def _booster(table: Array, fold: _Fold, basis: InputBasis, target: Target) -> Any:
    lightgbm, seen = import_lightgbm(), ~fold.held
    settings = _TREES | {"objective": "binary" if target.binary else "regression"}
    # Few rows need small leaves, or no cut-off near the end of an input's range can be found.
    leaf = int(np.clip(seen.sum() // 40, 5, 20))
    settings |= {"min_data_in_leaf": leaf, "lambda_l2": leaf / 2}
    data = lightgbm.Dataset(
        table[seen],
        target.values[seen],
        weight=target.weights[seen],
        init_score=fold.links[0, seen],
        categorical_feature=np.flatnonzero(basis.is_level).tolist(),
        params=settings,
    )
    return lightgbm.Booster(settings, data)
