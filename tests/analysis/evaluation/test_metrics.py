from functools import partial

import numpy as np
import pandas as pd
import pytest
from fairlearn import metrics as fair
from scipy.stats import entropy
from sklearn import metrics

import causalgrammar as cg

from ...benchmarks.calibration import covered
from ...populations import DATASETS, LOANS, SPECS, chain, chain_spec, loans
from ...tools import fairness, table

ROWS = loans(1_500, 1)


@pytest.fixture(scope="module")
def figures(loans_model):
    return loans_model.evaluate(ROWS, decide="threshold=0.5").to_dict()


@pytest.mark.parametrize("name", ["ml", "eo", "aa"])
def test_metrics_follow_their_definitions(loans_model, figures, name):
    def score(rows):
        return loans_model.predict(rows, [name])[name]

    own, truth, north, west = score(ROWS), ROWS.repaid == "yes", ROWS.region == "north", ROWS.region == "west"
    p, q = (np.histogram(own[side], 10, (0, 1))[0] + 0.5 for side in (north, west))
    expected = {
        "prediction": np.where(truth, own, 1 - own).mean(),
        "accuracy": metrics.accuracy_score(truth, own > 0.5),
        "auc": metrics.roc_auc_score(truth, own),
        "log_loss": metrics.log_loss(truth, own),
        "mean": own.mean(),
        "gap": own[north].mean() - own[west].mean(),
        "kl": entropy(p, q) + entropy(q, p),
    }
    entry = figures["predictors"][name] | fairness(figures, name, "region", "west")
    assert {key: entry[key] for key in expected} == pytest.approx(expected, abs=1e-12)
    relabelled = score(ROWS.assign(region="north")) - score(ROWS.assign(region="west"))
    twins = score(loans_model.twins(ROWS, {"region": "north"})) - score(loans_model.twins(ROWS, {"region": "west"}))
    assert entry["eo"] == pytest.approx(relabelled.mean(), abs=0.001)
    assert entry["aa"] == pytest.approx(twins.mean(), abs=0.004)


def test_a_numeric_outcome_and_its_favourable_end():
    frame = pd.read_csv(DATASETS / "compas.csv")
    model = cg.fit(SPECS / "compas.cfg", frame)
    scores, entry = model.predict(frame, decide="threshold=5"), model.evaluate(frame).to_dict()["predictors"]["aa"]
    assert entry["prediction"] == pytest.approx(metrics.r2_score(frame.decile_score, scores.aa))
    assert entry["rmse"] == pytest.approx(metrics.root_mean_squared_error(frame.decile_score, scores.aa))
    assert (scores.aa_decision == (scores.aa < 5)).all()
    assert (model.predict(frame, decide="threshold=5", favourable="high").aa_decision == (scores.aa >= 5)).all()


def test_joint_groups_have_sizes_and_means(loans_model, figures):
    expected = loans_model.predict(ROWS).groupby([ROWS.sex, ROWS.region]).aa.agg(["size", "mean"])
    found = {tuple(g["group"].values()): [g["rows"], g["predictors"]["aa"]["mean"]] for g in figures["groups"]}
    np.testing.assert_allclose([found[key] for key in expected.index], expected)


def test_the_default_advantaged_level_is_the_most_frequent_and_is_named():
    evaluation = cg.fit(LOANS.replace("sex = m, ", ""), ROWS).evaluate(ROWS[:200])
    assert "the most frequent is used: sex = m." in " ".join(repr(evaluation).split())


def test_a_level_that_the_rows_lack_has_no_gap(loans_model):
    entry = fairness(loans_model.evaluate(ROWS[ROWS.sex == "m"][:100]).to_dict(), "ml", "sex")
    assert entry["gap"] is None and entry["eo"] > 0


