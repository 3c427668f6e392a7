"""`blind`, judged on new people and their true twins."""

import xml.etree.ElementTree as ET
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit
from sklearn.metrics import roc_auc_score

import causalgrammar as cg
from causalgrammar.model.predictors.blind.record import Candidate, Search
from causalgrammar.report.search import search_text
from causalgrammar.report.search_chart import search_chart

from ...tools import table

SPEC = """
node {s, y}: binary
node {m, z, k}: continuous
sensitive s
outcome y
s -> {m, k}
{s, m, z, k} -> y
correct m
m ~ linear
"""
NUMERIC = SPEC.replace("{s, y}", "s").replace("{m, z, k}", "{m, z, k, y}")


def people(rows, seed, s=None, shift=1.2, kept_gap=0.0):
    """With `s`, everybody's true twin in that level."""
    random = np.random.default_rng(seed)
    born = (random.random(rows) < 0.5).astype(int)
    s = born if s is None else np.full(rows, s)
    m, z, k = random.standard_normal((3, rows)) + np.array([shift * s, 0 * s, kept_gap * born])
    merit = m + z + 0.7 * k - 1 - 0.35 * kept_gap
    y = (random.random(rows) < expit(merit)).astype(int)
    return pd.DataFrame({"s": s, "m": m, "z": z, "k": k, "y": y, "pay": 50 + 10 * merit + random.normal(0, 5, rows)})


def true_ratio(model, selects, predictor="blind", **population):
    rates = [selects(model.predict(people(20_000, 9, s, **population), [predictor])[predictor]).mean() for s in (0, 1)]
    return min(rates) / max(rates)


def warnings_of(notices):
    return [notice for notice in notices if notice.startswith("blind")]


@pytest.fixture(scope="module")
def model():
    return cg.fit(SPEC + "predictor blind", people(3_000, 0))


def test_it_reaches_the_ratio_on_true_twins_and_says_what_it_reached(model):
    record, ratio = model.search.to_dict(), true_ratio(model, lambda scores: scores >= 0.5)
    (chosen,) = (candidate for candidate in record["candidates"] if candidate["chosen"])
    assert true_ratio(model, lambda scores: scores >= 0.5, "eo") < 0.5
    assert 0.75 < ratio < 0.9
    assert chosen["ratio"] == pytest.approx(ratio, abs=0.06)
    assert chosen["accuracy"] == max(each["accuracy"] for each in record["candidates"] if each["ratio"] >= 0.8)
    assert record["succeeded"] and not warnings_of(model.notices)
    assert 0.8 <= chosen["ratio"] < 0.83
    new = people(5_000, 1)
    # Dropping m altogether is a blind model with a ratio of 1, which the search must beat.
    assert roc_auc_score(new.y, model.predict(new).blind) > roc_auc_score(new.y, new.z + 0.7 * new.k)


def test_with_nothing_to_find_it_gives_up_no_accuracy():
    model, new = cg.fit(SPEC + "predictor blind", people(2_000, 0, shift=0)), people(5_000, 1, shift=0)
    scores = model.predict(new)
    assert model.search.to_dict()["candidates"][0]["reaches"] and not model.search.to_dict()["reversals"]
    assert roc_auc_score(new.y, scores.blind) > roc_auc_score(new.y, scores.ml) - 0.02


def test_a_file_with_no_sensitive_column_is_scored_and_explained(model, run):
    new = people(30, 1)
    model.save("blind.cgm")
    new[["m", "z", "k"]].to_csv("new.csv", index=False)
    result = run("predict", "blind.cgm", "new.csv")
    assert list(table(result.out)) == ["eo", "blind"] and "no sensitive column" in result.said
    assert table(result.out).blind.tolist() == model.predict(new.assign(s=1 - new.s)).blind.tolist()
    assert model.predict(new[7:8]).blind[7] == model.predict(new).blind[7]
    explained = run("explain", "blind.cgm", "new.csv", "--row", 1, "--json").json
    assert explained["scores"] == {"blind": table(result.out).blind[0]} and explained["parts"]
    assert "has no column 's'" in run("predict", "blind.cgm", "new.csv", "--predictor", "aa", status=None).said
    assert cg.load_model("blind.cgm").search.to_dict() == model.search.to_dict()


