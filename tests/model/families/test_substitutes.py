import numpy as np
import pytest

import causalgrammar as cg

from ...populations import HIDDEN_GROUP, hidden_group
from ...tools import table


def test_the_substitute_finds_the_hidden_group_and_closes_its_gap():
    model = cg.fit(HIDDEN_GROUP, hidden_group(20_000, 0)[0])
    frame, hidden = hidden_group(20_000, 1)
    assert ((model.classes(frame.drop(columns="admit")).background == "class_2") == hidden).mean() >= 0.95
    scores = model.predict(frame)
    gaps = scores[~hidden].mean() - scores[hidden].mean()
    assert gaps.ml > 0.25 and abs(gaps.aa) < 0.03
    assert model.notices == ()


def test_the_outcome_has_no_say_in_the_classes():
    frame, _ = hidden_group(2_000, 0)
    other = frame.assign(admit=frame.district == "yes")
    assert cg.fit(HIDDEN_GROUP, frame).classes(frame).equals(cg.fit(HIDDEN_GROUP, other).classes(frame))


def test_classes_are_described_by_size():
    described = cg.check(HIDDEN_GROUP, hidden_group(10_000, 0)[0]).to_dict()["substitutes"]["background"]
    large, small = described["classes"]
    assert (large["class"], small["share"]) == ("class_1", pytest.approx(0.35, abs=0.02))
    assert small["profile"]["club"] == {"level": "yes", "share": pytest.approx(0.85, abs=0.03)}
    assert small["profile"]["test"]["mean"] == pytest.approx(-1.2, abs=0.08)
    assert described["certainty"] > 0.95 and described["held_out"]["gain"] > 0.3


@pytest.mark.parametrize(
    ("settings", "copy", "code"),
    [
        ({"agreement": 0.5, "shift": 0}, False, "no-classes"),
        ({"agreement": 0.68, "shift": 0.5}, False, "weak-substitute"),
        ({}, True, "substitute-misfit"),
    ],
)
def test_a_poor_substitute_is_a_warning(settings, copy, code):
    frame, _ = hidden_group(6_000, 0, **settings)
    if copy:
        frame["club"] = frame.language
    finding = next(finding for finding in cg.check(HIDDEN_GROUP, frame).findings if finding.code == code)
    assert any(finding.message in notice for notice in cg.fit(HIDDEN_GROUP, frame).notices)


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("background ~ substitute(groups = 2)", "", r"background ~ substitute\(groups = 2\)"),
        ("-> {district, language, school_type, club,", "-> {club,", "at least three observed children"),
    ],
)
def test_a_substitute_that_cannot_be_built(old, new, words):
    with pytest.raises(cg.SpecError, match=words):
        cg.parse_spec(HIDDEN_GROUP.replace(old, new))


def test_every_command_takes_a_substitute_beside_a_recorded_attribute(run, folder):
    frame = hidden_group(1_200, 0)[0].assign(sex=np.resize(["f", "m"], 1_200))
    frame.loc[::9, "test"] = np.nan
    frame.to_csv("a.csv", index=False)
    (folder / "a.cfg").write_text(HIDDEN_GROUP + "node sex: binary\nsensitive sex\nsex -> {test, admit}")
    caution = "not real demographic groups"
    assert caution in run("check", "a.cfg", "a.csv").said
    assert caution in run("fit", "a.cfg", "a.csv", "--report", "a.html").said
    assert caution in (folder / "a.html").read_text(encoding="utf-8")
    assert caution in run("explain", "a.cgm", "a.csv", "--row", "2").said
    assert len(run("evaluate", "a.cgm", "a.csv", "--json").json["groups"]) == 4
    np.testing.assert_allclose(table(run("predict", "a.cgm", "a.csv").out), cg.fit("a.cfg", frame).predict(frame))
    twins = table(run("twins", "a.cgm", "a.csv", "--as", "background=1").out)
    assert set(twins.background) == {"class_1"} and abs(twins.test.mean()) < 0.15 < -frame.test.mean()
