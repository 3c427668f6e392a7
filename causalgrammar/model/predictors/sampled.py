"""Unbiased estimates of the sums in formulas.py, from a few groups drawn by p(s). They serve for taking means."""

from collections.abc import Callable, Sequence

import numpy as np

from ...data.columns import Array, Columns, take
from ..scm.fitted import Fitted
from ..scm.interventions import twins_in_groups
from ..scm.keys import mixed, uniform
from ..scm.particles import TwinSlots


def sampled_scores(
    fitted: Fitted,
    names: Sequence[str],
    columns: Columns,
    keys: Array,
    draws: int,
    quick_eo: Callable[[Columns], Array] | None,
) -> dict[str, Array]:
    """Those of `eo`, `aa` and `pcf` that are named. Without `quick_eo`, a twin's `eo` is one more draw of a label."""
    groups, outcome, rows = fitted.groups, fitted.outcomes["ml"], len(keys)
    row, draw = np.divmod(np.arange(rows * draws), draws)
    # Even steps through the shares, from a random start, give each group its due as nearly as `draws` can.
    group = groups.at_ranks((draw + uniform(keys, "group")[row]) / draws)
    keys = mixed(keys[row], draw)
    found = {}
    if "eo" in names:
        found["eo"] = outcome.score(take(columns, row) | take(groups.codes, group))
    if "aa" in names or "pcf" in names:
        # With a budget of 1, each cell has exactly one particle.
        twins = twins_in_groups(fitted, columns, row, group, TwinSlots(keys, np.ones(len(row), int))).columns
        if "pcf" in names:
            found["pcf"] = outcome.score(twins)
        if "aa" in names and quick_eo:
            found["aa"] = quick_eo(twins)
        elif "aa" in names:
            found["aa"] = outcome.score(twins | take(groups.codes, groups.at_ranks(uniform(keys, "label"))))
    return {name: values.reshape(rows, draws, -1).mean(axis=1) for name, values in found.items()}
