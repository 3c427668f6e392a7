"""The audit's command, its text and its report."""

import re

import numpy as np
import pandas as pd
import pytest

import causalgrammar as cg

from .. import audit_populations as known
from .test_page import CLIPPED, MARKUP, browser, opened  # noqa: F401 (fixtures)

QUESTIONS = ["Is there a gap?", "How much is left", "Could that be chance?", "How easily could", "What was left out?"]
# Letter is the shorter paper and A4 the narrower: in CSS pixels, less the margins.
PAGE_WIDTH, PAGE_HEIGHT = 672, 935


def crowded(long):
    """Something to say under every question. `long` lengthens each name."""
    random, rows = np.random.default_rng(0), 1_500
    race, sex = random.choice(4, rows, p=[0.4, 0.3, 0.296, 0.004]), random.integers(0, 2, rows)
    job = np.where((race == 1) & (random.random(rows) < 0.3), 9, random.integers(0, 3, rows))
    z = random.normal(size=rows) - 0.5 * (race > 0)
    m = z + random.normal(size=rows) - race / 2
    y = 1e6 + 1e5 * (m + z - 2 * race - sex + random.normal(size=rows))
    y[(sex == 1) & (random.random(rows) < 0.3)] = np.nan
    levels = np.array([f"{name} {long}" for name in ("First", "Second", "Third", MARKUP)])
    names = {short: f"{short} {long}".replace(" ", "_") for short in ("race", "sex", "job", "z", "m", "y")}
    frame = pd.DataFrame(dict(zip(names.values(), (levels[race], levels[sex], job, z, m, y), strict=True)))
    spec = """
    node {RACE, SEX, JOB}: categorical
    node {Z, M, Y}: continuous
    sensitive {RACE, SEX}
    outcome Y
    Z -> {RACE, M}
    {RACE, SEX} -> {JOB, M}
    {RACE, SEX, JOB, Z, M} -> Y
    RACE <-> Y
    """ + "".join(f"where M > {bound}\n" for bound in range(-9, -3))
    return re.sub(r"\b[A-Z]+\b", lambda found: names[found[0].lower()], spec), frame


@pytest.mark.parametrize("long", ["", "as reported", "as the applicant reported it on the form"])
def test_the_first_page_is_one_page_at_its_most_crowded(opened, long):  # noqa: F811
    cg.audit(*crowded(long), report="report.html", assume_identified=True)
    page = opened()
    assert page.title().startswith("Audit") and page.locator("script").count() == 0
    assert MARKUP in page.inner_text("body")
    first = page.locator(".first-page")
    assert first.locator(".alarm").count() >= 2 and first.locator("img").evaluate("image => image.naturalWidth") > 200
    assert [
        asked[: len(start)] for asked, start in zip(first.locator("h3").all_inner_texts(), QUESTIONS, strict=True)
    ] == QUESTIONS
    assert not re.search(r"\b(eo|aa|ml|law|lawful|illegal|complian\w+|violat\w+)\b", first.inner_text())
    page.emulate_media(media="print")
    page.set_viewport_size({"width": PAGE_WIDTH, "height": PAGE_HEIGHT})
    assert first.bounding_box()["height"] < PAGE_HEIGHT
    assert page.evaluate(CLIPPED) == []


@pytest.fixture
def files(folder):
    frame = known.many_levels(500, 0, levels=7)
    frame = frame.assign(rating=frame.m.round(1), site=np.arange(500) % 3)
    frame.to_csv("people.csv", index=False)
    (folder / "people.cfg").write_text(known.LEVELS_SPEC)
    return frame


def test_the_command_gives_the_librarys_figures(run, files, folder):
    flags = [
        "--score",
        "rating",
        "--decide",
        "top=30%",
        "--score-favours",
        "low",
        "--by",
        "site",
        "--report",
        "report.html",
    ]
    printed = run("audit", "people.cfg", "people.csv", *flags, "--json").json
    frame = pd.read_csv("people.csv", float_precision="round_trip")
    assert (
        printed
        == cg.audit("people.cfg", frame, score="rating", decide="top=30%", score_favours="low", by="site").to_dict()
    )
    by_sex = [group for group in printed["groups"] if list(group["group"]) == ["sex"]]
    assert sum(group["rows"] * group["score"]["selected"] for group in by_sex) == pytest.approx(150)
    report = (folder / "report.html").read_text()
    assert "Wrongly refused (false negatives): of the people with y = 1" in report and "the lowest 30%" in report
    assert f"500 rows of people.csv (fingerprint {printed['fingerprint'][:12]})" in report


def test_the_text_is_two_screens_and_verbose_has_the_rest(run, files):
    short, full = (run("audit", "people.cfg", "people.csv", *flags).out for flags in ([], ["--verbose"]))
    assert len(short.splitlines()) < 100 < len(full.splitlines())
    assert max(map(len, short.splitlines())) <= 80
    assert "by race and sex" in full and "by race and sex" not in short


def test_the_report_never_replaces_an_input(run, files):
    assert "inputs" in run("audit", "people.cfg", "people.csv", "--report", "people.csv", status=2).said
