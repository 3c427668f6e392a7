"""One adapter a library: what a model records of its columns and classes, and how its own users call it."""

from __future__ import annotations

import copy
import inspect
import re
import sys
from typing import TYPE_CHECKING, Any

import numpy as np

from ...errors import ModelError

if TYPE_CHECKING:
    import pandas as pd


class Adapter:
    """A plain function, or an object of no library that we know. It records nothing."""

    library = ""
    counts_columns = False  # it reads by position, so a trial without a column could only make it complain
    recodes_categories = False  # it keeps its categories' values, so text can be passed as pandas categories

    def owns(self, model: Any) -> bool:
        """A model of a library that was never imported cannot exist, so nothing is imported here."""
        return any(kind.__module__.partition(".")[0] == self.library for kind in type(model).__mro__)

    def is_unfitted(self, model: Any) -> bool:
        has_learnt = any(name.endswith("_") and not name.startswith("__") for name in getattr(model, "__dict__", ()))
        return hasattr(model, "fit") and hasattr(model, "get_params") and not has_learnt

    def check(self, model: Any) -> None:
        """Refuse a fitted model whose scores cannot be had from a frame."""
        if not hasattr(model, "predict_proba") and (self.classes(model) or hasattr(model, "decision_function")):
            raise ModelError("the classifier has no predict_proba; wrap it in scikit-learn's CalibratedClassifierCV")

    def names(self, model: Any) -> list[str] | None:
        """The columns that it was trained on, in their order, if it recorded them."""
        return _real_names(getattr(model, "feature_names_in_", None), "Column_{}")

    def classes(self, model: Any) -> list[Any]:
        """The label of each probability that it gives, if it recorded them."""
        found = getattr(model, "classes_", None)
        return [] if found is None else np.ravel(found).tolist()

    def learns_from_codes(self, model: Any) -> bool:
        """Whether it can only have been trained on classes numbered from 0."""
        return False

    def scores(self, model: Any, frame: pd.DataFrame) -> Any:
        if hasattr(model, "predict_proba"):
            return model.predict_proba(frame)
        return model.predict(frame) if hasattr(model, "predict") else model(frame)

    def unfitted_copy(self, model: Any, labels: list[Any]) -> Any:
        """A copy to fit on these columns."""
        from sklearn.base import clone

        try:
            return clone(model)
        except RuntimeError:  # its constructor, or that of a part, changes a parameter
            return copy.deepcopy(model)

    def weight_keyword(self, model: Any) -> str | None:
        """The argument of `fit` that takes the rows' weights."""
        return "sample_weight" if "sample_weight" in inspect.signature(model.fit).parameters else None


class ScikitLearn(Adapter):
    library = "sklearn"

    def is_unfitted(self, model: Any) -> bool:
        if steps := _steps(model):
            return adapter_for(steps[-1]).is_unfitted(steps[-1])
        if hasattr(model, "__sklearn_is_fitted__"):
            return not model.__sklearn_is_fitted__()
        # check_is_fitted would pass a Gaussian process that was never fitted, since it can score from its prior.
        return super().is_unfitted(model)

    def names(self, model: Any) -> list[str] | None:
        # A wrapper repeats the record of what it wraps only if that is scikit-learn's own kind of record.
        inner = _steps(model)[:1] or [getattr(model, "best_estimator_", None)]
        if type(model).__name__ == "FrozenEstimator":
            inner = [model.estimator]
        elif calibrated := getattr(model, "calibrated_classifiers_", None):
            inner = [calibrated[0].estimator]
        return super().names(model) or (None if inner[0] is None else adapter_for(inner[0]).names(inner[0]))

    def weight_keyword(self, model: Any) -> str | None:
        from sklearn import get_config

        if get_config()["enable_metadata_routing"]:
            return "sample_weight"
        if hasattr(model, "steps"):
            name, last = model.steps[-1]
            inner = adapter_for(last).weight_keyword(last)
            return inner and f"{name}__{inner}"
        if hasattr(model, "param_grid") or hasattr(model, "param_distributions"):
            return adapter_for(model.estimator).weight_keyword(model.estimator)
        if hasattr(model, "estimators"):  # a vote or a stack hands the weights to each member
            members = [member for _, member in model.estimators if member != "drop"]
            takes = all(adapter_for(member).weight_keyword(member) == "sample_weight" for member in members)
            return "sample_weight" if takes else None
        return super().weight_keyword(model)


class LightGBM(ScikitLearn):
    library = "lightgbm"
    counts_columns = recodes_categories = True

    def names(self, model: Any) -> list[str] | None:
        return _real_names(getattr(model, "booster_", model).feature_name(), "Column_{}")

    def learns_from_codes(self, model: Any) -> bool:
        return not hasattr(model, "fit")


