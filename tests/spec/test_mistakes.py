"""Errors for what people really try."""

import pytest
from hypothesis import given
from hypothesis import strategies as some

import causalgrammar as cg
from causalgrammar.spec.language.vocabulary import FORMS

BASE = "node {s, y}: binary\nnode {m, z}: continuous\nsensitive s\noutcome y\n{s, z} -> m\n{s, m, z} -> y\n"


def error_of(line):
    with pytest.raises(cg.SpecError) as caught:
        cg.parse_spec(BASE + line)
    (error,) = caught.value.findings
    assert error.place.line == 7
    return error


@pytest.mark.parametrize(
    ("line", "cause", "advised"),
    [
        ("correct s -> m", "nodes, not edges", ["correct m for s"]),
        ("correct all but m, z", "follow `all except`", ["correct all except {m, z}"]),
        ("correct m by s", "follow `for`", ["correct m for s"]),
        ("keep m", "leaving it out", ["correct all except m"]),
        ("sensitve z", "no statement starts", ["sensitive z"]),
        ("outcome -> y", "word of the language", ['"outcome" -> y']),
        ("outcome y favourable = 1", "in brackets", ["outcome y (favourable = 1)"]),
        ("advantaged z < 62", "a band", ["advantaged z = ..62"]),
        ("advantaged z >= 40", "a band", ["advantaged z = 40.."]),
        ("missing z >= 97", "a range", ["missing z: 97.."]),
        ("missing z = -9, -8", "a colon", ["missing z: {-9, -8}"]),
        ("monotone m, z: increasing", "braces", ["monotone {m, z}: increasing"]),
        ("predictor blind(selected = 60%)", "from 0 to 1", ["predictor blind(selected = 0.6)"]),
        ("node a: continuous[0, 4]", "LOW..HIGH", ["node a: continuous(0..4)"]),
        # dagitty and DOT
        ("y <- m", "from cause to effect", ["m -> y"]),
        ("m <- z -> y", "a chain", ["z -> m", "z -> y"]),
        ("s -> m; m --> y", "no semicolon", ["s -> m", "m -> y"]),
        ('s -> "a;  b" [color="red"]  # c', "no attributes", ['s -> "a;  b"']),
        ("u [latent]", "a statement of its own", ["latent u"]),
        ("s -> m // why", "starts with #", ["s -> m  # why"]),
        # R
        ("y ~ s + m", "R's formula", ["{s, m} -> y"]),
        ("y ~ m", "R's formula", ["m -> y"]),
        ("y ~ logistic(s:m + z)", "commas", ["y ~ logistic(s * m, z)"]),
        ("m ~~ z", "a <-> b", ["m <-> z"]),
        ("ratio <- m / z", "`let`", ["let ratio = m / z"]),
        ("both <- c(m, z)", "`set`", ["set both = {m, z}"]),
        ("`job title` -> y", "double quotes", ['"job title" -> y']),
        ("where z %in% c(1, 2)", "another way", ["where z in {1, 2}"]),
        ("where !is.na(z)", "called missing", ["where z is not missing"]),
        # Python and YAML
        ("sensitive = ['s', 'z']", "double quotes", ['sensitive {"s", "z"}']),
        ("where 1 <= z < 5", "one comparison", ["where z >= 1", "where z < 5"]),
        ("outcome: y", "no sign follows", ["outcome y"]),
        ("a: continuous", "starts with `node`", ["node a: continuous"]),
        # SQL
        (
            "WHERE z NOT IN (1, 2) AND m IS NOT NULL",
            "no statement",
            ["where z not in {1, 2}", "where m is not missing"],
        ),
        ("where z between 1 and 5", "no `between`", ["where z >= 1", "where z <= 5"]),
    ],
)
def test_the_fix_is_what_was_meant(line, cause, advised):
    error = error_of(line)
    assert cause in error.message
    assert error.fix.endswith(": " + ", then ".join(f"`{each}`" for each in advised))


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("dag {\n s -> m\n}", "init --graph"),
        ("m -- y", "no known direction"),
        ("m o-> y", "no known direction"),
        ("y <- m + z", "neither an edge nor an assignment"),
        ("correct s -> m -> y", "not paths"),
        ("where z > 1 or m < 2", "has no `or`"),
        ("where z > 1 and m < 2 or m > 5", "has no `or`"),
        ("where s like 'a%'", "no patterns"),
        ("where s = Research and Development", "goes in double quotes"),
        ("where z > 1,000", "thousands"),
        ("missing z > 96", "includes its ends"),
        ("advantaged z <= 40", "includes 40 and not 62"),
        ("node a: binary(yes/no)", "lowest first"),
        ("node a: binary(<=50K, >50K)", "goes in double quotes"),
        ("s -> job title", '"job title"'),
        ("s ->", "only while a bracket is open"),
        ("let d = m ** 2", "no powers"),
        ("log(m) ~ linear", "gaps = percent"),
        ("nodes:", "YAML"),
        ("import pandas as pd", "no Python"),
        ("node a: factor", "did you mean 'categorical'"),
        ("node a: date", "years("),
        ("y ~ xgboost", "did you mean 'boosted'"),
        ("y ~ boosted(n_estimators = 9)", "did you mean 'trees'"),
        ("predictor aa", "every model has it"),
    ],
)
def test_what_has_no_one_rewriting_gets_its_cause_and_no_guess(line, words):
    error = error_of(line)
    assert words in f"{error.message} {error.fix}"
    assert ": `" not in error.fix


@pytest.mark.parametrize(
    ("lines", "words"),
    [("where s inactive", "read as `in active`"), ("node g: binary(f, x)\nsensitive g = f\ng -> y", "`advantaged`")],
)
def test_a_slip_that_is_a_sound_statement_gets_a_warning(lines, words):
    (warning,) = cg.parse_spec(BASE + lines).warnings
    assert words in warning.message


WORDS = [*FORMS, "s", "y", "1.5", "1..2", "-9", "in", "and", "is", "c", "'a'", '"b"', "ǁ0ǁ"]
SIGNS = [*"{}()[],:;=~+*/<>%!\\`'\"", "->", "<-", "<->", "--", "//", " ", " ", " "]


@given(some.lists(some.lists(some.sampled_from(WORDS + SIGNS), max_size=9).map("".join), min_size=20, max_size=20))
def test_any_line_is_accepted_or_gets_a_located_error(lines):
    for line in lines:
        try:
            cg.parse_spec(BASE + line)
        except cg.SpecError as failure:
            assert all(error.place and (error.fix or error.code != "syntax") for error in failure.findings)
