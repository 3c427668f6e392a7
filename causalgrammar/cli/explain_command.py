"""`causalgrammar explain`."""

from argparse import Namespace

from ..api import explaining
from ..report.explanation_text import explanation_text
from .console import show, show_json
from .estimator_flag import open_model
from .table_flags import model_data


def run(arguments: Namespace) -> None:
    engine = open_model(arguments)
    with model_data(engine, arguments) as data:
        explanation = explaining.explain(engine, data, arguments.row)
    if arguments.json:
        show_json(explanation)
    else:
        show(explanation_text(explanation))
