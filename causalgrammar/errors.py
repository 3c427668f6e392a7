"""Every error that the package raises on purpose."""

from collections.abc import Iterable
from typing import Any

from ._findings import Finding

__all__ = ["CausalGrammarError", "DataError", "ModelError", "SpecError", "UsageError"]


class CausalGrammarError(ValueError):
    """The root of all our errors. It is a ValueError, as scikit-learn's tools expect of bad input.

    Examples
    --------
    >>> import causalgrammar as cg
    >>> try:
    ...     cg.parse_spec("a -> b")
    ... except cg.CausalGrammarError as error:
    ...     print(type(error).__name__)
    SpecError
    """


class SpecError(CausalGrammarError):
    """The spec is wrong, or its graph is not identified.

    Attributes
    ----------
    findings : tuple of Finding
        Each problem, with its place.

    Examples
    --------
    >>> import causalgrammar as cg
    >>> try:
    ...     cg.parse_spec("a -> b")
    ... except cg.SpecError as error:
    ...     print(type(error).__name__)
    SpecError
    """

    def __init__(self, findings: Iterable[Finding]) -> None:
        self.findings = tuple(findings)
        super().__init__("\n\n".join(map(str, self.findings)))

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.findings,)


class DataError(CausalGrammarError):
    """A file or frame cannot be read or written, or does not suit the spec or the model.

    Examples
    --------
    >>> import pandas as pd, causalgrammar as cg
    >>> try:
    ...     cg.fit("node {s, y}: binary\\nsensitive s\\noutcome y\\ns -> y", pd.DataFrame({"s": [0, 1]}))
    ... except cg.DataError as error:
    ...     print(type(error).__name__)
    DataError
    """


class ModelError(CausalGrammarError):
    """A model file or an estimator cannot be used.

    Examples
    --------
    >>> import causalgrammar as cg
    >>> try:
    ...     cg.load_model("missing.cgm")
    ... except cg.ModelError as error:
    ...     print(type(error).__name__)
    ModelError
    """


class UsageError(CausalGrammarError):
    """An argument of the call is wrong.

    Examples
    --------
    >>> import causalgrammar as cg
    >>> try:
    ...     cg.load_model(7)
    ... except cg.UsageError as error:
    ...     print(type(error).__name__)
    UsageError
    """
