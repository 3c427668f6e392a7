"""Arrow columns from those of a statistics package, which may have a label for each code."""

from collections import Counter
from collections.abc import Mapping
from typing import Any

import pyarrow as pa

from ..._notices import notify
from ..._text import quote
from ..cells.column_types import arrow_texts, distinct, is_text, labelled_column, mixed_column
from ..cells.number_cells import number_cells
from ..cells.spelling import as_text, level_key
from .read_options import ReadOptions


def with_labels(name: str, column: Any, labels: Mapping[Any, str], options: ReadOptions) -> Any:
    """An Arrow column of codes, with the label of each that has one."""
    by_code = {as_text(code): label for code, label in labels.items() if label.strip() and as_text(code)}
    if not by_code:
        return column
    places, codes = distinct(column)
    # Often only the missing values have labels, and then the column is a plain one.
    if not any(code in by_code for code in codes):
        return column
    spelled = arrow_texts([by_code.get(code, code) for code in codes])
    spelled = spelled.take(pa.array(places, mask=column.is_null().to_numpy(zero_copy_only=False)))
    typed = column if is_text(column) else pa.array(number_cells(column).typed, from_pandas=True)
    meanings = {code: code for code in codes if code} | by_code
    if (clash := _clash(meanings)) is None:
        return labelled_column(typed, spelled)

    # Naming a value by either would merge two of them, so the column's levels have one name each.
    listed = set(map(level_key, options.listed_for(name)))
    lists_codes = listed <= set(map(level_key, meanings)) and not listed <= set(map(level_key, meanings.values()))
    as_codes = lists_codes or clash not in by_code
    if options.named([name]):
        reading = "codes" if as_codes else "labels, and its numbers are its codes"
        fault = f"{quote(clash)} is one value's code and another's label"
        notify(f"in column {quote(name)}, {fault}, so its levels are its {reading}")
    if as_codes:
        return column
    return spelled if is_text(column) else mixed_column(typed, spelled)


def _clash(meanings: Mapping[str, str]) -> str | None:
    """A code that is spelt like the label of another. One that has no label of its own comes first."""
    labels = Counter(map(level_key, meanings.values()))
    clashing = [code for code, own in meanings.items() if labels[level_key(code)] > (level_key(own) == level_key(code))]
    return min(clashing, key=lambda code: meanings[code] != code, default=None)
