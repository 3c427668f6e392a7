"""Every family, by the name that specs use."""

from collections.abc import Callable

from ..numerics.design import Design, Regression
from ..numerics.equation import Equation, Task
from ..numerics.factors import Factor
from ..numerics.forest import Forest
from .auto.fitting import fit_auto
from .auto.links import MeanInRange
from .auto.remainder import TermsAndTrees
from .boosted import fit_boosted
from .bounds import Bounded
from .level_noise import GumbelMax, Ranked
from .linear import Additive, fit_linear
from .logistic import fit_logistic
from .poisson import CountRanks, fit_poisson
from .quantile.marginal import Marginal
from .quantile.ranks import SmoothRanks, TiedRanks, fit_quantile
from .quantile.standardiser import Standardiser
from .quantile.tilt import Tilt
from .substitute import Child, Classes

FAMILIES: dict[str, Callable[[Task], Equation]] = {
    "linear": fit_linear,
    "quantile": fit_quantile,
    "logistic": fit_logistic,
    "poisson": fit_poisson,
    "boosted": fit_boosted,
    "auto": fit_auto,
}


# These names, and these classes' fields, are part of the model file's format.
SAVED_EQUATION_KINDS: dict[str, type] = {
    "classes": Classes,
    "child": Child,
    "equation": Equation,
    "regression": Regression,
    "design": Design,
    "factor": Factor,
    "forest": Forest,
    "additive": Additive,
    "ranked": Ranked,
    "gumbel_max": GumbelMax,
    "count_ranks": CountRanks,
    "tied_ranks": TiedRanks,
    "smooth_ranks": SmoothRanks,
    "standardiser": Standardiser,
    "marginal": Marginal,
    "tilt": Tilt,
    "bounded": Bounded,
    "terms_and_trees": TermsAndTrees,
    "mean_in_range": MeanInRange,
}
