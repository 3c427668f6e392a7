"""The metrics that draw twins, against populations whose twins are known."""

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

import causalgrammar as cg
from causalgrammar.model.predictors import scorer

from ...benchmarks.evaluation import MANY_GROUPS, many_groups
from ...tools import fairness


def one_binary_mediator(rows):
    random = np.random.default_rng(0)
    s = random.integers(0, 2, rows)
    m = random.random(rows) < np.where(s, 0.7, 0.3)
    return pd.DataFrame({"s": s, "m": m * 1, "y": (random.random(rows) < expit(2 * m + 0.5 * s - 1)) * 1})


def test_metrics_of_a_binary_mediator_follow_the_closed_form():
    """Just four rows differ, so each must get many draws."""
    frame = one_binary_mediator(4_000)
    model = cg.fit("node {s, m, y}: binary\nsensitive s\nadvantaged s = 1\noutcome y\ns -> m\n{s, m} -> y", frame)
    figures, cells = model.evaluate(frame).to_dict(), pd.DataFrame({"s": [0, 0, 1, 1], "m": [0, 1, 0, 1]})
    low, high = frame.groupby("s").m.mean()
    for name, scores in model.predict(cells).items():
        f = scores.to_numpy().reshape(2, 2)
        # A person keeps their rank, so they have m in both groups, in the advantaged one alone, or in neither.
        shares, changes = (
            np.array([low, high - low, 1 - high]),
            np.array([f[1, 1] - f[0, 1], f[1, 1] - f[0, 0], f[1, 0] - f[0, 0]]),
        )
        entry = fairness(figures, name, "s")
        assert entry["eo"] == pytest.approx((f[1] - f[0])[frame.m].mean(), abs=0.003)
        assert entry["aa"] == pytest.approx(shares @ changes, abs=0.003)
        assert (
            entry["twin_gap"]
            == figures["predictors"][name]["twin_gap"]
            == pytest.approx(shares @ abs(changes), abs=0.003)
        )


def test_an_edge_between_sensitive_attributes_carries_the_change_on():
    random = np.random.default_rng(0)
    a, noise = random.integers(0, 2, 20_000), random.standard_normal((2, 20_000))
    b = (random.random(20_000) < np.where(a, 0.8, 0.2)) * 1
    m = 0.5 * a + b + noise[0]
    frame = pd.DataFrame({"a": a, "b": b, "m": m, "y": a + 2 * b + 3 * m + noise[1]})
    spec = "node {a, b}: binary\nnode {m, y}: continuous\nsensitive {a, b}\nadvantaged a = 1\noutcome y\nm ~ linear\n"
    figures = cg.fit(spec + "a -> b\n{a, b} -> m\n{a, b, m} -> y", frame).evaluate(frame).to_dict()
    split, entry = figures["gap_split"][0], fairness(figures, "ml", "a")
    parts = {"b": 2 * 0.6, "m": 3 * (0.5 + 0.6)}
    assert split["order"] == ["b", "m"] and split["through"] == pytest.approx(parts, abs=0.12)
    assert [entry["eo"], entry["aa"], split["rest"]] == pytest.approx([1, 1 + sum(parts.values()), 0], abs=0.12)


def test_twins_drawn_do_not_grow_as_levels_times_groups(monkeypatch):
    build, cells = scorer.build_twins, []
    monkeypatch.setattr(scorer, "build_twins", lambda *given: cells.append(len(given[3])) or build(*given))
    counts = []
    for levels in (3, 9):
        frame = many_groups(1_500, 0, levels, levels)
        model = cg.fit(MANY_GROUPS, frame)
        cells.clear()
        model.evaluate(frame[:200])
        counts.append(sum(cells))
    # Four times the comparisons and nine times the groups: their product would be 36.
    assert counts[1] < 9 * counts[0]


def test_the_rows_order_changes_no_figure(loans_model, loans_files):
    first, second = (loans_model.evaluate(frame).to_dict() for frame in (loans_files, loans_files[::-1]))
    for key in ("eo", "aa", "twin_gap", "ks"):
        assert fairness(first, "aa", "sex")[key] == pytest.approx(fairness(second, "aa", "sex")[key], abs=1e-12)
