"""`causalgrammar fit`."""

from argparse import Namespace
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from ..._findings import Finding
from ..._notices import collecting, notify, progress
from ..._text import printable
from ...api.checking import data_findings
from ...api.evaluating import describe_model, model_facts
from ...api.fit_workflow import FitRequest, FitResult, fit_with_holdout, fit_with_test
from ...api.reports import audit_opening, write_report
from ...api.spec_files import load_spec
from ...data.io.atomic import write_bytes
from ...data.preparation.population import Population, learn_population
from ...errors import UsageError
from ...model.external.file_frames import frame_from_file
from ...model.predictors.blind.predictor import search_of
from ...report.evaluation.text import as_text, left_out_lines, unmeasured_sections
from ...report.findings import finding_text, worst_findings
from ...spec.graph.compile import require_plan
from ..console import show, show_json, tell
from ..estimator_flag import named_estimator
from ..paths import check_outputs
from ..table_flags import listed_values, open_data
from .evaluate import wants_a_screenful

_MOST_FINDINGS = 3
# Notes that change how the figures are to be read.
_SERIOUS_NOTES = ("added-inputs", "overlap")


def run(arguments: Namespace) -> None:
    output = arguments.output or Path(arguments.spec).stem + ".cgm"
    _check_flags(arguments, output)
    spec, estimator = load_spec(arguments.spec), named_estimator(arguments)
    columns, values = spec.file_columns, listed_values(spec)
    with ExitStack() as files, collecting() as notices:
        data = files.enter_context(open_data(arguments.data, arguments, columns, values))
        test = None
        if arguments.test:
            test = files.enter_context(open_data(arguments.test, arguments, columns, values, skips=False))
        population = learn_population(spec, data)
        progress("checking the graph")
        plan, findings = require_plan(spec, arguments.assume_identified)
        frame = None if estimator is None else frame_from_file(data)
        # With no rule, the favourable outcome is for the report's audit alone.
        favourable = None if arguments.report and not arguments.decide else arguments.favourable
        brief = wants_a_screenful(arguments)
        request = FitRequest(spec, plan, arguments.seed, estimator, frame, arguments.decide, favourable, brief)
        if test is None:
            result = fit_with_holdout(request, population, arguments.holdout)
        else:
            result = fit_with_test(request, population, test, arguments.on_unknown)
        engine = result.engine
        progress("testing the assumptions")
        substitutes = describe_model(engine).substitutes
        findings += data_findings(result.training, engine.fitted.equations, substitutes, next(iter(data)))
    engine.about["notices"] = notices
    write_bytes(output, engine.to_bytes())
    if result.measured and arguments.report:
        with collecting() as later_notices:
            audit = audit_opening(engine, population, findings, arguments.favourable, arguments.seed)
        write_report(arguments.report, engine, result.measured, findings, later_notices, audit)
    _tell_findings(findings, arguments.verbose)
    if arguments.json:
        show_json(_as_json(result, population, findings, output))
    elif text := _as_text(result, population, arguments):
        show(text)
    report = f", and the report {arguments.report}" if arguments.report else ""
    tell(printable(f"saved {output}, fitted on {population.rows:,} rows{report}"))


def _check_flags(arguments: Namespace, output: str) -> None:
    check_outputs([output, arguments.report], [arguments.spec, arguments.data, arguments.test])
    if not arguments.test and not arguments.holdout and (arguments.report or arguments.decide):
        raise UsageError("--report and --decide need figures, which --holdout 0 skips")
    if arguments.test == arguments.data == "-":
        raise UsageError("standard input can be read only once; give a file for --test")
    if arguments.test == arguments.data:
        notify("--test names the training file, so the figures are not out of sample")


def _tell_findings(findings: list[Finding], verbose: bool) -> None:
    serious = [finding for finding in findings if finding.severity == "warning" or finding.code in _SERIOUS_NOTES]
    told = findings if verbose else worst_findings(serious, _MOST_FINDINGS)
    for finding in told:
        tell(finding_text(finding))
    if len(serious) > len(told):
        tell(f"`causalgrammar check SPEC DATA` lists {len(serious) - len(told)} more")


def _as_json(result: FitResult, population: Population, findings: list[Finding], output: str) -> dict[str, Any]:
    engine, evaluation = result.engine, result.evaluation()
    figures = evaluation.to_dict() if evaluation else {"rows": 0, "predictors": {}} | model_facts(engine)
    if search := search_of(engine.fitted):
        figures["search"] = search.to_dict()
    return figures | {
        "model": output,
        "training_rows": population.rows,
        "training_left_out": [entry.to_dict() for entry in population.left_out],
        "notices": engine.about["notices"],
        "findings": [finding.to_dict() for finding in findings],
    }


def _as_text(result: FitResult, population: Population, arguments: Namespace) -> str:
    evaluation = result.evaluation()
    if evaluation is None:
        model, search = describe_model(result.engine), search_of(result.engine.fitted)
        return as_text(unmeasured_sections(model, population.left_out, search))
    text = evaluation.text(arguments.verbose)
    if arguments.test and population.left_out:
        return as_text([left_out_lines(population.left_out, "Training rows")]) + "\n\n" + text
    return text
