"""`where`, `missing`, `weight`, `let` and ranges, each against the same step done by hand in pandas."""

import contextlib
import datetime

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import causalgrammar as cg
from causalgrammar._notices import collecting
from causalgrammar.data.cells.codebook import Codebook
from causalgrammar.data.cells.table import frame_table
from causalgrammar.data.preparation.population import learn_population, population_part

from ..populations import LOANS, loans
from ..tools import table

SMALL = """
node sex: binary(f, m)
node income: continuous
node repaid: binary(no, yes)
sensitive sex
outcome repaid
sex -> income
{sex, income} -> repaid
income ~ linear
"""
ROWS = loans(300, 0).assign(hired=pd.date_range("1999-12-25", periods=300, freq="23D"))
ROWS["borrower"] = ROWS.loans > 0
ROWS.loc[::10, "age"] = np.nan


def population(lines, frame=ROWS, spec=SMALL):
    return learn_population(cg.parse_spec(spec + lines), [frame_table(frame)])


def let_column(expression, frame, lines=""):
    return population(f"let x = {expression}\nnode x: continuous\nx -> repaid\n{lines}", frame).columns["x"]


CONDITIONS = {
    "where region in {north, WEST}": ROWS.region != "south",
    "where region not in {north}": ROWS.region != "north",
    "where loans = 1.0": ROWS.loans == 1,
    "where borrower = 1": ROWS.loans > 0,
    "where loans != 1": ROWS.loans != 1,
    "where age != 30": ROWS.age != 30,
    "where age < 40": ROWS.age < 40,
    "where loans <= 1": ROWS.loans <= 1,
    "where loans > 1": ROWS.loans > 1,
    "where income >= 2e1": ROWS.income >= 20,
    "where age is missing": ROWS.age.isna(),
    "where age is not missing": ROWS.age.notna(),
    "where hired >= 2005-01-01": ROWS.hired >= "2005-01-01",
    "where loans > 0\nwhere job != care": (ROWS.loans > 0) & (ROWS.job != "care"),
    "let each = age / loans\nwhere each < 30": ROWS.age / ROWS.loans < 30,
    "missing loans: 0\nwhere loans is not missing": ROWS.loans != 0,
    "node grade: ordinal(low, mid, high)\nwhere grade >= mid": ROWS.grade != "low",
    "node age: ordinal(young = ..40, old = 40..)\nwhere age = old": ROWS.age >= 40,
    "node job: binary(clerk, other = *)\nwhere job = other": ROWS.job != "clerk",
}


@pytest.mark.parametrize("lines", CONDITIONS)
def test_where_keeps_the_rows_that_pandas_would(lines):
    found = population(lines)
    assert found.source_rows.tolist() == np.flatnonzero(CONDITIONS[lines]).tolist()
    assert sum(entry.rows for entry in found.left_out) == len(ROWS) - found.rows


def test_where_chooses_whom_to_fit_and_predict_keeps_everyone(run):
    frame = ROWS.assign(repaid=ROWS.repaid.where(ROWS.index % 4 > 0, "withdrawn"))
    frame.assign(income=frame.income.where(frame.index != 0, 1e9)).to_csv("all.csv", index=False)
    with open("a.cfg", "w") as spec:
        spec.write(SMALL)
    refusal = run("fit", "a.cfg", "all.csv", status=1).said
    assert "where repaid in {no, yes}" in refusal and "other = *" not in refusal
    with open("a.cfg", "a") as spec:
        spec.write("where repaid in {no, yes}  # decisions")
    assert "`where repaid in {no, yes}` left out 75 rows" in run("fit", "a.cfg", "all.csv", "--holdout", 0).said
    scores = table(run("predict", "a.cgm", "all.csv").out)
    by_hand = cg.fit(SMALL, frame[frame.repaid != "withdrawn"]).predict(frame)
    np.testing.assert_allclose(scores[1:], by_hand[1:], atol=1e-12)


def test_a_cell_matters_only_if_its_row_could_count():
    frame = ROWS.assign(fee=np.where(ROWS.loans > 0, "5", "Exempt"))
    assert population("where fee > 1\nwhere loans > 0", frame).rows == (ROWS.loans > 0).sum()
    assert population("let x = fee * 2\nwhere x > 1\nwhere loans > 0", frame).rows == (ROWS.loans > 0).sum()
    with pytest.raises(cg.DataError, match=r"'Exempt' in column 'fee' is not a number, so `where fee > 1`"):
        population("where fee > 1", frame)


