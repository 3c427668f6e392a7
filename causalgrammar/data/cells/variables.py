"""Learns each node's levels from the training data."""

from collections import Counter
from dataclasses import dataclass, replace

import numpy as np

from ... import _limits
from ..._notices import notify
from ..._text import counted, listing, nearest, quote
from ...errors import DataError
from ...spec.language.spec import Level, Node, Spec, spell
from ..columns import Array, Columns, Notation, Variable, Variables, labelled, take
from .codebook import out_of_range, range_fault, rows_with
from .level_cells import Texts
from .level_reader import MISSING, UNKNOWN, LevelReader, plain_levels
from .reading import Cells, too_many_levels
from .spelling import STRAY_MARKS, is_missing, level_key

KNOWN_PAIRS = (("0", "1"), ("no", "yes"), ("n", "y"), ("false", "true"))


@dataclass(frozen=True)
class Learnt:
    columns: Columns
    variables: Variables
    usable: Array  # which of the input's rows the columns hold


def learn_columns(spec: Spec, cells: Cells, any_sensitive: bool = False) -> Learnt:
    """Encode the training rows. Those that lack a sensitive value are left out, with a notice.

    With `any_sensitive`, only those that lack all are. A lacking value is then coded as a missing outcome is.
    """
    columns = dict(cells.numbers)
    for name, values in cells.numbers.items():
        if len(rows := np.flatnonzero(out_of_range(spec.nodes[name], values))):
            raise DataError(f"{cells.locate(int(rows[0]))}: {range_fault(spec.nodes[name], values[rows[0]])}")
    levels: dict[str, list[Level]] = {}
    for name, column in cells.texts.items():
        levels[name] = list(spec.nodes[name].levels) or _levels_in(column, spec.nodes[name], cells)
        columns[name] = _positions(name, levels[name], column, cells, name == spec.outcome)
    sensitive = [name for name in spec.sensitive if name in columns]
    if any_sensitive and len(sensitive) > 1:
        usable = _rows_with_any(columns, sensitive, cells)
    else:
        usable = rows_with(columns, sensitive, cells)
    # For these, missing is no level.
    compared = [spec.outcome, *sensitive]
    complete = int(np.all([labelled(columns[name]) for name in compared], axis=0).sum())
    if complete < _limits.MIN_ROWS:
        raise DataError(
            f"{cells.source} has too few rows: {complete} with an outcome and every sensitive value, "
            f"and {_limits.MIN_ROWS} or more are needed"
        )
    kept = slice(None) if usable.all() else usable
    columns = take(columns, kept)
    variables = {}
    for name, values in columns.items():
        node = spec.nodes[name]
        if node.numeric:
            absent = np.isnan(values)
            variables[name] = Variable(
                name,
                node.type,
                missing=name not in compared and bool(absent.any()),
                low=node.low,
                high=node.high,
                first_release=False,
            )
            if absent.all():
                raise DataError(f"{cells.source}: the column {quote(name)} is empty; leave it out of the spec")
        else:
            column = Texts(cells.texts[name].codes[kept], cells.texts[name].texts)
            variables[name], columns[name] = _discrete(spec, node, levels[name], column, cells.source)
        variables[name] = replace(variables[name], notations=_notations(spec, name, cells))
    for name in compared:
        recorded = columns[name][labelled(columns[name])]
        if recorded.min() == recorded.max():
            value = recorded[0] if variables[name].numeric else variables[name].levels[0]
            role = "outcome" if name == spec.outcome else "sensitive attribute"
            message = f"the {role} {quote(name)} has only one value, {quote(value)}, so there is nothing to compare"
            raise DataError(f"{cells.source}: {message}")
    return Learnt(columns, variables, usable)


def _rows_with_any(columns: Columns, names: list[str], cells: Cells) -> Array:
    usable = np.logical_or.reduce([labelled(columns[name]) for name in names])
    if len(lacking := np.flatnonzero(~usable)):
        first = cells.locate(int(lacking[0]))
        notify(f"left out {counted(len(lacking), 'row')} with no {' and no '.join(names)}; the first is in {first}")
    return usable


def _notations(spec: Spec, name: str, cells: Cells) -> tuple[Notation, ...]:
    """How the columns behind a node were written."""
    node, preparation = spec.nodes[name], spec.preparation
    dates = {column for let in preparation.lets.values() for column in let.date_names}
    notations = [cells.style.notation(column, column in dates) for column in preparation.sources([name])]
    if not any(level.rest for level in node.levels):
        return tuple(notations)
    reader = LevelReader(node.levels)
    alike = {text: like for text in sorted(cells.texts[name].texts) if (like := reader.resemblance(text))}
    if respelt := [f"{quote(text)} is not {quote(like.listed)}" for text, like in alike.items() if like.is_respelling]:
        notify(
            f"in column {quote(name)}, `*` takes values that are much like listed ones: {listing(respelt, 3)}. "
            "If they are the same, list both spellings"
        )
    own = next((each for each in notations if each.column == name), Notation(name))
    lookalikes = tuple(sorted(set(map(level_key, alike))))
    return (replace(own, lookalikes=lookalikes), *(each for each in notations if each.column != name))


