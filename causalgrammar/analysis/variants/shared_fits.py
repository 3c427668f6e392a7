"""Fits each equation once, however many variants have it."""

import hashlib
from collections.abc import Mapping
from dataclasses import replace
from typing import TypeVar

import numpy as np

from ...model.numerics.equation import Equation, Task
from ...model.scm.fitting import fit_equations

Label = TypeVar("Label")


class SharedFits:
    """Stands in for `fit_equations`. A task is known again by all that it holds, so sharing changes no result."""

    def __init__(self) -> None:
        self._equations: dict[bytes, Equation] = {}

    def __call__(self, tasks: Mapping[Label, Task]) -> dict[Label, Equation]:
        digests = {label: _digest(task) for label, task in tasks.items()}
        new = {digest: tasks[label] for label, digest in digests.items() if digest not in self._equations}
        self._equations |= fit_equations(new)
        return {label: self._equations[digest] for label, digest in digests.items()}


def _digest(task: Task) -> bytes:
    digest = hashlib.sha256()
    fields = vars(task) | {"formula": replace(task.formula, place=None), "columns": list(task.columns)}
    for value in (*fields.values(), *task.columns.values()):
        digest.update(np.ascontiguousarray(value).data if isinstance(value, np.ndarray) else ascii(value).encode())
    return digest.digest()
