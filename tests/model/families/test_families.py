import builtins

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats
from scipy.special import expit, softmax
from sklearn.metrics import roc_auc_score

import causalgrammar as cg
from causalgrammar.model.families.level_noise import GumbelMax

from ...populations import (
    LOANS,
    SHAPES,
    SKILL_AND_PAY,
    SPECS,
    adult_split,
    loans,
    one_mediator,
    one_mediator_spec,
    skill_and_pay,
)
from ...tools import with_draws


def _three_levels(s, z, u):
    return (np.cumsum(softmax(np.outer(s + 0.5 * z, [0, 1, 2]), axis=1), axis=1) < u[:, None]).sum(axis=1)


def _overdispersed(s, z, u):
    return stats.nbinom.ppf(u, 2, 2 / (2 + np.exp(1 + 0.5 * s + 0.3 * z)))


def _yes_or_no(s, z, u):
    return (u > expit(0.5 - s - z)).astype(int)


CASES = {f"quantile, {name}": ("continuous", "quantile", mechanism) for name, mechanism in SHAPES.items()} | {
    "quantile on a count": ("count", "quantile", _overdispersed),
    "linear": ("continuous", "linear", SHAPES["shift"]),
    "linear with terms": ("continuous", "linear(s * spline(z))", SHAPES["curved"]),
    "linear on levels": ("binary", "linear", lambda s, z, u: (u > 0.7 - 0.3 * s).astype(int)),
    "poisson": ("count", "poisson", SHAPES["count"]),
    "poisson, overdispersed": ("count", "poisson", _overdispersed),
    "boosted on a number": ("continuous", "boosted", SHAPES["curved"]),
    "boosted on a count": ("count", "boosted", lambda s, z, u: 3 * s + stats.binom.ppf(u, 6, 0.5)),
}
for family in ("logistic", "boosted"):
    CASES[f"{family}, binary"] = ("binary", family, _yes_or_no)
    CASES[f"{family}, ordinal"] = ("ordinal(0, 1, 2)", family, _three_levels)
    CASES[f"{family}, categorical"] = ("categorical", family, _three_levels)


@pytest.mark.parametrize(("node_type", "family", "mechanism"), CASES.values(), ids=CASES)
def test_twins_are_legal_and_match_the_other_group(node_type, family, mechanism):
    train = one_mediator(mechanism, 10_000, 0)
    model = cg.fit(one_mediator_spec(node_type, family), train)
    for start in (0, 1):
        rows, real = (one_mediator(mechanism, 10_000, 1, s) for s in (start, 1 - start))
        twins = model.twins(rows, {"s": 1 - start})
        for part in (rows.z < 0, rows.z > 0):
            assert stats.ks_2samp(twins.m[part], real.m[part]).statistic < 0.045
        assert stats.ks_2samp(rows.m, real.m).statistic > 0.12
        assert twins.m.min() >= 0 or train.m.min() < 0
        assert node_type == "continuous" or (twins.m % 1 == 0).all()
        assert node_type in ("continuous", "count") or set(twins.m) <= set(train.m)
        pd.testing.assert_frame_equal(model.twins(rows, {"s": start}), rows)
        pd.testing.assert_frame_equal(model.twins(rows, {"s": 1 - start}), twins)


@pytest.mark.parametrize("shape", ["spread", "skew", "humps", "curved", "heavy tails", "log-normal"])
def test_quantile_finds_each_persons_true_twin(shape):
    model = cg.fit(one_mediator_spec(), one_mediator(SHAPES[shape], 10_000, 0))
    rows, truth = (one_mediator(SHAPES[shape], 2_000, 1, s) for s in (0, 1))
    ranks = stats.ecdf(truth.m).cdf.evaluate
    assert np.abs(ranks(model.twins(rows, {"s": 1}).m) - ranks(truth.m)).mean() < 0.015


@pytest.mark.parametrize("rows", [60, 300])
def test_quantile_stays_simple_on_small_data(rows):
    start, truth = (one_mediator(SHAPES["shift"], 1_000, 99, s) for s in (0, 1))

    def error(family):
        fits = (cg.fit(one_mediator_spec(family=family), one_mediator(SHAPES["shift"], rows, s)) for s in range(12))
        return np.mean([(model.twins(start, {"s": 1}).m - truth.m).abs().mean() for model in fits])

    assert error("quantile") < 1.6 * error("linear")


@pytest.mark.parametrize(
    ("shape", "family"),
    [("skew", "quantile"), ("mostly zero", "quantile"), ("count", "quantile"), ("count", "poisson")],
)
def test_values_past_the_training_range_keep_their_order(shape, family):
    train = one_mediator(SHAPES[shape], 3_000, 0)
    model = cg.fit(one_mediator_spec("count" if shape == "count" else "continuous", family), train)
    far = pd.DataFrame({"s": 0, "z": 0.0, "m": np.ceil(train.m.max()) * np.array([2, 3, 10, 1_000])})
    assert (np.diff(model.twins(far, {"s": 1}).m) > 0).all()


