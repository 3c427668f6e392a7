import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from hypothesis import given
from hypothesis import strategies as st

import causalgrammar as cg

from ...check_populations import AMOUNTS, CLASSES, DECISIONS, TANGLED, amounts, classes, decisions, surveyed, tangled


def warnings(spec, frame):
    return {finding.code: finding for finding in cg.check(spec, frame).findings if finding.severity == "warning"}


@pytest.mark.parametrize(
    ("extra", "code", "term"),
    [
        (lambda d: -1.2 * (d.sex + d.race == 0), "outcome-groups", "race * sex"),
        (lambda d: -0.4 * d.m**2, "outcome-curve", "spline(m)"),
        (lambda d: 0.9 * d.m * d.sex, "outcome-interaction", "sex * m"),
    ],
)
def test_a_missing_term_is_named_and_both_proposed_lines_mend_it(extra, code, term):
    frame = decisions(6_000, 0, extra)
    finding = warnings(DECISIONS, frame)[code]
    assert term in finding.message
    automatic, explicit = finding.fix.removeprefix("write: ").removesuffix(")").split("  (or ")
    assert automatic == "y ~ auto" and not cg.check(DECISIONS + automatic).findings
    assert not warnings(DECISIONS + explicit, frame)


def test_the_size_of_a_misfit_is_what_refitting_would_move():
    frame = amounts(8_000, 0, lambda d: -1.5 * (d.sex + d.race == 0))
    plain, full = (smf.ols(f"y ~ {groups} + m + z + job", frame).fit() for groups in ("sex + race", "sex * race"))
    moved = (full.fittedvalues - plain.fittedvalues).groupby([frame.sex, frame.race]).mean().abs().max()
    effect = warnings(AMOUNTS, frame)["outcome-groups"].figures["effect"]
    assert effect == pytest.approx(moved / frame.y.std(ddof=0), rel=1e-6)


def test_many_levels_on_few_rows_are_overfitting():
    assert "job" in warnings(DECISIONS, decisions(1_500, 0, jobs=150))["outcome-overfit"].nodes
    assert "outcome-overfit" not in warnings(DECISIONS, decisions(8_000, 0, jobs=30))


def test_scores_outside_the_outcomes_range_are_counted():
    frame = amounts(3_000, 0).assign(y=lambda d: np.clip(d.m + d.z + d.y / 2, 0, 4))
    scores = smf.ols("y ~ sex + race + m + z + job", frame).fit().fittedvalues
    share = ((scores < -0.04) | (scores > 4.04)).mean()
    assert warnings(AMOUNTS, frame)["outcome-range"].figures["effect"] == pytest.approx(share)


def test_outcomes_that_one_group_lacks_more_often_are_a_warning():
    frame, lots = decisions(3_000, 0), np.random.default_rng(1).random(3_000)
    selective = frame.assign(y=frame.y.mask(lots < 0.5 - 0.3 * frame.sex))
    finding = warnings(DECISIONS, selective)["labelled-share"]
    assert finding.figures["effect"] == pytest.approx(np.ptp(selective.y.notna().groupby(frame.sex).mean()))
    assert "sex=0" in finding.message
    assert not warnings(DECISIONS, frame.assign(y=frame.y.mask(lots < 0.5)))


def test_a_missing_edge_is_found_among_rows_with_no_outcome():
    frame = decisions(4_000, 0)
    frame.loc[100:, "y"] = np.nan
    assert warnings(DECISIONS, frame.assign(m=frame.m + 0.3 * frame.z))["dependence"].nodes == ("m", "z")


def test_weights_undo_the_dependence_that_sampling_made():
    frame = surveyed(5_000, 0)
    assert "dependence" in warnings(DECISIONS, frame)
    assert not warnings(DECISIONS + "weight w", frame)


@pytest.mark.parametrize(("spec", "draw"), [(TANGLED, tangled), (AMOUNTS, amounts), (CLASSES, classes)])
def test_a_sound_spec_raises_no_alarm(spec, draw):
    assert not warnings(spec, draw(2_000, 0))


@pytest.mark.parametrize(
    ("column", "words"),
    [
        (lambda d, u: d.z.mask((d.y == 0) ^ (u < 0.03)), "recorded for 97% of rows with y = 1"),
        (lambda d, u: d.z.where((d.y == 1) & (u < 0.1)), "and 0% of those with y = 0"),
        (lambda d, u: d.z * d.y, "its value alone picks out"),
        (lambda d, u: np.where((d.y == 0) & (u < 0.5), np.ceil(8 * u), 10), "it has one value in 100% of rows"),
    ],
)
def test_a_leak_comes_first_with_its_evidence(column, words):
    frame = decisions(3_000, 0)
    leaky = frame.assign(z=column(frame, np.random.default_rng(1).random(3_000)))
    first = cg.check(DECISIONS, leaky).findings[0]
    assert (first.code, first.nodes) == ("leak", ("z", "y")) and words in first.message


def test_a_strong_honest_predictor_is_no_leak():
    frame = decisions(3_000, 0, lambda d: 3 * d.m)
    assert frame.m.corr(frame.y) > 0.7 and "leak" not in warnings(DECISIONS, frame)


@given(st.integers(0, 10**6), st.integers(30, 200), st.integers(2, 40), st.floats(0, 0.95))
def test_an_unrelated_column_is_never_a_leak(seed, rows, levels, gaps):
    random = np.random.default_rng(seed)
    codes = np.r_[0, 1, np.where(random.random(rows - 2) < gaps, np.nan, random.integers(0, levels, rows - 2))]
    frame = pd.DataFrame({"s": np.arange(rows) % 2, "a": codes, "b": codes, "y": random.random(rows) < 0.4})
    spec = "node {s, y}: binary\nnode a: categorical\nnode b: continuous\nsensitive s\noutcome y\n{s, a, b} -> y"
    assert "leak" not in warnings(spec, frame)


def test_a_code_read_as_a_number_is_found_and_its_fix_works():
    frame = decisions(2_000, 0)
    frame.loc[::50, "z"] = 999999.4
    finding = warnings(DECISIONS, frame)["sentinel"]
    assert "in 40 rows" in finding.message
    assert not warnings(DECISIONS + finding.fix.split("the line: ")[1], frame)


def test_a_level_that_means_unknown_is_no_group():
    frame = decisions(2_000, 0).astype({"race": object})
    frame.loc[::10, "race"] = "Not provided"
    spec = DECISIONS.replace("{sex, race, y}: binary", "{sex, y}: binary\nnode race: categorical")
    result = cg.check(spec + warnings(spec, frame)["unknown-level"].fix.split("the line: ")[1], frame).to_dict()
    assert result["rows"] == 1_800 and "unknown-level" not in [finding["code"] for finding in result["findings"]]
