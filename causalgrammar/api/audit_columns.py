"""Reads the two columns that an audit may be given beside the spec's: a recorded score, and one to segment by."""

import math
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from .._findings import Finding
from .._notices import notify
from .._text import counted, quote
from ..analysis.audit.rows import AuditedRows, RecordedScore, Segmenting
from ..data.cells.column_types import distinct
from ..data.cells.reading import column_numbers
from ..data.cells.spelling import is_missing, level_key
from ..data.cells.table import Table
from ..data.columns import Array
from ..data.preparation.population import Population
from ..data.preparation.tables import prepared
from ..errors import DataError, UsageError
from ..model.predictors.decision_rules import Favour, Rule
from ..spec.language.expressions import to_number
from ..spec.language.spec import Spec

_MOST_SEGMENTS = 500
# A score that runs against the outcome by this many standard errors is not doing so by chance.
_CLEARLY = 3.0
_MISSING = "(missing)"


def _located(spec: Spec, tables: Iterable[Table], name: str) -> Iterable[tuple[Table, int]]:
    for block in tables:
        table = prepared(spec, block, [name])
        yield table, table.positions([name], [name])[name]


def read_score(spec: Spec, tables: Iterable[Table], population: Population, name: str) -> Array:
    """Each person's score, or NaN. Rows that are not in the population may hold anything."""
    values, start = [], 0
    for table, position in _located(spec, tables, name):
        numbers, others = column_numbers(table, position)
        faulty = np.union1d(others, np.flatnonzero(np.isinf(numbers)))
        if len(faulty := faulty[np.isin(faulty + start, population.source_rows)]):
            codes, texts = distinct(table.column(position))
            raise DataError(
                f"{table.locate(int(faulty[0]))}: {quote(texts[codes[faulty[0]]])} in the score {quote(name)} is not a "
                "finite number; correct it, or leave the cell empty"
            )
        values.append(numbers)
        start += table.rows
    scores = np.concatenate(values)[population.source_rows]
    if np.isnan(scores).all():
        raise DataError(f"the score {quote(name)} is empty in every row of the audit")
    if lacking := int(np.isnan(scores).sum()):
        notify(f"the figures of {quote(name)} leave out {counted(lacking, 'row')} with no score")
    return scores


def recorded_score(
    people: AuditedRows, name: str, scores: Array, decide: str | None, seed: int
) -> tuple[RecordedScore, list[Finding]]:
    if decide is None:
        return RecordedScore(name, scores), []
    favour, known, findings = people.favour, ~np.isnan(scores), []
    high = _high_is_favourable(people, scores)
    if high != favour.high:
        message = (
            f"{'high' if high else 'low'} values of {quote(name)} go with the favourable outcome, so they are the ones "
            "that count as selected"
        )
        findings.append(Finding("note", "score-direction", message, (name,)))
    # A recorded score may be on any scale. Only a draw needs it to be a probability.
    is_probability = people.is_share and scores[known].min() >= 0 and scores[known].max() <= 1
    rule = Rule.parse(decide, Favour(favour.outcome, favour.levels if is_probability else (), high), seed)
    selected = np.full(len(scores), np.nan)
    selected[known] = rule.decide(scores[known, None], np.flatnonzero(known), people.weights[known])
    if selected[known].min() == selected[known].max():
        who = "everyone" if selected[known].any() else "nobody"
        message = f"{decide} selects {who}: {quote(name)} runs from {scores[known].min():g} to {scores[known].max():g}"
        findings.append(Finding("warning", "score-rule", message, (name,), "give a rule on the score's own scale"))
    outcome = people.outcome
    deserved = outcome if people.is_share else replace(rule, favour=favour).deserved(outcome)
    if deserved is not None:
        deserved = np.where(np.isnan(outcome), np.nan, deserved)
    return RecordedScore(name, scores, rule.describe(), selected, deserved), findings


def _high_is_favourable(people: AuditedRows, scores: Array) -> bool:
    """A score is read as a model's would be, unless it clearly runs the other way, as credit scores do."""
    from scipy.stats import rankdata

    both = ~np.isnan(scores) & ~np.isnan(people.outcome)
    ranks = [rankdata(values[both]) for values in (scores, people.outcome)]
    if both.any() and all(np.ptp(each) for each in ranks):
        correlation = np.corrcoef(*ranks)[0, 1]
        if abs(correlation) * math.sqrt(both.sum()) > _CLEARLY:
            return bool(correlation > 0) == people.high_is_good
    return people.favour.high


def read_segments(spec: Spec, tables: Iterable[Table], population: Population, name: str) -> Segmenting:
    """A discrete node keeps the spec's levels. Any other column is read as text."""
    if name == spec.outcome or spec.sensitive == (name,):
        role = "outcome" if name == spec.outcome else "only sensitive attribute"
        raise UsageError(
            f"{quote(name)} is the {role}, so nothing differs within its values; segment by another column"
        )
    if (variable := population.variables.get(name)) and not variable.numeric:
        segments = Segmenting(name, population.columns[name], variable.labels)
    else:
        segments = _text_segments(spec, tables, population, name)
    if (count := len(np.unique(segments.codes))) > _MOST_SEGMENTS:
        raise UsageError(
            f"{quote(name)} has {count:,} different values, and the limit for segments is {_MOST_SEGMENTS}; choose a "
            "coarser column, or declare it as a node with bands or merged levels"
        )
    return segments


def _text_segments(spec: Spec, tables: Iterable[Table], population: Population, name: str) -> Segmenting:
    spellings: dict[str, str] = {}
    cells = []
    for table, position in _located(spec, tables, name):
        codes, texts = distinct(table.column(position))
        labels = [
            _MISSING if is_missing(text) else spellings.setdefault(level_key(text), text.strip()) for text in texts
        ]
        cells.append(np.array(labels, object)[codes])
    cell_labels = np.concatenate(cells)[population.source_rows]
    found = sorted(set(cell_labels), key=_reading_order)
    place = {label: code for code, label in enumerate(found)}
    return Segmenting(name, np.array([place[label] for label in cell_labels]), tuple(found))


def _reading_order(label: str) -> tuple[bool, float, str]:
    value = to_number(label)
    return label == _MISSING, value if math.isfinite(value) else math.inf, label.casefold()
