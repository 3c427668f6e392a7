"""The list of comparisons, against scipy and statsmodels, and the summary as a view of it."""

import re

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from scipy import stats
from statsmodels.stats.contingency_tables import StratifiedTable

import causalgrammar as cg

from ...random_audits import random_audit
from .test_groups import HIRED, PAID, by_level, counted, pay


def said(audit):
    return " ".join(audit.text().split())


def only(audit, kind="outcome", **wanted):
    wanted = {"kind": kind, "segment": None} | wanted
    (found,) = (each for each in audit.to_dict()["comparisons"] if wanted.items() <= each.items())
    return found


def check_tables_against_list(figures):
    listed = figures["comparisons"]

    def differs(kind, group, segment=None, against=None):
        own = [each for each in listed if (each["kind"], each["group"], each["segment"]) == (kind, group, segment)]
        return [each["status"] == "differs" for each in own if against in (None, each["against"])]

    for segment in [{"value": None, "groups": figures["groups"]}, *figures.get("segments", ())]:
        for group in segment["groups"]:
            for kind, own in (("outcome", group), ("selection", group.get("score", {}))):
                if own.get("p_adjusted") is not None:
                    assert (own["p_adjusted"] < 0.05) in differs(kind, group["group"], segment["value"])
    for gap in figures["gaps"]:
        group, against = ({gap["attribute"]: gap[side]} for side in ("level", "advantaged"))
        assert differs("outcome", group, None, against) == [gap["beyond_chance"]["gap"]]
        assert differs("direct", group, None, against) == [gap["beyond_chance"]["direct"]]
    for each in listed:
        assert (each["status"] == "untested") == (each["why_untested"] is not None) == (each["interval"] is None)
        if each["interval"]:
            assert (each["status"] == "differs") == (min(each["interval"]) > 0 or max(each["interval"]) < 0)


def check_summary_against_list(figures, text):
    def key(each):
        """A pair may be listed both ways round, and with no input the direct part is the whole gap."""
        is_whole = each["kind"] == "direct" and not figures["adjusted_for"][next(iter(each["group"]))]["inputs"]
        sides = frozenset(tuple(each[side].values()) for side in ("group", "against"))
        return "outcome" if is_whole else each["kind"], each["segment"], sides

    listed, flat = figures["comparisons"], " ".join(text.split())
    statuses = {key(each): each["status"] for each in reversed(listed)}
    differing, untested = (list(statuses.values()).count(status) for status in ("differs", "untested"))
    summary = flat.split("Is there a gap?")[0]
    tables = summary.partition("each group against the reference")[2]
    shown = len(re.findall(r" differs\b", tables)) + 2 * tables.count("both differ")
    counts = re.findall(r"Not shown: \d+ more comparisons? \((\d+) beyond chance(?:, (\d+) untested)?\)", tables)
    assert differing <= shown + sum(int(count) for count, _ in counts) <= sum(e["status"] == "differs" for e in listed)
    assert untested <= len(re.findall(r"(?<!\d) untested|\d untested(?!\))", tables)) + sum(
        int(n or 0) for _, n in counts
    )
    assert ("Is there a gap? Yes" in flat) == (differing > 0)
    if "No difference found" in flat:
        assert not differing and "still allow" in summary
        assert not untested or f"{untested} more could not be tested" in summary
    elif not differing:
        assert "cannot tell" in summary or "Ordinary regression shows" in summary
    assert not re.search(r"\b(nan|None|inf)\b|\(by 0\.0+[%, )]|: 0\.0+%? (points )?(lower|higher) .*shortfall", summary)


@pytest.mark.parametrize("seed", range(14))
def test_the_summary_names_or_counts_whatever_differs_in_any_table(seed):
    audit = random_audit(seed, gaps=seed % 4 > 0)
    check_tables_against_list(audit.to_dict())
    check_summary_against_list(audit.to_dict(), audit.text())
    assert "reference" in audit.text(verbose=True)


def test_a_comparison_counts_people():
    audit = cg.audit(HIRED + "advantaged g = a", counted(a=(17, 28), b=(10, 52)))
    found = only(audit)
    assert (found["group"], found["against"], found["rows"]) == ({"g": "b"}, {"g": "a"}, [52, 28])
    assert found["ratio"] == pytest.approx(10 / 52 / (17 / 28))
    assert found["adverse_ratio"] == pytest.approx(42 / 52 / (11 / 28))
    assert found["shortfall"] == pytest.approx(52 * 17 / 28 - 10)
    assert found["p_adjusted"] == pytest.approx(stats.fisher_exact([[17, 11], [10, 42]]).pvalue)
    assert "*0.32" in said(audit) and "shortfall of 22 people" in said(audit)


def test_a_small_groups_mean_gets_the_permutation_test():
    few, many = [31.0, 28.5, 33.0], [40.0, 52.0, 36.5, 30.0, 47.0, 61.0, 44.0, 39.0, 58.0]
    found = only(cg.audit(PAID, pd.DataFrame({"g": ["b"] * 3 + ["a"] * 9, "y": few + many})))
    assert found["p"] == pytest.approx(stats.permutation_test((few, many), lambda a, b: a.mean() - b.mean()).pvalue)
    assert found["status"] == "differs" and found["percent"] == pytest.approx(100 * (1 - np.mean(few) / np.mean(many)))


