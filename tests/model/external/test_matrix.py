"""Each library's models, in each form: `ml` is what the model gives in its user's hands."""

from dataclasses import dataclass
from importlib import import_module
from itertools import product

import numpy as np
import pandas as pd
import pytest
from sklearn.calibration import CalibratedClassifierCV
from sklearn.compose import make_column_selector, make_column_transformer
from sklearn.ensemble import HistGradientBoostingClassifier, HistGradientBoostingRegressor
from sklearn.impute import SimpleImputer
from sklearn.linear_model import LogisticRegression, Ridge
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OneHotEncoder

import causalgrammar as cg

from ...tools import needs, needs_openmp

needs_openmp()
needs("catboost", "the matrix needs CatBoost")
lightgbm, xgboost, catboost = map(import_module, ("lightgbm", "xgboost", "catboost"))
sm, smf = import_module("statsmodels.api"), import_module("statsmodels.formula.api")

ROWS = 240
# Neither the spec's order nor the frame's.
ORDER = ["net pay", "job", "years", "sex"]
# In the spec's order, which is never the sorted one.
LABELS = {"binary": ["repaid", "Default"], "multiclass": [10, 2, 1]}
TYPES = {"binary": "binary(repaid, Default)", "multiclass": "ordinal(10, 2, 1)", "numeric": "continuous"}


def spec(kind):
    return f"""
    node sex: binary
    node job: categorical
    node {{years, "net pay"}}: continuous
    node y: {TYPES[kind]}
    sensitive sex
    outcome y
    sex -> {{years, "net pay"}}
    {{sex, job, years, "net pay"}} -> y
    {{years, "net pay"}} ~ linear
    """


def people(kind, gaps=True):
    random = np.random.default_rng(0)
    male = random.random(ROWS) < 0.5
    frame = pd.DataFrame(
        {
            "id": np.arange(ROWS),
            "sex": pd.Categorical(np.where(male, "m", "f"), ["m", "f"]),
            "years": random.poisson(4 + male).astype("int16"),
            "job": pd.Categorical(random.choice(["trade", "clerk", "none"], ROWS), ["trade", "none", "clerk"]),
            "net pay": random.normal(male, 1),
        }
    ).set_axis(random.permutation(ROWS) + 5)
    strength = 2 * frame["net pay"] + male + (frame.job == "trade") + 0.2 * frame.years + random.normal(size=ROWS)
    if gaps:
        frame["net pay"] = frame["net pay"].mask(random.random(ROWS) < 0.1)
    if kind == "numeric":
        return frame.assign(y=strength)
    return frame.assign(y=np.array(LABELS[kind])[pd.qcut(strength, len(LABELS[kind]), labels=False)])


def in_spec_order(scores, classes, kind):
    if kind == "numeric":
        return np.reshape(scores, (-1, 1))
    scores = np.asarray(scores, float)
    scores = np.column_stack([1 - scores, scores]) if scores.ndim == 1 else scores
    return scores[:, [list(classes).index(label) for label in LABELS[kind]]][:, -1 if kind == "binary" else 0 :]


def codes(frame, kind):
    return frame.y if kind == "numeric" else frame.y.map(LABELS[kind].index)


def same_scores(model, frame, own):
    np.testing.assert_allclose(model.predict(frame, ["ml"]), own, rtol=0, atol=1e-9)
    assert np.isfinite(model.predict(frame[:8], ["eo", "aa"]).to_numpy()).all()


def linear(numeric):
    columns = make_column_transformer(
        (OneHotEncoder(), make_column_selector(dtype_include="category")), (SimpleImputer(), ["years", "net pay"])
    )
    return make_pipeline(columns, Ridge() if numeric else LogisticRegression())


@dataclass
class Library:
    classifier: type
    regressor: type
    options: dict

    def __call__(self, numeric):
        return (self.regressor if numeric else self.classifier)(**self.options)


