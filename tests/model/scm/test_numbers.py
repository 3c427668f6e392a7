"""A sensitive attribute that is a number."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import expit

import causalgrammar as cg
from causalgrammar.model.scm.bands import learn_bands
from causalgrammar.model.scm.quadrature import with_numbers

from ...numeric_populations import CAREERS, career_chance, careers

ALONE = "node age: {}\nnode x: continuous\nnode y: binary\nsensitive age\noutcome y\nage -> x\n{{age, x}} -> y\n"
SHAPES = {
    "even": lambda random, rows: random.uniform(18, 80, rows),
    "years": lambda random, rows: random.integers(18, 80, rows).astype(float),
    "skewed": lambda random, rows: random.lognormal(10, 1, rows),
    "mostly zero": lambda random, rows: random.poisson(0.5, rows).astype(float),
    "tied in the middle": lambda random, rows: np.where(random.random(rows) < 0.6, 40, random.normal(40, 9, rows)),
}
samples = st.tuples(st.sampled_from(sorted(SHAPES)), st.integers(0, 1_000), st.integers(30, 600))


@pytest.fixture(scope="module")
def model():
    return cg.fit(CAREERS, careers(20_000, 0))


def bands_of(values, lines="", weights=None):
    return learn_bands(cg.parse_spec(ALONE.format("continuous") + lines), {"age": values}, weights)["age"]


def test_a_person_and_their_true_twin_get_nearly_the_same_aa(model):
    people, twins = careers(2_000, 1), careers(2_000, 1, np.random.default_rng(2).uniform(20, 70, 2_000))
    gaps = (model.predict(people) - model.predict(twins)).abs().mean()
    assert gaps.aa < 0.004 < 0.15 < gaps.ml


def test_eo_is_the_integral_over_age_and_never_reads_it(model):
    people = careers(500, 1)
    grid = [{"age": age, "sex": sex} for age in np.linspace(20.25, 69.75, 100) for sex in (0, 1)]
    eo = model.predict(people.drop(columns=["age", "sex"]), ["eo"]).eo
    assert (eo - np.mean([career_chance(people.assign(**group)) for group in grid], axis=0)).abs().mean() < 0.01
    assert eo.equals(model.predict(people.assign(age=people.age[::-1].to_numpy())).eo)


def test_the_default_outcome_follows_a_curve_and_a_stated_one_stays_as_written(model):
    people = careers(3_000, 1)
    assert (model.predict(people, ["ml"]).ml - career_chance(people)).abs().mean() < 0.012
    spec = CAREERS + "{skill, pay} ~ linear\nhired ~ logistic"
    peer = smf.logit("hired ~ age + sex + z + skill + pay", people).fit(disp=0)
    np.testing.assert_allclose(cg.fit(spec, people).predict(people).ml, peer.predict(), atol=1e-5)
    codes = {finding.code for finding in cg.check(spec, people).findings}
    assert codes >= {"outcome-curve", "noise-depends-on-group"}


def test_a_rare_outcome_gets_no_wild_curve():
    frame = careers(1_500, 0)[["age", "z"]].rename(columns={"z": "x"}).assign(y=(np.arange(1_500) < 12).astype(int))
    ml = cg.fit(ALONE.format("continuous") + "x ~ linear", frame).predict(frame.assign(x=0)).ml
    assert 0.001 < ml.min() < ml.max() < 0.03


def test_a_saved_model_keeps_its_scores_and_its_bands(model, tmp_path):
    model.save(tmp_path / "model.cgm")
    opened, people = cg.load_model(tmp_path / "model.cgm"), careers(50, 1)
    assert opened.predict(people, "all").equals(model.predict(people, "all"))
    assert opened._engine.fitted.bands["age"].labels == model._engine.fitted.bands["age"].labels
    assert opened.predict(people[7:8]).equals(model.predict(people)[7:8])


def test_a_node_that_is_corrected_for_age_alone_keeps_the_gap_between_the_sexes():
    spec = CAREERS + "correct {skill, pay} for age\n{skill, pay} ~ linear(spline(age))\n"
    model, people = cg.fit(spec, careers(10_000, 0)), careers(4_000, 1)
    aa = model.predict(people).aa
    assert (aa - model.predict(careers(4_000, 1, 30)).aa).abs().mean() < 0.01
    assert aa[people.sex == 1].mean() - aa[people.sex == 0].mean() > 0.05


def test_levels_and_gaps_that_curve_in_age_leave_no_band_behind():
    random, rows = np.random.default_rng(0), 6_000
    age = random.integers(20, 71, rows)
    bend = ((age - 45) / 15) ** 2
    owner, score = random.random(rows) < expit(1 - 1.2 * bend), random.standard_normal(rows)
    score[random.random(rows) < expit(-2 + bend)] = np.nan
    y = random.random(rows) < expit(-1 + 1.5 * owner + np.nan_to_num(score + 1, nan=-1))
    frame = pd.DataFrame({"age": age, "owner": owner.astype(int), "score": score, "y": y.astype(int)})
    spec = "node age: count\nnode score: continuous\nnode {owner, y}: binary\nsensitive age\noutcome y\n"
    scores = cg.fit(spec + "age -> {owner, score} -> y", frame).predict(frame)
    spread = scores.groupby(pd.qcut(age, 5), observed=True).mean().apply(np.ptp)
    assert spread.aa < 0.025 < 0.2 < spread.ml


def test_an_own_model_is_averaged_over_whole_ages():
    frame, seen = careers(1_000, 0).round({"age": 0}).astype({"age": int}), set()

    def estimator(rows):
        seen.add(rows.age.dtype.kind)
        return career_chance(rows)

    model = cg.fit(CAREERS + "{skill, pay} ~ linear", frame, estimator)
    groups = frame.groupby(["age", "sex"]).size() / len(frame)
    exact = sum(share * career_chance(frame.assign(age=age, sex=sex)) for (age, sex), share in groups.items())
    np.testing.assert_allclose(model.predict(frame).eo, exact, atol=0.002)
    assert seen == {"i"}


@pytest.mark.parametrize("copy", [lambda age: (age >= 62).astype(int), lambda age: 2020 - age])
def test_an_own_model_may_not_read_a_copy_of_the_number_that_stays_put(copy):
    frame = careers(500, 0).assign(copy=lambda rows: copy(rows.age))
    with pytest.raises(cg.ModelError, match="'age' settles 'copy'"):
        cg.fit(CAREERS + "node copy: continuous\ncopy -> hired", frame, lambda rows: expit(rows["copy"] % 2 + rows.z))


def test_an_outcome_may_not_read_a_formula_of_the_number():
    result = cg.check(CAREERS + "let square = age * age\nlet half = square / 2\nhalf -> hired")
    assert [finding.code for finding in result.findings if finding.severity == "error"] == ["computed-from-sensitive"]
    assert cg.check(CAREERS + "let square = age * age\nsquare -> pay").ok


@given(samples)
def test_the_points_are_real_values_with_the_weighted_mean_in_any_order_of_rows(sample):
    shape, seed, rows = sample
    random = np.random.default_rng(seed)
    values, weights = SHAPES[shape](random, rows), random.uniform(0.2, 3, rows)
    points, reversed_ = (with_numbers(None, {"age": values[::step]}, weights[::step]) for step in (1, -1))
    assert len(points) <= 10 and np.isin(points.codes["age"], values).all() and points.counts.sum() == rows
    assert points.shares @ points.codes["age"] == pytest.approx(np.average(values, weights=weights))
    np.testing.assert_allclose(points.shares, reversed_.shares)


def test_two_numbers_keep_their_correlation():
    first, noise = np.random.default_rng(0).standard_normal((2, 5_000))
    second = 0.7 * first + 0.7 * noise
    points = with_numbers(None, {"a": first, "b": second}, None)
    found = np.cov(points.codes["a"], points.codes["b"], aweights=points.shares, ddof=0)
    np.testing.assert_allclose(found, np.cov(first, second), atol=0.03)


@given(samples)
def test_every_band_has_rows_and_a_moved_number_keeps_its_order(sample):
    shape, seed, rows = sample
    values = np.sort(SHAPES[shape](np.random.default_rng(seed), rows))
    bands = bands_of(values)
    codes = bands.codes(values)
    assert 2 <= len(set(bands.labels)) == len(np.unique(codes)) <= 3
    moved = bands.moved(values[codes == 0], codes.max(), np.full((codes == 0).sum(), 0.5))
    assert (bands.codes(moved) == codes.max()).all() and (np.diff(moved) >= 0).all()


@pytest.mark.parametrize(
    ("line", "labels", "advantaged"),
    [
        ("", ("under 40", "40 to 59", "60 and over"), "40 to 59"),
        ("advantaged age = ..62", ("under 62", "62 and over"), "under 62"),
        ("advantaged age = 61.5..", ("under 62", "62 and over"), "62 and over"),
        ("advantaged age = 25..62", ("under 25", "25 to 61", "62 and over"), "25 to 61"),
        ("advantaged age = 0..21", ("20", "21 and over"), "20"),
    ],
)
def test_bands_are_the_advantaged_range_and_the_rest_or_thirds(line, labels, advantaged):
    bands = bands_of(np.arange(20.0, 80), line)
    assert (bands.labels, bands.labels[bands.advantaged]) == (labels, advantaged)


@pytest.mark.parametrize(("line", "words"), [("..100", "holds every row"), ("90..", "holds no row")])
def test_an_advantaged_range_must_split_the_rows(line, words):
    with pytest.raises(cg.DataError, match=f"{words}.*from 20 to 79"):
        bands_of(np.arange(20.0, 80), f"advantaged age = {line}")
