"""From typed training columns to an engine."""

import platform
import sys
from typing import Any

import numpy as np

from .._notices import notify
from .._version import __version__
from ..brought.estimator_checks import Adopted
from ..checks.substitute_classes import class_findings, describe_classes
from ..data.codebook import Codebook
from ..data.columns import Array, Columns, Variables, fingerprint, pick, row_count
from ..decisions.added_predictors import with_added_predictors
from ..model.fitting import Training, fit_model
from ..model.groups import tally
from ..model.keys import mixed, row_keys, told_apart
from .engine import Engine

_LIBRARIES = ("numpy", "scipy", "pandas", "sklearn", "lightgbm", "networkx", "dowhy", "lark")


def train(training: Training, adopted: Adopted | None = None) -> Engine:
    spec, variables = training.spec, training.variables
    if spec.favourable is not None and not variables[spec.outcome].numeric:
        Codebook(spec, variables).stated_level(spec.outcome, spec.favourable, "favourable")
    fitted = fit_model(training, adopted.outcome, adopted.refit) if adopted else fit_model(training)
    fitted = with_added_predictors(training, fitted)
    about: dict[str, Any] = {
        "versions": versions(),
        "training": data_facts(pick(training.columns, spec.columns), variables),
    }
    about["substitutes"] = {name: describe_classes(training, name) for name in training.classes}
    for name, described in about["substitutes"].items():
        for finding in class_findings(name, described):
            notify(f"{finding.message}; {finding.fix}")
    return Engine(spec, fitted, about | ({"estimator": adopted.record} if adopted else {}))


def data_facts(columns: Columns, variables: Variables) -> dict[str, Any]:
    return {"rows": row_count(columns), "fingerprint": fingerprint(columns, variables)}


def versions() -> dict[str, str]:
    used = {name: str(sys.modules[name].__version__) for name in _LIBRARIES if name in sys.modules}
    return {"causalgrammar": __version__, "python": platform.python_version(), **used}


def held_out_rows(columns: Columns, strata: list[str], share: float, seed: int) -> Array:
    """A seeded share of each stratum. Which rows it takes does not depend on their order."""
    keys = mixed(told_apart(row_keys(columns, columns, seed)), "holdout")
    stratum = tally(pick(columns, strata)).index(columns) if strata else np.zeros(len(keys), int)
    order, sizes = np.lexsort((keys, stratum)), np.bincount(stratum)
    # Rounding the running total keeps the overall share exact, and every stratum keeps a row to fit on.
    wanted = np.minimum(np.diff(np.rint(np.cumsum(sizes) * share), prepend=0), sizes - 1)
    place = np.arange(len(keys)) - np.repeat(np.cumsum(sizes) - sizes, sizes)
    held = np.zeros(len(keys), bool)
    held[order] = place < np.repeat(wanted, sizes)
    return held
