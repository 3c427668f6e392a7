"""What `fit` and `evaluate` print: its scales, and what a shortened view may leave out."""

import pickle
import re

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import causalgrammar as cg

from ...tools import fairness
from .test_inference import ROWS, SPEC

ATTRIBUTES = ("a", "b", "c", "d")
MANY = (
    "node {a, b, c, d}: categorical\nnode {x, y}: continuous\nsensitive {a, b, c, d}\noutcome y\n{a, b, c, d, x} -> y"
)


def row_of(text, start):
    return next(line for line in text.splitlines() if line.startswith(start)).split()


def test_each_figure_is_on_its_own_scale_and_has_the_papers_name():
    evaluation = cg.fit(SPEC, ROWS).evaluate(ROWS)
    text, figures = evaluation.text(), evaluation.to_dict()
    ml, entry = figures["predictors"]["ml"], fairness(figures, "ml", "s")
    assert row_of(text, "ml:")[-3:] == [f"{ml['accuracy']:.1%}", f"{ml['auc']:.3f}", f"{ml['log_loss']:.3f}"]
    assert row_of(text, "ml ")[-2:] == [f"{100 * entry[key]:.1f}" for key in ("eo", "aa")]
    assert all(name in text for name in ("equal opportunity", "affirmative action", "EO metric", "AA metric"))
    assert "label" not in evaluation.text(verbose=True) and len(text.splitlines()) < 28


@pytest.mark.parametrize("unit", [1e-4, 1e6])
def test_gaps_keep_their_digits_on_any_scale(unit):
    frame = ROWS.assign(y=unit * (ROWS.m + ROWS.s + ROWS.w + 50))
    evaluation = cg.fit(SPEC.replace("node {s, y}: binary", "node s: binary\nnode y: continuous"), frame).evaluate(
        frame
    )
    printed = float(row_of(evaluation.text(), "ml ")[1].replace(",", ""))
    assert printed == pytest.approx(fairness(evaluation.to_dict(), "ml", "s")["gap"], rel=0.005)


def test_a_small_group_that_is_far_behind_comes_first():
    random = np.random.default_rng(0)
    frame = pd.DataFrame({"s": np.repeat(list("abcde"), [1_500, 900, 900, 900, 60]), "x": random.normal(size=4_260)})
    frame["y"] = (frame.x - 3 * (frame.s == "e") - 0.4 * (frame.s != "a") + random.logistic(size=4_260) > 0) * 1
    model = cg.fit(
        "node s: categorical\nnode x: continuous\nnode y: binary\nsensitive s\noutcome y\n{s, x} -> y", frame
    )
    text = model.evaluate(frame, decide="threshold=0.5").text()
    assert re.findall(r"s: a minus (\w)", text)[0] == "e" and "s, ml: e against a" in text
    assert "1 more comparison: 1 with a gap beyond the margin" in text


def people_in_many_groups(rows, seed):
    random = np.random.default_rng(seed)
    frame = pd.DataFrame({name: random.choice(list("pqr"), rows, p=[0.6, 0.37, 0.03]) for name in ATTRIBUTES})
    frame["x"] = random.normal(size=rows) + sum(random.normal(0, 0.5) * (frame[name] == "q") for name in ATTRIBUTES)
    return frame.assign(y=frame.x + (frame.d == "r") + random.normal(size=rows))


@pytest.fixture(scope="module")
def many_groups_model():
    return cg.fit(MANY, people_in_many_groups(2_000, 0))


@settings(max_examples=12)
@given(st.integers(10, 300), st.integers(0, 1_000))
def test_the_short_text_shows_or_counts_every_comparison(many_groups_model, rows, seed):
    evaluation = many_groups_model.evaluate(people_in_many_groups(rows, seed))
    text, figures = " ".join(evaluation.text().split()), evaluation.to_dict()
    shown, hidden = re.findall(r"(\w): p minus (\w)", text), {"beyond": 0, "within": 0, "untested": 0}
    statuses = []
    for entries in zip(*(figures["predictors"][name]["fairness"] for name in ("ml", "eo", "aa")), strict=True):
        ends = [entry["intervals"].get("gap_simultaneous") for entry in entries]
        status = "untested" if not any(ends) else "beyond" if any(np.prod(each) > 0 for each in ends) else "within"
        if (entries[0]["attribute"], entries[0]["level"]) in shown:
            statuses.append(status)
        else:
            hidden[status] += 1
    for status, words in (("beyond", "with a gap beyond"), ("within", "within the margin"), ("untested", "untested")):
        assert (f"{hidden[status]} {words}" in text) == bool(hidden[status])
    assert not hidden["beyond"] or set(statuses) == {"beyond"}


def test_a_broken_monotone_line_is_told():
    model = cg.fit(SPEC + "monotone m: decreasing", ROWS)
    evaluation = model.evaluate(ROWS)
    assert {entry["predictor"]: entry["share"] for entry in evaluation.to_dict()["monotone"]}["ml"] == 1
    assert "raises ml's score for 100% of people" in " ".join(evaluation.text().split())
    assert "No predictor broke" in cg.fit(SPEC + "monotone m: increasing", ROWS).evaluate(ROWS).text()


def test_a_holdout_gets_only_its_share_of_a_number_of_places(run, folder):
    (folder / "a.cfg").write_text(SPEC)
    ROWS[:400].to_csv("a.csv", index=False)
    result = run("fit", "a.cfg", "a.csv", "--decide", "top=80", "--json")
    groups = result.json["predictors"]["ml"]["decisions"][:2]
    assert sum(group["rows"] * group["selection_rate"] for group in groups) == pytest.approx(20)
    assert "80 places for all 400 rows" in result.said


def test_the_legend_says_whether_the_margin_has_the_error_of_fitting():
    model = cg.fit(SPEC, ROWS[:200], holdout=0.25)
    known, unknown = (" ".join(model.evaluate(rows).text().split()) for rows in (ROWS[:99], ROWS[:99][["s", "m"]]))
    assert "ml's adds the error of fitting." in known and "leaves out the error of fitting" in unknown
    assert "Measured on 1 row." in model.evaluate(ROWS[:1]).text()
    assert pickle.loads(pickle.dumps(model)).evaluation.notices == model.evaluation.notices


def test_the_main_gap_is_in_the_chance_of_any_favourable_level():
    frame = ROWS[:400].assign(y=np.digitize(ROWS.m[:400] + np.random.default_rng(0).logistic(size=400), [-1, 0, 1]))
    spec = SPEC.replace("node {s, y}: binary", "node s: binary\nnode y: ordinal(0, 1, 2, 3)")
    model = cg.fit(spec.replace("outcome y", "outcome y (favourable = {0, 1})"), frame)
    evaluation, chance = model.evaluate(frame), model.predict(frame)[["ml:0", "ml:1"]].sum(axis=1)
    ml, gap = evaluation.to_dict()["predictors"]["ml"], chance[frame.s == 1].mean() - chance[frame.s == 0].mean()
    (pooled,) = ml["favourable_fairness"]
    assert pooled["gap"] == pytest.approx(gap) and [entry["class"] for entry in ml["fairness"]] == list("0123")
    assert pooled["aa"] == pytest.approx(ml["fairness"][0]["aa"] + ml["fairness"][1]["aa"])
    assert row_of(evaluation.text(), "ml ")[1] == f"{100 * gap:.1f}" and "P(y = 0 or 1)" in evaluation.text()
