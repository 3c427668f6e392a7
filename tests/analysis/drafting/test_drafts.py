"""Drafts of small made-up files, in the shapes that publishers use."""

import re

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import expit

import causalgrammar as cg
from causalgrammar._notices import collecting
from causalgrammar.data.cells.table import frame_table
from causalgrammar.data.preparation.population import learn_population

ROWS = 1_200


@pytest.fixture
def random():
    return np.random.default_rng(0)


@pytest.fixture
def people(random):
    male, score = random.random(ROWS) < 0.5, random.standard_normal(ROWS)
    approved = random.random(ROWS) < expit(0.5 + 2 * score)
    return pd.DataFrame({"sex": np.where(male, "M", "F"), "score": score.round(3), "approved": approved.astype(int)})


def drafted(frame, outcome="approved", sensitive="sex", **options):
    text = cg.draft(frame, sensitive=sensitive, outcome=outcome, **options)
    return text, cg.parse_spec(text)


def prose(text):
    return " ".join(text.replace("#", " ").split())


def uncommented(text, *starts):
    return re.sub(rf"^# (?={'|'.join(map(re.escape, starts))})", "", text, flags=re.MULTILINE)


def test_python_and_the_command_draft_the_same(run, people):
    people.loc[::20, "score"] = -7.5
    people.to_csv("a.csv", index=False)
    text, spec = drafted(people, missing=[-7.5, "Exempt"])
    written = run("init", "a.csv", "--sensitive", "sex", "--outcome", "approved", "--missing=-7.5,Exempt").out
    assert written.split("\n\n")[1:] == text.split("\n\n")[1:]
    assert spec.preparation.missing_codes("score") == ("-7.5", "Exempt") and spec.formula("approved").family == "auto"


def test_a_register_of_applications_keeps_controls_and_loses_leaks(random, people):
    withdrawn = random.random(ROWS) < 0.12
    action = np.where(withdrawn, 4, np.where(people.approved, 1, 3))
    race = random.choice(["White", "Black", "Race Not Available"], ROWS)
    frame = pd.DataFrame(
        {
            "race": race,
            "code_1": pd.Series(race).map({"White": 5, "Black": 3, "Race Not Available": 6}),
            "action_taken": action,
            "ltv": np.where(withdrawn, np.nan, 80 - 5 * people.score),
            "dti": np.where(withdrawn, np.nan, random.normal(35, 5, ROWS).round(1)),
            "rate": np.where(action == 1, random.normal(7, 1, ROWS).round(2), np.nan),
            "fees": np.where(
                (action == 1) & (random.random(ROWS) < 0.3), random.normal(900, 50, ROWS).round(2), np.nan
            ),
            "why": np.where(action == 3, random.integers(1, 5, ROWS), 10),
        }
    )
    text, spec = drafted(frame, "action_taken", "race")
    assert spec.columns == ["race", "action_taken", "ltv", "dti"]
    assert "rate: it is recorded for 100% of rows with action_taken = 1, and 0% of those with" in prose(text)
    assert spec.preparation.missing_codes("race") == ("Race Not Available",)
    assert [found.nodes[0] for found in cg.check(text, frame).findings if found.code == "leak"] == ["dti", "ltv"]
    assert "leak" not in [found.code for found in cg.check(uncommented(text, "where"), frame).findings]


def test_a_leak_is_found_in_a_long_file_that_is_sorted_by_its_outcome(run, random):
    approved = np.arange(150_000) >= 110_000
    frame = pd.DataFrame({"sex": random.choice(["M", "F"], len(approved)), "approved": approved.astype(int)})
    frame.assign(paid_out=approved * random.integers(1, 50, len(approved))).to_parquet(
        "a.parquet", row_group_size=30_000
    )
    assert "paid_out" not in cg.parse_spec(run("init", "a.parquet", "--sensitive=sex", "--outcome=approved").out).graph


def test_a_drawn_leak_stays_and_is_marked(run, folder, people):
    people.assign(rate=people.score.where(people.approved == 1)).to_csv("a.csv", index=False)
    (folder / "a.dot").write_text("digraph { sex -> rate -> approved }")
    text = run("init", "a.csv", "--sensitive", "sex", "--outcome", "approved", "--graph", "a.dot").out
    assert "rate" in cg.parse_spec(text).columns and "rate: it is recorded for 100%" in prose(text)


