"""`blind`: one sum of trees on the attributes alone. blind_search.py fits it."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..data.columns import Array, Columns
from ..model.fitted import AddedPredictor, Fitted
from ..numerics.forest import Forest
from .search_record import Search


@dataclass(frozen=True)
class Blind(AddedPredictor):
    forests: tuple[Forest, ...]  # they add up to a logit, or to the score of a numeric outcome
    span: tuple[float, ...]  # a numeric outcome's lowest and highest value; empty for two classes
    search: Search

    def needs(self, fitted: Fitted) -> tuple[str, ...]:
        return self.forests[0].inputs

    def score(self, fitted: Fitted, columns: Columns, scores_of: Callable[[str], Array]) -> Array:
        return linked(np.asarray(sum(forest.locate(columns) for forest in self.forests)), self.span)


def linked(totals: Array, span: tuple[float, ...]) -> Array:
    """The trees' totals as scores."""
    if span:
        return np.clip(totals, span[0], span[1])
    return (1 + np.tanh(totals / 2)) / 2


def search_of(fitted: Fitted) -> Search | None:
    """The record of the search, if the model has `blind`."""
    blind = fitted.added.get("blind")
    return blind.search if isinstance(blind, Blind) else None
