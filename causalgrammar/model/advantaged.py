"""The level of each sensitive attribute that the others are compared against."""

import numpy as np

from ..data.codebook import Codebook
from ..data.columns import Array, Columns, Variable, Variables, pick
from ..data.spelling import means_unknown
from ..language.spec import Spec


def advantaged_levels(spec: Spec, columns: Columns, variables: Variables, weights: Array | None) -> dict[str, int]:
    """The level that the spec names, or else the most frequent one that does not mean unknown."""
    codebook = Codebook(spec, pick(variables, spec.sensitive))
    levels = {}
    for name in spec.sensitive:
        if name in spec.advantaged:
            levels[name] = codebook.stated_level(name, spec.advantaged[name], "advantaged")
        else:
            levels[name] = _commonest_known(variables[name], columns[name], weights)
    return levels


def _commonest_known(variable: Variable, codes: Array, weights: Array | None) -> int:
    sizes = np.bincount(codes, weights, len(variable.levels))
    known = [code for code, level in enumerate(variable.levels) if sizes[code] and not means_unknown(level)]
    return max(known or range(len(sizes)), key=lambda code: sizes[code])
