"""Drafts a spec from a table."""

from collections.abc import Iterable
from typing import Any

from ..data.table import as_pandas, frame_table
from ..drafting.draft import draft_spec
from ..drafting.survey import survey


def draft(frame: Any, *, sensitive: str | Iterable[str], outcome: str) -> str:
    """The text of a spec for this table, as `causalgrammar init` writes it. Review each line marked REVIEW."""
    table = frame_table(as_pandas(frame))
    names = [sensitive] if isinstance(sensitive, str) else list(sensitive)
    return draft_spec(table.source, survey([table]), names, outcome, None)
