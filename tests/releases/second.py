"""A user's program, written against the second release (commit 71a9015). Never edit it to suit a later one.

It uses every public name, argument, flag and statement that this release added to the first, and lists what it was
given back: each key and column with its kind, and no prose or estimates. second.json is that list as the release
itself made it: python -m tests.releases.second
"""

import io
import json
import os
import tempfile
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pyarrow as pa
from sklearn.linear_model import LogisticRegression

import causalgrammar as cg
from causalgrammar.errors import DataError
from causalgrammar.estimators import FairClassifier, FairRegressor

from .first import arguments_of, command, key_paths

RECORD = Path(__file__).with_suffix(".json")
SMALL = """
node sex: binary(f, m)
node job: categorical
node {{age, income}}: continuous
node {0}: {1}
sensitive sex
advantaged sex = m
outcome {0}
sex -> {{job, income}}
{{sex, age, job, income}} -> {0}
income ~ linear
"""
BINARY = SMALL.format("repaid", "binary(no, yes)")
NUMERIC = SMALL.format("limit", "continuous")
CLASSES = SMALL.format("grade", "ordinal(low, mid, high)")
DECIDING = BINARY + "predictor parity\npredictor blind(threshold = 0.5, ratio = 0.8)\n"
JOINT = BINARY + "node region: categorical\nsensitive region\nadvantaged region = north\nregion -> repaid\n"
PREPARED = """
where job in {clerk, trade}
where age >= 22
missing debt: {Exempt, -9}
weight sampled
dates day-first
let burden = debt / income
let tenure = years(hired, "2020-12-31")
node sex: binary(f, m)
node {debt, tenure}: continuous
node income: continuous(0..)
node loans: count(0..20)
node repaid: binary(no, yes)
sensitive sex
advantaged sex = m
outcome repaid
sex -> {income, loans}
{sex, burden, tenure, loans} -> repaid
repaid ~ auto
"""
SUBSTITUTE = """
latent background
sensitive background
node {a, b, c, repaid}: binary
outcome repaid
background -> {a, b, c, repaid}
background ~ substitute(groups = 2)
"""
# Each is added to BINARY, and the rows that it keeps are recorded.
STATEMENTS = (
    "where region = north",
    "where region != north",
    "where region not in {north}",
    "where age < 40",
    "where age <= 40",
    "where age > 40",
    "where savings is missing",
    "where savings is not missing",
    "where hired >= 2010-01-01\ndates day-first",
    "where ambiguous < 2010-06-01\ndates month-first",
    "node grade: ordinal(low, mid, high)\ngrade -> repaid\nwhere grade >= mid",
    "missing all: {-9}\nwhere debt is not missing",
    "set owed = {age, income}\nmissing owed: 40",
    "missing {debt, loans}: {-9, 0}\nwhere loans is not missing",
    "weight people (counts)",
    "let mixed = -min(loans, 2) + max(loans, 1, people) * (3 - log(sampled)) / 2\nwhere mixed > 1",
)
OWN_MODEL = """
def chance(rows):
    return 0.2 + 0.002 * rows.income + 0.1 * (rows.sex == "m")
"""
# Which of these a run has to give may change; that they are lists may not.
ADVICE = ("findings", "notices", "notes", "warnings", "reasons")


def people(rows=500):
    """The gaps are wide, so that no better estimate turns one of their figures into a null."""
    random = np.random.default_rng(0)
    male, age = random.random(rows) < 0.5, random.integers(20, 60, rows)
    noise = random.standard_normal((4, rows))
    income = np.exp(3 + 0.2 * male + 0.3 * noise[0])
    merit = 1.2 * male + 0.12 * (income - 28) + 0.02 * (age - 40)
    columns = {
        "sex": np.where(male, "m", "f"),
        "region": random.choice(["north", "south"], rows),
        "age": age,
        "job": np.array(["clerk", "trade", "care"])[np.digitize(noise[1] + 0.3 * male, [-0.2, 0.7])],
        "income": income,
        "loans": random.poisson(1 + male),
        "debt": np.where(np.arange(rows) % 25 == 24, -9, random.uniform(1, 9, rows)),
        "savings": np.where(np.arange(rows) % 2, np.nan, 10.0),
        "hired": [f"{1 + row % 28:02}/{1 + row % 12:02}/{2000 + row % 19}" for row in range(rows)],
        "ambiguous": [f"{1 + row % 12:02}/{1 + row % 5:02}/2010" for row in range(rows)],
        "sampled": random.uniform(0.5, 2, rows),
        "people": random.integers(1, 4, rows),
        "rating": 5 + merit + noise[2],
        "limit": 20 + 2 * merit + noise[3],
        "grade": np.array(["low", "mid", "high"])[np.digitize(merit + random.logistic(size=rows), [-1, 1])],
        "repaid": np.where(merit + random.logistic(size=rows) > 0, "yes", "no"),
    }
    return pd.DataFrame(columns).round(2)


