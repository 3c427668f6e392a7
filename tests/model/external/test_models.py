from importlib import import_module

import numpy as np
import pandas as pd
import pytest
from sklearn.compose import make_column_transformer
from sklearn.ensemble import HistGradientBoostingClassifier
from sklearn.linear_model import LinearRegression, LogisticRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OneHotEncoder, StandardScaler
from sklearn.svm import LinearSVC

import causalgrammar as cg

from ...benchmarks.peers import group_shares
from ...populations import LOANS, chain, chain_spec, loans
from ...tools import needs_openmp

needs_openmp()
lightgbm, xgboost = import_module("lightgbm"), import_module("xgboost")

LEVELS = ["sex", "region", "job", "grade"]
FRAME = loans(600, 0).astype(dict.fromkeys(LEVELS, "category") | {"loans": "int16", "age": "float32"})
X, Y = FRAME.drop(columns="repaid").iloc[:, ::-1], (FRAME.repaid == "yes").astype(int)


def pipeline():
    columns = make_column_transformer((OneHotEncoder(), LEVELS), (StandardScaler(), ["age", "loans", "income"]))
    return make_pipeline(columns, LogisticRegression(C=1e4, tol=1e-8, max_iter=1_000))


def _classifier(estimator, truth=Y):
    return estimator.fit(X, truth), lambda rows: estimator.predict_proba(rows)[:, 1]


def _lightgbm_booster():
    booster = lightgbm.train({"objective": "binary", "verbosity": -1}, lightgbm.Dataset(X, Y), 10)
    return booster, booster.predict


def _xgboost_booster():
    booster = xgboost.train({"objective": "binary:logistic"}, xgboost.DMatrix(X, Y, enable_categorical=True), 10)
    return booster, lambda rows: booster.predict(xgboost.DMatrix(rows, enable_categorical=True))


def _function(rows):
    return 1 / (1 + np.exp(2 - 0.05 * rows.income - 0.5 * (rows.sex == "m")))


KINDS = {
    "pipeline": lambda: _classifier(pipeline(), FRAME.repaid),
    "scikit-learn trees": lambda: _classifier(HistGradientBoostingClassifier(max_iter=10)),
    "LGBMClassifier": lambda: _classifier(lightgbm.LGBMClassifier(n_estimators=10, verbose=-1)),
    "XGBClassifier": lambda: _classifier(xgboost.XGBClassifier(n_estimators=10, enable_categorical=True)),
    "LightGBM booster": _lightgbm_booster,
    "XGBoost booster": _xgboost_booster,
    "function": lambda: (_function, _function),
}


@pytest.mark.parametrize("kind", KINDS)
def test_a_fitted_model_is_used_as_it_is(kind, folder):
    estimator, score = KINDS[kind]()
    before, rows = score(X), X[:100]
    model = cg.fit(LOANS, FRAME, estimator)
    scores = model.predict(rows)
    np.testing.assert_allclose(scores.ml, before[:100], atol=1e-6)
    shares = group_shares(X, ["sex", "region"])
    eo = sum(share * score(rows.assign(**group).astype(X.dtypes)) for group, share in shares)
    np.testing.assert_allclose(scores.eo, eo, atol=1e-6)
    np.testing.assert_array_equal(score(X), before)
    assert model.estimator is estimator and model.predictors == ("ml", "eo", "aa", "pcf")
    model.save("a.cgm")
    pd.testing.assert_frame_equal(cg.load_model("a.cgm", estimator=estimator).predict(rows), scores)


def test_it_is_given_its_own_columns_order_and_dtypes():
    seen = []

    class Spy(lightgbm.LGBMClassifier):
        def predict_proba(self, rows):
            seen.append(rows)
            return super().predict_proba(rows)

    model = cg.fit(LOANS, FRAME, Spy(n_estimators=3, verbose=-1).fit(X, Y))
    model.evaluate(loans(50, 1).rename(columns=str.upper).replace({"clerk": " Clerk"}))
    assert len(seen) > 6
    for rows in seen:
        assert rows.dtypes.equals(X.dtypes) and rows.notna().all().all() and rows.loans.min() >= 0


