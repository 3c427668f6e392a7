"""Rows with no outcome, and their drift from training."""

import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn.ensemble import ExtraTreesClassifier

import causalgrammar as cg
from causalgrammar.analysis.evaluation.distributions import _number_bins

from ...numeric_populations import CAREERS, careers
from ...populations import ROOT
from ...tools import fairness, members_of, packed
from .test_inference import SPEC, people, yearly_rows

TRAINING, NEW = people(4_000, 0), people(2_000, 1)


@pytest.fixture(scope="module")
def model():
    return cg.fit(SPEC, TRAINING)


def said(evaluation):
    return " ".join(repr(evaluation).split())


def psi_of_tenths(before, after):
    edges = [-np.inf, *np.quantile(before, np.arange(1, 10) / 10), np.inf]
    p, q = (np.histogram(values, edges)[0] / len(values) for values in (before, after))
    return (p - q) @ np.log(p / q)


@pytest.mark.parametrize("rows", [NEW.drop(columns="y"), NEW.assign(y=None)], ids=["no column", "empty"])
def test_rows_with_no_outcome_keep_every_figure_that_needs_none(model, rows):
    evaluation = model.evaluate(rows, decide="threshold=0.5")
    figures, whole = evaluation.to_dict(), model.evaluate(NEW, decide="threshold=0.5").to_dict()
    assert figures["labelled_rows"] == 0 and figures["predictors"]["ml"]["auc"] is None
    assert fairness(figures, "aa", "s") == fairness(whole, "aa", "s") and figures["drift"] == whole["drift"]
    rates, known = (each["predictors"]["eo"]["decisions"][0] for each in (figures, whole))
    assert rates["ratio"] == known["ratio"] and rates["error_rate"] is None
    assert "No row has a value of y" in evaluation.text(verbose=True) and "AUC" not in said(evaluation)
    assert "No drift found" in said(evaluation)
    json.dumps(figures, allow_nan=False)


def test_the_report_of_rows_with_no_outcome_charts_their_drift(model, folder):
    model.evaluate(NEW[["s", "m"]].assign(m=NEW.m / 1_000), report="report.html")
    page = (folder / "report.html").read_text("utf-8")
    assert 'alt="The population stability index' in page and "4 of the 5 inputs and scores shifted" in page


def test_an_absent_outcome_that_a_let_and_a_where_read(run, folder):
    spec = (
        SPEC.replace("node {s, y}: binary", "node s: binary\nnode y: continuous\nlet y = log(w)")
        + "where w > 0.5\nwhere m < 2"
    )
    cg.fit(spec, TRAINING[:500]).save("a.cgm")
    NEW[["s", "m"]].to_csv("new.csv", index=False)
    result = run("evaluate", "a.cgm", "new.csv", "--json")
    assert result.json["rows"] == (NEW.m < 2).sum() and "`where w > 0.5` reads the outcome" in result.said
    NEW[["s", "w"]].to_csv("new.csv", index=False)
    assert "has no column 'm'" in run("evaluate", "a.cgm", "new.csv", status=1).err


def test_the_index_follows_its_definition(model):
    moved = NEW.assign(m=NEW.m + 0.6)
    drift = model.evaluate(moved).to_dict()["drift"]
    assert drift["m"]["psi"] == pytest.approx(psi_of_tenths(TRAINING.m, moved.m), rel=0.05)
    assert drift["aa"]["psi"] == pytest.approx(
        psi_of_tenths(*(model.predict(f).aa for f in (TRAINING, moved))), rel=0.05
    )
    assert {name: entry["status"] for name, entry in drift.items()} == {
        "s": "stable", "m": "shifted", "ml": "shifted", "eo": "shifted", "aa": "shifted",
    }  # fmt: skip


def test_a_shift_in_one_group_gets_no_all_clear(model):
    few = pd.concat([NEW[NEW.s == 1], NEW[NEW.s == 0]]).assign(m=lambda frame: frame.m + 0.45 * (frame.s == 0))
    evaluation = model.evaluate(few)
    entry = evaluation.to_dict()["drift"]["m"]
    assert [entry["status"], *(group["status"] for group in entry["groups"])] == ["stable", "shifted", "stable"]
    assert "m among s=0" in said(evaluation) and "No drift" not in said(evaluation)


def test_ties_gaps_and_rare_levels_can_drift():
    random = np.random.default_rng(0)
    frame = TRAINING.assign(top=np.where(random.random(4_000) < 0.96, 100, 50), job=random.integers(0, 150, 4_000))
    frame.loc[::50, "m"] = np.nan
    model = cg.fit(SPEC + "node top: continuous\nnode job: categorical\n{top, job} -> y", frame)
    drift = model.evaluate(frame[:500].assign(top=50, job=7, m=frame.m.where(frame.index % 2 == 0))).to_dict()["drift"]
    assert min(drift[name]["psi"] for name in ("top", "job", "m")) > 1


def test_with_no_change_small_and_clustered_batches_seldom_shift():
    model = cg.fit(SPEC + "cluster person", yearly_rows(400, 0))
    runs = [model.evaluate(yearly_rows(60, seed)) for seed in range(1, 21)]
    assert sum(run.to_dict()["drift"]["m"]["psi"] > 0.1 for run in runs) >= 10
    assert sum("shifted from training" in said(run) for run in runs) <= 3
    assert "Drift is untested" in said(model.evaluate(yearly_rows(2, 0)))


