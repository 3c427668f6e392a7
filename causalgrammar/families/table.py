"""Every family, by the name that specs use."""

from collections.abc import Callable

from .boosted import fit_boosted
from .equation import Equation, Task
from .linear import fit_linear
from .logistic import fit_logistic
from .poisson import fit_poisson
from .quantile import fit_quantile

FAMILIES: dict[str, Callable[[Task], Equation]] = {
    "linear": fit_linear,
    "quantile": fit_quantile,
    "logistic": fit_logistic,
    "poisson": fit_poisson,
    "boosted": fit_boosted,
}