def test_a_mistyped_value_is_pointed_out():
    assert any("no row has 'nort'" in notice for notice in cg.fit(SMALL + "where region != nort", ROWS).notices)
    with pytest.raises(cg.DataError, match="no row left: `where region = nort` left out 300 rows"):
        population("where region = nort")


@pytest.mark.parametrize("lines", ["missing income: {Exempt, 999999.4, -9}", "missing all: {exempt, 999999.4, -9.0}"])
@pytest.mark.parametrize("code", ["Exempt", 999999.4, float(np.float32(999999.4)), -9])
def test_a_missing_code_is_an_empty_cell(lines, code):
    is_coded = ROWS.index % 7 == 0
    coded = ROWS.assign(income=ROWS.income.astype(object).mask(is_coded, code).infer_objects())
    empty = ROWS.assign(income=ROWS.income.mask(is_coded))
    model = cg.fit(SMALL + lines, coded)
    assert model.predict(coded).equals(cg.fit(SMALL, empty).predict(empty))
    assert any(f"income ({is_coded.sum()})" in notice for notice in model.notices)


def test_a_missing_sensitive_code_is_no_group():
    found = population("missing sex: 9", ROWS.assign(sex=ROWS.sex.mask(ROWS.index < 5, "9")))
    assert found.variables["sex"].levels == ("f", "m")
    assert [(entry.reason, entry.rows) for entry in found.left_out] == [("no sensitive value", 5)]


@pytest.mark.parametrize(
    "families", ["", "{job, grade, loans, income} ~ linear", "loans ~ poisson\n{job, income, repaid} ~ boosted"]
)
def test_counts_give_what_the_expanded_table_gives(families):
    frame = loans(150, 1).assign(n=np.random.default_rng(0).integers(0, 4, 150))
    expanded = frame.loc[frame.index.repeat(frame.n)]
    counted, plain = cg.fit(LOANS + families + "\nweight n (counts)", frame), cg.fit(LOANS + families, expanded)
    assert counted.predict(frame[:20], "all").equals(plain.predict(frame[:20], "all"))
    assert counted.evaluate(frame).to_dict()["predictors"] == plain.evaluate(expanded).to_dict()["predictors"]


def test_sampling_weights_give_the_same_model_at_any_scale():
    weights = np.random.default_rng(0).uniform(0.2, 5, len(ROWS))
    small, large = (cg.fit(SMALL + "weight w", ROWS.assign(w=weights * scale)) for scale in (1e-3, 1e6))
    np.testing.assert_allclose(small.predict(ROWS), large.predict(ROWS), atol=1e-9)
    assert not np.allclose(small.predict(ROWS), cg.fit(SMALL, ROWS).predict(ROWS), atol=1e-3)


@pytest.mark.parametrize(
    ("line", "value", "words"),
    [
        ("weight w", -1, "index '7': '-1' in column 'w' is negative"),
        ("weight w", np.nan, "index '7': the weight 'w' is missing"),
        ("weight w", np.inf, "is infinite"),
        ("weight w (counts)", 1.5, "no whole number of people"),
        ("weight w (counts)", 1e12, "the limit is 20,000,000"),
    ],
)
def test_a_bad_weight_is_refused(line, value, words):
    with pytest.raises(cg.DataError, match=words):
        population(line, ROWS.assign(w=np.where(ROWS.index == 7, value, 1.0)))


@pytest.mark.parametrize(
    ("expression", "expected"),
    [
        ("a - b - 1", lambda a, b: a - b - 1),
        ("a + b * 2 / -a", lambda a, b: a + b * 2 / -a),
        ("(a + b) * 1e-3", lambda a, b: (a + b) * 1e-3),
        ("max(min(a, b, 30), log(a))", lambda a, b: np.maximum(np.minimum(np.minimum(a, b), 30), np.log(a))),
        ("a / b", lambda a, b: (a / b).replace(np.inf, np.nan)),
        ("min(log(b), 1)", lambda a, b: np.minimum(np.log(b.replace(0, np.nan)), 1)),
    ],
)
def test_let_computes_as_arithmetic_does(expression, expected):
    frame = ROWS.assign(a=ROWS.age, b=ROWS.loans)
    np.testing.assert_array_equal(let_column(expression, frame), expected(frame.a, frame.b))


