"""Twins on messy data, against populations whose true twins are known."""

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit
from scipy.stats import ks_2samp

import causalgrammar as cg

from ...random_populations import SMALL, RandomPopulation
from ...tools import fairness, with_draws

ROWS = 8_000
ONE_MEDIATOR = (
    "node {s, y}: binary\nnode m: continuous\nsensitive s\nadvantaged s = 1\noutcome y\ns -> m\n{s, m} -> y\n"
)


def gap(model, frame, attribute="s"):
    return 100 * model.predict(frame, ["aa"]).aa.groupby(frame[attribute]).mean().diff().iloc[-1]


def plan_of(spec, frame):
    return cg.fit(spec, frame)._engine.fitted.plan


def test_rows_without_an_outcome_count_for_twins_and_for_the_groups_shares():
    random = np.random.default_rng(0)
    s = (random.random(ROWS) < 0.3) * 1
    m = 2 * s + random.standard_normal(ROWS)
    frame = pd.DataFrame({"s": s, "m": m, "y": np.where(m > 0.8, random.random(ROWS) < expit(m - 2 + s), np.nan)})
    model = cg.fit(ONE_MEDIATOR, frame)
    assert (model.twins(frame, {"s": 1}).m - m)[s == 0].mean() == pytest.approx(2, abs=0.08)
    low, high = (model.predict(frame.assign(s=level)).ml for level in (0, 1))
    np.testing.assert_allclose(model.predict(frame).eo, (1 - s.mean()) * low + s.mean() * high)
    assert abs(gap(model, frame)) < 0.5


def test_sampling_weights_give_the_populations_twins_and_shares():
    random = np.random.default_rng(0)
    s = (random.random(4 * ROWS) < 0.2) * 1
    m = s + random.standard_normal(4 * ROWS)
    chance = np.where((s == 1) & (m > 1), 1, 0.2)
    frame = pd.DataFrame({"s": s, "m": m, "y": (random.random(4 * ROWS) < expit(m + s - 1)) * 1, "w": 7 / chance})
    sample = frame[random.random(4 * ROWS) < chance]
    model = cg.fit(ONE_MEDIATOR + "weight w\nm ~ linear", sample)
    assert (model.twins(sample, {"s": 1}).m - sample.m)[sample.s == 0].mean() == pytest.approx(1, abs=0.08)
    low, high = (model.predict(sample.assign(s=level)).ml for level in (0, 1))
    share = np.average(sample.s, weights=sample.w)
    np.testing.assert_allclose(model.predict(sample).eo, (1 - share) * low + share * high)


def thin_files(s=None, chances=(0.45, 0.1)):
    random = np.random.default_rng(1)
    drawn = random.integers(2, size=ROWS)
    s = drawn if s is None else np.full(ROWS, s)
    m, absent = 2 * s + random.standard_normal(ROWS), random.random(ROWS) < np.take(chances, s)
    y = random.random(ROWS) < expit(np.where(absent, -2, m - 0.5))
    return pd.DataFrame({"s": s, "m": np.where(absent, np.nan, m), "y": y * 1})


@pytest.mark.parametrize("family", ["quantile", "linear"])
def test_a_twin_may_gain_or_lose_a_value(family, tmp_path):
    frame = thin_files()
    model = cg.fit(f"{ONE_MEDIATOR}m ~ {family}", frame)
    up, down = (model.twins(frame, {"s": level}).m for level in (1, 0))
    assert (up.isna().mean(), down.isna().mean()) == pytest.approx((0.1, 0.45), abs=0.02)
    assert up[frame.m.notna()].notna().all() and down[frame.m.isna()].isna().all()
    assert ks_2samp(up[frame.m.isna()].dropna(), thin_files(1).m.dropna()).statistic < 0.05
    assert (up - thin_files(1).m)[frame.m.notna()].abs().mean() < 0.08
    scores = model.predict(frame, "all")
    assert 100 * scores[["aa", "pcf", "fl"]].groupby(frame.s).mean().diff().abs().max().max() < 1
    model.save(tmp_path / "model.cgm")
    np.testing.assert_array_equal(cg.load_model(tmp_path / "model.cgm").predict(frame[::-97], "all"), scores[::-97])


def test_gaps_that_have_no_cause_stay_where_they_are():
    frame = thin_files(chances=(0.2, 0.2))
    assert cg.fit(ONE_MEDIATOR, frame).twins(frame, {"s": 1}).m.isna().equals(frame.m.isna())


def test_the_command_writes_gained_and_lost_values(run, tmp_path):
    frame = thin_files()[:2_000]
    frame.to_csv(tmp_path / "rows.csv", index=False)
    model = cg.fit(ONE_MEDIATOR, frame)
    model.save(tmp_path / "model.cgm")
    frame = pd.read_csv(tmp_path / "rows.csv", float_precision="round_trip")
    for level in (0, 1):
        run("twins", tmp_path / "model.cgm", tmp_path / "rows.csv", "--as", f"s={level}", "-o", tmp_path / "out.csv")
        pd.testing.assert_frame_equal(pd.read_csv(tmp_path / "out.csv"), model.twins(frame, {"s": level}))


