"""`cluster`, `monotone`, the outcome's options, ranges and `selected`."""

import math

import pytest

import causalgrammar as cg
from causalgrammar.spec.language.parser import parse_before_ranges

BASE = """node s: binary(f, m)
node {age, pay, debt}: continuous
node kids: count
node job: categorical(1, 2, 98)
node grade: ordinal(1, 2, 3, 4, 5)
node flag: binary
latent u
sensitive {s, age}
{s, age, debt, kids, job, flag, u} -> {pay, grade}
"""
PAY = BASE + "outcome pay\n"


def test_every_statement_reaches_the_spec():
    spec = cg.parse_spec(
        BASE
        + """outcome pay (gaps = percent, favourable = high)
        cluster {stratum, psu}
        missing debt: {97.., -1, -9..-7}
        missing all: ..-1e3
        monotone {kids, age}: increasing
        monotone debt: decreasing
        predictor blind(ratio = 0.8, selected = same)
        advantaged age = ..62, s = m
        """
    )
    assert (spec.gaps, spec.favourable, spec.favourable_levels, spec.selected) == ("percent", "high", (), "same")
    assert spec.predictors == {"blind": {"ratio": 0.8}}
    assert spec.monotone == {"kids": 1, "age": 1, "debt": -1}
    assert (spec.advantaged, spec.advantaged_ranges) == ({"s": "m"}, {"age": (-math.inf, 62)})
    assert spec.preparation.cluster == ("stratum", "psu") and {"stratum", "psu"} <= set(spec.file_columns)
    assert spec.preparation.missing_codes("debt") == ("-1",)
    assert spec.preparation.missing_ranges("debt") == ((97, math.inf), (-9, -7), (-math.inf, -1000))
    assert spec.preparation.missing_ranges("age") == ((-math.inf, -1000),)
    assert cg.parse_spec(PAY + "predictor blind(selected = 0.6)").selected == 0.6


@pytest.mark.parametrize(
    ("written", "one", "levels"), [("{4, 5}", None, ("4", "5")), ("4", "4", ("4",)), ("{4, 4}", None, ("4",))]
)
def test_favourable_levels(written, one, levels):
    spec = cg.parse_spec(BASE + f"outcome grade (favourable = {written})")
    assert (spec.favourable, spec.favourable_levels) == (one, levels)


@pytest.mark.parametrize("word", ["cluster", "monotone", "weight", "let", "gaps", "selected", "increasing", "missing"])
def test_the_words_are_not_reserved(word):
    spec = cg.parse_spec(PAY + f"node {word}: count\ns -> {word}\n{word} -> pay\n{word} ~ poisson\n{word} <-> debt")
    assert spec.graph.has_edge(word, "pay") and spec.formulas[word].family == "poisson"


@pytest.mark.parametrize("code", ["..", "...", "..a", "1..2..3", "97..x", '"97.."'])
def test_a_code_with_dots_that_is_no_range_is_text(code):
    preparation = cg.parse_spec(PAY + f"missing debt: {code}").preparation
    assert (preparation.missing_codes("debt"), preparation.missing_ranges("debt")) == ((code.strip('"'),), ())


def test_a_level_may_be_named_like_a_range():
    spec = cg.parse_spec(PAY + "node band: ordinal(0..4, 5..9)\nsensitive band\nadvantaged band = 0..4\nband -> pay")
    assert (spec.advantaged, spec.advantaged_ranges) == ({"band": "0..4"}, {})


def test_a_spec_saved_before_ranges_keeps_its_codes_as_text_even_when_saved_again():
    saved = parse_before_ranges(PAY + "missing debt: {97.., -1, 9..1}  # 5..6\n")
    for spec in (saved, cg.parse_spec(saved.text)):
        assert spec.preparation.missing_codes("debt") == ("97..", "-1", "9..1")
        assert spec.preparation.missing_ranges("debt") == ()
    assert parse_before_ranges(PAY).text == PAY


@pytest.mark.parametrize(
    ("lines", "marked", "words"),
    [
        ("monotone job: increasing", "job", "no order"),
        ("monotone flag: increasing", "flag", "which level is the higher"),
        ("monotone pay: increasing", "pay", "it is the outcome"),
        ("monotone u: increasing", "u", "latent"),
        ("monotone debt: increasing\nmonotone {kids, debt}: decreasing", "debt", "both increasing and decreasing"),
        ("monotone debt: up", "up", "no direction"),
        ("outcome grade\nmonotone debt: increasing", "increasing", "one for each of its levels"),
        ("outcome grade (gaps = percent)", "percent", "'grade' is ordinal"),
        ("outcome pay (gaps = log)", "log", "only value"),
        ("outcome pay (gap = percent)", "gap", "did you mean 'gaps'"),
        ("outcome pay (favourable = {4, 5})", "4", "high or low"),
        ("outcome grade (favourable = {4, 6})", "6", "no level"),
        ("outcome grade (favourable = {1, 2, 3, 4, 5})", "1", "every level"),
        ("outcome grade (favourable = 4, favorable = 5)", "favorable", "braces"),
        ("cluster {firm, pay}", "pay", "the outcome"),
        ("cluster s", "s", "groups themselves"),
        ("cluster u", "u", "latent"),
        ("cluster firm\ncluster person", "person", "a second cluster"),
        ("missing debt: {-1, 99..97}", "99..97", "empty"),
        ("missing job: 97..", "97..", "'98' is both a level"),
        ("advantaged age = 62..40", "62..40", "empty"),
        ("advantaged age = young", "young", "a band"),
        ("sensitive kids\nadvantaged kids = 0", "0", "kids = 0..1"),
        ("sensitive kids\nadvantaged kids = 0..", "0..", "every value"),
        ("advantaged age = ..62\nadvantaged age = ..40", "age", "already has"),
        ("let ratio = debt / kids\nsensitive ratio", "ratio", "a twin cannot set it"),
        ("predictor blind(selected = 60)", "60", "such as 0.6"),
        ("predictor blind(selected = 0)", "0", "above 0"),
        ("predictor parity(selected = same)", "selected", "no option"),
    ],
)
def test_misuse_is_an_error_at_its_place(lines, marked, words):
    text = (BASE if lines.startswith("outcome") else PAY) + lines
    with pytest.raises(cg.SpecError) as caught:
        cg.parse_spec(text)
    (error,) = caught.value.findings
    place = error.place
    assert place.line == text.count("\n") + 1
    assert place.source[place.column - 1 :][: place.length] == marked
    assert words in str(error)


@pytest.mark.parametrize(
    ("lines", "words"),
    [
        ("monotone grade: increasing", "no path leads"),
        ("monotone debt: increasing\nmonotone debt: increasing", "already increasing"),
        ("missing debt: 97-99", "is no range"),
        ("missing debt: .5..1", "is no range"),
    ],
)
def test_what_would_do_nothing_is_a_warning(lines, words):
    (warning,) = cg.parse_spec(PAY + lines).warnings
    assert words in warning.message
