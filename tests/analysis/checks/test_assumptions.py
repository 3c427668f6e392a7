import numpy as np
import pandas as pd
import pytest

import causalgrammar as cg

from ...check_populations import PANEL, panel
from ...populations import (
    DATASETS,
    LOANS,
    SHAPES,
    SKILL_AND_PAY,
    SPECS,
    chain,
    chain_spec,
    loans,
    one_mediator,
    one_mediator_spec,
    skill_and_pay,
)


def found(spec, frame, code):
    return [finding for finding in cg.check(spec, frame).findings if finding.code == code]


def test_data_from_the_spec_seldom_raises_an_alarm():
    cases = [(LOANS, loans), (chain_spec(2, 4), lambda rows, seed: chain(rows, seed, 2, 4))]
    results = [cg.check(spec, draw(1_000, seed)) for spec, draw in cases for seed in range(10)]
    assert sum(any(finding.severity != "note" for finding in result.findings) for result in results) <= 1


@pytest.mark.parametrize(
    ("stated", "deleted", "edge"),
    [
        ("{sex, age} -> job", "sex -> job", "age -> job"),
        ("{sex, region} -> loans", "sex -> loans", "region -> loans"),
        ("{sex, region, age, job} -> income", "{sex, region, age} -> income", "job -> income"),
        ("job, grade, loans", "job, loans", "grade -> repaid"),
    ],
)
def test_a_deleted_edge_is_found_and_its_fix_works(stated, deleted, edge):
    spec, frame = LOANS.replace(stated, deleted), loans(4_000, 0)
    worst = found(spec, frame, "dependence")[0]
    assert worst.fix.startswith(f"add the line: {edge} ")
    assert not found(spec + edge, frame, "dependence")


def test_findings_are_ranked_by_partial_correlation():
    s, a, noise = np.random.default_rng(0).standard_normal((3, 20_000))
    b, c = 0.2 * a + np.sqrt(0.96) * noise, 0.6 * a + 0.8 * np.roll(noise, 1)
    frame = pd.DataFrame({"s": s > 0, "a": a, "b": b, "c": c, "y": np.roll(noise, 2)})
    spec = "node s: binary\nnode {a, b, c, y}: continuous\nsensitive s\noutcome y\n{s, a, b, c} -> y"
    effects = {finding.nodes: finding.figures["effect"] for finding in found(spec, frame, "dependence")}
    assert list(effects) == [("a", "c"), ("a", "b"), ("b", "c")]
    assert list(effects.values()) == pytest.approx([0.6, 0.2, 0.12], abs=0.025)


def test_a_large_graph_bounds_its_tests_and_says_so():
    result = cg.check(chain_spec(1, 40), chain(300, 0, 1, 40))
    findings = {finding.code: finding for finding in result.findings}
    assert findings["independence-tests"].figures["tests"] == 300 and "tests-bounded" in findings


def test_a_wrong_family_is_found_with_a_better_one():
    findings = found(SKILL_AND_PAY + "{skill, pay} ~ linear", skill_and_pay(5_000, 0), "noise-depends-on-group")
    assert {finding.fix for finding in findings} == {"try: skill ~ quantile", "try: pay ~ quantile"}
    assert not found(SKILL_AND_PAY, skill_and_pay(5_000, 0), "noise-depends-on-group")


def test_twins_outside_the_data_are_found():
    frame = one_mediator(SHAPES["mostly zero"], 3_000, 0)
    assert found(one_mediator_spec(family="linear"), frame, "twins-outside")[0].nodes == ("m", "s")
    assert not found(one_mediator_spec(), frame, "twins-outside")


@pytest.mark.parametrize(
    ("lines", "severity"), [("", "note"), ("node relationship: categorical\nsex -> relationship -> income", "warning")]
)
def test_adults_relationship_is_flagged(lines, severity):
    spec, frame = (SPECS / "adult_paper.cfg").read_text() + lines, pd.read_csv(DATASETS / "adult_test.csv.gz")
    (finding,) = (finding for finding in found(spec, frame, "overlap") if "relationship" in finding.nodes)
    assert finding.severity == severity
    assert "Husband has almost no Female" in finding.message and "Wife has almost no Male" in finding.message


