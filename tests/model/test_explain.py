"""Reasons, against closed forms."""

import itertools
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import causalgrammar as cg
from causalgrammar.model.explain.shapley import Mixtures

from ..populations import LOANS, loans
from ..tools import table

PAY = """
node s: binary(f, m)
node age: ordinal(young = ..40, old = 40..)
node {skill, errors, pay}: continuous
sensitive s
advantaged s = m
outcome pay
s -> skill
{s, age, skill, errors} -> pay
skill ~ linear
"""
DEBTS = """
node {s, repaid}: binary
node {debt, income, score}: continuous
let dti = debt / income
sensitive s
outcome repaid
s -> {debt, income}
{dti, score} -> repaid
"""


def staff(rows, seed):
    random = np.random.default_rng(seed)
    male, age = random.random(rows) < 0.5, random.integers(20, 60, rows)
    skill, errors = (random.standard_normal((2, rows)) + np.array([male, 0 * male])).round(2)
    pay = 50 + 3 * skill - 2 * errors + 5 * (age >= 40) + 4 * male
    return pd.DataFrame({"s": np.where(male, "m", "f"), "age": age, "skill": skill, "errors": errors, "pay": pay})


def debtors(rows, seed):
    random = np.random.default_rng(seed)
    s, score = random.integers(0, 2, rows), random.standard_normal(rows)
    debt, income = np.exp(random.normal(2, 0.4, rows)), np.exp(random.normal(3 + 0.3 * s, 0.3))
    repaid = random.logistic(size=rows) < 2 + 0.5 * score - 6 * debt / income
    return pd.DataFrame({"s": s, "debt": debt, "income": income, "score": score, "repaid": repaid})


def parts_of(explained):
    return {part["input"]: part["part"] for part in explained["parts"]}


@pytest.fixture(scope="module")
def model():
    return cg.fit(PAY, staff(1_000, 0))


PERSON = pd.DataFrame({"s": ["f"], "age": [31], "skill": [-1.0], "errors": [0.5]})


@pytest.mark.parametrize("predictor", ["ml", "eo", "aa", "pcf"])
def test_a_linear_score_has_the_parts_of_its_formula(model, predictor):
    explained = model.explain(PERSON, predictor=predictor)
    reference = explained["reference"]["values"]
    wanted = {"age": -5, "skill": 3 * (-1 - reference["skill"]), "errors": -2 * (0.5 - reference["errors"])}
    assert reference["age"] == "old" and reference["skill"] > 1 and reference["errors"] < 0
    # Only ml scores on the label, so only there can it be a reason.
    assert parts_of(explained) == pytest.approx(wanted | ({"s": -4} if predictor == "ml" else {}), abs=1e-4)
    assert [reason["input"] for reason in explained["reasons"]][:2] == ["skill", "age"]


def test_the_favourable_end_decides_what_costs(model):
    explained = model.explain(PERSON.assign(age=55, errors=3.0), favourable="low")
    assert explained["reference"]["values"]["age"] == "young"
    assert [(reason["input"], reason["shown"]) for reason in explained["reasons"]] == [("age", "55 (old)")]
    assert explained["reasons"][0]["cost"] == pytest.approx(5, abs=1e-4)


@pytest.mark.parametrize("predictor", ["ml", "ftu", "eo", "fl", "aa", "pcf"])
def test_the_parts_lead_from_the_reference_that_is_stated_to_the_score(loans_model, predictor):
    person = loans(3, 5)[2:]
    explained = loans_model.explain(person, predictor=predictor)
    reference = explained["reference"]
    assert reference["score"] == loans_model.predict(person.assign(**reference["values"]), predictor).iloc[0, 0]
    total = reference["score"] + sum(parts_of(explained).values())
    assert total == pytest.approx(loans_model.predict(person, predictor).iloc[0, 0], abs=1e-12)


