"""`causalgrammar show`."""

from argparse import Namespace

from ...api.equations import Equations
from ...api.saved_models import open_engine
from ..console import show, show_json


def run(arguments: Namespace) -> None:
    equations = Equations(open_engine(arguments.model, to_score=False))
    if arguments.json:
        show_json(equations.to_dict())
    else:
        show(repr(equations))
