"""Notices and progress, on standard error."""

import json
import shutil
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from .._notices import listening, progress
from .._text import printable

_QUIET_SECONDS = 2.0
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


@contextmanager
def console() -> Iterator[None]:
    told: set[str] = set()
    doing, finished, started = ["working"], threading.Event(), time.monotonic()

    def notice(message: str) -> None:
        if message not in told:
            told.add(message)
            tell(f"notice: {printable(message)}")

    def step(message: str) -> None:
        with _lock:
            doing[0] = message
            if not message:
                _clear_ticker()

    def tick() -> None:
        while not finished.wait(0.25):
            with _lock:
                if doing[0] and (seconds := time.monotonic() - started) > _QUIET_SECONDS:
                    line = f"[{seconds:.0f} s] {printable(doing[0])}"[: shutil.get_terminal_size().columns - 1]
                    print(f"\r\x1b[K{line}", end="", file=sys.stderr, flush=True)
                    _ticker_shown.set()

    if sys.stderr.isatty():
        threading.Thread(target=tick, daemon=True).start()
    try:
        with listening(notice, step):
            yield
    finally:
        finished.set()
        step("")
