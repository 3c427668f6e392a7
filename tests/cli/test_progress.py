import threading

import numpy as np
import pandas as pd
import pytest

import causalgrammar as cg
from causalgrammar._notices import Progress, checkpoint, collecting
from causalgrammar._parallel import in_order
from causalgrammar.api.slow_specs import warn_if_slow
from causalgrammar.cli.console import Ticker
from causalgrammar.data.cells.table import frame_table
from causalgrammar.data.preparation.population import learn_population
from causalgrammar.model.scm.training import prepare
from causalgrammar.spec.graph.compile import require_plan


def test_the_time_left_follows_the_pace_of_the_task_in_hand():
    ticker = Ticker(now=0)
    ticker.note(Progress("reading"), now=0)
    assert (ticker.line(now=1), ticker.line(now=3)) == ("", "[3 s] reading")
    ticker.note(Progress("scoring", 0, 40), now=10)
    ticker.note(Progress("scoring", 10, 40), now=15)
    assert ticker.line(now=15) == "[15 s] scoring: 25%, about 15 s left"
    ticker.note(Progress("scoring", 1, 100), now=20)
    ticker.note(Progress("scoring", 2, 100), now=23)
    assert ticker.line(now=23) == "[23 s] scoring: 2%, about 5 min left"


def test_a_worker_ends_once_nobody_waits_for_it(monkeypatch):
    monkeypatch.setattr("causalgrammar._parallel.thread_count", lambda: 2)
    started, released, went_on, ended = (threading.Event() for _ in range(4))

    def work(item):
        if item == "interrupted":
            started.wait()
            raise KeyboardInterrupt
        try:
            started.set()
            released.wait()
            checkpoint()
            went_on.set()
        finally:
            ended.set()

    with pytest.raises(KeyboardInterrupt):
        list(in_order(work, ["interrupted", "long"]))
    released.set()
    ended.wait()
    assert not went_on.is_set()


def slow_notices(caplog, spec, frame, measured_rows):
    spec = cg.parse_spec(spec)
    training = prepare(spec, require_plan(spec)[0], learn_population(spec, [frame_table(frame)]), 0)
    caplog.clear()
    with collecting() as kept:
        warn_if_slow(training, len(frame), measured_rows)
    assert not kept
    return caplog.messages


def test_a_slow_spec_says_so_first_with_what_to_change(caplog):
    random = np.random.default_rng(0)
    frame = pd.DataFrame({name: random.integers(0, 22, 20_000) for name in "ab"} | {"m": random.random(20_000)})
    frame = frame.assign(y=frame.index % 2, title=frame.index % 900, unit=frame.index % 701)
    spec = "node {a, b}: categorical\nnode m: continuous\nnode y: binary\nsensitive {a, b}\noutcome y\n"
    spec += "{a, b} -> m\n{a, b, m} -> y\n"
    assert slow_notices(caplog, spec, frame, 5_000) == []
    (notice,) = slow_notices(caplog, spec + "y ~ boosted", frame, 5_000)
    assert "484 joint groups" in notice and "smaller holdout" in notice
    (notice,) = slow_notices(caplog, spec + "node {title, unit}: categorical\n{title, unit} -> y\ny ~ auto", frame, 0)
    assert "title, unit" in notice and "`boosted`" in notice and "other = *" not in notice
