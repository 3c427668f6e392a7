"""How often `check` cries wolf or misses, and what it costs: python -m tests.benchmarks.checks [PART ...]

`cost` also takes pairs of a spec and its data: python -m tests.benchmarks.checks cost SPEC DATA ...
"""

import sys
import time
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import causalgrammar as cg
from causalgrammar.analysis.checks.assumptions import population_findings
from causalgrammar.api.checking import data_findings
from causalgrammar.data.cells.table import frame_table
from causalgrammar.data.preparation.population import learn_population
from causalgrammar.model.scm.training import prepare
from causalgrammar.spec.graph.compile import require_plan

from .. import check_populations as planted
from .. import populations as people
from .tables import chosen, print_table

_SIZES = (500, 5_000)
_MOST_TIMED_ROWS = 20_000


def _share(spec, population, is_hit, runs):
    spec = cg.parse_spec(spec)
    return f"{sum(any(map(is_hit, cg.check(spec, population(seed)).findings)) for seed in range(runs))} of {runs}"


def _is_alarm(finding):
    """A small group is a count, which cannot be false."""
    return finding.severity != "note" and finding.code != "small-group"


def alarms():
    cases = {
        "loans: every node type": (people.LOANS, people.loans),
        "a linear chain of ten": (people.chain_spec(), people.chain),
        "a `let`, a shared cause, gaps and missing outcomes": (planted.TANGLED, planted.tangled),
        "a rare outcome": (planted.DECISIONS, planted.rare_decisions),
        "a numeric outcome with skewed, unequal noise": (planted.AMOUNTS, planted.amounts),
        "three classes": (planted.CLASSES, planted.classes),
        "a weighted survey": (planted.DECISIONS + "weight w", planted.surveyed),
        "five rows a person, with `cluster`": (planted.PANEL + "cluster id", planted.panel),
        "the same, without": (planted.PANEL, planted.panel),
    }
    rows = [
        [
            name,
            *(_share(spec, partial(draw, size), _is_alarm, runs) for size, runs in zip(_SIZES, (100, 50), strict=True)),
        ]
        for name, (spec, draw) in cases.items()
    ]
    print_table("Runs with a false alarm, on data from the spec", ["population", "500 rows", "5,000 rows"], rows)


def _unlabelled(rows, seed):
    frame = planted.decisions(rows, seed)
    return frame.assign(y=frame.y.mask(np.random.default_rng(seed + 1).random(rows) < 0.3 - 0.1 * frame.sex))


def _leaky(rows, seed):
    frame = planted.decisions(rows, seed)
    return frame.assign(z=frame.z.mask((frame.y == 0) ^ (np.random.default_rng(seed + 1).random(rows) < 0.05)))


def power():
    def with_extra(extra):
        return planted.DECISIONS, partial(planted.decisions, extra=extra)

    cases = {
        "age -> job deleted": (people.LOANS.replace("{sex, age} -> job", "sex -> job"), people.loans, "dependence"),
        "`linear` on skill and pay": (
            people.SKILL_AND_PAY + "{skill, pay} ~ linear",
            people.skill_and_pay,
            "noise-depends-on-group",
        ),
        "log odds lower by 1.2 in a joint group of 10%": (
            *with_extra(lambda d: -1.2 * (d.sex + d.race == 0)),
            "outcome-groups",
        ),
        "log odds bend by 0.3 m²": (*with_extra(lambda d: -0.3 * d.m**2), "outcome-curve"),
        "a slope steeper by 0.6 in one group": (*with_extra(lambda d: 0.6 * d.m * d.sex), "outcome-interaction"),
        "outcomes for 70% of one group and 80% of the other": (planted.DECISIONS, _unlabelled, "labelled-share"),
        "a cause of 0.3 deleted, with five rows a person": (
            planted.PANEL + "cluster id",
            partial(planted.panel, tie=0.3),
            "dependence",
        ),
        "a column is missing with one outcome, 19 times in 20": (planted.DECISIONS, _leaky, "leak"),
    }
    rows = [
        [name, *(_share(spec, partial(draw, size), lambda f, code=code: f.code == code, 20) for size in _SIZES)]
        for name, (spec, draw, code) in cases.items()
    ]
    print_table("Runs that name the fault", ["fault", "500 rows", "5,000 rows"], rows)


def _timed(work):
    start = time.process_time()
    return work(), time.process_time() - start


def _costs(spec, frame):
    table = frame_table(frame)
    plan, population = require_plan(spec)[0], learn_population(spec, [table])
    training = prepare(spec, plan, population, 0)
    model, fitting = _timed(lambda: cg.fit(spec, frame, holdout=0.25))
    _, checking = _timed(lambda: data_findings(training, model._engine.fitted.equations, {}, table))
    _, for_audit = _timed(lambda: population_findings(spec, plan, population))
    share = checking / fitting
    return [f"{len(frame):,}", f"{fitting:.1f} s", f"{checking:.2f} s", f"{share:.0%}", f"{for_audit:.2f} s"]


def cost(paths=()):
    cg.fit(people.LOANS, people.loans(500, 0), holdout=0.25)  # so that no import or compilation is timed
    cg.check(people.LOANS, people.loans(500, 0))
    rows = [["adult.cfg", *_costs(cg.load_spec(people.SPECS / "adult.cfg"), people.adult_split()[0])]]
    for spec, data in zip(paths[::2], paths[1::2], strict=True):
        rows.append([Path(spec).name, *_costs(cg.load_spec(spec), pd.read_csv(data, nrows=_MOST_TIMED_ROWS))])
    print_table(
        "CPU time", ["spec", "rows", "fit, with its holdout", "checks", "their share", "those of `audit`"], rows
    )


if __name__ == "__main__":
    if sys.argv[1:2] == ["cost"]:
        cost(sys.argv[2:])
    else:
        for part in chosen(alarms, power, cost):
            part()