def test_small_and_empty_groups_are_named_by_check_and_fit(run, loans_files):
    frame = loans_files[(loans_files.sex == "m") | (loans_files.region != "west")]
    frame = frame.drop(frame.index[frame.region == "west"][4:])
    frame.to_csv("a.csv")
    for name in ("check", "fit"):
        said = run(name, "loans.cfg", "a.csv").said
        assert "region=west, sex=m (4)" in said and "no row is in region=west, sex=f" in said


def _related(rows=3_000, columns="abc"):
    random = np.random.default_rng(0)
    shared, s = random.standard_normal(rows), random.integers(0, 2, rows)
    return pd.DataFrame(
        {name: shared + random.standard_normal(rows) for name in columns} | {"s": s, "y": np.roll(s, 1)}
    )


@pytest.mark.parametrize(
    ("lines", "severity"),
    [
        ("", "note"),
        ("s -> {a, b}\ncorrect none", "note"),
        ("s -> {a, b}\n{a, b} ~ linear", "note"),
        ("s -> {a, b}", "warning"),
        ("s -> a\ncorrect none", "warning"),
    ],
)
def test_only_an_edge_that_could_change_a_figure_is_a_warning(lines, severity):
    spec = f"node {{s, y}}: binary\nnode {{a, b}}: continuous\nsensitive s\noutcome y\n{{s, a, b}} -> y\n{lines}\n"
    frame = _related()
    (finding,) = found(spec, frame, "dependence")
    assert finding.severity == severity
    if severity == "note":
        without, with_edge = (cg.fit(text, frame).predict(frame) for text in (spec, spec + "a -> b"))
        assert np.allclose(without, with_edge, atol=1e-9)


def test_many_findings_fill_a_screen_and_verbose_shows_them_all(run, folder):
    names = list("abcdefghij")
    _related(1_000, names).to_csv("a.csv", index=False)
    (folder / "a.cfg").write_text(
        f"node {{s, y}}: binary\nset x = {{{', '.join(names)}}}\nnode x: continuous\nsensitive s\noutcome y\n"
        "s -> x\n{s, x} -> y\nx ~ linear(penalty = 1)"
    )
    brief = run("check", "a.cfg", "a.csv")
    assert len(brief.out.splitlines()) <= 45 and "more of this kind" in brief.said and "45 warnings" in brief.said
    assert run("check", "a.cfg", "a.csv", "--verbose").out.count("add the line") == 45
    assert (
        sum(entry["code"] == "dependence" for entry in run("check", "a.cfg", "a.csv", "--json").json["findings"]) == 45
    )


def test_the_preparation_is_shown_and_a_let_is_held_against_the_file():
    frame = _related(400).assign(total=lambda d: (d.a + d.b).round(2), kind=["x", "y", "z", "z"] * 100)
    spec = (
        "where kind != x\nlet total = a + b\nnode {s, y}: binary\nnode total: continuous\nsensitive s\noutcome y\n"
        "{s, total} -> y"
    )
    result = cg.check(spec, frame)
    assert result.to_dict()["left_out"] == [{"reason": "where kind != x", "rows": 100}]
    assert "`where kind != x` left out 100 rows" in repr(result) and "let total = a + b" in repr(result)
    assert not found(spec, frame, "let-differs") and found(spec.replace("a + b", "a - b"), frame, "let-differs")


def test_repeated_rows_raise_false_alarms_only_without_a_cluster_line():
    spec, frames = PANEL + "m ~ linear\n", [panel(1_000, seed) for seed in range(10)]

    def alarms(lines):
        results = (cg.check(spec + lines, frame) for frame in frames)
        return sum(any(finding.severity == "warning" for finding in result.findings) for result in results)

    assert alarms("") >= 4
    assert alarms("cluster id") == 0
    assert found(spec + "cluster id", panel(2_500, 0, tie=0.3), "dependence")[0].nodes in (
        ("m", "other"),
        ("other", "m"),
    )
    assert found(spec + "cluster id", panel(1_000, 0, size=100), "few-clusters")[0].figures == {"clusters": 10}


def test_millions_of_counted_people_are_tested_as_people():
    cells = pd.DataFrame({"s": [0, 0, 1, 1] * 2, "m": [0, 1] * 4, "y": [0] * 4 + [1] * 4})
    cells["n"] = 10_000 * np.array([60, 20, 20, 30, 20, 20, 10, 60])
    spec = "node {s, m, y}: binary\nsensitive s\noutcome y\nweight n (counts)\n{s, m} -> y\n"
    assert found(spec, cells, "dependence")[0].nodes == ("s", "m")
    assert not found(spec + "s -> m", cells, "small-group")
