import random
import shutil

import networkx as nx
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import causalgrammar as cg
from causalgrammar.spec.exchange.formats import read_graph

from ..dot_files import dot_file, graphviz_readings, our_reading
from ..tools import needs


def summary(text):
    drawn = read_graph(text, "g.txt")
    edges = [f"{cause}>{effect}" for cause, effect in drawn.edges] + ["=".join(sorted(pair)) for pair in drawn.shared]
    return " ".join(sorted(edges) + [f"({node})" for node in drawn.nodes if drawn.is_latent(node)])


def test_generated_files_are_read_as_graphviz_draws_them():
    needs(bool(shutil.which("dot")), "the comparison needs Graphviz")
    generator = random.Random(0)
    texts = [dot_file(generator) for _ in range(200)]
    readings = list(graphviz_readings(texts))
    for end in (2, 3):
        assert {edge[end] for _, edges in readings for edge in edges} == {"plain", "arrow", "circle"}
    for text, theirs in zip(texts, readings, strict=True):
        assert our_reading(text) == theirs, text


def graphml(body, keys="", default="directed"):
    graph = f'<graph edgedefault="{default}">{body}</graph>'
    return f'<graphml xmlns="http://graphml.graphdrawing.org/xmlns">{keys}{graph}</graphml>'


AB = '<node id="a"/><node id="b"/>'
TWO = 'node [id 0 label "a"] node [id 1 label "b"]'


@pytest.mark.parametrize(
    ("text", "meaning"),
    [
        ("digraph { edge [dir=both]; a -> b [arrowtail=none]; c -> b [arrowhead=none]; a -> d }", "a=d a>b b>c"),
        ("digraph { a -> b [dir=back]; a -> c [arrowtail=normal] }", "a>c b>a"),
        ("graph { edge [dir=forward]; a -- b }", "a>b"),
        ("strict digraph { a -> b; a -> b [dir=both] }", "a=b"),
        ("digraph { a, b -> c }", "a>c b>c"),
        ("digraph { a -> b; a -> b [dir=both, style=dashed] }", "a=b a>b"),
        ('digraph { a; subgraph { node [observed="No"]; a; u } v; u -> a }', "u>a (u)"),
        ("digraph { u [l=2.5]; s [s=3]; u -> s }", "u>s"),
        ("dag { a -> b, c -> d }", "a>b c>d"),
        ("dag { {u v} [l]; w [u]; x [latent=false]; u -> x <- v }", "u>x v>x (u) (v) (w)"),
        ("dag { edge -> hours-per.week <-> node [pos='1,2'] }", "edge>hours-per.week hours-per.week=node"),
        ("pdag { a -> b }", "a>b"),
        ("\ufeffdigraph { “a” -> ‘b’ }", "a>b"),
        (f'Creator "yFiles"\nVersion 2.2\ngraph\n[ directed 1 {TWO} edge [source 1 target 0] ]', "b>a"),
        (f'graph [directed 1 {TWO} edge [source 0 target 1 graphics [sourceArrow "standard"]]]', "b>a"),
        ('graph[directed 1 node[id "U" label "Unobserved"] node[id "y"] edge[source "U" target "y"]]', "U>y (U)"),
        (graphml(AB + '<edge source="b" target="a" directed="true"/>', default="undirected"), "b>a"),
        (
            graphml(f'<node id="g"><graph edgedefault="directed">{AB}<edge source="a" target="b"/></graph></node>'),
            "a>b",
        ),
        (
            graphml(
                '<node id="a"><data key="k">false</data></node><node id="u"/>',
                '<key id="k" for="node" attr.name="latent"><default>true</default></key>',
            ),
            "(u)",
        ),
        (graphml(AB + '<edge source="a" target="b"><Arrows source="standard" target="delta"/></edge>'), "a=b"),
    ],
)
def test_what_a_file_means(text, meaning):
    assert summary(text) == meaning


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (
            "digraph {\n0 [label=a]\n0 -> 1 [dir=both, arrowtail=none, arrowhead=none] }",
            "line 3: the edge 'a' --- '1' has no",
        ),
        ("digraph { a -> b [dir=both, arrowtail=odot] }", "'a' o-> 'b' has a circle"),
        ("digraph { edge [arrowhead=none]; a -> b }", "no direction"),
        ("digraph { a -> b [dir=backward] }", "dir='backward'"),
        ("pdag { a -- b }", "no direction"),
        ("dag { a @-> b }", "circle"),
        ("dag { a --@ b }", "circle"),
        ("mag { a -> b }", "a MAG"),
        ("pag { a -> b }", "a PAG"),
        ("dag { a [s]; b -> a }", "'a' is marked as selected"),
        ("digraph { node [selected=true]; a }", "selected"),
        ("digraph { a -> b -> a }", "both ways"),
        ("dag { a -> b -> c -> a }", "cycle"),
        ("dag { a <-> a }", "to itself"),
        ("digraph { a }\ndigraph { b }", "line 2: text follows"),
        ("digraph {\na -> \n}", "line 3: '}' is out of place"),
        ('digraph {\n"a -> b }', "line 2: .* never closed"),
        ("digraph { a -> b", "ends too soon"),
        ("digraph " + "{" * 99 + "}" * 99, "nest too deeply"),
        ("Graph Nodes:\nX1;X2", "line 1"),
        ("", "no graph that can be read"),
        (f"graph [ {TWO} edge [source 0 target 1] ]", "undirected GML"),
        ("graph [ directed 1 node 3 ]", "starts as GML"),
        (graphml(AB + '<edge source="a" target="b"/>', default="undirected"), "no direction"),
        (graphml(AB + '<edge source="a" target="c"/>'), "not declared"),
        (graphml(AB + "<hyperedge/>"), "hyperedge"),
        ('<!DOCTYPE g [<!ENTITY a "b">]>' + graphml(AB), "entities"),
        ("<gexf/>", "'gexf', and not GraphML"),
    ],
)
def test_what_cannot_be_represented_is_refused(text, words):
    with pytest.raises(cg.DataError, match=f"g.txt.*{words}"):
        read_graph(text, "g.txt")


