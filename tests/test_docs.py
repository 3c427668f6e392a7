import re
import shutil

import pytest

from causalgrammar.cli.arguments import build_parser

from .manual import run_page
from .populations import DATASETS, ROOT, SPECS
from .tools import table

PAGES = {path: path.read_text(encoding="utf-8") for path in [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]}


# test_spark.py runs the Spark page.
@pytest.mark.parametrize("path", [p for p in PAGES if "```" in PAGES[p] and p.stem != "spark"], ids=lambda p: p.stem)
def test_examples_run(run, path):
    shutil.copytree(SPECS, "specs"), shutil.copytree(DATASETS, "datasets")
    assert run_page(path, run)
    if path.stem == "README":
        for row in table(run("predict", "college.cgm", "applicants.csv", "--keep", "all").out).itertuples():
            assert "| {} | {} | {} | {:.3f} | {:.3f} | {:.3f} |".format(*row[1:]) in PAGES[path]


@pytest.mark.parametrize("path", PAGES, ids=lambda path: path.relative_to(ROOT).as_posix())
def test_links_lead_somewhere(path):
    for file, anchor in re.findall(r"\]\(([\w./-]*)#?([\w-]*)\)", PAGES[path]):
        target = (path.parent / file).resolve() if file else path
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", PAGES[target.resolve()], re.MULTILINE)
            assert anchor in [
                heading.lower().replace(" ", "-").replace("`", "").replace("'", "") for heading in headings
            ]


def test_the_notebook_runs(folder):
    import nbclient
    import nbformat

    notebook = nbclient.execute(nbformat.read(ROOT / "docs/notebook.ipynb", 4), cwd=folder)
    shown = [output.get("data", {}) for cell in notebook.cells for output in cell.get("outputs", ())]
    assert any("image/svg+xml" in each for each in shown) and "aa" in shown[-1]["text/plain"]


def test_every_flag_is_documented():
    (commands,) = (action.choices for action in build_parser()._actions if action.dest == "command")
    flags = {flag for parser in commands.values() for flag in parser._option_string_actions}
    manual = PAGES[ROOT / "docs/commands.md"] + PAGES[ROOT / "docs/input.md"]
    assert {flag for flag in flags if not re.search(rf"{flag}\b", manual)} <= {"--help", "-h", "--favorable"}