def test_a_result_that_is_not_finite_is_counted():
    model = cg.fit(SMALL + "let x = 1 / loans\nnode x: continuous\nx -> repaid", ROWS)
    assert any(f"no finite result in {(ROWS.loans == 0).sum()} rows" in notice for notice in model.notices)


@pytest.mark.parametrize(
    "form", ["%Y-%m-%d", "%Y%m%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y 09:30", "%d %b %Y", "%B %d, %Y", "%d%b%Y", None]
)
def test_years_reads_dates_as_files_write_them(form):
    frame = ROWS.assign(hired=ROWS.hired.dt.strftime(form)) if form else ROWS
    by_days = (pd.Timestamp("2016-12-31") - ROWS.hired).dt.days / 365.25
    np.testing.assert_allclose(let_column('years(hired, "2016-12-31")', frame), by_days, atol=0.004)


@given(st.dates(datetime.date(1700, 1, 1), datetime.date(2100, 1, 1)), st.integers(0, 120))
def test_a_birthday_is_a_whole_number_of_years(born, age):
    born = born.replace(day=min(born.day, 28))
    birthday = born.replace(year=born.year + age)
    days = [str(birthday + datetime.timedelta(offset)) for offset in (-1, 0, 1)]
    before, on, after = let_column("years(born, day)", ROWS[:30].assign(born=str(born), day=days * 10))[:3]
    assert before < on == age < after


def test_a_date_that_could_be_either_waits_to_be_settled():
    frame = ROWS.assign(hired=["01/02/2016"] * 299 + ["25/02/2016"])
    with pytest.raises(cg.DataError, match="'01/02/2016' in column 'hired' may be day-first or month-first"):
        let_column("years(hired, 2017-02-01)", frame)
    assert let_column("years(hired, 2017-02-01)", frame, "dates day-first")[0] == 1
    with pytest.raises(cg.DataError, match="'25/02/2016' in column 'hired' is no month-first date"):
        let_column("years(hired, 2017-02-01)", frame, "dates month-first")
    with pytest.raises(cg.DataError, match="century"):
        let_column("years(hired, 2017-02-01)", ROWS.assign(hired="25/02/16"))


def test_a_saved_model_prepares_new_rows_as_it_did_the_first(folder):
    lines = 'missing all: -9\nlet tenure = years(hired, "2020-01-01")\nnode tenure: continuous\ntenure -> repaid\n'
    frame = ROWS.assign(income=ROWS.income.mask(ROWS.index % 9 == 0, -9))
    model = cg.fit(SMALL + lines + "let pace = income / tenure\npace -> repaid\nwhere loans > 0", frame)
    model.save("a.cgm")
    assert cg.load_model("a.cgm").predict(frame.drop(columns="loans")).equals(model.predict(frame))


def test_check_holds_a_let_against_the_files_own_column():
    spec = SMALL + "let x = income / 3\nx -> repaid"
    for column, code in {"rounded": "let-agrees", "percent": "let-differs"}.items():
        frame = ROWS.assign(x=(ROWS.income / 3).round(2) * (100 if column == "percent" else 1))
        assert code in [finding.code for finding in cg.check(spec, frame).findings]


def test_a_value_outside_a_range_is_refused():
    ranged = SMALL.replace("income: continuous", "income: continuous(0..200)")
    odd = ROWS.assign(income=ROWS.income.mask(ROWS.index == 3, 200.5))
    model = cg.fit(ranged, ROWS.assign(income=ROWS.income.mask(ROWS.index == 3, 200)))
    for attempt in (lambda: cg.fit(ranged, odd), lambda: model.predict(odd)):
        with pytest.raises(cg.DataError, match=r"index '3': '200.5' in column 'income' is outside .* 0\.\.200"):
            attempt()
    assert model.predict(odd, on_unknown="blank").ml.isna().tolist() == (ROWS.index == 3).tolist()


