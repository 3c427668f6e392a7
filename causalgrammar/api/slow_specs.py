"""Says beforehand that a fit will be slow, and what to change.

The rates are seconds on one core of the benchmarks' machine. They need only tell seconds from minutes.
"""

from collections.abc import Iterator
from dataclasses import dataclass

from .._notices import notify_in_passing
from .._text import listing
from ..model.families.logistic import MANY_LEVELS
from ..model.scm.bands import banded_variables
from ..model.scm.training import Training

_SLOW_SECONDS = 60
# The outcome is fitted for the holdout, and then as ml, ftu and fl.
_OUTCOME_FITS = 4
# Choosing terms inverts a matrix over and over, so it grows as the cube of the columns.
_AUTO_PER_CUBED_COLUMN, _AUTO_PER_ROW = 6e-9, 2e-4
_QUANTILE_PER_ROW = 6e-5
_LEVELS_PER_ROW_AND_LEVEL = 1e-6
# A measured row has about this many uncertain twins, each of which passes through every corrected node.
_TWINS_PER_ROW, _PER_TWIN_AND_NODE = 100, 4e-7
_PER_PAIR_OF_GROUPS = 1.3e-7
# parity scores at least this many twins in each group, for the holdout and again for the model that is kept.
_PARITY_TWINS = 2_000
_BLIND_PER_ROW_AND_LEVEL, _MOST_BLIND_ROWS = 4e-4, 100_000


@dataclass(frozen=True)
class _Cost:
    seconds: float
    cause: str
    advice: str


def warn_if_slow(training: Training, rows: int, measured_rows: int) -> None:
    costs = [*_fitting(training, rows), *_scoring(training, measured_rows), *_added(training, rows)]
    if sum(cost.seconds for cost in costs) > _SLOW_SECONDS:
        worst = max(costs, key=lambda cost: cost.seconds)
        notify_in_passing(f"this fit may take minutes, mostly for {worst.cause}. To speed it up, {worst.advice}")


def _fitting(training: Training, rows: int) -> Iterator[_Cost]:
    spec, plan, variables = training.spec, training.plan, training.variables
    if spec.formula(plan.outcome).family == "auto":
        inputs = [variables[name] for name in plan.inputs[plan.outcome]]
        cause = f"choosing the terms of {plan.outcome}"
        yield _Cost(_OUTCOME_FITS * _AUTO_PER_ROW * rows, f"{cause} on {rows:,} rows", "give it the family `boosted`")
        wide = [variable.name for variable in inputs if variable.width > MANY_LEVELS]
        seconds = _OUTCOME_FITS * _AUTO_PER_CUBED_COLUMN * sum(max(variable.width, 1) for variable in inputs) ** 3
        if wide:
            yield _Cost(seconds, f"{cause} among the levels of {listing(wide)}", "give it the family `boosted`")
    if ranked := [name for name in plan.mediators if spec.formula(name).family == "quantile"]:
        seconds = _QUANTILE_PER_ROW * rows * len(ranked)
        yield _Cost(seconds, f"the equations of {listing(ranked)}", "try the spec on a sample, or use `linear`")
    if wide := [name for name in plan.mediators if variables[name].width > MANY_LEVELS]:
        seconds = _LEVELS_PER_ROW_AND_LEVEL * rows * sum(variables[name].width for name in wide)
        yield _Cost(seconds, f"the many levels of {listing(wide)}", "try the spec on a sample")


def _scoring(training: Training, measured_rows: int) -> Iterator[_Cost]:
    if measured_rows:
        seconds, cause = _cost_of_a_score(training)
        yield _Cost(seconds * measured_rows, cause, "measure fewer rows, with a smaller holdout or test file")


def _added(training: Training, rows: int) -> Iterator[_Cost]:
    asked = training.spec.predictors
    if "parity" in asked:
        groups = len(training.groups)
        seconds = _PARITY_TWINS * groups * _cost_of_a_score(training)[0]
        yield _Cost(seconds, f"parity's twins in {groups:,} joint groups", "merge rare sensitive levels")
    if "blind" in asked:
        variables = banded_variables(training.variables, training.bands)
        levels = sum(variables[name].width for name in training.plan.sensitive)
        seconds = _BLIND_PER_ROW_AND_LEVEL * min(rows, _MOST_BLIND_ROWS) * levels
        yield _Cost(seconds, "the search for blind", "leave out `predictor blind` until the spec is settled")


def _cost_of_a_score(training: Training) -> tuple[float, str]:
    """The seconds for one row's `aa`, and what they go to."""
    spec, plan, groups = training.spec, training.plan, len(training.groups)
    uncertain = [name for name in plan.mediators if spec.formula(name).family not in ("linear", "let")]
    twins = (_TWINS_PER_ROW + groups) * _PER_TWIN_AND_NODE * len(uncertain)
    # Unless the outcome is additive, each group's twin is scored under each group's label.
    is_additive = spec.formula(plan.outcome).family in ("linear", "logistic") or not plan.mediators
    pairs = 0 if is_additive else _PER_PAIR_OF_GROUPS * groups**2
    return twins + pairs, f"scoring {groups:,} joint groups" if pairs > twins else "the twins of the measured rows"
