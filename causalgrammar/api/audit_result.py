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
    """What `audit` found. Printing it gives the summary.

    Attributes
    ----------
    notices : tuple of str
        What was done to the data as it was read, such as rows that were left out.

    Examples
    --------
    >>> import pandas as pd, causalgrammar as cg
    >>> spec = "node sex: binary(f, m)\\nnode hired: binary(0, 1)\\nsensitive sex\\noutcome hired\\nsex -> hired"
    >>> frame = pd.DataFrame({"sex": ["f"] * 40 + ["m"] * 60, "hired": [1, 0, 0, 0] * 10 + [1, 1, 1, 0] * 15})
    >>> audit = cg.audit(spec, frame)
    >>> print(audit)  # doctest: +ELLIPSIS
    hired = 1 is less common for sex = f (25.0%) than for m (75.0%).
    ...
    """

    figures: AuditFigures
    notices: tuple[str, ...] = ()

    @property
    def comparisons(self) -> pd.DataFrame:
        """Every comparison of one group with another. The text and the report are views of this list.

        Returns
        -------
        pandas.DataFrame
            A row for each, with its `kind` (outcome, direct or selection), `group`, `against`, `segment`, `rows`,
            `estimate`, `interval`, `p_adjusted`, `ratio`, `adverse_ratio`, `shortfall` and `status` (differs, could be
            chance or untested). Above 0, `against` fares better.

        Examples
        --------
        >>> audit.comparisons[["kind", "group", "estimate", "shortfall", "status"]].values.tolist()[0]
        ['outcome', {'sex': 'f'}, 0.5, 20.0, 'differs']
        """
        import pandas as pd

        return pd.DataFrame([comparison.to_dict() for comparison in self.figures.comparisons])

    @property
    def findings(self) -> tuple[Finding, ...]:
        """What the figures must be read with.

        Returns
        -------
        tuple of Finding
            The warnings, and then the notes.

        Examples
        --------
        >>> [finding.message for finding in audit.findings if finding.severity == "warning"]
        []
        """
        return self.figures.findings

    @property
    def groups(self) -> pd.DataFrame:
        """What was recorded for each level of each sensitive attribute, and for each joint group.

        Returns
        -------
        pandas.DataFrame
            A row for each, with its `rows`, `mean`, and `ratio` to the yardstick. An interval is two columns,
            `NAME_low` and `NAME_high`, and a recorded score's figures begin with `score_`.

        Examples
        --------
        >>> audit.groups[["level", "rows", "mean"]].values.tolist()
        [['f', 40, 0.25], ['m', 60, 0.75]]
        """
        return _groups_frame(self.figures.tables)

    @property
    def segments(self) -> pd.DataFrame:
        """The groups within each value of `by`.

        Returns
        -------
        pandas.DataFrame
            The columns of `groups`, and `segment`. It is empty without `by`.

        Examples
        --------
        >>> by_site = cg.audit(spec, frame.assign(site=["north", "south"] * 50), by="site")
        >>> by_site.segments.query("level == 'f'")[["segment", "mean"]].values.tolist()
        [['north', 0.5], ['south', 0.0]]
        """
        return _groups_frame(self.figures.segments)

    @property
    def gaps(self) -> pd.DataFrame:
        """Each level's gap to the advantaged one, and its parts.

        Returns
        -------
        pandas.DataFrame
            A row for each other level, with `gap`, `direct`, `indirect`, `background` and `regression`, their
            intervals, and how many rows were `matched`. Above 0, the advantaged level fares better.

        Examples
        --------
        >>> audit.gaps[["level", "advantaged", "gap"]].values.tolist()
        [['f', 'm', 0.5]]
        """
        return _frame([gap.to_dict() for gap in self.figures.gaps])

    def to_dict(self) -> dict[str, Any]:
        """Give every figure as plain data.

        Returns
        -------
        dict
            What the command prints with `--json`.

        Examples
        --------
        >>> audit.to_dict()["comparisons"][0]["adverse_ratio"]
        3.0
        """
        # The round trip gives lists for tuples, and a copy that the caller may change.
        return json.loads(json.dumps(self.figures.to_dict() | {"notices": self.notices}))

    def text(self, verbose: bool = False) -> str:
        """Give the audit as the command prints it.

        Parameters
        ----------
        verbose : bool, default False
            Whether to add every table and finding to the summary.

        Returns
        -------
        str
            Lines of up to 80 characters.

        Examples
        --------
        >>> "Share with hired = 1, by sex" in audit.text(verbose=True)
        True
        """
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
        elif key == "regression":
            found = value or {"estimate": np.nan, "error": None, "interval": None}
            flat[key] = found["estimate"]
            flat |= _flat({"errors": {key: found["error"]}, "intervals": {key: found["interval"]}})
        elif key in ("beyond_chance", "percent", "errors"):
            flat |= {
                f"{name}_{key.removesuffix('s')}": np.nan if each is None else each for name, each in value.items()
            }
        else:
            flat[prefix + key] = np.nan if value is None else value
    return flat
