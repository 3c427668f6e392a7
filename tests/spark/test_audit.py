import numpy as np
import pandas as pd
import pytest

import causalgrammar as cg

from .. import audit_populations as known


def test_groups_come_from_every_row_and_gaps_from_a_sample(distribute):
    population = known.POPULATIONS["5% minority"]
    frame = population.sample(6_000, 0).assign(w=np.arange(6_000) % 3 + 0.5, rating=lambda frame: frame.m1)
    frame["y"] = frame.y.where(frame.index % 10 > 0)
    spec, options = population.spec + "weight w\nwhere z2 > -1.9", {"score": "rating", "decide": "threshold=0"}
    local = cg.audit(spec, frame, **options)
    sampled = cg.spark.audit(spec, distribute(frame), sample_rows=1_000, **options)
    exact = ["level", "rows", "labelled", "mean", "error", "ratio", "ratio_low", "p"]
    pd.testing.assert_frame_equal(sampled.groups[exact], local.groups[exact])
    assert list(sampled.groups.score_selected) == pytest.approx(list(local.groups.score_selected), abs=0.15)
    figures, gap = sampled.to_dict(), sampled.gaps.iloc[0]
    assert figures["left_out"] == local.to_dict()["left_out"] and 900 < figures["sampled_rows"] < 1_300
    assert all(abs(gap[part] - local.gaps[part][0]) < 3 * gap[f"{part}_error"] for part in known.PARTS)
    assert f"a sample of {figures['sampled_rows']:,}" in " ".join(repr(sampled).split())


def test_a_table_within_the_bound_gives_the_local_audit(distribute):
    frame = known.cut_offs(400, 0).assign(site=np.arange(400) % 2)
    whole, local = (
        cg.spark.audit(known.CUTOFF_SPEC, distribute(frame), by="site"),
        cg.audit(known.CUTOFF_SPEC, frame, by="site"),
    )
    pd.testing.assert_frame_equal(whole.gaps, local.gaps)
    pd.testing.assert_frame_equal(whole.segments, local.segments)


def test_the_whole_table_gives_the_list_with_bands_logarithms_and_lacking_values(distribute):
    random = np.random.default_rng(0)
    sex, age = random.choice(["f", "m", None], 3_000, p=[0.4, 0.4, 0.2]), random.integers(20, 70, 3_000)
    frame = pd.DataFrame({"sex": sex, "age": age, "pay": random.lognormal(10 + 0.1 * (sex == "m") + age / 200, 0.3)})
    spec = """
    node sex: binary(f, m)
    node {age, pay}: continuous
    sensitive {sex, age}
    advantaged sex = m, age = ..50
    outcome pay (gaps = percent)
    {sex, age} -> pay
    """
    options = {"score": "age", "decide": "threshold=40", "score_favours": "low"}
    sampled, local = (
        cg.spark.audit(spec, distribute(frame), sample_rows=600, **options),
        cg.audit(spec, frame, **options),
    )
    ours, theirs = (each.comparisons.query("kind == 'outcome'").drop(columns="interval") for each in (sampled, local))
    pd.testing.assert_frame_equal(ours, theirs)
    assert list(sampled.groups["mean"]) == pytest.approx(list(local.groups["mean"]))
    assert sampled.to_dict()["lacking"] == {"sex": frame.sex.isna().sum()}
    assert sampled.to_dict()["score"]["rule"] == "a score below 40"


def test_clusters_are_refused_where_a_sample_would_break_them_up(distribute):
    frame = known.cut_offs(400, 0).assign(person=np.arange(400) // 2)
    spec = known.CUTOFF_SPEC + "cluster person"
    with pytest.raises(cg.UsageError, match="set sample_rows to 400"):
        cg.spark.audit(spec, distribute(frame), sample_rows=100)
    pd.testing.assert_frame_equal(cg.spark.audit(spec, distribute(frame)).groups, cg.audit(spec, frame).groups)
