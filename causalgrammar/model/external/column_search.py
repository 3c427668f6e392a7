"""Finds the columns that a fitted model takes: from its own record, and otherwise by trial."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from ..._notices import notify
from ..._text import listing, quote
from ...data.cells.spelling import Lookup
from ...errors import ModelError
from .indicators import IndicatorNames, loose_name
from .own_rows import OwnRows
from .user_model import Answer, CallError, UserModel

if TYPE_CHECKING:
    import pandas as pd

_CONSTANT_NAMES = ("const", "intercept", "(intercept)")
_STRANGER = "a column that no model reads"


@dataclass(frozen=True)
class OwnCall:
    """The model in its user's hands: a frame that it takes, and what it answers."""

    own: OwnRows
    labels: list[Any]
    answer: Answer
    indicated: dict[Any, Any] = field(default_factory=dict)  # for each indicator that we made, the column it marks

    @property
    def frame(self) -> pd.DataFrame:
        return self.own.frame[self.labels]


def own_call(model: UserModel, own: OwnRows) -> OwnCall:
    names = model.adapter.names(model.estimator)
    call = _by_trial(model, own) if names is None else _by_record(model, own, names)
    dtypes = {label: str(dtype) for label, dtype in call.frame.dtypes.items() if label in own.frame}
    if changed := [f"{label} as {dtype}" for label, dtype in dtypes.items() if dtype != str(own.frame[label].dtype)]:
        notify(f"the estimator fails on the data's own dtypes, so it is given {listing(changed)}")
    return call


def _by_record(model: UserModel, own: OwnRows, names: list[str]) -> OwnCall:
    lookup = Lookup(((str(label), label) for label in own.frame.columns), loose_name)
    labels: dict[str, Any] = {}
    made: dict[str, Any] = {}
    indicators, indicated, absent = IndicatorNames(own), {}, []
    for name in names:
        label = lookup.find(name)
        if label is not None and label not in labels.values():
            labels[name] = label
        elif indicator := indicators.find(name):
            labels[name], (indicated[name], made[name]) = name, indicator
        elif name.lower() in _CONSTANT_NAMES:
            labels[name], made[name] = name, 1.0
        else:
            absent.append(name)
    own = own.with_new_columns(made)
    # A record may spell a name in its own way while a part of the model insists on the user's, or the reverse.
    recorded = {label: name for name, label in labels.items() if label != name}
    spellings = [(own, list(labels.values()), indicated)]
    if recorded:
        marked = {name: recorded.get(label, label) for name, label in indicated.items()}
        spellings.append((own.renamed(recorded), list(labels), marked))
    outcomes = [_first_call(model, rows, columns, marked) for rows, columns, marked in spellings]
    call = next((outcome for outcome in outcomes if isinstance(outcome, OwnCall)), outcomes[-1])
    if isinstance(call, OwnCall):
        if absent:
            notify(f"the estimator was fitted with {listing(map(quote, absent))}, and scores without it")
        return call
    if absent:
        raise ModelError(
            f"the estimator was fitted on {listing(map(quote, absent))}, which the data does not have, and it fails "
            f"without ({call}). If that is made from other columns, make it inside a Pipeline or a function that "
            "you pass as the estimator; otherwise pass the data that has it"
        ) from call.__cause__
    raise _fails_in_own_hands(call, own.frame[list(labels.values())])


def _by_trial(model: UserModel, own: OwnRows) -> OwnCall:
    """It is given the outcome's inputs, unless it needs, or answers differently with, the frame's other columns."""
    given, outcome = own.given, own.label_of(own.training.plan.outcome)
    everything = [label for label in own.frame.columns if label in own.whole or label in given]
    narrow = _first_of(model, own, [given, [label for label in given if label in own.whole]])
    if isinstance(narrow, OwnCall):
        others = [label for label in everything if label not in narrow.labels]
        call = _with_other_columns(model, narrow, others, outcome)
        _check_position(model, call)
        return call
    wide = _first_of(model, own, [everything, [label for label in everything if label != outcome]])
    if isinstance(wide, OwnCall):
        _check_position(model, wide)
        return wide
    if model.adapter.library in ("lightgbm", "xgboost", "catboost") or hasattr(model.estimator, "n_features_in_"):
        raise _no_names()
    # What the whole frame makes it raise is the true cause, unless it cannot bear the extra columns.
    raise _fails_in_own_hands(wide if isinstance(narrow.__cause__, KeyError | AttributeError) else narrow, own.frame)