def test_two_drawn_nodes_for_one_column_are_refused(run, folder, people):
    people.to_csv("a.csv", index=False)
    (folder / "a.dot").write_text('digraph { 0 [label="sex"]; 0 -> approved; sex -> approved }')
    arguments = "a.csv", "--sensitive", "sex", "--outcome", "approved", "--graph", "a.dot"
    assert "both stand for 'sex'" in run("init", *arguments, status=1).said


@pytest.mark.parametrize(
    ("name", "values", "kind"),
    [
        ("q7", lambda r: r.choice([1, 2, 4, 31, 32], ROWS), "categorical"),
        ("q7", lambda r: r.integers(1, 5, ROWS), "categorical"),
        ("q7", lambda r: r.poisson(1.2, ROWS), "count"),
        ("children", lambda r: r.integers(0, 4, ROWS), "count"),
        ("county_code", lambda r: r.integers(6000, 6040, ROWS), "categorical"),
        ("county_income", lambda r: r.integers(6000, 6040, ROWS), "continuous"),
        ("limit", lambda r: r.choice(["$25,000", "$30,000"], ROWS), "continuous"),
        ("share", lambda r: [f"{value:.1f}%" for value in 100 * r.random(ROWS)], "continuous"),
        ("amount", lambda r: np.sort(r.choice(10**6, ROWS, replace=False)), "continuous"),
        ("flagged", lambda r: r.choice(["x", ""], ROWS), "categorical"),
    ],
)
def test_a_column_gets_the_type_that_an_analyst_would_give(random, people, name, values, kind):
    frame = people.assign(**{name: values(random)})
    text, spec = drafted(frame)
    assert spec.nodes[name].type == kind and cg.check(text, frame).ok


@pytest.mark.parametrize("code", [999999.4, -9, -999, 9999, "Exempt"])
def test_a_sentinel_is_read_as_missing(random, people, code):
    years = pd.Series(random.integers(0, 40, ROWS), dtype=object).mask(random.random(ROWS) < 0.05, code)
    _, spec = drafted(people.assign(years=years))
    assert spec.preparation.missing_codes("years") == (str(code),) and spec.nodes["years"].type == "count"


def test_a_doubtful_sentinel_is_left_to_the_analyst(random, people):
    frame = people.assign(kids=np.where(random.random(ROWS) < 0.05, -1, random.poisson(2, ROWS)))
    text, spec = drafted(frame.assign(hours=random.integers(1, 100, ROWS), mood=random.integers(-2, 3, ROWS)))
    assert not spec.preparation.missing
    assert cg.parse_spec(uncommented(text, "missing")).preparation.missing == {"kids": ("-1",)}


def test_a_table_of_counts_gives_the_gap_of_its_people():
    cells = [(sex, dept, result) for dept in "ABC" for sex in "MF" for result in ("Admitted", "Rejected")]
    frame = pd.DataFrame(cells, columns=["sex", "dept", "result"])
    frame = frame.assign(Freq=[90, 10, 18, 2, 30, 30, 25, 25, 4, 16, 20, 80]).reset_index(names="")
    text, spec = drafted(frame, "result")
    assert spec.columns == ["sex", "dept", "result"]
    (gap,) = cg.audit(text, frame).to_dict()["gaps"]
    assert gap["gap"] == pytest.approx(124 / 180 - 63 / 170)


def test_a_count_about_each_person_is_no_table_of_counts(random, people):
    _, spec = drafted(people.drop(columns="score").assign(count=random.poisson(2, ROWS)))
    assert spec.preparation.weight is None and "count" in spec.columns


def test_a_survey_weight_is_offered_and_is_no_attribute(random, people):
    weights = {name: random.integers(5, 300, ROWS) for name in ("PWGTP1", "PWGTP", "weight", "height")}
    text, spec = drafted(people.assign(**weights))
    assert spec.preparation.weight is None and spec.columns == [*people, "weight", "height"]
    assert cg.parse_spec(uncommented(text, "weight PWGTP")).preparation.weight.column == "PWGTP"


