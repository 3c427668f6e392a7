"""`causalgrammar explain`."""

from argparse import Namespace

from ...api.evaluating import describe_model
from ...api.explaining import explain, explanation_dict
from ...report.explanation import explanation_text
from ..console import show, show_json
from ..estimator_flag import open_model
from ..table_flags import model_data


def run(arguments: Namespace) -> None:
    engine = open_model(arguments)
    with model_data(engine, arguments) as data:
        explanation = explain(engine, data, arguments.row, arguments.predictor, arguments.favourable, arguments.decide)
    if arguments.json:
        show_json(explanation_dict(engine, explanation))
    else:
        show(explanation_text(explanation, describe_model(engine)))
