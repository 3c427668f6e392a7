"""Twins on skewed, bounded and nearly determined columns."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.special import expit

import causalgrammar as cg

from ...populations import SHAPES, one_mediator, one_mediator_spec


def _capped(s, z, u):
    return np.clip(np.round(4 + 2 * s + z + 1.5 * stats.norm.ppf(u)), 1, 8)


@pytest.mark.parametrize("family", ["linear", "quantile", "poisson", "boosted"])
def test_a_declared_range_binds_twins_and_the_scores_made_from_them(family):
    frame = one_mediator(_capped, 800, 0)
    frame["y"] = frame.m
    spec = one_mediator_spec("count(1..8)", family).replace("node {s, y}: binary", "node s: binary\nnode y: continuous")
    model = cg.fit(spec, frame)
    for s in (0, 1):
        assert model.twins(frame, {"s": s}).m.between(1, 8).all()
    # y is m, so a score is a mean of twins' values.
    assert model.predict(frame, ["aa"]).aa.between(1 - 1e-6, 8 + 1e-6).all()


@pytest.mark.parametrize("family", ["quantile", "boosted"])
def test_a_repeated_extreme_is_a_bound(family):
    frame = one_mediator(SHAPES["shift"], 1_500, 0)
    frame["m"] = frame.m.clip(*np.sort(frame.m)[[2, -3]])
    model = cg.fit(one_mediator_spec(family=family), frame)
    assert model.twins(frame, {"s": 1}).m.max() == frame.m.max()
    assert model.twins(frame, {"s": 0}).m.min() == frame.m.min()


def test_linear_stays_a_plain_shift_without_a_declared_range():
    frame = one_mediator(_capped, 800, 0, s=np.arange(800) % 2)
    moves = (cg.fit(one_mediator_spec(family="linear"), frame).twins(frame, {"s": 1}).m - frame.m)[frame.s == 0]
    assert moves.min() > 1 and np.ptp(moves) < 1e-9


@pytest.mark.parametrize(
    ("shape", "family"), [("log-normal", "quantile"), ("curved", "quantile"), ("count", "poisson")]
)
def test_an_absurd_input_gives_no_absurd_twin(shape, family):
    frame = one_mediator(SHAPES[shape], 1_500, 0)
    model = cg.fit(one_mediator_spec("count" if shape == "count" else "continuous", family), frame)
    twins = model.twins(frame.assign(z=frame.z * 1e6), {"s": 1}).m
    assert twins.between(frame.m.min() - np.ptp(frame.m), frame.m.max() + np.ptp(frame.m)).all()


# From the group, two log-normal inputs and a normal noise.
FORMULAS = {
    "ratio": lambda s, a, b, u: b / a,
    "difference": lambda s, a, b, u: a - b,
    "product with noise": lambda s, a, b, u: a * b**0.5 * np.exp(0.2 * s + 0.3 * u),
    "share": lambda s, a, b, u: expit(np.log(a / b) - 1 + 0.8 * s + u),
}


@pytest.mark.parametrize("formula", FORMULAS.values(), ids=FORMULAS)
def test_quantile_follows_skewed_inputs(formula):
    random = np.random.default_rng(0)
    s, noise = random.integers(2, size=4_000), random.standard_normal((3, 4_000))
    a, b = np.exp(10 + 0.5 * s + 0.9 * noise[0]), np.exp(9 + noise[1])
    frame = pd.DataFrame({"s": s, "a": a, "b": b, "m": formula(s, a, b, noise[2]), "y": random.integers(2, size=4_000)})
    spec = "node {s, y}: binary\nnode {a, b, m}: continuous\nsensitive s\noutcome y\ns -> a\n{s, a, b} -> m -> y"
    twins = cg.fit(spec, frame).twins(frame, {"s": 1})
    truth = formula(1, twins.a, twins.b, noise[2])
    ranks = stats.ecdf(truth).cdf.evaluate
    assert np.abs(ranks(twins.m) - ranks(truth))[s == 0].mean() < 0.012
    assert twins.m.max() < 1.25 * truth.max()
    assert twins.m.max() <= 1 or frame.m.max() > 1
