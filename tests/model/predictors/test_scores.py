from functools import partial

import networkx as nx
import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from hypothesis import given, settings
from hypothesis import strategies as st
from sklearn.linear_model import LogisticRegression

import causalgrammar as cg
from causalgrammar.data.cells.table import frame_table
from causalgrammar.model.predictors import formulas
from causalgrammar.model.predictors.additive import OnePass
from causalgrammar.model.scm.interventions import GroupTwins

from ...benchmarks import peers
from ...numeric_populations import CAREERS, careers
from ...populations import DATASETS, LOANS, SPECS, admissions, chain, chain_spec, loans
from ...tools import fairness

seeds = st.integers(0, 10_000)


def test_admissions_reach_the_true_values():
    model = cg.fit(SPECS / "admissions.cfg", admissions(200_000, 0))
    truth = [[0.668, 0.757, 0.760], [0.846, 0.757, 0.753], [0.574, 0.680, 0.684]]
    np.testing.assert_allclose(model.predict(pd.read_csv(DATASETS / "applicants.csv")), truth, atol=0.01)


def test_adult_matches_an_independent_implementation(run):
    data = DATASETS / "adult_train.csv.gz", "--test", DATASETS / "adult_test.csv.gz"
    figures = run("fit", SPECS / "adult_paper.cfg", *data, "--json").json
    expected = {
        "ml": (1.3, 16.9, 19.3, 79.6),
        "ftu": (0, 16.2, 18.5, 79.6),
        "eo": (0, 15.8, 18.0, 79.6),
        "fl": (-16.9, 0, 3.6, 77.6),
        "aa": (-17.4, 0, 1.8, 77.2),
    }
    assert figures["rows"] == 16_281
    for name, points in expected.items():
        entry = figures["predictors"][name] | fairness(figures, name, "sex")
        assert [100 * entry[key] for key in ("eo", "aa", "gap", "prediction")] == pytest.approx(points, abs=0.3)


class LinearWorld:
    """A random linear graph with two sensitive attributes, whose twins are known."""

    def __init__(self, seed, rows):
        random = np.random.default_rng(seed)
        self.nodes, self.weights = ["a", "b", "c", "d"], {}
        for index, node in enumerate(self.nodes):
            parents = [name for name in ("s", "r", "z", *self.nodes[:index]) if random.random() < 0.6]
            self.weights[node] = {name: random.uniform(-1, 1) for name in parents or ["s"]}
        edges = "".join(f"{{{', '.join(weights)}}} -> {node}\n" for node, weights in self.weights.items())
        self.spec = (
            "node {s, r}: binary\nset inner = {a, b, c, d}\nnode {inner, z, y}: continuous\nsensitive {s, r}\n"
            f"outcome y\ninner ~ linear\n{{s, r, z, inner}} -> y\n{edges}"
        )
        self.noise = {name: random.standard_normal(rows) for name in (*self.nodes, "z", "y")}
        self.groups = {name: (random.random(rows) < 0.4).astype(int) for name in ("s", "r")}

    def frame(self, **group):
        values = self.groups | group | {"z": self.noise["z"]}
        for node, weights in self.weights.items():
            values[node] = self.noise[node] + sum(weight * values[name] for name, weight in weights.items())
        return pd.DataFrame(values | {"y": sum(values.values()) + self.noise["y"]})


@settings(max_examples=10)
@given(seeds)
def test_linear_twins_equal_the_true_ones_and_dowhys(seed):
    world, group = LinearWorld(seed, 20_000), {"s": 1, "r": 0}
    frame = world.frame()
    twins = cg.fit(world.spec, frame).twins(frame, group)[world.nodes]
    assert (twins - world.frame(**group)[world.nodes]).abs().max().max() < 0.15
    equations = peers.fit_gcm(peers.causes_of(cg.parse_spec(world.spec)), frame, linear=True)
    np.testing.assert_allclose(twins, peers.gcm_twins(equations, frame, group)[world.nodes], atol=1e-8)


@pytest.mark.parametrize("terms", ["", "(s0 * a1)"], ids=["one pass", "interaction"])
def test_every_predictor_equals_its_definition(terms):
    frame, groups, nodes = chain(3_000, 0, 2, 3), ["s0", "s1"], ["a0", "a1", "a2"]
    model = cg.fit(chain_spec(2, 3) + f"y ~ logistic{terms}", frame)
    equations = peers.fit_gcm(peers.causes_of(model.spec), frame, linear=True)
    outcome = smf.logit("y ~ s0 + s1 + a0 + a1 + a2" + " + s0:a1" * bool(terms), frame).fit(disp=0).predict
    shares = peers.group_shares(frame, groups)
    twins = [(peers.gcm_twins(equations, frame, group), share) for group, share in shares]

    def eo(rows):
        return sum(share * outcome(rows.assign(**group)) for group, share in shares)

    regressions = ["a0 ~ s0 + s1", "a1 ~ s0 + s1 + a0", "a2 ~ s0 + s1 + a1"]
    noise = frame.assign(**{node: smf.ols(f, frame).fit().resid for node, f in zip(nodes, regressions, strict=True)})
    expected = {
        "ml": outcome(frame),
        "ftu": smf.logit("y ~ a0 + a1 + a2", frame).fit(disp=0).predict(frame),
        "eo": eo(frame),
        "fl": smf.logit("y ~ a0 + a1 + a2", noise).fit(disp=0).predict(noise),
        "aa": sum(share * eo(twin) for twin, share in twins),
        "pcf": sum(share * outcome(twin) for twin, share in twins),
    }
    pd.testing.assert_frame_equal(model.predict(frame, "all"), pd.DataFrame(expected), atol=1e-5, rtol=0)


