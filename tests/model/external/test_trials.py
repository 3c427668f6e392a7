"""What an external model must show before it is trusted, and the user's own cells that it is given."""

import json
import sys

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit
from sklearn.base import BaseEstimator
from sklearn.compose import make_column_transformer
from sklearn.ensemble import StackingClassifier
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.linear_model import LogisticRegression
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer, OneHotEncoder, StandardScaler

import causalgrammar as cg
from causalgrammar.data.io.reader import open_table
from causalgrammar.data.io.records import ReadOptions
from causalgrammar.model.external.file_frames import frame_from_file

from ...tools import members_of, packed, table

SPEC = """
node sex: binary
node job: categorical
node pay: continuous
node y: binary(no, yes)
sensitive sex
outcome y
sex -> pay
{sex, job, pay} -> y
pay ~ linear
"""


def people(rows=300):
    random = np.random.default_rng(0)
    male, job = random.random(rows) < 0.5, random.choice(["clerk", "head nurse", "trade"], rows)
    pay = random.normal(5 + male).round(2)
    hired = random.random(rows) < expit(pay - 6 + male + (job == "trade"))
    columns = {"sex": np.where(male, "m", "f"), "job": job, "pay": pay, "bonus": random.normal(size=rows)}
    return pd.DataFrame(columns | {"name": [f"p{row}" for row in range(rows)], "y": np.where(hired, "yes", "no")})


FRAME = people()
X = FRAME[["sex", "job", "pay"]]


def rule(rows):
    return expit(rows.pay.astype(float).fillna(5) - 6 + (rows.sex == "m"))


def encoded(estimator=None):
    columns = make_column_transformer((OneHotEncoder(), ["sex", "job"]), ("passthrough", ["pay"]))
    return make_pipeline(columns, estimator or LogisticRegression())


def gives(model, frame, own):
    np.testing.assert_allclose(model.predict(frame, ["ml"]).ml, own, rtol=0, atol=1e-9)


def said(model, words):
    return any(words in notice for notice in model.notices)


def dummies_of_the_batch(rows):
    marks = pd.get_dummies(rows.sex, drop_first=True).reindex(columns=["m"], fill_value=0)
    return expit(rows.pay - 6 + marks.m)


class Hidden(BaseEstimator):
    """It keeps no record that we know of."""

    def __init__(self, inner):
        self.inner = inner

    def fit(self, rows, truth):
        raise AssertionError("it is fitted already")

    def predict_proba(self, rows):
        return self.inner(rows)


NOISE = np.random.default_rng(0)


@pytest.mark.parametrize(
    ("estimator", "words"),
    [
        (lambda rows: rule(rows) * NOISE.uniform(0.99, 1, len(rows)), "called again"),
        (dummies_of_the_batch, "depends on the other rows.*among rows with sex = m"),
        (lambda rows: rows.pay.rank(pct=True), "depends on the other rows"),
        (lambda rows: rule(rows) / rows.job.nunique(), "depends on the other rows.*alone"),
        (lambda rows: rule(FRAME)[rows.index], "depends on the other rows"),
        (lambda rows: expit(pd.get_dummies(rows.sex).m + 0.0), "fails on a row among rows with sex = f"),
        (lambda rows: rule(rows) * expit(rows.get("bonus", 0)), "reads 'bonus'.*an edge from each of its causes"),
        (Hidden(lambda rows: expit(rows.pay + rows.bonus)), "reads 'bonus'"),
        (lambda rows: (rows.y == "yes") * 0.9, "reads the outcome itself"),
        (lambda rows: expit(rows.salary), "fails on the data as you gave it.*salary"),
        (lambda rows: 1 - rule(rows), "lower for those rows"),
        (LogisticRegression(C=-1), "could not be fitted.*'C' parameter"),
        (LogisticRegression, "is a class"),
    ],
)
def test_a_model_that_fails_a_trial_is_refused_with_the_cause(estimator, words):
    with pytest.raises(cg.ModelError, match=words):
        cg.fit(SPEC, FRAME, estimator)


def changes_its_input(rows):
    rows["pay"] += 1
    return rule(rows.assign(pay=rows.pay - 1))