@pytest.mark.parametrize("form", ["%m/%d/%Y", "%d.%m.%Y", "%Y%m%d", "%d%b%Y"])
def test_a_payroll_keeps_its_job_titles_and_reads_tenure(random, people, form):
    title, days = random.integers(0, 150, ROWS), random.integers(0, 9_000, ROWS)
    salary = 40_000 + 400 * title + days + random.normal(0, 1_000, ROWS)
    frame = pd.DataFrame(
        {
            "Full Name": [f"Person {row}" for row in range(ROWS)],
            "sex": people.sex,
            "Salary": [f"${value:,.2f}" for value in salary],
            "Received": np.where(random.random(ROWS) < 0.6, salary * random.normal(1, 0.01, ROWS), 5 * days),
            "Overtime Pay": random.exponential(2_000, ROWS).round(2),
            "Dept": [f"D{code % 7}" for code in title],
            "Dept Name": [f"Office {code % 7}" for code in title],
            "Title": [f"Senior Officer of Grade {code}" for code in title],
            "Hired": (pd.Timestamp("2016-06-30") - pd.to_timedelta(days, "D")).strftime(form),
        }
    )
    text, spec = drafted(frame, "Salary")
    assert spec.columns == ["sex", "Salary", "Dept", "Title", "tenure"]
    assert "Received: it is nearly equal to Salary" in prose(text)
    years = learn_population(spec, [frame_table(frame)]).columns["tenure"]
    np.testing.assert_allclose(years, (days + 184) / 365.25, atol=0.01)


@pytest.mark.parametrize(
    ("name", "levels", "favoured"),
    [("decision", ("declined", "approved"), "approved"), ("credit", ("bad", "good"), "good"), ("default", (1, 0), "0")],
)
def test_the_level_that_a_person_wants_is_the_favourable_one(people, name, levels, favoured):
    _, spec = drafted(people.assign(approved=np.take(levels, people.approved)).rename(columns={"approved": name}), name)
    assert (spec.favourable or spec.nodes[name].levels[-1].name) == favoured


def test_nothing_causes_a_persons_age_or_race(random, people):
    ages = {name: random.integers(18, 70, ROWS) for name in ("age", "account_age")}
    traits = {"female": (0, 1), "RIAGENDR": (1, 2), "agecat": "ab", "race": "ab", "q": ("Asian", "Black", "White")}
    _, spec = drafted(
        people.assign(**{name: random.choice(list(levels), ROWS) for name, levels in traits.items()}, **ages).rename(
            columns={"sex": "group"}
        ),
        sensitive="group",
    )
    assert {"score", "account_age"} == set(spec.corrected)


def test_a_typing_slip_is_marked_before_it_becomes_a_group(people):
    people.loc[0, "sex"] = "M."
    assert "may be typing slips: 'M.' and 'M'" in prose(drafted(people)[0])


def test_labelled_codes_are_levels_and_a_labelled_refusal_is_missing(run, random, people):
    frame = people.assign(q1=random.integers(0, 3, ROWS), q2=random.integers(20, 60, ROWS))
    frame.loc[::40, "q2"] = 70
    labels = {"q1": {0: "rent", 1: "own", 2: "other"}, "q2": {70: "Refused"}}
    frame.to_stata("a.dta", value_labels=labels, write_index=False)
    spec = cg.parse_spec(run("init", "a.dta", "--sensitive", "sex", "--outcome", "approved").out)
    assert [level.name for level in spec.nodes["q1"].levels] == ["other", "own", "rent"]
    assert spec.nodes["q2"].type == "count" and spec.preparation.missing_codes("q2") == ("70",)


def test_a_leak_that_is_a_date_is_not_offered(people):
    days = pd.Series(pd.date_range("2020-01-01", periods=ROWS)).where(people.approved == 1)
    text, _ = drafted(people.assign(closed=days))
    assert "closed: it is recorded for 100%" in prose(text) and "years(" not in text


