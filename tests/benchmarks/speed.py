"""Times us and each peer in CPU seconds, and prints ratios and peak memory.

python -m tests.benchmarks.speed [PART ...] [--published FOLDER]

FOLDER holds data/census.csv.gz, data/hmda_2024.csv.gz, specs/census.cfg and specs/hmda_wide.cfg.
This process imports nothing large, because a child's peak memory starts from its parent's.
"""

import gzip
import json
import os
import subprocess
import sys
import tempfile
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from .tables import chosen

_ROOT = Path(__file__).parent.parent.parent
_SIZES = (1_000_000, 10_000_000)
published = None


class Timing(NamedTuple):
    output: bytes
    seconds: float
    megabytes: float


def timed(*arguments, **options):
    """Runs a Python process."""
    with tempfile.TemporaryFile() as out, tempfile.TemporaryFile() as err:
        child = subprocess.Popen([sys.executable, *map(str, arguments)], stdout=out, stderr=err, **options)
        _, status, usage = os.wait4(child.pid, 0)
        out.seek(0), err.seek(0)
        if status:
            raise SystemExit(err.read().decode())
        megabytes = usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e6 / 1024)
        return Timing(out.read(), usage.ru_utime + usage.ru_stime, megabytes)


def _contender(*arguments):
    out, _, megabytes = timed("-m", "tests.benchmarks.contenders", *arguments)
    return json.loads(out.splitlines()[-1]) | {"memory": megabytes}


def _race(title, ours, peer):
    """Two whole processes take turns, so that a busy spell on the machine slows both."""
    turns = [(timed(*ours)[1:], timed(*peer)[1:]) for _ in range(3)]
    seconds, memory = zip(*map(min, zip(*turns, strict=True)), strict=True)
    _compare(title, *seconds, memory)


def _compare(title, ours, peer, memory=()):
    peak = f"; peak {memory[0]:,.0f} MB against {memory[1]:,.0f} MB" if memory else ""
    print(f"{title}: {ours:.3g} s against {peer:.3g} s, {peer / ours:.2f} times as fast{peak}", flush=True)


def linear(folder):
    ours, peer = _contender("linear_ours", folder), _contender("linear_peer", folder)
    _compare("linear aa, against dowhy.gcm", ours["predict"], peer["predict"], (ours["memory"], peer["memory"]))
    _compare("linear fit with its checks, against gcm.fit and LogisticRegression", ours["checked"], peer["fit"])
    _compare("the same without them", ours["fit"], peer["fit"])
    print(f"largest difference between the two sets of scores: {peer['difference']:.1e}")


def flexible(folder):
    ours, peer = _contender("flexible_ours", folder), _contender("flexible_peer", folder)
    title = "Adult fit and aa, against ExponentiatedGradient"
    _compare(title, ours["seconds"], peer["seconds"], (ours["memory"], peer["memory"]))


def groups(folder):
    found = _contender("many_groups", folder)
    print(f"64 groups, 100,000 rows: aa {found['aa']:.3g} s, {found['aa'] / found['ml']:.0f} times ml's time")


def graph(folder):
    found = _contender("large_graph", folder)
    print(f"check of 1,000 nodes: {found['1000']:.3g} s, {found['1000'] / found['100']:.1f} times that of 100 nodes")


def start(folder):
    _race("--help, against importing pandas", ("-m", "causalgrammar", "--help"), ("-c", "import pandas"))


def row(folder):
    found = _contender("one_row", folder)
    _compare("linear aa for one row, against one plain predict_proba", found["ours"], found["peer"])
    found = _contender("one_applicant", folder)
    for name in ("blind", "aa"):
        _compare(f"{name} for one applicant as a dict of text, against LightGBM", found[name], found["peer"])


def _command(title, *arguments):
    _, seconds, megabytes = timed("-m", "causalgrammar", *arguments)
    print(f"{title}: {seconds:.1f} s, {megabytes:,.0f} MB", flush=True)


def defaults(folder):
    """Whole commands with the default families."""
    adult = (_ROOT / "specs/adult.cfg", _ROOT / "datasets/adult_train.csv.gz")
    _command("fit, Adult", "fit", *adult, "--test", _ROOT / "datasets/adult_test.csv.gz")
    _contender("write_groups", folder)
    _command("fit, 500 groups", "fit", folder / "groups.cfg", folder / "groups.csv")
    if published is None:
        return
    _command("fit, HMDA", "fit", published / "specs/hmda_wide.cfg", published / "data/hmda_2024.csv.gz")
    for rows in (20_431, 204_309):
        with gzip.open(published / "data/census.csv.gz", "rb") as whole:
            (folder / "census.csv").write_bytes(b"".join(islice(whole, rows + 1)))
        for command in ("fit", "audit"):
            _command(f"{command}, {rows:,} census rows", command, published / "specs/census.cfg", folder / "census.csv")


def scale(folder):
    found, model = {}, folder / "chain.cgm"
    for rows in _SIZES:
        _contender("write_files", folder, rows)
        csv, parquet, output = folder / f"{rows}.csv", folder / f"{rows}.parquet", ("-o", folder / "out.parquet")
        commands = {
            "fit": ("fit", folder / "chain.cfg", csv, "-o", model),
            "fit --holdout 0": ("fit", folder / "chain.cfg", csv, "-o", model, "--holdout", "0"),
            "predict from CSV": ("predict", model, csv, *output),
            "predict from Parquet": ("predict", model, parquet, *output),
            "twins from CSV": ("twins", model, csv, "--as", "s0=1", *output),
            "twins from Parquet": ("twins", model, parquet, "--as", "s0=1", *output),
        }
        for name, arguments in commands.items():
            found[name, rows] = timed("-m", "causalgrammar", *arguments)[1:]
        ours, peer = (
            ("-m", "causalgrammar", *commands["predict from CSV"]),
            f"import pandas; pandas.read_csv({str(csv)!r})",
        )
        _race(f"predict {rows:,} rows, against pandas.read_csv", ours, ("-c", peer))
    for name in commands:
        (small, less), (large, more) = (found[name, rows] for rows in _SIZES)
        print(
            f"{name}: {small:.1f} s, {less:,.0f} MB; ten times the rows: "
            f"{large / small:.1f} times as long, {more:,.0f} MB"
        )


if __name__ == "__main__":
    if "--published" in sys.argv:
        at = sys.argv.index("--published")
        published = Path(sys.argv[at + 1]).resolve()
        del sys.argv[at : at + 2]
    with tempfile.TemporaryDirectory() as scratch:
        for part in chosen(linear, flexible, groups, graph, start, row, scale, defaults):
            part(Path(scratch))
