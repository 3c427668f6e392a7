"""`causalgrammar fit`."""

from argparse import Namespace
from contextlib import ExitStack
from pathlib import Path

from .._findings import Finding
from .._notices import collecting, notify, progress
from .._text import printable
from ..api.checking import data_findings
from ..api.engine import Engine
from ..api.engine_training import held_out_rows, train
from ..api.evaluating import Evaluation, evaluate, model_facts, write_report
from ..api.spec_files import load_spec
from ..errors import DataError, UsageError
from ..files.atomic import write_bytes
from ..graph.compile import require_plan
from ..graph.plan import Plan
from ..language.spec import Spec
from ..model.fitting import prepare
from ..preparation.population import Population, learn_population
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
        evaluation = None if test or not arguments.holdout else _on_holdout(spec, plan, population, arguments)
        training = prepare(spec, plan, population, arguments.seed)
        engine = train(training)
        if test:
            evaluation = _evaluated(engine, engine.population(test, arguments.on_unknown), arguments, "test rows")
        progress("testing the assumptions")
        findings += data_findings(training, engine.fitted.equations, engine.about["substitutes"], next(iter(data)))
    engine.about["notices"] = notices
    write_bytes(output, engine.to_bytes())
    if evaluation and arguments.report:
        write_report(arguments.report, engine, evaluation, findings)
    _print_results(engine, evaluation, findings, output, arguments)


def _on_holdout(spec: Spec, plan: Plan, population: Population, arguments: Namespace) -> Evaluation:
    """The levels come from all rows, so one that falls only in the holdout is still known."""
    discrete = [
        name for name in (*plan.sensitive, plan.outcome) if name in population.columns and not spec.nodes[name].numeric
    ]
    held = held_out_rows(population.columns, discrete, arguments.holdout, arguments.seed)
    if held.sum() < 2:
        raise DataError(
            f"too few rows for a holdout of {arguments.holdout:g}; raise it, or skip the figures with --holdout 0"
        )
    engine = train(prepare(spec, plan, population.take(~held), arguments.seed))
    sample = f"held-out rows, by a model fitted on the other {int((~held).sum()):,}"
    return _evaluated(engine, engine.with_classes(population.take(held)), arguments, sample)


def _evaluated(engine: Engine, population: Population, arguments: Namespace, sample: str) -> Evaluation:
    return evaluate(
        engine, population, engine.rule(arguments.decide, arguments.favourable, arguments.seed), arguments.seed, sample
    )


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
