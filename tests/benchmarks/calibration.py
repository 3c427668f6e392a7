"""How often the audit cries wolf or misses, and what its intervals cover: python -m tests.benchmarks.calibration"""

from functools import partial

import numpy as np

import causalgrammar as cg

from .. import populations as people
from .tables import chosen, print_table

_RUNS = 100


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
        "skill and pay": (people.SKILL_AND_PAY, people.skill_and_pay),
    }
    rows = [
        [name, *(_share(spec, partial(draw, size), _is_alarm, _RUNS) for size in (500, 5_000))]
        for name, (spec, draw) in cases.items()
    ]
    print_table("Runs with a false alarm, on data from the spec", ["population", "500 rows", "5,000 rows"], rows)


def power():
    cases = {
        "age -> job deleted": (people.LOANS.replace("{sex, age} -> job", "sex -> job"), people.loans, {"age", "job"}),
        "grade -> repaid deleted": (
            people.LOANS.replace("job, grade, loans", "job, loans"),
            people.loans,
            {"grade", "repaid"},
        ),
        "`linear` on skill and pay": (people.SKILL_AND_PAY + "{skill, pay} ~ linear", people.skill_and_pay, {"skill"}),
    }
    rows = [
        [name, *(_share(spec, partial(draw, size), lambda f, n=nodes: set(f.nodes) == n, 20) for size in (500, 5_000))]
        for name, (spec, draw, nodes) in cases.items()
    ]
    print_table("Runs that name the fault", ["fault", "500 rows", "5,000 rows"], rows)


def covered(model, population, rows, runs):
    """The share of samples whose interval holds the figure of a very large sample."""

    def figures(frame, seed):
        ml = model.evaluate(frame, seed=seed).to_dict()["predictors"]["ml"]
        return {k: (entry[k], ends) for entry in (ml, ml["fairness"][0]) for k, ends in entry["intervals"].items()}

    truth = figures(population(500_000, runs), 0)
    samples = [figures(population(rows, seed), seed) for seed in range(runs)]
    return {k: np.mean([s[k][1][0] <= value <= s[k][1][1] for s in samples]) for k, (value, _) in truth.items()}


def coverage():
    model = cg.fit(people.chain_spec(1, 3), people.chain(5_000, 999, 1, 3))
    found = {rows: covered(model, partial(people.chain, attributes=1, length=3), rows, 400) for rows in (500, 10_000)}
    rows = [[f"{size:,}", *(f"{share:.1%}" for share in shares.values())] for size, shares in found.items()]
    print_table("Coverage of the 95% intervals of `ml`, in 400 samples", ["rows", *found[500]], rows)


if __name__ == "__main__":
    for part in chosen(alarms, power, coverage):
        part()
