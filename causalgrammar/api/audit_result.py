"""An audit's result, as text, as plain data and as DataFrames."""

from __future__ import annotations

import html
import json
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from .._findings import Finding
from ..analysis.audit.figures import AuditFigures
from ..analysis.audit.groups import GroupTable
from ..report.audit.text import audit_text

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, repr=False)
class Audit:
    """What `audit` found. Print it, or take `groups`, `gaps`, `segments`, `findings` or `to_dict()`."""

    figures: AuditFigures
    notices: tuple[str, ...] = ()

    @property
    def findings(self) -> tuple[Finding, ...]:
        return self.figures.findings

    @property
    def groups(self) -> pd.DataFrame:
        """A row for each level and each joint group."""
        return _groups_frame(self.figures.tables)

    @property
    def segments(self) -> pd.DataFrame:
        """The same within each value of `by`. It is empty without one."""
        return _groups_frame(self.figures.segments)

    @property
    def gaps(self) -> pd.DataFrame:
        """A row for each level but the advantaged ones."""
        return _frame([gap.to_dict() for gap in self.figures.gaps])

    def to_dict(self) -> dict[str, Any]:
        # The round trip gives lists for tuples, and a copy that the caller may change.
        return json.loads(json.dumps(self.figures.to_dict() | {"notices": self.notices}))

    def text(self, verbose: bool = False) -> str:
        return audit_text(self.figures, verbose)

    def __repr__(self) -> str:
        return self.text()

    def _repr_html_(self) -> str:
        return f"<pre>{html.escape(repr(self))}</pre>"


def _groups_frame(tables: Sequence[GroupTable]) -> pd.DataFrame:
    records = []
    for table in tables:
        for group in table.groups:
            labels = {} if table.segment is None else {"segment": table.segment}
            labels |= {"attribute": ", ".join(group.levels), "level": ", ".join(group.levels.values())}
            records.append(labels | group.to_dict())
    return _frame(records)


def _frame(records: list[dict[str, Any]]) -> pd.DataFrame:
    import pandas as pd

    return pd.DataFrame([_flat(record) for record in records])


def _flat(record: dict[str, Any], prefix: str = "") -> dict[str, Any]:
    """Each interval becomes the columns NAME_low and NAME_high, and a score's figures begin with score_."""
    flat: dict[str, Any] = {}
    for key, value in record.items():
        if key in ("intervals", "joint_intervals"):
            kind = key.removesuffix("intervals")
            for name, ends in value.items():
                flat[f"{prefix}{name}_{kind}low"], flat[f"{prefix}{name}_{kind}high"] = ends or (np.nan, np.nan)
        elif key == "score":
            flat |= _flat(value, "score_")
        elif key in ("beyond_chance", "percent", "errors"):
            flat |= {
                f"{name}_{key.removesuffix('s')}": np.nan if each is None else each for name, each in value.items()
            }
        else:
            flat[prefix + key] = np.nan if value is None else value
    return flat
