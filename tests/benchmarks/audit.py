"""Measures the audit: python -m tests.benchmarks.audit [PART ...] [--data FOLDER] [--runs SHARE]."""

import argparse
import time
import warnings
from functools import lru_cache
from pathlib import Path

import numpy as np
import pandas as pd

import causalgrammar as cg
from causalgrammar.api.audits import audit_plan, audit_population
from causalgrammar.data.cells.table import frame_table
from causalgrammar.data.preparation.population import learn_population

from .. import audit_populations as known
from . import audit_specs
from .tables import print_table

COVERAGE_RUNS = {500: 400, 3_000: 250, 20_000: 100}
WIDTH_RUNS, NULL_RUNS, SEEDS = 20, 300, 10


@lru_cache(16)
def auditor(text):
    """Audits frames under one spec, without the data's checks, which change no figure."""
    spec = cg.parse_spec(text)
    plan = audit_plan(spec, False)[0]

    def audited(frame, seed=0, weights=None):
        return audit_population(
            spec, plan, learn_population(spec, [frame_table(frame)], weights, any_sensitive=True), seed=seed
        )

    return audited


def double_ml(inputs, outcome, in_level):
    """DoubleML's fit of the same direct part, with default LightGBM. Its sign is the other way round."""
    import doubleml
    from lightgbm import LGBMClassifier, LGBMRegressor

    codes = inputs.apply(lambda column: column if column.dtype.kind in "fi" else column.astype("category").cat.codes)
    data = doubleml.DoubleMLData.from_arrays(codes.to_numpy(float), outcome.to_numpy(float), in_level.to_numpy(int))
    learner = LGBMClassifier if outcome.nunique() == 2 else LGBMRegressor
    quiet = {"verbose": -1, "n_jobs": 1}
    np.random.seed(0)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return doubleml.DoubleMLIRM(data, learner(**quiet), LGBMClassifier(**quiet), score="ATTE").fit()


def coverage(options):
    rows = []
    for number, (name, population) in enumerate(known.POPULATIONS.items()):
        audited, truth, scale = auditor(population.spec), population.truth, 100 if population.binary else 1
        for size, runs in COVERAGE_RUNS.items():
            runs = round(runs * options.runs)
            gaps = pd.concat([audited(population.sample(size, [number, size, run])).gaps for run in range(runs)])
            covered = [(gaps[f"{part}_low"] <= true) & (true <= gaps[f"{part}_high"]) for part, true in truth.items()]
            errors = scale * (gaps.direct - truth["direct"])
            spread = [f"{each:.2f}" for each in (errors.mean(), errors.std(), scale * gaps.direct_error.mean())]
            rows.append([name, f"{size:,}", runs, *(f"{each.mean():.1%}" for each in covered), *spread])
    header = ["population", "rows", "runs", *truth, "bias of direct", "its spread", "its stated error"]
    print_table("Coverage of the 95% intervals", header, rows)


def false_claims(options):
    cases = [
        ("8 levels and sex", known.LEVELS_SPEC, known.many_levels, 2_000),
        ("300 job titles", known.TITLES_SPEC, known.job_titles, 3_000),
        ("cut-offs with no noise", known.CUTOFF_SPEC, known.cut_offs, 500),
        ("cut-offs with no noise", known.CUTOFF_SPEC, known.cut_offs, 3_000),
        ("3% chosen", known.CUTOFF_SPEC, known.rare_outcome, 1_000),
    ]
    rows, runs = [], round(NULL_RUNS * options.runs)
    for name, spec, sample, size in cases:
        audited = auditor(spec)
        claims = sum(audited(sample(size, run)).gaps.direct_beyond_chance.any() for run in range(runs))
        rows.append([name, f"{size:,}", runs, claims, f"{claims / runs:.1%}"])
    print_table("Runs that claim a direct part where there is none", ["population", "rows", "runs", "claims", ""], rows)


def weights(options):
    """The sample favours good outcomes and high inputs, so it misleads unless its weights are honoured."""
    population, rows = known.POPULATIONS["curves, no direct effect"], []
    audited, runs = auditor(population.spec), round(NULL_RUNS * options.runs)
    found = []
    for run in range(runs):
        frame = population.sample(4_000, [9, run])
        chance = (0.2 + 0.5 * frame.y * (frame.g == "a") + 0.3 * (frame.m1 > 0)).to_numpy()
        drawn = np.random.default_rng(run).random(len(frame)) < chance
        found.append(audited(frame[drawn], weights=1 / chance[drawn]).gaps)
    gaps = pd.concat(found)
    for part, true in population.truth.items():
        rows.append([part, runs, f"{((gaps[f'{part}_low'] <= true) & (true <= gaps[f'{part}_high'])).mean():.1%}"])
    print_table("Coverage with sampling weights", ["part", "runs", "covered"], rows)


