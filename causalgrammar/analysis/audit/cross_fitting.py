"""Predicts each row from the other rows: a ridge regression, and then trees on what it leaves."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..._notices import checkpoint
from ...data.columns import Array
from .input_basis import InputBasis
from .smooth_fit import SmoothFit, Target, refitted, smooth_fit

FOLDS = 5
# Few rows are split several times over, so that the seed hardly matters: until about this many have been predicted.
_REPEATED_ROWS = 27_000
_MOST_REPEATS = 3
# With fewer rows, trees find nothing that the ridge has missed.
_LEAST_TREE_ROWS = 200
# Trees are added in batches, for as long as a batch takes this share off the held-out loss.
_BATCH, _MOST_BATCHES, _LEAST_GAIN = 8, 12, 0.002
_TREES = {
    "learning_rate": 0.2,
    "num_leaves": 8,
    "min_data_in_leaf": 20,
    "lambda_l2": 10,
    "max_bin": 63,
    "max_cat_threshold": 16,
    "force_col_wise": True,
    "deterministic": True,
    "num_threads": 1,
    "verbose": -1,
}


@dataclass(frozen=True)
class CrossFit:
    """Each row's link, from fits that never saw the row."""

    own: Array
    as_advantaged: Array  # with the row's level changed to the advantaged one; the same, if no level was given
    smooth: SmoothFit  # the ridge on all rows


@dataclass(frozen=True)
class Membership:
    codes: Array
    advantaged: int


def cross_fit(inputs: InputBasis, target: Target, seed: int, membership: Membership | None = None) -> CrossFit:
    """With `membership`, all levels are fitted together, and each row's level is one more input."""
    basis = inputs.with_groups(membership.codes, membership.advantaged) if membership else inputs
    smooth = smooth_fit(basis, target)
    rows = len(target.values)
    strata = (2 * membership.codes if membership else 0) + (target.values > np.median(target.values))
    slopes = target.weights * target.slope(basis.times(smooth.coefficients))
    whole = basis.gram(slopes) + np.diag(smooth.penalties)
    repeats, random = _repeats(inputs), np.random.default_rng(seed)
    links, most_batches = np.zeros((2, rows)), _MOST_BATCHES if rows >= _LEAST_TREE_ROWS else 0
    for _ in range(repeats):
        folds = []
        for held in _dealt(strata, random):
            checkpoint()
            others = replace(target, weights=np.where(held, 0, target.weights))
            coefficients = refitted(basis, others, smooth, whole - basis.take(held).gram(slopes[held]))
            both = np.stack([basis.times(coefficients), inputs.times(coefficients[: inputs.width])])
            folds.append(_Fold(held, both))
        # Where one split finds no use for trees, the later ones spare themselves the search.
        if not _add_trees(folds, basis, target, membership, most_batches):
            most_batches = 0
        for fold in folds:
            links[:, fold.held] += fold.links[:, fold.held] / repeats
    if not target.binary:
        # A row with wild inputs must not be predicted far beyond anything that was recorded.
        span = np.ptp(target.values)
        links = np.clip(links, target.values.min() - span, target.values.max() + span)
    return CrossFit(links[0], links[1], smooth)


def _repeats(inputs: InputBasis) -> int:
    repeats = min(_REPEATED_ROWS // len(inputs.dense), _MOST_REPEATS)
    if repeats < 2:
        return 1
    # Many levels mean rare ones, whose fit hangs most on where their few rows fall.
    return repeats if inputs.indicators is None else 2 * repeats


def _dealt(strata: Array, random: np.random.Generator) -> list[Array]:
    """Which rows each fold holds out. Each gets its share of every stratum."""
    fold = np.empty(len(strata), int)
    fold[np.lexsort((random.random(len(strata)), strata))] = np.arange(len(strata)) % FOLDS
    return [fold == number for number in range(FOLDS)]


@dataclass(frozen=True)
class _Fold:
    held: Array
    links: Array  # every row's own link, and its link as advantaged; the trees are added to the held rows'


def _add_trees(
    folds: list[_Fold], basis: InputBasis, target: Target, membership: Membership | None, most_batches: int
) -> int:
    """Grow all folds' trees in step, so that one stopping point is chosen and not five. Gives the batches kept."""
    if not most_batches:
        return 0
    # The ridge's link is an input too, which lets the trees bend it.
    tables = [np.column_stack([basis.for_trees, fold.links[1]]).astype(np.float32) for fold in folds]
    boosters = [_booster(table, fold, basis, target) for table, fold in zip(tables, folds, strict=True)]
    tables = [table[fold.held] for table, fold in zip(tables, folds, strict=True)]
    link = np.sum([fold.held * fold.links[0] for fold in folds], axis=0)
    batches = 0
    while batches < most_batches:
        checkpoint()
        proposed = link.copy()
        for booster, table, fold in zip(boosters, tables, folds, strict=True):
            grown = booster.current_iteration()
            for _ in range(_BATCH):
                booster.update()
            proposed[fold.held] += booster.predict(table, start_iteration=grown, raw_score=True, num_threads=1)
        if target.loss(proposed) > (1 - _LEAST_GAIN) * target.loss(link):
            break
        link, batches = proposed, batches + 1
    if not batches:
        return 0
    for booster, table, fold in zip(boosters, tables, folds, strict=True):
        fold.links[0, fold.held] = link[fold.held]
        if membership:
            table[:, -2] = membership.advantaged
        fold.links[1, fold.held] += booster.predict(
            table, num_iteration=batches * _BATCH, raw_score=True, num_threads=1
        )
    return batches


def _booster(table: Array, fold: _Fold, basis: InputBasis, target: Target) -> Any:
    import lightgbm

    seen = ~fold.held
    settings = _TREES | {"objective": "binary" if target.binary else "regression"}
    data = lightgbm.Dataset(
        table[seen],
        target.values[seen],
        weight=target.weights[seen],
        init_score=fold.links[0, seen],
        categorical_feature=np.flatnonzero(basis.is_level).tolist(),
        params=settings,
    )
    return lightgbm.Booster(settings, data)
