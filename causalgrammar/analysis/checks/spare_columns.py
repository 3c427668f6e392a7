"""Columns outside the spec that reveal a group: other models may be reading them."""

from collections.abc import Iterator

import numpy as np

from ..._findings import Finding
from ...data.cells.codebook import Codebook
from ...data.cells.column_types import distinct
from ...data.cells.reading import read_cells
from ...data.cells.spelling import is_missing
from ...data.cells.table import Table
from ...data.columns import Variable, Variables
from ...data.preparation.tables import prepared
from ...model.scm.bands import Bands, banded_columns, banded_variables
from ...spec.language.spec import Spec
from .overlap import revealing

_MOST_LEVELS = 50
_MOST_COLUMNS = 200


def check_spare_columns(
    spec: Spec, variables: Variables, table: Table, bands: dict[str, Bands] | None = None
) -> Iterator[Finding]:
    used = set(table.positions(spec.columns, spec.columns, optional=True).values())
    spare = [position for position in range(len(table.names)) if position not in used]
    if not spare:
        return
    bands = bands or {}
    attributes = [name for name in spec.sensitive if variables[name].levels or name in bands]
    attributes = [name for name in attributes if name not in spec.substitutes]
    if not attributes:
        return
    cells = read_cells(spec, prepared(spec, table, attributes), attributes)
    encoded = Codebook(spec, variables).encode(cells, "blank")
    if not encoded.usable.any():
        return
    groups, variables = banded_columns(encoded.columns, bands), banded_variables(variables, bands)
    for position in spare[:_MOST_COLUMNS]:
        codes, texts = distinct(table.column(position))
        if len(texts) > _MOST_LEVELS:
            continue
        labels = tuple("(missing)" if is_missing(text) else text for text in texts)
        column, values = Variable(table.names[position], "categorical", labels), np.asarray(codes)[encoded.usable]
        for name in attributes:
            if finding := revealing(column, values, variables[name], groups[name], is_used=False):
                yield finding
