"""How the library tells a caller about things without printing: notices and progress."""

import logging
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, replace


@dataclass(frozen=True)
class Progress:
    """What is being done. With a `total`, the terminal can tell how long is left."""

    message: str
    done: float = 0
    total: float = 0


@dataclass(frozen=True)
class _Audience:
    collectors: tuple[Callable[[str], None], ...] = ()
    on_notice: Callable[[str], None] | None = None
    on_progress: Callable[[Progress], None] | None = None
    muted: bool = False


class Abandoned(BaseException):
    """Nobody waits for this thread's work any more."""


_log = logging.getLogger("causalgrammar")
_log.addHandler(logging.NullHandler())
_audience = ContextVar("audience", default=_Audience())  # noqa: B039 (it is frozen)
abandonment: ContextVar[tuple[threading.Event, ...]] = ContextVar("abandonment", default=())


def notify(message: str, in_result: bool = False) -> None:
    """`in_result` marks a fact that every command prints with its result, so the terminal need not show it twice."""
    audience = _audience.get()
    if audience.muted:
        return
    _log.warning("%s", message)
    for collect in audience.collectors:
        collect(message)
    if audience.on_notice and not in_result:
        audience.on_notice(message)


def notify_in_passing(message: str) -> None:
    """For what matters only while the work goes on, so that no model or report keeps it."""
    with _heard_by(replace(_audience.get(), collectors=())):
        notify(message)


def progress(message: str, done: float = 0, total: float = 0) -> None:
    """Keep `message` the same while `done` rises to `total`. An empty one asks for the terminal to be left alone."""
    checkpoint()
    if on_progress := _audience.get().on_progress:
        on_progress(Progress(message, done, total))


def checkpoint() -> None:
    """Long loops call this, so that a worker thread ends soon after Ctrl-C or an error in another."""
    if any(event.is_set() for event in abandonment.get()):
        raise Abandoned


@contextmanager
def listening(on_notice: Callable[[str], None], on_progress: Callable[[Progress], None]) -> Iterator[None]:
    with _heard_by(replace(_audience.get(), on_notice=on_notice, on_progress=on_progress)):
        yield


@contextmanager
def step_of(message: str, done: int, total: int) -> Iterator[None]:
    """One of many steps. The progress that it reports is shown as that of the whole."""
    progress(message, done, total)
    audience, whole = _audience.get(), Progress(message, done, total)
    show = audience.on_progress
    with _heard_by(replace(audience, on_progress=lambda _: show(whole)) if show else audience):
        yield


@contextmanager
def muted() -> Iterator[None]:
    """Drop the notices of work that will be done again, or whose facts are told in another way."""
    with _heard_by(replace(_audience.get(), muted=True)):
        yield


@contextmanager
def collecting() -> Iterator[list[str]]:
    """The notices that the block gives, each once."""
    notices: list[str] = []

    def keep(message: str) -> None:
        if message not in notices:
            notices.append(message)

    audience = _audience.get()
    with _heard_by(replace(audience, collectors=(*audience.collectors, keep))):
        yield notices


@contextmanager
def _heard_by(audience: _Audience) -> Iterator[None]:
    earlier = _audience.set(audience)
    try:
        yield
    finally:
        _audience.reset(earlier)
