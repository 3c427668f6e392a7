"""Evaluations, with the facts that a reader needs beside the figures."""

import os
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._notices import collecting, notify
from .._text import listing, quote
from ..analysis.checks.class_descriptions import substitutes_from_dict
from ..analysis.evaluation.distributions import Distributions
from ..analysis.evaluation.json_figures import figures_to_dict, model_to_dict
from ..analysis.evaluation.measurement import Measured, measure
from ..analysis.evaluation.results import Figures, ModelDescription
from ..data.cells.table import Table, as_pandas, frame_table
from ..data.preparation.conditions import is_empty
from ..data.preparation.population import Population
from ..data.preparation.tables import Preparer
from ..errors import UsageError
from ..model.predictors.blind.predictor import search_of
from ..model.predictors.blind.record import Search
from ..model.predictors.decision_rules import Favour, Rule, is_favour_stated
from ..model.predictors.requested import cautions
from ..model.predictors.reversals import broken_directions
from ..report.evaluation.text import Section, as_html, as_text, notes, search_sections, sections
from ..spec.language.preparing import Condition
from .engine import Engine, checked_path, checked_seed
from .reports import report_findings, write_report
from .training import data_facts


@dataclass(frozen=True, repr=False)
class Evaluation:
    """What a fitted model does on some rows: its accuracy, gaps, selection rates and drift.

    `Model.evaluate` makes one, and so does `fit` with a `holdout`. Printing it gives the main tables.

    Examples
    --------
    >>> import pandas as pd
    >>> import causalgrammar as cg
    >>> frame = pd.DataFrame({"sex": ["f", "m"] * 50, "hired": [0, 0, 0, 1, 1, 1, 0, 1, 1, 1] * 10})
    >>> model = cg.fit("node {sex, hired}: binary\\nsensitive sex\\noutcome hired\\nsex -> hired", frame)
    >>> isinstance(model.evaluate(frame), cg.Evaluation)
    True
    """

    _measured: Measured
    _notices: tuple[str, ...] = ()
    _search: Search | None = None

    @property
    def notices(self) -> tuple[str, ...]:
        """What evaluating had to say, such as which rows it left out.

        Returns
        -------
        tuple of str
            Each notice once, in order. Those of a holdout are with the fit's, in `Model.notices`.

        Examples
        --------
        >>> import pandas as pd
        >>> import causalgrammar as cg
        >>> frame = pd.DataFrame({"sex": ["f", "m"] * 50, "hired": [0, 0, 0, 1, 1, 1, 0, 1, 1, 1] * 10})
        >>> model = cg.fit("node {sex, hired}: binary\\nsensitive sex\\noutcome hired\\nsex -> hired", frame)
        >>> model.evaluate(frame.drop(columns="hired")).notices
        ("the frame has no column 'hired', so no row has an outcome",)
        """
        return self._notices

    def to_dict(self) -> dict[str, Any]:
        """Every figure, as `evaluate --json` prints it.

        Returns
        -------
        dict
            Plain data. `predictors` holds each one's accuracy, its `fairness` for each comparison and its `decisions`;
            `groups` the joint groups; and `drift` each input's and score's population stability index, or None.
            Probabilities and their gaps are fractions.

        Examples
        --------
        >>> import pandas as pd
        >>> import causalgrammar as cg
        >>> frame = pd.DataFrame({"sex": ["f", "m"] * 50, "hired": [0, 0, 0, 1, 1, 1, 0, 1, 1, 1] * 10})
        >>> model = cg.fit("node {sex, hired}: binary\\nsensitive sex\\noutcome hired\\nsex -> hired", frame)
        >>> figures = model.evaluate(frame.drop(columns="hired")).to_dict()
        >>> round(abs(figures["predictors"]["ml"]["fairness"][0]["gap"]), 2), figures["drift"]["sex"]["psi"]
        (0.4, 0.0)
        """
        figures = self._measured.figures
        result = figures_to_dict(figures) | {
            "notes": [*notes(figures), *filter(None, [figures.why_no_drift])],
            "notices": list(self._notices),
        }
        return result | {"search": self._search.to_dict()} if self._search else result

    def text(self, verbose: bool = False) -> str:
        """The tables that the command prints.

        Parameters
        ----------
        verbose : bool, default False
            Give every table and the baselines, in place of a screenful with the worst comparisons.

        Returns
        -------
        str
            Lines of at most 80 columns, for people to read. Programs should use `to_dict`.

        Examples
        --------
        >>> import pandas as pd
        >>> import causalgrammar as cg
        >>> frame = pd.DataFrame({"sex": ["f", "m"] * 50, "hired": [0, 0, 0, 1, 1, 1, 0, 1, 1, 1] * 10})
        >>> model = cg.fit("node {sex, hired}: binary\\nsensitive sex\\noutcome hired\\nsex -> hired", frame)
        >>> print(model.evaluate(frame).text().splitlines()[1])
        Score: P(hired = 1). Measured on 100 rows.
        """
        return as_text(self._sections(verbose))

    def __repr__(self) -> str:
        return self.text()

    def _repr_html_(self) -> str:
        return as_html(self._sections(verbose=False))

    def _sections(self, verbose: bool) -> list[Section]:
        return [*sections(self._measured.figures, self._notices, verbose), *search_sections(self._search)]


