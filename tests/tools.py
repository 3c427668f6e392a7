"""Small helpers that several test files share."""

import importlib.util
import io
import os
import subprocess
import sys

import pandas as pd
import pytest


def needs(requirement, reason):
    """Skip without a module or a condition. CI sets a variable that makes the lack a failure."""
    if not (importlib.util.find_spec(requirement) if isinstance(requirement, str) else requirement):
        (pytest.fail if os.environ.get("CAUSALGRAMMAR_SKIP_NOTHING") else pytest.skip)(reason)


def command(*arguments):
    return [sys.executable, "-m", "causalgrammar", *map(str, arguments)]


def process(*arguments, **options):
    return subprocess.run(command(*arguments), capture_output=True, check=False, **options)


def table(text, **options):
    return pd.read_csv(io.StringIO(text), float_precision="round_trip", **options)


def fairness(figures, predictor, attribute, level=None):
    entries = figures["predictors"][predictor]["fairness"]
    return next(entry for entry in entries if entry["attribute"] == attribute and level in (None, entry["level"]))
