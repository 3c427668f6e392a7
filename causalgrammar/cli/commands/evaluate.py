"""`causalgrammar evaluate`."""

from argparse import Namespace

from ..._notices import collecting
from ..._text import printable
from ...api.evaluating import Evaluation, deciding_rule, evaluate_tables
from ...api.reports import report_findings, write_report
from ..console import show, show_json, tell
from ..estimator_flag import open_model
from ..paths import check_outputs
from ..table_flags import model_data


def run(arguments: Namespace) -> None:
    check_outputs([arguments.report], [arguments.model, arguments.data])
    engine, seed = open_model(arguments), arguments.seed
    with model_data(engine, arguments) as data, collecting() as notices:
        rule = deciding_rule(engine, arguments.decide, arguments.favourable, seed)
        measured = evaluate_tables(engine, data, arguments.on_unknown, rule, seed, wants_a_screenful(arguments))
        if arguments.report:
            write_report(arguments.report, engine, measured, report_findings(engine, data, seed), notices)
    if arguments.json:
        show_json(Evaluation(measured, tuple(notices)).to_dict())
    else:
        show(Evaluation(measured).text(arguments.verbose))
    if arguments.report:
        tell(printable(f"saved the report {arguments.report}"))


def wants_a_screenful(arguments: Namespace) -> bool:
    return not (arguments.json or arguments.verbose or arguments.report)
