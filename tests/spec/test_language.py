import networkx as nx
import pytest

import causalgrammar as cg

from ..populations import SPECS

BASE = "node {s, y}: binary\nnode {m, z}: continuous\nsensitive s\noutcome y\n{s, z} -> m\n{s, m, z} -> y\n"


def errors_of(text):
    with pytest.raises(cg.SpecError) as caught:
        cg.parse_spec(text, "a.cfg")
    return caught.value.findings


@pytest.mark.parametrize(
    ("line", "code", "column", "words"),
    [
        ("m => y", "syntax", 3, "an edge is written a -> b"),
        ("y <- m", "syntax", 3, "from cause to effect"),
        ("node a, b: binary", "syntax", 7, "braces"),
        ("node {a: binary", "syntax", 6, "never closed"),
        ('node "a: binary', "syntax", 6, "close the quote"),
        ("sensitve z", "syntax", 1, "did you mean: `sensitive z`"),
        ("mm -> y", "undeclared", 1, "did you mean 'm'"),
        ("node m: count", "declared-twice", 6, "the first is on line 2"),
        ("y -> z", "cycle", 1, "m -> y -> z -> m"),
        ("set a = {m, a}", "set-cycle", 5, "contains itself"),
        ("outcome m", "two-outcomes", 9, "the first is 'y'"),
        ("node a: ordinal(x = ..40, w = 30..)", "overlapping-bands", 27, "'x' and 'w' overlap"),
        ("node a: ordinal(x = 40..30, w = 50..)", "bands", 17, "is empty"),
        ("node a: binary(x, w, v)", "levels", 9, "two levels, not 3"),
        ("node a: categorical(x = *, w = *)", "levels", 28, "already belongs"),
        ("node a: continous", "unknown-type", 9, "did you mean 'continuous'"),
        ("correct z", "not-descendant", 9, "no descendant of s"),
        ("correct m for z", "not-sensitive", 15, "'z' is not one"),
        ("m ~ logistic", "family-type", 5, "use linear or quantile or boosted"),
        ("m ~ lineer", "unknown-family", 5, "did you mean 'linear'"),
        ("m ~ linear(penality = 1)", "unknown-option", 12, "did you mean 'penalty'"),
        ("y ~ boosted(trees = 2.5)", "option-value", 21, "whole number"),
        ("m ~ linear(spline(s))", "term", 19, "numeric"),
        ("node count: count", "reserved-word", 6, '"count"'),
        ("advantaged m = 1", "not-sensitive", 12, "not sensitive"),
    ],
)
def test_an_error_gives_its_place_cause_and_fix(line, code, column, words):
    (error,) = errors_of(BASE + line)
    assert (error.code, error.place.line, error.place.column) == (code, 7, column)
    heading, source, marker, *_ = str(error).split("\n")
    assert heading.startswith(f"a.cfg:7:{column}: error: ")
    assert marker.index("^") == source.index(line) + column - 1
    assert words in str(error)


@pytest.mark.parametrize(("line", "code"), [("outcome y\n", "no-outcome"), ("sensitive s\n", "no-sensitive")])
def test_a_role_must_be_stated(line, code):
    assert [error.code for error in errors_of(BASE.replace(line, ""))] == [code]


def test_one_run_reports_every_error():
    assert [error.place.line for error in errors_of(BASE + "q -> y\nm ~ poisson\ncorrect z")] == [7, 8, 9]
    assert [error.place.line for error in errors_of(BASE + "m => y\nz -> y\nnode a")] == [7, 9]


@pytest.mark.parametrize(
    "line", ["s -> m", "set idle = {m}", "node lonely: count", "z ~ linear", "sensitive s", "correct m\ncorrect m"]
)
def test_a_statement_with_no_effect_is_a_warning(line):
    (finding,) = cg.check(BASE + line).findings
    assert (finding.severity, finding.code) == ("warning", "no-effect")
    assert finding.place.line == (BASE + line).count("\n") + 1


def test_names_sets_and_brackets():
    spec = cg.parse_spec(
        """
        hours-per-week->"outcome"  # an edge
        node {
          hours-per-week, 年齢, "a # b", v1.2,
        }: continuous
        node {"outcome", पद}: binary
        sensitive protected = {पद}
        set inner = {年齢, {"a # b"}}
        protected -> {inner, v1.2} -> hours-per-week
        年齢 <-> v1.2
        outcome "outcome"
        """
    )
    assert (spec.sensitive, spec.outcome) == (("पद",), "outcome")
    assert isinstance(spec.graph, nx.DiGraph)
    assert set(spec.graph.predecessors("hours-per-week")) == {"年齢", "a # b", "v1.2"}
    (hidden,) = (name for name, latent in spec.graph.nodes(data="latent") if latent)
    assert set(spec.graph.successors(hidden)) == {"年齢", "v1.2"}


@pytest.mark.parametrize(
    ("lines", "corrected"),
    [
        ("", {"a": ["r", "s"], "b": ["r", "s"]}),
        ("correct none", {}),
        ("correct all except b", {"a": ["r", "s"]}),
        ("correct a for s\ncorrect b", {"a": ["s"], "b": ["r", "s"]}),
        ("correct all for r\ncorrect b for s", {"a": ["r"], "b": ["r", "s"]}),
    ],
)
def test_corrections_add_up(lines, corrected):
    text = "node {s, r, y}: binary\nnode {a, b}: count\nsensitive {s, r}\noutcome y\n{s, r} -> {a, b} -> y\n"
    assert cg.check(text + lines).to_dict()["corrected"] == corrected


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be"])
def test_a_spec_pasted_from_a_document(folder, encoding):
    text = BASE.replace("->", "→").replace("outcome y", "outcome\t“y”").replace("\n", "\r\n")
    (folder / "a.cfg").write_bytes(text.encode(encoding))
    assert nx.utils.graphs_equal(cg.load_spec("a.cfg").graph, cg.parse_spec(BASE).graph)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("#" * 2_000_001, "limit for a spec"),
        (BASE + "{" * 40 + "m" + "}" * 40 + " -> y", "nest more than 32"),
        (BASE + "node {" + ",".join(f"n{i}" for i in range(5_001)) + "}: count", "more than 5,000 nodes"),
        (BASE + "set a = {" + ",".join(f"n{i}" for i in range(500)) + "}\nnode a: count\na -> a", "200,000 edges"),
        (BASE + "node a: categorical(" + ",".join(f"v{i}" for i in range(1_001)) + ")", "1,000 levels"),
    ],
    ids=["size", "depth", "nodes", "edges", "levels"],
)
def test_limits_are_refused_with_advice(text, words):
    (error,) = errors_of(text)
    assert error.code == "limit" and words in error.message and error.fix


@pytest.mark.parametrize("path", sorted(SPECS.glob("*.cfg")), ids=lambda path: path.stem)
def test_the_bundled_specs_are_sound(path):
    assert [finding for finding in cg.check(path).findings if finding.severity != "note"] == []
