"""`causalgrammar example`."""

import shlex
from argparse import Namespace
from pathlib import Path

from ..._text import listing
from ...api.examples import EXAMPLES, copy_example
from ..console import show, tell


def run(arguments: Namespace) -> None:
    if arguments.name is None:
        show("\n".join(f"{name:<17}{entry.summary}" for name, entry in EXAMPLES.items()))
        tell("To copy one out: causalgrammar example NAME [DIR]")
        return
    spec, data, *others, _ = paths = copy_example(arguments.name, Path(arguments.folder))
    test = [part for path in others if "test" in path.name for part in ("--test", str(path))]
    tell(f"wrote {listing(paths)}")
    show(shlex.join(["causalgrammar", "fit", str(spec), str(data), *test]))
