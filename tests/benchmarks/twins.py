"""How good the twins and scores are, beside the peers: python -m tests.benchmarks.twins [PART ...]"""

import time
from itertools import pairwise

import numpy as np
import pandas as pd
from scipy.stats import ks_2samp, norm

import causalgrammar as cg

from .. import populations as people
from ..numeric_populations import CAREERS, careers
from ..random_populations import SMALL, RandomPopulation
from ..tools import with_draws
from . import peers
from .tables import chosen, print_table


def _scorers(train):
    spec, features = cg.parse_spec(people.SKILL_AND_PAY), train.drop(columns="y")
    model, linear = cg.fit(spec, train), cg.fit(spec.text + "{skill, pay} ~ linear", train)
    equations, shares = peers.fit_gcm(peers.causes_of(spec), train, linear=False), peers.group_shares(train, ["s"])
    classifier = peers.trees().fit(features, train.y)
    return {
        "`ml`": lambda rows: model.predict(rows).ml,
        "fairlearn's CorrelationRemover": peers.decorrelated_scorer(features, ["s"], train.y),
        "`aa`, linear equations (the paper)": lambda rows: linear.predict(rows).aa,
        "`aa` on dowhy.gcm's automatic equations": lambda rows: peers.gcm_aa(equations, classifier, shares, rows),
        "`aa`, default families": lambda rows: model.predict(rows).aa,
    }


def known_twins():
    found = {}
    for seed in range(5):
        rows, twins = (people.skill_and_pay(5_000, 100 + seed, flipped) for flipped in (False, True))
        for name, score in _scorers(people.skill_and_pay(20_000, seed)).items():
            own = score(rows)
            found.setdefault(name, []).append([100 * np.abs(own - score(twins)).mean(), ((own - rows.y) ** 2).mean()])

    def cell(values, digits):
        return f"{np.mean(values):.{digits}f} ({min(values):.{digits}f} to {max(values):.{digits}f})"

    rows = [[name, cell(np.array(runs)[:, 0], 1), cell(np.array(runs)[:, 1], 4)] for name, runs in found.items()]
    print_table("Known twins: mean and range over five seeds", ["method", "twin gap", "Brier score"], rows)


def _in_bands(count):
    edges = ["", *(f"{edge:.1f}" for edge in np.linspace(20, 70, count + 1)[1:-1]), ""]
    levels = ", ".join(f"b{number} = {low}..{high}" for number, (low, high) in enumerate(pairwise(edges)))
    return CAREERS.replace("node {age, z,", "node {z,") + f"node age: ordinal({levels})"


def numbers():
    specs, found = {"3 bands": _in_bands(3), "15 bands": _in_bands(15), "a number": CAREERS}, {}
    cg.fit(CAREERS, careers(500, 0)).predict(careers(10, 0))  # so that no import or compilation is timed
    for seed in range(5):
        train, rows = careers(20_000, seed), careers(5_000, 100 + seed)
        twins = careers(5_000, 100 + seed, np.random.default_rng(seed).uniform(20, 70, 5_000))
        for name, spec in specs.items():
            start = time.process_time()
            model = cg.fit(spec, train)
            fitted = time.process_time()
            gap = 100 * (model.predict(rows).aa - model.predict(twins).aa).abs().mean()
            found.setdefault(name, []).append([gap, fitted - start, time.process_time() - fitted])
    rows, yardstick = [], np.sum(found["15 bands"], axis=0)
    for name, runs in found.items():
        gaps, times = np.array(runs)[:, 0], (np.sum(runs, axis=0) / yardstick)[1:]
        rows.append([name, f"{gaps.mean():.2f} ({gaps.min():.2f} to {gaps.max():.2f})", *(f"{t:.2f}" for t in times)])
    print_table("A curved effect of age, over five seeds", ["age as", "twin gap", "time to fit", "time to score"], rows)


def draws():
    (train, test), german = people.adult_split(), pd.read_csv(people.DATASETS / "german.csv")
    rows = []
    for name, fitting, scoring in (("adult", train, test[:3_000]), ("german", german, german)):
        model = cg.fit(people.SPECS / f"{name}.cfg", fitting)
        errors = model.predict(scoring).aa - with_draws(model, 4_096).predict(scoring).aa
        bias = errors.groupby(scoring.sex).mean().abs().max()
        rows.append([name, *(f"{figure:.4f}" for figure in (errors.abs().mean(), errors.abs().max(), bias))])
    print_table(
        "`aa` against 4,096 draws a row", ["example", "mean error", "largest error", "bias of either sex"], rows
    )


