"""How the library tells a caller about things without printing: notices and progress."""

import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

Listener = Callable[[str], None]

_log = logging.getLogger("causalgrammar")
_log.addHandler(logging.NullHandler())
_notice_listeners: ContextVar[tuple[Listener, ...]] = ContextVar("notice_listeners", default=())
_progress_listeners: ContextVar[tuple[Listener, ...]] = ContextVar("progress_listeners", default=())


def notify(message: str) -> None:
    _log.warning("%s", message)
    for listener in _notice_listeners.get():
        listener(message)


def progress(message: str) -> None:
    """Say what is being done. An empty message asks for the terminal to be left alone."""
    for listener in _progress_listeners.get():
        listener(message)


@contextmanager
def listening(on_notice: Listener, on_progress: Listener | None = None) -> Iterator[None]:
    notices = _notice_listeners.set((*_notice_listeners.get(), on_notice))
    steps = _progress_listeners.set((on_progress,) if on_progress else _progress_listeners.get())
    try:
        yield
    finally:
        _notice_listeners.reset(notices)
        _progress_listeners.reset(steps)


@contextmanager
def collecting() -> Iterator[list[str]]:
    """The notices that the block gives, each once."""
    notices: list[str] = []

    def keep(message: str) -> None:
        if message not in notices:
            notices.append(message)

    with listening(keep):
        yield notices
