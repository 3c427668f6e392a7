"""`--estimator module:name`: a model of the user's own, for the commands."""

from argparse import Namespace
from typing import Any

from ..api.engine import Engine
from ..api.saved_models import open_engine


def named_estimator(arguments: Namespace) -> Any:
    return None


def open_model(arguments: Namespace) -> Engine:
    return open_engine(arguments.model, named_estimator(arguments))