def test_an_unfitted_estimator_is_cloned_and_has_every_predictor():
    frame, estimator = chain(800, 0, 2, 3), LogisticRegression(C=1e6, tol=1e-10)
    scores = cg.fit(chain_spec(2, 3), frame, estimator).predict(frame, "all")
    np.testing.assert_allclose(scores, cg.fit(chain_spec(2, 3), frame).predict(frame, "all"), atol=1e-4)
    assert not hasattr(estimator, "coef_")


def test_an_unfitted_estimator_that_cannot_read_text_gets_an_encoder(loans_model):
    model = cg.fit(LOANS, loans(4_000, 0), LogisticRegression(C=1e6, solver="newton-cg", tol=1e-8))
    np.testing.assert_allclose(model.predict(X[:50], "all"), loans_model.predict(X[:50], "all"), atol=1e-3)


def test_a_regressor_on_whole_numbers_keeps_its_guarantee():
    frame = (chain(500, 0, 1, 2) * [1, 10, 10, 1]).round().astype(int)
    spec = chain_spec(1, 2).replace("{s0, y}: binary", "s0: binary\nnode y: continuous")
    model = cg.fit(spec, frame, LinearRegression().fit(frame.drop(columns="y"), frame.y))
    np.testing.assert_allclose(model.predict(frame), cg.fit(spec, frame).predict(frame), atol=1e-9)


def test_classes_follow_the_spec_and_not_the_estimators_order():
    estimator = pipeline().fit(X, FRAME.repaid)
    model = cg.fit(LOANS.replace("binary(no, yes)", "binary(yes, no)"), FRAME, estimator)
    np.testing.assert_allclose(model.predict(X, ["ml"]).ml, estimator.predict_proba(X)[:, 0])


@pytest.mark.parametrize(
    ("spec", "make", "words"),
    [
        (LOANS.replace("loans, income} -> repaid", "loans} -> repaid"), lambda: pipeline().fit(X, Y), "reads 'income'"),
        (LOANS.replace("loans, income} -> repaid", "loans} -> repaid"), lambda: _function, "add that edge"),
        (LOANS.replace("job: categorical", "job: binary(trade, rest = *)"), lambda: pipeline().fit(X, Y), "raw values"),
        (LOANS + "{job, income} ~ linear", lambda: pipeline().fit(X, Y), "not real levels"),
        (LOANS, lambda: LogisticRegression().fit(X[["age"]].to_numpy(), Y), "without column names"),
        (LOANS, lambda: LinearSVC().fit(X[["age"]], Y), "no predict_proba"),
        (LOANS, lambda: pipeline().fit(X, 1 - Y), "swap the two levels"),
        (LOANS, lambda: lambda rows: rows.income, "must be probabilities"),
        (LOANS, lambda: lambda rows: rows.income * np.nan, "missing or infinite"),
        (LOANS, lambda: lambda rows: [0.5], "shape"),
        (LOANS, lambda: "model.pkl", "a model object or a function"),
    ],
)
def test_it_is_refused_where_the_guarantee_would_be_false(spec, make, words):
    with pytest.raises(cg.ModelError, match=words):
        cg.fit(spec, FRAME, make())


def test_it_says_what_cannot_be_had_and_what_a_file_lacks(run):
    model = cg.fit(LOANS, FRAME, pipeline().fit(X, Y))
    with pytest.raises(cg.UsageError, match=r"ftu cannot be had.*unfitted estimator"):
        model.predict(X, ["ftu"])
    model.save("a.cgm")
    assert "load_model(path, estimator=...)" in run("predict", "a.cgm", "a.csv", status=1).err
    with pytest.raises(cg.ModelError, match="gives other scores"):
        cg.load_model("a.cgm", estimator=pipeline().fit(X[:300], Y[:300]))