TREES = {"n_estimators": 4, "n_jobs": 1}
CATS = {"iterations": 4, "depth": 3, "thread_count": 1, "verbose": 0, "allow_writing_files": False}
ESTIMATORS = {
    "linear": linear,
    "trees": Library(HistGradientBoostingClassifier, HistGradientBoostingRegressor, {"max_iter": 4}),
    "lightgbm": Library(lightgbm.LGBMClassifier, lightgbm.LGBMRegressor, TREES | {"verbose": -1}),
    "xgboost": Library(xgboost.XGBClassifier, xgboost.XGBRegressor, TREES | {"enable_categorical": True}),
    "catboost": Library(
        catboost.CatBoostClassifier, catboost.CatBoostRegressor, CATS | {"cat_features": ("sex", "job")}
    ),
}
WRAPPERS = {
    "bare": lambda estimator: estimator,
    "pipeline": lambda estimator: make_pipeline("passthrough", estimator),
    "search": lambda estimator: GridSearchCV(estimator, {}, cv=2),
    "calibrated": lambda estimator: CalibratedClassifierCV(estimator, cv=2, ensemble=False),
}
# Every library with every outcome bare, and with each wrapper on one outcome.
FORMS = [("bare", kind) for kind in TYPES] + [
    ("pipeline", "numeric"),
    ("search", "multiclass"),
    ("calibrated", "binary"),
]


@pytest.mark.parametrize("is_fitted", [True, False], ids=["fitted", "unfitted"])
@pytest.mark.parametrize(("library", "wrapper", "kind"), [(name, *form) for name, form in product(ESTIMATORS, FORMS)])
def test_an_estimator_gives_its_own_scores(library, wrapper, kind, is_fitted):
    def made():
        return WRAPPERS[wrapper](ESTIMATORS[library](kind == "numeric"))

    frame = people(kind)
    inputs = frame[ORDER] if is_fitted else frame.drop(columns=["id", "y"])
    # XGBoost takes only classes that are numbered from 0.
    theirs = made().fit(inputs, codes(frame, kind) if library == "xgboost" else frame.y)
    scores = theirs.predict(inputs) if kind == "numeric" else theirs.predict_proba(inputs)
    own = in_spec_order(scores, LABELS.get(kind) if library == "xgboost" else getattr(theirs, "classes_", ()), kind)
    same_scores(cg.fit(spec(kind), frame, theirs if is_fitted else made()), frame, own)


def lightgbm_booster(inputs, truth, kind):
    task = {"binary": {"objective": "binary"}, "multiclass": {"objective": "multiclass", "num_class": 3}}
    booster = lightgbm.train(task.get(kind, {}) | {"verbose": -1, "n_jobs": 1}, lightgbm.Dataset(inputs, truth), 6)
    return booster, booster.predict


def xgboost_booster(inputs, truth, kind):
    task = {"binary": {"objective": "binary:logistic"}, "multiclass": {"objective": "multi:softprob", "num_class": 3}}
    booster = xgboost.train(task.get(kind, {}), xgboost.DMatrix(inputs, truth, enable_categorical=True), 6)
    return booster, lambda rows: booster.predict(xgboost.DMatrix(rows, enable_categorical=True))


def catboost_core(inputs, truth, kind):
    loss = {"binary": "Logloss", "multiclass": "MultiClass", "numeric": "RMSE"}[kind]
    core = catboost.CatBoost(CATS | {"loss_function": loss}).fit(inputs, truth, cat_features=["sex", "job"])
    return core, lambda rows: core.predict(rows, "RawFormulaVal" if kind == "numeric" else "Probability")


@pytest.mark.parametrize("in_a_function", [False, True], ids=["bare", "function"])
@pytest.mark.parametrize("kind", TYPES)
@pytest.mark.parametrize("train", [lightgbm_booster, xgboost_booster, catboost_core])
def test_a_booster_gives_its_own_scores_and_its_class_order_is_stated(train, kind, in_a_function):
    frame = people(kind)
    booster, score = train(frame[ORDER], codes(frame, kind), kind)
    model = cg.fit(spec(kind), frame, (lambda rows: score(rows[ORDER])) if in_a_function else booster)
    same_scores(model, frame, in_spec_order(score(frame[ORDER]), LABELS.get(kind), kind))
    assert any("taken as" in notice for notice in model.notices) == (kind != "numeric")


