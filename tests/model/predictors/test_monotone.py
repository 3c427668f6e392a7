"""`monotone`, over the whole range of the inputs, and the measure of where a direction is broken."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import causalgrammar as cg
from causalgrammar.data.preparation.arithmetic import computed
from causalgrammar.model.monotone import input_directions

LOANS = """
node {s, y}: binary
node {income, debt}: continuous(0..)
node {score, age}: continuous
node grade: ordinal(C, B, A)
node owner: binary(no, yes)
let dti = debt / income
sensitive s
outcome y
s -> {income, score, grade}
{s, income, dti, score, grade, owner, age} -> y
{income, score} ~ linear
y ~ boosted
"""
DIRECTIONS = "monotone {income, score, grade, owner}: increasing\nmonotone debt: decreasing\n"
SIGNS = {"income": 1, "score": 1, "grade": 1, "owner": 1, "debt": -1}
BOUND = ["blind", "ml", "eo", "ftu"]


def applicants(rows, seed):
    """Every declared direction is false of them somewhere, so only a constraint can keep it."""
    random = np.random.default_rng(seed)
    s, owner = random.integers(0, 2, (2, rows))
    income, debt = np.exp(random.normal(3 + 0.4 * s, 0.4)), np.exp(random.normal(2, 0.6, rows))
    score, age = random.normal(0.8 * s), random.uniform(20, 70, rows)
    grade = np.digitize(random.normal(0.5 * s), [-0.3, 0.7])
    no_score, no_grade, no_owner, no_debt = random.random((4, rows)) < 0.12
    merit = np.log(income / 25) + np.sin(6 * debt / income) + np.where(no_score, 1, np.sin(1.5 * score)) - 0.3
    merit += np.where(no_grade, -2, np.array([0, 1.5, 0.5])[grade]) + np.where(no_owner, -1, owner * (age - 45) / 20)
    frame = pd.DataFrame({"s": s, "income": income, "debt": debt, "score": score, "age": age})
    frame = frame.assign(grade=np.array(list("CBA"))[grade], owner=np.array(["no", "yes"])[owner])
    for name, missing in (("score", no_score), ("grade", no_grade), ("owner", no_owner), ("debt", no_debt)):
        frame[name] = frame[name].mask(missing)
    return frame.assign(y=(random.logistic(size=rows) < 1.5 * merit) * 1)


@pytest.fixture(scope="module")
def bound():
    return cg.fit(LOANS + DIRECTIONS + "predictor blind(selected = same)", applicants(2_500, 0))


def sweep(name, seed, people=12):
    """Each person's rows rise in one input, from far below the training range to far above it."""
    random = np.random.default_rng(seed)
    positive = np.sort(np.r_[np.exp(random.normal(2.5, 1.5, 60)), 1e-9, 1e9])
    values = {"income": positive, "debt": np.r_[0, positive], "grade": list("CBA"), "owner": ["no", "yes"]}
    values = values.get(name, np.sort(np.r_[random.normal(0, 2, 60), 0, -1e9, 1e9]))
    # Each column is shuffled on its own, and some numbers are stretched, to reach people who were never seen.
    frame = applicants(people, seed).apply(lambda column: random.permutation(column.to_numpy()))
    for column in ("income", "debt", "score", "age"):
        frame[column] = frame[column].astype(float) * random.choice([1, 1, 0.01, 100], people)
    return frame.loc[frame.index.repeat(len(values))].assign(**{name: np.tile(values, people)}), people


def worst_move(model, name, seed, predictors):
    frame, people = sweep(name, seed)
    scores = model.predict(frame, predictors).to_numpy().reshape(people, -1, len(predictors))
    return (SIGNS[name] * np.diff(scores, axis=1)).min()


@given(st.sampled_from(list(SIGNS)), st.integers(0, 2**32))
def test_no_declared_direction_is_ever_broken(bound, name, seed):
    assert worst_move(bound, name, seed, BOUND) >= 0


def test_without_the_lines_every_one_of_them_is_broken():
    free = cg.fit(LOANS, applicants(2_500, 0))
    assert all(worst_move(free, name, 0, ["ml"]) < -0.01 for name in SIGNS)


def test_a_missing_level_has_no_place_in_the_order(bound, folder):
    """People with no grade do worst, though the code for missing comes after the best grade's."""
    new = applicants(400, 1)
    bound.save("bound.cgm")
    for model in (bound, cg.load_model("bound.cgm")):
        lacking, worst = (model.predict(new.assign(grade=grade), BOUND).mean() for grade in (None, "C"))
        assert (lacking < worst - 0.1).all()


