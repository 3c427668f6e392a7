"""False claims on real inputs: python -m tests.benchmarks.plasmode FOLDER [FILE ...] [--runs SHARE]."""

import argparse
import warnings
import zlib
from pathlib import Path

import numpy as np
import pandas as pd

import causalgrammar as cg
from causalgrammar.data.cells.table import frame_table
from causalgrammar.data.preparation.population import learn_population

from ..plasmodes import SHAPES, Plasmode
from .audit import auditor
from .plasmode_files import STUDIES, read
from .tables import print_table

# For each shape, the runs on a sample of each size. A file with fewer rows is used whole.
RUNS = {200: 16, 1_000: 16, 5_000: 4}
WHOLE_RUNS = 1
# The runs of each kind, in proportion to those.
KINDS = {"spec": 1.0, "draft": 0.5, "planted": 0.25}


class Trials:
    """One file's audits, each of a new sample with a new outcome."""

    def __init__(self, path):
        self.name, self._study = path.name, STUDIES[path.name]
        study = self._study
        frame = study.chosen(read(path)).dropna(subset=[study.outcome]).reset_index(drop=True)
        real = np.asarray(study.real(frame) if study.real else frame[study.outcome].astype(float))
        spec = cg.parse_spec(study.spec(binary=False))
        people = learn_population(spec, [frame_table(frame.assign(**{study.outcome: real * 1}))], any_sensitive=True)
        self._frame, self.rows = frame.iloc[people.source_rows], people.rows
        numbers, levels = ([people.columns[name] for name in names] for names in (study.numbers, study.levels))
        self._plasmode = Plasmode(numbers, levels, real[people.source_rows])
        # A gap is planted against the first attribute's largest level but the advantaged one.
        self._attribute, advantaged = next(iter(study.advantaged.items()))
        names, codes = people.variables[self._attribute].levels, people.columns[self._attribute]
        largest = next(code for code in np.argsort(-np.bincount(codes[codes >= 0])) if names[code] != advantaged)
        self._level, self._is_harmed = names[largest], codes == largest

    def run(self, kind, shape, size, number):
        random = np.random.default_rng([zlib.crc32(f"{self.name} {kind} {shape}".encode()), size, number])
        study, rows = self._study, random.permutation(self.rows)[:size]
        harmed = self._is_harmed[rows] if kind == "planted" else None
        values, truth = self._plasmode.outcome(shape, rows, random, harmed)
        frame = self._frame.iloc[rows].assign(**{study.outcome: values})
        percent = kind == "planted" and shape == "multiplicative" and not self._plasmode.binary
        record = {"file": self.name, "kind": kind, "shape": shape, "rows": len(rows), "binary": self._plasmode.binary}
        try:
            text = study.spec(self._plasmode.binary, percent)
            if kind == "draft":
                text = cg.draft(frame, sensitive=list(study.advantaged), outcome=study.outcome)
            gaps = auditor(text)(frame, number).figures.gaps
        except cg.DataError:
            # Such as a sample in which everyone has the same outcome.
            return record | {"claimed": False, "tested": False, "refused": True}
        record |= {"claimed": any(gap.has_direct for gap in gaps), "tested": any(not g.why_no_direct for g in gaps)}
        gap = next((gap for gap in gaps if (gap.attribute, gap.level) == (self._attribute, self._level)), None)
        if gap and gap.split and (direct := gap.split.direct) and direct.interval:
            low, high = direct.interval
            record |= {"covered": low <= truth <= high, "found": gap.has_direct, "unmatched": gap.split.unmatched}
            record["z"] = (direct.value - truth) / direct.error if direct.error else 0.0
            if (regression := gap.split.regression) and np.ptp(regression.interval):
                record["width"] = (high - low) / np.ptp(regression.interval)
                record["regression_missed"] = not regression.interval[0] <= truth <= regression.interval[1]
        return record

    def all_runs(self, share):
        sizes = RUNS | ({self.rows: WHOLE_RUNS} if self.rows > max(RUNS) else {})
        for kind, kind_share in KINDS.items():
            for size, runs in sizes.items():
                for shape in SHAPES:
                    yield from (self.run(kind, shape, size, run) for run in range(int(runs * kind_share * share)))


def _count(flags):
    flags = flags.dropna().astype(bool)
    return f"{flags.sum()} of {len(flags)} ({flags.mean():.1%})" if len(flags) else "-"


def _cells(runs):
    spec, draft, planted = (runs[runs.kind == kind] for kind in KINDS)
    claims = [_count(each.claimed[each.tested]) for each in (spec, draft)]
    untested = f"{1 - runs.tested[runs.kind != 'planted'].mean():.0%}"
    widths = spec.width[(spec["shape"] == "additive") & ~spec.binary].dropna()
    width = f"{widths.median():.2f}" if len(widths) else "-"
    return [*claims, untested, _count(planted.covered), _count(planted.found), width]


def print_tables(runs):
    header = ["false claims, spec", "false claims, draft", "untested", "planted gap covered", "found", "width"]
    runs = runs.assign(size=pd.cut(runs.rows, [0, 500, 3_000, 5_000, np.inf]))
    for by in ("file", "shape", "size"):
        rows = [[name, *_cells(each)] for name, each in runs.groupby(by, observed=True)]
        print_table(f"By {by}", [by, *header], [*rows, ["all", *_cells(runs)]])


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="the folder of the published files")
    parser.add_argument("files", nargs="*", metavar="FILE", help=", ".join(STUDIES))
    parser.add_argument("--runs", type=float, default=1.0, help="this share of the usual number of runs")
    parser.add_argument("--save", type=Path, help="a CSV file for each run's result")
    given = parser.parse_args()
    warnings.simplefilter("ignore")
    found = [run for name in given.files or STUDIES for run in Trials(given.folder / name).all_runs(given.runs)]
    if given.save:
        pd.DataFrame(found).to_csv(given.save, index=False)
    print_tables(pd.DataFrame(found))
