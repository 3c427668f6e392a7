import pickle

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from sklearn.base import clone
from sklearn.calibration import CalibratedClassifierCV
from sklearn.ensemble import StackingClassifier, VotingClassifier
from sklearn.frozen import FrozenEstimator
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GridSearchCV, KFold, cross_val_predict, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer
from sklearn.utils.estimator_checks import parametrize_with_checks

import causalgrammar as cg

from ..populations import LOANS, chain, chain_spec, loans

SPEC, FRAME = chain_spec(2, 3), chain(900, 0, 2, 3)
X, Y = FRAME.drop(columns="y"), FRAME.y


def test_it_gives_the_models_scores_and_survives_clone_and_pickle():
    fitted = clone(cg.FairClassifier(cg.parse_spec(SPEC))).fit(X, Y)
    np.testing.assert_array_equal(fitted.predict_proba(X)[:, 1], cg.fit(SPEC, FRAME).predict(X).aa)
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(fitted)).predict_proba(X), fitted.predict_proba(X))


def test_classes_are_sorted_whatever_the_spec_says():
    frame = loans(500, 0)
    fitted = cg.FairClassifier(LOANS.replace("no, yes", "yes, no"), "ml").fit(frame, frame.repaid)
    assert fitted.classes_.tolist() == ["no", "yes"]
    assert fitted.predict_proba(frame)[:, 1].mean() == pytest.approx((frame.repaid == "yes").mean(), abs=1e-4)


def test_it_works_in_scikit_learns_tools():
    steps = make_pipeline(FunctionTransformer(pd.DataFrame.copy), cg.FairClassifier(SPEC, "ml"))
    peer = cross_val_score(LogisticRegression(C=1e6), X, Y, scoring="roc_auc")
    np.testing.assert_allclose(cross_val_score(steps, X, Y, scoring="roc_auc"), peer, atol=1e-3)
    grid = {"predictor": ["aa", "ml"], "estimator__C": [1e-6, 1.0]}
    search = GridSearchCV(cg.FairClassifier(SPEC, estimator=LogisticRegression()), grid, scoring="neg_log_loss")
    assert search.fit(X, Y).best_params_ == {"predictor": "ml", "estimator__C": 1.0}
    calibrated = CalibratedClassifierCV(FrozenEstimator(search.best_estimator_)).fit(X, Y)
    np.testing.assert_allclose(calibrated.predict_proba(X), search.predict_proba(X), atol=0.08)


def test_a_frozen_estimator_is_not_refitted():
    trained = LogisticRegression().fit(X[:100], Y[:100])
    fitted = clone(cg.FairClassifier(SPEC, "ml", FrozenEstimator(trained))).fit(X, Y)
    np.testing.assert_allclose(fitted.predict_proba(X), trained.predict_proba(X))


@pytest.mark.parametrize("convert", [pl.from_pandas, pa.Table.from_pandas])
def test_polars_and_arrow_tables(convert):
    frame = loans(300, 0)
    fitted = cg.FairClassifier(LOANS).fit(convert(frame.drop(columns="repaid")), convert(frame)["repaid"])
    np.testing.assert_array_equal(fitted.predict_proba(convert(frame))[:, 1], cg.fit(LOANS, frame).predict(frame).aa)


def test_the_wrong_kind_names_the_right_one():
    with pytest.raises(cg.UsageError, match="use FairClassifier"):
        cg.FairRegressor(SPEC).fit(X, Y)


SMALL = "node s0: binary\nnode y: {}\nnode x: continuous\nsensitive s0\noutcome y\ns0 -> x -> y\ns0 -> y\nx ~ linear"


def graded(labels):
    random = np.random.default_rng(0)
    inputs = pd.DataFrame({"s0": random.integers(2, size=300), "x": random.normal(size=300)})
    return inputs, np.array(labels)[pd.qcut(inputs.x + random.normal(size=300), len(labels), labels=False)]


@pytest.mark.parametrize(
    ("kind", "labels"),
    [("binary", ["good", "bad"]), ("binary", [1, 2]), ("ordinal", ["low", "mid", "high"]), ("ordinal", [10, 2, 1])],
)
def test_meta_estimators_that_number_the_labels_give_the_same_scores(kind, labels):
    inputs, truth = graded(labels)
    fair = cg.FairClassifier(SMALL.format(f"{kind}({', '.join(map(str, labels))})"))
    alone = clone(fair).fit(inputs, truth)
    for vote in (VotingClassifier([("fair", fair)], voting="soft"), VotingClassifier([("fair", fair)])):
        np.testing.assert_array_equal(vote.fit(inputs, truth).predict(inputs), alone.predict(inputs))
    assert "sorted levels" in vote.estimators_[0].model_.notices[-1]
    stack = StackingClassifier([("fair", fair)], cv=2).fit(inputs, truth)
    np.testing.assert_allclose(stack.transform(inputs)[:, -1], alone.predict_proba(inputs)[:, -1], atol=1e-12)
    folded = cross_val_predict(fair, inputs, truth, cv=KFold(2), method="predict_proba")
    np.testing.assert_allclose(
        folded[:150], fair.fit(inputs[150:], truth[150:]).predict_proba(inputs[:150]), atol=1e-12
    )
    calibrated = CalibratedClassifierCV(fair, cv=2, ensemble=False).fit(inputs, truth)
    assert (calibrated.predict(inputs) == alone.predict(inputs)).mean() > 0.8


