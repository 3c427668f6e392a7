"""Explains one row of a table."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from .._notices import muted
from .._text import counted, listing, quote
from ..data.cells.codebook import Encoded
from ..data.cells.reading import settle_style
from ..data.cells.table import Table
from ..data.preparation.tables import Preparer
from ..errors import DataError, UsageError
from ..model.explain.explanation import Account, Explanation, Part, plain_value
from ..model.explain.person_twins import person_twins
from ..model.explain.reasons import NO_REFERENCE, Cut, Reasons
from ..model.predictors.decision_rules import Rule, is_favour_stated
from ..model.predictors.requested import cautions
from .engine import Engine
from .evaluating import model_facts
from .reason_columns import shown_values
from .scoring_run import Run


def explain(
    engine: Engine,
    tables: Iterable[Table],
    row: object,
    predictor: str | None = None,
    favourable: object = None,
    decide: str | None = None,
) -> Explanation:
    """`row` counts the table's rows from 1."""
    if not isinstance(row, int | np.integer) or row < 1:
        raise UsageError(f"rows are counted from 1, so there is no row {quote(row)}")
    if predictor is None:
        # A spec asks for the predictor that is to decide. Of two, blind can score every table.
        predictor = next((name for name in ("blind", "parity") if name in engine.fitted.added), "aa")
    names = engine.predictor_names(predictor)
    if len(names) > 1:
        raise UsageError(f"one predictor decides, so name just one of {listing(names)}")
    with muted():
        rule = None if decide is None else engine.rule(decide, favourable)
    if rule and rule.kind != "threshold":
        raise UsageError("one row is explained against a threshold; for `top`, give the last score that it selected")
    passed, source = 0, "the data"
    for table in tables:
        if row <= passed + table.rows:
            _settle_style(engine, table, names[0])
            return _explain_person(engine, table.only(int(row) - passed - 1), int(row), names[0], favourable, rule)
        passed, source = passed + table.rows, table.source
    raise DataError(f"{source} has {counted(passed, 'row')}, so there is no row {row}")


def explanation_dict(engine: Engine, explanation: Explanation) -> dict[str, Any]:
    return explanation.to_dict() | model_facts(engine)


def _settle_style(engine: Engine, table: Table, predictor: str) -> None:
    """The whole block settles the decimal mark, as it does for `predict`."""
    spec, names = engine.spec, engine.recorded(engine.fitted.needs("aa"))
    sources = spec.preparation.sources(names)
    if len(table.positions(sources, spec.file_columns, optional=True)) < len(sources):
        names = engine.recorded(engine.fitted.needs(predictor))
    settle_style(spec, Preparer(spec).prepare(engine.codebook.recalling(table), names, counting=False), names)


def _explain_person(
    engine: Engine, person: Table, row: int, predictor: str, favourable: object, rule: Rule | None
) -> Explanation:
    fitted, notes = engine.fitted, cautions(engine.fitted, [predictor], rule)
    names, needs, run = fitted.predictors, (*fitted.plan.sensitive, *fitted.plan.features), Run(engine)
    try:
        encoded, has_twins = run.read(person, needs), True
    except DataError as failure:
        # A predictor that reads less may still score this row. If it cannot, its own error is the one to give.
        names, needs = (predictor,), fitted.needs(predictor)
        encoded, has_twins = run.read(person, needs), False
        notes.append(f"there are no twins to show, since they need more than {predictor} reads: {failure}")
    run.finish()
    scores = {name: values[0] for name, values in engine.scorer.score(encoded.columns, 1, names).items()}
    steps = {"ml_to_eo": scores["eo"] - scores["ml"], "eo_to_aa": scores["aa"] - scores["eo"]} if has_twins else {}
    account = None
    if fitted.plan.features and not fitted.references:
        notes.append(NO_REFERENCE)
    elif fitted.score_classes and not is_favour_stated(engine.spec, favourable):
        notes.append("for reasons, say which level is favourable, with --favourable (in Python, favourable=)")
    else:
        account = _account(engine, person, encoded, predictor, favourable, rule)
    return Explanation(
        row=row,
        place=person.locate(0),
        predictor=predictor,
        values={name: plain_value(fitted.variables[name], encoded.columns[name][0]) for name in needs},
        scores={name: fitted.by_class(score) for name, score in scores.items()},
        steps={name: fitted.by_class(step) for name, step in steps.items()},
        twins=person_twins(engine.scorer, encoded.columns) if has_twins else (),
        account=account,
        notes=tuple(notes),
    )


def _account(
    engine: Engine, person: Table, encoded: Encoded, predictor: str, favourable: object, rule: Rule | None
) -> Account:
    favour, variables = engine.favour(favourable), engine.fitted.variables
    reasons = Reasons(engine.spec, engine.scorer, predictor, favour, Cut.of(rule))
    found, parts = reasons.split(encoded.columns, 1), []
    for at in found.ranked()[0]:
        name = reasons.inputs[at]
        part = Part(
            input=name,
            value=plain_value(variables[name], encoded.columns[name][0]),
            shown=shown_values(engine, person, encoded, name)[0],
            reference=plain_value(variables[name], found.reference_people[name][0]),
            part=float(found.parts[0, at]),
            cost=float(found.costs[0, at]) + 0.0,
            is_reason=bool(found.is_reason[0, at]),
            contrary=bool(found.is_contrary[0, at]),
            sensitive=name in engine.spec.sensitive,
        )
        parts.append(part)
    return Account(
        score=float(found.scores[0]),
        reference_score=float(found.references[0]),
        favourable=favour.label,
        favours_high=favour.high,
        parts=tuple(parts),
        in_own_group=reasons.in_own_group,
        recomputed=tuple(reasons.recomputed),
        orders=reasons.mixtures.orders,
        reference=reasons.description,
    )
