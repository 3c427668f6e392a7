import doctest
import functools
import inspect
import os
import re
import shutil
import site
import subprocess
import sys
import venv

import pytest

import causalgrammar as cg
from causalgrammar.api.comparing import VariantComparison
from causalgrammar.api.equations import FittedEquation
from causalgrammar.api.search_result import SearchResult

from .populations import ROOT
from .tools import needs

# Beside the exported names: the results that their calls give.
RESULTS = [FittedEquation, SearchResult, VariantComparison]
EXPORTED = {name: getattr(cg, name) for name in cg.__all__ if name != "__version__"}
PUBLIC = [*EXPORTED.values(), *RESULTS]


def members(owner):
    """Its own public methods and properties, apart from those that its docstring lists as attributes."""
    # Of a spec, only the attributes that its docstring lists are public.
    if not inspect.isclass(owner) or owner is cg.Spec:
        return []
    return [
        getattr(member, "fget", None) or getattr(member, "func", member)
        for name, member in vars(owner).items()
        if not name.startswith(("_", "set_")) and f"\n{name} : " not in inspect.getdoc(owner)
        if inspect.isfunction(member) or isinstance(member, property | functools.cached_property)
    ]


def run_examples(documented, names):
    """The names that its examples leave."""
    text = inspect.getdoc(documented) or ""
    test = doctest.DocTestParser().get_doctest(text, names, documented.__name__, None, None)
    result = doctest.DocTestRunner().run(test, clear_globs=False)
    assert "Examples\n--------" in text and result.attempted and not result.failed, documented.__name__
    return test.globs


@pytest.mark.parametrize("public", PUBLIC, ids=lambda each: each.__name__)
def test_each_public_name_documents_its_parameters_and_has_an_example_that_runs(public, folder):
    # A method's example goes on from its class's, and an equation's from the model's.
    names = run_examples(public, run_examples(cg.Model, {}) if public is FittedEquation else dict(EXPORTED))
    for member in members(public):
        run_examples(member, names)
    for function in filter(inspect.isfunction, [public, *members(public)]):
        listed = re.findall(r"\w+", " ".join(re.findall(r"^([\w, ]+) : ", inspect.getdoc(function), re.MULTILINE)))
        assert set(inspect.signature(function).parameters) - {"self"} <= set(listed), function.__qualname__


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
    assert "AUC" in _call(program, "fit", "admissions.cfg", "admissions.csv", "--report", "report.html")
