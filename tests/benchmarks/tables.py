"""Prints results in the form that the docs hold them."""

import sys


def print_table(title, header, rows):
    lines = [header, ["---"] * len(header), *rows]
    print(f"\n{title}\n", *("| " + " | ".join(map(str, line)) + " |" for line in lines), sep="\n", flush=True)


def chosen(*parts):
    """The parts that the command line names, or all of them."""
    named = {part.__name__: part for part in parts}
    if unknown := set(sys.argv[1:]) - set(named):
        raise SystemExit(f"no such part: {', '.join(unknown)}; choose from: {', '.join(named)}")
    return [named[name] for name in sys.argv[1:] or named]
