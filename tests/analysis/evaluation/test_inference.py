"""Weights, unlabelled rows, and what an evaluation may claim."""

import re

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from scipy.special import expit
from sklearn import metrics

import causalgrammar as cg
from causalgrammar.analysis.evaluation.distances import ks_distance
from causalgrammar.api.holdout import held_out_rows
from causalgrammar.data.cells.table import frame_table
from causalgrammar.data.preparation.population import learn_population

from ...benchmarks.evaluation import NO_MEDIATOR, claims_a_gap, no_effect
from ...tools import fairness

SPEC = """
node {s, y}: binary
node m: continuous
sensitive s
advantaged s = 1
outcome y
s -> m
{s, m} -> y
m ~ linear
"""


def people(rows, seed):
    random = np.random.default_rng(seed)
    s = random.integers(0, 2, rows)
    m = s + random.standard_normal(rows)
    y = random.random(rows) < expit(m + 0.5 * s - 1)
    return pd.DataFrame({"s": s, "m": m, "y": y.astype(int), "w": random.lognormal(0.5 * m, 0.5)})


ROWS = people(900, 1)
CLUSTERED = cg.parse_spec(SPEC + "cluster person")


@pytest.fixture(scope="module")
def weighted():
    return cg.fit(SPEC + "weight w", people(2_000, 0))


def by_statsmodels(values, frame):
    fit = sm.WLS(np.asarray(values, float), np.ones(len(frame)), frame.w.to_numpy()).fit(cov_type="HC1")
    return fit.params[0], fit.bse[0]


def test_weighted_figures_agree_with_statsmodels_and_scikit_learn(weighted):
    figures, score = weighted.evaluate(ROWS).to_dict(), weighted.predict(ROWS).ml
    ml, entry = figures["predictors"]["ml"], fairness(figures, "ml", "s")
    relabelled = weighted.predict(ROWS.assign(s=1)).ml - weighted.predict(ROWS.assign(s=0)).ml
    for found, key, values in (
        (ml, "mean", score),
        (entry, "eo", relabelled),
    ):
        mean, error = by_statsmodels(values, ROWS)
        interval = stats.t.interval(0.95, ROWS.w.sum() ** 2 / (ROWS.w**2).sum() - 1, mean, error)
        assert [found[key], *found["intervals"][key]] == pytest.approx([mean, *interval], abs=1e-9)
    first, second = (by_statsmodels(score[ROWS.s == s], ROWS[ROWS.s == s]) for s in (1, 0))
    expected = stats.norm.interval(0.95, first[0] - second[0], np.hypot(first[1], second[1]))
    assert entry["intervals"]["gap"] == pytest.approx(expected, abs=2e-4)
    mean, error = by_statsmodels((score > 0.5) == ROWS.y, ROWS)
    assert ml["intervals"]["accuracy"] == pytest.approx(stats.norm.interval(0.95, mean, error), abs=0.003)
    assert ml["auc"] == pytest.approx(metrics.roc_auc_score(ROWS.y, score, sample_weight=ROWS.w))
    assert ml["log_loss"] == pytest.approx(metrics.log_loss(ROWS.y, score, sample_weight=ROWS.w))


