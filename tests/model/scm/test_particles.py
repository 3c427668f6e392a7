"""The arithmetic under uncertain twins and many groups, against plain sums."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import expit

import causalgrammar as cg
from causalgrammar.model.families.level_noise import Ranked
from causalgrammar.model.numerics.equation import Branches
from causalgrammar.model.predictors.mixtures import Mixture
from causalgrammar.model.scm.branching import STAYS, branched
from causalgrammar.model.scm.groups import tally
from causalgrammar.model.scm.keys import numbered_keys
from causalgrammar.model.scm.particles import UNIT, TwinSlots

seeds = st.integers(0, 10_000)


@settings(max_examples=20)
@given(seeds, st.integers(1, 30), st.booleans())
def test_branching_keeps_each_childs_expected_weight_and_the_budget(seed, budget, varies):
    random, copies = np.random.default_rng(seed), 4_000
    shares, chances = random.dirichlet(np.ones(4)), random.dirichlet(np.full(5, 0.3), 3)
    cell, weight = np.repeat(np.arange(copies), 4), np.tile((shares * UNIT).astype(np.int64), copies)
    cells = TwinSlots(numbered_keys(np.arange(copies), seed), np.full(copies, budget))
    move = Branches(chances, lambda rows, branches, u: u, varies)
    children = branched(cell, weight, np.tile([0, STAYS, 1, 2], copies), move, cells)
    found = np.zeros((4, 6))
    np.add.at(found, (children.parent % 4, children.branch + 1), children.weight / UNIT / copies)
    expected = shares[:, None] * np.insert(np.c_[np.zeros(3), chances], 1, np.eye(6)[0], axis=0)
    np.testing.assert_allclose(found, expected, atol=1e-9 if budget >= 16 else 0.035 / budget**0.5)
    assert np.bincount(cell[children.parent]).max() <= (2 if varies else 1) * budget + 1
    if varies:
        assert np.average(children.rank, weights=children.weight) == pytest.approx(0.5, abs=0.02)


@settings(max_examples=15)
@given(seeds, st.sampled_from([0.01, 1, 20]))
def test_a_mixture_of_many_groups_equals_its_plain_sum(seed, spread):
    random = np.random.default_rng(seed)
    outer, inner = (
        Mixture.of(Ranked(), spread * random.standard_normal((count, 1)), random.dirichlet(np.ones(count)))
        for count in (5, 80)
    )
    logits = np.r_[3 * spread * random.standard_normal(200), -400, -90, 90, 400][:, None]
    for mixture in (inner, outer.around(inner)):
        plain = expit(logits + mixture.offsets.T) @ mixture.weights
        np.testing.assert_allclose(mixture(logits)[:, 0], plain, rtol=1e-11)


def test_sampling_weights_change_the_shares_and_not_the_counts():
    codes = {"a": np.array([0, 0, 1, 1, 1]), "b": np.array([0, 1, 0, 0, 1])}
    groups = tally(codes, np.array([2.5, 0.5, 0.25, 0.25, 1.5]))
    assert groups.counts.tolist() == [1, 1, 2, 1] and groups.shares.tolist() == [0.5, 0.1, 0.1, 0.3]
    assert groups.among(["a"]).counts.tolist() == [2, 3] and groups.among(["a"]).shares.tolist() == [0.6, 0.4]


@pytest.mark.parametrize("terms", ["", "(s * m)"])
def test_an_estimate_from_one_draw_has_no_bias(terms):
    random = np.random.default_rng(0)
    s = random.choice(12, 1_500, p=np.arange(1, 13) / 78)
    m = (random.random(1_500) < expit(s / 3 - 2)) * 1
    frame = pd.DataFrame({"s": s, "m": m, "y": (random.random(1_500) < expit(2 * m + s / 4 - 3)) * 1})
    spec = "node s: categorical\nnode {m, y}: binary\nsensitive s\noutcome y\ns -> m\n{s, m} -> y\ny ~ logistic" + terms
    scorer, names = cg.fit(spec, frame)._engine.scorer, ["ml", "ftu", "eo", "fl", "aa", "pcf"]
    for level, value in ((0, 1), (5, 0)):
        columns = {"s": np.full(20_000, level, np.int32), "m": np.full(20_000, value, np.int32)}
        estimates = scorer.estimate(columns, names, numbered_keys(np.arange(20_000), 0), 1)
        for name, exact in scorer.score(columns, 20_000, names).items():
            assert estimates[name].mean() == pytest.approx(exact[0, 0], abs=0.008)


@pytest.mark.parametrize("lines", ["correct {a, b, gaps, visits}\ncorrect c for s", "b ~ boosted(trees = 5)"])
def test_a_row_that_does_not_move_at_some_node_scores_the_same_alone(lines):
    random = np.random.default_rng(0)
    s, r = random.integers(2, size=(2, 600))
    a = (random.random(600) < expit(s + r - 1)) * 1
    b = (random.random(600) < expit(2 * a - 1)) * 1
    count, gaps = random.poisson(2 + s + 3 * r), random.poisson(3 + s) * np.resize([1, 1, np.nan], 600)
    frame = pd.DataFrame({"s": s, "r": r, "a": a, "b": b, "visits": count, "gaps": gaps, "c": random.poisson(1 + b)})
    frame["y"] = (random.random(600) < expit(b + frame.c / 2 + count / 5 - 2)) * 1
    spec = (
        "node {s, r, a, b, y}: binary\nnode {c, gaps, visits}: count\nsensitive {s, r}\noutcome y\n"
        "{s, r} -> {a, visits}\n{s, visits} -> gaps\na -> b -> c\n{b, c, gaps, visits} -> y\n"
    )
    model = cg.fit(spec + lines, frame)
    rows = frame[~frame.assign(gaps=frame.gaps.isna()).duplicated(["s", "r", "a", "gaps"])]
    alone = pd.concat([model.predict(rows.loc[[label]], "all") for label in rows.index])
    np.testing.assert_array_equal(alone, model.predict(rows, "all"))