@pytest.mark.parametrize(
    "estimator",
    [
        Hidden(rule),
        changes_its_input,
        lambda rows: np.squeeze(rule(rows).to_numpy()),
        lambda rows: rule(rows).sort_values(),
        lambda rows: rule(rows.drop(columns=["name", "y"])),
    ],
)
def test_a_sound_model_passes(estimator, folder):
    model = cg.fit(SPEC, FRAME, estimator)
    model.save("a.cgm")
    gives(cg.load_model("a.cgm", estimator), X, rule(FRAME))
    assert b'"p0"' not in members_of("a.cgm")["causalgrammar.json"]


def test_scores_that_say_nothing_are_not_taken_for_a_wrong_order():
    spec = SPEC.replace("binary(no, yes)", "categorical")
    for seed in range(8):
        frame = FRAME.assign(y=np.random.default_rng(seed).choice(list("abcde"), len(FRAME)))
        model = cg.fit(
            spec,
            frame,
            lambda rows: np.random.default_rng(0).dirichlet(np.ones(5), 97)[(rows.pay * 100).astype(int) % 97],
        )
        assert said(model, "taken as the chances of y = a, b, c, d, e")


def test_a_function_that_reads_by_position_is_told_the_order():
    frame = FRAME.assign(sex=(FRAME.sex == "m") * 1, job=FRAME.job.str.len())[["bonus", "pay", "job", "sex", "y"]]
    model = cg.fit(SPEC, frame, lambda rows: expit(rows.to_numpy()[:, 0] - 5))
    gives(model, frame, expit(frame.pay - 5))
    assert said(model, "in order: pay, job, sex")


@pytest.mark.parametrize("in_the_frame", [False, True])
@pytest.mark.parametrize("options", [{}, {"drop_first": True}, {"prefix_sep": "=", "dummy_na": True, "dtype": float}])
def test_indicator_columns_move_with_their_node(options, in_the_frame):
    frame = FRAME.assign(job=FRAME.job.mask(FRAME.index % 9 == 0))
    levels = {"sex": pd.CategoricalDtype(["f", "m"]), "job": frame.job.astype("category").dtype}

    def marks(rows):
        return pd.get_dummies(rows[["sex", "job", "pay"]].astype(levels), **options)

    theirs, spec = LogisticRegression().fit(marks(frame), frame.y), SPEC + "sex -> job"
    model = cg.fit(spec, frame.join(marks(frame).drop(columns="pay")) if in_the_frame else frame, theirs)
    wrapped = cg.fit(spec, frame, lambda rows: theirs.predict_proba(marks(rows)))
    gives(model, frame, theirs.predict_proba(marks(frame))[:, 1])
    np.testing.assert_allclose(model.predict(frame[:30], "all"), wrapped.predict(frame[:30], "all"), atol=1e-12)


def test_an_indicator_under_any_name_is_known_by_its_values():
    frame = FRAME.assign(male=FRAME.sex == "m", pay=FRAME.pay.mask(FRAME.index % 9 == 0))
    frame["unstated"] = frame.pay.isna() * 1
    model = cg.fit(SPEC, frame, lambda rows: expit(rows.pay.fillna(5) - 6 + rows.male - rows.unstated))
    plain = cg.fit(SPEC, frame, lambda rows: expit(rows.pay.fillna(5) - 6 + (rows.sex == "m") - rows.pay.isna()))
    np.testing.assert_allclose(model.predict(frame[X.columns]), plain.predict(frame), atol=1e-12)


@pytest.mark.parametrize(
    ("spec", "words"),
    [
        (SPEC.replace("{sex, job, pay}", "{job, pay}"), "'sex_m' indicates a level of 'sex'.*sex -> y"),
        (SPEC + "node sex_m: binary\nsex_m -> y", "direct effect would be hidden. Remove the node sex_m"),
        (SPEC.replace("job: categorical", "job: binary(trade, rest = *)"), "raw values of 'job'"),
    ],
)
def test_the_advice_on_an_indicator_is_safe(spec, words):
    marks = pd.get_dummies(X, drop_first=True)
    with pytest.raises(cg.ModelError, match=words):
        cg.fit(spec, FRAME.assign(sex_m=marks.sex_m), LogisticRegression().fit(marks, FRAME.y))


