"""What a release offered keeps working: later releases may add to it, and nothing else."""

import json
import lzma
import pickle
import pickletools

import pandas as pd
import pytest

import causalgrammar as cg

from .releases import first, second
from .releases.pickles import make

PICKLES = sorted(make.HERE.glob("*/*.pickle.xz"))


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


@pytest.mark.parametrize("path", PICKLES, ids=lambda path: f"{path.parent.name}-{path.stem}")
def test_a_pickle_of_a_release_gives_the_scores_that_it_gave(path):
    record = json.loads(path.with_name(f"{path.name.partition('.')[0]}.json").read_text())
    thing = pickle.loads(lzma.decompress(path.read_bytes()))
    assert type(thing) is getattr(cg, record["class"])
    # What is fitted only now may differ by the solver's tolerance.
    is_fitted = isinstance(thing, cg.Model) or hasattr(thing, "model_")
    scores = make.results(thing, pd.DataFrame(record["rows"]), pd.read_csv(path.with_name("training.csv")))
    for name, expected in record["scores"].items():
        assert scores[name] == pytest.approx(expected, abs=1e-7 if is_fitted else 1e-4), name


def unpickled(name):
    return pickle.loads(lzma.decompress((make.HERE / f"{name}.pickle.xz").read_bytes()))


def test_an_old_pickle_keeps_its_held_out_figures():
    evaluation = unpickled("second/model_held_out").evaluation
    assert 0.5 < evaluation.to_dict()["predictors"]["ml"]["auc"] < 1
    assert "held-out rows" in evaluation.text(verbose=True)


@pytest.mark.parametrize("name", ["classifier", "classifier_own_model", "model_held_out", "spec_prepared"])
def test_a_new_pickle_is_whole_and_names_no_private_module(name):
    record = json.loads((make.HERE / f"second/{name}.json").read_text())
    thing, rows = unpickled(f"second/{name}"), pd.DataFrame(record["rows"])
    written = pickle.dumps(thing, protocol=3)
    modules = {place.split()[0] for step, place, _ in pickletools.genops(written) if step.name == "GLOBAL"}
    assert {name for name in modules if "causalgrammar" in name} <= {"causalgrammar", "causalgrammar.estimators"}
    again = pickle.loads(written)
    if isinstance(thing, cg.Spec):
        assert (again, again.preparation) == (thing, thing.preparation)
        return
    model, model_again = (getattr(each, "model_", each) for each in (thing, again))
    assert model_again.predict(rows, "all").equals(model.predict(rows, "all"))
    assert repr(model_again.evaluation) == repr(model.evaluation)


def test_skops_saves_a_classifier():
    skops = pytest.importorskip("skops.io")
    classifier, rows = unpickled("second/classifier"), pd.read_csv(make.HERE / "second/training.csv")[:20]
    written = skops.dumps(classifier)
    trusted = ["causalgrammar.Model", "causalgrammar.Spec", "causalgrammar.estimators.FairClassifier"]
    assert (skops.loads(written, trusted=trusted).predict_proba(rows) == classifier.predict_proba(rows)).all()
