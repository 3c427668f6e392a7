"""Measures the audit: python -m tests.benchmarks.audit [PART ...] [--data FOLDER] [--runs TIMES]."""

import argparse
import time
import warnings
from functools import lru_cache, partial
from pathlib import Path

import numpy as np
import pandas as pd

import causalgrammar as cg
from causalgrammar.analysis.audit.figures import audit_figures
from causalgrammar.analysis.audit.scales import Scale
from causalgrammar.api.audits import AuditRequest, audit_plan, audited_people
from causalgrammar.data.cells.table import frame_table
from causalgrammar.data.preparation.population import learn_population

from .. import audit_populations as known
from . import audit_specs
from .plasmode_files import read
from .tables import print_table

COVERAGE_RUNS = {500: 80, 3_000: 50, 20_000: 20}
PEER_RUNS, WIDTH_RUNS, NULL_RUNS, SEEDS = 5, 20, 100, 4


@lru_cache(16)
def auditor(text):
    """Audits frames under one spec, without the data's checks, which change no figure."""
    spec = cg.parse_spec(text)
    plan = audit_plan(spec, False)[0]

    def audited(frame, seed=0, weights=None):
        population = learn_population(spec, [frame_table(frame)], weights, any_sensitive=True)
        return cg.Audit(audit_figures(spec, plan, *audited_people(spec, plan, population, AuditRequest(seed=seed))))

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
        ("sparse job titles", known.TITLES_SPEC, known.sparse_titles, 1_000),
        ('rare titles renamed "Other"', known.TITLES_SPEC, known.merged_titles, 1_000),
        ("an exact pay scale", known.GRADES_SPEC, known.pay_scale, 1_000),
        ("a score missing for 30% of one group", known.CUTOFF_SPEC, known.unrecorded_scores, 1_000),
        ("race missing mostly for the rejected", known.ASKED_SPEC, known.race_asked_when_hired, 1_000),
        ("five yearly rows a person", known.YEARLY_SPEC, known.yearly_rows, 1_000),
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
    rows, runs = [], round(PEER_RUNS * options.runs)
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


def least_squares(options):
    """Where least squares is the right model, and with a few executives in the file."""
    cases = [
        *(
            (f"three lines, {apart} apart", known.LINES_SPEC, partial(known.straight_lines, apart=apart))
            for apart in (0.5, 1, 2)
        ),
        ("sparse job titles", known.TITLES_SPEC, known.sparse_titles),
    ]
    rows, runs = [], round(WIDTH_RUNS * options.runs)
    for name, spec, sample in cases:
        ratios = []
        for size in (300, 3_000):
            splits = [auditor(spec)(sample(size, run)).figures.gaps[0].split for run in range(runs)]
            ratios.append(
                np.mean([np.ptp(split.direct.interval) / np.ptp(split.regression.interval) for split in splits])
            )
        rows.append([name, runs, *(f"{ratio:.2f}" for ratio in ratios)])
    print_table("Width of direct's interval over least squares'", ["population", "runs", "300 rows", "3,000"], rows)
    rows = []
    for option in ("", " (gaps = percent)"):
        audited = auditor(known.TITLES_SPEC.replace("outcome y", f"outcome y{option}"))
        found = sum(audited(known.with_executives(1_000, run)).figures.gaps[0].has_direct for run in range(runs))
        rows.append([f"outcome y{option}", runs, found])
    print_table("Runs that find a 5% gap among executives", ["", "runs", "found"], rows)


def published(options):
    rows = []
    for name, spec in audit_specs.SPECS.items():
        frame, audited = read(options.data / name), auditor(spec)
        found = [audited(frame, seed).figures for seed in range(SEEDS)]
        gaps = [gap for gap in found[0].gaps if gap.split and gap.split.direct and not gap.unknown]
        # Each attribute's largest level.
        for gap in {gap.attribute: gap for gap in sorted(gaps, key=lambda gap: gap.rows)}.values():
            direct, place = gap.split.direct, found[0].gaps.index(gap)
            moved = max(abs(each.gaps[place].split.direct.value - direct.value) for each in found) / direct.error
            parts = [_spelled(gap, part) for part in (gap.whole, direct, gap.split.regression)]
            matched = f"{gap.split.matched:,} of {gap.rows:,}"
            rows.append([name, f"{gap.level} against {gap.advantaged}", matched, *parts, f"{moved:.2f}"])
        contradicted = [gap for gap in gaps if gap.has_direct and not gap.split.regression.beyond_chance]
        print(name, "claims", sum(gap.has_direct for gap in gaps), "of which regression doubts", len(contradicted))
    header = ["file", "level", "matched", "gap", "direct", "regression", "most that a seed moves it, in errors"]
    print_table("The published files", header, rows)


def _spelled(gap, part):
    def amount(value):
        if gap.scale.in_logarithms:
            return f"{gap.in_percent(value):.1f}%"
        return f"{100 * value:.1f}" if gap.scale is Scale.SHARE else f"{value:,.0f}"

    return f"{amount(part.value)} ({amount(part.interval[0])} to {amount(part.interval[1])})"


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


PARTS = {part.__name__: part for part in (coverage, false_claims, weights, widths, least_squares, published, speed)}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=", ".join(PARTS))
    parser.add_argument("--data", type=Path, help="the folder of the published files")
    parser.add_argument("--runs", type=float, default=1.0, help="this many times the usual number of runs")
    given = parser.parse_args()
    if unknown := set(given.parts) - set(PARTS):
        parser.error(f"no such part: {', '.join(unknown)}")
    if not given.data and {"published", "speed"} & set(given.parts or PARTS):
        parser.error("the parts `published` and `speed` need --data")
    for chosen in given.parts or PARTS:
        PARTS[chosen](given)
