"""What a release offered keeps working: later releases may add to it, and nothing else."""

import json
import lzma
import pickle

import pandas as pd
import pytest

import causalgrammar as cg

from .releases import first, second
from .releases.pickles import make

MOVED = pytest.mark.xfail(
    strict=True,
    raises=(ImportError, AttributeError),
    reason="the first release's modules have moved, and its Spec lacks later fields",
)
STILL_WORK = {"classifier_unfitted", "regressor_unfitted"}
PICKLES = [
    pytest.param(
        path,
        id=f"{release}-{path.stem}",
        marks=[MOVED] if release == "first" and path.stem not in STILL_WORK else [],
    )
    for release in ("first", "second")
    for path in sorted((make.HERE / release).glob("*.json"))
]


def lost(then, now):
    missed = {name: sorted(set(entries) - set(now[name])) for name, entries in then.items()}
    return {name: entries for name, entries in missed.items() if entries}


def test_a_program_of_the_first_release_gets_all_that_it_got(folder):
    assert lost(json.loads(first.RECORD.read_text()), first.surface()) == {}


def test_a_program_of_the_second_release_gets_all_that_it_got(folder):
    assert lost(json.loads(second.RECORD.read_text())["local"], second.surface()) == {}


def test_spark_takes_the_arguments_of_the_second_release():
    pytest.importorskip("pyspark")
    assert lost(json.loads(second.RECORD.read_text())["spark"], second.spark_surface()) == {}


@pytest.mark.parametrize("path", PICKLES)
def test_a_pickle_of_a_release_gives_the_scores_that_it_gave(path):
    record = json.loads(path.read_text())
    thing = pickle.loads(lzma.decompress(path.with_suffix(".pickle.xz").read_bytes()))
    assert type(thing) is getattr(cg, record["class"])
    # What is fitted only now may differ by the solver's tolerance.
    is_fitted = isinstance(thing, cg.Model) or hasattr(thing, "model_")
    scores = make.results(thing, pd.DataFrame(record["rows"]), pd.read_csv(path.with_name("training.csv")))
    for name, expected in record["scores"].items():
        assert scores[name] == pytest.approx(expected, abs=1e-7 if is_fitted else 1e-4), name
