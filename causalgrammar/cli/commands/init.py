"""`causalgrammar init`."""

import shlex
from argparse import Namespace
from pathlib import Path

from ... import _limits
from ..._text import printable
from ...analysis.drafting.draft import draft_spec
from ...analysis.drafting.survey import survey
from ...data.io.atomic import write_text
from ...data.io.decoding import read_text
from ...errors import DataError, UsageError
from ...spec.exchange.formats import read_graph
from ..console import tell
from ..paths import check_outputs, comma_separated
from ..reading_flags import given_reading_flags
from ..table_flags import open_data


def run(arguments: Namespace) -> None:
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
    missing = comma_separated(arguments.missing or [])
    text = draft_spec(Path(data.name).name, columns, sensitive, arguments.outcome, drawn, missing)
    if output is None:
        write_text(None, text)
        return
    # A reviewed spec is a person's work, which a new draft must not wipe out.
    if Path(output).is_file() and Path(output).read_bytes() not in (b"", text.encode()):
        raise DataError(f"{output} exists, with other content; move it, or name another file")
    write_text(output, text)
    command = shlex.join(["causalgrammar", "audit", output, arguments.data, *given_reading_flags(arguments)])
    tell(printable(f"wrote {output}. Review it, then run: {command} --report report.html"))
