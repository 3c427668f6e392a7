"""Reads the columns of a table that the spec does not hold equal, so that an audit can say if one explains a gap."""

from collections.abc import Iterable, Iterator

import networkx as nx
import numpy as np

from .._notices import muted
from ..analysis.audit.rows import SpareColumns
from ..analysis.checks.leaks import LeakDetector
from ..analysis.drafting.column_names import kind_of_outcome, names_aftermath, names_id, names_pay_scale
from ..data.cells.column_types import distinct
from ..data.cells.reading import column_numbers
from ..data.cells.spelling import is_missing, level_key
from ..data.cells.table import Table
from ..data.columns import Array, Variable
from ..data.preparation.population import Population
from ..errors import DataError
from ..spec.graph.plan import Plan
from ..spec.language.spec import Spec

_MOST_COLUMNS = 200
# A pay scale has fewer steps than this. With more, a column in the outcome's very order is the outcome in other units.
_MOST_STEPS = 100


def spare_columns(
    spec: Spec, plan: Plan, population: Population, tables: Iterable[Table], score: str | None
) -> SpareColumns:
    """Nothing is read until a gap needs it. A recorded `score` is under audit itself, and so no explanation."""
    preparation, inputs = spec.preparation, set(plan.inputs[spec.outcome]).intersection(population.variables)
    coarsened = {name for name in inputs if population.variables[name].lumped or spec.nodes[name].banded}
    coarsened -= {*spec.sensitive, *preparation.lets}
    used = {spec.outcome, *spec.sensitive, *nx.descendants(spec.graph, spec.outcome), *preparation.cluster}
    used |= inputs - coarsened
    used.update(filter(None, (score, preparation.weight and preparation.weight.column)))

    def read(rows: Array) -> Iterator[tuple[Variable, Array]]:
        outcome = population.variables[spec.outcome]
        # People who share a row of the table share its outcome.
        order = np.argsort(population.source_rows, kind="stable")
        recorded = population.columns[outcome.name][order[np.searchsorted(population.source_rows, rows, sorter=order)]]
        detector = LeakDetector(outcome, recorded)
        for column, values in _read(tables, preparation.sources(used), sorted(coarsened), rows):
            follows = _follows_by_name(column, outcome) or _follows_by_values(column, values, recorded, detector)
            if column.lumped or not (follows or _numbers_the_rows(column, values, rows)):
                yield column, values

    return SpareColumns(population.source_rows, read)


def _numbers_the_rows(column: Variable, values: Array, rows: Array) -> bool:
    """In a file that is sorted by its outcome, a row's number would seem to explain it."""
    if not column.numeric or not (values % 1 == 0).all():
        return False
    own = values[np.unique(rows, return_index=True)[1]]
    steps = np.diff(own)
    return bool((steps > 0).all() or (steps < 0).all()) or (names_id(column.name) and len(np.unique(own)) == len(own))


def _follows_by_name(column: Variable, outcome: Variable) -> bool:
    """What follows the outcome would explain any gap, so to name it would be false comfort."""
    kind = kind_of_outcome(outcome.name)
    if kind and kind_of_outcome(column.name) == kind and (column.numeric or not outcome.numeric):
        return not names_pay_scale(column.name)
    return not outcome.numeric and names_aftermath(column.name)


def _follows_by_values(column: Variable, values: Array, recorded: Array, detector: LeakDetector) -> bool:
    """It is blank for one outcome alone, or is the outcome under other names. A rule that decides it is neither."""
    if (leak := detector.find(column, values)) and leak.sign in ("absence", "copy", "bands"):
        return leak.sign == "absence" or not names_pay_scale(column.name)
    own, theirs = (np.unique(each, return_inverse=True)[1] for each in (values, recorded))
    if theirs.max() >= _MOST_STEPS:
        return column.numeric and bool((own == theirs).all())
    return own.max() == theirs.max() == len(np.unique(own * _MOST_STEPS + theirs)) - 1 and recorded.dtype.kind != "f"


def _read(
    tables: Iterable[Table], used: list[str], coarsened: list[str], rows: Array
) -> Iterator[tuple[Variable, Array]]:
    """Each spare column's values in these rows: numbers if all are, and else codes. `lumped` marks the coarsened."""
    labels: dict[str, Array] = {}
    numbers: dict[str, Array] = {}
    are_text, are_coarsened, start = set[str](), set[str](), 0
    with muted():
        for table in tables:
            places = np.flatnonzero((rows >= start) & (rows < start + table.rows))
            own_rows, start = rows[places] - start, start + table.rows
            positions = table.positions([*used, *coarsened], [*used, *coarsened], optional=True)
            are_coarsened |= {table.names[positions[name]] for name in coarsened if name in positions}
            skipped = {copy for name in used if name in positions for copy in table.copies(positions[name], used)}
            for position in [each for each in range(len(table.names)) if each not in skipped][:_MOST_COLUMNS]:
                name = table.names[position]
                own_labels, own_numbers = _cells(table, position, own_rows)
                labels.setdefault(name, np.full(len(rows), "", object))[places] = own_labels
                if own_numbers is None:
                    are_text.add(name)
                else:
                    numbers.setdefault(name, np.full(len(rows), np.nan))[places] = own_numbers
    for name, texts in labels.items():
        if name in are_text:
            levels = tuple(sorted(set(texts) - {""}))
            codes = {text: code for code, text in enumerate((*levels, ""))}
            variable = Variable(name, "categorical", levels, missing=True, lumped=name in are_coarsened)
            yield variable, np.array([codes[text] for text in texts])
        else:
            yield Variable(name, "continuous", lumped=name in are_coarsened), numbers[name]


def _cells(table: Table, position: int, rows: Array) -> tuple[Array, Array | None]:
    """The cells' texts, and their numbers unless one is no number. A column that cannot be read counts as empty."""
    try:
        codes, texts = distinct(table.column(position))
    except (DataError, TypeError, NotImplementedError):
        return np.full(len(rows), "", object), None
    seen, place = np.unique(np.asarray(codes)[rows], return_inverse=True)
    labels = np.array(["" if is_missing(texts[code]) else level_key(texts[code]) for code in seen], object)[place]
    try:
        values, others = column_numbers(table, position)
    except DataError:
        return labels, None
    return labels, None if np.isin(rows, others).any() or np.isinf(values[rows]).any() else values[rows]