def test_a_rating_is_a_number_and_an_empty_table_is_refused(random, people):
    assert drafted(people.assign(approved=random.integers(1, 11, ROWS)))[1].nodes["approved"].type == "continuous"
    with pytest.raises(cg.DataError, match="it is empty"):
        drafted(people.iloc[:0])


def test_an_identical_copy_is_one_column_and_a_differing_one_is_left_out(people):
    assert "score" in drafted(pd.concat([people, people.score], axis=1))[1].columns
    assert "score: the file has it twice" in drafted(pd.concat([people, -people.score], axis=1))[0]


def test_a_date_that_is_no_hiring_or_birth_is_only_offered(people):
    frame = people.assign(applied=pd.date_range("2020-01-01", periods=ROWS))
    text, spec = drafted(frame)
    edited = cg.parse_spec(uncommented(text, "let ", "node years", "sex -> years"))
    assert "years_since_applied" not in spec.graph and edited.graph.has_edge("years_since_applied", "approved")


def test_the_decisions_own_rule_is_kept_and_its_copies_are_not(random, people):
    grade, defaults = random.integers(1, 16, ROWS), random.poisson(0.5, ROWS)
    salary = np.round(22_000 * 1.125**grade * (1 + 0.033 * random.integers(0, 10, ROWS)))
    text, spec = drafted(people[["sex"]].assign(q1=grade, y=salary, per_hour=salary / 2080), "y")
    assert spec.columns == ["sex", "q1", "y"]
    for rule, approved in (("score", people.score > 0), ("defaults", defaults == 0)):
        frame = people.assign(defaults=defaults, approved=approved * 1, letter=np.where(approved, "A", "R"))
        text, spec = drafted(frame.assign(amount=approved * random.integers(1, 9_000, ROWS)))
        assert spec.columns == ["sex", "score", "approved", "defaults"]
        assert f"it hides the direct effect. {rule}: " in prose(text)


def test_sparse_levels_are_kept_if_they_are_jobs_or_bear_on_the_outcome(random, people):
    title, unit, desk = random.integers(0, 500, (3, ROWS))
    frame = people[["sex"]].assign(y=random.normal(size=500)[unit] + random.normal(size=ROWS))
    text, spec = drafted(frame.assign(title=title, unit=unit, desk=desk).astype(str).add(["", "", "t", "u", "d"]), "y")
    assert spec.columns == ["sex", "y", "title", "unit"] and "merge" not in text


def test_levels_past_the_limit_are_never_compared_as_one(random):
    title = np.r_[np.repeat(np.arange(999), 5), 1_000 + np.arange(200)]
    frame = pd.DataFrame({"sex": random.choice(["M", "F"], len(title)), "title": [f"t{code}" for code in title]})
    frame["y"] = random.normal(size=len(title))
    assert learn_population(drafted(frame, "y")[1], [frame_table(frame)]).rows == 999 * 5


def test_indicators_of_any_level_are_left_out(random, people):
    race = random.choice(["a", "b", "c", "d"], ROWS, p=[0.6, 0.25, 0.14, 0.01])
    flags = {"q1": race == "d", "q2": np.where(race == "c", "x", ""), "q3": np.isin(race, ["c", "d"]) * 1}
    flags["partner"] = np.where(random.random(ROWS) < 0.6, race, "none")
    proxy = (race == "b") ^ (random.random(ROWS) < 0.1)
    _, spec = drafted(people.assign(race=race, proxy=proxy, **flags), sensitive="race")
    assert spec.columns == [*people, "race", "proxy"]


@pytest.mark.parametrize(
    ("name", "values", "advantaged"),
    [
        ("race", ["Black"] * 3 + ["White"], "White"),
        ("race", ["Black"] * 99 + ["White"], "Black"),
        ("foreign_born", [1, 1, 0], "0"),
        ("is_male", [0, 0, 1], "1"),
        ("q", [3, 5, 5], "5"),
    ],
)
def test_the_advantaged_level_is_stated(people, name, values, advantaged):
    assert drafted(people.assign(**{name: np.resize(values, ROWS)}), sensitive=name)[1].advantaged == {name: advantaged}


