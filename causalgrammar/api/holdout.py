"""Which rows are held out to measure a model on."""

import numpy as np

from .._text import quote
from ..data.columns import Array
from ..data.preparation.population import Population
from ..errors import DataError, UsageError
from ..model.scm.groups import tally
from ..model.scm.keys import mixed, numbered_keys, row_keys, told_apart, uniform

_LARGEST_SHARE = 0.9
# A cluster with this many times the rows that the whole holdout should have is never held out.
_OVERSIZE = 1.5


def checked_share(holdout: object) -> float:
    """None and 0 both mean that nothing is held out."""
    if holdout is None:
        return 0.0
    if not isinstance(holdout, int | float | np.floating) or not 0 <= holdout <= _LARGEST_SHARE:
        raise UsageError(f"holdout is a share of the rows from 0 to {_LARGEST_SHARE}, not {quote(holdout)}")
    return float(holdout)


def held_out_rows(population: Population, sensitive: tuple[str, ...], share: float, seed: int) -> Array:
    """A seeded share of each joint group and outcome. Which rows it takes does not depend on their order."""
    stratum, things = _strata(population, sensitive), "rows"
    if population.clusters is not None:
        held, things = _held_clusters(population.clusters, stratum, share, seed)[population.clusters], "clusters"
    elif population.counts is not None:
        # The copies of a counted row stand together, so each row gives up its own share of people.
        held = _evenly(np.lexsort((row_keys(population.columns, population.columns, seed), stratum)), share, seed)
        held = _with_every_stratum_left(held, np.arange(population.rows), stratum)
    else:
        held = _held_rows(population, stratum, share, seed)
    if (held & population.labelled).sum() < 2:
        raise DataError(
            f"too few {things} for a holdout of {share:g}; raise it, or skip the figures with a holdout of 0"
        )
    return held


def _held_rows(population: Population, stratum: Array, share: float, seed: int) -> Array:
    keys = mixed(told_apart(row_keys(population.columns, population.columns, seed)), "holdout")
    order, sizes = np.lexsort((keys, stratum)), np.bincount(stratum)
    # Rounding the running total keeps the overall share exact, and every stratum keeps a row to fit on.
    wanted = np.minimum(np.diff(np.rint(np.cumsum(sizes) * share), prepend=0), sizes - 1)
    place_in_stratum = np.arange(len(keys)) - np.repeat(np.cumsum(sizes) - sizes, sizes)
    held = np.zeros(len(keys), bool)
    held[order] = place_in_stratum < np.repeat(wanted, sizes)
    return held


def _held_clusters(clusters: Array, stratum: Array, share: float, seed: int) -> Array:
    """A systematic sample, from the clusters in order of the rarest stratum that each has, and then of their size.

    So each is as likely to be held out as the next, while the rows and the rare strata get about their shares.
    """
    sizes, rarity = np.bincount(clusters), np.argsort(np.argsort(np.bincount(stratum), kind="stable"))
    rarest = np.full(len(sizes), len(rarity))
    np.minimum.at(rarest, clusters, rarity[stratum])
    order = np.lexsort((numbered_keys(np.arange(len(sizes)), seed), sizes, rarest))
    candidates = order[sizes[order] <= max(_OVERSIZE * share * len(clusters), np.median(sizes))]
    held = np.zeros(len(sizes), bool)
    held[np.sort(candidates)] = _evenly(np.argsort(np.argsort(candidates)), share, seed)
    return _with_every_stratum_left(held, clusters, stratum)


def _evenly(order: Array, share: float, seed: int) -> Array:
    """Which units are met by even steps through this order, from a seeded start. There is at least one."""
    count, start = max(1, round(share * len(order))), uniform(np.full(1, seed, np.uint64), "holdout")
    held = np.zeros(len(order), bool)
    held[order[((np.arange(count) + start) * len(order) / count).astype(int)]] = True
    return held


def _with_every_stratum_left(held: Array, unit: Array, stratum: Array) -> Array:
    """The units that stay held out once each stratum has got one back to fit on. `unit` gives each row's."""
    held = held.copy()
    for lost in np.setdiff1d(stratum, stratum[~held[unit]]):
        if held[units := unit[stratum == lost]].all():
            held[units.min()] = False
    return held


def _strata(population: Population, sensitive: tuple[str, ...]) -> Array:
    # A substitute is not among the columns yet.
    codes = {name: population.columns[name] for name in sensitive if name in population.columns}
    if population.variables[population.outcome].numeric:
        codes[population.outcome] = population.labelled.astype(int)
    else:
        codes[population.outcome] = np.where(population.labelled, population.columns[population.outcome] + 1, 0)
    return tally(codes).index(codes)
