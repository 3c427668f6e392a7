"""Writes a model's report."""

import os
from collections.abc import Iterable, Sequence

from .._findings import Finding
from .._notices import muted, notify
from ..analysis.evaluation.measurement import Measured
from ..data.cells.table import Table
from ..data.io.atomic import write_text
from ..errors import DataError, UsageError
from ..model.predictors.blind.predictor import search_of
from .checking import check_data
from .engine import Engine
from .equations import Equations
from .training import versions


def report_findings(engine: Engine, tables: Iterable[Table], seed: int) -> list[Finding]:
    try:
        return check_data(engine.spec, engine.fitted.plan, tables, seed)[0]
    except DataError as failure:
        return [Finding("warning", "data-untested", f"the assumptions could not be tested on this data: {failure}")]


def audit_opening(engine: Engine, tables: Iterable[Table], favourable: object, seed: int) -> str:
    """The training file's audit, as HTML. The model's own report is worth having even where there is none.

    The file is read again, since an audit also counts rows that lack a sensitive value, and columns outside the spec.
    """
    from ..report.audit.page import audit_fragment
    from .audits import AuditRequest, audit_tables

    try:
        request = AuditRequest(favourable=favourable, seed=seed)
        with muted():  # the fit has told what reading has to say
            audit = audit_tables(engine.spec, tables, request, engine.fitted.plan.assumed, None)
    except (DataError, UsageError) as failure:
        notify(f"the report has no audit of the recorded outcomes: {failure}")
        return ""
    return audit_fragment(audit.figures)


def write_report(
    path: str | os.PathLike[str],
    engine: Engine,
    measured: Measured,
    findings: Sequence[Finding],
    notices: Sequence[str] = (),
    audit_html: str = "",
) -> None:
    from ..report.page import Page, Provenance

    about = engine.about
    provenance = Provenance(
        training_rows=about["training"]["rows"],
        training_fingerprint=about["training"]["fingerprint"],
        fitted_with=about["versions"],
        measured_with=versions(),
        notices=list(dict.fromkeys([*about.get("notices", ()), *notices])),
    )
    page = Page(engine.spec, engine.fitted.plan, measured, findings, provenance, search_of(engine.fitted), audit_html)
    write_text(path, page.html(Equations(engine)._repr_html_()))