def describe_model(engine: Engine) -> ModelDescription:
    spec, fitted, external = engine.spec, engine.fitted, engine.about.get("estimator")
    outcome = fitted.variables[spec.outcome]
    if outcome.numeric:
        score = f"expected {outcome.name}"
    elif fitted.score_classes:
        score = f"the probability of each level of {outcome.name}"
    else:
        score = f"P({outcome.name} = {outcome.levels[-1]})"
    has_baselines = {"ftu", "fl"} <= set(fitted.predictors)
    return ModelDescription(
        outcome=outcome.name,
        numeric_outcome=outcome.numeric,
        score=score,
        classes=fitted.score_classes,
        advantaged={name: fitted.banded_variables[name].levels[code] for name, code in fitted.advantaged.items()},
        advantaged_by_default=tuple(
            name for name in fitted.advantaged if name not in spec.advantaged | spec.advantaged_ranges
        ),
        assumed_identified=fitted.plan.assumed,
        substitutes=substitutes_from_dict(engine.about["substitutes"]),
        training_rows=engine.about["training"]["rows"],
        brought_fitted=bool(external and external["verbatim"]),
        lacks=external["lacks"] if external and not has_baselines else "",
        is_external=bool(external),
        banded=tuple(fitted.bands),
    )


def model_facts(engine: Engine) -> dict[str, Any]:
    """The keys that every JSON result about a model has."""
    return model_to_dict(describe_model(engine))


def deciding_rule(engine: Engine, decide: str | None, favourable: object, seed: int) -> Rule | None:
    """`blind` is made for one threshold, so a model that has it is measured there unless another rule is given."""
    if decide is None and (search := search_of(engine.fitted)):
        decide = f"threshold={search.threshold:.15g}"
    return engine.rule(decide, favourable, seed)


def tell_cautions(engine: Engine, rule: Rule | None) -> None:
    for caution in cautions(engine.fitted, engine.fitted.predictors, rule):
        notify(caution)


def evaluate(
    engine: Engine, population: Population, rule: Rule | None, seed: int, sample: str = "rows", brief: bool = False
) -> Measured:
    """If `brief`, only what `Evaluation.text()` shows is measured."""
    favour, training = rule.favour if rule else _favoured_classes(engine), training_distributions_of(engine)
    measured = measure(engine.scorer, describe_model(engine), population, rule, favour, seed, brief, training)
    fingerprint = data_facts(population.columns, engine.fitted.variables)["fingerprint"]
    names = list(measured.figures.predictors)
    reversals = broken_directions(engine.spec, engine.scorer, population.columns, population.weights, names)
    figures = replace(measured.figures, sample=sample, fingerprint=fingerprint, reversals=reversals)
    return replace(measured, figures=figures)


def _favoured_classes(engine: Engine) -> Favour | None:
    """Beyond two classes, the spec's favourable levels decide which gap is shown, even with no rule."""
    if not engine.fitted.score_classes or not is_favour_stated(engine.spec):
        return None
    try:
        return engine.favour()
    except UsageError as failure:
        notify(f"the gaps that are shown are of the last class, since the favourable ones cannot be used: {failure}")
        return None


def training_distributions_of(engine: Engine) -> Distributions | None:
    return Distributions.from_dict(engine.about.get("distributions"), engine.fitted)