def test_another_rule_than_its_own_gets_a_warning(model):
    def told(decide):
        return warnings_of(model.predict(people(10, 1), decide=decide).attrs["notices"])

    assert told("top=20%") and told("threshold=0.7") and not told("threshold=0.5")


def test_a_gap_through_a_kept_node_stays():
    model, new = cg.fit(SPEC + "predictor blind", people(3_000, 0, kept_gap=1.5)), people(10_000, 1, kept_gap=1.5)
    rates = (model.predict(new).blind >= 0.5).groupby(new.s).mean()
    assert 0.74 < true_ratio(model, lambda scores: scores >= 0.5, kept_gap=1.5) < 0.9
    assert rates[0] / rates[1] < 0.6
    assert "Among the people themselves" in repr(model.search)


def test_the_first_level_can_be_the_favourable_one():
    spec = SPEC.replace("outcome y", "outcome y (favourable = 0)") + "predictor blind(threshold = 0.25, ratio = 0.9)"
    assert 0.84 < true_ratio(cg.fit(spec, people(3_000, 0)), lambda scores: scores < 0.25) < 0.97


def test_a_numeric_outcome_whose_low_end_is_favourable_with_unlabelled_rows():
    frame = people(3_000, 0).assign(y=lambda rows: rows.pay.mask(rows.index % 3 == 0))
    spec = NUMERIC.replace("outcome y", "outcome y (favourable = low)") + "predictor blind(threshold = 40)"
    model = cg.fit(spec, frame)
    assert 0.74 < true_ratio(model, lambda scores: scores < 40) < 0.9
    assert model.search.to_dict()["rows"] == 3_000


def test_it_learns_an_external_models_scores():
    """The external model ignores z, which the outcome does not."""
    model = cg.fit(SPEC + "predictor blind", people(2_000, 0), lambda rows: expit(rows.m + rows.k - 0.6))
    new = people(3_000, 1)
    scores = model.predict(new).blind
    assert abs(scores.corr(new.z)) < 0.1 < 0.6 < scores.corr(new.k)
    assert true_ratio(model, lambda scores: scores >= 0.5) > 0.74


def test_weights_choose_the_population_whose_rates_count():
    """The sample lacks most people with a low z, among whom the ratio is lowest."""
    frame = people(6_000, 0)
    frame = frame[(frame.z > 0.5) | (frame.index % 5 == 0)].assign(w=lambda rows: np.where(rows.z > 0.5, 1, 5))
    model = cg.fit(SPEC + "weight w\npredictor blind", frame)
    first = model.search.to_dict()["candidates"][0]
    assert first["selected"] == pytest.approx((model.predict(people(5_000, 1)).eo >= 0.5).mean(), abs=0.06)
    assert true_ratio(model, lambda scores: scores >= 0.5) > 0.73


def test_a_lone_proxy_cannot_reach_the_ratio_and_it_says_so():
    spec = "node {s, m, y}: binary\nsensitive s\noutcome y\ns -> m -> y\npredictor blind\n"
    random = np.random.default_rng(0)
    s = random.random(600) < 0.5
    m = random.random(600) < 0.15 + 0.7 * s
    frame = pd.DataFrame({"s": s, "m": m, "y": random.random(600) < 0.2 + 0.6 * m})
    model = cg.fit(spec + "m ~ linear", frame)
    assert not model.search.to_dict()["succeeded"]
    for notices in (model.notices, model.predict(frame).attrs["notices"]):
        assert "does not reach the ratio 0.8" in warnings_of(notices)[0]
    assert 0.3 < (model.predict(frame).blind >= 0.5).mean() < 0.7
    assert "blind" in model.evaluate(frame).to_dict()["predictors"]


@pytest.mark.parametrize(
    ("spec", "rows", "message"),
    [
        (SPEC + "predictor blind(threshold = 50)", 300, "between 0 and 1"),
        (NUMERIC + "predictor blind", 300, "a number has no default"),
        (NUMERIC + "predictor blind(threshold = 7)", 300, "everybody or nobody"),
        (SPEC + "predictor blind", 40, "too few"),
        (SPEC + "cluster s\npredictor blind", 300, "cluster"),
        ("node {s, y}: binary\nsensitive s\noutcome y\ns -> y\npredictor blind", 300, "nothing to read"),
    ],
)
def test_a_goal_with_no_meaning_is_refused(spec, rows, message):
    with pytest.raises(cg.CausalGrammarError, match=message):
        cg.fit(spec, people(rows, 0))


