"""A user's program, written against the first release (commit 2a9b906). Never edit it to suit a later one.

It uses every public name, argument and flag of that release, and lists what it was given back. first.json is that
list as the release itself made it: python -m tests.releases.first
"""

import contextlib
import inspect
import io
import json
import os
import tempfile
from pathlib import Path

import pandas as pd
from sklearn.linear_model import LogisticRegression

import causalgrammar as cg
from causalgrammar.cli import main

from ..populations import HIDDEN_GROUP, LOANS, hidden_group, loans

RECORD = Path(__file__).with_suffix(".json")
NAMES = (
    "CausalGrammarError CheckResult DataError Evaluation FairClassifier FairRegressor Finding Model ModelError Spec "
    "SpecError UsageError __version__ check fit load_model load_spec parse_spec"
)
EVERY_STATEMENT = """
node sex: binary(f, m)
node age: ordinal(young = ..40, old = 40..)
node region: categorical(north, rest = *)
node job: categorical(office = {clerk}, outside = {trade, care})
node loans: count
node {income, weight, missing, where, let, predictor}: continuous
node repaid: binary(no, yes)
latent thrift
set money = {loans, income}
sensitive protected = {sex, age}
advantaged sex = m, age = old
outcome repaid (favourable = yes)
protected -> job -> money -> repaid
{protected, region, thrift} -> repaid
weight -> repaid
missing -> where -> let -> predictor -> repaid
region <-> sex
correct all except job for sex
correct {job, money} for age
loans ~ poisson(penalty = 0.1)
income ~ quantile(job * job)
job ~ logistic
repaid ~ boosted(trees = 5, leaves = 4, learning_rate = 0.2, min_leaf = 5, penalty = 1)
"""
SMALL = """
node sex: binary(f, m)
node income: continuous
node {outcome_type}
sensitive sex
outcome {outcome}
sex -> income
{{sex, income}} -> {outcome}
income ~ linear
"""
NUMERIC = SMALL.format(outcome="age", outcome_type="age: continuous")
CLASSES = SMALL.format(outcome="grade", outcome_type="grade: ordinal(low, mid, high)")
BINARY = SMALL.format(outcome="repaid", outcome_type="repaid: binary(no, yes)")
READING = ("--encoding", "utf-8", "--delimiter", "comma", "--decimal", "point", "--skip-lines", "2")
DECIDING = ("--decide", "threshold=0.5", "--favourable", "yes", "--on-unknown", "blank", "--seed", "1")


def key_paths(value, path=""):
    """Each key in a JSON value, with the kind of what it holds."""
    if isinstance(value, dict):
        return {found for key, item in value.items() for found in key_paths(item, f"{path}.{key}")}
    if isinstance(value, list):
        return {f"{path}[]"}.union(*(key_paths(item, f"{path}[]") for item in value))
    kind = "flag" if isinstance(value, bool) else "text" if isinstance(value, str) else "number"
    return {f"{path}: {kind}"} if value is not None else set()


def result_keys(result):
    """Which findings and notices a run gives may change; that they are lists may not."""
    return {path for path in key_paths(result) if not path.startswith((".findings[].", ".notices[]:"))}


def arguments_of(function):
    """Each argument with its default and, unless it must be named, its position."""
    for position, parameter in enumerate(inspect.signature(function).parameters.values()):
        place = "named" if parameter.kind is parameter.KEYWORD_ONLY else position
        default = "required" if parameter.default is parameter.empty else repr(parameter.default)
        yield f"{parameter.name} at {place} = {default}"


def command(*arguments):
    printed = io.TextIOWrapper(io.BytesIO(), encoding="utf-8")
    with contextlib.redirect_stdout(printed):
        status = main([str(argument) for argument in arguments])
    assert status == 0, arguments
    printed.seek(0)
    return printed.read()


def header(text):
    return [text.splitlines()[0]]


def signatures():
    owners = {
        cg: "check fit load_model load_spec parse_spec FairClassifier FairRegressor",
        cg.Model: "classes evaluate explain predict save twins",
        cg.FairClassifier: "fit predict predict_proba",
        cg.FairRegressor: "fit predict",
    }
    return {
        f"{owner.__name__}.{name}": arguments_of(getattr(owner, name))
        for owner, names in owners.items()
        for name in names.split()
    }


