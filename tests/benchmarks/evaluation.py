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

from ..populations import LOANS, SPECS, adult_split, loans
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
_RUNS, _SEEDS = 200, 6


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
    printed = re.findall(r"^ml +([-\d.]+) ±(\S+)", evaluation.text(verbose=True), re.MULTILINE)
    return any(abs(float(gap)) > float(margin) for gap, margin in printed)


def _fixed_model_claims(evaluation):
    entries = evaluation.to_dict()["predictors"]["ml"]["fairness"]
    return any(np.prod(entry["intervals"]["gap"]) > 0 for entry in entries)


def claims():
    spec, rows = cg.parse_spec(NO_MEDIATOR), []
    for size, levels in ((1_000, 2), (1_000, 6), (10_000, 2)):
        runs = [cg.fit(spec, no_effect(size, seed, levels), holdout=0.25).evaluation for seed in range(_RUNS)]
        rows.append([f"{size:,}", levels, sum(map(claims_a_gap, runs)), sum(map(_fixed_model_claims, runs))])
    header = ["rows", "levels", "as printed", "with the model fixed"]
    print_table(f"Runs of {_RUNS} in which a gap of `ml` excludes zero, with no effect at all", header, rows)


def _reseeded_figures(model, frame, seed):
    engine = replace(model._engine, fitted=replace(model._engine.fitted, seed=seed))
    return Evaluation(evaluate(engine, engine.population([frame_table(frame)], "error"), None, 0, brief=True)).to_dict()


def draws():
    """One fitted model and one set of rows, with only the draws' seed changed."""
    train, test = adult_split()
    cases = {
        "loans, 1,000 rows": (LOANS, loans(4_000, 0), loans(1_000, 1), "sex"),
        "Adult's test set": (SPECS / "adult.cfg", train, test, "sex"),
    }
    keys, rows = ("eo", "aa", "twin_gap"), []
    for case, (spec, fitted_on, measured_on, attribute) in cases.items():
        model = cg.fit(spec, fitted_on)
        runs = [_reseeded_figures(model, measured_on, seed) for seed in range(_SEEDS)]
        for name in ("ml", "aa"):
            figures = 100 * np.array([[fairness(run, name, attribute)[key] for key in keys] for run in runs])
            cells = [f"{mean:.1f} ({sd:.2f})" for mean, sd in zip(figures.mean(0), figures.std(0, ddof=1), strict=True)]
            rows.append([case, name, *cells])
    print_table(f"By sex, in points: mean (standard deviation) over {_SEEDS} seeds", ["data", "predictor", *keys], rows)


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
    for part in chosen(claims, draws, cost):
        part()
