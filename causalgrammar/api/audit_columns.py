"""Reads the two columns that an audit may be given beside the spec's: a recorded score, and one to segment by."""

import math
from collections.abc import Iterable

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
    people: AuditedRows, name: str, scores: Array, decide: str | None, seed: int, favours: str | None = None
) -> tuple[RecordedScore, list[Finding]]:
    """`favours` is the end of the score that a person wants, "high" or "low", if the user says."""
    if decide is None:
        return RecordedScore(name, scores), []
    favour, known = people.favour, ~np.isnan(scores)
    high, findings = _direction(people, name, scores, favours)
    # A recorded score may be on any scale. Only a draw needs it to be a probability.
    is_probability = people.is_share and scores[known].min() >= 0 and scores[known].max() <= 1
    rule = Rule.parse(decide, Favour(favour.outcome, favour.levels if is_probability else (), high), seed)
    if rule.kind == "places" and people.counts is not None:
        raise UsageError("so many counted people cannot be ranked one by one; give a share, such as top=20%")
    selected = np.full(len(scores), np.nan)
    selected[known] = rule.decide(scores[known, None], np.flatnonzero(known), people.weights[known])
    if selected[known].min() == selected[known].max():
        who = "everyone" if selected[known].any() else "nobody"
        message = f"{decide} selects {who}: {quote(name)} runs from {scores[known].min():g} to {scores[known].max():g}"
        findings.append(Finding("warning", "score-rule", message, (name,), "give a rule on the score's own scale"))
    outcome = people.recorded
    deserved = outcome if people.is_share else None
    if not people.is_share and rule.kind == "threshold":
        if high == favour.high and _share_a_scale(scores, outcome, float(rule.amount)):
            deserved = np.where(np.isnan(outcome), np.nan, (outcome >= float(rule.amount)) == high)
        else:
            message = (
                f"{quote(name)} does not look like a prediction of {quote(favour.outcome.name)} on the same scale, so "
                "its threshold cannot say whose outcome was good, and there are no error rates"
            )
            fix = "for error rates, declare the outcome with bands, as in binary(poor = ..3, good = 3..)"
            findings.append(Finding("warning", "score-scale", message, (name,), fix))
    return RecordedScore(name, scores, rule.describe(), selected, deserved), findings


def _direction(people: AuditedRows, name: str, scores: Array, favours: str | None) -> tuple[bool, list[Finding]]:
    """Whether high scores are the selected ones. That decides who is harmed, so it is never guessed in silence."""
    rises = _rises_with(scores, people.recorded)
    shown = None if rises is None else rises == people.high_is_good
    if favours is not None:
        high = favours == "high"
        if shown in (None, high):
            return high, []
        message = (
            f"{favours} values of {quote(name)} count as selected, as asked, but in the data they go with the "
            "unfavourable outcome"
        )
        return high, [Finding("warning", "score-direction", message, (name,), "check --score-favours and --favourable")]
    if shown is not None:
        message = (
            f"{'high' if shown else 'low'} values of {quote(name)} go with the favourable outcome, so they are the "
            "ones that count as selected"
        )
        return shown, [Finding("note", "score-direction", message, (name,))] * (shown != people.favour.high)
    # A loan has an outcome only if it was granted, so the scores that have one are likely the selected ones.
    booked = _rises_with(scores, ~np.isnan(people.recorded) * 1.0)
    high = people.favour.high if booked is None else booked
    why = "as if it predicted the outcome" if booked is None else "since those rows more often have an outcome"
    message = (
        f"the data does not show which end of {quote(name)} is the good one. {'High' if high else 'Low'} values are "
        f"taken to be selected, {why}; if that is wrong, every selection figure is reversed"
    )
    fix = "say which with --score-favours high or low (in Python, score_favours=)"
    return high, [Finding("warning", "score-direction", message, (name,), fix)]


def _rises_with(scores: Array, values: Array) -> bool | None:
    """By the correlation of their ranks. None if that could be chance."""
    from scipy.stats import rankdata

    both = ~np.isnan(scores) & ~np.isnan(values)
    ranks = [rankdata(each[both]) for each in (scores, values)]
    if not both.any() or not all(np.ptp(each) for each in ranks):
        return None
    correlation = np.corrcoef(*ranks)[0, 1]
    return bool(correlation > 0) if abs(correlation) * math.sqrt(both.sum()) > _CLEARLY else None


def _share_a_scale(scores: Array, outcome: Array, threshold: float) -> bool:
    """A prediction is centred among the outcomes, is not much more spread out, and is cut where they are."""
    low, middle, high = np.nanquantile(scores, [0.05, 0.5, 0.95])
    least, lower, upper, most = np.nanquantile(outcome, [0, 0.05, 0.95, 1])
    return bool(lower <= middle <= upper and high - low <= 2 * (upper - lower) and least < threshold <= most)


def read_segments(spec: Spec, tables: Iterable[Table], population: Population, name: str) -> Segmenting:
    """A discrete node keeps the spec's levels. Any other column is read as text."""
    if name == spec.outcome or spec.sensitive == (name,):
        role = "outcome" if name == spec.outcome else "only sensitive attribute"
        raise UsageError(
            f"{quote(name)} is the {role}, so nothing differs within its values; segment by another column"
        )
    if (variable := population.variables.get(name)) and not variable.numeric:
        codes, labels = population.columns[name], variable.labels
        # A sensitive value that a row lacks has a negative code.
        segments = Segmenting(name, np.where(codes < 0, len(labels), codes), (*labels, _MISSING))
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
