"""The timed work of speed.py. Each function runs in a process of its own, and returns CPU seconds."""

import json
import sys
import time
from functools import partial
from importlib import import_module
from pathlib import Path

import numpy as np
import pandas as pd

import causalgrammar as cg

from ..populations import SPECS, adult_split, chain, chain_spec
from . import peers

_BLOCK_ROWS = 500_000
_MANY_GROUPS = """
node {a, b, c}: categorical
node {job, y}: binary
node {skill, pay, age}: continuous
sensitive groups = {a, b, c}
outcome y
groups -> {job, skill, pay, age} -> y
groups -> y
"""


def _timed(work, repeats=1):
    """The best time, and the result."""
    times = []
    for _ in range(repeats):
        start = time.process_time()
        result = work()
        times.append(time.process_time() - start)
    return min(times), result


def linear_ours(folder):
    frame, spec = chain(200_000, 0), cg.parse_spec(chain_spec())
    checked = _timed(lambda: cg.fit(spec, frame), 3)[0]
    fit, model = _timed(lambda: cg.fit(spec, frame, check=False), 5)
    predict, scores = _timed(lambda: model.predict(frame, ["aa"]), 5)
    np.save(folder / "ours.npy", scores.aa)
    return {"fit": fit, "checked": checked, "predict": predict}


def linear_peer(folder):
    from sklearn.linear_model import LogisticRegression

    frame, spec = chain(200_000, 0), cg.parse_spec(chain_spec())
    features, shares = frame.drop(columns="y"), peers.group_shares(frame, spec.sensitive)
    fit, (equations, classifier) = _timed(
        lambda: (peers.fit_gcm(peers.causes_of(spec), frame, linear=True), LogisticRegression().fit(features, frame.y)),
        5,
    )
    predict, scores = _timed(lambda: peers.gcm_aa(equations, classifier, shares, frame), 3)
    return {"fit": fit, "predict": predict, "difference": np.abs(scores - np.load(folder / "ours.npy")).max()}


def flexible_ours(_):
    train, test = adult_split()
    for module in ("dowhy.graph", "lightgbm"):
        import_module(module)
    return {"seconds": _timed(lambda: cg.fit(SPECS / "adult.cfg", train).predict(test, ["aa"]), 2)[0]}


def flexible_peer(_):
    train, test = adult_split()
    for module in ("fairlearn.reductions", "lightgbm"):
        import_module(module)
    features, new = peers.adult_features(train, test)
    return {"seconds": _timed(lambda: peers.parity_scores(features, train.income == ">50K", new), 2)[0]}


def many_groups(_):
    frame, found = chain(100_000, 0, attributes=6), {}
    model = cg.fit(chain_spec(attributes=6), frame)
    for name in ("ml", "aa"):
        found[name] = _timed(lambda name=name: model.predict(frame, [name]), 3)[0]
    return found


def one_row(folder):
    from sklearn.linear_model import LogisticRegression

    frame = chain(5_000, 0)
    cg.fit(chain_spec(), frame).save(folder / "row.cgm")
    model, row = cg.load_model(folder / "row.cgm"), frame.drop(columns="y")[:1]
    classifier = LogisticRegression().fit(frame.drop(columns="y"), frame.y)
    calls = {"ours": lambda: model.predict(row, ["aa"]), "peer": lambda: classifier.predict_proba(row)}
    turns = [[_timed(call)[0] for call in calls.values()] for _ in range(1_000)]
    return dict(zip(calls, np.median(turns, axis=0), strict=True))


def one_applicant(folder):
    """We read text such as "$26,900" and compute a `let`. The peer has the same inputs as numbers in a frame."""
    from lightgbm import LGBMClassifier

    frame = pd.read_csv(SPECS.parent / "datasets/applications.csv", dtype=str)
    cg.fit(SPECS / "lending.cfg", frame).save(folder / "lending.cgm")
    model = cg.load_model(folder / "lending.cgm")
    frame = frame[frame.decision.isin(["approved", "denied"]) & (frame.race != "Not provided")]
    numbers = frame[["age", "income", "debt", "credit_score"]].replace("[$,]", "", regex=True).astype(float)
    peer = LGBMClassifier(verbose=-1, n_jobs=1).fit(numbers, frame.decision)
    turns = []
    for position, applicant in enumerate(frame[:500].to_dict("records")):
        calls = {name: partial(model.predict, applicant, name) for name in ("blind", "aa")}
        calls["peer"] = partial(peer.predict_proba, numbers[position : position + 1])
        turns.append([_timed(call)[0] for call in calls.values()])
    return dict(zip(calls, np.median(turns, axis=0), strict=True))


def large_graph(_):
    def spec(nodes):
        random, lines = np.random.default_rng(0), ["node {s, y}: binary", "sensitive s", "outcome y"]
        for index in range(nodes - 2):
            parents = {"s", *(f"n{parent}" for parent in random.integers(0, max(index, 1), 3 * bool(index)))}
            lines += [f"node n{index}: continuous", f"{{{', '.join(sorted(parents))}}} -> n{index}", f"n{index} -> y"]
        return "\n".join(lines)

    cg.check(spec(10))
    return {str(nodes): _timed(lambda nodes=nodes: cg.check(spec(nodes)), 3)[0] for nodes in (100, 1_000)}


def write_files(folder, rows):
    import pyarrow as pa
    import pyarrow.csv
    import pyarrow.parquet

    blocks = [pa.Table.from_pandas(chain(_BLOCK_ROWS, seed).round(4)) for seed in range(int(rows) // _BLOCK_ROWS)]
    pyarrow.csv.write_csv(pa.concat_tables(blocks), folder / f"{rows}.csv")
    pyarrow.parquet.write_table(pa.concat_tables(blocks), folder / f"{rows}.parquet")
    (folder / "chain.cfg").write_text(chain_spec())
    return {}


def write_groups(folder):
    random, rows = np.random.default_rng(0), 5_000
    a, b, c = (random.integers(0, levels, rows) for levels in (10, 10, 5))
    job, skill = (random.random(rows) < 0.3 + a / 25).astype(int), random.normal(b / 10)
    pay, age = random.lognormal(c / 10, 0.5), random.normal(40 + a / 2, 10)
    y = (random.normal(size=rows) < job + skill - 1).astype(int)
    columns = {"a": a, "b": b, "c": c, "job": job, "skill": skill, "pay": pay, "age": age, "y": y}
    pd.DataFrame(columns).to_csv(folder / "groups.csv", index=False)
    (folder / "groups.cfg").write_text(_MANY_GROUPS)
    return {}


if __name__ == "__main__":
    name, place, *rest = sys.argv[1:]
    print(json.dumps(globals()[name](Path(place), *rest)))
