"""`causalgrammar explain`."""

from argparse import Namespace

from ..api import explaining
from ..api.saved_models import open_engine
from ..report.explanation_text import explanation_text
from .console import show, show_json
from .table_flags import model_data


def run(arguments: Namespace) -> None:
    engine = open_engine(arguments.model)
    with model_data(engine, arguments) as data:
        explanation = explaining.explain(engine, data, arguments.row)
    if arguments.json:
        show_json(explanation)
    else:
        show(explanation_text(explanation))
