"""Which outcomes are favourable, and who is selected."""

import numpy as np
import pandas as pd
import pytest

import causalgrammar as cg

RATINGS = """
node g: binary(a, b)
node x: continuous
node y: ordinal(1, 2, 3, 4, 5, 6)
sensitive g
g -> x -> y
outcome y
"""


@pytest.fixture(scope="module")
def rated():
    random = np.random.default_rng(0)
    frame = pd.DataFrame({"g": random.choice(["a", "b"], 400), "x": random.normal(size=400)})
    # Nobody gets a 6.
    frame["y"] = np.clip(np.round(3 + frame.x + random.normal(size=400)), 1, 5).astype(int)
    return cg.fit(cg.parse_spec(RATINGS), frame), frame


@pytest.mark.parametrize(
    ("favourable", "levels", "is_told"),
    [
        ([4, 5], [4, 5], False),
        ("4,5", [4, 5], False),
        ("{5, 4, 6}", [4, 5], False),
        (np.array([1, 2]), [1, 2], False),
        ({4}, [4], False),
        (1, [1], False),
        (4, [4, 5], True),
        (2, [2], True),
    ],
)
def test_the_chance_of_any_favourable_level_decides(rated, favourable, levels, is_told):
    model, frame = rated
    scores = model.predict(frame, "eo", decide="threshold=0.25", favourable=favourable)
    chance = scores[[f"eo:{level}" for level in levels]].sum(axis=1)
    assert 0 < scores.eo_decision.mean() < 1
    assert (scores.eo_decision == (chance >= 0.25)).all()
    assert any("inside the scale" in notice for notice in scores.attrs["notices"]) == is_told


@pytest.mark.parametrize(
    ("favourable", "message"),
    [("4,7", "no level '7'"), ([], "one or more"), (range(1, 6), "every level"), ([6], "'6'")],
)
def test_a_set_that_cannot_decide_is_refused(rated, favourable, message):
    model, frame = rated
    with pytest.raises(cg.UsageError, match=message):
        model.predict(frame, decide="threshold=0.5", favourable=favourable)
