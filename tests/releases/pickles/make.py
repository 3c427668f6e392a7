"""Made the pickles in first/ and second/, each with that release's own code. Never remake them with a later one.

    mkdir RELEASE && git archive 2a9b906 | tar -x -C RELEASE      # 71a9015 for second
    PYTHONPATH=RELEASE python tests/releases/pickles/make.py first

Beside NAME.pickle.xz, NAME.json holds a few rows and the scores that the release gave them. What was pickled
unfitted was then fitted on training.csv.
"""

import json
import lzma
import os
import pickle
import sys
from importlib.metadata import version
from pathlib import Path

import numpy as np
import pandas as pd
from lightgbm import LGBMClassifier
from sklearn.compose import make_column_transformer
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OneHotEncoder

import causalgrammar as cg

HERE = Path(__file__).parent
# These are pickled again once they have scored, when they also hold their caches.
IN_USE = ("classifier", "regressor", "model_trees")
LIBRARIES = ("lightgbm", "networkx", "numpy", "pandas", "scikit-learn")
SMALL = """
node sex: binary(f, m)
node income: continuous
node {0}: {1}
sensitive sex
outcome {0}
sex -> income
{{sex, income}} -> {0}
income ~ linear
"""
BINARY, NUMERIC = SMALL.format("repaid", "binary(no, yes)"), SMALL.format("limit", "continuous")
FAMILIES = """
node sex: binary(f, m)
node age: ordinal(young = ..40, old = 40..)
node job: categorical(office = {clerk}, trade, other = *)
node grade: ordinal(low, mid, high)
node loans: count
node {income, debt, savings, hours}: continuous
node repaid: binary(no, yes)
latent thrift
sensitive protected = {sex, age}
advantaged sex = m
outcome repaid (favourable = yes)
protected -> {job, grade, loans, income, debt, savings, hours} -> repaid
{protected, thrift} -> repaid
job -> income
correct all except debt
loans ~ poisson
income ~ quantile(sex * age)
"""
TREES = """
node sex: binary(f, m)
node job: categorical
node {age, income, debt, limit}: continuous
node grade: ordinal(low, mid, high)
sensitive sex
outcome grade (favourable = high)
{sex, age} -> {job, income, debt, limit} -> grade
sex -> grade
{job, income, grade} ~ boosted(trees = 5, leaves = 4)
debt ~ linear(sex * age, spline(age))
"""
SUBSTITUTE = """
latent background
sensitive background
node {district, language, club}: binary
node income: continuous
node loans: count
outcome loans
background -> {district, language, club, income, loans}
income -> loans
background ~ substitute(groups = 2, restarts = 2)
loans ~ poisson
"""
PREPARED = """
where age >= 21
where job in {clerk, trade, care}
where hired is not missing
missing savings: {-9}
weight sampled
dates day-first
let burden = log(1 + max(debt, 0) / income)
let tenure = years(hired, "2020-12-31")
node sex: binary(f, m)
node job: categorical
node {income, debt, savings, tenure}: continuous
node share: continuous(0..1)
node loans: count(0..)
node repaid: binary(no, yes)
sensitive sex
outcome repaid
sex -> {job, income, debt, savings, share, loans}
{sex, job, burden, savings, tenure, share, loans} -> repaid
repaid ~ auto
"""
DECIDING = "predictor parity\npredictor blind(threshold = 0.5, ratio = 0.8)\n"
CUT_OFFS = """
node sex: binary(f, m)
node {age, income, limit}: continuous
sensitive sex
outcome limit
sex -> income
{sex, age, income} -> limit
income ~ linear
limit ~ auto
"""


def people(rows=600):
    random = np.random.default_rng(0)
    male, hidden = random.random((2, rows)) < 0.5
    age, noise = random.uniform(20, 60, rows), random.standard_normal((5, rows))
    income = np.exp(3 + 0.3 * male + 0.2 * hidden + 0.3 * noise[0])
    repaid = 0.6 * male + 0.08 * (income - 28) + random.logistic(size=rows) > 0
    columns = {
        "sex": np.where(male, "m", "f"),
        "age": age,
        "job": np.array(["clerk", "trade", "care"])[np.digitize(noise[1] + 0.5 * male, [-0.2, 0.7])],
        "grade": np.array(["low", "mid", "high"])[np.digitize(noise[2] + 0.5 * male + income / 30, [0.7, 1.6])],
        "loans": random.poisson(1 + male),
        "income": income,
        "debt": np.where(male, random.exponential(4, rows), random.uniform(4, 9, rows)),
        "savings": np.where(random.random(rows) < 0.3 - 0.25 * male, np.nan, 10 + 2 * male + noise[3]),
        "share": random.beta(2 + male, 3),
        "hired": [f"{1 + row % 28:02}/{1 + row % 12:02}/{2000 + row % 19}" for row in range(rows)],
        "sampled": random.uniform(0.5, 2, rows),
        "limit": 20 + male + 10 * ((income > 25) & (age > 40)) + noise[4],
        "repaid": np.where(repaid, "yes", "no"),
    }
    for name in ("district", "language", "club"):
        columns[name] = np.where((random.random(rows) < 0.9) == hidden, "yes", "no")
    columns["hours"] = np.where(random.random(rows) < 0.5, 40, random.normal(38 + 4 * male, 6))
    return pd.DataFrame(columns).round(2)