def assert_formulas_hold(model, frame):
    fitted = model._engine.fitted
    f, groups = fitted.outcomes["ml"], fitted.groups
    people = model._engine.read(frame_table(frame), fitted.needs("aa")).columns
    eo, twins = partial(formulas.eo, f, groups), GroupTwins(fitted, people, fitted.draws)
    expected = [formulas.ml(f, people), eo(people), formulas.aa(eo, groups, twins), formulas.pcf(f, groups, twins)]
    np.testing.assert_allclose(model.predict(frame, ["ml", "eo", "aa", "pcf"]), np.hstack(expected), atol=1e-12)


@pytest.mark.parametrize("outcome", ["repaid", "grade", "loans"])
def test_one_pass_equals_the_formulas(outcome):
    frame = loans(1_500, 0)
    frame.loc[::7, "income"] = np.nan
    spec = (
        "node {sex, repaid}: binary\nnode {region, job, grade}: categorical\nnode {age, income}: continuous\n"
        f"node loans: count\nsensitive {{sex, region}}\noutcome {outcome}\n{{sex, region, age}} -> job -> income\n"
        f"sex -> income\n{{sex, region, age, job, income}} -> {outcome}\n"
    ) + ("income ~ linear\nloans ~ poisson\ncorrect income" if outcome == "loans" else "{job, income} ~ linear")
    model = cg.fit(spec, frame)
    assert OnePass(model._engine.fitted).has_twins
    assert_formulas_hold(model, frame)


@pytest.mark.parametrize("terms", ["", "(spline(age) * sex)"])
def test_one_pass_equals_the_formulas_with_a_sensitive_number(terms):
    frame = careers(1_000, 0)
    model = cg.fit(CAREERS + f"{{skill, pay}} ~ linear{terms}\nhired ~ logistic{terms}", frame)
    assert OnePass(model._engine.fitted).has_twins
    assert_formulas_hold(model, frame)


def test_a_change_flows_only_along_corrected_paths():
    random = np.random.default_rng(0)
    s, r = random.integers(2, size=(2, 50_000))
    a = s + 2 * r + random.standard_normal(50_000)
    kept = s + random.standard_normal(50_000)
    b = 3 * a + 5 * kept + 7 * s + 11 * r + random.standard_normal(50_000)
    c = b + random.standard_normal(50_000)
    frame = pd.DataFrame({"s": s, "r": r, "a": a, "kept": kept, "b": b, "c": c, "y": a + b + c})
    spec = (
        "node {s, r}: binary\nnode {a, kept, b, c, y}: continuous\nsensitive {s, r}\noutcome y\n{s, r} -> {a, b}\n"
        "s -> kept\n{a, kept} -> b -> c\n{a, b, c} -> y\n{a, b, c} ~ linear\ncorrect {a, c} for s\ncorrect b\n"
    )
    rows, names = frame[(s == 0) & (r == 0)][:5], ["a", "kept", "b", "c"]
    moved = cg.fit(spec, frame).twins(rows, {"s": 1, "r": 1})[names] - rows[names]
    # b takes both direct effects and the part of a that is due to s. c takes only b's change that is due to s.
    np.testing.assert_allclose(moved, [[1, 0, 3 + 7 + 11, 3 + 7]] * 5, atol=0.1)
    assert (moved.kept == 0).all()


@settings(max_examples=40)
@given(seeds, st.lists(st.sampled_from([("s",), ("r",), ("s", "r"), ()]), min_size=4, max_size=4))
def test_any_correction_follows_the_recursive_definition(seed, choices):
    world = LinearWorld(seed, 200)
    frame, graph = world.frame(), cg.parse_spec(world.spec).graph
    corrected = {
        node: set(choice) & nx.ancestors(graph, node) for node, choice in zip(world.nodes, choices, strict=True)
    }
    lines = [f"correct {node} for {name}" for node, names in corrected.items() for name in sorted(names)]
    model = cg.fit(world.spec + "\n".join(lines or ["correct none"]), frame)
    fits = {n: smf.ols(f"{n} ~ {' + '.join(graph.predecessors(n))}", frame).fit() for n in (*world.nodes, "y")}

    def value(node, moved, group):
        if node in group:
            return group[node] if node in moved else frame[node]
        if not (moved := moved & corrected.get(node, set())):
            return frame[node]
        weights = fits[node].params.drop("Intercept").items()
        return frame[node] + sum(weight * (value(name, moved, group) - frame[name]) for name, weight in weights)

    expected = 0
    for group, share in peers.group_shares(frame, ["s", "r"]):
        twins = frame.assign(**{name: value(name, {"s", "r"}, group) for name in (*group, *world.nodes)})
        np.testing.assert_allclose(model.twins(frame, group), twins, atol=1e-9)
        expected += share * fits["y"].predict(twins)
    np.testing.assert_allclose(model.predict(frame, ["aa", "pcf"]), np.c_[expected, expected], atol=1e-9)


