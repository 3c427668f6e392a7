"""The outcome family `auto`, on populations whose true means are known."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from scipy.special import expit, softmax

import causalgrammar as cg

from ...benchmarks.outcomes import LOGITS, direct_effect, errors, ml, outcome_spec, people


@pytest.mark.parametrize("logit", LOGITS.values(), ids=LOGITS)
def test_auto_finds_the_true_chances_and_direct_effect(logit):
    distance, direct_error = errors(logit, "auto", 8_000, 0)
    # With the true equation, the direct effect would have a standard error of 0.01.
    assert distance < 0.04 and abs(direct_error) < 0.03


def test_auto_adds_little_where_there_is_nothing_to_find():
    def distance(family):
        return np.mean([errors(LOGITS["straight lines"], family, 600, seed)[0] for seed in range(6)])

    assert distance("auto") < 1.4 * distance("logistic")


def test_a_score_that_reads_a_logarithm_has_no_direct_effect_and_keeps_its_range():
    frame = people(3_000, 0)[0]
    frame["y"] = np.clip(650 + 90 * (np.log(frame.x) - 10.3), 300, 850).round()
    model = cg.fit(outcome_spec("continuous"), frame)
    assert abs(direct_effect(model, frame)) < 0.2
    scores = model.predict(frame.assign(x=frame.x * np.resize([1, 1e-6, 1e6, -1], 3_000)), "all")
    assert scores.min().min() >= 300 - 1e-9 and scores.max().max() <= 850 + 1e-9


@pytest.mark.parametrize("multiplies", [True, False])
def test_effects_on_a_count_may_add_up_or_multiply(multiplies):
    frame, random = people(3_000, 0)
    total = 0.5 * frame.z + 0.4 * np.log(frame.x / 30_000) + 0.5 * frame.r
    means = np.exp(2 + total) if multiplies else 40 + 10 * total
    model = cg.fit(outcome_spec("count"), frame.assign(y=random.poisson(means)))
    assert np.abs(ml(model, frame) - means).mean() < 0.05 * means.std()


def test_an_outcome_with_three_levels():
    frame, random = people(5_000, 0)
    logits = np.column_stack([0 * frame.z, frame.z**2 - 1, np.log(frame.x) - 10.3 - frame.s * frame.r])
    model = cg.fit(
        outcome_spec("categorical"), frame.assign(y=(logits + random.gumbel(size=logits.shape)).argmax(axis=1))
    )
    assert np.abs(ml(model, frame) - softmax(logits, axis=1)).mean() < 0.02


def test_rare_titles_are_shrunk_without_inventing_a_pay_gap():
    """Women hold the worse-paid titles, and within a title pay is equal."""
    random = np.random.default_rng(0)
    worth, title = random.standard_normal(500), random.integers(500, size=2_000)
    s = (random.random(2_000) < expit(1.5 * worth[title])).astype(int)
    frame = pd.DataFrame({"s": s, "title": title, "y": worth[title] + 1.5 * random.standard_normal(2_000)})
    spec = "node s: binary\nnode title: categorical\nnode y: continuous\nsensitive s\noutcome y\n{s, title} -> y\n"
    model, within = cg.fit(spec + "y ~ auto", frame), smf.ols("y ~ s + C(title)", frame).fit()
    assert direct_effect(model, frame) == pytest.approx(within.params.s, abs=0.03)
    assert ((ml(model, frame) - worth[title]) ** 2).mean() < 0.6 * ((within.fittedvalues - worth[title]) ** 2).mean()


def test_averaged_scores_follow_their_definitions_and_survive_saving(tmp_path):
    frame, random = people(2_000, 0)
    logit = LOGITS["two cut-offs"](frame) + LOGITS["a slope by group"](frame) + frame.s * frame.r
    model = cg.fit(outcome_spec(), frame.assign(y=(random.random(2_000) < expit(logit)).astype(int)))
    rows, shares = frame[:50], frame.value_counts(["s", "r"], normalize=True).items
    eo = sum(share * ml(model, rows.assign(s=s, r=r)) for (s, r), share in shares())
    aa = sum(share * model.predict(model.twins(rows, {"s": s}), ["eo"]).eo for (s, _), share in shares())
    scores = model.predict(rows, "all")
    np.testing.assert_allclose(scores[["eo", "aa"]], np.column_stack([eo, aa]), atol=1e-6)
    model.save(tmp_path / "auto.cgm")
    np.testing.assert_array_equal(cg.load_model(tmp_path / "auto.cgm").predict(rows[7:8], "all"), scores[7:8])


@pytest.mark.parametrize("outcome_type", ["binary", "continuous", "categorical"])
@pytest.mark.parametrize("trouble", ["tiny", "constant", "collinear", "exact", "huge", "missing", "one outlier"])
def test_auto_fits_awkward_data(outcome_type, trouble):
    frame, random = people(12 if trouble == "tiny" else 200, 0)
    y = (frame.z + (trouble != "exact") * random.standard_normal(len(frame))).rank(pct=True)
    frame["y"] = y if outcome_type == "continuous" else np.ceil(y * (2 if outcome_type == "binary" else 3)) - 1
    changes = {
        "constant": {"x": 7.0, "z": 0.0},
        "collinear": {"x": 3.0 * frame.s, "z": 1.0 * frame.r},
        "huge": {"x": frame.x * 1e90, "z": frame.z + 1e12},
        "missing": {"x": frame.x.mask(frame.index % 3 == 0), "z": frame.z.mask(frame.index > 0)},
        "one outlier": {"x": frame.x.mask(frame.index == 0, 1e15)},
    }
    frame = frame.assign(**changes.get(trouble, {}))
    model = cg.fit(outcome_spec(outcome_type), frame)
    assert model.predict(frame, "all").stack().between(0, 1 + 1e-15).all()
    recorded = pd.get_dummies(frame.y) if outcome_type == "categorical" else frame.y
    np.testing.assert_allclose(ml(model, frame).mean(axis=0), recorded.mean(), atol=0.02)
