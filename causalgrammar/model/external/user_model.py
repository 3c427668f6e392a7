"""Calls a user's model on a frame, and reads its answer as numbers."""

from __future__ import annotations

import sys
import warnings
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext, redirect_stdout
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from ..._text import quote, shorten
from ...data.columns import Array
from ...errors import ModelError
from .adapters import Adapter, adapter_for

if TYPE_CHECKING:
    import pandas as pd

# Two calls on equal frames differ by no more than the order of a sum, as in a forest that scores on several threads.
EXACT = 1e-9
# Across batch sizes, a model that computes in single precision rounds differently.
ROUNDING = 1e-5


class CallError(ModelError):
    """The user's model raised an exception, which the message describes."""


@dataclass(frozen=True)
class Answer:
    scores: Array  # a row for each row
    labels: list[Any] | None  # of the columns, if the model gave a DataFrame that names them

    def differing_rows(self, other: Answer, tolerance: float = EXACT) -> Array:
        if self.scores.shape != other.scores.shape:
            return np.arange(len(self.scores))
        size = np.abs(self.scores[np.isfinite(self.scores)]).max(initial=0)
        close = np.isclose(self.scores, other.scores, rtol=0, atol=tolerance * size, equal_nan=True)
        return np.flatnonzero(~close.all(axis=1))


@dataclass(frozen=True)
class UserModel:
    estimator: Any
    from_command: bool = False  # then standard output may be carrying a table, and the model must not print there

    @staticmethod
    def of(estimator: Any) -> UserModel:
        model = estimator if isinstance(estimator, UserModel) else UserModel(estimator)
        given = model.estimator
        if isinstance(given, type):
            raise ModelError(f"an estimator is a model object or a function, and {given.__name__} is a class; call it")
        if not (callable(given) or any(hasattr(given, name) for name in ("predict", "predict_proba", "fit"))):
            raise ModelError(
                f"an estimator is a model object or a function from a DataFrame to scores, not {quote(given)}"
            )
        return model

    @cached_property
    def adapter(self) -> Adapter:
        return adapter_for(self.estimator)

    def prints_aside(self) -> AbstractContextManager[Any]:
        return redirect_stdout(sys.stderr) if self.from_command else nullcontext()

    def answer(self, frame: pd.DataFrame) -> Answer:
        import pandas as pd

        rows = len(frame)
        try:
            with self.prints_aside():
                # A copy, since a function may change what it is given.
                result = self.adapter.scores(self.estimator, frame.reset_index(drop=True))
        except Exception as failure:
            raise CallError(described(failure)) from failure
        if isinstance(result, pd.Series | pd.DataFrame) and result.index.sort_values().equals(pd.RangeIndex(rows)):
            result = result.sort_index()
        is_labelled = isinstance(result, pd.DataFrame) and not isinstance(result.columns, pd.RangeIndex)
        try:
            scores = np.asarray(result, float)
        except (TypeError, ValueError):
            raise ModelError("the estimator must give numbers, such as probabilities, and not labels") from None
        if rows == 1 and scores.ndim < 2:
            scores = scores.reshape(1, -1)
        if scores.ndim not in (1, 2) or len(scores) != rows:
            raise ModelError(
                f"the estimator gave scores of shape {scores.shape} for {rows:,} rows; it must score each row once"
            )
        return Answer(scores.reshape(rows, -1), list(result.columns) if is_labelled else None)

    def attempt(self, frame: pd.DataFrame) -> Answer | ModelError:
        """A trial on a frame that the model may well reject, or warn of."""
        with _no_warnings():
            try:
                return self.answer(frame)
            except ModelError as failure:
                return failure

    def agrees(self, frame: pd.DataFrame, expected: Answer) -> bool:
        answer = self.attempt(frame)
        return isinstance(answer, Answer) and not len(expected.differing_rows(answer))


def described(failure: BaseException) -> str:
    return f"{type(failure).__name__}: {shorten(' '.join(str(failure).split()), 300)}"


@contextmanager
def _no_warnings() -> Iterator[None]:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        yield
