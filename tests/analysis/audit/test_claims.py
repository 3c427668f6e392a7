"""A direct part is claimed only between people who are known to be alike."""

import sys

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import causalgrammar as cg

from ... import audit_populations as known
from ...plasmodes import SHAPES, Plasmode

ROLES = "node g: binary(a, l)\nsensitive g\nadvantaged g = a\noutcome y\ng -> y\n"
PERCENT = known.TITLES_SPEC.replace("outcome y", "outcome y (gaps = percent)")


def gaps(spec, frame, **options):
    return cg.audit(spec, frame, **options).to_dict()["gaps"]


def finding(audit, code):
    (found,) = (finding for finding in audit.findings if finding.code == code)
    return found


def scores(found, truth=0):
    return np.array([(gap["direct"] - truth) / gap["errors"]["direct"] for gap in found])


def test_a_level_held_by_one_side_goes_and_so_do_those_that_it_leaves_alone():
    # Only `l` holds the title z. Without it only `a` is at the site q, and without that only `l` holds the title y.
    cells = [("a", "x", "p", 12), ("l", "x", "p", 11), ("l", "z", "q", 7), ("a", "y", "q", 5), ("l", "y", "p", 4)]
    frame = pd.DataFrame([cell[:3] for cell in cells for _ in range(cell[3])], columns=["g", "title", "site"])
    frame["y"] = np.random.default_rng(0).normal(np.where(frame.title == "x", 50, 20))
    spec = ROLES + "node {title, site}: categorical\nnode y: continuous\ng -> {title, site} -> y"
    audit = cg.audit(spec, frame)
    gap, means = audit.to_dict()["gaps"][0], frame[frame.title == "x"].groupby("g").y.mean()
    assert (gap["matched"], gap["unmatched"]) == (11, 0.5) and gap["direct"] == pytest.approx(means["a"] - means["l"])
    assert gap["direct"] + gap["indirect"] + gap["background"] == pytest.approx(gap["gap"])
    assert "only the other 11" in finding(audit, "unmatched").message and "merge" not in audit.text(verbose=True)
    assert gaps(spec, frame.drop([12, 13]))[0]["direct"] is None


def test_many_who_lean_on_one_counterpart_are_not_matched():
    frame = pd.DataFrame({"g": [*"al" * 50, "a", *"l" * 40], "title": [*"x" * 100, *"y" * 41], "tenure": 1.0})
    assert gaps(known.TITLES_SPEC, frame.assign(y=np.random.default_rng(0).normal(size=141)))[0]["matched"] == 50


@pytest.mark.parametrize("shape", SHAPES)
def test_a_staff_lists_own_inputs_make_no_gap_and_hide_none(shape):
    frame = known.sparse_titles(700, 0, titles=200)
    plasmode, rows = Plasmode([frame.tenure.to_numpy()], [frame.title.to_numpy()], frame.y.to_numpy()), np.arange(700)
    random = np.random.default_rng(1)
    found = [gaps(known.TITLES_SPEC, frame.assign(y=plasmode.outcome(shape, rows, random)[0]))[0] for _ in range(6)]
    assert all(gap["beyond_chance"]["gap"] for gap in found)
    assert abs(scores(found).mean()) < 1.1 and np.abs(scores(found)).max() < 3
    values, truth = plasmode.outcome(shape, rows, random, (frame.g == "l").to_numpy())
    planted = gaps(PERCENT if shape == "multiplicative" else known.TITLES_SPEC, frame.assign(y=values))
    assert planted[0]["beyond_chance"]["direct"] and abs(scores(planted, truth)[0]) < 3


@pytest.mark.parametrize("shape", SHAPES)
def test_a_lenders_own_inputs_make_no_gap_under_a_drafted_spec(shape):
    frame = known.cut_offs(600, 0)
    plasmode = Plasmode([frame.score.to_numpy(), frame.debt.to_numpy()], [], frame.y.to_numpy() == 1)
    random = np.random.default_rng(1)
    frames = [frame.assign(y=plasmode.outcome(shape, np.arange(600), random)[0]) for _ in range(2)]
    found = [gaps(cg.draft(each, sensitive="g", outcome="y"), each)[0] for each in frames]
    assert all(gap["beyond_chance"]["gap"] for gap in found) and np.abs(scores(found)).max() < 2.6


def test_the_direct_part_is_the_mean_over_the_level_of_each_titles_own_gap():
    random, title = np.random.default_rng(0), np.repeat(np.arange(200), 4)
    low = np.where(title % 2, np.arange(len(title)) % 4 > 0, np.arange(len(title)) % 4 == 0)
    frame = pd.DataFrame({"g": np.where(low, "l", "a"), "title": title, "y": random.normal(50 - 20 * (title % 2))})
    gap = gaps(ROLES + "node title: categorical\nnode y: continuous\ng -> title -> y", frame)[0]
    means = frame.groupby(["title", "g"]).y.mean().unstack()
    assert gap["direct"] == pytest.approx(np.average(means.a - means.l, weights=np.bincount(title, low)), abs=1e-6)


