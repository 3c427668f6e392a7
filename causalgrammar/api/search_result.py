"""The search behind `blind`, as users hold it."""

from dataclasses import dataclass
from typing import Any

from ..model.predictors.blind.record import Search
from ..report.search import search_html, search_text


@dataclass(frozen=True, repr=False)
class SearchResult:
    """Print it for the table, or take `to_dict()`. A notebook shows the chart as well."""

    _search: Search

    def to_dict(self) -> dict[str, Any]:
        return self._search.to_dict()

    def __repr__(self) -> str:
        return search_text(self._search)

    def _repr_html_(self) -> str:
        from ..report.search_chart import search_chart

        chart = search_chart(self._search).decode()
        return search_html(self._search) + chart[chart.index("<svg") :]
