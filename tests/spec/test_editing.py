"""What an editor is told of a spec, and the colours. `|` marks the cursor."""

import pytest
from hypothesis import given
from hypothesis import strategies as some
from pygments.token import Comment, Keyword, Name, Number, Operator, String

import causalgrammar as cg
from causalgrammar.spec.tools.actions import actions
from causalgrammar.spec.tools.completion import completions
from causalgrammar.spec.tools.document import Document
from causalgrammar.spec.tools.lexer import SpecLexer

from .random_specs import specs

BASE = """node sex: binary(f, "not f")
node hired: binary(no, yes)
set work = {hours, "job score"}
node work: count
node age: continuous
sensitive sex
outcome hired
{sex, age} -> work -> hired
"""
NAMES = {"sex", "hired", "hours", '"job score"', "age"}


def at_cursor(text):
    return Document(text.replace("|", "")), text.index("|")


def edited(text, edits):
    for (start, stop), new in sorted(edits, reverse=True):
        text = text[:start] + new + text[stop:]
    return text


@pytest.mark.parametrize(
    ("line", "offered"),
    [
        ("sex -> |", NAMES | {"work"}),
        ('sex -> {age,\n  "jo|', NAMES | {"work"}),
        ("correct |", NAMES | {"work", "all", "none"}),
        ("correct all |", {"except", "for"}),
        ("correct hours for |", {"sex"}),
        ("node pay: co|", {"continuous", "count", "binary", "categorical", "ordinal"}),
        ("advantaged sex = |", {"f", '"not f"'}),
        ("where hired not in {no, |}", {"no", "yes"}),
        ("where hired |", {"in", "not", "is"}),
        ("outcome hired (|", {"favourable", "gaps"}),
        ("outcome hired (favourable = {|", {"no", "yes"}),
        ("outcome age (favourable = |)", {"high", "low"}),
        ("outcome age (gaps = |)", {"percent"}),
        ("hours ~ |", {"linear", "quantile", "poisson", "boosted"}),
        ("hired ~ |", {"linear", "logistic", "boosted", "auto"}),
        ("hired ~ boosted(trees = 5, |", {"penalty", "trees", "leaves", "learning_rate", "min_leaf"}),
        ("let x = 1 + |", NAMES | {"x", "log", "min", "max", "years"}),
        ("monotone age: |", {"increasing", "decreasing"}),
        ("predictor blind(selected = |", {"same"}),
        ("node |", set()),
        ("sex -> age  # and |", set()),
    ],
)
def test_completion_offers_what_can_stand_there(line, offered):
    for text in (BASE + line, line + "\n" + BASE):
        assert {choice.text for choice in completions(*at_cursor(text))[1]} == offered


def test_completion_replaces_the_word_so_far():
    document, position = at_cursor(BASE + "mono|")
    span, choices = completions(document, position)
    assert document.text[slice(*span)] == "mono"
    assert {"monotone", "node", "cluster", "sex"} <= {choice.text for choice in choices}


@pytest.mark.parametrize(
    ("line", "told"),
    [
        ("h|ours ~ poisson(penalty = 2)", "role: corrected for sex: twins recompute it\ninputs: age, sex\n"),
        ("h|ours ~ poisson(spline(age), penalty = 2)", "equation: hours ~ poisson(spline(age), penalty = 2)"),
        ("correct all except h|ours", "role: kept"),
        ("sex -> h|ired", "inputs: hours, job score, sex\nequation: hired ~ logistic, by default"),
        ("a|ge -> hired", "role: background"),
        ("let r|ate = hours / age", "inputs: age, hours\nlet rate = hours / age"),
        ("correct w|ork", "a set of hours, job score"),
        ("weight w|ave", "no node"),
        ("a|ge -> ", "node age: continuous\nIts role is shown once"),
        ("clu|ster id", "cluster {stratum, psu}"),
    ],
)
def test_hover(line, told):
    document, position = at_cursor(BASE + line)
    assert told in document.hover(position)


@pytest.mark.parametrize(
    ("line", "defined"),
    [
        ("a|ge ->", "age: cont"),
        ("hours| -> hired", 'hours, "job'),
        ("correct |work", "work = {"),
        ("where hired = y|es", "yes)"),
        ("r|ate -> hired\nlet rate = age / 2", "rate = age"),
    ],
)
def test_definition(line, defined):
    document, position = at_cursor(BASE + line)
    assert document.definition(position).start == document.text.index(defined)


