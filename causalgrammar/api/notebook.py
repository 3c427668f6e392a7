"""The `%%spec` magic of IPython and Jupyter."""

import keyword
import sys
from typing import Any

from .._text import printable, quote
from ..errors import SpecError
from ..spec.graph.compile import compile_spec
from ..spec.language.parser import parse_spec
from ..spec.language.spec import Spec
from .checking import check


def add_magic(shell: Any) -> None:
    from IPython.core.error import UsageError
    from IPython.display import display

    def spec(line: str, cell: str) -> None:
        """Check the spec in this cell, draw its graph, and keep it in the variable that follows `%%spec`."""
        name = line.partition("#")[0].strip() or "spec"
        if not name.isidentifier() or keyword.iskeyword(name):
            raise UsageError(f"%%spec takes one variable's name, as in `%%spec lending`, and not {quote(name)}")
        try:
            parsed = parse_spec(cell, name)
        except SpecError as failure:
            # Later cells must not go on with the spec that this cell held before the edit.
            if isinstance(shell.user_ns.get(name), Spec):
                del shell.user_ns[name]
            print(printable(str(failure), keep="\n"), file=sys.stderr)
            raise UsageError(f"the spec has errors, so {quote(name)} is not set") from None
        shell.user_ns[name] = parsed
        display(check(parsed))
        display(_picture(parsed), raw=True)

    shell.register_magic_function(spec, "cell")


def _picture(spec: Spec) -> dict[str, str]:
    from ..report.graph_picture import MOST_EDGES, MOST_NODES, can_draw, graph_picture

    if not can_draw(spec):
        return {"text/plain": f"No graph is drawn: a picture holds {MOST_NODES} nodes and {MOST_EDGES:,} edges."}
    plan, _ = compile_spec(spec)
    return {"image/svg+xml": graph_picture(spec, plan, "svg").decode(), "text/plain": repr(spec)}
