"""The people of a level who have nobody like them in the advantaged level."""

from collections.abc import Sequence

import numpy as np

from ...data.columns import Array
from .rows import AuditedRows

# Inputs that are this many times as common in the level as in the advantaged one are the level's own kind.
_TIMES_AS_COMMON = 10.0
# Of that kind, a row is alone if the level outnumbers the advantaged 19 to 1 there, or if hardly any reach so far.
_LONELY_ODDS, _HARDLY_ANY = 19.0, 3


def unmatched_share(
    people: AuditedRows, inputs: Sequence[str], in_level: Array, in_advantaged: Array, log_odds: Array
) -> float:
    """`log_odds` is the level's, on the rows of the two levels. A value that no advantaged row has counts too."""
    pair = in_level | in_advantaged
    own, others = log_odds[in_level[pair]], log_odds[in_advantaged[pair]]
    overall = np.log(people.weights[in_level].sum() / people.weights[in_advantaged].sum())
    reach = min(np.log(_LONELY_ODDS), np.sort(others)[-_HARDLY_ANY])
    alone = own > max(overall + np.log(_TIMES_AS_COMMON), reach)
    for name in inputs:
        if not people.variables[name].numeric:
            codes = people.columns[name]
            alone |= ~np.isin(codes[in_level], codes[in_advantaged])
    return float(np.average(alone, weights=people.weights[in_level]))
