"""The driver's sample against the rows that the local reader chooses."""

import numpy as np
import pandas as pd
import pytest

import causalgrammar as cg

SPEC = """
where hired >= 2020-01-01
node {sex, race}: categorical
node y: binary(0, 1)
sensitive {sex, race}
outcome y
{sex, race} -> y
cluster person
"""


@pytest.mark.parametrize(("zone", "pandas_zone"), [("Europe/Berlin", "Europe/Berlin"), ("GMT+9", "Asia/Tokyo")])
def test_the_sample_is_chosen_in_the_sessions_zone(session, distribute, zone, pandas_zone):
    from causalgrammar.spark.batches import narrowed
    from causalgrammar.spark.sampling import draw_sample

    days = pd.DatetimeIndex(np.repeat(["2019-12-31", "2020-01-01", "2020-01-02"], 60), tz=pandas_zone)
    frame = pd.DataFrame({"sex": ["f", "m"] * 90, "race": ["a", "b", None] * 60, "hired": days})
    frame = frame.assign(y=(days.day == 1).astype(int), person=np.arange(180) // 6)
    spec, earlier = cg.parse_spec(SPEC), session.conf.get("spark.sql.session.timeZone")
    keeps_partly_known = zone == "GMT+9"
    session.conf.set("spark.sql.session.timeZone", zone)
    try:
        sample = draw_sample(spec, narrowed(distribute(frame, 1), spec, spec.file_columns), 1000, 0, keeps_partly_known)
    finally:
        session.conf.set("spark.sql.session.timeZone", earlier)
    people = sample.people(spec)
    assert people.rows == sample.population == (120 if keeps_partly_known else 80)
    assert people.columns["y"].mean() == 0.5 and people.clusters.max() == 19