def test_predict_gives_each_row_the_reasons_that_explain_gives(loans_model, loans_files, run):
    loans_files[:12].assign(job=["pilot", *loans_files.job[1:12]]).to_csv("few.csv", index=False)
    flags = ("--predictor", "aa", "--reasons", 2, "--on-unknown", "blank", "--decide", "threshold=0.6")
    result = run("predict", "loans.cgm", "few.csv", *flags)
    written = table(result.out)
    assert "made-up person" in result.said and "left 1 row blank" in result.said and written.iloc[0].isna().all()
    for row in (3, 11):
        reasons = loans_model.explain(loans_files, row + 1, decide="threshold=0.6")["reasons"][:2]
        for rank, reason in enumerate(reasons, 1):
            cells = written.loc[row, [f"aa_reason_{rank}", f"aa_reason_{rank}_cost"]]
            assert list(cells) == [reason["input"], reason["cost"]]
    assert written.aa_reason_1.notna().sum() >= 7


def test_nothing_is_made_up_for_a_person_with_nothing_against_them(model):
    frame = pd.concat([PERSON, PERSON.assign(age=50, skill=9.0, errors=-9.0)]).set_axis(["x", "x"])
    found = model.predict(frame, "aa", reasons=5)
    assert found.aa_reason_2_value.iloc[0] == "31 (young)"
    assert found.filter(like="reason").iloc[1].isna().all()
    assert model.predict(frame[:0], "aa", reasons=5).shape == (0, found.shape[1])


@pytest.mark.parametrize("predictor", ["ml", "eo", "aa"])
@pytest.mark.parametrize(
    ("decide", "favourable"), [("threshold=64", "high"), ("top=3%", "high"), ("threshold=47", "low"), ("top=9", "low")]
)
def test_everyone_refused_has_a_reason_against_a_person_at_the_cut(model, predictor, decide, favourable):
    found = model.predict(staff(600, 1), predictor, decide=decide, reasons=1, favourable=favourable)
    sign, refused = 1 if favourable == "high" else -1, found[f"{predictor}_decision"] == 0
    assert 0.8 < refused.mean() < 1 and found[f"{predictor}_reason_1"][refused].notna().all()
    above = sign * found[f"{predictor}_reference"] - (sign * found[predictor])[refused].max()
    assert above.between(1e-12, 2.5).all()
    assert not any("no reason" in notice for notice in found.attrs["notices"])


def test_refusals_that_have_no_reason_are_counted(model):
    best = PERSON.assign(age=50, skill=9.0, errors=-9.0)
    found = model.predict(pd.concat([best] * 3), "eo", decide="top=1", reasons=1)
    assert any("eo refuses 2 rows with no reason" in notice for notice in found.attrs["notices"])


def test_a_model_of_format_2_keeps_its_reference(model):
    engine = model._engine
    references = {name: values[:2] for name, values in engine.fitted.references.items()}
    older, new = cg.Model(replace(engine, fitted=replace(engine.fitted, references=references))), staff(600, 1)
    found = older.predict(new, "eo", decide="top=3", reasons=1)
    bare = ((found.eo_decision == 0) & found.eo_reason_1.isna()).sum()
    assert found.eo_reference.equals(model.predict(new, "eo", reasons=1).eo_reference)
    assert bare > 1 and any(f"refuses {bare} rows with no reason" in notice for notice in found.attrs["notices"])


def test_a_sensitive_reason_is_pointed_out(model):
    assert any("unlawful" in notice for notice in model.predict(PERSON, "ml", reasons=4).attrs["notices"])
    assert not any("unlawful" in notice for notice in model.predict(PERSON, "aa", reasons=4).attrs["notices"])