def keys(result):
    """The key paths of a result, and of its findings only what each one has."""
    for finding in result.get("findings", ()):
        assert all(isinstance(finding[key], str) for key in ("severity", "code", "message"))
        assert isinstance(finding["nodes"], list)
    inside_advice = [f".{name}[]{mark}" for name in ADVICE for mark in ".:["]
    return {path for path in key_paths(result) if not any(part in path for part in inside_advice)}


def columns(frame):
    """Each column, with the kind of what it holds unless it is empty."""
    assert isinstance(frame, pd.DataFrame)
    records = json.loads(frame.to_json(orient="records"))
    return set(frame).union(*map(key_paths, records))


def reason_columns(frame):
    """A row may have no second reason, and a value is of its input's kind."""
    return {entry for entry in columns(frame) if not (entry.startswith(".") and ("_2" in entry or "_value" in entry))}


def printed_json(*arguments):
    return keys(json.loads(command(*arguments, "--json")))


def printed_table(*arguments):
    return pd.read_csv(io.StringIO(command(*arguments)))


def is_text(*texts):
    return all(isinstance(text, str) and text.strip() for text in texts)


def is_page(path):
    return "<html" in Path(path).read_text(encoding="utf-8")


def signatures():
    owners = {
        cg: "audit draft fit",
        cg.Audit: "text to_dict",
        cg.Evaluation: "text",
        cg.Model: "explain predict",
        FairClassifier: "fit",
        FairRegressor: "fit",
    }
    return {
        f"{owner.__name__}.{name}": arguments_of(getattr(owner, name))
        for owner, names in owners.items()
        for name in names.split()
    }


def spark_surface():
    """Needs PySpark, but no Java."""
    from causalgrammar import spark

    got = {f"spark.{name}": arguments_of(getattr(spark, name)) for name in ("audit", "evaluate", "fit", "predict")}
    return {name: sorted(entries) for name, entries in (got | {"spark names": spark.__all__}).items()}


def from_audits(frame):
    audit = cg.audit(
        spec=JOINT,
        frame=frame,
        score="rating",
        decide="threshold=5",
        favourable="yes",
        by="job",
        seed=1,
        report="audit.html",
        assume_identified=False,
    )
    assert isinstance(audit, cg.Audit) and is_page("audit.html")
    assert is_text(audit.text(), audit.text(verbose=True), repr(audit), audit._repr_html_())
    assert all(isinstance(finding, cg.Finding) for finding in audit.findings)
    audits = {
        "scored": audit,
        "numeric": cg.audit(NUMERIC, pa.Table.from_pandas(frame), score="rating", decide="top=40%", favourable="high"),
        "prepared": cg.audit(cg.parse_spec(PREPARED), frame),
    }
    assert audits["prepared"].segments.empty
    got = {"audit segments": columns(audit.segments)}
    for name, each in audits.items():
        got[f"audit {name}"] = keys(each.to_dict())
        got[f"audit {name} groups"], got[f"audit {name} gaps"] = columns(each.groups), columns(each.gaps)
    return got


def from_specs(frame):
    got = {"names": [name for name in ("Audit", "audit", "draft") if hasattr(cg, name) and name in cg.__all__]}
    drafted = cg.draft(frame=frame[["sex", "debt", "repaid"]], sensitive=["sex"], outcome="repaid", missing=[-9])
    spec = cg.parse_spec(drafted)
    got["draft"] = [repr((spec.sensitive, spec.outcome))]
    assert is_text(spec._repr_html_(), cg.check(spec)._repr_html_())
    got["statements"] = [f"{text}: {cg.check(BINARY + text, frame).to_dict()['rows']} rows" for text in STATEMENTS]
    got["check prepared"] = keys(cg.check(PREPARED, frame).to_dict())
    marks = {name: (frame.sex == "m") ^ (frame.index % step == 0) for name, step in (("a", 7), ("b", 11), ("c", 13))}
    got["check substitute"] = keys(cg.check(SUBSTITUTE, frame.assign(**marks)).to_dict())
    got["audit substitute"] = keys(cg.audit(SUBSTITUTE, frame.assign(**marks)).to_dict())
    for text in ("predictor blind", "predictor blind(ratio = 0.9)", "repaid ~ auto(sex * income, spline(age))"):
        assert cg.check(BINARY + text).ok
    return got


