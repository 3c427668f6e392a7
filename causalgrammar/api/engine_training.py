"""From typed training columns to an engine."""

import platform
import sys
from typing import Any

from .._notices import notify
from .._version import __version__
from ..brought.estimator_checks import Adopted
from ..checks.substitute_classes import class_findings, describe_classes
from ..data.codebook import Codebook
from ..data.columns import Columns, Variables, fingerprint, pick, row_count
from ..decisions.added_predictors import with_added_predictors
from ..model.fitting import Training, fit_model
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
