"""`blind`: one sum of trees on the attributes alone. search.py fits it."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np

from ....data.columns import Array, Columns, pick
from ...numerics.forest import Forest
from ...numerics.likelihoods import sigmoid
from ...scm.fitted import AddedPredictor, Fitted
from .record import Search


@dataclass(frozen=True)
class Blind(AddedPredictor):
    forests: tuple[Forest, ...]  # they add up to a logit, or to the score of a numeric outcome
    span: tuple[float, ...]  # a numeric outcome's lowest and highest value; empty for two classes
    search: Search

    def needs(self, fitted: Fitted) -> tuple[str, ...]:
        return fitted.plan.attributes

    def score(self, fitted: Fitted, columns: Columns, scores_of: Callable[[str], Array]) -> Array:
        """The twin of a discrete `linear` node is a row of shifted indicators, which trees cannot read.

        It scores as its likeliest level does, plus each other level's indicator times the difference that it makes.
        """
        shifted = {name: columns[name] for name in self.needs(fitted) if columns[name].ndim == 2}
        likeliest = pick(columns, self.needs(fitted)) | {name: each.argmax(axis=1) for name, each in shifted.items()}
        scores = plain = self._score(likeliest)
        for name, indicators in shifted.items():
            for level, indicator in enumerate(indicators.T):
                at_level = self._score(likeliest | {name: np.full(len(indicator), level)})
                scores = scores + indicator[:, None] * (at_level - plain)
        return scores

    def warnings(self) -> list[str]:
        return self.search.warnings()

    def _score(self, columns: Columns) -> Array:
        return forest_scores(self.forests, self.span, columns)


def forest_scores(forests: Iterable[Forest], span: tuple[float, ...], columns: Columns) -> Array:
    return linked(np.asarray(sum(forest.locate(columns) for forest in forests)), span)


def linked(totals: Array, span: tuple[float, ...]) -> Array:
    """The trees' totals as scores."""
    if span:
        return np.clip(totals, span[0], span[1])
    return sigmoid(totals)


def search_of(fitted: Fitted) -> Search | None:
    """The record of the search, if the model has `blind`."""
    blind = fitted.added.get("blind")
    return blind.search if isinstance(blind, Blind) else None
