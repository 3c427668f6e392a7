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
from .equations import Equations
from .evaluating import Evaluation
from .pickling import model_parts, model_state
from .search_result import SearchResult

if TYPE_CHECKING:
    import pandas as pd


class Model:
    """A fitted structural causal model, with its predictors. `fit` and `load_model` make one.

    Its methods take pandas, polars and Arrow tables, and never change them. Their examples go on from this one.

    Examples
    --------
    >>> import numpy as np, pandas as pd, causalgrammar as cg
    >>> random = np.random.default_rng(0)
    >>> male = random.random(2000) < 0.5
    >>> test = random.normal(60 + 10 * male, 10).round()
    >>> admit = random.logistic((test - 70) / 10 + male) > 0
    >>> people = pd.DataFrame({"sex": np.where(male, "m", "f"), "test": test, "admit": admit.astype(int)})
    >>> spec = '''
    ... node sex: binary(f, m)
    ... node test: continuous
    ... node admit: binary(0, 1)
    ... sensitive sex
    ... advantaged sex = m
    ... outcome admit
    ... sex -> test
    ... {sex, test} -> admit
    ... test ~ linear
    ... '''
    >>> model = cg.fit(spec, people)
    >>> model
    <Model of 'admit': ml, ftu, eo, fl, aa, pcf; fitted on 2,000 rows>
    """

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
        """The spec that the model was fitted with.

        Returns
        -------
        Spec
            A model file keeps its text.

        Examples
        --------
        >>> model.spec.sensitive
        ('sex',)
        """
        return self._engine.spec

    @property
    def predictors(self) -> tuple[str, ...]:
        """The predictors that this model has.

        Returns
        -------
        tuple of str
            The names that `predict` takes.

        Examples
        --------
        >>> model.predictors
        ('ml', 'ftu', 'eo', 'fl', 'aa', 'pcf')
        """
        return self._engine.fitted.predictors

    @property
    def notices(self) -> tuple[str, ...]:
        """What fitting had to say, such as which rows it left out.

        Returns
        -------
        tuple of str
            A model file keeps them.

        Examples
        --------
        >>> model.notices
        ()
        """
        return tuple(self._engine.about.get("notices", ()))

    @property
    def findings(self) -> tuple[Finding, ...]:
        """What the checks of the spec against the training rows found, as `causalgrammar fit` reports it.

        Returns
        -------
        tuple of Finding
            A model file does not keep them.

        Examples
        --------
        >>> [finding.code for finding in model.findings if finding.severity == "warning"]
        []
        """
        return self._findings

    @property
    def equations(self) -> Equations:
        """The fitted structural equations, as `causalgrammar show` prints them.

        Returns
        -------
        mapping of str to FittedEquation
            For each node that twins change, and then the outcome. Its `to_dict()` gives the command's JSON.

        Examples
        --------
        >>> list(model.equations)
        ['test', 'admit']
        >>> model.equations["admit"].coefficients.round(1).to_dict()
        {'intercept': -7.0, 'sex[m]': 0.9, 'test': 0.1}
        """
        return Equations(self._engine)

    @property
    def assumed_identified(self) -> bool:
        """Whether identification failed, and the model was fitted regardless.

        Returns
        -------
        bool
            If true, its causal figures may be biased.

        Examples
        --------
        >>> model.assumed_identified
        False
        """
        return self._engine.fitted.plan.assumed

    @property
    def evaluation(self) -> Evaluation | None:
        """The figures on held-out rows, if `fit` was given a `holdout`.

        Returns
        -------
        Evaluation or None
            A model file does not keep them.

        Examples
        --------
        >>> cg.fit(spec, people, holdout=0.25).evaluation.to_dict()["rows"]
        500
        """
        return self._evaluation

    @property
    def search(self) -> SearchResult | None:
        """The record of the search behind `blind`.

        Returns
        -------
        SearchResult or None
            None unless the spec has `predictor blind`. A model file keeps it.

        Examples
        --------
        >>> model.search is None
        True
        """
        search = search_of(self._engine.fitted)
        return SearchResult(search) if search else None

    @property
    def estimator(self) -> Any:
        """The model of your own that is behind `ml`, as fitted.

        Returns
        -------
        object or None
            Give it to `load_model` with the model file, which leaves it out.

        Examples
        --------
        >>> from sklearn.linear_model import LogisticRegression
        >>> cg.fit(spec, people, LogisticRegression()).estimator is None
        False
        """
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
        """Score each person.

        Parameters
        ----------
        frame : table, dict or list of dicts
            The people. A dict is one person.
        predictors : str or list of str
            Names from `Model.predictors`, or `"all"`. By default `ml`, `eo`, `aa` and those that the spec asks for.
        on_unknown : {"error", "blank"}
            What to do with a row that has a value which training never saw.
        decide : str, optional
            A decision rule: `"threshold=0.5"`, `"top=20%"`, `"top=100"` or `"draw"`.
        favourable : level, list of levels, "high" or "low", optional
            The outcome that a person wants, if the spec does not say.
        seed : int
            For draws and ties.
        reasons : int, optional
            How many adverse action reasons to give beside each score: the inputs that cost the person most.

        Returns
        -------
        pandas.DataFrame
            A column for each predictor, on the frame's index, then decisions and reasons. `attrs["notices"]` holds
            any notices.

        Examples
        --------
        >>> scores = model.predict([{"sex": "f", "test": 70}, {"sex": "m", "test": 70}])
        >>> scores.round(2)
             ml    eo    aa
        0  0.51  0.62  0.72
        1  0.72  0.62  0.49
        """
        return serving.predict(self._engine, frame, predictors, on_unknown, decide, favourable, seed, reasons)

    def twins(self, frame: Any, group: Mapping[str, object], *, on_unknown: str = "error") -> pd.DataFrame:
        """Each person's counterfactual: the row that they would have had in another group.

        Parameters
        ----------
        frame : table, dict or list of dicts
            The people. A dict is one person.
        group : dict
            The value of each sensitive attribute that is to be set.
        on_unknown : {"error", "blank"}
            What to do with a row that has a value which training never saw.

        Returns
        -------
        pandas.DataFrame
            The frame's own rows and columns. Those that are not corrected are copied.

        Examples
        --------
        >>> model.twins({"sex": "f", "test": 70.0}, {"sex": "m"}).round()
          sex  test
        0   m  81.0
        """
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
        """Measure each predictor's accuracy and fairness, and the rows' drift from training.

        Parameters
        ----------
        frame : table
            Rows that the model has not seen. Without an outcome, they give every figure but accuracy.
        on_unknown : {"error", "blank"}
            What to do with a row that has a value which training never saw.
        decide : str, optional
            A decision rule: `"threshold=0.5"`, `"top=20%"`, `"top=100"` or `"draw"`.
        favourable : level, list of levels, "high" or "low", optional
            The outcome that a person wants, if the spec does not say.
        seed : int
            For draws and ties.
        report : path, optional
            An HTML file to write as well.

        Returns
        -------
        Evaluation

        Examples
        --------
        >>> figures = model.evaluate(people).to_dict()
        >>> round(figures["predictors"]["ml"]["auc"], 1)
        0.8
        """
        return evaluating.evaluate_frame(self._engine, frame, on_unknown, decide, favourable, seed, report)

    def explain(
        self,
        frame: Any,
        row: int = 1,
        *,
        predictor: str | None = None,
        favourable: object = None,
        decide: str | None = None,
    ) -> dict[str, Any]:
        """The reasons for one person's score, their twins, and the steps from `ml` to `eo` to `aa`.

        Parameters
        ----------
        frame : table, dict or list of dicts
            The people. A dict is one person.
        row : int
            Counted from 1, as by the command.
        predictor : str, optional
            Whose reasons to give. The default is the first that the model has of `blind`, `parity` and `aa`.
        decide : str, optional
            A rule such as `"threshold=0.5"`, for the reasons that `predict` gives under it.
        favourable : level, list of levels, "high" or "low", optional
            The outcome that a person wants, if the spec does not say.

        Returns
        -------
        dict
            What `causalgrammar explain --json` prints.

        Examples
        --------
        >>> len(model.explain({"sex": "f", "test": 55})["twins"])
        2
        """
        return serving.explain(self._engine, frame, row, predictor, favourable, decide)

    def classes(self, frame: Any) -> pd.DataFrame:
        """Each row's latent class under each substitute. Classes are patterns in the data, not demographic groups.

        Parameters
        ----------
        frame : table
            It needs the children of each unrecorded sensitive attribute.

        Returns
        -------
        pandas.DataFrame
            A column for each substitute, on the frame's index.

        Examples
        --------
        >>> rows = pd.DataFrame({name: random.normal(3 * male) for name in "abc"}).assign(admit=admit)
        >>> hidden = "latent group\\nnode {a, b, c}: continuous\\nnode admit: binary\\nsensitive group\\n"
        >>> hidden += "outcome admit\\ngroup ~ substitute\\ngroup -> {a, b, c} -> admit"
        >>> sorted(set(cg.fit(hidden, rows).classes(rows)["group"]))
        ['class_1', 'class_2']
        """
        import pandas as pd

        fitted, frame = self._engine.fitted, as_pandas(frame)
        if not fitted.classes:
            raise UsageError("this model has no substitute, so it has no classes")
        columns = self._engine.read(frame_table(frame), list(fitted.classes)).columns
        levels = {name: np.array(fitted.variables[name].levels)[columns[name]] for name in fitted.classes}
        return pd.DataFrame(levels, frame.index)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the model file, whole or not at all. An estimator of your own is left out.

        Parameters
        ----------
        path : path
            By custom it ends in `.cgm`.

        Examples
        --------
        >>> model.save("college.cgm")
        >>> cg.load_model("college.cgm").predictors == model.predictors
        True
        """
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
        equations = f"<details><summary>The equations</summary>{self.equations._repr_html_()}</details>"
        heading, *notices = map(html.escape, repr(self)[1:-1].split("\n"))
        return f"<p><b>{heading}</b><br>{'<br>'.join(notices)}</p><pre>{html.escape(plan)}</pre>{equations}"
