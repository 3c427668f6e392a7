import numpy as np
import pandas as pd
import pytest

import causalgrammar as cg

from .. import audit_populations as known
from .test_models import distribute, session  # noqa: F401 (fixtures)


def test_groups_come_from_every_row_and_gaps_from_a_sample(distribute):  # noqa: F811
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


def test_a_table_within_the_bound_gives_the_local_audit(distribute):  # noqa: F811
    frame = known.cut_offs(400, 0).assign(site=np.arange(400) % 2)
    whole, local = (
        cg.spark.audit(known.CUTOFF_SPEC, distribute(frame), by="site"),
        cg.audit(known.CUTOFF_SPEC, frame, by="site"),
    )
    pd.testing.assert_frame_equal(whole.gaps, local.gaps)
    pd.testing.assert_frame_equal(whole.segments, local.segments)
