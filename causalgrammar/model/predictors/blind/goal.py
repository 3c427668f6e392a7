"""What `predictor blind` asks for, and which levels its ratio compares."""

from dataclasses import dataclass

import numpy as np

from ...._notices import muted
from ...._text import counted, quote
from ....data.cells.codebook import Codebook
from ....data.cells.spelling import means_unknown
from ....data.columns import Array, Columns, labelled
from ....errors import DataError
from ...scm.bands import Bands, banded_columns, banded_variables
from ...scm.groups import LEAST_ROWS, is_small
from ...scm.training import Training
from ..decision_rules import stated_favour

FOLDS = 3
_DEFAULT_THRESHOLD = 0.5
_FOUR_FIFTHS = 0.8


@dataclass(frozen=True)
class ComparedLevels:
    """The levels of one attribute whose selection rates are compared."""

    attribute: str
    levels: Array
    may_be_best: Array  # a small level, or one that means unknown, is never the yardstick
    bands: Bands | None  # if the attribute is a number, these are its levels

    def codes(self, columns: Columns) -> Array:
        """Each row's level."""
        return self.bands.codes(columns[self.attribute]) if self.bands else columns[self.attribute]


@dataclass(frozen=True)
class Goal:
    threshold: float
    ratio: float
    selects_high: bool
    comparisons: tuple[ComparedLevels, ...]
    rare_levels: tuple[str, ...]
    binds_people: bool  # whether each level's own people must reach the ratio, as well as the twins
    span: tuple[float, ...]  # a numeric outcome's lowest and highest value; empty for two classes
    monotone: dict[str, int]  # the direction of each attribute that has one

    @property
    def bound_comparisons(self) -> tuple[ComparedLevels, ...]:
        """Those among twins, and then any among people."""
        return self.comparisons * 2 if self.binds_people else self.comparisons

    @property
    def cut(self) -> float:
        """The threshold, as a total of trees."""
        return self.threshold if self.span else float(np.log(self.threshold / (1 - self.threshold)))

    def passes(self, totals: Array) -> Array:
        return totals >= self.cut if self.selects_high else totals < self.cut

    def selects(self, scores: Array) -> Array:
        return (scores >= self.threshold) == self.selects_high


def blind_goal(training: Training) -> Goal:
    """Refuses a goal that has no meaning."""
    spec, plan = training.spec, training.plan
    if not plan.attributes:
        raise DataError(
            f"blind has nothing to read, since every input of {quote(plan.outcome)} is sensitive; "
            "add an input that is not, or remove `predictor blind`"
        )
    outcomes = training.plain_columns[plan.outcome]
    outcomes = outcomes[labelled(outcomes)]
    if len(outcomes) < 2 * LEAST_ROWS and training.counts is None:
        raise DataError(
            f"blind holds out rows to choose among models, and {counted(len(outcomes), 'row')} with an outcome are "
            f"too few; it needs {2 * LEAST_ROWS}"
        )
    comparisons, rare_levels = _comparisons(training)
    with muted():
        favour = stated_favour(Codebook(spec, training.variables), None)
    recorded = training.columns[plan.outcome]
    return Goal(
        threshold=_threshold(training, outcomes),
        ratio=float(spec.predictors["blind"].get("ratio", _FOUR_FIFTHS)),
        selects_high=favour.high,
        comparisons=comparisons,
        rare_levels=rare_levels,
        binds_people=corrects_everything(training),
        span=(float(np.nanmin(recorded)), float(np.nanmax(recorded))) if favour.outcome.numeric else (),
        monotone={name: each for name, each in training.directions.of_inputs.items() if name in plan.attributes},
    )


def corrects_everything(training: Training) -> bool:
    """Then no kept node or background can explain a gap between the people of two levels."""
    import networkx as nx

    plan = training.plan
    return all(
        name in plan.corrected
        and nx.ancestors(training.spec.graph, name).intersection(plan.sensitive) <= set(plan.corrected[name])
        for name in plan.features
    )


def _threshold(training: Training, outcomes: Array) -> float:
    outcome, stated = training.variables[training.plan.outcome], training.spec.predictors["blind"].get("threshold")
    if not outcome.numeric:
        if stated is not None and not 0 < stated < 1:
            raise DataError(
                f"blind's scores for {quote(outcome.name)} lie between 0 and 1, so its threshold must too, "
                f"and {stated:g} does not"
            )
        return _DEFAULT_THRESHOLD if stated is None else float(stated)
    span = f"{quote(outcome.name)} runs from {outcomes.min():g} to {outcomes.max():g}"
    if stated is None:
        raise DataError(
            f"blind needs the score at which you decide, and a number has no default; {span}, and for its median "
            f"you would write `predictor blind(threshold = {np.median(outcomes):g})`"
        )
    if not outcomes.min() < stated < outcomes.max():
        raise DataError(f"blind's threshold of {stated:g} would select everybody or nobody, since {span}")
    return float(stated)


def _comparisons(training: Training) -> tuple[tuple[ComparedLevels, ...], tuple[str, ...]]:
    comparisons, rare = [], []
    columns = banded_columns(training.plain_columns, training.bands)
    for name in training.plan.sensitive:
        names = banded_variables(training.variables, training.bands)[name].levels
        sizes = np.bincount(columns[name], training.counts, len(names))
        levels = np.flatnonzero(sizes >= LEAST_ROWS)
        rare += [f"{name}={level}" for level, size in zip(names, sizes, strict=True) if size < LEAST_ROWS]
        if len(levels) > 1:
            yardsticks = np.array(
                [not is_small(sizes[at], sizes.sum()) and not means_unknown(names[at]) for at in levels]
            )
            yardsticks = yardsticks if yardsticks.any() else ~yardsticks
            comparisons.append(ComparedLevels(name, levels, yardsticks, training.bands.get(name)))
    if not comparisons:
        raise DataError(
            f"blind has no groups to compare: no sensitive attribute has two levels with {LEAST_ROWS} rows each"
        )
    return tuple(comparisons), tuple(rare)