CHAINED = """
node {origin, faith, y}: binary
node {z, m}: continuous
sensitive {origin, faith}
advantaged origin = 1, faith = 1
outcome y
{origin, z} -> faith
z -> origin
faith -> m
{faith, m} -> y
m ~ linear
"""


def chained(origin=None):
    """z confounds the two attributes, and no score reads it."""
    random = np.random.default_rng(2)
    z, noise = random.standard_normal((2, ROWS))
    drawn = random.random(ROWS) < expit(1.5 * z)
    origin = drawn * 1 if origin is None else np.full(ROWS, origin)
    faith = (random.random(ROWS) < expit(2 * origin - 1 + 1.5 * z)) * 1
    chance = expit(faith + 0.7 * (faith + noise) - 1)
    y = (random.random(ROWS) < chance) * 1
    return pd.DataFrame({"origin": origin, "faith": faith, "z": z, "m": faith + noise, "y": y, "chance": chance})


def test_a_change_is_carried_on_to_another_sensitive_attribute_unless_both_are_set():
    frame = chained()
    model = cg.fit(CHAINED, frame)
    twins = model.twins(frame, {"origin": 1})
    assert twins.faith.mean() == pytest.approx(chained(1).faith.mean(), abs=0.02)
    assert (twins.faith >= frame.faith).all() and twins[frame.origin == 1].equals(frame[frame.origin == 1])
    np.testing.assert_allclose(twins.m - frame.m, twins.faith - frame.faith, atol=0.06)
    assert (model.twins(frame, {"origin": 1, "faith": 0}).faith == 0).all()
    assert model.twins(frame, {"faith": 1}).origin.equals(frame.origin)
    assert model.predict(frame.drop(columns="z")).equals(model.predict(frame))
    figures = model.evaluate(frame).to_dict()
    effect = (chained(1).chance - chained(0).chance).mean()
    assert fairness(figures, "ml", "origin")["aa"] == pytest.approx(effect, abs=0.015)
    split = next(each for each in figures["gap_split"] if each["attribute"] == "origin")
    effect = (chained(1).chance - frame.chance)[frame.origin == 0].mean()
    assert sum(split["through"].values()) == pytest.approx(effect, abs=0.015)


def test_a_change_is_carried_through_a_corrected_node_but_not_a_kept_one():
    random = np.random.default_rng(0)
    origin = random.integers(2, size=ROWS)
    m = 2 * origin + random.standard_normal(ROWS)
    faith = (random.random(ROWS) < expit(2 * m - 2)) * 1
    frame = pd.DataFrame({"origin": origin, "m": m, "faith": faith, "y": faith + random.standard_normal(ROWS)})
    spec = "node {origin, faith}: binary\nnode {m, y}: continuous\nsensitive {origin, faith}\noutcome y\n"
    spec += "origin -> m -> faith -> y\nm ~ linear\n"
    twins = cg.fit(spec, frame).twins(frame, {"origin": 1})
    assert twins.faith[origin == 0].mean() == pytest.approx(faith[origin == 1].mean(), abs=0.025)
    assert cg.fit(spec + "correct none", frame).twins(frame, {"origin": 1}).faith.equals(frame.faith)


def test_a_confounded_edge_between_attributes_carries_nothing_and_says_so():
    frame, spec = chained()[:500], CHAINED + "origin <-> faith"
    result = cg.check(spec)
    assert result.ok and [f.severity for f in result.findings if f.code == "open-backdoor"] == ["warning"]
    assert cg.fit(spec, frame).twins(frame, {"origin": 1}).faith.equals(frame.faith)


def siblings(s=None):
    random = np.random.default_rng(3)
    drawn = (random.random(ROWS) < 0.7) * 1
    s = drawn if s is None else np.full(ROWS, s)
    cause, *noises = random.standard_normal((5, ROWS))
    a, b, c, z = (cause + 0.4 * noise for noise in noises)
    columns = {"s": s, "a": (a + s > 0.5) * 1, "b": (b + 1.5 * s > 0.7) * 1, "c": np.exp(c + s), "z": z}
    return pd.DataFrame(columns | {"y": (random.random(ROWS) < expit(3 * columns["a"] * columns["b"] - 2)) * 1})


SIBLINGS = "node {s, a, b, y}: binary\nnode {c, z}: continuous\nsensitive s\noutcome y\ns -> {a, b, c}\n"


