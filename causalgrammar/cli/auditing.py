"""`evaluate` and `explain`."""

from argparse import Namespace

from .._notices import collecting
from .._text import printable
from ..api import evaluation
from ..api.opening import open_engine
from ..report.person import explanation_text
from .console import show, show_json, tell
from .files import check_outputs
from .scoring import model_data


def evaluate(arguments: Namespace) -> None:
    check_outputs([arguments.report], [arguments.model, arguments.data])
    engine = open_engine(arguments.model)
    with model_data(engine, arguments) as data, collecting() as notices:
        rule = engine.rule(arguments.decide, arguments.favourable, arguments.seed)
        result = evaluation.evaluate(engine, engine.read_labelled(data, arguments.on_unknown), rule, arguments.seed)
        if arguments.report:
            findings = evaluation.report_findings(engine, data, arguments.seed)
            evaluation.write_report(arguments.report, engine, result, findings, notices)
    if arguments.json:
        show_json(result.to_dict() | {"notices": notices})
    else:
        show(repr(result))
    if arguments.report:
        tell(printable(f"saved the report {arguments.report}"))


def explain(arguments: Namespace) -> None:
    engine = open_engine(arguments.model)
    with model_data(engine, arguments) as data:
        explanation = evaluation.explain(engine, data, arguments.row)
    if arguments.json:
        show_json(explanation)
    else:
        show(explanation_text(explanation))