def test_the_twin_gap_on_a_population_with_known_twins():
    model = cg.fit(SKILL_AND_PAY, skill_and_pay(20_000, 0))
    rows, twins = (skill_and_pay(50_000, 1, flipped) for flipped in (False, True))
    scores = model.predict(rows).aa
    assert 100 * (scores - model.predict(twins).aa).abs().mean() < 1.0
    assert ((scores - rows.y) ** 2).mean() < 0.183


def test_adult_is_fair_and_accurate_and_its_draws_suffice():
    train, test = adult_split()
    model = cg.fit(SPECS / "adult.cfg", train)
    scores, truth = model.predict(test, ["aa"]).aa, test.income == ">50K"
    for side in (test.sex == "Male", test.race == "White"):
        assert abs(scores[side].mean() - scores[~side].mean()) < 0.01
    assert ((scores > 0.5) == truth).mean() >= 0.848 and roc_auc_score(truth, scores) >= 0.885
    errors = scores[:800] - with_draws(model, 2_048).predict(test[:800], ["aa"]).aa
    assert errors.abs().mean() < 0.005
    assert errors.groupby(test.sex).mean().abs().max() < 0.0015


def test_gumbel_max_matches_a_simulation():
    old, new = np.array([0.3, -0.2, 1.0, 0.0]), np.array([-1.0, 0.8, 0.4, 0.3])
    noise = np.random.default_rng(0).gumbel(size=(400_000, 4))
    simulated = pd.crosstab((old + noise).argmax(axis=1), (new + noise).argmax(axis=1), normalize="index")
    family = GumbelMax()
    moved = family.apply(family.abduct(np.arange(4), np.tile(old, (4, 1))), np.tile(new, (4, 1)))
    np.testing.assert_allclose(moved.chances, simulated, atol=0.006)


def test_a_binary_twin_follows_the_closed_form():
    frame = pd.DataFrame({"s": [0] * 100 + [1] * 100, "m": [0] * 80 + [1] * 20 + [0] * 50 + [1] * 50})
    frame["y"] = 10.0 * frame.m
    model = cg.fit("node {s, m}: binary\nnode y: continuous\nsensitive s\noutcome y\ns -> m -> y", frame)
    # Of the 80% at m = 0, 30 points' worth cross over; of the 50% at m = 1, 20 points' worth stay.
    expected = [10 * (30 / 80) / 2, 10, 0, 10 * (1 + 20 / 50) / 2]
    np.testing.assert_allclose(model.predict(frame.iloc[[0, 99, 100, 199]]).aa, expected, atol=0.002)


@settings(max_examples=4)
@given(st.permutations(["care", "clerk", "trade"]))
def test_the_order_of_levels_changes_no_score(loans_model, levels):
    train, rows = loans(4_000, 0), loans(300, 1)
    listed = cg.fit(LOANS.replace("job: categorical", f"job: categorical({', '.join(levels)})"), train)
    np.testing.assert_array_equal(listed.predict(rows), loans_model.predict(rows))
    names = {"job": dict(zip(levels, "abc", strict=True))}
    renamed = cg.fit(LOANS, train.replace(names)).predict(rows.replace(names))
    assert (renamed.aa - loans_model.predict(rows).aa).abs().mean() < 0.002


def test_versions_of_one_node_share_their_noise():
    """m is needed once with s moved and once with both moved; a slow simulation gives the expectation."""
    random = np.random.default_rng(0)
    s, r = random.integers(2, size=(2, 4_000))
    m = (random.random(4_000) < expit(-1 + s + r)).astype(int)
    frame = pd.DataFrame({"s": s, "r": r, "m": m, "w": 2 * m + random.standard_normal(4_000)})
    frame["y"] = frame.m * frame.w
    spec = (
        "node {s, r, m}: binary\nnode {w, y}: continuous\nsensitive {s, r}\noutcome y\n{s, r} -> m -> {w, y}\nw -> y\n"
        "correct m\ncorrect w for s\nw ~ linear\ny ~ linear(m * w)"
    )
    chance, slope = smf.logit("m ~ s + r", frame).fit(disp=0).predict, smf.ols("w ~ m", frame).fit().params.m

    def level(u, **group):
        return u > 1 - chance(pd.DataFrame([group]))[0]

    u = np.linspace(0, 1, 100_001)
    u, expected = u[~level(u, s=0, r=0)], 0
    for (new_s, new_r), share in frame.value_counts(["s", "r"], normalize=True).items():
        expected += share * (level(u, s=new_s, r=new_r) * (0.5 + slope * level(u, s=new_s, r=0))).mean()
    row = pd.DataFrame({"s": [0], "r": 0, "m": 0, "w": 0.5})
    assert with_draws(cg.fit(spec, frame), 8_000).predict(row).aa[0] == pytest.approx(expected, abs=0.003)


OUTCOME = "node sex: binary\nnode job: categorical\nnode {age, income}: continuous\nnode loans: count\nsensitive sex\n"


