"""Counts what each column holds, in one pass and in bounded memory."""

import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from ... import _limits
from ...data.cells.column_types import distinct
from ...data.cells.number_cells import number_cells
from ...data.cells.reading import column_numbers
from ...data.cells.spelling import as_text, is_missing, level_key, means_unknown
from ...data.cells.table import Table
from ...data.columns import Array
from ...errors import DataError
from ...spec.language.expressions import to_number
from .date_columns import looks_like_date

_MOST_TEXTS = 20_000
# The sample has as many rows as the checks use, or fewer if the table is very wide.
_SAMPLE_ROWS, _SAMPLE_CELLS = 20_000, 4_000_000
_TRIAL_TEXTS = 200
# Digits, with room around them for a sign, brackets and a unit such as $, % or USD.
_NUMBER_LIKE = re.compile(r"\W*([A-Z]{1,3}\W*)?[\d.,'’\s]*\d[.,]?([eE][-+]?\d+)?\W*([A-Z]{3}|kr\.?|zł)?\W*")


@dataclass(frozen=True)
class Survey:
    name: str
    rows: int = 0
    texts: Counter[str] = field(default_factory=Counter)  # of the filled cells; of the first blocks, if very many
    strays: Counter[str] = field(default_factory=Counter)  # those of them that are no numbers
    numbers: Array = field(default_factory=lambda: np.empty(0))  # distinct and rising; both ends, if very many
    number_counts: Array = field(default_factory=lambda: np.empty(0))
    unknown_codes: frozenset[str] = frozenset()  # numbers whose label in the file means unknown
    # The same random rows of every column, in the file's order.
    sample_texts: Array = field(default_factory=lambda: np.empty(0, object))
    sample_numbers: Array = field(default_factory=lambda: np.empty(0))

    @cached_property
    def level_counts(self) -> Counter[str]:
        """Under the commonest spelling of each level."""
        spelling: dict[str, str] = {}
        totals: Counter[str] = Counter()
        for text, count in self.texts.most_common():
            totals[spelling.setdefault(level_key(text), re.sub(r"^(-?\d+)\.0+$", r"\1", text.strip()))] += count
        return totals

    @cached_property
    def levels(self) -> list[str]:
        """The commonest first."""
        return [level for level, _ in self.level_counts.most_common()]

    @property
    def is_number(self) -> bool:
        """A leading zero marks a code, which is text."""
        return len(self.numbers) > 0 and not self.strays and not any(re.fullmatch(r"\s*0\d+\s*", t) for t in self.texts)

    @property
    def is_whole(self) -> bool:
        return bool((self.numbers % 1 == 0).all())

    @cached_property
    def sample_codes(self) -> Array:
        """Each sampled row's place in `levels`, or -1."""
        places = {level_key(level): place for place, level in enumerate(self.levels)}
        known = {text: places.get(level_key(text), -1) for text in set(self.sample_texts)}
        return np.array([known[text] for text in self.sample_texts], int)

    def without(self, codes: Iterable[str]) -> "Survey":
        """The column as it is once a `missing` statement has listed these codes."""
        keys = {level_key(code) for code in codes}
        if not keys:
            return self
        values = [to_number(key) for key in keys]
        gone = {text for text in self.texts if level_key(text) in keys}
        is_gone = np.isin(self.sample_numbers, values) | np.array([text in gone for text in self.sample_texts], bool)
        gone.update(self.sample_texts[is_gone])
        kept = ~np.isin(self.numbers, values)
        return replace(
            self,
            texts=Counter({text: count for text, count in self.texts.items() if text not in gone}),
            strays=Counter({text: count for text, count in self.strays.items() if level_key(text) not in keys}),
            numbers=self.numbers[kept],
            number_counts=self.number_counts[kept],
            sample_texts=np.where(is_gone, "", self.sample_texts),
            sample_numbers=np.where(is_gone, np.nan, self.sample_numbers),
        )


