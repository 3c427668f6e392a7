"""Opens spec files."""

import os
from collections.abc import Iterator
from contextlib import contextmanager

from .. import _limits
from .._findings import Finding
from .._notices import notify
from ..data.io.decoding import read_text
from ..errors import DataError, SpecError, UsageError
from ..spec.graph.compile import require_plan
from ..spec.graph.plan import Plan
from ..spec.language.parser import parse_spec
from ..spec.language.spec import Spec


def load_spec(path: str | os.PathLike[str]) -> Spec:
    """Read and parse a spec file.

    Parameters
    ----------
    path : str or path-like
        A .cfg file. One that is not UTF-8 is read in the encoding that it seems to have, with a notice.

    Returns
    -------
    Spec
        The parsed spec.

    Raises
    ------
    SpecError
        If the file cannot be read, or the spec is wrong. Its `findings` give each error with its line.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "hiring.cfg")
    ...     _ = path.write_text("node {sex, hired}: binary\\nsensitive sex\\noutcome hired\\nsex -> hired")
    ...     load_spec(path)
    <Spec: 2 nodes, sensitive ['sex'], outcome 'hired'>
    """
    if not isinstance(path, str | os.PathLike) or "\n" in str(path) or "\0" in str(path):
        raise UsageError("load_spec takes a file's path; for a spec's text, use parse_spec")
    try:
        text = read_text(path, "spec", _limits.SPEC_BYTES)
    except DataError as failure:
        raise SpecError([Finding("error", "unreadable", str(failure))]) from None
    with refusing_tables(
        text, str(path), "; are the arguments in the wrong order?", "give the spec first, then the data"
    ):
        return parse_spec(text, str(path))


@contextmanager
def refusing_tables(text: str, name: str, question: str = "", fix: str = "") -> Iterator[None]:
    """A table that is read as a spec gets one error that says so, and not one for each of its rows."""
    try:
        yield
    except SpecError:
        if _looks_like_table(text):
            message = f"{name} looks like a table, not a spec{question}"
            raise SpecError([Finding("error", "wrong-file", message, fix=fix)]) from None
        raise


def as_spec(spec: object) -> Spec:
    """Take a Spec, a spec file's path, or a spec's text."""
    if isinstance(spec, Spec):
        return spec
    if isinstance(spec, str) and "\n" in spec:
        return parse_spec(spec)
    if isinstance(spec, str | os.PathLike):
        return load_spec(spec)
    raise UsageError(
        f"the first argument must be a spec or its path, not a {type(spec).__name__}; "
        "are the arguments in the wrong order?"
    )


def noted_plan(spec: Spec, assume_identified: bool) -> Plan:
    """The spec's plan, with each warning given as a notice."""
    plan, findings = require_plan(spec, assume_identified)
    for finding in findings:
        notify(finding.message)
    return plan


def _looks_like_table(text: str) -> bool:
    lines = text.splitlines()[:50]
    has_statement = any(line.split()[:1] in (["node"], ["sensitive"], ["outcome"]) or "->" in line for line in lines)
    return not has_statement and any(2 * sum(mark in line for line in lines) > len(lines) for mark in ",;\t|")
