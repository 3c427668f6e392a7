"""The split of a recorded gap, against known parts and against DoubleML."""

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

import causalgrammar as cg
from causalgrammar.analysis.audit.sensitivity import equal_strength

from ... import audit_populations as known
from ...populations import HIDDEN_GROUP, hidden_group
from ...tools import needs

PARTS = list(known.PARTS)
ROLES = "node g: binary(a, l)\nsensitive g\nadvantaged g = a\noutcome y\n"
LINEAR = ROLES + "node {z, m, k, y}: continuous\nz -> g\n{g, z} -> {m, k}\n{g, m, k} -> y\ncorrect m\n"


def linear(rows, seed=0, direct=1.0):
    """`z` reaches the outcome only through `m`. Its mean is 0.8 lower in `l`."""
    random = np.random.default_rng(seed)
    low = random.random(rows) < 0.4
    z = random.normal(-0.8 * low)
    m, k = random.normal(z - 0.5 * low), random.normal(0.3 * low)
    y = random.normal(20 + 2 * m + 3 * k - direct * low)
    return pd.DataFrame({"g": np.where(low, "l", "a"), "z": z, "m": m, "k": k, "y": y})


def first_gap(spec, frame, **options):
    return cg.audit(spec, frame, **options).gaps.iloc[0]


def assert_near(gap, truth):
    for part, true in truth.items():
        assert abs(gap[part] - true) <= 3 * gap[f"{part}_error"], part


def test_each_part_and_each_inputs_share_in_a_linear_population():
    gap = first_gap(LINEAR, linear(14_000))
    assert_near(gap, {"direct": 1, "indirect": 0.1, "background": 1.6})
    assert gap.by_input == pytest.approx({"m": 1, "k": -0.9, "z": 1.6}, abs=0.15)
    assert gap.direct + gap.indirect + gap.background == pytest.approx(gap.gap)
    assert sum(gap.by_input.values()) == pytest.approx(gap.indirect + gap.background)
    assert gap.direct_error < 0.03 and gap.direct_beyond_chance


@pytest.mark.parametrize("name", known.POPULATIONS)
def test_nonlinear_populations_parts_are_found(name):
    population = known.POPULATIONS[name]
    assert_near(first_gap(population.spec, population.sample(3_000, 0)), population.truth)


def test_intervals_include_the_error_of_fitting():
    gaps = pd.concat([cg.audit(LINEAR, linear(150, seed, direct=0)).gaps for seed in range(40)])
    assert gaps.direct_beyond_chance.sum() <= 4
    for part in PARTS:
        assert 0.7 < gaps[f"{part}_error"].mean() / gaps[part].std() < 1.4, part


def test_printed_intervals_allow_for_every_comparison():
    audit = cg.audit(known.LEVELS_SPEC, known.many_levels(700, 1, levels=5))
    gaps = audit.gaps
    widening = (gaps.direct_joint_high - gaps.direct) / (gaps.direct_high - gaps.direct)
    assert len(gaps) == 5 and widening.between(2.576 / 1.96, 1.4).all()
    assert all(f"{100 * gap.direct_joint_high:.1f}" in audit.text(verbose=True) for gap in gaps.itertuples())


def test_given_the_true_regressions_doubleml_agrees():
    needs("doubleml", "install the extra `test`")
    import doubleml
    from doubleml.utils import DMLDummyClassifier, DMLDummyRegressor

    random = np.random.default_rng(0)
    x = random.normal(size=4_000)
    chance = expit(-0.5 - 0.5 * x)
    in_level = random.random(len(x)) < chance
    y = random.normal(2 * x - 0.3 * in_level)
    data = doubleml.DoubleMLData.from_arrays(x[:, None], y, in_level * 1)
    theirs = doubleml.DoubleMLIRM(data, DMLDummyRegressor(), DMLDummyClassifier(), score="ATTE")
    regressions = {"ml_g0": 2 * x, "ml_g1": 2 * x - 0.3, "ml_m": chance}
    theirs.fit(external_predictions={"d": {name: values[:, None] for name, values in regressions.items()}})
    frame = pd.DataFrame({"g": np.where(in_level, "l", "a"), "x": x, "y": y})
    ours = first_gap(ROLES + "node {x, y}: continuous\ng -> x\n{g, x} -> y", frame)
    assert ours.direct == pytest.approx(-theirs.coef[0], abs=theirs.se[0] / 4)
    assert ours.direct_error == pytest.approx(theirs.se[0], rel=0.04)
    bounds = theirs.sensitivity_analysis(level=0.975).sensitivity_params
    assert ours.robustness == pytest.approx(bounds["rv"][0], abs=0.005)
    assert ours.interval_robustness == pytest.approx(bounds["rva"][0], abs=0.005)


def test_robustness_and_the_strongest_input_have_their_closed_forms():
    random = np.random.default_rng(0)
    low = random.random(14_000) < 0.5
    x, idle = random.normal(-0.7 * low), random.normal(size=len(low))
    y = random.normal(x + 3 * idle - 0.3 * low)
    frame = pd.DataFrame({"g": np.where(low, "l", "a"), "x": x, "idle": idle, "y": y})
    gap = first_gap(ROLES + "node {x, idle, y}: continuous\ng -> x\n{g, x, idle} -> y", frame)
    # For normal inputs a distance d apart, the odds have a mean of exp(d^2) in the level.
    nu2, without = 2 * (1 + np.exp(0.7**2)), 4
    assert gap.robustness == pytest.approx(equal_strength(gap.direct**2 / nu2), rel=0.05)
    assert gap.strongest_input == "x"
    assert gap.strongest_strength == pytest.approx(equal_strength(0.5 * (nu2 / without - 1)), rel=0.1)


