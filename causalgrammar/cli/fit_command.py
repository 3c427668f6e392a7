"""`causalgrammar fit`."""

from argparse import Namespace
from contextlib import ExitStack
from pathlib import Path

from .._findings import Finding
from .._notices import collecting, notify, progress
from .._text import printable
from ..api.checking import data_findings
from ..api.engine import Engine
from ..api.evaluating import Evaluation, model_facts, write_report
from ..api.fit_workflow import FitRequest, fit_with_holdout, fit_with_test
from ..api.spec_files import load_spec
from ..errors import UsageError
from ..files.atomic import write_bytes
from ..graph.compile import require_plan
from ..preparation.population import learn_population
from ..report.plan_text import ASSUMED, class_grids, finding_text, worst_findings
from ..report.tables import wrapped
from .console import show, show_json, tell
from .paths import check_outputs
from .table_flags import listed_values, open_data

_MOST_FINDINGS = 5


def run(arguments: Namespace) -> None:
    output = arguments.output or Path(arguments.spec).stem + ".cgm"
    check_outputs([output, arguments.report], [arguments.spec, arguments.data, arguments.test])
    if not arguments.test and not arguments.holdout and (arguments.report or arguments.decide):
        raise UsageError("--report and --decide need figures, which --holdout 0 skips")
    if arguments.test == arguments.data == "-":
        raise UsageError("standard input can be read only once; give a file for --test")
    if arguments.test == arguments.data:
        notify("--test names the training file, so the figures are not out of sample")
    spec = load_spec(arguments.spec)
    columns, values = spec.file_columns, listed_values(spec)
    with ExitStack() as files, collecting() as notices:
        data = files.enter_context(open_data(arguments.data, arguments, columns, values))
        test = arguments.test and files.enter_context(
            open_data(arguments.test, arguments, columns, values, skips=False)
        )
        population = learn_population(spec, data)
        progress("checking the graph")
        plan, findings = require_plan(spec, arguments.assume_identified)
        request = FitRequest(spec, plan, arguments.seed, decide=arguments.decide, favourable=arguments.favourable)
        if test:
            result = fit_with_test(request, population, test, arguments.on_unknown)
        else:
            result = fit_with_holdout(request, population, arguments.holdout)
        training, engine, evaluation = result.training, result.engine, result.evaluation
        progress("testing the assumptions")
        findings += data_findings(training, engine.fitted.equations, engine.about["substitutes"], next(iter(data)))
    engine.about["notices"] = notices
    write_bytes(output, engine.to_bytes())
    if evaluation and arguments.report:
        write_report(arguments.report, engine, evaluation, findings)
    _print_results(engine, evaluation, findings, output, arguments)


def _print_results(
    engine: Engine, evaluation: Evaluation | None, findings: list[Finding], output: str, arguments: Namespace
) -> None:
    serious = [
        finding for finding in findings if finding.severity == "warning" or finding.code in ("added-inputs", "overlap")
    ]
    for finding in worst_findings(serious, _MOST_FINDINGS):
        tell(finding_text(finding))
    if len(serious) > _MOST_FINDINGS:
        tell(f"`causalgrammar check SPEC DATA` lists {len(serious) - _MOST_FINDINGS} more")
    if arguments.json:
        figures = evaluation.to_dict() if evaluation else {"rows": 0, "predictors": {}} | model_facts(engine)
        extras = {
            "model": output,
            "training_rows": engine.about["training"]["rows"],
            "notices": engine.about["notices"],
        }
        show_json(figures | extras | {"findings": [finding.to_dict() for finding in findings]})
    elif evaluation:
        show(repr(evaluation))
    else:
        for text in [wrapped(ASSUMED)] * engine.fitted.plan.assumed + [
            grid.text() for grid in class_grids(engine.about["substitutes"])
        ]:
            show(text)
    report = f", and the report {arguments.report}" if arguments.report else ""
    tell(printable(f"saved {output}, fitted on {engine.about['training']['rows']:,} rows{report}"))