def evaluate_tables(
    engine: Engine, tables: Iterable[Table], on_unknown: str, rule: Rule | None, seed: int, brief: bool = False
) -> Measured:
    """New rows, which may have no outcome. `tables` is read more than once."""
    tell_cautions(engine, rule)
    reading, absent = without_absent_outcome(engine, next(iter(tables)))
    if not absent:
        reading = _without_empty_outcome(engine, tables)
    population = reading.population(_with_empty_columns(tables, absent), on_unknown)
    measured = evaluate(engine, population, rule, seed, brief=brief)
    return measured if measured.figures.drift else replace(measured, figures=without_drift(measured.figures))


def without_drift(figures: Figures) -> Figures:
    why = (
        "Drift cannot be measured: this model was saved with no summary of its training rows. Fit it again to get one."
    )
    return replace(figures, why_no_drift=why)


def without_absent_outcome(engine: Engine, table: Table) -> tuple[Engine, list[str]]:
    """The columns that only the outcome needs and the table lacks, and an engine whose `where` does not read them."""
    spec, own = engine.spec, _outcome_columns(engine)
    found = table.positions(own, list(dict.fromkeys([*spec.columns, *spec.file_columns])), optional=True)
    if not (absent := [name for name in own if name not in found]):
        return engine, []
    notify(f"{table.source} has no column {listing(map(quote, absent))}, so no row has an outcome")
    return _not_reading(engine, absent), absent


def _without_empty_outcome(engine: Engine, tables: Iterable[Table]) -> Engine:
    """To a `where`, an outcome that no row has is the same as one with no column."""
    preparation, preparer = engine.spec.preparation, Preparer(engine.spec)
    tested = preparation.sources([condition.column for condition in preparation.conditions])

    def has_no_value(name: str) -> bool:
        blocks = (preparer.without_codes(engine.codebook.recalling(table), name) for table in tables)
        return all(is_empty(block, preparer.position(block, name)) for block in blocks)

    if empty := [name for name in _outcome_columns(engine) if name in tested and has_no_value(name)]:
        notify(f"no row has a value of {listing(map(quote, empty))}, so no row has an outcome")
    return _not_reading(engine, empty)


def _outcome_columns(engine: Engine) -> list[str]:
    """Those that nothing but the outcome needs."""
    spec, preparation = engine.spec, engine.spec.preparation
    weight = [preparation.weight.column] if preparation.weight else []
    needed = preparation.sources([*engine.recorded(engine.fitted.needs("twins")), *weight, *preparation.cluster])
    return [name for name in preparation.sources([spec.outcome]) if name not in needed]


def _not_reading(engine: Engine, columns: list[str]) -> Engine:
    """The engine without each `where` that reads one of the outcome's `columns`."""
    preparation, kept = engine.spec.preparation, []
    for condition in preparation.conditions:
        if set(preparation.sources([condition.column])).isdisjoint(columns):
            kept.append(condition)
        else:
            notify(f"`{condition.text}` reads the outcome, so it is not applied, though it chose the training rows")
    return with_conditions(engine, tuple(kept))


def with_conditions(engine: Engine, conditions: tuple[Condition, ...]) -> Engine:
    spec = engine.spec
    if conditions == spec.preparation.conditions:
        return engine
    return replace(engine, spec=replace(spec, preparation=replace(spec.preparation, conditions=conditions)))


def _with_empty_columns(tables: Iterable[Table], names: list[str]) -> Iterator[Table]:
    def widened(table: Table) -> Table:
        import pandas as pd

        def column(position: int) -> Any:
            return table.column(position) if position < len(table.names) else pd.Series(np.full(table.rows, np.nan))

        return replace(table, names=[*table.names, *names], column=column, added=(*table.added, *names))

    return (widened(table) if names else table for table in tables)


def evaluate_frame(
    engine: Engine,
    frame: Any,
    on_unknown: str,
    decide: str | None,
    favourable: object,
    seed: int,
    report: str | os.PathLike[str] | None,
) -> Evaluation:
    tables, seed = [frame_table(as_pandas(frame))], checked_seed(seed)
    path = None if report is None else checked_path(report)
    with collecting() as notices:
        measured = evaluate_tables(engine, tables, on_unknown, deciding_rule(engine, decide, favourable, seed), seed)
    if path is not None:
        write_report(path, engine, measured, report_findings(engine, tables, seed), notices)
    return Evaluation(measured, tuple(notices))
