"""`parity`, against populations whose twins and distributions are known."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import expit
from scipy.stats import ks_2samp

import causalgrammar as cg

from ...populations import LOANS, chain, chain_spec, loans

COARSE = """
node {s, m, y}: binary
node {z, k}: continuous
sensitive s
outcome y
s -> {m, k}
{s, m, z, k} -> y
correct m
predictor parity
"""


def coarse(rows, seed, kept_gap=0.0, effect=2.5, flipped=False):
    """One binary mediator, so twins are uncertain. `flipped` gives the true twins, who keep k."""
    random = np.random.default_rng(seed)
    born = random.random(rows) < 0.5
    s = born ^ flipped
    z, k = random.standard_normal(rows), random.standard_normal(rows) + kept_gap * born
    m = random.random(rows) < 0.2 + 0.5 * s
    y = random.random(rows) < expit(-1.5 + effect * m + 0.5 * z + 0.3 * k + 0.3 * s)
    return pd.DataFrame({"s": s, "m": m, "y": y}).astype(int).assign(z=z, k=k)


def distance(scores, s):
    return ks_2samp(scores[s == 0], scores[s == 1]).statistic


def gap(scores, s):
    return scores[s == 1].mean() - scores[s == 0].mean()


@pytest.fixture(scope="module")
def model():
    return cg.fit(COARSE, coarse(8_000, 0))


def test_it_evens_out_the_distributions_that_aa_leaves_apart(model):
    new = coarse(20_000, 1)
    scores = model.predict(new)
    assert list(scores) == ["ml", "eo", "aa", "parity"]
    assert distance(scores.aa, new.s) > 0.12
    assert distance(scores.parity, new.s) < 0.03
    assert not [notice for notice in model.notices if "parity" in notice]


def test_it_keeps_the_order_within_a_group_and_stays_a_probability(model):
    new = coarse(3_000, 2).assign(z=lambda frame: 6 * frame.z)
    scores = model.predict(new).assign(s=new.s).sort_values("aa")
    assert scores.parity.between(0, 1).all()
    assert (scores.groupby("s").parity.diff().dropna() >= 0).all()


@pytest.mark.parametrize(("effect", "growth"), [(1, 0.01), (2.5, 0.025)])
def test_a_gap_through_a_kept_node_stays(effect, growth):
    """A strong mediator splits the scores into two lumps. Evening those out stretches the kept node's effect too."""
    new = coarse(20_000, 1, kept_gap=2, effect=effect)
    scores = cg.fit(COARSE, coarse(8_000, 0, kept_gap=2, effect=effect)).predict(new)
    assert gap(scores.aa, new.s) > 0.08
    assert -0.01 < gap(scores.parity, new.s) - gap(scores.aa, new.s) < growth


@pytest.mark.parametrize("extra", ["", "correct none"])
def test_it_is_aa_where_twins_are_certain(extra):
    model = cg.fit(f"{chain_spec(2, 3)}predictor parity\n{extra}", chain(1_500, 0, 2, 3))
    scores = model.predict(chain(1_500, 1, 2, 3))
    np.testing.assert_allclose(scores.parity, scores.aa, atol=1e-9)
    assert not [notice for notice in model.notices if "parity" in notice]


def test_a_numeric_outcome():
    def paid(rows, seed):
        return coarse(rows, seed).assign(y=lambda frame: 30_000 + 9_000 * frame.m + 2_000 * frame.z + 500 * frame.k)

    spec, new = COARSE.replace("{s, m, y}", "{s, m}").replace("{z, k}", "{z, k, y}"), paid(20_000, 1)
    scores = cg.fit(spec, paid(8_000, 0)).predict(new)
    assert distance(scores.parity, new.s) < 0.03 < 0.12 < distance(scores.aa, new.s)
    assert scores.parity.mean() == pytest.approx(scores.aa.mean(), rel=0.005)


def test_weights_choose_the_population_that_is_evened_out():
    """The sample holds a fifth of the people with a low z, and their weights make up for it."""
    frame = coarse(16_000, 0)
    frame = frame[(frame.z > 0) | (np.arange(len(frame)) % 5 == 0)].assign(w=lambda rows: np.where(rows.z > 0, 1, 5))
    new = coarse(10_000, 1)
    truth = cg.fit(COARSE, coarse(16_000, 0)).predict(new).parity
    weighted, plain = (cg.fit(COARSE + extra, frame).predict(new).parity for extra in ("weight w", ""))
    assert distance(weighted, new.s) < 0.035
    assert (weighted - truth).abs().mean() < (plain - truth).abs().mean()


def test_ties_are_owned_up_to_whenever_it_scores():
    spec = "node {s, m, y}: binary\nsensitive s\noutcome y\ns -> m -> y\npredictor parity"
    frame = coarse(4_000, 0)
    model = cg.fit(spec, frame)
    scores = model.predict(frame)
    assert any("tied scores" in notice for notice in model.notices)
    assert any("tied scores" in notice for notice in scores.attrs["notices"])
    assert abs(gap(scores.parity, frame.s)) < 0.005


def test_twins_that_are_unlike_real_people_are_owned_up_to():
    spec = "node {s, y}: binary\nnode m: continuous\nsensitive s\noutcome y\ns -> m -> y\npredictor parity\n"
    frame = coarse(4_000, 0).assign(m=lambda rows: rows.z * (1 + 2 * rows.s))
    assert any("unlike the real people" in notice for notice in cg.fit(spec + "m ~ linear", frame).notices)
    assert not any("unlike the real people" in notice for notice in cg.fit(spec, frame).notices)


@pytest.mark.parametrize("predictor", ["parity", "blind"])
def test_more_than_two_classes_are_refused(predictor):
    spec = LOANS.replace("outcome repaid", "outcome grade").replace(
        "grade, loans, income} -> repaid", "loans} -> repaid"
    )
    with pytest.raises(cg.CausalGrammarError, match=f"{predictor}.*two"):
        cg.fit(f"{spec}predictor {predictor}", loans(300, 0))


@given(st.lists(st.integers(0, 199), min_size=1, max_size=20))
def test_a_score_depends_on_its_own_row_alone(model, rows):
    new = coarse(200, 3)
    assert model.predict(new.iloc[rows]).parity.tolist() == model.predict(new).parity.iloc[rows].tolist()


def test_neither_the_model_file_nor_the_order_of_rows_changes_it(model, folder):
    new = coarse(200, 3)
    model.save("parity.cgm")
    assert cg.load_model("parity.cgm").predict(new).equals(model.predict(new))
    pd.testing.assert_frame_equal(cg.fit(COARSE, coarse(8_000, 0)[::-1]).predict(new), model.predict(new), atol=1e-9)
