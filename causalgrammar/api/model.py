"""The fitted model that users hold."""

from __future__ import annotations

import html
import os
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from .._findings import Finding
from .._text import listing, printable
from ..analysis.checks.class_descriptions import substitutes_from_dict
from ..data.cells.table import as_pandas, frame_table
from ..data.io.atomic import write_bytes
from ..errors import UsageError
from ..model.external.learner import ExternalLearner
from ..model.predictors.blind.predictor import search_of
from ..report.findings import serious_findings_text
from ..report.plan_facts import PlanFacts
from ..report.plan_text import plan_text
from ..spec.language.spec import Spec
from . import evaluating, serving
from .engine import DEFAULT_PREDICTORS, Engine, checked_path
from .evaluating import Evaluation
from .pickling import model_parts, model_state
from .search_result import SearchResult

if TYPE_CHECKING:
    import pandas as pd


class Model:
    """Made by `fit` or `load_model`. Its methods take pandas, polars and Arrow tables, and never change them."""

    __module__ = "causalgrammar"  # the name that pickles keep

    def __init__(self, engine: Engine, evaluation: Evaluation | None = None, findings: Iterable[Finding] = ()) -> None:
        self._engine = engine
        self._evaluation = evaluation
        self._findings = tuple(findings)

    def __getstate__(self) -> dict[str, Any]:
        return model_state(self._engine, self._evaluation, self._findings)

    def __setstate__(self, state: dict[str, Any]) -> None:
        self._engine, self._evaluation, self._findings = model_parts(state)

    @property
    def spec(self) -> Spec:
        return self._engine.spec

    @property
    def predictors(self) -> tuple[str, ...]:
        """The predictors that this model has."""
        return self._engine.fitted.predictors

    @property
    def notices(self) -> tuple[str, ...]:
        """What fitting had to say, such as which rows it left out."""
        return tuple(self._engine.about.get("notices", ()))

    @property
    def findings(self) -> tuple[Finding, ...]:
        """What the checks of the spec against the training rows found."""
        return self._findings

    @property
    def assumed_identified(self) -> bool:
        """Whether identification failed, and the model was fitted regardless."""
        return self._engine.fitted.plan.assumed

    @property
    def evaluation(self) -> Evaluation | None:
        """The figures on held-out rows, if `fit` was given a `holdout`. A model file does not keep them."""
        return self._evaluation

    @property
    def search(self) -> SearchResult | None:
        """The record of the search behind `blind`, if the model has it. A model file keeps it."""
        search = search_of(self._engine.fitted)
        return SearchResult(search) if search else None

    @property
    def estimator(self) -> Any:
        """The brought model behind `ml`, as fitted, or None."""
        learner = self._engine.fitted.outcomes["ml"].learner
        return learner.estimator if isinstance(learner, ExternalLearner) else None

    def predict(
        self,
        frame: Any,
        predictors: str | Iterable[str] = DEFAULT_PREDICTORS,
        *,
        on_unknown: str = "error",
        decide: str | None = None,
        favourable: object = None,
        seed: int = 0,
        reasons: int | None = None,
    ) -> pd.DataFrame:
        """A column for each predictor, on the frame's index. `attrs["notices"]` holds any notices.

        Unless `predictors` is given, those that the spec asks for are added. `reasons` is how many of the inputs that
        cost each row most to give beside each score.
        """
        return serving.predict(self._engine, frame, predictors, on_unknown, decide, favourable, seed, reasons)

    def twins(self, frame: Any, group: Mapping[str, object], *, on_unknown: str = "error") -> pd.DataFrame:
        """Each row as it would be in `group`, such as {"sex": "Male"}. Columns that are not corrected are copied."""
        return serving.twins(self._engine, frame, group, on_unknown)

    def evaluate(
        self,
        frame: Any,
        *,
        on_unknown: str = "error",
        decide: str | None = None,
        favourable: object = None,
        seed: int = 0,
        report: str | os.PathLike[str] | None = None,
    ) -> Evaluation:
        """Accuracy and fairness on rows with a recorded outcome. `report` is an HTML file to write as well."""
        return evaluating.evaluate_frame(self._engine, frame, on_unknown, decide, favourable, seed, report)

    def explain(
        self, frame: Any, row: int = 1, *, predictor: str | None = None, favourable: object = None
    ) -> dict[str, Any]:
        """The reasons for one person's score under `predictor`, their twins, and the steps from `ml` to `eo` to `aa`.

        Rows are counted from 1, as by the command. The default is the first that the model has of blind, parity, aa.
        """
        return serving.explain(self._engine, frame, row, predictor, favourable)

    def classes(self, frame: Any) -> pd.DataFrame:
        """Each row's class under each substitute. Classes are patterns in the data, not demographic groups."""
        import pandas as pd

        fitted, frame = self._engine.fitted, as_pandas(frame)
        if not fitted.classes:
            raise UsageError("this model has no substitute, so it has no classes")
        columns = self._engine.read(frame_table(frame), list(fitted.classes)).columns
        levels = {name: np.array(fitted.variables[name].levels)[columns[name]] for name in fitted.classes}
        return pd.DataFrame(levels, frame.index)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the model file, whole or not at all. A brought estimator is left out."""
        write_bytes(checked_path(path), self._engine.to_bytes())

    def __repr__(self) -> str:
        assumed = ", identification assumed" if self.assumed_identified else ""
        rows = self._engine.about["training"]["rows"]
        heading = f"Model of {self.spec.outcome!r}: {listing(self.predictors)}; fitted on {rows:,} rows{assumed}"
        lines = [f"notice: {printable(notice)}" for notice in self.notices]
        lines += serious_findings_text(self._findings, "`findings`")
        return "\n ".join([f"<{heading}", *lines]) + ">"

    def _repr_html_(self) -> str:
        substitutes = substitutes_from_dict(self._engine.about["substitutes"])
        plan = plan_text(PlanFacts.of(self.spec, self._engine.fitted.plan), substitutes)
        heading, *notices = map(html.escape, repr(self)[1:-1].split("\n"))
        return f"<p><b>{heading}</b><br>{'<br>'.join(notices)}</p><pre>{html.escape(plan)}</pre>"