def test_a_code_for_the_sensitive_attribute_cannot_be_a_node_of_its_own():
    frame = FRAME.assign(code=np.where(FRAME.sex == "m", 7, 2))
    with pytest.raises(cg.ModelError, match="'sex' settles 'code'"):
        cg.fit(SPEC + "node code: count\ncode -> y", frame, lambda rows: expit(rows.pay - 6 + rows.code / 7))
    gives(cg.fit(SPEC + "node code: count\ncode -> y", frame, rule), frame, rule(frame))


def test_an_estimator_that_can_score_from_its_prior_is_still_fitted():
    frame = FRAME[:40].assign(sex=(FRAME.sex == "m") * 1, job=FRAME.job.str.len(), y=FRAME.bonus)
    own = GaussianProcessRegressor(alpha=1).fit(frame[X.columns], frame.y).predict(frame[X.columns])
    gives(cg.fit(SPEC.replace("binary(no, yes)", "continuous"), frame, GaussianProcessRegressor(alpha=1)), frame, own)


GAPS = FRAME.index % 8 == 0
OWN_CELLS = {
    "a code for a number": ("missing pay: -9", {"pay": FRAME.pay.mask(GAPS, -9)}),
    "a code in whole numbers": ("missing pay: -9", {"pay": FRAME.pay.round().astype("int8").mask(GAPS, -9)}),
    "a word among numbers": ("missing pay: Exempt", {"pay": FRAME.pay.astype(str).mask(GAPS, "Exempt")}),
    "nullable": ("", {"pay": FRAME.pay.round().astype("Int32").mask(GAPS), "sex": FRAME.sex.astype("string")}),
    "a code for a level": ("missing job: refused", {"job": FRAME.job.mask(GAPS, "refused")}),
    "a question mark": ("", {"job": FRAME.job.mask(GAPS, "?")}),
    "None": ("", {"job": pd.Series(np.where(GAPS, None, FRAME.job), dtype=object)}),
    "flags": ("", {"sex": FRAME.sex == "m", "job": FRAME.job.str.len().astype("uint8")}),
}


@pytest.mark.parametrize("is_fitted", [True, False])
@pytest.mark.parametrize("kind", OWN_CELLS)
def test_the_model_sees_its_own_cells(kind, is_fitted, folder):
    statement, changes = OWN_CELLS[kind]
    frame = FRAME.assign(**changes)
    if kind == "a word among numbers" and not is_fitted:
        frame = frame.assign(pay=FRAME.pay.astype(object).mask(GAPS, "Exempt"))

    def made():
        numbers = FunctionTransformer(
            lambda rows: rows.assign(pay=pd.to_numeric(rows.pay, "coerce").astype(float).fillna(0))
        )
        return make_pipeline(numbers, encoded())

    theirs = made().fit(frame[X.columns], frame.y)
    model = cg.fit(SPEC + statement, frame, theirs if is_fitted else made())
    model.save("a.cgm")
    model = cg.load_model("a.cgm", model.estimator)
    gives(model, frame, theirs.predict_proba(frame[X.columns])[:, 1])
    assert model.predict(frame[:20]).notna().all().all()


def test_two_codes_for_missing_pass_only_if_the_model_scores_them_alike():
    frame = FRAME.assign(pay=FRAME.pay.mask(GAPS, -9).mask(FRAME.index == 3, -8))
    spec = SPEC + "missing pay: {-9, -8}"
    with pytest.raises(cg.ModelError, match=r"tells apart '-9\.0', '-8\.0' in 'pay'"):
        cg.fit(spec, frame, rule)
    gives(cg.fit(spec, frame, lambda rows: expit(rows.pay.clip(0) - 5)), frame, expit(frame.pay.clip(0) - 5))