def test_the_record_of_the_cost_is_what_the_scores_show(model):
    """The accurate model is not kept, so `eo`, which is nearly the same here, stands in for it."""
    record, frame = model.search.to_dict(), people(3_000, 0)
    cost, chosen = record["cost"], model.predict(frame) >= 0.5
    assert cost["selected_after"] == pytest.approx(chosen.blind.mean(), abs=1e-12)
    assert (cost["gained"] - cost["lost"]) / 3_000 == pytest.approx(cost["selected_after"] - cost["selected_before"])
    assert cost["gained"] == pytest.approx((chosen.blind & ~chosen.eo).sum(), rel=0.2)
    for group in cost["groups"]:
        rates = chosen[frame.s == int(group["value"])].mean()
        assert (group["before"], group["after"]) == (pytest.approx(rates.eo, abs=0.03), pytest.approx(rates.blind))
    gains, loses = cost["gain_most"][0], cost["lose_most"][0]
    assert (gains["node"], gains["value"][:5], loses["node"], loses["value"][:4]) == ("m", "up to", "m", "over")
    new = people(20_000, 1)
    scores = model.predict(new).blind
    rates = (scores > scores.quantile(1 - cost["selected_before"])).groupby(new.s).mean()
    assert cost["ratio_at_old_share"] == pytest.approx(rates[0] / rates[1], abs=0.06)
    assert "gains most: m = up to" in repr(model.search) and "loses most" in model.search._repr_html_()


@pytest.mark.parametrize(("favourable", "share"), [(1, 0.25), (0, 0.7)])
def test_it_holds_the_share_that_is_asked_for(favourable, share):
    spec = SPEC.replace("outcome y", f"outcome y (favourable = {favourable})") + f"predictor blind(selected = {share})"
    frame = people(2_000, 0)
    model = cg.fit(spec, frame)

    def selects(scores):
        return (scores >= 0.5) == favourable

    assert selects(model.predict(frame).blind).mean() == pytest.approx(share, abs=0.001)
    assert selects(model.predict(people(10_000, 1)).blind).mean() == pytest.approx(share, abs=0.03)
    assert true_ratio(model, selects) > 0.74 and model.search.to_dict()["candidates"][1]["kind"] == "cut moved"


PROXIES = "node {s, y}: binary\nnode {a, b}: continuous\nsensitive s\noutcome y\ns -> {a, b} -> y\n{a, b} ~ linear\n"


def only_proxies(rows, seed):
    """Each input tells as much of the group as of the outcome, so only a lower cut can even out the rates."""
    random = np.random.default_rng(seed)
    s = random.integers(0, 2, rows)
    a, b = random.normal(0.7 * s), random.normal(0.35 * s)
    return pd.DataFrame({"s": s, "a": a, "b": b, "y": (random.logistic(size=rows) < a + 0.5 * b) * 1})


def test_it_does_as_well_as_moving_the_cut():
    model, new = cg.fit(PROXIES + "predictor blind", only_proxies(1_500, 0)), only_proxies(20_000, 1)

    def figures(selected):
        rates = selected.groupby(new.s).mean()
        return rates[0] / rates[1], (selected == new.y).mean()

    ratio, accuracy = figures(model.predict(new).blind >= 0.5)
    best = (figures(new.a + 0.5 * new.b > cut) for cut in np.arange(0, -3, -0.05))
    assert ratio > 0.76 and accuracy > next(found for reached, found in best if reached >= ratio) - 0.02
    assert "add `selected = same`" in " ".join(repr(model.search).split())


def test_a_ratio_that_is_out_of_reach_at_the_share_is_owned_up_to():
    spec = PROXIES + "monotone {a, b}: increasing\npredictor blind(ratio = 0.95, selected = 0.4)"
    model = cg.fit(spec, only_proxies(1_500, 0))
    assert "does not reach the ratio 0.95 while it selects 40.0%" in warnings_of(model.notices)[0]


def test_clusters_stay_whole_so_that_repeated_people_do_not_flatter_the_figures():
    """The outcome is noise, which can be predicted only by having seen the same person."""
    frame = people(100, 0).assign(y=np.random.default_rng(1).integers(0, 2, 100), person=range(100))
    frame = frame.loc[frame.index.repeat(6)]
    whole, split = (
        cg.fit(f"{SPEC}{line}predictor blind(ratio = 0.1)", frame).search.to_dict()["candidates"][0]
        for line in ("cluster person\n", "")
    )
    assert whole["auc"] < 0.65 and split["auc"] > 0.9


