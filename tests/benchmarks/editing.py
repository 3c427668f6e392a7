"""How soon findings follow an edit to a spec of 100 nodes: python -m tests.benchmarks.editing"""

import asyncio
import random
import statistics
import time

from causalgrammar.spec.tools.document import Document

from ..spec.lsp_client import editing
from .tables import print_table

_NODES, _EDITS = 100, 10


def spec(parents, background, extra_line=""):
    """Each node follows s, all the background nodes, and up to `parents` of the others.

    The longest statement comes last, so that each edit makes it new.
    """
    chance = random.Random(0)
    roots = [f"z{number}" for number in range(background)]
    names = [f"x{number}" for number in range(_NODES - background - 2)]
    lines = [f"node {name}: continuous" for name in roots + names]
    lines += ["node {s, y}: binary", "sensitive s", "outcome y"]
    for index, name in enumerate(names):
        causes = ["s", *roots, *chance.sample(names[:index], min(parents, index))]
        lines.append(f"{{{', '.join(causes)}}} -> {name}")
    return "\n".join([*lines, extra_line, f"{{{', '.join(['s', *roots, *names])}}} -> y"])


SPECS = {
    "no edges among the inputs": spec(0, 0),
    "5 parents each": spec(5, 0),
    "5 parents each, and 10 confounders": spec(5, 10),
    "the same, with an open path": spec(5, 10, "x40 <-> y"),
    "every possible edge": spec(_NODES, 10),
}


async def round_trips(text, editor):
    seconds = []
    for number in range(_EDITS + 1):
        start = time.perf_counter()
        editor.type(f"{text}# {number}")
        await editor.diagnostics()
        seconds.append(time.perf_counter() - start)
    return seconds[1:]


def cpu_times(text):
    seconds = []
    for number in range(_EDITS + 1):
        start = time.process_time()
        _ = Document(f"{text}# {number}").findings
        seconds.append(time.process_time() - start)
    return seconds[1:]


async def main():
    rows = []
    async with editing() as editor:
        for name, text in SPECS.items():
            cpu, wall = cpu_times(text), await round_trips(text, editor)
            rows.append([name, *(round(1000 * statistics.median(seconds)) for seconds in (cpu, wall))])
    print_table(f"Median of {_EDITS} edits, in ms", ["spec", "CPU time of the check", "a client's round trip"], rows)


if __name__ == "__main__":
    asyncio.run(main())