@pytest.mark.parametrize(
    ("edge", "predictor", "inputs"),
    [
        ("", "eo", {"dti", "score"}),
        ("", "aa", {"dti", "score"}),
        ("income -> repaid", "aa", {"debt", "income", "score"}),
    ],
)
def test_a_let_is_a_reason_under_its_own_name_wherever_it_can_change_alone(edge, predictor, inputs):
    model = cg.fit(DEBTS + edge, debtors(1_500, 0))
    person = pd.DataFrame({"s": [0], "debt": [18.0], "income": [20.0], "score": [0.0]})
    explained = model.explain(person, predictor=predictor)
    assert set(parts_of(explained)) == inputs
    assert (explained["reasons"][0]["input"], explained["reasons"][0]["value"]) == (
        ("debt", 18) if edge else ("dti", 0.9)
    )
    assert explained["reference"]["score"] + sum(parts_of(explained).values()) == pytest.approx(
        model.predict(person, predictor).iloc[0, 0], abs=1e-12
    )


def test_twins_that_gain_or_lose_a_value_are_described(run):
    frame = staff(1_500, 0)
    frame["skill"] = frame.skill.mask(frame.index % np.where(frame.s == "f", 2, 10) == 0)
    cg.fit(PAY, frame).save("gaps.cgm")
    pd.concat([PERSON.assign(skill=np.nan), PERSON.assign(s="m")]).to_csv("two.csv", index=False)
    for row, chance in ((1, 0.2), (2, 4 / 9)):
        twins = run("explain", "gaps.cgm", "two.csv", "--row", row, "--json").json["twins"]
        (skill,) = (twin["values"]["skill"] for twin in twins if not twin["own"])
        assert skill["missing"] == pytest.approx(chance, abs=0.08)
        said = run("explain", "gaps.cgm", "two.csv", "--row", row).said
        assert "missing" in said and "nan" not in said


def test_several_classes_need_a_favourable_one():
    spec = LOANS.replace("outcome repaid", "outcome grade").replace(
        "grade, loans, income} -> repaid", "loans} -> repaid"
    )
    model, new = cg.fit(spec, loans(600, 0)), loans(5, 1)
    assert not model.explain(new)["parts"] and "favourable" in model.explain(new)["notes"][0]
    explained = model.explain(new, favourable="high")
    assert explained["reference"]["score"] + sum(parts_of(explained).values()) == pytest.approx(
        explained["scores"]["aa"]["high"]
    )
    found = model.predict(loans(200, 2), "eo", decide="top=20%", reasons=1, favourable=["mid", "high"])
    assert found.eo_reason_1[found.eo_decision == 0].notna().all()
    with pytest.raises(cg.UsageError, match="favourable"):
        model.predict(new, reasons=1)


@pytest.mark.parametrize("count", [0, -1, 1.5, True, "2"])
def test_a_bad_number_of_reasons_is_refused(model, count):
    with pytest.raises(cg.UsageError, match="whole number"):
        model.predict(PERSON, reasons=count)


def test_a_model_file_with_no_reference_says_so():
    with pytest.raises(cg.UsageError, match="fit the model again"):
        cg.load_model(Path(__file__).parents[1] / "saved/format_1/linear.cgm").predict(PERSON, reasons=1)


@given(st.integers(1, 14), st.integers(0, 2**32))
def test_inputs_that_interact_in_pairs_share_each_interaction_evenly(inputs, seed):
    terms = np.triu(np.random.default_rng(seed).standard_normal((inputs, inputs)))
    mixtures = Mixtures.of(inputs)
    scores = np.einsum("mi,ij,mj->m", mixtures.is_own, terms, mixtures.is_own)
    np.testing.assert_allclose(mixtures.parts(scores[:, None])[0], (terms + terms.T).sum(axis=0) / 2, atol=1e-9)


def test_few_inputs_are_averaged_over_every_order():
    mixtures, wanted = Mixtures.of(4), np.zeros(4)
    worth = np.random.default_rng(0).random((2, 2, 2, 2))
    for order in itertools.permutations(range(4)):
        own = [0] * 4
        for changed in order:
            before, own[changed] = worth[tuple(own)], 1
            wanted[changed] += (worth[tuple(own)] - before) / 24
    np.testing.assert_allclose(mixtures.parts(worth[tuple(mixtures.is_own.T.astype(int))][:, None])[0], wanted)
