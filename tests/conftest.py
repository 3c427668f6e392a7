import json
import os
from dataclasses import dataclass

import pytest
from hypothesis import HealthCheck, settings

import causalgrammar as cg
from causalgrammar.cli import main

from .populations import LOANS, loans
from .tools import needs_openmp

# The tests share the cores, so the libraries' idle threads must sleep and not spin. Workers inherit this.
os.environ.setdefault("OMP_WAIT_POLICY", "passive")
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

# `--hypothesis-profile=long` fuzzes for minutes, with new examples each time.
settings.register_profile(
    "quick", max_examples=25, derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.register_profile("long", settings.get_profile("quick"), max_examples=1_000, derandomize=False)
settings.load_profile("quick")


@dataclass
class Result:
    status: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)

    @property
    def said(self):
        """Both streams, without the line wrapping."""
        return " ".join(f"{self.out} {self.err}".split())


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.fixture
def run(folder, capfd):
    """Run a command in an empty folder, and insist on its exit status unless that is None."""

    def command(*arguments, status=0):
        capfd.readouterr()
        try:
            code = main([str(argument) for argument in arguments])
        except SystemExit as stop:
            code = stop.code
        result = Result(code, *capfd.readouterr())
        assert status in (None, result.status), result.said
        return result

    return command


@pytest.fixture(scope="session")
def loans_model():
    return cg.fit(LOANS, loans(4_000, 0))


@pytest.fixture
def loans_files(folder, loans_model):
    """loans.cfg, loans.cgm and 300 new rows in loans.csv, which are returned."""
    frame = loans(300, 1)
    (folder / "loans.cfg").write_text(LOANS)
    frame.to_csv("loans.csv", index=False)
    loans_model.save("loans.cgm")
    return frame


@pytest.hookimpl(wrapper=True)
def pytest_runtest_call():
    """pip cannot install the OpenMP runtime that LightGBM needs."""
    try:
        return (yield)
    except (OSError, AssertionError, cg.ModelError) as failure:
        if any(name in str(failure) for name in ("libgomp", "libomp")):
            needs_openmp()
        raise
