"""Which level of the outcome each of a model's scores is for."""

import math
from typing import Any

import numpy as np

from ..._notices import notify
from ..._text import listing, quote
from ...data.cells.spelling import Lookup, as_text
from ...data.columns import Array, Variable, labelled
from ...errors import ModelError
from .user_model import Answer, UserModel

# The chance of refusing a right order when the scores say nothing: three standard errors, on one side.
_FALSE_REFUSALS = 0.00135
_PROBABILITY_SLACK = 1e-6  # for rounding in single precision


def class_columns(model: UserModel, answer: Answer, outcome: Variable, truth: Array) -> list[int] | None:
    """Where each level is among the scores, by the model's record. Without one it is None: they are in order."""
    classes = model.adapter.classes(model.estimator)
    if outcome.numeric:
        if classes or hasattr(model.estimator, "predict_proba"):
            raise classifier_error(outcome)
        outcome_scores(answer, outcome, None)
        return None
    numbered = list(range(outcome.width))
    recorded = classes or answer.labels or (numbered if model.adapter.learns_from_codes(model.estimator) else [])
    positions = level_positions(outcome, recorded)
    if classes and positions is None and [as_text(label) for label in classes] != list(map(str, numbered)):
        raise ModelError(
            f"the estimator's classes ({listing(classes)}) are not the levels of {quote(outcome.name)} "
            f"({listing(outcome.levels)}); pass a function that gives a DataFrame with a column named for each level"
        )
    better = _better_order(outcome_scores(answer, outcome, positions), truth, outcome.width)
    if positions is None and better is not None:
        raise _contradicted(outcome, better)
    if positions is None:
        notify(_assumption(outcome))
    elif better is not None:
        notify(
            f"the estimator's own classes are the levels of {quote(outcome.name)}, but its scores go against this "
            "data's labels; check that it was trained with the same meaning for each"
        )
    return positions


def classifier_error(outcome: Variable) -> ModelError:
    return ModelError(f"the outcome {quote(outcome.name)} is a number, and the estimator is a classifier")


def outcome_scores(answer: Answer, outcome: Variable, positions: list[int] | None) -> Array:
    """One column for a number or for two levels, and otherwise one for each level in the spec's order."""
    scores, width = answer.scores, outcome.width if outcome.width > 2 else 1
    if positions is None and answer.labels and not outcome.numeric:
        positions = level_positions(outcome, answer.labels)
    if positions == [1, 0] and scores.shape[1] == 1:
        scores = 1 - scores
    elif positions and scores.shape[1] == len(positions):
        scores = scores[:, positions]
    if outcome.width == scores.shape[1] == 2:
        scores = scores[:, 1:]
    if scores.shape[1] != width:
        wanted = f"a probability for each of the {width} levels" if width > 1 else "one score"
        raise ModelError(
            f"the estimator gave scores of shape {answer.scores.shape}, and {quote(outcome.name)} needs {wanted} a row"
        )
    if not np.isfinite(scores).all():
        raise ModelError("the estimator gave a score that is missing or infinite")
    if not outcome.numeric and (scores.min() < -_PROBABILITY_SLACK or scores.max() > 1 + _PROBABILITY_SLACK):
        raise ModelError(
            f"{quote(outcome.name)} is discrete, so scores must be probabilities, and the estimator's run from "
            f"{answer.scores.min():g} to {answer.scores.max():g}"
        )
    return scores


def level_positions(outcome: Variable, labels: list[Any]) -> list[int] | None:
    """Where each of the outcome's levels is among `labels`, if they are exactly its levels."""
    readings = [[as_text(label) for label in labels]]
    if labels == [0, 1]:  # True is 1 to every library
        readings += [["0", "1"], ["False", "True"]]
    for texts in readings:
        lookup = Lookup((text, position) for position, text in enumerate(texts))
        for names in (outcome.spellings, outcome.levels):
            found = [position for position in map(lookup.find, names) if position is not None]
            if len(names) == len(labels) == len(set(found)):
                return found
    return None


def _better_order(scores: Array, truth: Array, width: int) -> Array | None:
    """The column that each level's rows score high in, if the labels clearly favour that order over the given one.

    With s the centred scores, an order p earns the sum over rows of s[p(y)]. For calibrated scores, no order is
    expected to earn more than the true one. The best order's gain g is tested by sum(g) / sqrt(sum(g^2)), against a
    bound that allows for having chosen it among all k! orders.
    """
    from scipy.optimize import linear_sum_assignment
    from scipy.special import ndtri_exp

    known = labelled(truth)
    if not known.any():
        return None
    scores, truth = (np.hstack([1 - scores, scores]) if width == 2 else scores)[known], truth[known]
    centred, rows = scores - scores.mean(axis=0), np.arange(len(truth))
    earned = np.array([centred[truth == level].sum(axis=0) for level in range(width)])
    best = linear_sum_assignment(earned, maximize=True)[1]
    gain = centred[rows, best[truth]] - centred[rows, truth]
    bound = -ndtri_exp(math.log(_FALSE_REFUSALS) - math.log(math.factorial(width) - 1))
    return best if gain.sum() > bound * np.sqrt((gain**2).sum()) else None


def _assumption(outcome: Variable) -> str:
    if outcome.width == 2:
        return f"the estimator's score is taken as P({outcome.name} = {outcome.levels[1]})"
    return (
        f"the estimator's scores are taken as the chances of {outcome.name} = {listing(outcome.levels)}, in that order"
    )


def _contradicted(outcome: Variable, better: Array) -> ModelError:
    if outcome.width == 2:
        return ModelError(
            f"{_assumption(outcome)}, but it is lower for those rows. If it scores {quote(outcome.levels[0])}, pass a "
            "function that gives 1 minus its score, or swap the two levels in the spec's binary(...)"
        )
    order = [outcome.levels[level] for level in np.argsort(better)]
    return ModelError(
        f"{_assumption(outcome)}, but the labels contradict that, and fit the order {listing(order)}. Check how the "
        "classes were numbered in training, and pass a function that names them: "
        f"lambda frame: pd.DataFrame(scores, columns={order!r})"
    )