def test_the_gap_splits_as_the_closed_form_says():
    random = np.random.default_rng(0)
    z, *noise = random.standard_normal((5, 100_000))
    s = z + random.logistic(size=100_000) > 0
    a, kept = 2 * s + noise[0], s + noise[1]
    b = 0.5 * a - 3 * s + noise[2]
    frame = pd.DataFrame({"s": s, "z": z, "a": a, "b": b, "kept": kept, "y": s + 3 * a + 2 * b + kept + z + noise[3]})
    spec = (
        "node s: binary\nnode {z, a, b, kept, y}: continuous\nsensitive s\nadvantaged s = true\noutcome y\n"
        "z -> s -> {a, b, kept}\na -> b\n{s, z, a, b, kept} -> y\ncorrect {a, b}\n{a, b} ~ linear"
    )
    splits = cg.fit(spec, frame).evaluate(frame).to_dict()["gap_split"]
    assert [split["of"] for split in splits] == ["ml", "outcome"]
    for split in splits:
        parts = [split["direct"], *split["through"].values(), split["rest"]]
        assert split["order"] == ["a", "b"] and sum(parts) == pytest.approx(split["gap"], abs=1e-12)
        assert parts == pytest.approx([1, 3 * 2, 2 * (0.5 * 2 - 3), 1 + z[s].mean() - z[~s].mean()], abs=0.06)
    assert splits[1]["gap"] == pytest.approx(frame.y[s].mean() - frame.y[~s].mean())


def test_intervals_cover_the_truth():
    model = cg.fit(chain_spec(1, 2), chain(3_000, 999, 1, 2))
    shares = covered(model, partial(chain, attributes=1, length=2), 400, 80)
    assert min(shares.values()) >= 0.87 and 0.92 < np.mean(list(shares.values())) < 0.98


@pytest.mark.parametrize("by", [["sex"], ["region"], ["sex", "region"]])
def test_rates_agree_with_fairlearn(loans_model, figures, by):
    functions = {
        name: getattr(fair, name)
        for name in ("selection_rate", "true_positive_rate", "false_positive_rate", "false_negative_rate")
    }
    chosen = loans_model.predict(ROWS).aa >= 0.5
    peer = fair.MetricFrame(metrics=functions, y_true=ROWS.repaid == "yes", y_pred=chosen, sensitive_features=ROWS[by])
    entries = [e | e["group"] for e in figures["predictors"]["aa"]["decisions"] if list(e["group"]) == by]
    ours = pd.DataFrame(entries).set_index(by).loc[peer.by_group.index]
    np.testing.assert_allclose(ours[list(functions)], peer.by_group)
    assert ours.ratio.min() == pytest.approx(peer.ratio().selection_rate)


def test_top_fills_exactly_its_places_and_draws_lots_for_ties(loans_model):
    scores = loans_model.predict(ROWS[:99], decide="top=20%")
    assert set(scores.index[scores.aa_decision == 1]) == set(scores.aa.nlargest(19).index)
    tied = ROWS.iloc[[0] * 100]
    first, again, other = (loans_model.predict(tied, decide="top=30", seed=seed).ml_decision for seed in (0, 0, 1))
    assert first.sum() == other.sum() == 30 and first.equals(again) and not first.equals(other)
    assert 5 < first[:50].sum() < 25


def test_draw_is_won_with_the_scores_probability(loans_model):
    rows = ROWS.iloc[[0] * 20_000]
    for favourable in ("yes", "no"):
        scores = loans_model.predict(rows, ["ml"], decide="draw", favourable=favourable)
        chance = scores.ml.iloc[0] if favourable == "yes" else 1 - scores.ml.iloc[0]
        assert scores.ml_decision.mean() == pytest.approx(chance, abs=0.012)


def test_evaluate_and_predict_make_the_same_decisions(run, loans_files):
    decided = table(run("predict", "loans.cgm", "loans.csv", "--decide", "draw", "--keep", "sex").out)
    result = run("evaluate", "loans.cgm", "loans.csv", "--decide", "draw", "--json").json
    rates = [entry["selection_rate"] for entry in result["predictors"]["aa"]["decisions"][:2]]
    assert rates == pytest.approx(decided.groupby("sex").aa_decision.mean().tolist())


def test_explain_shows_the_steps(run, loans_files, loans_model):
    explained = run("explain", "loans.cgm", "loans.csv", "--row", "7", "--json").json
    scores, twins = loans_model.predict(loans_files, "all").loc[6], explained["twins"]
    assert explained["scores"] == scores.to_dict() and explained["values"]["age"] == loans_files.age[6]
    assert sum(twin["share"] * twin["ml"] for twin in twins) == pytest.approx(scores.eo)
    assert sum(twin["share"] * twin["eo"] for twin in twins) == pytest.approx(scores.aa)
    (own,) = (twin for twin in twins if twin["own"])
    assert own["values"]["job"]["likeliest"] == [{"value": loans_files.job[6], "probability": pytest.approx(1)}]
    assert any(len(twin["values"]["grade"]["likeliest"]) > 1 for twin in twins)
    assert "has 300 rows" in run("explain", "loans.cgm", "loans.csv", "--row", "301", status=1).err