def test_an_exact_pay_scale_leaves_nothing():
    gap = gaps(known.GRADES_SPEC, known.pay_scale(600, 0))[0]
    assert gap["gap"] > 10_000 and abs(gap["direct"]) < 10 and not gap["beyond_chance"]["direct"]


def test_a_claim_needs_the_complete_rows_too():
    frame = known.unrecorded_scores(5_000, 0)
    frame["score"] = frame.score.mask((frame.g == "l") & (frame.score < 620) & (frame.index % 2 == 0))
    audit = cg.audit(known.CUTOFF_SPEC, frame)
    gap = audit.to_dict()["gaps"][0]
    assert gap["intervals"]["direct"][0] > 0 and not gap["beyond_chance"]["direct"]
    assert gap["direct_complete"] == pytest.approx(gaps(known.CUTOFF_SPEC, frame.dropna())[0]["direct"], abs=0.004)
    assert gap["incomplete_inputs"] == ["score"] and finding(audit, "incomplete").severity == "warning"


@pytest.mark.parametrize("merged_in", ["file", "spec"])
def test_people_in_a_level_for_all_the_rest_are_not_taken_to_be_alike(merged_in):
    spec, frame = known.TITLES_SPEC, known.merged_titles(2_000, 0)
    if merged_in == "spec":
        common = ", ".join(sorted(set(frame.title) - {"Other"}))
        spec, frame = spec.replace("categorical", f"categorical({common}, few = *)"), known.sparse_titles(2_000, 0)
    gap = gaps(spec, frame)[0]
    assert gap["intervals"]["direct"][0] > 0 and not gap["beyond_chance"]["direct"]


@pytest.mark.parametrize("unknown", [None, "Not Available"])
def test_an_attribute_uses_every_row_that_has_it(unknown):
    frame = known.race_asked_when_hired(3_000, 0, unknown)
    audit = cg.audit(known.ASKED_SPEC, frame)
    gap, shares = next(gap for gap in audit.to_dict()["gaps"] if gap["level"] == "f"), frame.groupby("sex").y.mean()
    assert gap["gap"] == pytest.approx(shares["m"] - shares["f"]) and abs(scores([gap])[0]) < 2
    assert gap["not_held_equal"] == ["race"] and finding(audit, "not-held-equal").nodes == ("sex", "race")


def test_another_attribute_that_few_lack_is_held_equal_and_a_number_is_held_equal_as_a_number():
    random = np.random.default_rng(0)
    low = random.random(2_000) < 0.5
    age = random.normal(45 - 8 * low, 10)
    frame = pd.DataFrame({"g": np.where(low, "l", "a"), "age": age, "y": random.normal(age, 4)})
    frame.loc[:3, "age"] = np.nan
    spec = "node g: binary(a, l)\nnode {age, y}: continuous\nsensitive {g, age}\nadvantaged g = a, age = ..50\n"
    found = {gap["attribute"]: gap for gap in gaps(spec + "outcome y\n{g, age} -> y", frame)}
    assert found["g"]["rows"] == low.sum() and found["g"]["gap"] > 7 and abs(found["g"]["direct"]) < 0.5
    assert found["age"]["direct"] < -15


def test_percent_finds_a_gap_that_executives_hide():
    frame = known.with_executives(1_000, 1)
    gap, logs = gaps(PERCENT, frame)[0], np.log(frame.y).groupby(frame.g).mean()
    assert gap["beyond_chance"]["direct"] and gap["percent"]["direct"] == pytest.approx(5, abs=1.8)
    assert gap["percent"]["gap"] == pytest.approx(100 * (1 - np.exp(logs["l"] - logs["a"])))
    assert gaps(PERCENT, frame, favourable="low")[0]["percent"]["gap"] == pytest.approx(-gap["percent"]["gap"])
    by_let = gaps(known.TITLES_SPEC + "let y = log(pay)", frame.rename(columns={"y": "pay"}))[0]
    assert by_let["percent"] == pytest.approx(gap["percent"])
    with pytest.raises(cg.DataError, match="0 or less in 1 row"):
        cg.audit(PERCENT, frame.assign(y=frame.y.mask(frame.index == 7, 0)))


def test_a_column_that_looks_logged_gets_no_percentage_until_the_spec_asks():
    frame = known.with_executives(200, 0)
    spec = "node g: binary(a, l)\nnode ln_pay: continuous\nsensitive g\ng -> ln_pay\nadvantaged g = a\noutcome ln_pay"
    frame["ln_pay"] = np.log(frame.y)
    assert gaps(spec, frame)[0]["percent"]["gap"] is None
    audit = cg.audit(spec + " (gaps = percent)", frame)
    assert audit.gaps.gap_percent[0] == pytest.approx(gaps(PERCENT, frame)[0]["percent"]["gap"])
    assert finding(audit, "logged-outcome").severity == "warning"