SOUND = [
    'strict digraph g { edge [dir=both]; subgraph s { a:p, "b" + "c" } -> d [arrowtail=none, label=<<b>x</b>>] }',
    f'graph [ directed 1 {TWO} edge [ source 0 target 1 graphics [ arrow "last" ] ] ]',
    graphml(AB + '<edge source="a" target="b"><data key="k">both</data></edge>', '<key id="k" attr.name="dir"/>'),
]


@settings(max_examples=300)
@given(st.sampled_from(SOUND), st.integers(0, 250), st.integers(0, 12), st.text('[]{}<>"=-+/\\ 1a\n', max_size=3))
def test_a_damaged_file_is_read_or_refused_by_name(text, start, length, inserted):
    start %= len(text)
    try:
        drawn = read_graph(text[:start] + inserted + text[start + length :], "g.txt")
    except cg.DataError as failure:
        assert str(failure).startswith("g.txt")
    else:
        assert {node for pair in (*drawn.edges, *drawn.shared) for node in pair} <= drawn.nodes.keys()


def test_what_is_not_carried_over_is_said():
    drawn = read_graph("digraph { a [adjusted]; a -> b [style=invis]; b -> c [lhead=cluster_1] }", "g.txt")
    assert list(drawn.edges) == [("b", "c")]
    assert all(word in text for word, text in zip(["invisible", "cluster", "adjusted"], drawn.cautions, strict=True))


@pytest.mark.parametrize("write", [nx.write_gml, nx.write_graphml])
def test_init_reads_what_networkx_writes(run, loans_files, write):
    graph = nx.DiGraph([("sex", "job"), ("job", "repaid"), ("âge & co", "job"), ("âge & co", "income")])
    graph.nodes["âge & co"]["observed"] = "no"
    write(graph, "a.txt")
    drafted = cg.parse_spec(
        run("init", "loans.csv", "--sensitive", "sex", "--outcome", "repaid", "--graph", "a.txt").out
    )
    assert set(drafted.graph.edges) == set(graph.edges) and drafted.graph.nodes["âge & co"]["latent"]
