import os
from xml.etree import ElementTree

import networkx as nx
import pandas as pd
import pytest
from matplotlib.image import imread

import causalgrammar as cg

from ..populations import DATASETS, LOANS, SPECS, loans
from ..tools import process

ROLES = ("--sensitive", "sex", "--outcome", "repaid")


def test_a_csv_becomes_a_report_in_two_commands(run, folder):
    frame = loans(400, 0).rename(columns={"loans": "count", "job": 'job "title"'})
    frame = frame.assign(
        id=range(400),
        applied=pd.date_range("2024-01-01", periods=400).astype(str),
        remarks=[f"called back on day {day}" for day in range(400)],
        zip=["01234", "99501"] * 200,
    )
    frame.to_csv("a.csv", index=False)
    result = run("init", "a.csv", "--sensitive", "sex,age", "--outcome", "repaid", "-o", "a.cfg")
    assert "left out 'id', 'applied', 'remarks'" in result.err
    draft = (folder / "a.cfg").read_text()
    for words in (
        "id: it looks like an ID",
        "applied: it holds dates",
        "remarks: it looks like free text",
        'node "count": count',
        "node zip: binary(01234, 99501)",
        "node age: continuous",
        "REVIEW: this graph is an assumption",
    ):
        assert words in draft
    run("fit", "a.cfg", "a.csv", "--report", "a.html")
    assert "Fairness audit: repaid" in (folder / "a.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("data", "sensitive", "outcome"), [("compas.csv", "sex,race", "decile_score"), ("german.csv", "sex", "credit")]
)
def test_a_draft_of_public_data_fits_as_it_stands(run, data, sensitive, outcome):
    run("init", DATASETS / data, "--sensitive", sensitive, "--outcome", outcome, "-o", "a.cfg")
    run("fit", "a.cfg", DATASETS / data, "--holdout", "0")
    assert cg.load_model("a.cgm").spec.sensitive == tuple(sensitive.split(","))


def test_a_draft_is_utf8_whatever_the_locale(folder):
    loans(100, 0).replace({"care": "café"}).to_csv("a.csv")
    draft = process("init", "a.csv", *ROLES, env=os.environ | {"PYTHONIOENCODING": "ascii"}).stdout
    assert "categorical(café, clerk, trade)" in draft.decode()


def test_a_reviewed_spec_is_never_replaced(run, folder, loans_files):
    assert "exists" in run("init", "loans.csv", *ROLES, "-o", "loans.cfg", status=1).err
    assert (folder / "loans.cfg").read_text() == LOANS


@pytest.mark.parametrize(
    "drawing",
    [
        'dag {\nbb="0,0,1,1"\nU [latent,pos="0.1,0.2"]\nsex [exposure]\nsex -> job -> repaid\n'
        "age <- U -> job\nage <-> income\n}",
        "g <- dagitty('dag { U [latent] sex -> job job -> repaid U -> {age job} income <-> age }')",
        'digraph { rankdir=LR; U [label="Unobserved Confounders"]; sex->job; "job" -> repaid; '
        "U -> {age; job}; /* x */ // y\r"
        "age -> income [dir=both] }",
    ],
)
def test_a_drawn_graph_gives_the_edges(run, folder, loans_files, drawing):
    (folder / "a.txt").write_text(drawing)
    graph = cg.parse_spec(run("init", "loans.csv", *ROLES, "--graph", "a.txt").out).graph
    shared = {("age<->income", "age"), ("age<->income", "income")}
    assert set(graph.edges) == {("sex", "job"), ("job", "repaid"), ("U", "age"), ("U", "job"), *shared}
    assert graph.nodes["U"]["latent"]


@pytest.mark.parametrize("name", ["a.dot", "a.dagitty"])
def test_a_written_graph_reads_back(run, folder, loans_files, name):
    odd = 'a "b" \\ -> &c;'
    spec = LOANS + 'latent "a \\"b\\" \\\\ -> &c;"\n"a \\"b\\" \\\\ -> &c;" -> age\nsex <-> region'
    (folder / "a.cfg").write_text(spec)
    run("graph", "a.cfg", "-o", name)
    drafted = cg.parse_spec(run("init", "loans.csv", *ROLES, "--graph", name).out)
    assert odd in drafted.graph and nx.utils.graphs_equal(drafted.graph, cg.parse_spec(spec).graph)


def test_pictures_need_no_graphviz_and_keep_names_as_text(run, folder, monkeypatch):
    monkeypatch.setenv("PATH", "")
    (folder / "a.cfg").write_text(LOANS.replace("income", '"<b>$x^2$&"'))
    run("graph", "a.cfg", "-o", "a.svg"), run("graph", "a.cfg", "-o", "a.png")
    texts = {element.text for element in ElementTree.parse("a.svg").iter("{http://www.w3.org/2000/svg}text")}
    assert {"<b>$x^2$&", "sex", "sensitive", "corrected", "background", "outcome"} <= texts
    assert imread("a.png").std() > 0.05


def test_every_bundled_spec_is_an_example(run, folder):
    names = [line.split()[0] for line in run("example").out.splitlines()]
    assert sorted(names) == sorted(path.stem for path in SPECS.glob("*.cfg"))
    assert run("example", "german", "new").out.startswith("causalgrammar fit new")
    assert {path.name for path in (folder / "new").iterdir()} == {"german.cfg", "german.csv", "DATA_CREDIT.md"}
    (folder / "new/german.cfg").write_text("mine")
    assert "exists" in run("example", "german", "new", status=1).err