@pytest.mark.parametrize("in_the_frame", [False, True])
def test_a_let_is_recomputed_for_the_model(in_the_frame):
    frame = FRAME.assign(share=6 / FRAME.pay, extra=FRAME.bonus * 2)
    theirs = LogisticRegression().fit(frame[["share", "extra"]], frame.y)
    lets = "let share = 6 / pay\nlet extra = bonus * 2\nnode extra: continuous\n{share, extra} -> y"
    model = cg.fit(SPEC + lets, frame if in_the_frame else FRAME, theirs)
    gives(model, FRAME, theirs.predict_proba(frame[["share", "extra"]])[:, 1])
    twins = {sex: model.twins(FRAME, {"sex": sex}).pay for sex in "fm"}
    scores = {sex: theirs.predict_proba(frame[["share", "extra"]].assign(share=6 / twins[sex]))[:, 1] for sex in "fm"}
    expected = sum(share * scores[sex] for sex, share in FRAME.sex.value_counts(normalize=True).items())
    np.testing.assert_allclose(model.predict(FRAME).aa, expected, atol=1e-9)


def test_rows_that_where_leaves_out_never_reach_the_model():
    frame = FRAME.assign(job=FRAME.job.mask(GAPS, "pilot"), y=FRAME.y.mask(FRAME.index % 5 == 0))
    chosen = frame[~GAPS].dropna()
    theirs = encoded(LogisticRegression(class_weight={"yes": 3, "no": 1}))
    unfitted = cg.fit(SPEC + "where job != pilot", frame, theirs)
    own = theirs.fit(chosen[X.columns], chosen.y).predict_proba(chosen[X.columns])[:, 1]
    gives(unfitted, chosen, own)
    gives(cg.fit(SPEC + "where job != pilot", frame, theirs), chosen, own)


def test_a_level_or_a_code_may_be_in_the_held_out_rows_alone():
    frame = FRAME.assign(job=FRAME.job.mask(FRAME.index == 0, "pilot"), pay=FRAME.pay.mask(FRAME.index == 0, -9))
    for estimator in (LogisticRegression(), encoded().fit(frame, frame.y)):
        assert cg.fit(SPEC + "missing pay: -9", frame, estimator, holdout=0.85).evaluation.to_dict()["rows"] == 255


def test_the_added_predictors_survive_saving_with_an_external_model(folder):
    model = cg.fit(SPEC + "predictor parity\npredictor blind", FRAME, rule)
    model.save("a.cgm")
    scores = cg.load_model("a.cgm", rule).predict(X, ["parity", "blind"])
    pd.testing.assert_frame_equal(scores, model.predict(X, ["parity", "blind"]))


def test_a_bound_method_takes_its_models_columns_and_classes():
    frame = FRAME.assign(sex=(FRAME.sex == "m") * 1)
    theirs = LogisticRegression().fit(frame[["pay", "sex"]], frame.y)
    model = cg.fit(SPEC.replace("no, yes", "yes, no"), frame, theirs.predict_proba)
    gives(model, frame, theirs.predict_proba(frame[["pay", "sex"]])[:, 0])


def test_a_column_that_where_holds_constant_is_still_read():
    frame = FRAME.assign(year=np.where(GAPS, 0, 1))
    with pytest.raises(cg.ModelError, match="reads 'year'"):
        cg.fit(SPEC + "where year = 1", frame, lambda rows: rule(rows) * rows.year)


def test_an_estimator_without_sample_weight_says_so():
    model = cg.fit(SPEC + "weight w", FRAME.assign(w=expit(FRAME.bonus)), KNeighborsClassifier())
    assert said(model, "fitted without the weights")


@pytest.mark.parametrize(
    "estimator",
    [make_pipeline(StandardScaler(), LogisticRegression()), StackingClassifier([("a", LogisticRegression())], cv=2)],
)
def test_an_unfitted_wrapper_that_cannot_read_text_gets_an_encoder(estimator):
    model = cg.fit(SPEC, FRAME, estimator)
    gives(model, X, model.estimator.predict_proba(X)[:, 1])
    assert said(model, "one-hot") and len(model.predictors) == 6


