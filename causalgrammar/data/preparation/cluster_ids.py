"""Which rows belong together: by the spec's `cluster` statement, or by an ID that it overlooks."""

import re
from collections import Counter
from collections.abc import Sequence

import numpy as np

from ..._notices import notify
from ..._text import counted, listing, quote
from ...errors import DataError
from ...spec.language.spec import Spec, spell
from ..cells.column_types import distinct, is_labelled
from ..cells.reading import Cells
from ..cells.spelling import is_missing, level_key, name_key
from ..cells.table import Table
from ..columns import Array, Columns
from .cell_tests import some_rows

NO_ID = -1
# With fewer different values, a column holds kinds of thing, whatever its name.
LEAST_IDS = 20

_PERSON = (
    "person|personnel|individual|employee|emp|empl|staff|worker|applicant|candidate|customer|cust|client|borrower|"
    "student|pupil|patient|respondent|subject|participant|member|user|driver|household|hh|family|case|account|acct"
)
_ORGANISATION = "firm|company|employer|establishment|school|hospital|ad|vacancy|posting|manager|officer"
_ID_NAME = r"(.* )?({0}) ?(id|no|nr|num|number|key|code)|id ?({0})"
_PERSON_ID = re.compile(_ID_NAME.format(_PERSON) + r"|(unique ?|p|u|uu|gu)?id( ?(num|number|no|code))?|ssn")
_ORGANISATION_ID = re.compile(_ID_NAME.format(_ORGANISATION))
_WATCHED_ROWS = 200_000
_LEAST_REPEATED_SHARE = 0.1


def names_person_id(name: str) -> bool:
    return bool(_PERSON_ID.fullmatch(_plain_words(name)))


def names_organisation_id(name: str) -> bool:
    """Of a firm, a school or the like, whose people have something in common."""
    return bool(_ORGANISATION_ID.fullmatch(_plain_words(name)))


def _plain_words(name: str) -> str:
    return " ".join(re.findall(r"[^\W\d_]+", re.sub("(?<=[a-z])(?=[A-Z])", " ", name).casefold()))


class IdColumn:
    """Gathers a column of IDs, one block after another. IDs match as levels do, so 7.0 is 7, and 007 is not."""

    def __init__(self, name: str) -> None:
        self.name = name
        self._codes: dict[str, int] = {}  # of each spelling
        self._blocks: list[Array] = []

    def add(self, table: Table, position: int) -> None:
        column = table.column(position)
        # Two codes may share a label.
        codes, texts = distinct(column.flatten()[0] if is_labelled(column) else column)
        renumbered = [self._codes.setdefault(text, len(self._codes)) for text in texts]
        self._blocks.append(np.array(renumbered, np.int64)[codes])

    def ranks(self) -> Array:
        """Each row's place among the sorted IDs, which the rows' order cannot change, or NO_ID."""
        keys = [_id_key(text) for text in self._codes]
        places = {key: place for place, key in enumerate(sorted(set(keys) - {""}))}
        self._tell_of_case(keys)
        return np.array([places.get(key, NO_ID) for key in keys], np.int64)[np.concatenate(self._blocks)]

    def _tell_of_case(self, keys: list[str]) -> None:
        first_spelling: dict[str, str] = {}
        for text, key in zip(map(str.strip, self._codes), keys, strict=True):
            other = first_spelling.setdefault(key, text)
            if key and other != text and other.casefold() == text.casefold():
                notify(
                    f"in column {quote(self.name)}, IDs that differ only in case are read as one, "
                    f"such as {quote(other)} and {quote(text)}"
                )
                return


def _id_key(text: str) -> str:
    if text.isascii() and text.isdigit():
        return text
    return "" if is_missing(text) else level_key(text)


def joint_ids(columns: Sequence[IdColumn]) -> Array:
    """One number for each joint value, and NO_ID where any part of it is missing."""
    joint, *others = (column.ranks() for column in columns)
    for ranks in others:
        is_known = (joint != NO_ID) & (ranks != NO_ID)
        joint = np.where(is_known, dense(joint * (ranks.max(initial=0) + 1) + ranks), NO_ID)
    return joint


def dense(codes: Array) -> Array:
    """The same groups in the same order, numbered from 0 with no gaps."""
    return np.unique(codes, return_inverse=True)[1]


def clusters_of(ids: Array, columns: Columns, source_rows: Array) -> Array:
    """Dense codes. A row of the table with no ID is a cluster of its own."""
    lacking = np.flatnonzero(ids == NO_ID)
    if len(lacking):
        _, first, place = np.unique(source_rows[lacking], return_index=True, return_inverse=True)
        # Numbering them by their values keeps folds and holdouts the same in any order of the rows.
        by_values = np.lexsort([columns[name][lacking[first]] for name in sorted(columns)])
        ids = ids.copy()
        ids[lacking] = ids.max() + 1 + np.argsort(by_values)[place]
    return dense(ids)


def check_ids(ids: Array, usable: Array, names: Sequence[str], cells: Cells, source_rows: Array) -> None:
    """Refuse IDs that give no clusters to compare, and count the rows that have none."""
    shown = " or ".join(map(quote, names))
    known, lacking = ids[usable & (ids != NO_ID)], np.flatnonzero(usable & (ids == NO_ID))
    if len(lacking) and not len(known):
        raise DataError(f"{cells.source}: every row lacks {shown}, which `cluster` names; fill in the IDs")
    if len(lacking):
        notify(
            f"{shown} is missing in {counted(len(np.unique(source_rows[lacking])), 'row')}, so each counts as a "
            f"cluster of its own, and intervals are too narrow if they belong together; the first is in "
            f"{cells.locate(int(lacking[0]))}"
        )
    elif len(known) and known.min() == known.max():
        raise DataError(
            f"{cells.source}: every row has the same {listing(map(quote, names))}, and one cluster shows nothing of "
            "how clusters vary; name a finer ID in `cluster`, or give data from several"
        )


class UnusedIds:
    """Where the spec has no `cluster`, watches the first rows of the columns that are named as IDs and are no nodes."""

    def __init__(self, spec: Spec) -> None:
        weight = spec.preparation.weight
        self._is_watching = not spec.preparation.cluster and not (weight and weight.counts)
        self._used = {name_key(name) for name in spec.columns}
        self._seen: dict[str, Counter[str]] = {}
        self._rows = 0

    def add(self, table: Table) -> None:
        rows = np.arange(min(table.rows, _WATCHED_ROWS - self._rows))
        if not self._is_watching or not len(rows):
            return
        self._rows += len(rows)
        for name, position in {name: position for position, name in enumerate(table.names)}.items():
            if name_key(name) not in self._used and (names_person_id(name) or names_organisation_id(name)):
                codes, texts = distinct(some_rows(table.column(position), rows))
                counts = np.bincount(codes, minlength=len(texts)).tolist()
                self._seen.setdefault(name, Counter()).update(dict(zip(texts, counts, strict=True)))

    def tell(self) -> None:
        for name, seen in self._seen.items():
            repeats = [rows for text, rows in seen.items() if rows > 1 and not is_missing(text)]
            if len(repeats) >= LEAST_IDS / 2 and sum(repeats) >= _LEAST_REPEATED_SHARE * self._rows:
                notify(
                    f"{quote(name)} repeats, with up to {max(repeats):,} rows for one ID, but the rows count as "
                    "independent, so intervals may be far too narrow and chance may pass for a gap. If rows with one "
                    f"ID belong together, add the line: cluster {spell(name)}"
                )
