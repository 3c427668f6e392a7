"""The solvers and compiled loops, against plain arithmetic."""

import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.interpolate import BSpline
from scipy.special import softmax

import causalgrammar as cg
from causalgrammar.data.columns import Variable, take
from causalgrammar.model.families.level_noise import GumbelMax
from causalgrammar.model.families.logistic import fit_logistic
from causalgrammar.model.families.quantile.tilt import Tilt
from causalgrammar.model.numerics.compiled import compiled
from causalgrammar.model.numerics.design import Design, Regression
from causalgrammar.model.numerics.equation import Task
from causalgrammar.model.numerics.factors import Factor
from causalgrammar.model.numerics.matrix import Matrix
from causalgrammar.spec.language.spec import Formula

from ..populations import ROOT, chain, chain_spec

seeds = given(st.integers(0, 2**32))
KNOTS = (-2.0, -0.3, 0.1, 1.5)


def _levels(name, count):
    return Variable(name, "categorical", tuple(map(str, range(count))))


@settings(max_examples=15)
@seeds
def test_a_design_is_its_dense_matrix_in_fitting_and_in_scoring(seed):
    random = np.random.default_rng(seed)
    x, few, many = random.standard_normal(40), random.integers(3, size=40), random.integers(60, size=40)
    x[0] = np.nan
    curve, number = Factor("x", "spline", 6, knots=KNOTS), Factor("x", "number")
    group, title = Factor("few", "levels", 3), Factor("many", "levels", 60)
    basis = np.nan_to_num(BSpline([-2.0] * 3 + list(KNOTS) + [1.5] * 3, np.eye(6), 3)(np.clip(x, -2, 1.5)))
    plain = {curve: basis, number: np.nan_to_num(x)[:, None], group: np.eye(3)[few], title: np.eye(60)[many]}
    terms = ((), (title,), (number,), (group,), (curve, group), (group, curve), (number, title), (curve,))
    blocks = [np.ones((40, 1)) for _ in terms]
    for place, term in enumerate(terms):
        for factor in term:
            blocks[place] = (blocks[place][:, :, None] * plain[factor][:, None]).reshape(40, -1)
    dense, design, columns = np.hstack(blocks), Design(terms), {"x": x, "few": few, "many": many}
    coefficients, weights = random.standard_normal((design.width, 3)), random.random(40)
    coefficients[design.blocks[4], 1] = coefficients[design.blocks[3], 0] = 0

    matrix, among = Matrix(design, columns, 40), np.r_[design.blocks[1], design.blocks[4]]
    np.testing.assert_allclose(matrix.times(coefficients), dense @ coefficients, atol=1e-12)
    np.testing.assert_allclose(matrix.transposed_times(weights[:, None])[:, 0], weights @ dense, atol=1e-12)
    np.testing.assert_allclose(matrix.gram(weights, among), (dense.T * weights @ dense)[among][:, among], atol=1e-12)

    regression = Regression(design, coefficients)
    located = regression.locate(columns)
    np.testing.assert_allclose(located, dense @ coefficients, atol=1e-12)
    np.testing.assert_array_equal(regression.locate(take(columns, slice(7, 8))), located[7:8])
    for level, each in enumerate(regression.locate_each(columns, {"few": np.arange(3)})):
        np.testing.assert_allclose(each, regression.locate(columns | {"few": np.full(40, level)}), atol=1e-12)


@settings(max_examples=25)
@seeds
def test_a_tilt_follows_its_formula_and_can_be_undone(seed):
    random = np.random.default_rng(seed)
    bins, curves = random.integers(1, 20), random.integers(0, 6)
    edges = np.r_[0, np.sort(random.random(bins - 1)), 1]
    tilt = Tilt(edges, random.standard_normal(bins), random.standard_normal((curves, bins)))
    parameters, ranks = random.standard_normal((300, curves)) / 2, random.random(300)
    chances = softmax(tilt.offsets + parameters @ tilt.curves, axis=1)
    expected = [np.interp(rank, edges, np.r_[0, np.cumsum(row)]) for rank, row in zip(ranks, chances, strict=True)]
    ends = tilt.ends(parameters)
    found = tilt.conditional(ends, ranks)
    np.testing.assert_allclose(found, expected, atol=1e-9)
    np.testing.assert_allclose(tilt.overall(ends, np.arange(300), found), ranks, atol=1e-7)
    assert tilt.conditional(tilt.ends(parameters[299:]), ranks[299:]) == found[299]


@settings(max_examples=25)
@seeds
def test_gumbel_max_turns_the_old_chances_into_the_new(seed):
    random = np.random.default_rng(seed)
    levels = random.integers(3, 80)
    # Whole logits give tied ratios.
    old, new = np.round(2 * random.standard_normal((2, levels)))
    noise = GumbelMax().abduct(np.arange(levels), np.tile(old, (levels, 1)))
    moves = GumbelMax().apply(noise, np.tile(new, (levels, 1))).chances
    assert moves.min() >= 0
    np.testing.assert_allclose(softmax(old) @ moves, softmax(new), atol=1e-9)


@pytest.mark.parametrize("input_levels", [5, 260])
def test_a_multinomial_with_many_levels_reaches_its_optimum(input_levels):
    random = np.random.default_rng(0)
    codes, s = random.integers(input_levels, size=4_000), random.integers(2, size=4_000)
    values = (codes + 7 * s + random.geometric(0.1, 4_000)) % 150
    inputs = (_levels("s", 2), _levels("x", input_levels))
    task = Task(_levels("y", 150), values, inputs, {"s": s, "x": codes}, Formula("logistic"), ("s",))
    equation = fit_logistic(replace(task, formula=Formula("logistic", (), {"penalty": 1.0})))
    dense = np.column_stack([s - 0.5, np.eye(input_levels)[codes]])
    gradient = dense.T @ (equation.score(task.columns) - np.eye(150)[values]) + equation.learner.coefficients[1:]
    assert np.abs(gradient).max() < 0.1
    # With the default penalty, each group still gets its own share of each level.
    chances = fit_logistic(task).score(task.columns)
    assert np.abs(chances[s == 1].sum(axis=0) - np.bincount(values[s == 1], minlength=150)).max() < 1


def test_a_loop_runs_where_it_cannot_be_cached():
    namespace = {}
    exec("def twice(number):\n    return 2 * number", namespace)
    assert compiled(namespace["twice"])(21) == 42


def test_linear_models_score_without_numba(tmp_path):
    frame = chain(200, 0)
    frame.to_csv(tmp_path / "rows.csv", index=False)
    cg.fit(chain_spec(), frame).save(tmp_path / "linear.cgm")
    program = (
        "import sys, pandas, causalgrammar as cg\n"
        "cg.load_model(sys.argv[1]).predict(pandas.read_csv(sys.argv[2]), 'all')\n"
        "sys.exit('numba' in sys.modules)"
    )
    subprocess.run(
        [sys.executable, "-c", program, tmp_path / "linear.cgm", tmp_path / "rows.csv"], cwd=ROOT, check=True
    )
