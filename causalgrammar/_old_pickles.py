"""Opens the pickles of releases 2a9b906 and 71a9015, which name the private modules of their day.

Each such name gives a `StandIn`, which only holds what was pickled. The public object around it then rebuilds its parts
with `rebuilt`. Later pickles name no private module, so the table changes only when a class that it points to moves.
"""

import dataclasses
import re
import sys
from functools import cache
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

_RESULTS = "analysis.evaluation.results"
# Each module that has gone, and where its classes are now. A class that the model file can hold needs no entry, since
# its kind there names it for good. Any other class without one is a cache, or is made anew from the model file.
_MOVED: dict[str, dict[str, str]] = {
    "api.brought": {},
    "api.features": {"Feature": "model.external.frames.Feature"},
    "brought.adapters": {},
    "brought.frames": {"Feature": "model.external.frames.Feature"},
    "brought.learner": {},
    "brought.user_model": {},
    "checks.class_descriptions": {
        name: f"analysis.checks.class_descriptions.{name}"
        for name in ("ClassProfile", "HeldOutCheck", "SubstituteDescription", "Trait")
    },
    "data.codebook": {},
    "data.level_reader": {},
    "data.levels": {},
    "data.spelling": {},
    "decisions.blind": {},
    "decisions.parity": {},
    "decisions.search_record": {},
    "evaluation.estimates": {"Estimate": "analysis.stats.estimates.Estimate"},
    "evaluation.measurement": {"Measured": "analysis.evaluation.measurement.Measured"},
    "evaluation.results": {
        "Comparison": f"{_RESULTS}.ScoreContrast",
        "Decisions": f"{_RESULTS}.Decisions",
        "Fairness": f"{_RESULTS}.Fairness",
        "Figures": f"{_RESULTS}.Figures",
        "GapSplit": f"{_RESULTS}.GapSplit",
        "GroupRates": f"{_RESULTS}.GroupRates",
        "JointGroup": f"{_RESULTS}.JointGroup",
        "ModelDescription": f"{_RESULTS}.ModelDescription",
        "Performance": f"{_RESULTS}.Performance",
    },
    "evaluation.score_shapes": {"ScoreShapes": "analysis.evaluation.score_shapes.ScoreShapes"},
    "families.auto.links": {},
    "families.auto.remainder": {},
    "families.bounds": {},
    "families.design": {},
    "families.equation": {},
    "families.forest": {},
    "families.level_noise": {},
    "families.levels": {},
    "families.linear": {},
    "families.location_scale": {},
    "families.marginal": {},
    "families.poisson": {},
    "families.quantile": {},
    "families.quantile.marginal": {},
    "families.quantile.ranks": {},
    "families.quantile.standardiser": {},
    "families.quantile.tilt": {},
    "families.substitute": {},
    "families.tilt": {},
    "graph.plan": {},
    "language.expressions": {},
    "language.preparing": {},
    "language.spec": {"Spec": "spec.language.spec.Spec"},
    "model.computed_nodes": {},
    "model.fitted": {"Fitted": "model.scm.fitted.Fitted"},
    "model.groups": {},
    "model.logistic_table": {},
    "model.mixtures": {},
    "model.one_pass": {},
    "model.partly_missing": {},
    "model.predictors": {},  # now a package, which asks here for its one old name
    "model.scorer": {},
    "numerics.design": {},
    "numerics.effects": {},
    "numerics.equation": {},
    "numerics.factors": {},
    "numerics.forest": {},
    "numerics.tree_text": {},
}


class StandIn:
    """Holds the attributes that an object of an old class was pickled with."""

    old_module: str

    def __new__(cls, *_: Any) -> "StandIn":
        return super().__new__(cls)


def rebuilt(value: Any) -> Any:
    """The same value in today's classes. A field that came later takes its default, and caches are left behind."""
    if isinstance(value, dict):
        return {key: rebuilt(item) for key, item in value.items()}
    if type(value) in (tuple, list):
        return type(value)(map(rebuilt, value))
    if isinstance(value, StandIn):
        kind = _class_today(value.old_module, type(value).__name__)
    elif dataclasses.is_dataclass(value):
        kind = type(value)
    else:
        return value
    state = vars(value)
    return kind(**{field.name: rebuilt(state[field.name]) for field in dataclasses.fields(kind) if field.name in state})


def _class_today(module: str, name: str) -> Any:
    if name in _MOVED[module]:
        home, _, name = _MOVED[module][name].rpartition(".")
        return getattr(import_module(f".{home}", __package__), name)
    kinds = import_module(".model.storage.codec", __package__).KINDS
    return kinds[re.sub("(?<=.)([A-Z])", r"_\1", name).lower()]


@cache
def old_name(module: str, name: str) -> Any:
    if name.startswith("__") or module not in _MOVED:
        raise AttributeError(name)
    # A spec may be pickled on its own, so it has nobody to rebuild it, and reads its old state itself.
    return _class_today(module, name) if name == "Spec" else type(name, (StandIn,), {"old_module": module})


class _OldModules:
    """A finder and loader for the import system. It is asked last, so it never hides a module that exists."""

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        package, _, module = name.partition(".")
        if package == __package__ and any(f"{old}.".startswith(f"{module}.") for old in _MOVED):
            return ModuleSpec(name, self, is_package=True)  # type: ignore[arg-type]
        return None

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        old = module.__name__.partition(".")[2]
        vars(module)["__getattr__"] = lambda name: old_name(old, name)


def answer_for_old_modules() -> None:
    sys.meta_path.append(_OldModules())  # type: ignore[arg-type]