def test_a_multinomial_outcome_matches_scikit_learn():
    frame = loans(2_000, 0).assign(sex=lambda rows: (rows.sex == "m").astype(int))
    spec = (
        "node sex: binary\nnode age: continuous\nnode job: categorical\nsensitive sex\noutcome job\n{sex, age} -> job"
    )
    scores = cg.fit(spec, frame).predict(frame, ["ml"])
    peer = LogisticRegression(C=1e9, tol=1e-10, max_iter=5_000).fit(frame[["sex", "age"]], frame.job)
    assert list(scores) == [f"ml:{level}" for level in peer.classes_]
    np.testing.assert_allclose(scores, peer.predict_proba(frame[["sex", "age"]]), atol=1e-4)


@given(seeds)
def test_eo_ignores_the_sensitive_columns(loans_model, seed):
    frame = loans(30, seed)
    blind = loans_model.predict(frame.drop(columns=["sex", "region"]), ["eo"])
    assert blind.eo.equals(loans_model.predict(frame.assign(sex="f", region="west")).eo)


@settings(max_examples=8)
@given(seeds, st.sampled_from(["linear", "boosted(trees = 20)", "linear(s0 * s1)"]))
def test_a_row_and_its_twin_get_the_same_aa(seed, family):
    frame, names = chain(400, seed, 2, 3), ["aa", "pcf", "fl"]
    model = cg.fit(chain_spec(2, 3).replace("~ linear", f"~ {family}"), frame)
    twins = model.twins(frame, {"s0": seed % 2, "s1": 1})
    np.testing.assert_allclose(model.predict(twins, names), model.predict(frame, names), atol=1e-10)
    assert (model.predict(twins).eo - model.predict(frame).eo).abs().mean() > 1e-4


@settings(max_examples=5)
@given(seeds)
def test_correcting_nothing_makes_aa_equal_eo(seed):
    frame = loans(300, seed)
    scores = cg.fit(LOANS + "correct none", frame).predict(frame)
    assert scores.aa.equals(scores.eo) and not scores.eo.equals(scores.ml)


@settings(max_examples=8)
@given(seeds, st.sampled_from(["job", "grade", "loans", "income"]))
def test_a_kept_node_never_changes(seed, kept):
    frame = loans(400, seed)
    twins = cg.fit(f"{LOANS}correct all except {kept}", frame).twins(frame, {"sex": "m", "region": "west"})
    changed = {name for name in frame if not twins[name].equals(frame[name])}
    assert changed == {"sex", "region", "job", "grade", "loans", "income"} - {kept}


@settings(max_examples=4)
@given(st.randoms(use_true_random=True), st.sampled_from(["logistic", "boosted(trees = 30)"]))
def test_the_order_of_rows_columns_and_statements_changes_no_score(random, family):
    frame, lines = loans(500, 3), [*LOANS.splitlines(), f"repaid ~ {family}"]
    shuffled = frame.iloc[random.sample(range(500), 500), random.sample(range(8), 8)]
    other = cg.fit("\n".join(random.sample(lines, len(lines))), shuffled).predict(shuffled, "all")
    np.testing.assert_array_equal(other.sort_index(), cg.fit("\n".join(lines), frame).predict(frame, "all"))


@pytest.mark.parametrize("kind", ["draws", "one pass"])
def test_a_score_depends_on_its_row_alone(loans_model, monkeypatch, kind):
    frame = loans(1_500, 1) if kind == "draws" else chain(70_000, 1)
    model = loans_model if kind == "draws" else cg.fit(chain_spec(), frame)
    together = model.predict(frame, "all")
    monkeypatch.setenv("OMP_NUM_THREADS", "1")
    for rows in (slice(0, 1), slice(777, 778), slice(5, 900, 3), slice(None, None, -1)):
        np.testing.assert_array_equal(model.predict(frame[rows], "all"), together[rows])
    assert model.predict(frame[:50], ["pcf"]).pcf.equals(together.pcf[:50])


def test_the_library_keeps_the_index_changes_nothing_and_prints_nothing(capfd):
    frame = loans(300, 0).set_axis(["x", "y", "z"] * 100)
    before = frame.copy()
    model = cg.fit(LOANS + "repaid ~ boosted", frame)
    assert model.predict(frame).index.equals(frame.index)
    assert model.twins(frame, {"sex": "f"}).index.equals(frame.index)
    assert model.predict(frame[:0], "all").shape == (0, 6)
    model.evaluate(frame), cg.check(LOANS, frame)
    pd.testing.assert_frame_equal(frame, before)
    assert capfd.readouterr() == ("", "")