@pytest.mark.parametrize(
    ("lines", "words"),
    [
        ("let x = income / age", "declare the others too: node {age}: continuous"),
        ("let x = income-1 + income", "a minus needs spaces"),
        ("let x = sex * 2", "computes with numbers"),
        ("let income = income / 1000", "computed from itself"),
        ("let x = exp(income)", "is no function"),
        ("let x = __import__('os')", "take double quotes"),
        ("let x = " + " + ".join(["age"] * 500), "more than 100 operations"),
        ('let x = years(hired, "31/12/2016")', "year-month-day"),
        ("let x = income * 2\nsex -> x", "only by its inputs"),
        ("let x = income * 2\nx ~ linear", "takes no equation"),
        ("let x = income * 2\ncorrect all except x", "name those instead: income"),
        ("where age > 1 and age < 9", "a `where` line of its own"),
        ("where region > north", "compares with a number"),
        ("weight a\nweight b", "a second weight"),
        ("missing sex: f", "both a level"),
        ("node gpa: continuous(4..0)", "the range is empty"),
        ("predictor blind(ratio = 80)", "from 0 to 1"),
        ("predictor parity(ratio = 1)", "has no option"),
        ("income ~ auto", "does not suit"),
    ],
)
def test_a_faulty_statement_says_what_to_do(lines, words):
    with pytest.raises(cg.SpecError) as caught:
        cg.parse_spec(SMALL.replace("income ~ linear\n", "") + lines)
    assert words in str(caught.value)


@pytest.mark.parametrize("word", ["where", "missing", "weight", "let", "dates", "predictor", "in", "is", "not", "log"])
def test_the_new_words_are_still_names(word):
    lines = f"node {word}: categorical(0..4, 5..9)\nsex -> {word}\n{word} -> repaid\n{word}<->income\n{word} ~ logistic"
    spec = cg.parse_spec(SMALL + lines)
    assert spec.graph.has_edge(word, "repaid") and not spec.preparation.lines
    assert [level.name for level in spec.nodes[word].levels] == ["0..4", "5..9"]


_COLUMNS = st.sampled_from(["age", "loans", "income", "sex", "repaid", "region", "hired", "x", "z", "all", '""'])
_VALUES = st.sampled_from(["0", "1", "-9", "1e400", "nan", "north", "f", "2005-01-01", "{0, 1}", '"?"', "0.5"])
_EXPRESSIONS = st.recursive(
    _COLUMNS | _VALUES,
    lambda part: (
        st.builds("({} {} {})".format, part, st.sampled_from("+-*/"), part)
        | st.builds("{}({}, {})".format, st.sampled_from(["min", "max", "years"]), part, part)
        | st.builds("log({})".format, part)
    ),
    max_leaves=4,
)
_STATEMENTS = st.one_of(
    st.builds("where {} {} {}".format, _COLUMNS, st.sampled_from(["in", "not in", "=", "!=", "<", ">="]), _VALUES),
    st.builds("where {} is {}missing".format, _COLUMNS, st.sampled_from(["", "not "])),
    st.builds("missing {}: {}".format, _COLUMNS, _VALUES),
    st.builds("weight {} {}".format, _COLUMNS, st.sampled_from(["", "(counts)"])),
    st.builds("let {} = {}".format, st.sampled_from("xz"), _EXPRESSIONS),
    st.builds("let x = {}\nnode x: continuous{}\nx -> repaid".format, _EXPRESSIONS, st.sampled_from(["", "(0..)"])),
)


@settings(max_examples=settings().max_examples * 12)
@given(st.lists(_STATEMENTS, min_size=1, max_size=3))
def test_any_statements_give_sound_rows_or_one_of_our_errors(lines):
    with contextlib.suppress(cg.CausalGrammarError):
        found = population("\n".join(lines))
        assert len(np.unique(found.source_rows)) + sum(entry.rows for entry in found.left_out) == len(ROWS)
        assert not any(np.isinf(values).any() for values in found.columns.values())


def test_where_tells_of_a_cell_that_misses_by_a_stray_mark():
    frame = loans(100, 0).assign(status=["active."] + ["left"] * 4 + ["active"] * 95)
    notices = cg.fit(LOANS + "where status = active", frame).notices
    assert [notice for notice in notices if "typing slip" in notice] == [
        "`where status = active` does not match 'active.'; correct any typing slip, or list it too"
    ]