def from_models(frame):
    few = frame[:40]
    model = cg.fit(DECIDING, frame, holdout=0.25)
    evaluation, search = model.evaluation, model.search
    assert isinstance(evaluation, cg.Evaluation) and is_text(evaluation.text(), evaluation.text(verbose=True))
    assert is_text(repr(search), search._repr_html_(), evaluation._repr_html_(), model._repr_html_())
    got = {"predictors": model.predictors, "held out": keys(evaluation.to_dict()), "search": keys(search.to_dict())}
    model.save("deciding.cgm")
    model = cg.load_model("deciding.cgm")
    assert model.search.to_dict() == search.to_dict()
    got["predict default"] = columns(model.predict(few))
    got["predict reasons"] = reason_columns(model.predict(few, "all", decide="threshold=0.5", reasons=2))
    got["predict blind"] = columns(model.predict(few.drop(columns="sex"), "blind"))
    for predictor in (None, "parity", "ml"):
        explained = model.explain(few, int(few.income.argmin()) + 1, predictor=predictor, favourable="yes")
        got[f"explain {predictor}"] = keys(explained) | {explained["predictor"]}
    got["explain reasons"] = key_paths({"reasons": explained["reasons"]})

    model = cg.fit(PREPARED, frame)
    assert model.evaluation is None and model.search is None
    got["evaluate prepared"] = keys(model.evaluate(frame, decide="top=40%").to_dict())
    got["twins prepared"] = columns(model.twins(few, {"sex": "m"}))
    outside = few.assign(loans=[21] + [1] * 39)
    got["range"] = [f"{model.predict(outside, on_unknown='blank').aa.isna().sum()} of 40 rows unscored"]
    try:
        model.predict(outside)
    except DataError:
        got["range"].append("refused")

    for name, text in (("numeric", NUMERIC + "limit ~ auto"), ("classes", CLASSES + "grade ~ auto")):
        model = cg.fit(text, frame)
        got[f"evaluate {name}"] = keys(model.evaluate(frame, decide="top=40%", favourable="high").to_dict())
        got[f"explain {name}"] = keys(model.explain(few, favourable="high"))

    inputs = frame[["sex", "age", "job", "income"]]
    ours = LogisticRegression(max_iter=1000).fit(pd.get_dummies(inputs), frame.repaid)
    for brought in (ours, ours.predict_proba):
        scores = cg.fit(BINARY, frame, brought).predict(frame).ml
        assert np.allclose(scores, ours.predict_proba(pd.get_dummies(inputs))[:, 1])
    classifier = FairClassifier(BINARY, "blind").fit(inputs, frame.repaid, sample_weight=frame.sampled)
    regressor = FairRegressor(NUMERIC, "parity").fit(inputs, frame.limit, sample_weight=frame.people)
    numbered = FairClassifier(BINARY).fit(inputs, (frame.repaid == "yes").astype(int))
    unseen = few.drop(columns="sex")
    shapes = classifier.predict_proba(unseen).shape, classifier.predict(unseen).shape, regressor.predict(few).shape
    got["estimators"] = [repr((shapes, classifier.classes_.tolist(), numbered.classes_.tolist()))]
    return got


