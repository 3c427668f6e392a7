"""The command line. Nothing heavy is imported until a command needs it."""

import atexit
import gc
import os
import signal
import sys
from collections.abc import Sequence
from importlib import import_module

from .._text import printable
from ..errors import CausalGrammarError, SpecError, UsageError
from .arguments import build_parser
from .console import console


class _Stopped(BaseException):
    """A signal asks us to end. As an exception, it lets half-written files be removed."""


def main(argv: Sequence[str] | None = None) -> int:
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    arguments = build_parser().parse_args(argv)
    if argv is None:
        _own_the_process()
    try:
        with console():
            status = import_module(f".commands.{arguments.command}", __name__).run(arguments)
        sys.stdout.flush()
        return int(status or 0)
    except BrokenPipeError:
        _silence_output()
        return 0
    except CausalGrammarError as failure:
        message = printable(str(failure), keep="\n")
        print(message if isinstance(failure, SpecError) else f"error: {message}", file=sys.stderr)
        return 2 if isinstance(failure, UsageError) else 1
    except (MemoryError, OSError) as failure:
        print(f"error: {printable(str(failure)) or 'out of memory'}", file=sys.stderr)
        _silence_output()
        return 1
    except (KeyboardInterrupt, _Stopped) as stop:
        print("stopped", file=sys.stderr, flush=True)
        # A normal exit would wait for the threads that are still fitting.
        os._exit(128 + (stop.args[0] if stop.args else signal.SIGINT))


def _own_the_process() -> None:
    """Settings that would be rude inside someone else's program."""
    for name in ("SIGTERM", "SIGHUP"):
        if hasattr(signal, name) and signal.getsignal(getattr(signal, name)) == signal.SIG_DFL:
            signal.signal(getattr(signal, name), _stop)
    # Imports make a million objects and little garbage, which Python would look for after every few hundred.
    gc.set_threshold(100_000)
    # On its way out, Python would spend up to a second looking for garbage among the libraries' objects.
    atexit.register(gc.freeze)


def _stop(number: int, _: object) -> None:
    raise _Stopped(number)


def _silence_output() -> None:
    """Python would try to flush the broken stream again as it exits."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