RANGES = {
    "missing age: 50..": ROWS.age >= 50,
    "missing age: {..25, 40..45, 60}": (ROWS.age <= 25) | ROWS.age.between(40, 45) | (ROWS.age == 60),
    "missing all: {1000..}": ROWS.age >= 1000,
}


@pytest.mark.parametrize("line", RANGES)
@pytest.mark.parametrize("kind", [float, str])
def test_a_missing_range_includes_its_ends(line, kind):
    rows = ROWS.assign(age=ROWS.age.astype(kind))
    found = population(f"node age: continuous\nage -> repaid\n{line}", rows).columns["age"]
    np.testing.assert_array_equal(found, ROWS.age.mask(RANGES[line]))


def test_a_missing_range_takes_codes_of_levels_but_no_listed_level():
    rows = ROWS.assign(answer=np.resize(["1", "97", "98", "99", "other"], len(ROWS)), income=ROWS.income.clip(upper=90))
    lines = "node answer: categorical(1, 98, other)\nanswer -> repaid\nmissing all: 97.."
    found = population(lines, rows)
    assert [found.variables["answer"].labels[code] for code in found.columns["answer"][:5]] == [
        "1", "(missing)", "98", "(missing)", "other",
    ]  # fmt: skip


def test_clusters_are_joint_values_in_any_order_and_spelling():
    rows = ROWS.assign(firm=np.arange(len(ROWS)) % 7, unit=(np.arange(len(ROWS)) % 5).astype(object))
    expected = rows.groupby(["firm", "unit"]).ngroup()
    rows.loc[::2, "unit"] = rows.unit[::2].map(" {}.0".format)
    found = population("cluster {firm, unit}", rows)
    np.testing.assert_array_equal(found.clusters, expected)
    np.testing.assert_array_equal(population("cluster {firm, unit}", rows[::-1]).clusters[::-1], expected)
    assert list(found.take(np.array([34, 0, 35])).clusters) == [1, 0, 0]


def test_a_row_with_no_id_is_its_own_cluster_and_is_counted():
    rows = ROWS.assign(person=np.where(np.arange(len(ROWS)) < 4, -9, np.arange(len(ROWS)) // 2))
    lines = "cluster person\nmissing person: -9"
    with collecting() as notices:
        found = population(lines, rows).clusters
    assert sorted(np.bincount(found)) == [1] * 4 + [2] * 148 and "'person' is missing in 4 rows" in notices[-1]
    np.testing.assert_array_equal(population(lines, rows[::-1]).clusters[::-1], found)
    for ids, fault in (("", "every row lacks 'person'"), (1, "every row has the same 'person'")):
        with pytest.raises(cg.DataError, match=fault):
            population(lines, ROWS.assign(person=ids))


def test_scoring_needs_no_cluster_but_evaluating_does():
    model = cg.fit(cg.parse_spec(SMALL + "cluster person"), ROWS.assign(person=np.arange(len(ROWS)) // 3))
    assert len(model.predict(ROWS)) == len(ROWS)
    with pytest.raises(cg.DataError, match="no column 'person'"):
        model.evaluate(ROWS)


def test_an_audit_can_keep_rows_that_lack_one_sensitive_value():
    spec = cg.parse_spec(SMALL + "node region: categorical\nsensitive region\nregion -> repaid")
    rows = ROWS.assign(sex=ROWS.sex.mask(ROWS.index < 30), region=ROWS.region.mask(ROWS.index % 10 == 0))
    found = learn_population(spec, [frame_table(rows)], any_sensitive=True)
    assert found.rows == 297 and not found.variables["region"].missing
    assert [found.having(names).sum() for names in (["sex"], ["region"], spec.sensitive)] == [270, 270, 243]
    part = population_part(Codebook(spec, found.variables), frame_table(rows), spec.columns, "error", True)
    np.testing.assert_equal((part.columns, part.left_out), (found.columns, found.left_out))


def test_millions_of_counted_people_share_rows_and_keep_every_total():
    counts = np.r_[1, 7, 1000, np.random.default_rng(0).integers(1, 10**6, 21)]
    found = population("weight n (counts)", ROWS[:24].assign(n=counts))
    assert found.rows < 250_000 and found.people == counts.sum()
    np.testing.assert_array_equal(np.bincount(found.source_rows, found.counts), counts)
    np.testing.assert_allclose(found.weights, found.counts / found.counts.mean())