@pytest.mark.parametrize(
    ("lines", "pair"),
    [
        ("a <-> b\n{a, b} -> y", "ab"),
        ("latent u\nu -> {a, b}\n{a, b} -> y", "ab"),
        ("latent {u, v}\nu -> {a, v}\nv -> b\n{a, b} -> y", "ab"),
        ("a <-> b\nb -> y", "ab"),
        ("a <-> c\n{a, c} -> y", "ac"),
        ("b <-> z\n{b, z} -> y", "bz"),
    ],
)
def test_nodes_that_share_a_cause_keep_their_dependence(lines, pair):
    frame = siblings()
    twins = cg.fit(SIBLINGS + lines, frame).twins(frame, {"s": 0})[frame.s == 1]
    first, second = pair
    truth = siblings(0)[frame.s == 1]
    found, expected = (rows[first].corr(rows[second], "spearman") for rows in (twins, truth))
    assert found == pytest.approx(expected, abs=0.04)
    assert twins[first].mean() == pytest.approx(truth[first].mean(), abs=0.015)


def test_a_shared_cause_adds_no_input_that_is_idle_or_harmful():
    frame = siblings()[:600]
    # A value that pins its noise down, a column that scores do not read, and a collider on a backdoor path.
    for lines in ("c <-> z\n{c, z} -> y", "b <-> z\nb -> y", "b <-> z\ns <-> z\n{s, b, z} -> y"):
        assert not plan_of(SIBLINGS + lines, frame).partners
    assert plan_of(SIBLINGS + "a <-> b\nb -> y", frame).features == ("b",)


DEBTS = """
node {s, y}: binary
node {income, debt}: continuous
let dti = debt / income
let burden = log(dti) + 1
sensitive s
outcome y
s -> {income, debt}
{s, income, burden} -> y
"""


def debts(flipped=False):
    random = np.random.default_rng(4)
    s = random.integers(2, size=4_000) ^ flipped
    income, debt = np.exp(np.outer([0.5, -0.2], s) + 0.5 * random.standard_normal((2, 4_000)) + 3)
    return pd.DataFrame({"s": s, "income": income, "debt": debt, "y": (random.random(4_000) > debt / income / 2) * 1})


@pytest.mark.parametrize("lines", ["", "{income, debt} ~ linear", "correct income"])
def test_a_let_is_exact_in_every_twin(lines, tmp_path):
    frame = debts()
    model = cg.fit(DEBTS + lines, frame)
    for rows in (frame, frame.assign(dti=(frame.debt / frame.income).round(1))):
        twins = model.twins(rows, {"s": 1})
        np.testing.assert_array_equal(twins.dti, twins.debt / twins.income)
        np.testing.assert_array_equal(twins.burden, np.log(twins.dti.where(twins.dti > 0)) + 1)
    model.save(tmp_path / "model.cgm")
    assert cg.load_model(tmp_path / "model.cgm").predict(frame, "all").equals(model.predict(frame, "all"))


def test_with_a_let_a_person_and_their_twin_get_the_same_scores():
    frame, names = debts(), ["aa", "pcf", "fl"]
    model = cg.fit(DEBTS, frame)
    scores = model.predict(frame, names)
    np.testing.assert_allclose(model.predict(model.twins(frame, {"s": 1}), names), scores, atol=1e-6)
    assert 100 * (model.predict(debts(flipped=True), names) - scores).abs().mean().max() < 1.5


@pytest.mark.parametrize("family", ["quantile", "linear", "boosted(trees = 40)"])
def test_a_declared_range_binds_twins_and_what_is_computed_from_them(family):
    random = np.random.default_rng(0)
    s = random.integers(2, size=1_000)
    share, visits = expit(2 * s - 1 + random.standard_normal(1_000)), random.binomial(6, 0.3 + 0.4 * s)
    frame = pd.DataFrame({"s": s, "share": share, "visits": visits, "y": (random.random(1_000) < share) * 1})
    spec = (
        "node {s, y}: binary\nnode share: continuous(0..1)\nnode visits: count(..6)\nlet rest = 1 - share\n"
        f"sensitive s\noutcome y\ns -> {{share, visits}}\n{{rest, visits}} -> y\n{{share, visits}} ~ {family}"
    )
    model = cg.fit(spec, frame)
    for level in (0, 1):
        twins = model.twins(frame, {"s": level})
        assert twins.share.between(0, 1).all() and twins.visits.isin(range(7)).all()
        assert twins.rest.equals(1 - twins.share) and abs(twins.share.mean() - share[s == level].mean()) < 0.03


@pytest.mark.parametrize("seed", [0, 3, 4])
def test_random_populations_get_legal_twins_and_the_true_gap(seed):
    population = RandomPopulation(seed, 6_000)
    frame = population.frame()
    model = with_draws(cg.fit(population.spec, frame), 8)
    for level in ("first", SMALL):
        assert not population.illegal(model.twins(frame, {"group": level}))
    gaps = population.gaps(model)
    # The true twins' own gap is sampling error, which the fitted twins take out.
    assert ((gaps.aa - gaps.truth).abs() < 3 * gaps.error).all(), gaps