def test_a_sensitive_number_is_compared_in_bands():
    def aged(rows, seed):
        frame = people(rows, seed, shift=0)
        age = np.random.default_rng(seed + 50).uniform(20, 70, rows)
        m = frame.m + (age - 45) / 25
        return frame.assign(s=age, m=m, y=(np.random.default_rng(seed + 99).logistic(size=rows) < m + frame.z) * 1)

    spec = SPEC.replace("node {s, y}: binary", "node y: binary\nnode s: continuous") + "advantaged s = 45..\n"
    model, new = cg.fit(spec + "predictor blind\npredictor parity", aged(2_000, 0)), aged(10_000, 1)
    rates = (model.predict(new) >= 0.5).groupby(new.s >= 45).mean()
    ratios = rates.loc[False] / rates.loc[True]
    assert ratios.eo < 0.65 < 0.75 < ratios.blind and ratios.parity > 0.9
    assert [group["value"] for group in model.search.to_dict()["cost"]["groups"]] == ["under 45", "45 and over"]
    ageing = model.predict(new.iloc[[0] * 500].assign(s=np.linspace(20, 70, 500)))
    assert ageing.parity.diff().abs().max() < 2 * ageing.aa.diff().abs().max()
    given = model.predict(new[:50], ["ml", "parity"], decide="threshold=0.5", reasons=1)
    assert given.parity_reason_1[given.parity_decision == 0].notna().all()
    explained = model.explain(new, predictor="ml")
    assert 50 < explained["reference"]["values"]["s"] < 65 and not any(twin["own"] for twin in explained["twins"])


def test_the_choice_passes_over_a_candidate_that_selects_everybody():
    def candidate(accuracy, selected, ratio):
        return Candidate(accuracy, 0.7, None, selected, {"<s>": ratio}, {"<s>": 0.01}, {"<s>": ratio})

    tried = candidate(0.8, 0.5, 0.3), candidate(0.7, 0.6, 0.7996), candidate(0.75, 0.99, 0.99)
    search = Search(0.5, 0.8, True, 100, tried)
    text = " ".join(search_text(search).split())
    assert search.chosen == 1 and not search.succeeded
    assert "select nearly everybody (99.0%)" in text and "2 (chosen) 70.0% 0.700 60.0% 0.799" in text
    assert "chosen" in "".join(ET.fromstring(search_chart(search)).itertext())
    unsure = replace(candidate(0.8, 0.5, 0.85), margins={"<s>": 0.2})
    assert "margin of 0.20" in Search(0.5, 0.8, True, 100, (unsure,)).warnings()[0]
    assert "decides next to nothing" in Search(0.5, 0.8, True, 100, (candidate(0.97, 0.0, 1.0),)).warnings()[0]


def test_a_reason_that_goes_against_merit_is_marked():
    """m helps a little and all but reveals the group, so the cheapest way to even out k's gap is to mark m down."""
    random = np.random.default_rng(0)
    s = random.integers(0, 2, 3_000)
    m, z, k = random.standard_normal((3, 3_000)) + np.array([3 * s, 0 * s, 1.5 * s])
    frame = pd.DataFrame(
        {"s": s, "m": m, "z": z, "k": k, "y": (random.logistic(size=3_000) < 0.3 * m + z + 1.5 * k - 1.5) * 1}
    )
    model = cg.fit(SPEC.replace("correct m", "k ~ linear") + "predictor blind", frame)
    assert model.search.to_dict()["reversals"][0]["input"] == "m"
    assert any("lowers blind's score" in notice and "`monotone " in notice for notice in model.notices)
    given = model.predict(frame[:300], "blind", reasons=1)
    reference = model.explain(frame)["reference"]["values"]
    named = given.dropna(subset="blind_reason_1")
    is_better = [frame.at[row, name] > reference[name] for row, name in named.blind_reason_1.items()]
    assert any(is_better) and named.blind_reason_1_contrary.astype(bool).tolist() == is_better
    assert f"marked contrary in {sum(is_better)} rows" in " ".join(given.attrs["notices"])
    assert model.explain(frame, int(named.index[is_better][0]) + 1)["reasons"][0]["contrary"]