@pytest.mark.parametrize(
    ("equation", "formula", "family"),
    [
        ("income ~ linear", "income ~ sex + age + job", sm.families.Gaussian),
        ("income ~ linear(sex * job, age * job)", "income ~ sex * job + age * job", sm.families.Gaussian),
        ("loans ~ poisson", "loans ~ sex + age + job", sm.families.Poisson),
    ],
)
def test_outcomes_match_statsmodels(equation, formula, family):
    frame, outcome = loans(2_000, 0), equation.split()[0]
    model = cg.fit(f"{OUTCOME}outcome {outcome}\n{{sex, age, job}} -> {outcome}\n{equation}", frame)
    np.testing.assert_allclose(model.predict(frame).ml, smf.glm(formula, frame, family=family()).fit().mu, rtol=1e-5)


def test_hundreds_of_levels_match_statsmodels():
    frame = loans(3_000, 0).assign(job=np.arange(3_000) % 500)
    model = cg.fit(f"{OUTCOME}outcome income\n{{sex, age, job}} -> income", frame)
    np.testing.assert_allclose(
        model.predict(frame).ml, smf.ols("income ~ sex + age + C(job)", frame).fit().fittedvalues
    )


def test_a_penalty_shrinks_the_scores():
    frame, spec = loans(500, 0), OUTCOME + "outcome income\n{sex, age} -> income\nincome ~ linear"
    assert (
        cg.fit(spec + "(penalty = 1e9)", frame).predict(frame).ml.std()
        < 1e-3
        < cg.fit(spec, frame).predict(frame).ml.std()
    )


@pytest.mark.parametrize("outcome", ["income", "repaid", "grade"])
def test_trees_score_as_lightgbm_does(outcome):
    import lightgbm

    frame = loans(3_000, 0)
    frame.loc[::9, "age"] = np.nan
    spec = f"{OUTCOME}node {{repaid, grade}}: categorical\noutcome {outcome}\n{{sex, job, age, loans}} -> {outcome}\n"
    model = cg.fit(spec + f"{outcome} ~ boosted(trees = 40, leaves = 40, min_leaf = 5)", frame)
    forest = model._engine.fitted.outcomes["ml"].learner
    codes = frame.assign(sex=frame.sex == "m", job=pd.Categorical(frame.job).codes)[list(forest.inputs)]
    expected = lightgbm.Booster(model_str=forest.text).predict(codes.to_numpy(float)) * forest.scale + forest.centre
    np.testing.assert_allclose(model.predict(frame, ["ml"]).squeeze(), expected, atol=1e-8)


@pytest.mark.parametrize(
    "families",
    ["", "{job, grade, loans, income} ~ linear", "{job, grade, loans, income, repaid} ~ boosted", "loans ~ poisson"],
)
@pytest.mark.parametrize("trouble", ["collinear", "constant", "rare", "separable", "huge", "tiny", "missing"])
def test_awkward_data_fits(families, trouble):
    frame = loans(25 if trouble == "tiny" else 150, 0)
    changes = {
        "collinear": {"age": 2.0 * (frame.sex == "m"), "income": 3.0 * frame.loans},
        "constant": {"age": 0.1, "income": 5.0, "loans": 0, "job": "clerk"},
        "rare": {"job": ["judge", *frame.job[1:]], "region": ["east", *frame.region[1:]]},
        "separable": {"repaid": np.where(frame.income > 25, "yes", "no"), "job": frame.sex},
        "huge": {"age": frame.age + 1e12, "income": frame.income * 1e15, "loans": frame.loans * 10**10},
        "missing": {name: frame[name].mask(frame.index % n == 0) for n, name in enumerate(frame.columns[2:7], 3)},
    }
    frame = frame.assign(**changes.get(trouble, {}))
    model = cg.fit(LOANS + families, frame)
    scores = model.predict(frame, "all")
    assert ((scores >= 0) & (scores <= 1)).all().all()
    assert scores.ml.mean() == pytest.approx((frame.repaid == "yes").mean(), abs=0.03)
    twins = model.twins(frame, {"sex": "f"})
    assert twins.income.isna().equals(frame.income.isna()) and (twins.loans.dropna() >= 0).all()
    assert model.evaluate(frame).to_dict()["rows"] == len(frame)
    assert cg.check(LOANS + families, frame).ok


def test_a_discrete_linear_node_feeds_only_linear_equations():
    (error,) = cg.check(LOANS + "job ~ linear").findings
    assert (error.code, error.fix) == ("linear-discrete", "write job ~ logistic")


def test_a_missing_openmp_runtime_names_the_fix(monkeypatch):
    real = builtins.__import__

    def without_runtime(name, *rest, **options):
        if name == "lightgbm":
            raise OSError("libgomp.so.1: cannot open shared object file")
        return real(name, *rest, **options)

    monkeypatch.setattr(builtins, "__import__", without_runtime)
    with pytest.raises(cg.ModelError, match="apt-get install libgomp1"):
        cg.fit(LOANS + "repaid ~ boosted", loans(100, 0))