def from_python(frame):
    got = {"names": [name for name in NAMES.split() if hasattr(cg, name) and name in cg.__all__]}
    spec = cg.parse_spec(EVERY_STATEMENT, name="every.cfg")
    got["spec"] = [repr((spec.sensitive, spec.outcome, sorted(spec.graph.edges), spec.text == EVERY_STATEMENT))]
    checked = cg.check(spec, data=None, assume_identified=True)
    got["check"] = key_paths(checked.to_dict() | {"findings": []}) | {repr((checked.ok, bool(checked)))}
    (finding,) = cg.check(BINARY + "sex <-> repaid").findings
    got["finding"] = key_paths(finding.to_dict()) | {repr((finding.severity, finding.code, finding.nodes))}
    assert finding.message and finding.fix

    model = cg.fit(cg.load_spec(path="loans.cfg"), frame, estimator=None, seed=1, assume_identified=False)
    model.save(path="python.cgm")
    model = cg.load_model(path="python.cgm", estimator=None)
    got["model"] = [repr((model.predictors, model.assumed_identified, model.estimator, type(model.notices)))]
    assert model.spec.outcome == "repaid"
    few = frame[:60]
    scores = model.predict(few, "all", on_unknown="blank", decide="top=20%", favourable="yes", seed=1)
    twins = model.twins(few, group={"sex": "m"}, on_unknown="error")
    got["predict"] = [repr((list(scores), list(scores.attrs)))]
    got["twins"] = [repr((list(twins), list(twins.attrs)))]
    got["explain"] = key_paths(model.explain(few, row=2))

    for name, text, favourable in (("numeric", NUMERIC, "high"), ("classes", CLASSES, "high")):
        model = cg.fit(text, frame)
        evaluation = model.evaluate(frame, on_unknown="error", decide="top=50", favourable=favourable, seed=1)
        got[f"evaluate {name}"] = result_keys(evaluation.to_dict())
        got[f"predict {name}"] = [repr(list(model.predict(few)))]
        got[f"explain {name}"] = key_paths(model.explain(few))

    hidden = hidden_group(600, 0)[0]
    model = cg.fit(HIDDEN_GROUP, hidden)
    got["classes"] = [repr(list(model.classes(hidden)))]
    got["evaluate substitute"] = result_keys(model.evaluate(hidden[:100]).to_dict())

    model = cg.fit(BINARY, frame, LogisticRegression())
    model.evaluate(frame, report="python.html")
    got["brought"] = [repr((model.predictors, hasattr(model.estimator, "predict_proba")))]
    classifier = cg.FairClassifier(BINARY, predictor="eo", estimator=None, seed=0, assume_identified=False)
    classifier.fit(X=frame[["sex", "income"]], y=frame.repaid)
    regressor = cg.FairRegressor(NUMERIC).fit(frame)
    shapes = classifier.predict_proba(few).shape, classifier.predict(few).shape, regressor.predict(few).shape
    got["estimators"] = [repr((shapes, list(classifier.classes_), type(regressor.model_).__name__))]
    return got


def from_commands(frame):
    frame.to_csv("loans.csv", index=False)
    frame[:60].to_csv("few.csv", index=False)
    frame[:60].to_excel("few.xlsx", sheet_name="people", index=False)
    Path("small.cfg").write_text(BINARY)
    checked = command("check", "loans.cfg", "loans.csv", "--json", "--assume-identified", "--seed", 1, *READING)
    got = {"check command": result_keys(json.loads(checked))}
    for name, flags in {
        "holdout": ("--holdout", 0.3, "-o", "a.cgm", "--report", "fit.html", "--assume-identified", *DECIDING),
        "test": ("--test", "few.csv", "--output", "b.cgm", *READING),
        "no figures": ("--holdout", 0),
    }.items():
        got[f"fit {name}"] = result_keys(json.loads(command("fit", "small.cfg", "loans.csv", "--json", *flags)))
    flags = ("--json", "--report", "evaluate.html", *DECIDING, *READING)
    got["evaluate command"] = result_keys(json.loads(command("evaluate", "python.cgm", "loans.csv", *flags)))
    explained = command("explain", "small.cgm", "few.csv", "--row", 3, "--json", *READING)
    got["explain command"] = key_paths(json.loads(explained))
    flags = ("--predictor", "all", "--keep", "sex,age", *DECIDING, *READING)
    got["predict command"] = header(command("predict", "python.cgm", "few.csv", *flags))
    got["predict sheet"] = header(command("predict", "small.cgm", "few.xlsx", "--sheet", "people", "--keep", "all"))
    command("predict", "small.cgm", "few.csv", "--decide", "draw", "--favorable", "yes", "-o", "scores.parquet")
    got["predict parquet"] = [repr(list(pd.read_parquet("scores.parquet")))]
    flags = ("--as", "sex=m,region=north", "--on-unknown", "blank", *READING)
    got["twins command"] = header(command("twins", "python.cgm", "few.csv", *flags))
    command("twins", "small.cgm", "few.csv", "--as", "sex=f", "--output", "twins.csv.gz")
    for ending in ("svg", "png", "dot", "dagitty"):
        command("graph", "loans.cfg", "-o", f"loans.{ending}")
    flags = ("--sensitive", "sex,region", "--outcome", "repaid", "--graph", "loans.dagitty", *READING)
    command("init", "loans.csv", *flags, "-o", "draft.cfg")
    got["init"] = [repr(sorted(cg.load_spec("draft.cfg").graph.edges))]
    got["examples"] = [line.split()[0] for line in command("example").splitlines()]
    command("example", "admissions", "demo")
    got["files"] = [str(path) for path in Path().rglob("*") if path.is_file()]
    return got


def surface():
    """Runs the program in the current folder, which must be empty."""
    Path("loans.cfg").write_text(LOANS)
    frame = loans(600, 0)
    found = signatures() | from_python(frame) | from_commands(frame)
    return {name: sorted(entries) for name, entries in found.items()}


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        RECORD.write_text(json.dumps(surface(), indent=1) + "\n")
