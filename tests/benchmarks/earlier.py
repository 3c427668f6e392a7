"""Times the default route against an earlier checkout, in one run.

python -m tests.benchmarks.earlier CHECKOUT PUBLISHED [PART ...]

CHECKOUT holds commit 2a9b906. PUBLISHED holds data/census.csv.gz, data/hmda_2024.csv.gz, specs/census.cfg and
specs/hmda_wide.cfg. A first run compiles the inner loops, and a later one finds them in numba's cache.
"""

import csv
import gzip
import os
import random
import sys
import tempfile
from itertools import islice
from pathlib import Path

from .speed import timed
from .tables import chosen

ROOT = Path(__file__).parent.parent.parent
ADULT = (ROOT / "specs/adult.cfg", ROOT / "datasets/adult_train.csv.gz")
ADULT_TEST = ROOT / "datasets/adult_test.csv.gz"
MANY_GROUPS = """
node {a, b, c}: categorical
node {job, y}: binary
node {skill, pay, age}: continuous
sensitive groups = {a, b, c}
outcome y
groups -> {job, skill, pay, age} -> y
groups -> y
"""


def _runs(checkout, count, *arguments):
    """The first has nothing compiled."""
    with tempfile.TemporaryDirectory() as empty:
        environment = os.environ | {"PYTHONPATH": str(checkout), "NUMBA_CACHE_DIR": empty}
        return [timed("-m", "causalgrammar", *arguments, env=environment, cwd=empty) for _ in range(count)]


def _race(title, earlier, *arguments):
    (then,), runs = _runs(earlier, 1, *arguments), _runs(ROOT, 2, *arguments)
    for which, now in zip(("first run", "later run"), runs, strict=True):
        print(
            f"{title}, {which}: {now.seconds:.1f} s against {then.seconds:.1f} s, "
            f"{then.seconds / now.seconds:.1f} times as fast; {now.megabytes:,.0f} MB against {then.megabytes:,.0f} MB",
            flush=True,
        )


def _census(published, folder, rows):
    with gzip.open(published / "data/census.csv.gz", "rb") as whole:
        (folder / f"{rows}.csv").write_bytes(b"".join(islice(whole, rows + 1)))
    return published / "specs/census.cfg", folder / f"{rows}.csv"


def adult(earlier, published, folder):
    _race("fit, Adult", earlier, "fit", *ADULT, "--test", ADULT_TEST)


def scores(earlier, published, folder):
    """Each side scores with its own model."""
    work = (
        "import sys, time, pandas, causalgrammar as cg; test = pandas.read_csv(sys.argv[3]); "
        "model = cg.fit(sys.argv[1], pandas.read_csv(sys.argv[2])); model.predict(test[:10], 'aa'); "
        "start = time.process_time(); model.predict(test, 'aa'); print(time.process_time() - start)"
    )
    then, now = (
        float(timed("-c", work, *ADULT, ADULT_TEST, env=os.environ | {"PYTHONPATH": str(side)}, cwd=folder).output)
        for side in (earlier, ROOT)
    )
    print(f"aa, Adult's test set: {now:.1f} s of CPU against {then:.1f} s, {then / now:.1f} times as fast", flush=True)


def census(earlier, published, folder):
    _race("fit, 20,000 census rows", earlier, "fit", *_census(published, folder, 20_000))


def wide(earlier, published, folder):
    _race("fit, HMDA", earlier, "fit", published / "specs/hmda_wide.cfg", published / "data/hmda_2024.csv.gz")


def groups(earlier, published, folder):
    draws = random.Random(0)
    with (folder / "groups.csv").open("w", newline="") as stream:
        writer = csv.writer(stream)
        writer.writerow(["a", "b", "c", "job", "skill", "pay", "age", "y"])
        for _ in range(5_000):
            a, b, c = draws.randrange(10), draws.randrange(10), draws.randrange(5)
            job, skill = int(draws.random() < 0.3 + a / 25), draws.gauss(b / 10, 1)
            pay, age = draws.lognormvariate(c / 10, 0.5), draws.gauss(40 + a / 2, 10)
            writer.writerow([a, b, c, job, skill, pay, age, int(draws.gauss(0, 1) < job + skill - 1)])
    (folder / "groups.cfg").write_text(MANY_GROUPS)
    _race("fit, 500 groups", earlier, "fit", folder / "groups.cfg", folder / "groups.csv")


def growth(earlier, published, folder):
    for command in ("fit", "audit"):
        tenth, whole = (_runs(ROOT, 1, command, *_census(published, folder, rows))[0] for rows in (20_431, 204_309))
        print(
            f"{command}, all census rows: {whole.seconds:.0f} s, {whole.seconds / tenth.seconds:.1f} times a tenth's "
            f"({whole.cpu_seconds / tenth.cpu_seconds:.1f} by CPU time); {whole.megabytes:,.0f} MB",
            flush=True,
        )


if __name__ == "__main__":
    if len(sys.argv) < 3:
        raise SystemExit(__doc__)
    places = Path(sys.argv.pop(1)).resolve(), Path(sys.argv.pop(1)).resolve()
    with tempfile.TemporaryDirectory() as scratch:
        for part in chosen(adult, scores, census, wide, groups, growth):
            part(*places, Path(scratch))