def from_commands(frame):
    few = frame[:40]
    frame.to_csv("people.csv", index=False)
    frame.to_csv("bare.csv", index=False, header=False)
    few.to_csv("few.csv", index=False)
    Path("small.cfg").write_text(BINARY)
    Path("open.cfg").write_text(BINARY + "sex <-> repaid")
    Path("prepared.cfg").write_text(PREPARED.replace("dates day-first", ""))
    bare = ("bare.csv", "--names", ",".join(frame), "--dates", "day-first")
    reading = ("--encoding", "utf-8", "--delimiter", "comma", "--decimal", "point", "--skip-lines", "2")

    flags = ("--score", "rating", "--by", "region", "--decide", "top=100", "--favourable", "yes", "--seed", 1)
    flags += ("--assume-identified", "--report", "command.html", *reading)
    got = {"audit command": printed_json("audit", "open.cfg", *bare, *flags)}
    assert is_page("command.html")
    got["check command"] = printed_json("check", "prepared.cfg", *bare)
    got["fit command"] = printed_json("fit", "prepared.cfg", *bare)
    got["evaluate command"] = printed_json("evaluate", "deciding.cgm", *bare)
    flags = ("--row", int(frame.income.argmin()) + 1, "--predictor", "parity", "--favourable", "yes")
    got["explain command"] = printed_json("explain", "deciding.cgm", *bare, *flags)
    flags = ("--predictor", "parity,blind", "--reasons", 2, "--decide", "threshold=0.5")
    got["predict command"] = reason_columns(printed_table("predict", "deciding.cgm", *bare, *flags))
    got["twins command"] = columns(printed_table("twins", "prepared.cgm", *bare, "--as", "sex=m"))
    assert is_text(
        command("audit", "small.cfg", "people.csv", "--verbose", "--favorable", "yes"),
        command("check", "small.cfg", "people.csv", "--verbose"),
        command("fit", "small.cfg", "people.csv", "--verbose"),
        command("evaluate", "small.cgm", "people.csv", "--verbose"),
        command("explain", "small.cgm", "few.csv", "--row", 1, "--favorable", "yes"),
    )

    Path("scoring_of_the_second_release.py").write_text(OWN_MODEL)
    own = ("--estimator", "scoring_of_the_second_release:chance")
    got["fit own"] = printed_json("fit", "small.cfg", "people.csv", "-o", "own.cgm", *own)
    got["evaluate own"] = printed_json("evaluate", "own.cgm", "people.csv", *own)
    got["explain own"] = printed_json("explain", "own.cgm", "few.csv", "--row", 1, *own)
    got["twins own"] = columns(printed_table("twins", "own.cgm", "few.csv", "--as", "sex=m", *own))
    scores = printed_table("predict", "own.cgm", "few.csv", "--estimator", "scoring_of_the_second_release.py:chance")
    assert np.allclose(scores.ml, 0.2 + 0.002 * few.income + 0.1 * (few.sex == "m"))

    frame[["sex", "debt", "repaid"]].to_csv("narrow.csv", index=False)
    drawn = nx.DiGraph([("sex", "debt"), ("debt", "repaid")])
    for ending, write in (("gml", nx.write_gml), ("graphml", nx.write_graphml)):
        write(drawn, f"drawn.{ending}")
        flags = ("--sensitive", "sex", "--outcome", "repaid", "--missing=-9", "--graph", f"drawn.{ending}")
        spec = cg.parse_spec(command("init", "narrow.csv", *flags))
        got[f"init {ending}"] = [repr(edge) for edge in spec.graph.edges]

    for name in ("hiring", "lending", "pay"):
        command("example", name, "examples")
    got["examples"] = [path.name for path in Path("examples").iterdir()]
    return got


def from_formats(frame):
    """The formats that need no extra. Each must give the scores of the CSV."""
    few = frame[["sex", "age", "job", "income"]][:40]
    Path("parts").mkdir()
    writers = {
        "few.feather": few.to_feather,
        "few.jsonl": lambda path: few.to_json(path, orient="records", lines=True),
        "few.json": lambda path: few.to_json(path, orient="records"),
        "few.dta": lambda path: few.to_stata(path, write_index=False),
        "few.csv.bz2": lambda path: few.to_csv(path, index=False),
        "few.csv.xz": lambda path: few.to_csv(path, index=False),
        "parts": lambda path: few.to_parquet(f"{path}/part-0.parquet"),
    }
    expected = printed_table("predict", "small.cgm", "few.csv").aa
    for path, write in writers.items():
        write(path)
        assert np.allclose(printed_table("predict", "small.cgm", path).aa, expected), path


def surface():
    """Runs the program in the current folder, which must be empty."""
    frame = people()
    found = signatures() | from_specs(frame) | from_audits(frame) | from_models(frame) | from_commands(frame)
    from_formats(frame)
    return {name: sorted(entries) for name, entries in found.items()}


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        RECORD.write_text(json.dumps({"local": surface(), "spark": spark_surface()}, indent=1) + "\n")
