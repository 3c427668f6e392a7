"""What an evaluation claims, its Monte Carlo error, and its cost: python -m tests.benchmarks.evaluation"""

import re
import time
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.special import expit

import causalgrammar as cg
from causalgrammar.api.evaluating import Evaluation, evaluate
from causalgrammar.data.cells.table import frame_table

from ..populations import SPECS, adult_split
from ..tools import fairness
from .tables import chosen, print_table

NO_MEDIATOR = "node s: categorical\nnode x: continuous\nnode y: binary\nsensitive s\noutcome y\n{s, x} -> y\n"
MANY_GROUPS = """
node {a, b}: categorical
node {k, y}: binary
node m: continuous
sensitive {a, b}
outcome y
{a, b} -> m
{a, b, m} -> k
{a, b, m, k} -> y
"""
_RUNS, _DRIFT_RUNS, _SEEDS = 200, 100, 8
_METRICS = {"eo": "EO metric", "aa": "AA metric", "twin_gap": "twin gap"}


def no_effect(rows, seed, levels):
    random = np.random.default_rng(seed)
    s, x = random.integers(0, levels, rows), random.standard_normal(rows)
    return pd.DataFrame({"s": [f"g{code}" for code in s], "x": x, "y": (random.random(rows) < expit(0.3 * x)) * 1})


def many_groups(rows, seed, first, second):
    random = np.random.default_rng(seed)
    a, b = random.integers(0, first, rows), random.integers(0, second, rows)
    m = a / first + b / second + random.standard_normal(rows)
    k = random.random(rows) < expit(m - 1)
    y = random.random(rows) < expit(m + k + 0.5 * a / first - 1.5)
    return pd.DataFrame({"a": [f"a{i}" for i in a], "b": [f"b{i}" for i in b], "m": m, "k": k * 1, "y": y * 1})


def claims_a_gap(evaluation):
    """Whether the printed margin of any gap of `ml` leaves zero out."""
    printed = re.findall(
        r"^ml +([-\d.]+) ±(\S+)", evaluation.text(verbose=True).split("gap in mean score", 1)[1], re.MULTILINE
    )
    return any(abs(float(gap)) > float(margin) for gap, margin in printed)


def _fixed_model_claims(evaluation):
    entries = evaluation.to_dict()["predictors"]["ml"]["fairness"]
    return any(np.prod(entry["intervals"]["gap"]) > 0 for entry in entries)


def _five_years(rows, seed):
    """Five equal rows for each person."""
    return pd.concat([no_effect(rows // 5, seed, 2).rename_axis("person").reset_index()] * 5)


def claims():
    cases = {
        "1,000 rows, 2 levels": (NO_MEDIATOR, lambda seed: no_effect(1_000, seed, 2)),
        "1,000 rows, 6 levels": (NO_MEDIATOR, lambda seed: no_effect(1_000, seed, 6)),
        "400 people, 5 rows each": (NO_MEDIATOR, lambda seed: _five_years(2_000, seed)),
        "the same, with `cluster`": (NO_MEDIATOR + "cluster person", lambda seed: _five_years(2_000, seed)),
    }
    rows = []
    for case, (text, population) in cases.items():
        spec = cg.parse_spec(text)
        runs = [cg.fit(spec, population(seed), holdout=0.25).evaluation for seed in range(_RUNS)]
        rows.append([case, sum(map(claims_a_gap, runs)), sum(map(_fixed_model_claims, runs))])
    header = ["data", "as printed", "with the model fixed"]
    print_table(f"Runs of {_RUNS} in which a gap of `ml` excludes zero, with no effect at all", header, rows)


def drift():
    """Each run has a model of its own, since the training rows are a sample too."""
    spec, sizes = cg.parse_spec(NO_MEDIATOR), (50, 200, 2_000)
    counts = np.zeros((len(sizes), 3), int)
    for seed in range(_DRIFT_RUNS):
        model = cg.fit(spec, no_effect(2_000, seed, 3))
        for row, size in zip(counts, sizes, strict=True):
            batch = no_effect(size, _DRIFT_RUNS + seed, 3).drop(columns="y")
            same, moved = (model.evaluate(batch.assign(x=batch.x + shift)).to_dict()["drift"] for shift in (0, 0.5))
            indices = [each for entry in same.values() for each in (entry, *entry["groups"])]
            row[0] += any(entry["psi"] >= 0.1 for entry in same.values())
            row[1] += any(each["status"] == "shifted" for each in indices)
            row[2] += moved["x"]["status"] == "shifted"
    header = ["rows", "no change: an overall PSI of 0.1", "no change: any `shifted`", "moved: `shifted`"]
    print_table(f"Runs of {_DRIFT_RUNS}", header, [[f"{n:,}", *row] for n, row in zip(sizes, counts, strict=True)])


def _reseeded_figures(model, frame, seed):
    engine = replace(model._engine, fitted=replace(model._engine.fitted, seed=seed))
    return Evaluation(evaluate(engine, engine.population([frame_table(frame)], "error"), None, 0)).to_dict()


def _draw_errors(runs, name, key):
    """The standard deviation over the seeds, and its ratios to the figure's own standard error and to the gap's."""
    entries = [run["predictors"][name]["fairness"] for run in runs]
    spreads = np.std([[entry[key] for entry in run] for run in entries], axis=0, ddof=1)
    own, gap = (np.array([np.ptp(entry["intervals"][each]) / 3.92 for entry in entries[0]]) for each in (key, "gap"))
    return [np.sqrt(np.mean(each**2)) for each in (100 * spreads, spreads / own, spreads / gap)]


def draws():
    """One fitted model and one set of rows, with only the draws' seed changed."""
    train, test = adult_split()
    model, rows = cg.fit(SPECS / "adult.cfg", train), []
    runs = [_reseeded_figures(model, test[:8_000], seed) for seed in range(_SEEDS)]
    for name, key in (("ml", "aa"), ("ml", "twin_gap"), ("aa", "eo"), ("aa", "aa"), ("aa", "twin_gap")):
        by_sex = 100 * np.mean([fairness(run, name, "sex")[key] for run in runs])
        errors = (f"{each:.2f}" for each in _draw_errors(runs, name, key))
        rows.append([f"`{name}`, {_METRICS[key]}", f"{by_sex:.1f}", *errors])
    header = ["figure", "by sex, in points", "error", "over its standard error", "over the gap's"]
    print_table(f"On 8,000 rows of Adult's test set, over {_SEEDS} seeds", header, rows)


def _seconds(work, *arguments):
    start = time.process_time()
    work(*arguments)
    return time.process_time() - start


def cost():
    rows = []
    for first, second in ((2, 2), (5, 5), (25, 20)):
        frame = many_groups(5_000, 0, first, second)
        model, held = cg.fit(MANY_GROUPS, frame), frame[:1_250]
        scoring, measuring = _seconds(model.predict, held, "all"), _seconds(model.evaluate, held)
        comparisons = first + second - 2
        beyond = (measuring - scoring) / comparisons
        rows.append([first * second, comparisons, f"{scoring:.2f}", f"{measuring:.2f}", f"{beyond:.2f}"])
    header = ["joint groups", "comparisons", "predict", "evaluate", "the difference, for each comparison"]
    print_table("CPU seconds on 1,250 rows, with all six predictors", header, rows)


if __name__ == "__main__":
    for part in chosen(claims, drift, draws, cost):
        part()