def test_the_order_of_rows_and_the_scale_of_weights_change_nothing():
    frame = linear(600).assign(w=np.random.default_rng(0).gamma(3, size=600))
    spec = LINEAR + "weight w"
    found = [first_gap(spec, each) for each in (frame, frame[::-1], frame.assign(w=frame.w * 1e6 / 3))]
    for other in found[1:]:
        assert list(other[[*PARTS, "direct_low"]]) == pytest.approx(list(found[0][[*PARTS, "direct_low"]]), rel=1e-6)
    reseeded = first_gap(spec, frame, seed=1)
    assert abs(reseeded.direct - found[0].direct) < (reseeded.direct_high - reseeded.direct) / 4


def test_weights_undo_a_sample_that_invents_a_direct_part():
    frame = linear(4_000, direct=0)
    is_lucky = (frame.y > 20 + 2 * frame.m + 3 * frame.k) & (frame.g == "a")
    frame["w"] = np.where(is_lucky, 1, 3)
    frame = frame[np.random.default_rng(1).random(len(frame)) < 1 / frame.w]
    assert first_gap(LINEAR, frame).direct_low > 0.2
    assert_near(first_gap(LINEAR + "weight w", frame), {"direct": 0})


def test_counts_give_the_expanded_table_and_its_standardised_gap():
    cells = {"g": [*"aaaallll"], "d": [*"xxyyxxyy"], "y": [1, 0] * 4, "n": [240, 160, 20, 80, 70, 30, 100, 300]}
    table, spec = pd.DataFrame(cells), ROLES + "node d: categorical\nnode y: binary\ng -> d\n{g, d} -> y\n"
    gap = first_gap(spec + "weight n (counts)", table)
    assert gap.direct == pytest.approx(0.2 * (0.6 - 0.7) + 0.8 * (0.2 - 0.25), abs=0.002)
    assert gap.direct_low == first_gap(spec, table.loc[table.index.repeat(table.n)]).direct_low


def test_above_zero_always_means_that_the_advantaged_level_fares_better():
    frame = linear(500)
    high, low = (first_gap(LINEAR, frame, favourable=end) for end in ("high", "low"))
    assert high.gap > 0 and list(low[PARTS]) == pytest.approx(list(-high[PARTS]), abs=0.03)
    assert low.by_input == pytest.approx({name: -share for name, share in high.by_input.items()}, abs=0.05)


def test_a_let_and_a_second_attribute_are_indirect_when_the_attribute_reaches_them():
    frame = linear(400).assign(h=lambda frame: np.where(frame.k > 0, "p", "q"))
    spec = """
    node {g, h}: categorical
    node {z, m, y}: continuous
    let total = m + z
    sensitive {g, h}
    outcome y
    g -> {h, m}
    {g, h, total} -> y
    """
    assert cg.audit(spec, frame).to_dict()["adjusted_for"] == {
        "g": {"inputs": ["h", "total"], "background": ["z"]},
        "h": {"inputs": ["g", "total"], "background": ["g", "total"]},
    }


def test_hundreds_of_job_titles_leave_no_direct_part():
    gap = first_gap(known.TITLES_SPEC, known.job_titles(2_000, 0))
    assert gap.gap > 8 and gap.direct_error < 1.5
    assert_near(gap, {"direct": 0})


@pytest.mark.parametrize("kind", ["number", "level"])
def test_people_with_nobody_like_them_get_no_verdict(kind):
    frame = linear(600, direct=5)
    is_low = frame.g == "l"
    frame["job"] = frame.z + 12 * is_low if kind == "number" else is_low * 3 + np.arange(600) % 3
    node = f"node job: {'continuous' if kind == 'number' else 'categorical'}\ng -> job\njob -> y"
    audit = cg.audit(LINEAR + node, frame)
    assert audit.findings[0].code == "unmatched" and audit.gaps.unmatched[0] > 0.9
    assert not audit.gaps.direct_beyond_chance[0] and "cannot tell" in repr(audit)
    assert "'job' sets them apart most" in audit.findings[0].fix and "cannot be judged" in repr(audit)
    assert repr(audit).index("nobody like them") < repr(audit).index("Is there a gap?")


def test_an_open_backdoor_is_refused_or_stated_first():
    with pytest.raises(cg.SpecError, match="not identified"):
        cg.audit(LINEAR + "g <-> y", linear(100))
    assert "NOT identified" in repr(cg.audit(LINEAR + "g <-> y", linear(100), assume_identified=True))[:300]
    assert "open-kept" in {finding.code for finding in cg.audit(LINEAR + "g <-> k", linear(100)).findings}


def test_an_input_that_gives_the_outcome_away_is_stated_first():
    frame = known.cut_offs(500, 0).assign(y=np.arange(500) % 2)
    frame["debt"] = frame.debt.where(frame.y == 1)
    text = " ".join(repr(cg.audit(known.CUTOFF_SPEC, frame)).split())
    assert text.index("'debt' nearly decides") < text.index("Is there a gap?") < text.index("cannot be relied on")


def test_a_substitutes_classes_are_not_passed_off_as_groups():
    audit = cg.audit(HIDDEN_GROUP, hidden_group(400, 0)[0])
    assert sorted(audit.groups.level) == ["class_1", "class_2"] and "not real groups" in " ".join(repr(audit).split())