def test_one_person_is_untested_and_never_called_equal():
    audit = cg.audit(PAID, pd.DataFrame({"g": ["a"] * 20 + ["b"], "y": np.arange(21.0)}))
    assert only(audit)["status"] == "untested" and said(audit).startswith("The data cannot tell")


@pytest.mark.parametrize("rows", [240, 6_000])
def test_segments_are_pooled_as_by_mantel_and_haenszel(rows):
    random = np.random.default_rng(0)
    site = random.integers(0, 8, rows)
    is_low = random.random(rows) < 0.2 + 0.07 * site
    y = random.random(rows) < 0.2 + 0.07 * site - 2 * is_low / rows**0.5
    frame = pd.DataFrame({"g": np.where(is_low, "b", "a"), "site": site, "y": y * 1})
    found = only(cg.audit(HIRED + "advantaged g = a", frame, by="site"), segment="(pooled)")
    theirs = StratifiedTable([pd.crosstab(part.g, part.y).values[::-1, ::-1] for _, part in frame.groupby("site")])
    assert found["ratio"] == pytest.approx(theirs.riskratio_pooled)
    # In the smaller table our test is exact, and their correction for continuity comes close to that.
    assert found["p"] == pytest.approx(
        theirs.test_null_odds(correction=rows < 1_000).pvalue, rel=0.1 if rows < 1_000 else 1e-6
    )


