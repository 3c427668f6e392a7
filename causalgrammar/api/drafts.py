"""Drafts a spec from a table."""

from collections.abc import Iterable
from typing import Any

from ..analysis.drafting.draft import draft_spec
from ..analysis.drafting.survey import survey
from ..data.cells.spelling import as_text
from ..data.cells.table import as_pandas, frame_table


def draft(frame: Any, *, sensitive: str | Iterable[str], outcome: str, missing: object = ()) -> str:
    """Draft a spec for a table, as ``causalgrammar init`` does.

    The columns' types and parts are guesses, and the causal graph is a default. Review each line marked REVIEW.

    Parameters
    ----------
    frame : DataFrame
        A pandas, polars or Arrow table.
    sensitive : str or iterable of str
        The columns of the sensitive (protected) attributes.
    outcome : str
        The column of the decision or outcome.
    missing : scalar or iterable, optional
        Codes that mean missing in every column, such as -9.

    Returns
    -------
    str
        The spec's text, with a comment on each guess and on each column that is left out.

    Raises
    ------
    DataError
        If a named column is absent, or cannot have the part that it is given.

    Examples
    --------
    >>> import pandas as pd
    >>> frame = pd.DataFrame({"sex": ["f", "m"] * 20, "hired": ["no", "no", "yes", "yes"] * 10})
    >>> text = draft(frame, sensitive="sex", outcome="hired")
    >>> [line for line in text.splitlines() if line.startswith(("node", "advantaged"))]
    ['node sex: binary(f, m)', 'node hired: binary(no, yes)', 'advantaged sex = m']
    """
    table = frame_table(as_pandas(frame))
    return draft_spec(table.source, survey([table]), _texts(sensitive), as_text(outcome), missing=_texts(missing))


def _texts(values: object) -> list[str]:
    if isinstance(values, str) or not isinstance(values, Iterable):
        return [] if values is None else [as_text(values)]
    return [as_text(value) for value in values]
