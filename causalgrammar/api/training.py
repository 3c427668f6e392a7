"""From typed training columns to an engine."""

import platform
import sys
from typing import Any

from .._notices import notify
from .._version import __version__
from ..analysis.checks.class_descriptions import substitutes_to_dict
from ..analysis.checks.substitute_classes import describe_substitutes, substitute_findings
from ..analysis.equations.measures import measure_equations
from ..analysis.evaluation.distributions import training_distributions
from ..data.cells.codebook import Codebook
from ..data.columns import Array, Columns, Variables, fingerprint, pick, row_count
from ..model.external.estimator_checks import Adopted
from ..model.predictors.decision_rules import is_favour_stated, stated_favour
from ..model.predictors.requested import refuse_meaningless, with_added_predictors
from ..model.predictors.scorer import Scorer
from ..model.scm.fitting import fit_equations, fit_model
from ..model.scm.training import Training
from .engine import Engine

_LIBRARIES = ("numpy", "scipy", "pandas", "sklearn", "lightgbm", "networkx", "dowhy", "lark")


def train(training: Training, adopted: Adopted | None = None, baselines: bool = True, is_trial: bool = False) -> Engine:
    """A trial model is only measured, and never saved. Without `baselines`, it has no `ftu` or `fl`."""
    spec, variables = training.spec, training.variables
    if is_favour_stated(spec):
        stated_favour(Codebook(spec, variables))  # a level that the data lacks must fail before the slow work
    refuse_meaningless(training)
    outcome, refit = (adopted.outcome, adopted.refit) if adopted else (None, fit_equations)
    fitted = with_added_predictors(training, fit_model(training, outcome, refit if baselines else None))
    substitutes = describe_substitutes(training)
    for finding in substitute_findings(substitutes):
        notify(f"{finding.message}; {finding.fix}")
    about: dict[str, Any] = {
        "versions": versions(),
        "training": data_facts(pick(training.columns, spec.columns), variables, training.counts),
        "substitutes": substitutes_to_dict(substitutes),
    }
    if not is_trial:
        about["equations"] = measure_equations(training, fitted)
        about["distributions"] = training_distributions(training, Scorer(fitted)).to_dict()
    if adopted:
        about["estimator"] = adopted.record
    return Engine(spec, fitted, about)


def data_facts(columns: Columns, variables: Variables, counts: Array | None = None) -> dict[str, Any]:
    people = row_count(columns) if counts is None else int(counts.sum())
    return {"rows": people, "fingerprint": fingerprint(columns, variables)}


def versions() -> dict[str, str]:
    used = {name: str(sys.modules[name].__version__) for name in _LIBRARIES if name in sys.modules}
    return {"causalgrammar": __version__, "python": platform.python_version(), **used}