def test_numbers_are_pooled_as_with_fixed_effects():
    frame = pay().assign(site=lambda frame: frame.y.rank() // 100 + (frame.g == "f"))
    found = only(cg.audit(PAID + "advantaged g = m", frame, by="site"), segment="(pooled)")
    fit = smf.ols("y ~ g + C(site)", frame).fit(cov_type="HC2")
    assert found["estimate"] == pytest.approx(fit.params["g[T.m]"])
    assert found["interval"] == pytest.approx(list(fit.conf_int().loc["g[T.m]"]), rel=0.01)


def test_opposite_gaps_in_two_segments_are_told():
    parts = {"sales": counted(a=(16, 20), b=(2, 20)), "stores": counted(a=(2, 20), b=(16, 20))}
    audit = cg.audit(HIRED, pd.concat(part.assign(site=name) for name, part in parts.items()), by="site")
    assert only(audit)["status"] == only(audit, segment="(pooled)")["status"] == "could be chance"
    assert said(audit).startswith("Where site = sales, y = 1 is less common for g = b (10.0%) than for a (80.0%).")


@pytest.mark.parametrize("spec", [PAID, HIRED])
@pytest.mark.parametrize("shared", [False, True])
def test_clustered_errors_are_those_of_statsmodels(spec, shared):
    random, firm = np.random.default_rng(0), np.arange(2_000) // 20
    g = np.where(random.integers(0, 2, 2_000) if shared else firm % 2, "a", "b")
    y = random.normal(size=100)[firm] + random.normal(size=2_000) + 0.2 * (g == "a")
    frame = pd.DataFrame({"g": g, "firm": firm, "y": y if spec == PAID else (y > 0) * 1})
    found = only(cg.audit(spec + "advantaged g = a\ncluster firm", frame))
    fit = smf.ols("y ~ g", frame).fit(cov_type="cluster", cov_kwds={"groups": firm}, use_t=True)
    assert np.ptp(found["interval"]) == pytest.approx(np.ptp(fit.conf_int().loc["g[T.b]"]), rel=0.04)
    assert stats.norm.isf(found["p"] / 2) == pytest.approx(stats.norm.isf(fit.pvalues["g[T.b]"] / 2), rel=0.02)


@pytest.mark.parametrize("statements", ["outcome y (gaps = percent)", "let z = log(y)\nnode z: continuous\noutcome z"])
def test_logarithms_give_the_ratio_of_geometric_means(statements):
    frame, name = pay(), statements[-1] if "let" in statements else "y"
    spec = f"node g: categorical\nnode y: continuous\nsensitive g\nadvantaged g = m\n{statements}\ng -> {name}"
    audit = cg.audit(spec.replace("node y: continuous\n", "") if name == "z" else spec, frame)
    women, men = (stats.gmean(frame.y[frame.g == g]) for g in "fm")
    found = only(audit)
    assert (found["ratio"], found["percent"]) == pytest.approx((women / men, 100 * (1 - women / men)))
    assert found["shortfall"] == pytest.approx(found["rows"][0] * (men - women))
    assert f"(by {found['percent']:.1f}%)" in said(audit)
    assert name == "z" or by_level(audit)["mean"]["f"] == pytest.approx(frame.y[frame.g == "f"].mean())


def test_a_column_that_looks_logged_has_no_ratio():
    audit = cg.audit(PAID.replace(" y", " ln_pay"), pay().assign(ln_pay=lambda frame: np.log(frame.y)))
    assert only(audit)["ratio"] is only(audit)["percent"] is None and "looks like a logarithm" in said(audit)


def test_a_small_gap_keeps_its_digits():
    frame = pd.DataFrame({"g": ["a", "b"] * 500, "y": np.tile([0.0470, 0.0474, 0.0472, 0.0476], 250)})
    assert "is 0.04750, against 0.04710 for a: 0.00040 higher (0.85% of the mean for a" in said(
        cg.audit(PAID, frame, favourable="low")
    )


def test_a_level_inside_a_scale_is_a_warning_that_opens_the_summary():
    frame = pd.DataFrame({"g": ["a", "b"] * 50, "y": [1, 2, 3, 4, 5] * 20})
    audit = cg.audit(PAID.replace("continuous", "ordinal(1, 2, 3, 4, 5)"), frame, favourable=2)
    assert said(audit).startswith("warning: only 2 counts as favourable")


def test_every_statement_of_a_direct_part_says_whom_it_describes():
    random = np.random.default_rng(0)
    frame = pd.DataFrame({"g": ["a"] * 200 + ["b"] * 160, "job": [0, 1] * 160 + [2] * 40})
    frame["y"] = 1_000 + 300 * frame.job - 50 * (frame.g == "b") + random.normal(0, 20, 360)
    audit = cg.audit(PAID + "node job: categorical\ng -> job -> y", frame)
    found, text = only(audit, "direct"), said(audit)
    assert found["rows"] == [120, 200] and found["shortfall"] == pytest.approx(120 * 50, rel=0.1)
    assert "in 120 matched" in text.split("Here a high y")[0] and "in the 120 of 160 people with a counterpart" in text
    assert f"Ordinary regression on all people gives {audit.gaps.regression[0]:.0f} in favour of a" in text
    assert "the spec assumes g affects" in text


def test_a_table_of_counts_is_told_in_people():
    frame = pd.DataFrame({"g": list("aabb"), "y": [0, 1, 0, 1], "n": [30, 70, 60, 40]})
    assert "From 200 people counted in" in said(cg.audit(HIRED + "weight n (counts)", frame))


def with_jobs(**groups):
    frame = counted(**groups)
    return frame.assign(job=np.arange(len(frame)) % 2)


JOBS = HIRED + "node job: categorical\ng -> job -> y\n"


def test_the_answers_begin_with_the_headlined_pair_though_it_was_not_split():
    text = said(cg.audit(JOBS + "advantaged g = a", with_jobs(a=(50, 100), b=(80, 200), c=(120, 200))))
    assert text.startswith("y = 1 is less common for g = b (40.0%) than for c (60.0%). What is left with the same ")
    assert "untested for that pair" in text[:230] and "`advantaged` in the spec changes it" in text
    assert "same inputs? For g = b against c, that was not tested" in text
    assert "Could that be chance? For g = b against c, the whole gap is unlikely to be chance" in text


def test_a_default_reference_that_fares_worse_is_told_from_its_own_side():
    text = said(cg.audit(JOBS, with_jobs(a=(60, 240), b=(100, 200))))
    assert text.startswith("y = 1 is less common for g = a (25.0%) than for b (50.0%).")
    assert "a ratio of 0.50; an unadjusted shortfall of 60 people" in text and "2.00" not in text
    assert len(re.findall(r"% reference", text)) == 1 and "in favour of a" not in text
    assert "For g = a, matched with 200 of the 200 people among b" in text


def test_the_conclusion_names_one_gap_and_then_judges_its_direct_part():
    text = said(cg.audit(JOBS, with_jobs(a=(180, 300), b=(40, 200), c=(60, 200), d=(80, 200))))
    conclusion = text.split(" Here y = 1")[0]
    assert "than for a (60.0%), with 2 more gaps" in conclusion and "a gap remains for b" in conclusion
    assert len(conclusion) <= 230


def test_a_pooled_gap_is_told_from_the_worse_off_side_too():
    text = said(cg.audit(HIRED, with_jobs(a=(60, 240), b=(100, 200)), by="job"))
    assert "g = b, pooled within job reference a 240 - *0.50" in text and "Not shown" not in text


def test_a_direct_part_in_percent_is_of_what_the_same_people_would_get():
    """Women are paid 10% less in each job, and are mostly in the low-paid one. Of men's mean, that would be 5%."""
    random = np.random.default_rng(0)
    female = np.arange(2_000) % 2 == 0
    senior = random.random(2_000) < np.where(female, 0.2, 0.8)
    pay = np.where(senior, 90_000, 30_000) * np.where(female, 0.9, 1) + random.normal(0, 500, 2_000)
    frame = pd.DataFrame({"sex": np.where(female, "f", "m"), "senior": senior * 1, "pay": pay})
    spec = "node {sex, senior}: binary\nnode pay: continuous\nsensitive sex\nadvantaged sex = m\noutcome pay\n"
    comparisons = cg.audit(spec + "sex -> senior -> pay\nsex -> pay", frame).to_dict()["comparisons"]
    assert [each["percent"] for each in comparisons if each["kind"] == "direct"] == pytest.approx([10], abs=0.3)