def _first_of(model: UserModel, own: OwnRows, choices: list[list[Any]]) -> OwnCall | ModelError:
    first = _first_call(model, own, choices[0], {})
    if isinstance(first, OwnCall) or choices[1] == choices[0]:
        return first
    second = _first_call(model, own, choices[1], {})
    return second if isinstance(second, OwnCall) else first


def _first_call(model: UserModel, own: OwnRows, labels: list[Any], indicated: dict[Any, Any]) -> OwnCall | ModelError:
    """The call on the user's own cells. Only if that fails is a column's dtype changed."""
    failures = []
    for rows in _dtype_choices(model, own):
        answer = model.attempt(rows.frame[labels])
        if isinstance(answer, Answer):
            return OwnCall(rows, labels, answer, indicated)
        failures.append(answer)
    return failures[0]


def _dtype_choices(model: UserModel, own: OwnRows) -> Iterator[OwnRows]:
    yield own
    numbers = own.with_plain_numbers()
    if numbers is not own:
        yield numbers
    if model.adapter.recodes_categories:
        yield numbers.with_categories()


def _with_other_columns(model: UserModel, call: OwnCall, others: list[Any], outcome: Any) -> OwnCall:
    """Shows a column that the model reads if it is there, and quietly does without if it is not."""
    # A function such as `frame.sum(axis=1)` reads whatever it is given, so the other columns would tell nothing.
    if not model.agrees(call.frame.assign(**{_STRANGER: 7.0}), call.answer):
        return call
    choices = [call.labels + others, call.labels + [label for label in others if label != outcome]]
    wider = _first_of(model, call.own, choices)
    return wider if isinstance(wider, OwnCall) and len(call.answer.differing_rows(wider.answer)) else call


def _check_position(model: UserModel, call: OwnCall) -> None:
    """A model that gives the same scores under other names reads its columns by position, unless order is no matter."""
    frame = call.frame
    renamed = frame.set_axis([f"{_STRANGER} {position}" for position in range(frame.shape[1])], axis=1)
    if not model.agrees(renamed, call.answer):
        return
    if hasattr(model.estimator, "fit") or model.adapter.library:
        if len(call.labels) == 1 or not model.agrees(frame.iloc[:, ::-1], call.answer):
            raise _no_names()
    elif not model.agrees(frame.iloc[:, ::-1], call.answer):
        notify(f"the estimator reads columns by position, and they are taken as, in order: {listing(call.labels)}")


def _no_names() -> ModelError:
    return ModelError(
        "the estimator was fitted without column names, so what it reads is unknown; fit it on a DataFrame, or pass a "
        "function that picks its columns in their order, such as lambda frame: model.predict_proba(frame[['a', 'b']])"
    )


def _fails_in_own_hands(failure: ModelError, frame: pd.DataFrame) -> ModelError:
    if not isinstance(failure, CallError):
        return failure
    kinds = listing(f"{label} ({dtype})" for label, dtype in frame.dtypes.items())
    empty = [label for label in frame.columns if frame[label].isna().any()]
    gaps = f"; values are missing in {listing(empty)}" if empty else ""
    error = ModelError(
        f"the estimator fails on the data as you gave it ({failure}). The columns are {kinds}{gaps}. Pass the data in "
        "the form that the estimator was trained on, or put the steps that prepare it in a Pipeline or a function"
    )
    error.__cause__ = failure.__cause__
    return error
