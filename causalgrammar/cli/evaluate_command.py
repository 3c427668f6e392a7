"""`causalgrammar evaluate`."""

from argparse import Namespace

from .._notices import collecting
from .._text import printable
from ..api import evaluating
from .console import show, show_json, tell
from .estimator_flag import open_model
from .paths import check_outputs
from .table_flags import model_data


def run(arguments: Namespace) -> None:
    check_outputs([arguments.report], [arguments.model, arguments.data])
    engine = open_model(arguments)
    with model_data(engine, arguments) as data, collecting() as notices:
        rule = engine.rule(arguments.decide, arguments.favourable, arguments.seed)
        result = evaluating.evaluate(engine, engine.population(data, arguments.on_unknown), rule, arguments.seed)
        if arguments.report:
            findings = evaluating.report_findings(engine, data, arguments.seed)
            evaluating.write_report(arguments.report, engine, result, findings, notices)
    if arguments.json:
        show_json(result.to_dict() | {"notices": notices})
    else:
        show(repr(result))
    if arguments.report:
        tell(printable(f"saved the report {arguments.report}"))
