"""Counterfactual fairness from a structural causal model in a short spec.

The names in `__all__`, and `causalgrammar.spark`, are the public interface.
"""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING as _TYPE_CHECKING

from ._findings import Finding
from ._old_pickles import answer_for_old_modules as _answer_for_old_modules
from ._version import __version__
from .errors import CausalGrammarError, DataError, ModelError, SpecError, UsageError

if _TYPE_CHECKING:
    from .api.audits import Audit, audit
    from .api.checking import CheckResult, check
    from .api.comparing import compare
    from .api.drafts import draft
    from .api.evaluating import Evaluation
    from .api.fitting import fit, load_model
    from .api.model import Model
    from .api.spec_files import load_spec
    from .estimators import FairClassifier, FairRegressor
    from .spec.language.parser import parse_spec
    from .spec.language.spec import Spec

__all__ = [
    "Audit",
    "CausalGrammarError",
    "CheckResult",
    "DataError",
    "Evaluation",
    "FairClassifier",
    "FairRegressor",
    "Finding",
    "Model",
    "ModelError",
    "Spec",
    "SpecError",
    "UsageError",
    "__version__",
    "audit",
    "check",
    "compare",
    "draft",
    "fit",
    "load_model",
    "load_spec",
    "parse_spec",
]

# Each name is imported on first use, so that `--help` does not wait for numpy.
_HOMES = {
    "Audit": "api.audits",
    "CheckResult": "api.checking",
    "Evaluation": "api.evaluating",
    "FairClassifier": "estimators",
    "FairRegressor": "estimators",
    "Model": "api.model",
    "Spec": "spec.language.spec",
    "audit": "api.audits",
    "check": "api.checking",
    "compare": "api.comparing",
    "draft": "api.drafts",
    "fit": "api.fitting",
    "load_model": "api.fitting",
    "load_spec": "api.spec_files",
    "parse_spec": "spec.language.parser",
}

_answer_for_old_modules()


def __getattr__(name: str) -> object:
    if name == "spark":
        return _import_module(".spark", __name__)
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(_import_module(f".{_HOMES[name]}", __name__), name)


def load_ipython_extension(shell: object) -> None:
    """IPython calls this for `%load_ext causalgrammar`, which adds the `%%spec` magic."""
    _import_module(".api.notebook", __name__).add_magic(shell)


def __dir__() -> list[str]:
    return list(__all__)