def test_numbered_labels_take_their_names_from_a_frozen_estimator():
    inputs, truth = graded(["low", "mid", "high"])
    trained = LogisticRegression().fit(inputs, truth)
    fair = cg.FairClassifier(SMALL.format("categorical"), "ml", FrozenEstimator(trained))
    folded = cross_val_predict(fair, inputs, truth, cv=2, method="predict_proba")
    np.testing.assert_allclose(folded, trained.predict_proba(inputs), atol=1e-12)


def test_numbers_that_could_be_any_of_the_levels_are_refused():
    with pytest.raises(cg.DataError, match="which is which is unknown"):
        cg.FairClassifier(SMALL.format("ordinal(low, mid, high)")).fit(*graded([0, 1]))


@pytest.mark.parametrize("whole", [True, False], ids=["counts", "sampling weights"])
def test_sample_weight_gives_a_weighted_regression(whole):
    inputs, truth = graded([0, 1])
    weights = np.where(truth == 1, 3, 1) * (1 if whole else 0.37)
    peer = LogisticRegression(C=1e9, tol=1e-10).fit(inputs, truth, sample_weight=weights)
    fair = cg.FairClassifier(SMALL.format("binary"), "ml").fit(inputs, truth, sample_weight=weights)
    np.testing.assert_allclose(fair.predict_proba(inputs), peer.predict_proba(inputs), atol=2e-3)


def test_parity_needs_no_statement_in_the_spec():
    inputs, truth = graded([0, 1])
    stated = cg.fit(SMALL.format("binary") + "\npredictor parity", inputs.assign(y=truth))
    fair = cg.FairClassifier(SMALL.format("binary"), "parity").fit(inputs, truth)
    np.testing.assert_array_equal(fair.predict_proba(inputs)[:, 1], stated.predict(inputs, ["parity"]).parity)


def test_blind_decides_at_its_own_threshold_and_without_the_sensitive_column():
    inputs, truth = graded(["good", "bad"])
    fair = cg.FairClassifier(SMALL.format("binary(good, bad)") + "\npredictor blind(threshold = 0.4)", "blind")
    chances = fair.fit(inputs, truth).predict_proba(inputs[["x"]])[:, 0]
    assert ((chances >= 0.4) & (chances < 0.5)).any()
    np.testing.assert_array_equal(fair.predict(inputs[["x"]]), np.where(chances >= 0.4, "bad", "good"))


class _Named:
    """scikit-learn's checks pass bare arrays. This names their columns, and adds a sensitive one."""

    def _named(self, values):
        if hasattr(values, "toarray") or np.ndim(np.asarray(values)) != 2:
            return values
        frame = pd.DataFrame(np.asarray(values)).add_prefix("x")
        return frame.assign(s=pd.util.hash_pandas_object(frame.astype(str), index=False) % 2)

    def _fit(self, X, y, sample_weight, numeric):
        frame, stated = self._named(X), self.spec
        names = ", ".join(name for name in getattr(frame, "columns", []) if name != "s") or "x0"
        self.spec = (
            f"node {{{names}}}: continuous\nnode s: binary\nnode y: {'continuous' if numeric else 'categorical'}\n"
            f"sensitive s\noutcome y\ns -> {{{names}}} -> y\n{{{names}}} ~ linear"
        )
        try:
            truth = super()._fit(frame, y, sample_weight, numeric)
        finally:
            self.spec = stated
        self.n_features_in_ -= 1
        return truth

    def _scores(self, X):
        return super()._scores(self._named(X))


class NamedClassifier(_Named, cg.FairClassifier):
    pass


class NamedRegressor(_Named, cg.FairRegressor):
    pass


_BY_NAME = "columns are matched by name, and extra ones are allowed"
_WORDING = "it is refused, in words about named columns"
CANNOT_APPLY = dict.fromkeys(["check_n_features_in_after_fitting", "check_classifiers_train"], _BY_NAME)
CANNOT_APPLY |= dict.fromkeys(["check_estimators_empty_data_messages", "check_fit2d_predict1d"], _WORDING)
# Only scikit-learn 1.6 tries this on an estimator that takes no sparse matrices.
CANNOT_APPLY["check_sample_weight_equivalence_on_sparse_data"] = _WORDING


@parametrize_with_checks(
    [NamedClassifier("made"), NamedRegressor("made")], expected_failed_checks=lambda _: CANNOT_APPLY
)
def test_scikit_learns_checks(estimator, check):
    check(estimator)