class XGBoost(ScikitLearn):
    library = "xgboost"

    @property
    def recodes_categories(self) -> bool:  # type: ignore[override]
        """Before version 3.1 it read a category's position, whatever its value."""
        return hasattr(sys.modules["xgboost"].Booster, "get_categories")

    def names(self, model: Any) -> list[str] | None:
        booster = model.get_booster() if hasattr(model, "get_booster") else model
        return _real_names(booster.feature_names, "f{}")

    def learns_from_codes(self, model: Any) -> bool:
        return not hasattr(model, "fit")

    def scores(self, model: Any, frame: pd.DataFrame) -> Any:
        if hasattr(model, "fit"):
            return super().scores(model, frame)
        return model.predict(sys.modules["xgboost"].DMatrix(frame, enable_categorical=True))


class CatBoost(Adapter):
    library = "catboost"

    def is_unfitted(self, model: Any) -> bool:
        return not model.is_fitted()

    def check(self, model: Any) -> None:
        """Each of its classifiers gives probabilities."""

    def names(self, model: Any) -> list[str] | None:
        return _real_names(model.feature_names_, "{}")

    def scores(self, model: Any, frame: pd.DataFrame) -> Any:
        if self.classes(model) and not hasattr(model, "predict_proba"):
            return model.predict(frame, prediction_type="Probability")
        return super().scores(model, frame)

    def unfitted_copy(self, model: Any, labels: list[Any]) -> Any:
        copied = copy.deepcopy(model)
        listed = model.get_params().get("cat_features")
        if listed is not None and all(isinstance(name, str) for name in listed):
            # ftu and fl have fewer columns.
            copied.set_params(cat_features=[name for name in listed if name in labels])
        return copied


class Statsmodels(Adapter):
    library = "statsmodels"

    def check(self, model: Any) -> None:
        if not hasattr(model, "params") or not hasattr(model, "model"):
            raise ModelError("this statsmodels model is not fitted; pass the result of its fit()")
        for extra in ("offset", "exposure"):
            if np.any(getattr(model.model, extra, None)):
                raise ModelError(
                    f"the statsmodels model was fitted with an {extra}, which its predict leaves out on new rows; "
                    f"pass a function that supplies it: lambda frame: result.predict(frame[...], {extra}=...)"
                )

    def names(self, model: Any) -> list[str] | None:
        """A formula takes its columns by name. Without one they count by position, and are never checked."""
        if _has_formula(model) or type(model.model.data).__name__ == "ModelData":  # the latter is fitted on arrays
            return None
        names = [str(name) for name in model.model.exog_names]
        # After the columns come the model's own parameters, such as an ordered model's thresholds.
        return names if model.model.exog is None else names[: model.model.exog.shape[1]]

    def classes(self, model: Any) -> list[Any]:
        inner = model.model
        if numbered := getattr(inner, "_ynames_map", None):
            return [numbered[number] for number in sorted(numbered)]
        if getattr(inner, "labels", None) is not None:
            return list(inner.labels)
        # A binomial formula on text makes a column for each label, and scores the first.
        pair = [re.fullmatch(r".*?\[(.*)\]", str(name)) for name in np.ravel(inner.endog_names)]
        return [found[1] for found in pair[::-1] if found] if len(pair) == 2 else []

    def learns_from_codes(self, model: Any) -> bool:
        return True

    def scores(self, model: Any, frame: pd.DataFrame) -> Any:
        return np.asarray(model.predict(frame if _has_formula(model) else frame.astype(float)))


class BoundMethod(Adapter):
    """A function such as `booster.predict`. It reads by position if its model does, so it takes that one's record."""

    def owns(self, model: Any) -> bool:
        return inspect.ismethod(model) and model.__name__ in ("predict", "predict_proba")

    def names(self, model: Any) -> list[str] | None:
        return adapter_for(model.__self__).names(model.__self__)

    def classes(self, model: Any) -> list[Any]:
        gives_labels = model.__name__ == "predict" and hasattr(model.__self__, "get_params")
        return [] if gives_labels else adapter_for(model.__self__).classes(model.__self__)

    def check(self, model: Any) -> None:
        """The user has chosen what to call."""


# The first that owns a model takes it. LightGBM's and XGBoost's estimators are also scikit-learn's.
ADAPTERS = (LightGBM(), XGBoost(), CatBoost(), Statsmodels(), ScikitLearn(), BoundMethod())
FUNCTION = Adapter()


def adapter_for(model: Any) -> Adapter:
    return next((adapter for adapter in ADAPTERS if adapter.owns(model)), FUNCTION)


def _real_names(names: Any, made_up: str) -> list[str] | None:
    """Given an array, some libraries make up a name for each position."""
    found = [] if names is None else [str(name) for name in names]
    return None if found == [made_up.format(position) for position in range(len(found))] else found


def _steps(model: Any) -> list[Any]:
    return [step for _, step in getattr(model, "steps", ()) if step is not None and step != "passthrough"]


def _has_formula(result: Any) -> bool:
    return getattr(result.model, "formula", None) is not None
