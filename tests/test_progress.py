import threading

import pytest

from causalgrammar._notices import Progress, checkpoint
from causalgrammar._parallel import in_order
from causalgrammar.cli.console import Ticker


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