def _levels_in(column: Texts, node: Node, cells: Cells) -> list[Level]:
    """The levels of a node that lists none. Each takes its most frequent spelling as its name."""
    spellings: dict[str, Counter[str]] = {}
    for text, count in zip(column.texts, np.bincount(column.codes, minlength=len(column.texts)), strict=True):
        if not is_missing(text):
            spellings.setdefault(level_key(text), Counter())[text.strip()] += count
    if len(spellings) > min(_limits.LEVELS, max(50, 0.9 * cells.rows)):
        raise too_many_levels(cells.source, node.name, len(spellings))
    if merged := [" = ".join(map(quote, sorted(group))) for group in spellings.values() if len(group) > 1]:
        notify(f"in column {quote(node.name)}, read as one level: {listing(merged, 3)}; list them to keep them apart")
    names = {key: _commonest(group) for key, group in spellings.items()}
    stems = {key: key.rstrip(STRAY_MARKS) for key in sorted(names)}
    if alike := [
        f"{quote(names[key])} and {quote(names[stem])}" for key, stem in stems.items() if stem != key and stem in names
    ]:
        notify(f"in column {quote(node.name)}, read as different levels: {listing(alike, 3)}; correct any typing slip")
    return plain_levels(list(names.values()))


def _commonest(counts: Counter[str]) -> str:
    return min(counts, key=lambda text: (-counts[text], text))


def _positions(name: str, levels: list[Level], column: Texts, cells: Cells, is_outcome: bool) -> Array:
    positions = np.array(list(map(LevelReader(levels).read, column.texts)), np.int32)[column.codes]
    if len(rows := np.flatnonzero(positions == UNKNOWN)):
        text = column.texts[column.codes[rows[0]]]
        listed = [value for level in levels for value in level.values]
        if is_outcome and not any(level.band for level in levels):
            # Folding it into a level would count a withdrawn application as a decision.
            decisions = ", ".join(map(spell, listed))
            advice = (
                f"if it is no decision, leave those rows out: where {spell(name)} in {{{decisions}}}"
                f". If it is one, list it; the nearest is {quote(nearest(text, listed, cutoff=0))}"
            )
        elif any(level.band for level in levels):
            advice = "it is no number in any of the bands; correct it, or add a level for it"
        else:
            advice = f"the nearest is {quote(nearest(text, listed, cutoff=0))}. Correct it, list it, or add `other = *`"
        raise DataError(
            f"{cells.locate(int(rows[0]))}: {quote(text)} in column {quote(name)} is not among the spec's levels "
            f"({counted(len(rows), 'such row')}); {advice}"
        )
    return positions


def _discrete(spec: Spec, node: Node, levels: list[Level], column: Texts, source: str) -> tuple[Variable, Array]:
    is_outcome = node.name == spec.outcome
    missing_is_level = not is_outcome and node.name not in spec.sensitive
    reader = LevelReader(levels)
    positions = [reader.read(text) for text in column.texts]
    counts = np.bincount(column.codes, minlength=len(column.texts))
    spellings: dict[int, Counter[str]] = {}
    for text, position, count in zip(column.texts, positions, counts, strict=True):
        if count:
            spellings.setdefault(position, Counter())[text] += count
    missing = spellings.pop(MISSING, None) is not None and missing_is_level
    if not spellings:
        raise DataError(f"{source}: the column {quote(node.name)} is empty; leave it out of the spec")
    order = sorted(spellings)
    # Where order has no meaning, sorting makes the order in the spec and in the data unable to change a score.
    if not node.levels or not (is_outcome or node.type == "ordinal"):
        order.sort(key=lambda position: (level_key(levels[position].name), levels[position].name))
    names = tuple(levels[position].name for position in order)
    if node.type == "binary" and not node.levels:
        _check_pair(node.name, names, is_outcome, source)
    codes = {position: code for code, position in enumerate(order)}
    codes[MISSING] = len(order) if missing_is_level else MISSING
    variable = Variable(
        node.name,
        node.type,
        names,
        missing,
        spellings=tuple(_commonest(spellings[position]) for position in order),
        lumped=node.banded or any(len(group) > 1 for group in spellings.values()),
        first_release=False,
    )
    return variable, np.array([codes.get(position, 0) for position in positions], np.int32)[column.codes]


def _check_pair(name: str, levels: tuple[str, ...], is_outcome: bool, source: str) -> None:
    if len(levels) > 2:
        raise DataError(
            f"{source}: {quote(name)} is declared binary, but has {len(levels)} values: {listing(levels)}; "
            f"correct them, {'choose the decisions with `where`, ' if is_outcome else ''}or declare it categorical"
        )
    if is_outcome and len(levels) == 2 and tuple(map(level_key, levels)) not in KNOWN_PAIRS:
        raise DataError(
            f"{source}: the outcome {quote(name)} has the values {listing(levels)}, and the spec must say which one is "
            f"scored. Put that one last: node {spell(name)}: binary({spell(levels[0])}, {spell(levels[1])})"
        )
