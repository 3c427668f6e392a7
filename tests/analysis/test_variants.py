"""`compare`, on a population where each path's share of the gap is known."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import causalgrammar as cg
from causalgrammar.analysis.variants import shared_fits

from ..populations import DATASETS, LOANS, SPECS, loans
from ..tools import fairness

PATHS = """
node sex: binary(f, m)
node {team, skill, pay}: continuous
sensitive sex
advantaged sex = m
outcome pay
sex -> {team, skill} -> pay
sex -> pay
{team, skill} ~ linear
"""


def paths(rows=4_000, seed=0):
    """Of the gap in pay, 3 goes through team, 1 through skill, and 2 is direct."""
    random = np.random.default_rng(seed)
    male = random.random(rows) < 0.5
    team, skill = male + random.normal(0, 0.3, rows), 2 * male + random.normal(0, 0.3, rows)
    pay = 3 * team + 0.5 * skill + 2 * male + random.normal(0, 0.3, rows)
    return pd.DataFrame({"sex": np.where(male, "m", "f"), "team": team, "skill": skill, "pay": pay})


def test_each_paths_share_of_the_gap_is_recovered():
    table = cg.compare(PATHS + "correct all except team  # chosen", paths()).table
    truth = {"as written": 3, "correct none": 4, "correct all": 0, "correct team": 0, "keep skill": 4}
    assert table["gap:sex"].to_dict() == pytest.approx(truth, abs=0.15)
    assert table.loc["keep skill", "gap:sex:difference"] == pytest.approx(1, abs=0.1)
    assert table.loc["as written", "moved"] == 0 and table.loc["correct all", "moved"] == pytest.approx(1.5, abs=0.1)


def test_each_variant_has_the_figures_of_fitting_it_alone(monkeypatch):
    frame, fitted, fit = loans(1_200, 0), [], shared_fits.fit_equations
    monkeypatch.setattr(shared_fits, "fit_equations", lambda tasks: fitted.extend(tasks.values()) or fit(tasks))
    variants = cg.compare(LOANS, frame, seed=3).to_dict()["variants"]
    assert len(variants) == 7 and len(fitted) <= 6
    for variant in variants[1::2]:
        alone = cg.fit(f"{LOANS}\n{variant['correct']}", frame, seed=3, holdout=0.25).evaluation.to_dict()
        expected = [alone["predictors"]["aa"]["accuracy"], alone["predictors"]["aa"]["auc"]]
        assert [variant["accuracy"], variant["auc"]] == pytest.approx(expected, abs=1e-12)
        assert variant["gaps"]["sex"] == pytest.approx(fairness(alone, "aa", "sex")["gap"], abs=1e-12)


def test_margins_of_paired_differences_hold_their_share_of_samples():
    """Here skill is noise that owes nothing to sex, so leaving it out changes the gap only by chance."""
    found, without_skill = [], PATHS.replace("{team, skill} -> pay", "{team, skill}\nteam -> pay")
    for seed in range(40):
        noisy = paths(1_000, seed).assign(skill=np.random.default_rng(seed + 100).normal(size=1_000))
        noisy["pay"] = 3 * noisy.team + noisy.skill
        row = cg.compare([PATHS, without_skill], noisy, predictor="ml", holdout=0.1, seed=seed).table.iloc[1]
        found.append(row["gap:sex:difference"] / row["gap:sex:margin"] * 1.98)
    assert stats.kstest(found, "norm").pvalue > 0.01 and 0.7 < np.std(found) < 1.4


def test_decisions_that_change_are_counted_each_way():
    variants = cg.compare(PATHS, paths(), decide="top=50%").to_dict()["variants"]
    fair, uncorrected = variants[0], variants[1]
    # Uncorrected, the upper half is nearly all men. Corrected, half of it is.
    assert (fair["ratios"]["sex"], uncorrected["ratios"]["sex"]) == pytest.approx((1, 0), abs=0.2)
    assert (uncorrected["gained"], uncorrected["lost"], uncorrected["changed"]) == pytest.approx(
        (0.25, 0.25, 0.5), abs=0.06
    )


def test_a_spec_that_is_not_identified_is_listed_and_stops_nothing(run, folder):
    paths(600).rename(columns={"team": "<team>"}).to_csv("a.csv", index=False)
    text = PATHS.replace("team", '"<team>"')
    for name, more in {"open": "sex <-> pay", "all": "", "none": "correct none"}.items():
        (folder / f"{name}.cfg").write_text(text + more)
    result = run("compare", "open.cfg", "all.cfg", "none.cfg", "a.csv", "--json", "--report", "a.html").json
    assert [each["name"] for each in result["variants"]] == ["open.cfg", "all.cfg", "none.cfg"]
    assert "backdoor" in result["variants"][0]["reason"] and result["first"] == "all.cfg"
    assert result["variants"][2]["gaps"]["sex"] == pytest.approx(4, abs=0.5)
    assert "Not measured: open.cfg" in (page := (folder / "a.html").read_text()) and "<team>" not in page
    assert (
        'For keep <team>, the `correct` lines are: correct all except "<team>"'
        in run("compare", "all.cfg", "a.csv").said
    )
    assert "backdoor" in run("compare", "open.cfg", "a.csv", status=1).err


@pytest.mark.parametrize(
    ("other", "words"),
    [
        (PATHS + "where team > 0", "different populations"),
        (PATHS + "weight w", "same `weight` line"),
        (PATHS.replace("outcome pay", "outcome skill"), "different outcomes"),
        (PATHS.replace("outcome pay", "outcome pay (favourable = low)"), "which outcome is favourable"),
    ],
    ids=["where", "weight", "outcome", "favourable"],
)
def test_specs_that_cannot_be_compared_are_refused(other, words):
    with pytest.raises(cg.UsageError, match=words):
        cg.compare([PATHS, other], paths(200).assign(w=np.linspace(1, 2, 200)))


def test_a_ratios_margin_stays_sane_where_the_lowest_level_changes():
    """Resampling these people, with the models fixed, gives about 0.12. The delta method would give 0.42."""
    first, _, corrected, *_ = cg.compare(SPECS / "hiring.cfg", pd.read_csv(DATASETS / "candidates.csv")).to_dict()[
        "variants"
    ]
    assert first["worst"]["ratios"] != corrected["worst"]["ratios"]
    assert corrected["differences"]["ratios"]["sex"]["margin"] == pytest.approx(0.12, abs=0.04)
