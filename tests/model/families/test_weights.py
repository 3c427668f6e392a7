"""Sampling weights in each family."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from scipy import stats
from scipy.special import expit
from sklearn.linear_model import LogisticRegression

import causalgrammar as cg
from causalgrammar.data.columns import Variable
from causalgrammar.model.families.substitute import fit_classes

from ...populations import loans, one_mediator_spec

TYPES = {"income": "continuous", "loans": "count", "repaid": "binary(no, yes)", "grade": "categorical"}


def _spec(outcome, family):
    return (
        f"node sex: binary\nnode job: categorical\nnode age: continuous\nnode {outcome}: {TYPES[outcome]}\n"
        f"sensitive sex\noutcome {outcome}\n{{sex, age, job}} -> {outcome}\n{outcome} ~ {family}\nweight w\n"
    )


def _weighted_loans(rows):
    """The weights follow the outcomes, so a fit that ignored them would be far off."""
    frame = loans(rows, 0)
    return frame.assign(w=(1 + frame.loans) * frame.income * np.where(frame.repaid == "yes", 3, 1) / 50)


@pytest.mark.parametrize(
    ("outcome", "family", "peer"),
    [
        ("income", "linear", sm.families.Gaussian),
        ("loans", "poisson", sm.families.Poisson),
        ("repaid", "logistic", sm.families.Binomial),
    ],
)
def test_weighted_regressions_match_statsmodels(outcome, family, peer):
    frame = _weighted_loans(1_500)
    numbers = frame.assign(repaid=(frame.repaid == "yes").astype(float))
    expected = smf.glm(f"{outcome} ~ sex + age + job", numbers, family=peer(), var_weights=frame.w).fit().mu
    np.testing.assert_allclose(cg.fit(_spec(outcome, family), frame).predict(frame, ["ml"]).ml, expected, rtol=1e-4)


def test_a_weighted_multinomial_matches_scikit_learn():
    frame = _weighted_loans(1_500)
    inputs = pd.get_dummies(frame[["sex", "job", "age"]].assign(age=frame.age / 20), drop_first=True)
    peer = LogisticRegression(C=1e9, solver="newton-cg", tol=1e-9).fit(inputs, frame.grade, sample_weight=frame.w)
    scores = cg.fit(_spec("grade", "logistic"), frame).predict(frame, ["ml"])
    np.testing.assert_allclose(scores, peer.predict_proba(inputs), atol=1e-4)


@pytest.mark.parametrize("family", ["auto", "boosted"])
@pytest.mark.parametrize("outcome", ["income", "repaid"])
def test_flexible_outcomes_give_each_group_its_weighted_mean(outcome, family):
    frame = _weighted_loans(2_000)
    recorded = frame.income if outcome == "income" else frame.repaid == "yes"
    scores = cg.fit(_spec(outcome, family), frame).predict(frame, ["ml"]).ml
    for _, rows in frame.groupby("sex"):
        wanted = np.average(recorded[rows.index], weights=rows.w)
        assert abs(np.average(scores[rows.index], weights=rows.w) - wanted) < 0.2 * (
            wanted - recorded[rows.index].mean()
        )


@pytest.mark.parametrize("grain", [1e-9, 0.5], ids=["smooth", "tied"])
def test_quantile_undoes_a_biased_sample(grain):
    """In one group, people with high values were more often sampled."""
    random = np.random.default_rng(0)
    s, (z, u) = random.integers(2, size=12_000), random.standard_normal((2, 12_000))
    chance = np.where(s, 0.15 + 0.85 * expit(3 * u), 0.5)
    m = np.round((s + z + u) / grain) * grain
    frame = pd.DataFrame({"s": s, "z": z, "m": m, "y": random.integers(2, size=12_000), "w": 1 / chance})
    model = cg.fit(one_mediator_spec() + "weight w", frame[random.random(12_000) < chance])
    twins = model.twins(frame[s == 0], {"s": 1}).m
    assert (twins - m[s == 0]).mean() == pytest.approx(1, abs=0.08)
    assert stats.ks_2samp(twins, m[s == 1]).statistic < 0.04


def test_weighted_classes_are_those_of_the_repeated_rows():
    random = np.random.default_rng(0)
    hidden = random.random(600) < 0.5
    columns = {name: ((random.random(600) < 0.85) == hidden).astype(np.int32) for name in "abc"}
    variables = [Variable(name, "binary", ("0", "1")) for name in columns]
    repeats = np.where(hidden, 4, 1)
    weighted = fit_classes(variables, columns, 2, 3, 0, repeats / repeats.mean())
    repeated = fit_classes(variables, {name: codes.repeat(repeats) for name, codes in columns.items()}, 2, 3, 0)
    np.testing.assert_allclose(weighted.shares, repeated.shares, atol=0.01)
    assert weighted.shares[0] > 0.7 > fit_classes(variables, columns, 2, 3, 0).shares[0]
