"""Which rows are held out to measure a model on."""

import numpy as np

from .._text import quote
from ..data.columns import Array
from ..data.preparation.population import Population
from ..errors import DataError, UsageError
from ..model.scm.groups import tally
from ..model.scm.keys import mixed, row_keys, told_apart

_LARGEST_SHARE = 0.9


def checked_share(holdout: object) -> float:
    """None and 0 both mean that nothing is held out."""
    if holdout is None:
        return 0.0
    if not isinstance(holdout, int | float | np.floating) or not 0 <= holdout <= _LARGEST_SHARE:
        raise UsageError(f"holdout is a share of the rows from 0 to {_LARGEST_SHARE}, not {quote(holdout)}")
    return float(holdout)


def held_out_rows(population: Population, sensitive: tuple[str, ...], share: float, seed: int) -> Array:
    """A seeded share of each joint group and outcome. Which rows it takes does not depend on their order."""
    keys = mixed(told_apart(row_keys(population.columns, population.columns, seed)), "holdout")
    stratum = _strata(population, sensitive)
    order, sizes = np.lexsort((keys, stratum)), np.bincount(stratum)
    # Rounding the running total keeps the overall share exact, and every stratum keeps a row to fit on.
    wanted = np.minimum(np.diff(np.rint(np.cumsum(sizes) * share), prepend=0), sizes - 1)
    place_in_stratum = np.arange(len(keys)) - np.repeat(np.cumsum(sizes) - sizes, sizes)
    held = np.zeros(len(keys), bool)
    held[order] = place_in_stratum < np.repeat(wanted, sizes)
    if (held & population.labelled).sum() < 2:
        raise DataError(f"too few rows for a holdout of {share:g}; raise it, or skip the figures with a holdout of 0")
    return held


def _strata(population: Population, sensitive: tuple[str, ...]) -> Array:
    # A substitute is not among the columns yet.
    codes = {name: population.columns[name] for name in sensitive if name in population.columns}
    if population.variables[population.outcome].numeric:
        codes[population.outcome] = population.labelled.astype(int)
    else:
        codes[population.outcome] = np.where(population.labelled, population.columns[population.outcome] + 1, 0)
    return tally(codes).index(codes)
