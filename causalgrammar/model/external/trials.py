"""What a model must show before it is trusted: its own scores from our frames, twice, and in any company."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from ..._notices import notify
from ..._text import counted, listing, quote
from ...data.columns import Array
from ...errors import ModelError
from ..scm.bands import banded_columns, banded_variables
from .column_search import OwnCall
from .column_sources import grouped_values_error
from .frames import Feature, model_frame
from .own_rows import OwnRows
from .user_model import ROUNDING, Answer, UserModel

if TYPE_CHECKING:
    import pandas as pd

# Each trial is a call, and a pipeline's call takes some milliseconds however few the rows.
_MOST_GROUPS, _LONE_ROWS, _BATCH_ROWS = 12, 6, 200
_BATCH_FIX = (
    "Twins are scored in batches of one group, so the figures would be wrong. The usual causes are pd.get_dummies, "
    "category codes, or a mean, rank or scale taken from the batch; fix those at training time, with OneHotEncoder or "
    "StandardScaler in a Pipeline, or by passing the model that was trained on the indicator columns as it is"
)


def check_repeatable(model: UserModel, call: OwnCall) -> None:
    again = model.answer(call.frame)
    if len(rows := call.answer.differing_rows(again)):
        raise ModelError(
            f"the estimator gave other scores when it was called again on the same rows ({len(rows):,} of "
            f"{len(call.frame):,} changed), so a twin's score cannot be compared with a person's; switch off whatever "
            "is random when it scores, such as dropout or sampling"
        )


def check_complete(call: OwnCall) -> None:
    unscored = ~np.isfinite(call.answer.scores).all(axis=1)
    if not unscored.any():
        return
    frame = call.frame
    gaps = [label for label in call.labels if frame[label][unscored].isna().any()]
    fix = f"; those rows lack {listing(gaps)}, so fill that in a Pipeline or a function, or leave them out with `where`"
    raise ModelError(
        f"the estimator gave a score that is missing or infinite for {counted(int(unscored.sum()), 'row')}, the first "
        f"at index {quote(frame.index[unscored][0])}{fix if gaps else ''}"
    )


def check_batches(model: UserModel, call: OwnCall) -> None:
    """A row's score must be the same alone, among its own group, and in the mixed batch of all trial rows."""
    frame = call.frame
    for company, rows in _batches(call.own):
        answer = model.attempt(frame.iloc[rows])
        if isinstance(answer, ModelError):
            raise ModelError(
                f"the estimator scores a mixed batch, but fails on a row {company} ({answer}). {_BATCH_FIX}"
            )
        mixed = Answer(call.answer.scores[rows], None)
        # The tolerance is a share of the largest score, which a lone row near 0 would not show.
        size = np.abs(call.answer.scores).max()
        if answer.scores.shape != mixed.scores.shape or not np.allclose(
            answer.scores, mixed.scores, 0, ROUNDING * size
        ):
            first = next(iter(mixed.differing_rows(answer, ROUNDING)), 0)
            raise ModelError(
                f"the estimator's score for a row depends on the other rows: the row at index "
                f"{quote(frame.index[rows[first]])} scores {mixed.scores[first, -1]:.6g} in a mixed batch and "
                f"{answer.scores[first, -1]:.6g} {company}. {_BATCH_FIX}"
            )


def check_own_scores(model: UserModel, call: OwnCall, features: tuple[Feature, ...]) -> None:
    """The rule: on frames that we make from the nodes, the model gives what it gives on the user's own."""
    own = call.own
    made = model_frame(features, own.columns)
    if not model.agrees(made, call.answer):
        raise _lost_in_reading(model, call, features, made)
    for feature in features:
        if feature.node and (code := _missing_code(own, feature)) is not None:
            notify(f"a missing {quote(feature.node)} is given to the estimator as {quote(code)}, as in these rows")


def _batches(own: OwnRows) -> Iterator[tuple[str, Array]]:
    count, lone = len(own.frame), []
    bands = own.training.bands
    columns, variables = banded_columns(own.columns, bands), banded_variables(own.training.variables, bands)
    for name in own.training.plan.sensitive:
        for code, level in list(enumerate(variables[name].levels))[:_MOST_GROUPS]:
            if len(rows := np.flatnonzero(columns[name] == code)):
                lone.append(rows[0])
                yield f"among rows with {name} = {level}", rows[:_BATCH_ROWS]
    # Last to first, so that a model that leans on a row's place shows it.
    yield "when the rows come in another order", np.arange(count)[::-1][:_BATCH_ROWS]
    for row in dict.fromkeys([*lone, *np.linspace(0, count - 1, _LONE_ROWS).astype(int)]):
        yield "alone", np.array([row])


def _missing_code(own: OwnRows, feature: Feature) -> object:
    variable = own.training.variables[feature.node]
    if not variable.missing or own.nodes.get(feature.label) != feature.node:
        return None
    return feature.missing_code if feature.values is None else feature.values[-1]


def _lost_in_reading(model: UserModel, call: OwnCall, features: tuple[Feature, ...], made: pd.DataFrame) -> ModelError:
    """Names the first column whose cells matter to the model in a way that its node does not keep."""
    own, frame = call.own, call.frame[list(made.columns)].reset_index(drop=True)
    for feature in features:
        frame[feature.label] = made[feature.label]
        if not model.agrees(frame, call.answer):
            break
    label, node = feature.label, feature.node
    if node and own.nodes.get(label) == node:
        if own.training.variables[node].lumped:
            return grouped_values_error(own, node)
        if len(cells := own.missing_cells(label)) > 1:
            return ModelError(
                f"the estimator tells apart {listing(map(quote, cells))} in {quote(label)}, which the spec takes "
                "as one thing, missing. Give each a level of its own, or write them all in one way and retrain"
            )
        if own.training.spec.nodes[node].expression is not None:
            return ModelError(
                f"the estimator scores the data's {quote(label)} differently from the spec's `let` of that name; make "
                "the `let` compute what the column holds, or drop the column from the data"
            )
    changed = np.flatnonzero(call.frame[label].astype(str).to_numpy() != made[label].astype(str).to_numpy())
    row = int(changed[0]) if len(changed) else 0
    return ModelError(
        f"the estimator depends on how {quote(label)} is written, which a twin cannot copy: it scores "
        f"{call.frame[label].iloc[row]!r} differently from {made[label].iloc[row]!r}. Store that column as plain "
        "numbers or text, and train the estimator on it in that form"
    )