def own_model():
    encoder = make_column_transformer((OneHotEncoder(), ["sex"]), remainder="passthrough")
    return make_pipeline(encoder, LogisticRegression())


def of_both(frame):
    inputs = frame[["sex", "income"]]
    return {
        "classifier": cg.FairClassifier(FAMILIES).fit(frame),
        "classifier_own_model": cg.FairClassifier(BINARY, "eo", LogisticRegression()).fit(inputs, frame.repaid),
        "classifier_unfitted": cg.FairClassifier(BINARY, "eo", seed=3),
        "classifier_unfitted_with_spec": cg.FairClassifier(cg.parse_spec(BINARY), estimator=own_model()),
        "regressor": cg.FairRegressor(cg.parse_spec(NUMERIC)).fit(inputs, frame.limit),
        "regressor_unfitted": cg.FairRegressor(NUMERIC, "pcf"),
        "model_trees": cg.fit(TREES, frame),
        "model_substitute": cg.fit(SUBSTITUTE, frame),
        "model_own_pipeline": cg.fit(BINARY, frame, own_model().fit(inputs, frame.repaid)),
        "spec": cg.parse_spec(BINARY + "repaid ~ logistic(sex * income, penalty = 0.1)"),
    }


def of_second(frame):
    coded = frame.fillna({"savings": -9})
    indicators = pd.get_dummies(frame[["sex", "income"]], drop_first=True)
    return {
        "model_own_indicators": cg.fit(BINARY, frame, LogisticRegression().fit(indicators, frame.repaid)),
        "model_own_method": cg.fit(BINARY, frame, LogisticRegression().fit(indicators, frame.repaid).predict_proba),
        "model_own_lightgbm": cg.fit(
            BINARY, frame, LGBMClassifier(n_estimators=5, verbose=-1).fit(indicators, frame.repaid)
        ),
        "classifier_blind": cg.FairClassifier(BINARY, "blind").fit(frame),
        "regressor_parity": cg.FairRegressor(CUT_OFFS, "parity").fit(frame),
        "model_prepared": cg.fit(PREPARED, coded),
        "model_deciding": cg.fit(BINARY + "node job: categorical\nsex -> job -> repaid\n" + DECIDING, frame),
        "model_held_out": cg.fit(BINARY + DECIDING, frame, holdout=0.25),
        "spec_prepared": cg.parse_spec(
            BINARY + "node debt: continuous(0..)\nwhere age >= 21\nmissing debt: {-9}\nweight sampled\n"
            "let burden = debt / 10\nburden -> repaid\n"
        ),
    }


def results(thing, rows, training):
    """What a user gets from an unpickled thing, by method and column."""
    if isinstance(thing, cg.Spec):
        thing = cg.fit(thing, training)
    if isinstance(thing, cg.Model):
        return thing.predict(rows, "all").to_dict("list")
    if not hasattr(thing, "model_"):
        thing.fit(training)
    got = {"predict": thing.predict(rows).tolist()}
    if isinstance(thing, cg.FairClassifier):
        got |= {
            f"predict_proba:{label}": column.tolist()
            for label, column in zip(thing.classes_, thing.predict_proba(rows).T, strict=True)
        }
    return got | thing.model_.predict(rows, "all").to_dict("list")


def main(release):
    assert Path(cg.__file__).parent.parent.samefile(os.environ["PYTHONPATH"]), "this is not the release's own code"
    folder = HERE / release
    people().to_csv(folder / "training.csv", index=False)
    frame = pd.read_csv(folder / "training.csv")
    rows = pd.concat([frame[:6], frame[frame.savings.isna()][:2]])
    for name, thing in (of_both(frame) | (of_second(frame) if release == "second" else {})).items():
        (folder / f"{name}.pickle.xz").write_bytes(lzma.compress(pickle.dumps(thing, protocol=4)))
        record = {
            "class": type(thing).__name__,
            "made_with": {library: version(library) for library in LIBRARIES},
            "rows": json.loads(rows.to_json(orient="records")),
        }
        record["scores"] = results(thing, pd.DataFrame(record["rows"]), frame)
        lines = (f" {json.dumps(key)}: {json.dumps(value, allow_nan=False)}" for key, value in record.items())
        if name in IN_USE:
            getattr(thing, "model_", thing).evaluate(frame[:200])
            (folder / f"{name}.used.pickle.xz").write_bytes(lzma.compress(pickle.dumps(thing, protocol=4)))
        (folder / f"{name}.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")


if __name__ == "__main__":
    main(sys.argv[1])
