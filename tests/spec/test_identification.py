from itertools import combinations

import networkx as nx
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import causalgrammar as cg

from ..populations import chain

BASE = "node {s, y}: binary\nnode {m, m2, z}: continuous\nsensitive s\noutcome y\ns -> m -> y\ns -> y\n"


@pytest.mark.parametrize(
    ("lines", "open_path"),
    [
        ("z -> {s, m, y}", None),
        ("s <-> m", "s <-> m"),
        ("m <-> y", "m <-> y"),
        ("s <-> y", "s <-> y"),
        ("s -> m2 -> y\nm <-> m2", None),
        ("z -> s\nz <-> m", None),
        ("z -> y\ns <-> z\nz <-> y", "s <-> z <-> y"),
        ("latent u\nu -> {s, m}", "s <- u -> m"),
    ],
)
def test_verdicts(lines, open_path):
    result = cg.check(BASE + lines)
    assert result.ok == bool(result) == (open_path is None)
    if open_path:
        error = next(finding for finding in result.findings if finding.severity == "error")
        assert error.code == "open-backdoor" and f"path {open_path} is open" in error.message


def test_a_blocking_node_becomes_an_input():
    result = cg.check(BASE + "z -> s\nz <-> m")
    assert result.to_dict()["equations"]["m"]["inputs"] == ["s", "z"]
    assert "z added to the inputs of 'm'" in repr(result)


def test_inputs_pass_through_latent_nodes():
    assert cg.check(BASE + "latent u\nz -> u -> m").to_dict()["equations"]["m"]["inputs"] == ["s", "z"]


def test_an_assumed_model_and_its_reports_say_so(run, folder):
    (folder / "a.cfg").write_text("node {s0, y}: binary\nsensitive s0\noutcome y\ns0 -> y\ns0 <-> y")
    chain(200, 0).to_csv("a.csv")
    assert run("check", "a.cfg", "--json", status=1).json["findings"][0]["nodes"] == ["s0", "y"]
    assert "backdoor" in run("fit", "a.cfg", "a.csv", status=1).err
    run("fit", "a.cfg", "a.csv", "--assume-identified")
    assert cg.load_model("a.cgm").assumed_identified
    for arguments in (["evaluate", "--report", "a.html"], ["predict"], ["explain", "--row", "1"]):
        assert "NOT identified" in run(arguments[0], "a.cgm", "a.csv", *arguments[1:]).said
    assert "NOT identified" in (folder / "a.html").read_text(encoding="utf-8")


NODES = ["a", "b", "s", "c", "d", "y"]
PAIRS = list(combinations(NODES, 2))


def _is_identified(graph, node):
    """The definition, by trying every set of extra nodes on the whole graph."""
    affected = {"s", *nx.descendants(graph, "s")}
    inputs = set(graph.predecessors(node)) & set(NODES)
    treatments, spare = inputs & affected, sorted(set(NODES) - affected - inputs - {node})
    cut = nx.DiGraph(graph)
    cut.remove_edges_from(list(graph.out_edges(treatments)))
    extras = (extra for size in range(len(spare) + 1) for extra in combinations(spare, size))
    return any(nx.is_d_separator(cut, treatments, {node}, inputs - affected | set(extra)) for extra in extras)


@settings(max_examples=150)
@given(st.sets(st.sampled_from(PAIRS), min_size=4), st.sets(st.sampled_from(PAIRS), max_size=3))
def test_verdicts_follow_the_definition_on_random_graphs(edges, shared):
    lines = [f"{a} -> {b}" for a, b in {*edges, ("s", "y")}] + [f"{a} <-> {b}" for a, b in shared]
    spec = cg.parse_spec("node {a, b, c, d, s, y}: binary\nsensitive s\noutcome y\n" + "\n".join(lines))
    judged = {"y", *(nx.descendants(spec.graph, "s") & nx.ancestors(spec.graph, "y"))}
    assert cg.check(spec).ok == all(_is_identified(spec.graph, node) for node in judged)