@pytest.mark.parametrize(("name", "form"), [("employee_id", int), ("EmpNo", int), ("Full name", "Person {}".format)])
def test_a_repeated_person_is_a_cluster(random, people, name, form):
    who = np.arange(ROWS) // 4
    frame = people.assign(sex=people.sex.to_numpy()[who], job_id=random.integers(0, 40, ROWS))
    _, spec = drafted(frame.assign(**{name: list(map(form, who))}))
    assert spec.preparation.cluster == (name,) and spec.columns == list(frame)
    assert not drafted(frame.assign(**{name: list(map(form, range(ROWS)))}))[1].preparation.cluster


def test_a_sensitive_number_stays_a_number(people):
    frame = people.assign(age=20 + np.arange(ROWS) % 30, over_40=np.arange(ROWS) % 30 > 20)
    text, spec = drafted(frame.rename(columns={"over_40": "age_over_40"}), sensitive="age")
    assert spec.nodes["age"].numeric and spec.advantaged_ranges == {"age": (30, 40)} and "age_over_40" not in spec.graph
    assert list(cg.audit(text, frame).groups.rows) == [ROWS / 3] * 3


def test_a_firm_is_held_equal_if_it_sets_pay_and_is_otherwise_a_cluster(random, people):
    firm = random.integers(0, 100, ROWS)
    frame = people[["sex"]].assign(firmid=firm * 37, y=people.score)
    assert drafted(frame, "y")[1].preparation.cluster == ("firmid",)
    _, spec = drafted(frame.assign(y=people.score + random.normal(size=100)[firm]), "y")
    assert spec.nodes["firmid"].type == "categorical" and not spec.preparation.cluster


def test_a_surveys_design_is_a_cluster(random, people):
    _, spec = drafted(people.assign(SDMVPSU=random.integers(1, 3, ROWS), SDMVSTRA=random.integers(75, 90, ROWS)))
    assert spec.preparation.cluster == ("SDMVSTRA", "SDMVPSU") and spec.columns == list(people)


@pytest.mark.parametrize(("ids", "warned"), [(np.arange(ROWS) // 3, True), (np.arange(ROWS), False)])
def test_a_spec_that_overlooks_a_repeated_id_is_told(people, ids, warned):
    with collecting() as notices:
        learn_population(drafted(people)[1], [frame_table(people.assign(applicant_id=ids))])
    assert any(notice.endswith("cluster applicant_id") for notice in notices) == warned


@pytest.mark.parametrize(("unknown", "kept"), [(None, False), ("Not Available", False), ("b", True)])
def test_a_trait_that_is_often_unknown_is_left_out_but_an_age_is_not(people, random, unknown, kept):
    race, age = random.choice(["a", "b", unknown], ROWS), random.choice([*range(20, 30), np.nan], ROWS)
    nodes = drafted(people.assign(race=race, age=age))[1].nodes
    assert ("race" in nodes) == kept and "age" in nodes


def test_only_skewed_positive_pay_is_compared_in_percent(people):
    pay = np.exp(10 + people.score)
    columns = {"salary": pay, "even pay": 1e4 * (9 + people.score), "ln wage": pay, "bonus": pay * people.approved}
    gaps = [drafted(people[["sex"]].assign(**{name: pay}), name)[1].gaps for name, pay in columns.items()]
    assert gaps == ["percent", None, None, None]


_CELLS = st.sampled_from([0, 1, 2, -9, 99, 999999.4, 0.5, "a", "Unknown", "", None, "2020-01-02", "$5", '"#\n', True])


@given(
    st.lists(_CELLS, min_size=1, max_size=8), st.sampled_from(["x", "weight", "n", "id", "all", "age", "a\nb", "dob"])
)
def test_any_column_gives_a_draft_that_reads_its_own_table(cells, name):
    random = np.random.default_rng(len(cells))
    frame = pd.DataFrame({"sex": ["M", "F"] * 40, "approved": random.integers(0, 2, 80)})
    frame[name] = pd.Series([cells[place] for place in random.integers(0, len(cells), 80)], dtype=object)
    assert cg.check(drafted(frame)[0], frame).ok
