"""The ordinary regression and the clustered errors, against statsmodels."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import causalgrammar as cg
from causalgrammar.analysis.stats.clusters import cluster_folds, clustered_variance

from ... import audit_populations as known
from ...tools import needs

SPEC = known.TITLES_SPEC + "node site: categorical\ng -> site -> y\n"


def least_squares(frame, formula, **options):
    needs("statsmodels", "install the extra `test`")
    from statsmodels.formula.api import wls

    fit = wls(formula, frame.assign(a=(frame.g == "a") * 1), weights=frame.get("w", 1.0)).fit(use_t=True, **options)
    return pytest.approx([fit.params["a"], fit.bse["a"], *fit.conf_int().loc["a"]], rel=1e-5)


def regression(spec, frame):
    found = cg.audit(spec, frame).to_dict()["gaps"][0]["regression"]
    return found and [found["estimate"], found["error"], *found["interval"]]


@pytest.mark.parametrize("sites", [3, 60])
@pytest.mark.parametrize("lines", ["", "weight w", "cluster person", "weight w\ncluster person"])
def test_the_regression_is_that_of_statsmodels(lines, sites):
    random, frame = np.random.default_rng(0), known.sparse_titles(500, 0, titles=70)
    frame = frame.assign(site=random.integers(0, sites, 500), person=random.integers(0, 90, 500))
    frame["tenure"] = frame.tenure.mask(random.random(500) < 0.03)
    if "weight" in lines:
        frame["w"] = random.gamma(3, size=500)
    options = (
        {"cov_type": "cluster", "cov_kwds": {"groups": frame.person}} if "cluster" in lines else {"cov_type": "HC1"}
    )
    filled = frame.assign(lacks=frame.tenure.isna(), tenure=frame.tenure.fillna(0))
    assert regression(SPEC + lines, frame) == least_squares(
        filled, "y ~ a + C(title) + C(site) + tenure + lacks", **options
    )


def test_an_input_that_repeats_another_changes_nothing_and_one_that_repeats_the_group_leaves_no_figure():
    frame = known.sparse_titles(400, 1, titles=40)
    assert regression(SPEC, frame.assign(site=frame.title % 4)) == pytest.approx(regression(known.TITLES_SPEC, frame))
    assert regression(SPEC, frame.assign(site=(frame.g == "l") * 2 + frame.title % 2)) is None


def test_the_two_figures_are_said_to_disagree_where_least_squares_is_the_wrong_model():
    frame = known.straight_lines(1_500, 0)
    assert not cg.audit(known.LINES_SPEC, frame).gaps.regression_disagrees[0]
    frame["x1"] *= np.where(frame.g == "l", 0.6, 1)
    gap = cg.audit(known.LINES_SPEC, frame.assign(y=frame.x1**2 + np.random.default_rng(0).normal(size=1_500)))
    gap = gap.to_dict()["gaps"][0]
    assert gap["regression_disagrees"] and gap["regression"]["interval"][0] > 0 and not gap["beyond_chance"]["direct"]


@pytest.mark.parametrize(
    ("spec", "sample"), [(known.LINES_SPEC, known.straight_lines), (known.TITLES_SPEC, known.sparse_titles)]
)
def test_where_least_squares_is_right_the_interval_is_little_wider(spec, sample):
    gap = cg.audit(spec, sample(1_500, 0)).to_dict()["gaps"][0]
    assert np.ptp(gap["intervals"]["direct"]) < 1.25 * np.ptp(gap["regression"]["interval"])


def test_copies_of_a_row_in_one_cluster_tell_nothing_more():
    frame = known.sparse_titles(200, 0, titles=40)
    once = cg.audit(known.TITLES_SPEC, frame).gaps.iloc[0]
    often = cg.audit(known.YEARLY_SPEC, pd.concat([frame] * 5).rename_axis("person").reset_index()).gaps.iloc[0]
    for part in ("gap", "direct", "indirect"):
        assert often[f"{part}_error"] == pytest.approx(once[f"{part}_error"], rel=0.12), part


def test_a_group_that_is_one_cluster_has_no_direct_part():
    frame = known.straight_lines(300, 0, apart=0)
    frame["site"] = np.where(frame.g == "l", 0, 1 + np.arange(300) % 4)
    audit = cg.audit(known.LINES_SPEC + "cluster site", frame.assign(y=frame.y - 2 * (frame.site == 0)))
    assert audit.to_dict()["gaps"][0]["direct"] is None
    assert "few-clusters" in {finding.code for finding in audit.findings}


def test_a_means_clustered_variance_is_that_of_statsmodels():
    needs("statsmodels", "install the extra `test`")
    from statsmodels.api import OLS

    random = np.random.default_rng(0)
    clusters = 3 * random.integers(0, 12, 100)
    values = random.normal(clusters % 5)
    found = clustered_variance((values - values.mean()) / 100, clusters)
    theirs = OLS(values, np.ones(100)).fit(cov_type="cluster", cov_kwds={"groups": clusters}, use_t=True)
    assert [found.error, found.p_value(values.mean())] == pytest.approx([theirs.bse[0], theirs.pvalues[0]])


@given(st.lists(st.integers(0, 30), min_size=1), st.integers(0, 9))
def test_folds_keep_clusters_whole_and_are_even(codes, seed):
    folds = pd.Series(cluster_folds(np.array(codes), 5, np.random.default_rng(seed))).groupby(codes)
    assert (folds.nunique() == 1).all() and np.ptp(np.bincount(folds.first(), minlength=5)) <= 1