def test_a_model_that_memorises_is_not_taken_for_drift():
    forest = cg.fit(SPEC, TRAINING[:800], ExtraTreesClassifier(10, random_state=0))
    same, moved = (forest.evaluate(NEW[:500].assign(m=NEW.m + shift)) for shift in (0, 2))
    assert same.to_dict()["drift"]["ml"]["status"] == "could be overfitting" and "No drift" not in said(same)
    assert moved.to_dict()["drift"]["ml"]["status"] == "shifted"


def test_the_file_holds_no_value_and_no_small_count(folder):
    frame = people(400, 0).assign(s=(np.arange(400) >= 40) * 1)
    cg.fit(SPEC, frame).save("a.cgm")
    members = members_of("a.cgm")
    name = next(name for name, content in members.items() if b'"distributions"' in content)
    saved = cg.load_model("a.cgm")._engine.about["distributions"]["inputs"]["m"]
    assert set(frame.m).isdisjoint([*saved["edges"], saved["low"], saved["high"]])
    assert list(saved["groups"]["s"]) == ["1"] and not np.any(np.array(saved["counts"]) % 5)
    (folder / "b.cgm").write_bytes(packed(members | {name: members[name].replace(b'"edges"', b'"bins"')}, signed=True))
    with pytest.raises(cg.ModelError, match="damaged"):
        cg.load_model("b.cgm")


@given(
    st.lists(
        st.floats(-(2.0**40), 2.0**40, width=32, allow_subnormal=False) | st.integers(0, 2), min_size=20, max_size=80
    )
)
def test_edges_rise_whatever_the_values(values):
    binning = _number_bins(np.array(values, float))
    assert binning.edges and (np.diff(binning.edges) > 0).all()
    assert min(values) <= binning.low <= binning.high <= max(values)


def test_an_older_model_says_that_it_has_no_summary():
    saved = ROOT / "tests/saved/format_2"
    evaluation = cg.load_model(saved / "linear.cgm").evaluate(pd.read_csv(saved / "linear.csv"))
    assert evaluation.to_dict()["drift"] is None and "no summary of its training rows" in said(evaluation)


def test_a_sensitive_number_is_compared_by_its_bands():
    frame = careers(1_500, 0)
    model = cg.fit(CAREERS + "advantaged age = ..50", frame)
    evaluation, scores = model.evaluate(frame[:400], decide="top=50%"), model.predict(frame[:400])
    entry, young = fairness(evaluation.to_dict(), "ml", "age"), frame.age[:400] < 50
    assert (entry["advantaged"], entry["level"], entry["level_rows"]) == ("under 50", "50 and over", (~young).sum())
    assert entry["gap"] == pytest.approx(scores.ml[young].mean() - scores.ml[~young].mean())
    assert abs(fairness(evaluation.to_dict(), "aa", "age")["aa"]) < 0.005 < abs(entry["eo"])
    assert {"age": "under 50"} in [group["group"] for group in evaluation.to_dict()["drift"]["pay"]["groups"]]


def test_rows_that_a_column_leaves_out_count_in_its_index(model):
    lost = NEW[:400].assign(m=NEW.m[:400].mask(np.arange(400) % 2 == 0))
    evaluation = model.evaluate(lost, on_unknown="blank")
    figures = evaluation.to_dict()
    assert figures["unknown_values"] == [{"column": "m", "rows": 200, "share": 0.5}]
    # Half the rows are in a bin that had half a row of 4,000, and each other bin has lost half of its share.
    assert figures["drift"]["m"]["psi"] == pytest.approx(0.5 * np.log(0.5 * 8_000) + 0.5 * np.log(2), rel=0.03)
    assert (figures["drift"]["m"]["status"], figures["drift"]["m"]["rows"]) == ("shifted", 400)
    assert "m in 200 rows (50%)" in said(evaluation) and "No drift" not in said(evaluation)


def test_training_also_left_out_rows_with_no_sensitive_value(model):
    evaluation = model.evaluate(NEW[:400].assign(s=NEW.s[:400].mask(np.arange(400) < 100)))
    assert evaluation.to_dict()["drift"]["s"]["status"] == "stable"
    assert "s in 100 rows (25%)" in said(evaluation) and "No drift" not in said(evaluation)


def test_an_empty_outcome_is_as_an_absent_one_to_a_where():
    model, rows = cg.fit(SPEC + "where y in {0, 1}", TRAINING[:300]), NEW[:50]
    empty, absent = model.evaluate(rows.assign(y=None)), model.evaluate(rows.drop(columns="y"))
    assert empty.to_dict()["predictors"] == absent.to_dict()["predictors"] and empty.notices[1:] == absent.notices[1:]
    assert model.evaluate(rows.assign(y=rows.y.mask(rows.index > 0))).to_dict()["rows"] == 1
    with pytest.raises(cg.DataError, match=r"no column 'm'; it has: s$"):
        model.evaluate(rows[["s"]])