def survey(tables: Iterable[Table]) -> list[Survey]:
    surveys: list[Survey] = []
    random, lots = np.random.default_rng(0), np.empty(0)
    for table in tables:
        if len(table.names) > _limits.NODES:
            raise DataError(f"the table has more than {_limits.NODES:,} columns; keep those that bear on the outcome")
        surveys = surveys or [Survey(name) for name in table.names]
        if not table.rows:
            continue
        # The rows with the lowest lots are a fair sample, even of a file that is sorted by its outcome.
        lots = np.concatenate([lots, random.random(table.rows)])
        sampled = np.sort(np.argsort(lots)[: min(_SAMPLE_ROWS, _SAMPLE_CELLS // max(1, len(surveys)))])
        lots = lots[sampled]
        cells = [distinct(table.column(position)) for position in range(len(surveys))]
        numeric = [position for position, (_, texts) in enumerate(cells) if _may_be_numbers(texts)]
        _settle_decimal_mark(table, numeric)
        for position, (codes, texts) in enumerate(cells):
            values = column_numbers(table, position)[0] if position in numeric else np.full(table.rows, np.nan)
            surveys[position] = _extended(surveys[position], codes, texts, values, sampled)
    return surveys


def _may_be_numbers(texts: list[str]) -> bool:
    trial = [text.strip() for text in texts[:_TRIAL_TEXTS] if not is_missing(text)]
    return 2 * sum(bool(_NUMBER_LIKE.fullmatch(t[:80])) and not looks_like_date(t) for t in trial) >= len(trial)


def _settle_decimal_mark(table: Table, positions: list[int]) -> None:
    """All the number columns have a say, since one may be ambiguous alone."""
    written = [(table.names[position], number_cells(table.column(position)).written) for position in positions]
    table.style.settle([(name, cells) for name, cells in written if cells is not None], table.locate)


def _extended(column: Survey, codes: Array, texts: list[str], values: Array, sampled: Array) -> Survey:
    """With one more block. `sampled` counts through the rows sampled so far, and then the block's."""
    values = np.where(np.abs(values) <= _limits.LARGEST_NUMBER, values, np.nan)
    is_number = ~np.isnan(values)
    counts, numbered = np.bincount(codes, minlength=len(texts)), np.bincount(codes, is_number, len(texts))
    is_filled = np.array([bool(number) or not is_missing(text) for text, number in zip(texts, numbered, strict=True)])
    for counter, among in ((column.texts, is_filled), (column.strays, is_filled & (numbered == 0))):
        if len(counter) < _MOST_TEXTS:
            counter.update({texts[code]: int(counts[code]) for code in np.flatnonzero(among)[:_MOST_TEXTS]})
    numbers, places = np.unique(np.concatenate([column.numbers, values[is_number]]), return_inverse=True)
    number_counts = np.bincount(places, np.concatenate([column.number_counts, np.ones(is_number.sum())]))
    if len(numbers) > 2 * _MOST_TEXTS:
        # Beside both ends, one fraction is kept if there is any, since it rules out a count.
        ends = np.r_[:_MOST_TEXTS, np.argmax(numbers % 1 != 0), len(numbers) - _MOST_TEXTS : len(numbers)]
        numbers, number_counts = numbers[np.unique(ends)], number_counts[np.unique(ends)]
    labels = [code for code in np.flatnonzero(numbered) if texts[code][:1].isalpha() and means_unknown(texts[code])]
    unknown_codes = frozenset(as_text(values[np.argmax(codes == code)]) for code in labels)
    block_texts = np.where(is_filled, np.array(texts, object), "")[codes]
    return replace(
        column,
        rows=column.rows + len(codes),
        unknown_codes=column.unknown_codes | unknown_codes,
        numbers=numbers,
        number_counts=number_counts,
        sample_texts=np.concatenate([column.sample_texts, block_texts])[sampled],
        sample_numbers=np.concatenate([column.sample_numbers, values])[sampled],
    )
