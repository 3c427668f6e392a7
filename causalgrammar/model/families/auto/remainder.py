"""Trees for what `auto`'s terms miss, such as a lender's cut-offs."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ...._notices import notify
from ....data.columns import Array, Columns
from ....errors import ModelError
from ...numerics.boosting import MOST_TREES, callbacks, feature_matrix, folds, import_lightgbm, tree_data, tree_settings
from ...numerics.design import Regression
from ...numerics.equation import Learner, Task
from ...numerics.forest import Forest
from .links import Link

# With fewer rows, those held out could not show that trees help.
_LEAST_ROWS = 500
# Trees would undo the shrinking of an input with more levels than this.
_MOST_LEVELS = 48
# Standard errors by which the trees must track the held-out residuals. Early stopping flatters them a little.
_LEAST_EVIDENCE = 3.0


@dataclass(frozen=True)
class TermsAndTrees(Learner):
    terms: Regression
    trees: Forest | None

    def locate(self, columns: Columns) -> Array:
        parameters = self.terms.locate(columns)
        return parameters if self.trees is None else parameters + self.trees.locate(columns)

    def locate_each(self, columns: Columns, settings: Columns) -> Iterator[Array]:
        each = self.terms.locate_each(columns, settings)
        if self.trees is None:
            return each
        return map(np.add, each, self.trees.locate_each(columns, settings))

    def is_additive_in(self, names: tuple[str, ...]) -> bool:
        return self.terms.is_additive_in(names) and (self.trees is None or self.trees.is_additive_in(names))

    def is_separable_in(self, names: tuple[str, ...]) -> bool:
        return self.terms.is_separable_in(names) and (self.trees is None or self.trees.is_separable_in(names))


def fit_remainder(task: Task, link: Link, parameters: Array) -> Forest | None:
    """Trees to add to each row's `parameters`, if a held-out fifth of the rows shows that they help.

    They never read a sensitive attribute, so a direct effect always rests on terms that earned their place.
    """
    inputs = [each for each in task.inputs if each.name not in task.sensitive and each.width <= _MOST_LEVELS]
    if not inputs or len(task.values) < _LEAST_ROWS:
        return None
    try:
        lightgbm = import_lightgbm()
    except ModelError as failure:
        notify(f"auto fitted its curves and interactions, and no trees: {failure}")
        return None
    settings = tree_settings(task, link.objective)
    data = tree_data(task, inputs, link.values, settings, start=parameters.squeeze())
    fitting, held = folds(task)[0]
    booster = lightgbm.train(
        settings, data.subset(fitting), MOST_TREES, [data.subset(held)], callbacks=callbacks(stops_early=True)
    )
    # A score test: do the trees' additions and the residuals go together?
    added = booster.predict(feature_matrix(task, inputs)[held], raw_score=True, num_threads=1).reshape(len(held), -1)
    products = (added * link.residuals(parameters)[held]).sum(axis=1) * task.row_weights[held]
    if task.clusters is not None:
        products = np.bincount(task.clusters[held], products)
    if products.sum() <= _LEAST_EVIDENCE * np.sqrt((products**2).sum()):
        return None
    return Forest(booster.model_to_string(), tuple(variable.name for variable in inputs))