def widths(options):
    rows, runs = [], round(WIDTH_RUNS * options.runs)
    for name, population in known.POPULATIONS.items():
        audited, scale = auditor(population.spec), 100 if population.binary else 1
        for size in (500, 3_000):
            pairs = []
            for run in range(runs):
                frame = population.sample(size, run)
                gap = audited(frame).gaps.iloc[0]
                theirs = double_ml(frame[known.INPUTS], frame.y, frame.g == "l").confint().to_numpy()
                pairs.append((gap.direct_high - gap.direct_low, np.ptp(theirs)))
            ours, theirs = scale * np.mean(pairs, axis=0)
            rows.append([name, f"{size:,}", runs, f"{ours:.1f}", f"{theirs:.1f}", f"{ours / theirs:.2f}"])
    print_table("Mean width of direct's interval", ["population", "rows", "runs", "audit", "DoubleML", "ratio"], rows)


def published(options):
    rows = []
    for name, spec in audit_specs.SPECS.items():
        path = options.data / name
        frame = pd.read_stata(path) if path.suffix == ".dta" else pd.read_csv(path)
        audited = auditor(spec)
        found = [audited(frame, seed) for seed in range(SEEDS)]
        gaps, scale = found[0].gaps, 1 if found[0].to_dict()["numeric_outcome"] else 100
        half_widths = (gaps.direct_high - gaps.direct_low) / 2
        moved = max((abs(other.gaps.direct - gaps.direct) / half_widths).max() for other in found)
        gap = gaps.loc[gaps.rows.where(~gaps.unknown).idxmax()]
        direct = f"{scale * gap.direct:,.1f} ({scale * gap.direct_low:,.1f} to {scale * gap.direct_high:,.1f})"
        rows.append([name, f"{gap.level} against {gap.advantaged}", f"{scale * gap.gap:,.1f}", direct, f"{moved:.2f}"])
    header = [
        "file",
        "largest level",
        "gap",
        "direct",
        f"most that {SEEDS - 1} other seeds move any direct, in half-widths",
    ]
    print_table("The published files", header, rows)


def speed(options):
    census = pd.read_csv(options.data / "census.csv.gz", dtype={"occupation": str, "industry": str})

    def seconds(work, frame):
        start = time.process_time()
        work(frame)
        return time.process_time() - start

    def ours(frame):
        cg.audit(audit_specs.CENSUS, frame)

    def theirs(frame):
        double_ml(frame.drop(columns=["sex", "salary"]), frame.salary, frame.sex == "female")

    # Imports are not the work.
    for work in (ours, theirs):
        work(census.head(500))
    first, tenth = census.head(20_000), census.head(len(census) // 10)
    audit, peer = np.median([[seconds(ours, first), seconds(theirs, first)] for _ in range(3)], axis=0)
    part, whole = np.median([seconds(ours, tenth) for _ in range(3)]), seconds(ours, census)
    rows = [
        ["the first 20,000 rows, against DoubleML", f"{audit:.1f}", f"{peer:.1f}", f"{audit / peer:.2f}"],
        [f"all {len(census):,} rows, against a tenth", f"{whole:.1f}", f"{part:.1f}", f"{whole / part:.1f}"],
    ]
    print_table("CPU seconds on the census sample", ["", "audit", "the other", "ratio"], rows)


PARTS = {part.__name__: part for part in (coverage, false_claims, weights, widths, published, speed)}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=", ".join(PARTS))
    parser.add_argument("--data", type=Path, help="the folder of the published files")
    parser.add_argument("--runs", type=float, default=1.0, help="this share of the usual number of runs")
    given = parser.parse_args()
    if unknown := set(given.parts) - set(PARTS):
        parser.error(f"no such part: {', '.join(unknown)}")
    if not given.data and {"published", "speed"} & set(given.parts or PARTS):
        parser.error("the parts `published` and `speed` need --data")
    for chosen in given.parts or PARTS:
        PARTS[chosen](given)
