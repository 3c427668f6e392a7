"""Drafts a spec from a table."""

from collections.abc import Iterable
from typing import Any

from ..analysis.drafting.draft import draft_spec
from ..analysis.drafting.survey import survey
from ..data.cells.spelling import as_text
from ..data.cells.table import as_pandas, frame_table


def draft(frame: Any, *, sensitive: str | Iterable[str], outcome: str, missing: object = ()) -> str:
    """The text of a spec for this table, as `causalgrammar init` writes it. Review each line marked REVIEW.

    `missing` is a code that means missing in every column, or several.
    """
    table = frame_table(as_pandas(frame))
    return draft_spec(table.source, survey([table]), _texts(sensitive), as_text(outcome), missing=_texts(missing))


def _texts(values: object) -> list[str]:
    if isinstance(values, str) or not isinstance(values, Iterable):
        return [] if values is None else [as_text(values)]
    return [as_text(value) for value in values]
