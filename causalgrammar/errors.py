"""Every error that the package raises on purpose."""

from collections.abc import Iterable
from typing import Any

from ._findings import Finding

__all__ = ["CausalGrammarError", "DataError", "ModelError", "SpecError", "UsageError"]


class CausalGrammarError(ValueError):
    """The root of all our errors. It is a ValueError, as scikit-learn's tools expect of bad input."""


class SpecError(CausalGrammarError):
    """The spec is wrong, or its graph is not identified. `findings` lists each problem."""

    def __init__(self, findings: Iterable[Finding]) -> None:
        self.findings = tuple(findings)
        super().__init__("\n\n".join(map(str, self.findings)))

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.findings,)


class DataError(CausalGrammarError):
    """A file or frame cannot be read or written, or does not suit the spec or the model."""


class ModelError(CausalGrammarError):
    """A model file or an estimator cannot be used."""


class UsageError(CausalGrammarError):
    """An argument of the call is wrong."""