def test_a_column_left_out_is_named_unless_it_follows_the_outcome_or_restates_the_group():
    frame = known.pay_scale(500, 0)
    random = np.random.default_rng(1)
    frame = frame.assign(idle=random.normal(size=500), name=frame.index.astype(str) + "x", is_l=frame.g == "l")
    frame["y"] += random.normal(0, 9_000, 500)
    frame = frame.sort_values("y").assign(line=np.arange(500))
    audit = cg.audit(ROLES + "node {step, y}: continuous\nstep -> y", frame.assign(twelfth=frame.y / 12))
    assert audit.to_dict()["gaps"][0]["omitted_columns"] == {"grade": pytest.approx(1, abs=0.15)}
    assert audit.findings[0].code == "omitted-column" and "'grade'" in audit.findings[0].message
    banded = cg.audit(ROLES + "node y: continuous\nnode grade: binary(low = ..14, high = 14..)\ng -> grade -> y", frame)
    assert "only in bands" in finding(banded, "omitted-column").message


def test_inputs_that_go_together_are_measured_together_and_idle_ones_are_no_measure():
    random = np.random.default_rng(0)
    low = random.random(2_000) < 0.5
    shared, unrecorded = random.normal(-0.7 * low), random.normal(-0.7 * low)
    x1, x2 = random.normal(shared, 0.1, (2, 2_000))
    frame = pd.DataFrame({"g": np.where(low, "l", "a"), "x1": x1, "x2": x2, "x3": random.normal(size=2_000)})
    frame["y"] = random.normal(shared + unrecorded)
    found = cg.audit(known.LINES_SPEC, frame).figures.gaps[0].split.sensitivity
    assert found.strongest_strength < 0.05 < found.interval_robustness < found.robustness < found.benchmark
    idle = cg.audit(known.LINES_SPEC, frame.assign(x1=x1[::-1], x2=x2[::-1]))
    assert idle.figures.gaps[0].split.sensitivity.benchmark is None


def test_millions_of_counted_people_are_compared_cell_by_cell():
    table = pd.MultiIndex.from_product([[*"al"], [*"xy"], [*"pq"], [0, 1]], names=["g", "d", "e", "y"]).to_frame(False)
    table["n"] = np.random.default_rng(0).integers(50_000, 200_000, 16)
    spec = ROLES + "node {d, e}: categorical\nnode y: binary\ng -> {d, e} -> y\nweight n (counts)"
    counts = table.pivot_table("n", ["d", "e"], ["g", "y"])
    people = counts.T.groupby("g").sum().T
    rates, shares = counts.xs(1, axis=1, level="y") / people, people.l / people.l.sum()
    gap = gaps(spec, table)[0]
    assert gap["matched"] == people.l.sum() and gap["direct"] == pytest.approx(shares @ (rates.a - rates.l), abs=1e-7)
    error = np.sqrt(shares**2 @ (rates * (1 - rates) / people).sum(axis=1))
    assert gap["errors"]["direct"] == pytest.approx(error, rel=0.05)


def test_a_missing_openmp_is_explained(monkeypatch):
    class Broken:
        def find_spec(self, name, *_):
            if name == "lightgbm":
                raise OSError("libgomp.so.1: cannot open shared object file")

    monkeypatch.delitem(sys.modules, "lightgbm", raising=False)
    monkeypatch.setattr(sys, "meta_path", [Broken(), *sys.meta_path])
    with pytest.raises(cg.ModelError, match="OpenMP"):
        cg.audit(known.LINES_SPEC, known.straight_lines(300, 0))


@settings(max_examples=20)
@given(
    st.integers(0, 10**6), st.sampled_from([24, 60, 130]), st.booleans(), st.sampled_from(["", "weight w", "cluster c"])
)
def test_whatever_the_table_the_parts_add_up_and_a_claim_has_matched_rows(seed, rows, binary, lines):
    random = np.random.default_rng(seed)
    low = np.arange(rows) % 2 == 0
    x = random.normal(random.choice([0, 1, 6]) * low) ** random.choice([0, 1, 5])
    frame = pd.DataFrame({"g": np.where(low, "l", "a"), "x": x, "w": random.gamma(1, size=rows) + 0.01})
    frame["x"] = frame.x.mask(random.random(rows) < random.choice([0, 0.3]))
    frame["k"], frame["c"] = (random.integers(0, random.choice([2, 5, 40]), rows) for _ in range(2))
    frame["y"] = (np.arange(rows) % random.choice([2, 3, 23]) == 0) * 1 if binary else x + random.normal(size=rows) ** 3
    kind = "binary(0, 1)" if binary else "continuous"
    spec = ROLES + f"node x: continuous\nnode k: categorical\nnode y: {kind}\ng -> x -> y\nk -> {{g, y}}\n{lines}"
    gap = gaps(spec, frame)[0]
    assert 0 <= gap["matched"] <= gap["rows"] and (gap["unmatched"] == 0) == (gap["matched"] == gap["rows"])
    if gap["direct"] is None:
        assert not gap["beyond_chance"]["direct"]
    else:
        assert gap["matched"] >= 10 and np.isfinite(gap["intervals"]["direct"]).all()
        assert gap["direct"] + gap["indirect"] + gap["background"] == pytest.approx(gap["gap"], abs=1e-6)