@pytest.mark.parametrize("statement", ["", "weight w", "cluster firm"])
def test_evaluate_and_audit_give_a_selection_ratio_the_same_interval(statement):
    frame = ROWS.assign(firm=np.arange(900) // 6)
    model = cg.fit(SPEC + statement, frame)
    frame["score"] = model.predict(frame).ml
    # Hardly anyone of the first level is selected, and there a symmetric interval would pass zero.
    rule = f"threshold={frame.score[frame.s == 0].nlargest(2).min():.6f}"
    ours = model.evaluate(frame, decide=rule).to_dict()["predictors"]["ml"]["decisions"][0]
    theirs = cg.audit(SPEC + statement, frame, score="score", decide=rule).to_dict()["groups"][0]["score"]
    assert 0 < ours["intervals"]["ratio"][0] < ours["ratio"] < 0.2
    assert [ours["ratio"], *ours["intervals"]["ratio"]] == pytest.approx(
        [theirs["ratio"], *theirs["intervals"]["ratio"]]
    )


def yearly_rows(persons, seed):
    """Five nearly equal rows for each person."""
    frame = people(persons, seed).rename_axis("person").reset_index().loc[np.repeat(np.arange(persons), 5)]
    return frame.assign(m=frame.m + np.random.default_rng(seed).normal(0, 0.1, len(frame))).reset_index(drop=True)


@pytest.mark.parametrize("cluster", ["person", "firm"])
def test_clustered_intervals_agree_with_statsmodels(cluster):
    frame = yearly_rows(240, 0).assign(firm=lambda frame: frame.person % 24)
    frame["m"] += np.sin(frame.firm)
    model, count = cg.fit(SPEC + f"cluster {cluster}", frame), frame[cluster].nunique()
    figures, score = model.evaluate(frame).to_dict(), model.predict(frame).ml
    ml, entry = figures["predictors"]["ml"], fairness(figures, "ml", "s")

    def interval(values, *inputs):
        design = np.column_stack([np.ones(len(frame)), *inputs])
        fit = sm.OLS(np.asarray(values), design).fit(
            cov_type="cluster", cov_kwds={"groups": frame[cluster]}, use_t=True
        )
        return fit.conf_int()[-1]

    swapped = model.predict(frame.assign(s=1)).ml - model.predict(frame.assign(s=0)).ml
    assert figures["clusters"] == count
    assert ml["intervals"]["mean"] == pytest.approx(interval(score))
    assert ml["intervals"]["log_loss"] == pytest.approx(interval(-np.log(np.where(frame.y, score, 1 - score))))
    assert entry["intervals"]["eo"] == pytest.approx(interval(swapped))
    assert np.ptp(entry["intervals"]["gap"]) == pytest.approx(np.ptp(interval(score, frame.s)), rel=0.01)


def test_copies_within_a_cluster_add_no_certainty():
    once = ROWS[:300].assign(person=np.arange(300))
    model = cg.fit(SPEC + "cluster person", once)
    widths = []
    for frame in (once, pd.concat([once] * 6)):
        figures = model.evaluate(frame, decide="threshold=0.5").to_dict()
        ml = figures["predictors"]["ml"]
        intervals = ml["intervals"] | fairness(figures, "ml", "s")["intervals"] | ml["decisions"][0]["intervals"]
        widths.append({key: np.ptp(intervals[key]) for key in ("accuracy", "auc", "gap", "kl", "eo", "aa", "ratio")})
    assert widths[1] == pytest.approx(widths[0], rel=0.2)


@given(st.integers(0, 1_000), st.integers(40, 300), st.sampled_from([0.1, 0.25, 0.5]))
def test_a_holdout_keeps_clusters_whole_and_every_stratum_to_fit_on(seed, persons, share):
    random = np.random.default_rng(seed)
    rows = np.repeat(np.arange(persons), random.integers(1, 7, persons))
    frame = people(persons, seed).iloc[rows].assign(person=rows, y=random.integers(0, 2, len(rows)))
    population = learn_population(CLUSTERED, [frame_table(frame)])
    held = held_out_rows(population, ("s",), share, seed)
    assert set(rows[held]).isdisjoint(rows[~held]) and held.mean() == pytest.approx(share, abs=0.08)
    assert len(frame[~held].groupby(["s", "y"])) == len(frame.groupby(["s", "y"]))
    backward = learn_population(CLUSTERED, [frame_table(frame[::-1])])
    assert (held_out_rows(backward, ("s",), share, seed)[::-1] == held).all()


def test_a_rare_group_gets_its_share_of_clusters_and_a_giant_cluster_stays_in_training():
    frame = people(1_000, 0).assign(person=np.maximum(np.arange(1_000) // 5, 99), s=(np.arange(1_000) >= 960) * 1, y=0)
    frame.loc[::2, "y"] = 1
    population = learn_population(CLUSTERED, [frame_table(frame)])
    for seed in range(10):
        held = held_out_rows(population, ("s",), 0.25, seed)
        assert not held[:500].any() and held[960:].sum() == 10


def test_the_weights_scale_changes_nothing(weighted):
    first, second = (
        weighted.evaluate(ROWS.assign(w=ROWS.w * scale), decide="top=30%").text(True) for scale in (1, 1e6)
    )
    assert first == second and "with their weights" in first


def test_a_top_share_is_one_of_the_weighted_population(weighted):
    rates = weighted.evaluate(ROWS, decide="top=30%").to_dict()["predictors"]["ml"]["decisions"]
    shares = ROWS.groupby("s").w.sum() / ROWS.w.sum()
    assert 0.29 < shares @ [entry["selection_rate"] for entry in rates] <= 0.3


def test_counts_give_what_the_expanded_table_gives():
    table = ROWS[:200].assign(w=np.arange(200) % 3 + 1)
    expanded = table.loc[table.index.repeat(table.w)]
    counted = cg.fit(SPEC + "weight w (counts)", table).evaluate(table, decide="draw")
    assert counted.text(True) == cg.fit(SPEC, expanded).evaluate(expanded, decide="draw").text(True)


def test_rows_with_no_outcome_count_for_gaps_and_selection():
    model, seen = cg.fit(SPEC, ROWS), ROWS.m > 0.5
    whole, partial, labelled = (
        model.evaluate(frame, decide="threshold=0.5").to_dict()
        for frame in (ROWS, ROWS.assign(y=ROWS.y.where(seen)), ROWS[seen])
    )
    assert (partial["rows"], partial["labelled_rows"]) == (len(ROWS), seen.sum())
    assert fairness(partial, "aa", "s") == fairness(whole, "aa", "s") != fairness(labelled, "aa", "s")
    assert partial["predictors"]["ml"]["auc"] == labelled["predictors"]["ml"]["auc"]
    ours, everyone, known = (figures["predictors"]["ml"]["decisions"][0] for figures in (partial, whole, labelled))
    assert ours["selection_rate"] == everyone["selection_rate"] and ours["error_rate"] == known["error_rate"]
    for key in ("gap", "direct", "through", "rest"):
        assert partial["gap_split"][1][key] == pytest.approx(labelled["gap_split"][1][key])


@given(st.lists(st.tuples(st.integers(0, 5), st.booleans(), st.integers(1, 4)), min_size=2))
def test_weighted_distances_are_those_of_repeated_rows(rows):
    values, side, weights = np.array([(0, 0, 1), (3, 1, 2), *rows]).T
    repeated = [np.repeat(values[side == k], weights[side == k]) for k in (0, 1)]
    distance = ks_distance([values[side == k] for k in (0, 1)], [weights[side == k] for k in (0, 1)])
    assert distance == pytest.approx(stats.ks_2samp(*repeated).statistic)


def test_with_nothing_to_find_a_gap_is_seldom_claimed():
    spec = cg.parse_spec(NO_MEDIATOR)
    models = (cg.fit(spec, no_effect(600, seed, 4), holdout=0.25, check=False) for seed in range(30))
    claims = [claims_a_gap(model.evaluation) for model in models]
    assert sum(claims) <= 4
    biased = no_effect(600, 0, 4).assign(y=lambda frame: frame.y * (frame.s != "g1"))
    assert claims_a_gap(cg.fit(spec, biased, holdout=0.25).evaluation)


def test_causal_metrics_get_no_margin_and_the_recorded_gap_no_split():
    text = cg.fit(SPEC, ROWS).evaluate(ROWS).text(verbose=True)
    assert text.startswith("These figures describe the fitted model")
    rows = [line for line in text.split("gap in mean score")[1].splitlines() if "±" in line]
    assert len(rows) == 6 and all(re.fullmatch(r"\w+ +\S+ ±\S+( +[^ ±]+){5}", row) for row in rows)
    assert "direct" not in text and re.search(r"^part +ml$", text, re.MULTILINE)


def test_a_refitted_models_ratio_stands_beside_the_recorded_one(folder):
    frame = pd.DataFrame({"s": np.repeat([1, 0], 200), "y": np.repeat([1, 0, 1, 0], [110, 90, 96, 104])})
    model = cg.fit("node {s, y}: binary\nsensitive s\noutcome y\ns -> y", frame)
    text = repr(model.evaluate(frame, decide="threshold=0.5", report="report.html"))
    assert re.search(r"on record: 0 against 1 +48.0% +55.0% +0.87", text)
    assert re.search(r"ml: 0 against 1 +0.0% +100.0% +0.00", text)
    assert not re.search(
        r"\b(fails|meets|four.fifths)\b|\* ", text + (folder / "report.html").read_text().split("<body>")[1]
    )


def test_small_and_unknown_levels_are_never_the_yardstick():
    levels = np.repeat(["a", "b", "Not Available", "tiny"], [200, 200, 100, 3])
    x = np.r_[np.tile([1, 0], 100), np.tile([1, 1, 0, 0, 0], 40), np.ones(103)]
    frame = pd.DataFrame({"s": levels, "x": x, "y": x.astype(int)})
    model = cg.fit("node s: categorical\nnode {x, y}: binary\nsensitive s\noutcome y\n{s, x} -> y", frame)
    rates = model.evaluate(frame, decide="threshold=0.5").to_dict()["predictors"]["eo"]["decisions"]
    found = {entry["group"]["s"]: (entry["ratio"], entry["small"]) for entry in rates}
    assert found == {"a": (1, False), "b": (0.8, False), "Not Available": (2, False), "tiny": (2, True)}
