"""`causalgrammar graph`."""

from argparse import Namespace
from pathlib import Path

from ...api.spec_files import load_spec
from ...data.io.atomic import write_bytes
from ...errors import DataError, UsageError
from ...spec.exchange.formats import to_dagitty, to_dot
from ...spec.graph.plan import build_plan
from ..paths import check_outputs

_TEXT_FORMATS = {".dot": to_dot, ".gv": to_dot, ".dagitty": to_dagitty}


def run(arguments: Namespace) -> None:
    ending = Path(arguments.output).suffix.lower() if arguments.output else ".dot"
    check_outputs([arguments.output], [arguments.spec])
    if ending not in (".svg", ".png", *_TEXT_FORMATS):
        raise UsageError(f"cannot tell the format of {arguments.output}; end its name in .svg, .png, .dot or .dagitty")
    spec = load_spec(arguments.spec)
    plan = build_plan(spec)
    if ending in _TEXT_FORMATS:
        content = _TEXT_FORMATS[ending](spec, plan).encode()
    else:
        from ...report.graph_picture import MOST_EDGES, MOST_NODES, can_draw, graph_picture

        if not can_draw(spec):
            raise DataError(
                f"a picture holds at most {MOST_NODES} nodes and {MOST_EDGES:,} edges; write .dot or .dagitty instead"
            )
        content = graph_picture(spec, plan, ending[1:])
    write_bytes(arguments.output, content)
