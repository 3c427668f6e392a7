"""Notices and progress, on standard error."""

import json
import shutil
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from .._notices import Progress, listening, progress
from .._text import printable

_QUIET_SECONDS = 2.0
_TICK_SECONDS = 0.25
# A pace that is measured over less than this says little.
_LEAST_TIMED_SECONDS = 1.0
_lock = threading.Lock()
_ticker_shown = threading.Event()


def tell(text: str) -> None:
    with _lock:
        _clear_ticker()
        print(text, file=sys.stderr)


def show(text: str) -> None:
    progress("")
    if not "±".encode(sys.stdout.encoding or "utf-8", "ignore"):
        text = text.replace("±", "+-")
    print(printable(text, keep="\n"))


def show_json(value: Any) -> None:
    show(json.dumps(value, indent=2, allow_nan=False))


def _clear_ticker() -> None:
    if _ticker_shown.is_set():
        print("\r\x1b[K", end="", file=sys.stderr, flush=True)
        _ticker_shown.clear()


class Ticker:
    """One line on how far the work is."""

    def __init__(self, now: float) -> None:
        self._started = now
        self._latest = Progress("working")
        self._first_seen: dict[str, tuple[float, float]] = {}  # when each task began, and how much was done by then

    def note(self, latest: Progress, now: float) -> None:
        first = self._first_seen.get(latest.message)
        is_restart = latest.message == self._latest.message and latest.done < self._latest.done
        if latest.total and (first is None or is_restart or latest.done <= first[1]):
            self._first_seen[latest.message] = now, latest.done
        self._latest = latest

    def line(self, now: float) -> str:
        latest, seconds = self._latest, now - self._started
        if not latest.message or seconds <= _QUIET_SECONDS:
            return ""
        line = f"[{seconds:.0f} s] {printable(latest.message)}"
        if not latest.total:
            return line
        line += f": {latest.done / latest.total:.0%}"
        began, done_then = self._first_seen[latest.message]
        if done_then < latest.done < latest.total and now - began > _LEAST_TIMED_SECONDS:
            left = (now - began) * (latest.total - latest.done) / (latest.done - done_then)
            line += f", about {_duration(left)} left"
        return line


def _duration(seconds: float) -> str:
    return f"{max(1, round(seconds))} s" if seconds < 100 else f"{seconds / 60:.0f} min"


@contextmanager
def console() -> Iterator[None]:
    told: set[str] = set()
    ticker, finished = Ticker(time.monotonic()), threading.Event()

    def notice(message: str) -> None:
        if message not in told:
            told.add(message)
            tell(f"notice: {printable(message)}")

    def step(latest: Progress) -> None:
        with _lock:
            ticker.note(latest, time.monotonic())
            if not latest.message:
                _clear_ticker()

    def tick() -> None:
        while not finished.wait(_TICK_SECONDS):
            with _lock:
                if line := ticker.line(time.monotonic())[: shutil.get_terminal_size().columns - 1]:
                    print(f"\r\x1b[K{line}", end="", file=sys.stderr, flush=True)
                    _ticker_shown.set()

    if sys.stderr.isatty():
        threading.Thread(target=tick, daemon=True).start()
    try:
        with listening(notice, step):
            yield
    finally:
        finished.set()
        step(Progress(""))
