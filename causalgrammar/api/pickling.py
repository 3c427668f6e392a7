"""A model's state in a pickle: its file's bytes, and as plain data what that file leaves out.

It names no class of ours, so the package can be rearranged and pickles still load.
"""

import io
from copy import deepcopy
from dataclasses import asdict, replace
from typing import Any

from .._findings import Finding, Place
from .._notices import muted
from .._old_pickles import rebuilt
from ..model.external.frames import Feature
from ..model.external.learner import ExternalLearner
from ..model.external.user_model import UserModel
from .engine import Engine
from .evaluating import Evaluation
from .saved_models import read_engine


class _KeptEvaluation(Evaluation):
    """An evaluation as it was shown when it was pickled."""

    _shown: dict[str, Any]

    def __init__(self, shown: dict[str, Any]) -> None:
        vars(self)["_shown"] = shown

    @property
    def notices(self) -> tuple[str, ...]:
        return tuple(self._shown["figures"]["notices"])

    def to_dict(self) -> dict[str, Any]:
        return deepcopy(self._shown["figures"])

    def text(self, verbose: bool = False) -> str:
        return str(self._shown["verbose" if verbose else "text"])

    def _repr_html_(self) -> str:
        return str(self._shown["html"])


def model_state(engine: Engine, evaluation: Evaluation | None, findings: tuple[Finding, ...]) -> dict[str, Any]:
    learners = {name: equation.learner for name, equation in engine.fitted.outcomes.items()}
    return {
        "file": engine.to_bytes(),
        "estimators": {
            name: _estimator_state(learner.estimator, learner.features, learner.class_columns)
            for name, learner in learners.items()
            if isinstance(learner, ExternalLearner)
        },
        "evaluation": _shown(evaluation) if evaluation else None,
        "findings": [asdict(finding) for finding in findings],
    }


def model_parts(state: dict[str, Any]) -> tuple[Engine, Evaluation | None, tuple[Finding, ...]]:
    if "file" not in state:
        state = _upgraded(state)
    estimators = state["estimators"]
    # Whatever opening has to say was said when the model was first fitted or loaded.
    with muted():
        estimator = estimators["ml"]["estimator"] if estimators else None
        engine = read_engine(io.BytesIO(state["file"]), "the pickled model", estimator)
    if estimators:
        engine = _with_baselines(engine, estimators)
    evaluation = _KeptEvaluation(state["evaluation"]) if state["evaluation"] else None
    findings = (Finding(**entry | {"place": entry["place"] and Place(**entry["place"])}) for entry in state["findings"])
    return engine, evaluation, tuple(findings)


def _estimator_state(estimator: Any, features: tuple[Feature, ...], class_columns: list[int] | None) -> dict[str, Any]:
    return {"estimator": estimator, "features": list(map(asdict, features)), "class_columns": class_columns}


def _with_baselines(engine: Engine, estimators: dict[str, Any]) -> Engine:
    """A model file leaves out the copies of a user's estimator that are behind `ftu` and `fl`."""
    fitted = engine.fitted
    outcomes = dict(fitted.outcomes)
    for name, kept in estimators.items():
        if name not in outcomes:
            features = tuple(Feature(**feature) for feature in kept["features"])
            outcome = fitted.variables[fitted.plan.outcome]
            learner = ExternalLearner(UserModel(kept["estimator"]), features, outcome, kept["class_columns"])
            outcomes[name] = learner.equation()
    return replace(engine, fitted=replace(fitted, outcomes=outcomes))


def _shown(evaluation: Evaluation) -> dict[str, Any]:
    return {
        "figures": evaluation.to_dict(),
        "text": evaluation.text(),
        "verbose": evaluation.text(verbose=True),
        "html": evaluation._repr_html_(),
    }


def _upgraded(old: dict[str, Any]) -> dict[str, Any]:
    """Releases 2a9b906 and 71a9015 pickled the objects themselves."""
    engine, estimators = old["_engine"], {}
    if "estimator" in engine.about:
        for name, equation in engine.fitted.outcomes.items():
            learner = equation.learner
            estimator = getattr(learner, "model", learner).estimator
            estimators[name] = _estimator_state(estimator, rebuilt(learner.features), learner.class_columns)
        engine.fitted.outcomes = {}
    evaluation = rebuilt(old.get("_evaluation"))
    state = model_state(Engine(engine.spec, rebuilt(engine.fitted), engine.about), evaluation, ())
    return state | {"estimators": estimators}
