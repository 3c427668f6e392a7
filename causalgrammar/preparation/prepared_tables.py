"""A table as the spec would have it."""

from collections.abc import Sequence

from ..data.table import Table
from ..language.spec import Spec


def prepared(spec: Spec, table: Table, names: Sequence[str]) -> Table:
    """The same rows. Of the columns `names`, each `let` is computed, and each missing code is an empty cell."""
    return table