def test_every_refusal_has_a_reason_and_none_is_contrary_to_a_direction(bound):
    new = applicants(300, 2)
    given = bound.predict(new, "blind", decide="threshold=0.5", reasons=3)
    assert given.blind_reason_1[given.blind_decision == 0].notna().all()
    reference = bound.explain(new)["reference"]["values"]
    for rank in (1, 2, 3):
        named = given[f"blind_reason_{rank}"]
        assert not given[f"blind_reason_{rank}_contrary"][named.notna() & (named != "age")].any()
        for name in ("income", "score"):
            assert not (new[name][named == name] >= reference[name]).any()


SLOPES = "node s: binary\nnode {a, b, y}: continuous\nsensitive s\noutcome y\ns -> a\n{a, b} -> y\na ~ linear\n"


def sloped(rows=1_500):
    random = np.random.default_rng(0)
    s, (a, b) = random.integers(0, 2, rows), random.standard_normal((2, rows)) * 3
    return pd.DataFrame({"s": s, "a": a, "b": b, "y": 2 * a - b})


def test_evaluate_says_how_often_a_score_that_is_not_bound_breaks_a_direction():
    model = cg.fit(SLOPES + "monotone {a, b}: increasing", sloped())
    assert any("binds only" in notice for notice in model.notices)
    found = {
        each["input"]: each for each in model.evaluate(sloped()).to_dict()["monotone"] if each["predictor"] == "ml"
    }
    assert (found["a"]["share"], found["b"]["share"], found["b"]["step"]) == (0, 1, 1)
    assert found["b"]["largest"] == pytest.approx(1, abs=1e-3)


def spec_with(lines):
    return cg.parse_spec(
        f"node {{s, y}}: binary\nnode {{a, b}}: continuous\nsensitive s\noutcome y\n{{s, x}} -> y\n{lines}"
    )


POSITIVE = {"a": np.array([1.0, 2.0]), "b": np.array([3.0, np.nan])}


@pytest.mark.parametrize(
    ("formula", "direction"),
    [("b / a", -1), ("log(a + 1) - b", 1), ("-2 * a * b", -1), ("b / (1 + 1 / a)", 1), ("min(5 - a, b)", -1)],
)
def test_a_direction_is_carried_through_a_let(formula, direction):
    spec = spec_with(f"let x = {formula}\nmonotone a: increasing")
    assert input_directions(spec, ["x"], POSITIVE).of_inputs == {"x": direction}


FORMULAS = st.recursive(
    st.sampled_from(["a", "b", "2", "0.5"]),
    lambda inner: st.builds(
        str.format,
        st.sampled_from(["({} + {})", "({} - {})", "({} * {})", "({} / {})", "min({}, {})", "max({}, {})", "log({})"]),
        inner,
        inner,
    ),
    max_leaves=5,
)


@given(FORMULAS, st.sampled_from([1, -1]))
def test_a_direction_that_is_found_for_a_formula_is_true_of_it(formula, sign):
    spec = spec_with(f"let x = {formula} + 0 * a * b\nmonotone a: increasing")
    a, b = (values.ravel() for values in np.meshgrid(np.geomspace(0.013, 90, 40), sign * np.geomspace(0.017, 70, 9)))
    try:
        direction = input_directions(spec, ["x"], {"a": a, "b": b}).of_inputs.get("x", 0)
    except cg.DataError:
        return
    moves = np.diff(computed(spec.nodes["x"].expression, {"a": a, "b": b}, len(a)).reshape(9, 40))
    assert not (direction * moves < -1e-9).any() and (direction or not (np.abs(moves) > 1e-9).any())


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        ("let x = a / b\nmonotone {a, b}: increasing", "cannot both hold"),
        ("let x = b / a\nmonotone {a, x}: increasing", "a higher 'a' lowers 'x'"),
        ("let x = (a - 3) * (a - 3) + b\nmonotone a: increasing", "can rise or fall"),
    ],
)
def test_directions_that_cannot_be_kept_are_refused(lines, message):
    with pytest.raises(cg.DataError, match=message):
        input_directions(spec_with(lines), ["x"], POSITIVE)


def test_a_direction_that_rests_on_the_signs_of_the_data_says_so():
    (caution,) = input_directions(spec_with("let x = a / b\nmonotone a: decreasing"), ["x"], POSITIVE).cautions
    assert "`node b: continuous(0..)`" in caution and "node a" not in caution