def test_a_workbook_keeps_numbers_among_words(folder):
    pd.DataFrame({"a": [1, 2, 3], "b": [1.5, "Exempt", 4], "c": ["x", "y", "z"]}).to_excel("a.xlsx", index=False)
    with open_table("a.xlsx", ReadOptions(["a"], ())) as file:
        pd.testing.assert_frame_equal(frame_from_file(file), pd.read_excel("a.xlsx"))


def test_a_file_has_the_dtypes_that_pandas_gives_it(folder):
    text = "a,b,c,d,e,f,g\n1,1.5,x,True,,007,Exempt\n-2,NA,None,False,3,8,4\n3,1e3,?,TRUE,4,9,\n"
    (folder / "a.csv").write_text(text)
    with open_table("a.csv", ReadOptions(["a"], ())) as file:
        pd.testing.assert_frame_equal(frame_from_file(file), table(text))


MODULE = """
import pandas as pd
from lightgbm import LGBMClassifier

print("loading")
frame = pd.read_csv("a.csv").astype({"sex": "category", "job": "category"})
inputs = frame[["pay", "job", "sex"]]
trees = LGBMClassifier(n_estimators=5, verbose=-1, n_jobs=1).fit(inputs, frame.y)


def chatty(rows):
    print("scoring")
    return rows.pay / 20
"""


def test_the_commands_take_an_estimator_by_name(run, folder, monkeypatch):
    monkeypatch.setattr(sys, "path", list(sys.path))
    FRAME.to_csv("a.csv", index=False)
    (folder / "a.cfg").write_text(SPEC)
    (folder / "their_scoring.py").write_text(MODULE)
    flag = ("--estimator", "their_scoring:trees")
    assert run("fit", "a.cfg", "a.csv", "--json", *flag).json["predictors"]["ml"]
    theirs = sys.modules["their_scoring"]
    scores = table(run("predict", "a.cgm", "a.csv", *flag).out)
    np.testing.assert_allclose(scores.ml, theirs.trees.predict_proba(theirs.inputs)[:, 1], atol=1e-9)
    assert run("evaluate", "a.cgm", "a.csv", "--json", *flag).json["rows"] == len(FRAME)
    run("explain", "a.cgm", "a.csv", "--row", 1, *flag), run("twins", "a.cgm", "a.csv", "--as", "sex=m", *flag)
    assert "--estimator MODULE:NAME" in run("predict", "a.cgm", "a.csv", status=1).err
    assert b"their_scoring" not in members_of("a.cgm")["causalgrammar.json"]

    chatty = ("--estimator", "their_scoring.py:chatty")
    assert "gives other scores" in run("predict", "a.cgm", "a.csv", *chatty, status=1).err
    run("fit", "a.cfg", "a.csv", "--holdout", 0, *chatty)
    np.testing.assert_allclose(table(run("predict", "a.cgm", "a.csv", *chatty).out).ml, FRAME.pay / 20)
    (folder / "their_fault.py").write_text("import no_such_library")
    for name, words in {
        "trees.pkl": "takes MODULE:NAME",
        "their_scoring:tree": "did you mean 'trees'",
        "their_nothing:trees": "no module 'their_nothing'",
        "their_fault:trees": "No module named 'no_such_library'",
    }.items():
        assert words in run("predict", "a.cgm", "a.csv", "--estimator", name, status=None).said
    del sys.modules["their_scoring"]


def test_a_record_of_the_first_release_scores_as_it_did(folder):
    """That record has these keys alone."""
    frame = FRAME.assign(pay=FRAME.pay.round().astype(int))
    model = cg.fit(SPEC, frame, rule)
    model.save("a.cgm")
    members = members_of("a.cgm")
    manifest = json.loads(members["causalgrammar.json"])
    record = manifest["estimator"]
    del record["grouped"], record["tried"]
    keys = ("label", "node", "dtype", "values", "categories", "ordered")
    record["features"] = [{key: feature[key] for key in keys} for feature in record["features"]]
    members["causalgrammar.json"] = json.dumps(manifest | {"format": 1}).encode()
    (folder / "old.cgm").write_bytes(packed(members, signed=True))
    pd.testing.assert_frame_equal(cg.load_model("old.cgm", rule).predict(frame), model.predict(frame))
