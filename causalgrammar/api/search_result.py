"""The search behind `blind`, as users hold it."""

from dataclasses import dataclass
from typing import Any

from ..model.predictors.blind.record import Search
from ..report.search import search_html, search_text


@dataclass(frozen=True, repr=False)
class SearchResult:
    """The search for a less discriminatory alternative, as `Model.search` gives it.

    Print it for the candidates, the choice, and what the choice costs. A notebook shows a chart as well.

    Examples
    --------
    >>> import numpy as np
    >>> import pandas as pd
    >>> import causalgrammar as cg
    >>> random = np.random.default_rng(0)
    >>> frame = pd.DataFrame({"sex": random.integers(0, 2, 200), "skill": random.normal(size=200)})
    >>> frame["hired"] = (frame.skill + random.normal(size=200) > 0).astype(int)
    >>> spec = '''
    ... node {sex, hired}: binary
    ... node skill: continuous
    ... sensitive sex
    ... outcome hired
    ... {sex, skill} -> hired
    ... predictor blind(selected = 0.4)
    ... '''
    >>> search = cg.fit(spec, frame).search
    >>> round(search.to_dict()["cost"]["selected_after"], 1)
    0.4
    """

    _search: Search

    def to_dict(self) -> dict[str, Any]:
        """Give the whole record as plain data, as under the JSON key `search`.

        Returns
        -------
        dict
            The goal is in `threshold`, `ratio`, `selected` and `monotone`, and the verdict in `succeeded` and
            `warnings`. `candidates` has each one's `kind` and cross-validated figures, and marks the one `chosen`.
            `cost` says who gains and loses by that choice; it is None for a model of format 2. `reversals` lists the
            inputs along which `blind` runs against the accurate model, and `proposed` the lines that would forbid it.

        Examples
        --------
        >>> record = search.to_dict()
        >>> record["selected"], record["candidates"][0]["kind"]
        (0.4, 'accurate')
        """
        return self._search.to_dict()

    def __repr__(self) -> str:
        return search_text(self._search)

    def _repr_html_(self) -> str:
        from ..report.search_chart import search_chart

        chart = search_chart(self._search).decode()
        return search_html(self._search) + chart[chart.index("<svg") :]
