import doctest
import importlib
import os
import shutil
import site
import subprocess
import sys
import venv

import pytest

from .populations import ROOT
from .tools import needs


@pytest.mark.parametrize("name", ["api.checking", "estimators", "spec.language.parser"])
def test_docstring_examples(name):
    result = doctest.testmod(importlib.import_module(f"causalgrammar.{name}"))
    assert result.attempted and not result.failed


def _call(*arguments, **options):
    result = subprocess.run([*map(str, arguments)], capture_output=True, text=True, check=False, **options)
    assert result.returncode == 0, result.stdout + result.stderr
    return result.stdout


@pytest.mark.skipif(os.name != "posix", reason="uses a POSIX venv's layout")
@pytest.mark.parametrize("source", ["wheel", "git"])
def test_an_installed_copy_runs_outside_the_checkout(folder, source):
    needs("hatchling", "install the extra `dev`")
    needs(source == "wheel" or bool(shutil.which("git") and (ROOT / ".git").exists()), "needs a git checkout")
    target = f"git+{ROOT.as_uri()}"
    if source == "wheel":
        _call(sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", folder, cwd=ROOT)
        (target,) = folder.glob("*.whl")
    # The new environment borrows this one's libraries, but not its link to the checkout.
    venv.create(folder / "env", with_pip=True)
    (packages,) = folder.glob("env/lib/*/site-packages")
    (packages / "borrowed.pth").write_text("\n".join(site.getsitepackages()))
    python, program = folder / "env/bin/python", folder / "env/bin/causalgrammar"
    _call(
        python, "-m", "pip", "install", "--no-deps", "--no-build-isolation", "--no-index", "--ignore-installed", target
    )
    assert _call(python, "-c", "import causalgrammar; print(causalgrammar.__file__)").startswith(str(packages))
    _call(program, "example", "admissions")
    assert "sex: m against f" in _call(program, "fit", "admissions.cfg", "admissions.csv", "--report", "report.html")
