"""`graph`, `init` and `example`."""

import shlex
from argparse import Namespace
from pathlib import Path

from .. import _limits
from .._text import listing, printable
from ..api.drafting import draft_spec
from ..api.examples import EXAMPLES, copy_example
from ..api.specs import load_spec
from ..data.atomic import write_bytes, write_text
from ..data.decoding import read_text
from ..data.survey import survey
from ..errors import DataError, UsageError
from ..graph.exchange import read_graph, to_dagitty, to_dot
from ..graph.plan import build_plan
from .console import show, tell
from .files import check_outputs, comma_separated, open_data

_TEXT_FORMATS = {".dot": to_dot, ".gv": to_dot, ".dagitty": to_dagitty}


def graph(arguments: Namespace) -> None:
    ending = Path(arguments.output).suffix.lower() if arguments.output else ".dot"
    check_outputs([arguments.output], [arguments.spec])
    if ending not in (".svg", ".png", *_TEXT_FORMATS):
        raise UsageError(f"cannot tell the format of {arguments.output}; end its name in .svg, .png, .dot or .dagitty")
    spec = load_spec(arguments.spec)
    plan = build_plan(spec)
    if ending in _TEXT_FORMATS:
        content = _TEXT_FORMATS[ending](spec, plan).encode()
    else:
        from ..report.picture import MOST_EDGES, MOST_NODES, can_draw, graph_picture

        if not can_draw(spec):
            raise DataError(
                f"a picture holds at most {MOST_NODES} nodes and {MOST_EDGES:,} edges; write .dot or .dagitty instead"
            )
        content = graph_picture(spec, plan, ending[1:])
    write_bytes(arguments.output, content)


def init(arguments: Namespace) -> None:
    output = arguments.output
    check_outputs([output], [arguments.data, arguments.graph])
    drawn = (
        read_graph(read_text(arguments.graph, "graph", _limits.SPEC_BYTES), arguments.graph)
        if arguments.graph
        else None
    )
    with open_data(arguments.data, arguments, [*comma_separated(arguments.sensitive), arguments.outcome]) as data:
        columns = survey(data)
    if not (sensitive := comma_separated(arguments.sensitive, (column.name for column in columns))):
        raise UsageError("--sensitive needs at least one column")
    text = draft_spec(Path(data.name).name, columns, sensitive, arguments.outcome, drawn)
    if output is None:
        write_text(None, text)
        return
    # A reviewed spec is a person's work, which a new draft must not wipe out.
    if Path(output).is_file() and Path(output).read_bytes() not in (b"", text.encode()):
        raise DataError(f"{output} exists, with other content; move it, or name another file")
    write_text(output, text)
    tell(
        printable(
            f"wrote {output}. Review it, then run: {shlex.join(['causalgrammar', 'fit', output, arguments.data])} "
            "--report report.html"
        )
    )


def example(arguments: Namespace) -> None:
    if arguments.name is None:
        show("\n".join(f"{name:<17}{entry.summary}" for name, entry in EXAMPLES.items()))
        tell("To copy one out: causalgrammar example NAME [DIR]")
        return
    spec, data, *others, _ = paths = copy_example(arguments.name, Path(arguments.folder))
    test = [part for path in others if "test" in path.name for part in ("--test", str(path))]
    tell(f"wrote {listing(paths)}")
    show(shlex.join(["causalgrammar", "fit", str(spec), str(data), *test]))
