"""Random files that use the whole DOT grammar, and Graphviz's own reading of them."""

import json
import subprocess

from causalgrammar.spec.exchange.formats import read_drawing

# Several of these spell one name.
NAMES = [
    "a", '"a"', "b", "B", "_c1", "é€", "7", "-.5", '"net pay"', '"net " + "pay"', '"ne\\\nt pay"', '"say \\"x\\""',
    '"node"', '"x->y; {z}"', '"// no comment"', '"it’s “so”"', "<h>",
]  # fmt: skip
SETTINGS = {
    "dir": ["forward", "back", "both", "none", '""'],
    "arrowhead": ["normal", "none", "vee", "odot", "tee", "onormal"],
    "arrowtail": ["normal", "none", "inv", "odot"],
    "style": ["dashed", "invis", '"bold,invis"', "solid"],
    "color": ["red", '"#00ff00"'],
    "tooltip": ['"a]b"', "<<b>x</b> <i>y</i>>"],
}
GAPS = [" ", " ", "\n", "\t", " /* -> } */ ", " // a -> b\n", "\n# 1 x\n"]


def dot_file(random):
    is_directed, is_strict = random.random() < 0.8, random.random() < 0.3

    def pick(choices):
        return random.choice(choices)

    def cased(word):
        return pick([word, word, word.upper(), word.title()])

    def attributes(settings):
        pairs = [
            f"{key}={pick(settings[key])}{pick(',; ')}" for key in random.choices(list(settings), k=pick([0, 1, 3]))
        ]
        return "[" + pick([" ", " ", "]["]).join(pairs) + "]"

    def nodes():
        return ", ".join(pick(NAMES) + pick(["", "", "", ":n", ":p:sw"]) for _ in range(pick([1, 1, 1, 2])))

    def subgraph(depth):
        return pick(["", cased("subgraph"), "subgraph s", "subgraph s", 'subgraph "t"']) + body(depth + 1)

    def statement(depth):
        kind = pick(["edge"] * 5 + ["node", "node default", "edge default", "graph"] + ["subgraph"] * (depth < 2))
        if kind == "edge":
            ends = [subgraph(depth) if depth < 2 and random.random() < 0.2 else nodes() for _ in range(pick([2, 2, 3]))]
            arrow = pick(["", " "]).join(["", "->" if is_directed else "--", ""])
            keyed = "" if is_strict else pick(["", "", "[key=k]"])
            return arrow.join(ends) + pick(["", attributes(SETTINGS)]) + keyed
        if kind == "edge default":
            return cased("edge") + attributes(SETTINGS)
        if kind == "graph":
            return pick(["fontsize=9", 'graph [label="g"]'])
        if kind == "subgraph":
            return subgraph(depth)
        return (nodes() if kind == "node" else cased("node")) + attributes({"observed": ["no", "yes"]})

    def body(depth):
        statements = [
            statement(depth) + pick(["", ";"]) + pick(GAPS) for _ in range(random.randint(1, 3 if depth else 6))
        ]
        return "{" + "".join(statements) + "}"

    start = [cased("strict") * is_strict, cased("digraph" if is_directed else "graph"), pick(["", "g", '"a graph"'])]
    return " ".join(start) + body(0)


def our_reading(text):
    drawing = read_drawing(text, "a.dot")
    edges = [(link.first, link.second, link.at_first, link.at_second) for link in drawing.links if not link.invisible]
    return {name: marks.get("observed", "") for name, marks in drawing.nodes.items()}, set(edges)


def graphviz_readings(texts):
    """Each file's nodes, and each edge with the shapes that `dot` draws at its ends."""
    laid_out = subprocess.run(["dot", "-q", "-Tjson"], input="\n".join(texts).encode(), capture_output=True, check=True)
    rest, decoder = laid_out.stdout.decode(), json.JSONDecoder(strict=False)
    for _ in texts:
        graph, end = decoder.raw_decode(rest)
        rest = rest[end:].lstrip()
        nodes = {node["_gvid"]: node for node in graph.get("objects", [])[graph["_subgraph_cnt"] :]}
        edges = [
            (nodes[edge["tail"]]["name"], nodes[edge["head"]]["name"], _end(edge, "_tdraw_"), _end(edge, "_hdraw_"))
            for edge in graph.get("edges", [])
            if "_draw_" in edge
        ]
        yield {node["name"]: node.get("observed", "") for node in nodes.values()}, set(edges)


def _end(edge, side):
    operations = {step["op"] for step in edge.get(side, [])}
    return "circle" if operations & {"e", "E"} else "arrow" if operations & {"p", "P"} else "plain"