def shapes():
    rows = []
    for name, mechanism in people.SHAPES.items():
        start, goal = (people.one_mediator(mechanism, 20_000, 1, s) for s in (0, 1))
        distances = []
        for family, size in (("linear", 20_000), ("quantile", 500), ("quantile", 20_000)):
            spec = people.one_mediator_spec("count" if name == "count" else "continuous", family)
            twins = cg.fit(spec, people.one_mediator(mechanism, size, 0)).twins(start, {"s": 1})
            distances.append(f"{ks_2samp(twins.m, goal.m).statistic:.3f}")
        rows.append([name, *distances])
    header = ["population", "`linear`, 20,000 rows", "`quantile`, 500 rows", "`quantile`, 20,000 rows"]
    print_table("Kolmogorov-Smirnov distance from the true twins", header, rows)


def substitute():
    rows = []
    for seed in range(5):
        model = cg.fit(people.HIDDEN_GROUP, people.hidden_group(20_000, seed)[0])
        frame, hidden = people.hidden_group(20_000, 100 + seed)
        scores = 100 * model.predict(frame, ["ml", "aa"])
        right = ((model.classes(frame).background == "class_2") == hidden).mean()
        rows.append([seed, f"{right:.1%}", *(f"{gap:.1f}" for gap in scores[~hidden].mean() - scores[hidden].mean())])
    print_table("A hidden group of 35%", ["seed", "substitute right", "true gap of `ml`", "true gap of `aa`"], rows)


def _trial(seed):
    """One population's errors in points, its illegal columns, and if it misses, what `check` warns of."""
    population = RandomPopulation(seed, 20_000)
    frame = population.frame()
    # A gap is a mean over many rows, so each needs few draws.
    model = with_draws(cg.fit(population.spec, frame), 8)
    gaps = population.gaps(model)
    errors, twins = gaps.aa - gaps.truth, (model.twins(frame, {"group": level}) for level in ("first", SMALL))
    found = {
        "large": errors.drop(SMALL).abs().max(),
        "small": abs(errors[SMALL]),
        "standard error": gaps.error[SMALL],
        "ml": 100 * np.ptp(model.predict(frame, ["ml"]).ml.groupby(frame.group).mean()),
        "illegal": [name for each in twins for name in population.illegal(each)],
    }
    findings = cg.check(population.spec, frame).findings if errors.abs().max() > 1 else ()
    found["warnings"] = sorted({finding.code for finding in findings if finding.severity == "warning"})
    print(seed, *population.mediators, sorted(population.traits), errors.round(2).to_dict(), found, flush=True)
    return found


def random_populations():
    found = pd.DataFrame(map(_trial, range(100, 200)))
    found["all"] = found[["large", "small"]].max(axis=1)
    labels = {"large": "every group but the small one", "small": "the small group", "all": "every group"}
    rows = [
        [label, (found[key] <= 1).sum(), *(f"{found[key].quantile(share):.2f}" for share in (0.5, 0.95, 1))]
        for key, label in labels.items()
    ]
    header = ["gaps of", "populations within 1 point", "median error", "95th percentile", "largest"]
    print_table("`aa`'s gap against the true twins' own, in 100 populations", header, rows)
    missed, within = found[found["all"] > 1], 2 * norm.cdf(1 / found["standard error"]) - 1
    print(f"`check` warns in {missed.warnings.map(bool).sum()} of the {len(missed)} others")
    print(f"populations with an illegal twin: {found.illegal.map(bool).sum()}")
    print(f"median of `ml`'s widest gap: {found.ml.median():.1f}")
    print(f"median standard error of the small group's true gap: {found['standard error'].median():.2f}")
    print(f"populations in which that error alone would leave it within 1 point: {within.sum():.0f}")
    spread = np.sqrt(np.mean((found.small / found["standard error"]) ** 2))
    print(f"root mean square of its error, in standard errors: {spread:.2f}")


if __name__ == "__main__":
    for part in chosen(known_twins, numbers, draws, shapes, substitute, random_populations):
        part()