@pytest.mark.parametrize(
    ("new", "in_let", "elsewhere"),
    [("years", "years", "years"), ("2020", '"2020"', "2020"), ("all", '"all"', '"all"'), ('"a b"', '"a b"', '"a b"')],
)
def test_rename_changes_every_mention_and_nothing_else(new, in_let, elsewhere):
    lines = "let x = log({}) + 1\nmissing {}: age  # age\nnode k: binary(age, b)\nhours ~ linear(spline({}))\n"
    document, position = at_cursor(BASE + lines.format("a|ge", '"age"', "age"))
    renamed = edited(document.text, document.rename(position, new))
    assert renamed == BASE.replace("age", elsewhere) + lines.format(in_let, elsewhere, elsewhere)
    assert cg.parse_spec(renamed).graph.has_edge(new.strip('"'), "x")


@pytest.mark.parametrize(
    ("line", "new", "words"),
    [
        ("a|ge -> hired", "hours", "already has"),
        ("a|ge -> hired\nhired <- age", "x", "syntax"),
        ("where sex = |f", "x", "only"),
    ],
)
def test_rename_refuses_what_would_change_the_meaning(line, new, words):
    document, position = at_cursor(BASE + line)
    with pytest.raises(cg.UsageError, match=words):
        document.rename(position, new)


@pytest.mark.parametrize(
    ("lines", "mended"),
    [
        ("aeg -> hired", "age -> hired"),
        ("region -> hired", "node region: continuous\nregion -> hired"),
        ("hired <- age  # why", "age -> hired  # why"),
        ("hired ~ age", "age -> hired"),
        ("hired ~ logit", "hired ~ logistic"),
        ("hired ~ linear", "hired ~ logistic"),
        ("advantaged sex = notf", 'advantaged sex = "not f"'),
        ("advantaged age = ..62", "sensitive age\nadvantaged age = ..62"),
        ("correct sex -> hours", "correct hours for sex"),
        ("sex -> hours\n", ""),
        ("latent u\nu -> {sex, hours}", "node u: continuous\nu -> {sex, hours}"),
        ("sex <-> hours", "node shared_cause: continuous\nshared_cause -> {hours, sex}"),
    ],
)
def test_an_action_mends_its_finding(lines, mended):
    document = Document(BASE + lines)
    (finding,) = document.findings
    assert BASE + mended in [edited(document.text, action.edits) for action in actions(document, finding)]
    assert Document(BASE + mended).findings == []


@pytest.mark.parametrize("lines", ["set idle = {lone}\nnode idle: count", "hired <- {age,  # why\n sex}"])
def test_no_action_loses_a_node_or_a_comment(lines):
    document = Document(BASE + lines)
    (finding,) = document.findings
    assert actions(document, finding) == []


def test_colours_follow_the_grammar_even_below_an_open_bracket():
    text = 'set s = {a,\nweight -> y  # c\nweight w\nnode n: count(0..4)\ny ~ boosted(trees = 3)\nwhere in = "#" &'
    tokens = [(value, kind) for kind, value in SpecLexer().get_tokens(text) if value.strip(" \n{(),:&")]
    assert tokens == [
        ("set", Keyword), ("s", Name), ("=", Operator), ("a", Name),
        ("weight", Name), ("->", Operator), ("y", Name), ("# c", Comment.Single),
        ("weight", Keyword), ("w", Name),
        ("node", Keyword), ("n", Name), ("count", Keyword.Type), ("0..4", Number),
        ("y", Name), ("~", Operator), ("boosted", Name.Function), ("trees", Name.Attribute),
        ("=", Operator), ("3", Number),
        ("where", Keyword), ("in", Name), ("=", Operator), ('"#"', String),
    ]  # fmt: skip


@given(specs(), some.floats(0, 1), some.integers(0, 40), some.sampled_from(["", "{", ")", '"', "(" * 40, "\n", "~"]))
def test_half_typed_text_is_survived(spec, share, lost, typed):
    position = int(share * len(spec.text))
    document = Document(spec.text[:position] + typed + spec.text[position + lost :])
    tokens = list(SpecLexer().get_tokens_unprocessed(document.text))
    assert "".join(value for _, _, value in tokens) == document.text
    assert completions(document, position)[0].stop == position
    document.hover(position), document.definition(position)
    for finding in document.findings:
        spans = [span for action in actions(document, finding) for span, _ in action.edits]
        assert all(0 <= start <= stop <= len(document.text) for start, stop in spans)
