"""`causalgrammar lsp`."""

import signal
import sys
from argparse import Namespace
from contextlib import redirect_stdout

from ...errors import UsageError
from ..console import tell


def run(arguments: Namespace) -> None:
    try:
        from ...spec.tools.server import server
    except ImportError as failure:
        if (failure.name or "").partition(".")[0] not in ("pygls", "lsprotocol"):
            raise
        raise UsageError("the language server needs pygls 2 or later: pip install 'causalgrammar[editor]'") from None
    if sys.stdin.isatty():
        tell("This command is for an editor to start. It now waits for one on standard input; Ctrl-C ends it.")
    # There is no half-written file to remove, and an orderly end would wait for the thread that reads the input.
    for name in ("SIGINT", "SIGTERM", "SIGHUP"):
        if hasattr(signal, name):
            signal.signal(getattr(signal, name), signal.SIG_DFL)
    # pygls closes the stream that it is given. Whatever a library prints must not get among its messages.
    with open(sys.stdout.fileno(), "wb", closefd=False) as protocol_output, redirect_stdout(sys.stderr):
        server.start_io(sys.stdin.buffer, protocol_output)
