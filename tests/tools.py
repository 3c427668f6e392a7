"""Small helpers that several test files share."""

import hashlib
import importlib.util
import io
import os
import subprocess
import sys
import zipfile
from dataclasses import replace

import pandas as pd
import pytest

import causalgrammar as cg


def needs(requirement, reason):
    """Skip without a module or a condition. CI sets a variable that makes the lack a failure."""
    if not (importlib.util.find_spec(requirement) if isinstance(requirement, str) else requirement):
        if os.environ.get("CAUSALGRAMMAR_SKIP_NOTHING"):
            pytest.fail(reason)
        pytest.skip(reason, allow_module_level=True)


def command(*arguments):
    return [sys.executable, "-m", "causalgrammar", *map(str, arguments)]


def process(*arguments, **options):
    return subprocess.run(command(*arguments), capture_output=True, check=False, **options)


def table(text, **options):
    return pd.read_csv(io.StringIO(text), float_precision="round_trip", **options)


def saved(write):
    """The bytes from a frame's method, such as `frame.to_parquet`."""
    stream = io.BytesIO()
    write(stream, index=False)
    return stream.getvalue()


def fairness(figures, predictor, attribute, level=None):
    entries = figures["predictors"][predictor]["fairness"]
    return next(entry for entry in entries if entry["attribute"] == attribute and level in (None, entry["level"]))


def with_draws(model, draws):
    engine = model._engine
    return cg.Model(replace(engine, fitted=replace(engine.fitted, draws=draws)))


def members_of(path):
    with zipfile.ZipFile(path) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def packed(members, signed=False):
    """A zip file. If `signed`, it has the checksums that docs/model-file.md describes."""
    if signed:
        names = sorted(members.keys() - {"sha256.txt"})
        sums = "".join(f"{hashlib.sha256(members[name]).hexdigest()}  {name}\n" for name in names)
        members = members | {"sha256.txt": sums}
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w") as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return stream.getvalue()


def needs_openmp():
    try:
        importlib.import_module("lightgbm")
    except OSError:
        needs(False, "LightGBM needs an OpenMP runtime: libgomp1 or libomp")
