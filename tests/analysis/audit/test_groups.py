"""The audit's figures for each group, against scipy, statsmodels and fairlearn."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from fairlearn import metrics
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from statsmodels.stats.proportion import confint_proportions_2indep, proportion_confint

import causalgrammar as cg
from causalgrammar.analysis.stats.means import group_sums, means_of, ratio_interval

ROLES = "node g: categorical\nsensitive g\noutcome y\ng -> y\n"
HIRED = ROLES + "node y: binary(0, 1)\n"
PAID = ROLES + "node y: continuous\n"


def counted(**groups):
    """Each group as (chosen, rows)."""
    rows = [(name, int(row < chosen)) for name, (chosen, size) in groups.items() for row in range(size)]
    return pd.DataFrame(rows, columns=["g", "y"])


def by_level(audit):
    return audit.groups.set_index("level")


def pay(rows=600, seed=0):
    random = np.random.default_rng(seed)
    g = random.choice(["f", "m"], rows)
    return pd.DataFrame({"g": g, "y": random.lognormal(10 + 0.2 * (g == "m"), 0.4), "w": random.gamma(2, 1, rows)})


def test_rates_are_what_happened():
    audit = cg.audit(HIRED + "advantaged g = m", counted(m=(110, 200), f=(96, 200)))
    women, gap = by_level(audit).loc["f"], audit.gaps.iloc[0]
    assert (women["mean"], women.ratio, gap.gap) == pytest.approx((0.48, 96 / 110, 0.07))
    assert women.p == pytest.approx(stats.fisher_exact([[96, 104], [110, 90]]).pvalue)
    assert (women.mean_low, women.mean_high) == pytest.approx(proportion_confint(96, 200, method="wilson"))
    assert (gap.gap_low, gap.gap_high) == pytest.approx(confint_proportions_2indep(110, 200, 96, 200, "newcomb"))
    score_interval = confint_proportions_2indep(96, 200, 110, 200, "score", "ratio")
    assert (women.ratio_low, women.ratio_high) == pytest.approx(score_interval, abs=0.003)
    assert "*0." not in repr(audit) and "No difference found" in repr(audit)


def test_a_ratio_is_starred_only_under_four_fifths():
    assert "*0.25" in repr(cg.audit(HIRED, counted(m=(80, 200), f=(20, 200))))
    assert " 0.80" in repr(cg.audit(HIRED, counted(m=(80, 200), f=(64, 200))))


def test_small_and_unknown_groups_are_shown_and_are_no_yardstick():
    frame = counted(one=(1, 1), white=(100, 200), black=(45, 100), **{"Race Not Available": (270, 300)})
    audit = cg.audit(HIRED, frame)
    groups = by_level(audit)
    assert groups.ratio.to_dict() == pytest.approx({"one": 2, "white": 1, "black": 0.9, "Race Not Available": 1.8})
    assert list(groups.index[groups.small]) == ["one"] and list(groups.index[groups.yardstick]) == ["white"]
    assert set(audit.gaps.advantaged) == {"white"}
    assert np.isnan(audit.gaps.set_index("level").direct["one"])


def test_with_no_group_large_enough_the_advantaged_one_is_the_yardstick():
    groups = by_level(cg.audit(HIRED + "advantaged g = b", counted(a=(2, 6), b=(5, 6))))
    assert groups.ratio.to_dict() == pytest.approx({"a": 0.4, "b": 1}) and groups.yardstick["b"]


def test_picking_the_best_of_many_equal_groups_finds_nothing():
    random, alarms = np.random.default_rng(0), 0
    for _ in range(20):
        frame = pd.DataFrame({"g": random.integers(0, 12, 600), "y": random.integers(0, 2, 600)})
        alarms += (cg.audit(HIRED, frame).groups.p_adjusted < 0.05).any()
    assert alarms <= 2


def test_pay_figures():
    frame = pay()
    women, (f, m) = by_level(cg.audit(PAID, frame)).loc["f"], (frame.y[frame.g == g] for g in "fm")
    assert women.p == pytest.approx(stats.ttest_ind(f, m, equal_var=False).pvalue)
    assert (women.mean_low, women.mean_high) == pytest.approx(tuple(stats.ttest_1samp(f, 0).confidence_interval()))
    assert women["median"] == pytest.approx(f.median())
    assert women.mean_gap_percent == pytest.approx(100 * (1 - f.mean() / m.mean()))
    assert women.median_gap_percent == pytest.approx(100 * (1 - f.median() / m.median()))
    assert women.above_median == pytest.approx((f > frame.y.median()).mean())
    assert women.quartile_shares == pytest.approx(list((frame.g == "f").groupby(pd.qcut(frame.y, 4)).mean()))


def test_two_people_paid_alike_are_not_a_finding():
    frame = pd.concat([pay(), pd.DataFrame({"g": "x", "y": [21_000.0, 21_000.0]})])
    assert by_level(cg.audit(PAID, frame)).p["x"] > 0.2


@pytest.mark.parametrize("spec", [PAID, HIRED])
def test_weighted_means_and_errors_are_those_of_statsmodels(spec):
    frame = pay()
    if spec == HIRED:
        frame["y"] = (frame.y > 22_000).astype(int)
    groups = by_level(cg.audit(spec + "weight w", frame))
    for level, rows in frame.groupby("g"):
        fit = sm.WLS(rows.y, np.ones(len(rows)), rows.w).fit(cov_type="HC1")
        assert (groups["mean"][level], groups.error[level]) == pytest.approx((fit.params.iloc[0], fit.bse.iloc[0]))
    both = sm.WLS(frame.y, sm.add_constant((frame.g == "m") * 1.0), frame.w).fit(cov_type="HC1")
    assert stats.norm.isf(groups.p["f"] / 2) == pytest.approx(both.tvalues.iloc[1], rel=0.05)


def test_rows_with_no_outcome_or_no_group_are_counted():
    frame = counted(m=(100, 200), f=(50, 200)).astype({"y": float})
    frame.loc[300:, "y"], frame.loc[:4, "g"] = np.nan, None
    audit = cg.audit(HIRED, frame)
    figures, women = audit.to_dict(), by_level(audit).loc["f"]
    assert (figures["rows"], figures["labelled"], figures["left_out"][0]["rows"]) == (395, 295, 5)
    assert (women.rows, women.labelled, women["mean"]) == (200, 100, 0.5)
    assert "labelled-share" in {finding.code for finding in audit.findings if finding.severity == "warning"}


def test_an_outcome_of_several_levels_needs_the_favourable_one():
    frame = pd.DataFrame({"g": ["a", "b"] * 60, "y": ["hire", "hold", "drop", "hold", "hire", "hire"] * 20})
    spec = ROLES + "node y: categorical"
    with pytest.raises(cg.UsageError, match="which level of 'y'"):
        cg.audit(spec, frame)
    assert by_level(cg.audit(spec, frame, favourable="hire"))["mean"].to_dict() == pytest.approx(
        {"a": 2 / 3, "b": 1 / 3}
    )


def scored(rows=2_000):
    random = np.random.default_rng(1)
    g, merit = random.choice(["a", "b", "c"], rows), random.normal(size=rows)
    frame = pd.DataFrame({"g": g, "y": (merit + random.normal(size=rows) > 0) * 1, "w": random.gamma(2, 1, rows)})
    return frame.assign(points=np.round(650 + 50 * merit - 20 * (g == "b")))


@pytest.mark.parametrize("weighted", [False, True])
def test_a_scores_rates_are_those_of_fairlearn(weighted):
    frame = scored()
    wanted = {
        "score_selected": metrics.selection_rate,
        "score_false_positive_rate": metrics.false_positive_rate,
        "score_false_negative_rate": metrics.false_negative_rate,
    }
    weights = {name: {"sample_weight": frame.w} for name in wanted} if weighted else None
    theirs = metrics.MetricFrame(
        metrics=wanted,
        y_true=frame.y,
        y_pred=(frame.points >= 660) * 1,
        sensitive_features=frame.g,
        sample_params=weights,
    )
    ours = by_level(cg.audit(HIRED + "weight w" * weighted, frame, score="points", decide="threshold=660"))
    np.testing.assert_allclose(ours[list(wanted)], theirs.by_group)
    assert ours.score_ratio.min() == pytest.approx(theirs.ratio()["score_selected"])


def test_selected_means_favourable_whichever_way_the_score_runs():
    frame = scored()
    plain = cg.audit(HIRED, frame, score="points", decide="threshold=660").groups.filter(like="_rate")
    defaults = frame.assign(y=1 - frame.y, risk=-frame.points)
    for score, rule in (("points", "threshold=660"), ("risk", "threshold=-659.5")):
        found = cg.audit(HIRED, defaults, score=score, decide=rule, favourable=0)
        pd.testing.assert_frame_equal(found.groups.filter(like="_rate"), plain)


def test_selection_counts_rows_with_no_outcome_and_calibration_does_not():
    frame = scored()
    frame["y"] = frame.y.where(frame.points >= 640)
    group = cg.audit(HIRED, frame, score="points", decide="threshold=660").to_dict()["groups"][0]["score"]
    own = frame[frame.g == "a"]
    assert group["selected"] == pytest.approx((own.points >= 660).mean())
    band = group["calibration"][-1]
    assert band["outcome"] == pytest.approx(own.y[own.points.between(band["low"], band["high"])].mean())
    assert sum(band["rows"] for band in group["calibration"]) == own.y.count()


def test_a_scores_direction_is_stated_or_warned_of():
    frame = scored(600)
    frame["y"] = pd.Series(np.arange(600) % 2).where(frame.points >= 660)
    options = {"score": "points", "decide": "threshold=660", "favourable": 0}
    granted = (frame.points >= 660).groupby(frame.g).mean()
    guessed = cg.audit(HIRED, frame, **options)
    assert repr(guessed).startswith("warning: the data does not show which end of 'points'")
    assert list(by_level(guessed).score_selected) == pytest.approx(list(granted))
    stated = cg.audit(HIRED, frame, score_favours="low", **options)
    assert "score-direction" not in {finding.code for finding in stated.findings}
    assert list(by_level(stated).score_selected) == pytest.approx(list(1 - granted))
    contrary = cg.audit(HIRED, scored(), score="points", decide="threshold=660", score_favours="low")
    assert repr(contrary).startswith("warning: low values of 'points' count as selected, as asked, but")


def test_a_threshold_judges_a_numeric_outcome_only_on_its_own_scale():
    frame = pay().assign(predicted=lambda frame: frame.y * 0.8 + 5_000, mark=lambda frame: frame.y.rank() / 6)
    alike = by_level(cg.audit(PAID, frame, score="predicted", decide="threshold=30000"))
    deserving = frame[(frame.y >= 30_000) & (frame.g == "f")]
    assert alike.score_false_negative_rate["f"] == pytest.approx((deserving.predicted < 30_000).mean())
    apart = cg.audit(PAID, frame, score="mark", decide="threshold=70")
    assert "score_false_negative_rate" not in apart.groups and "no error rates" in " ".join(repr(apart).split())


def test_selection_is_judged_on_the_rows_with_a_score():
    frame = scored()
    frame.loc[frame.g == "c", "points"] = np.r_[[800] * 8, [np.nan] * ((frame.g == "c").sum() - 8)]
    frame.loc[frame.index[frame.g == "b"][20:], "y"] = np.nan
    audit = cg.audit(HIRED + "advantaged g = a", frame, score="points", decide="threshold=660")
    assert by_level(audit).score_yardstick.to_dict() == {"a": True, "b": False, "c": False}
    assert "less common for g = b" in " ".join(repr(audit).split()).split("Selection by points")[1][:150]


def test_segments_repeat_the_figures_and_allow_for_their_number():
    parts = {name: counted(m=(60, 100), f=(chosen, 100)) for name, chosen in {"x": 44, "y": 58, "z": 20}.items()}
    frame = pd.concat([part.assign(site=name) for name, part in parts.items()] + [parts["x"].assign(site="closed")])
    audit = cg.audit(HIRED + "where site != closed", frame[::-1], by="site")
    women = audit.segments.query("level == 'f'").set_index("segment")
    assert women["mean"].to_dict() == {"x": 0.44, "y": 0.58, "z": 0.2}
    assert women.p["x"] < 0.05 < women.p_adjusted["x"] == pytest.approx(3 * women.p["x"])


@pytest.mark.parametrize(
    ("options", "said"),
    [
        ({"decide": "top=5"}, "needs a recorded score"),
        ({"score_favours": "high"}, "needs a recorded score"),
        ({"score": "points", "score_favours": "up"}, "high or low, not 'up'"),
        ({"score": "pionts"}, "did you mean 'points'"),
        ({"score": "g"}, "in the score 'g' is not a finite number"),
        ({"score": np.ones(3)}, "a column's name"),
        ({"score": "points", "decide": "draw"}, "probability"),
        ({"by": "w"}, "limit for segments"),
        ({"by": "y"}, "is the outcome"),
        ({"favourable": "yes"}, "no level 'yes'"),
    ],
)
def test_a_bad_request_is_refused_with_its_cause(options, said):
    with pytest.raises(cg.CausalGrammarError, match=said):
        cg.audit(HIRED, scored(600), **options)


@given(st.integers(1, 60), st.integers(1, 60), st.floats(0, 1), st.floats(0, 1))
def test_a_ratios_interval_holds_the_ratio(rows, other_rows, share, other_share):
    values = np.concatenate([np.arange(rows) < share * rows, np.arange(other_rows) <= other_share * other_rows])
    membership = np.repeat([0, 1], [rows, other_rows])
    top, bottom = means_of(group_sums(values * 1.0, np.ones(len(values)), membership, 2), is_share=True)
    low, high = ratio_interval(top, bottom)
    assert 0 <= low <= top.value / bottom.value < high


def test_a_gap_between_joint_groups_leads_though_each_attribute_alone_shows_none():
    frame = counted(bf=(30, 100), bm=(70, 100), wf=(70, 100), wm=(30, 100))
    frame = frame.assign(g=frame.g.str[0], h=frame.g.str[1])
    spec = "node {g, h}: categorical\nnode y: binary\nsensitive {g, h}\noutcome y\n{g, h} -> y"
    text = " ".join(repr(cg.audit(spec, frame)).split())
    assert text.startswith("y = 1 is less common for g/h = b/f (30.0%) than for b/m (70.0%)") and "*0.43" in text
