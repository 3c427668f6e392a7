"""What an evaluation's intervals cover: python -m tests.benchmarks.calibration"""

from functools import partial

import numpy as np

import causalgrammar as cg

from .. import populations as people
from .tables import print_table

# The large sample's twin gap comes from too few pairs to be the truth, and the model is fitted just once.
_UNTESTED = ("twin_gap", "gap_with_fitting", "gap_simultaneous")


def covered(model, population, rows, runs):
    """The share of samples whose interval holds the figure of a very large sample."""

    def figures(frame, seed):
        ml = model.evaluate(frame, seed=seed).to_dict()["predictors"]["ml"]
        return {k: (entry[k], ends) for entry in (ml, ml["fairness"][0]) for k, ends in entry["intervals"].items()}

    truth = figures(population(500_000, runs), 0)
    samples = [figures(population(rows, seed), seed) for seed in range(runs)]
    return {
        k: np.mean([s[k][1][0] <= value <= s[k][1][1] for s in samples])
        for k, (value, _) in truth.items()
        if k not in _UNTESTED
    }


def coverage():
    model = cg.fit(people.chain_spec(1, 3), people.chain(5_000, 999, 1, 3))
    found = {rows: covered(model, partial(people.chain, attributes=1, length=3), rows, 400) for rows in (500, 10_000)}
    rows = [[f"{size:,}", *(f"{share:.1%}" for share in shares.values())] for size, shares in found.items()]
    print_table("Coverage of the 95% intervals of `ml`, in 400 samples", ["rows", *found[500]], rows)


if __name__ == "__main__":
    coverage()