@pytest.mark.parametrize("kind", LABELS)
@pytest.mark.parametrize("train", [lightgbm_booster, xgboost_booster, catboost_core])
def test_classes_numbered_in_another_order_are_refused_and_the_fix_works(train, kind):
    frame, classes = people(kind), sorted(LABELS[kind])
    booster, score = train(frame[ORDER], frame.y.map(classes.index), kind)
    with pytest.raises(cg.ModelError, match="lower for those rows" if kind == "binary" else "fit the order 1, 2, 10"):
        cg.fit(spec(kind), frame, booster)

    def named(rows):
        scores = score(rows[ORDER]).astype(float)
        return pd.DataFrame(np.column_stack([1 - scores, scores]) if scores.ndim == 1 else scores, columns=classes)

    same_scores(cg.fit(spec(kind), frame, named), frame, in_spec_order(score(frame[ORDER]), classes, kind))


def design(frame):
    return pd.get_dummies(frame[ORDER], drop_first=True, dtype=float)


def ordered_model(frame):
    truth = frame.y.astype(pd.CategoricalDtype([1, 2, 10], ordered=True))
    ordinal = import_module("statsmodels.miscmodels.ordinal_model")
    return ordinal.OrderedModel(truth, design(frame)).fit(disp=0, method="bfgs")


TERMS = "y ~ Q('net pay') + C(job) + np.log1p(abs(years)) + sex"
STATSMODELS = {
    "ols": ("numeric", None, lambda frame: sm.OLS(frame.y, sm.add_constant(design(frame), prepend=False)).fit()),
    "ols formula": ("numeric", None, lambda frame: smf.ols(TERMS, frame).fit()),
    "logit": ("binary", LABELS["binary"], lambda frame: sm.Logit(codes(frame, "binary"), design(frame)).fit(disp=0)),
    # On text it scores the first of the sorted labels.
    "glm formula": (
        "binary",
        LABELS["binary"],
        lambda frame: smf.glm(TERMS, frame, family=sm.families.Binomial()).fit(),
    ),
    "mnlogit": (
        "multiclass",
        [1, 2, 10],
        lambda frame: sm.MNLogit(frame.y, sm.add_constant(design(frame))).fit(disp=0),
    ),
    "ordered": ("multiclass", [1, 2, 10], ordered_model),
}


@pytest.mark.parametrize("name", STATSMODELS)
def test_statsmodels_gives_its_own_scores_and_is_refused_where_it_has_none(name):
    kind, classes, fit = STATSMODELS[name]
    frame = people(kind, gaps=False)
    result = fit(frame)
    same_scores(cg.fit(spec(kind), frame, result), frame, in_spec_order(result.predict(), classes, kind))
    with pytest.raises(cg.ModelError, match=r"missing or infinite for \d+ rows.*lack net pay"):
        cg.fit(spec(kind), people(kind), result)


@pytest.mark.parametrize("library", ESTIMATORS)
def test_weights_and_unlabelled_rows_reach_an_unfitted_estimator(library):
    frame = people("numeric").assign(w=np.random.default_rng(1).uniform(0.2, 3, ROWS))
    frame["y"] = frame.y.mask(np.arange(ROWS) % 7 == 0)
    inputs, known = frame.drop(columns=["id", "y", "w"]), frame.y.notna()
    weights = {
        "ridge__sample_weight" if library == "linear" else "sample_weight": frame.w[known] / frame.w[known].mean()
    }
    theirs = ESTIMATORS[library](True).fit(inputs[known], frame.y[known], **weights)
    model = cg.fit(spec("numeric") + "weight w", frame, ESTIMATORS[library](True))
    same_scores(model, frame, theirs.predict(inputs)[:, None])
    assert library == "linear" or "fl" in model.predictors
