import numpy as np
import pandas as pd
import pytest
from scipy.special import expit
from sklearn.linear_model import LogisticRegression

import causalgrammar as cg

from ..api.test_serving import ROWS, SPEC, people, written
from ..manual import run_page
from ..numeric_populations import CAREERS, careers
from ..populations import DATASETS, HIDDEN_GROUP, LOANS, ROOT, SPECS, chain, chain_spec, hidden_group, loans


@pytest.mark.parametrize("partitions", [1, 7])
def test_scores_equal_the_local_ones(distribute, loans_model, partitions):
    frame = loans(1_500, 1).assign(**{"row.id": np.arange(1_500)})
    scored = cg.spark.predict(loans_model, distribute(frame, partitions), "all").toArrow().sort_by("row.id")
    local = loans_model.predict(frame, "all")
    assert scored.column_names == [*frame.columns, *local.columns]
    np.testing.assert_array_equal(scored.select(list(local.columns)).to_pandas(), local)
    assert scored["job"].to_pylist() == frame.job.tolist()


def test_text_is_read_as_the_training_data_was(distribute):
    frame = written(people(), "de").assign(row=range(ROWS))
    model = cg.fit(cg.parse_spec(SPEC), frame)
    # Nothing in these rows shows that 52.300 has thousands, or that the day comes first.
    few = frame[(frame.rate == "0") & (frame.born.str[:2] < "13")]
    scored = cg.spark.predict(model, distribute(few, 7), ["aa"]).toArrow().sort_by("row")
    np.testing.assert_array_equal(scored["aa"], model.predict(frame).aa[few.index])


def test_the_predictors_that_a_spec_asks_for_are_scored_and_measured(distribute):
    model, frame = cg.load_model(ROOT / "tests/saved/format_2/parity_and_blind.cgm"), loans(200, 1)
    spread = distribute(frame.assign(row=frame.index))
    local = model.predict(frame)
    assert list(local.columns) == ["ml", "eo", "aa", "parity", "blind"]
    np.testing.assert_array_equal(
        cg.spark.predict(model, spread).toArrow().sort_by("row").to_pandas()[local.columns], local
    )
    measured = cg.spark.evaluate(model, spread).to_dict()["predictors"]
    for name in ("parity", "blind"):
        assert measured[name]["accuracy"] == pytest.approx(((local[name] >= 0.5) == (frame.repaid == "yes")).mean())


def test_a_sensitive_number_is_fitted_on_a_sample_that_favours_a_rare_group(distribute):
    frame = careers(8_000, 0)
    frame = frame[(frame.sex == 1) | (frame.age > 66)]
    spec = CAREERS + "{skill, pay} ~ linear(spline(age))"
    model = cg.spark.fit(spec, distribute(frame), sample_rows=1_500)
    groups = model._engine.fitted.groups
    assert groups.shares @ groups.codes["sex"] == pytest.approx(frame.sex.mean())
    assert groups.shares @ groups.codes["age"] == pytest.approx(frame.age.mean(), abs=1)
    scored = cg.spark.predict(model, distribute(frame[:200])).toPandas()
    np.testing.assert_array_equal(scored.aa, model.predict(scored[frame.columns]).aa)


def test_an_external_model_travels_with_the_model(distribute):
    frame = chain(500, 0, 1, 2)
    model = cg.fit(chain_spec(1, 2), frame, LogisticRegression().fit(frame.drop(columns="y"), frame.y))
    scored = cg.spark.predict(model, distribute(frame), ["aa"]).toArrow().sort_by("a0")
    np.testing.assert_allclose(scored["aa"], model.predict(frame.sort_values("a0")).aa, atol=1e-12)


def test_unknown_levels_fail_or_are_left_null(distribute, loans_model):
    frame = loans(40, 1)
    frame.loc[3, "job"] = "trde"
    scored = cg.spark.predict(loans_model, distribute(frame), on_unknown="blank")
    assert [row.job for row in scored.where("aa is null").collect()] == ["trde"]
    with pytest.raises(cg.DataError, match=r"'trde'.*nearest known level is 'trade'"):
        cg.spark.evaluate(loans_model, distribute(frame))
    assert cg.spark.evaluate(loans_model, distribute(frame), on_unknown="blank").to_dict()["rows"] == 39


def test_wrong_calls_fail_before_any_job(distribute, loans_model):
    frame = loans(20, 1)
    with pytest.raises(cg.DataError, match="no column 'income'"):
        cg.spark.predict(loans_model, distribute(frame.drop(columns="income")))
    with pytest.raises(cg.UsageError, match="name of a score column"):
        cg.spark.predict(loans_model, distribute(frame.assign(aa=1)))
    with pytest.raises(cg.DataError, match="takes a Spark DataFrame"):
        cg.spark.predict(loans_model, frame)
    with pytest.raises(cg.DataError, match=r"use causalgrammar\.spark"):
        loans_model.predict(distribute(frame))


def test_a_comma_in_a_number_is_never_guessed(distribute, loans_model):
    with pytest.raises(cg.DataError, match="cast the column"):
        cg.spark.evaluate(loans_model, distribute(loans(20, 1).assign(income="1,234")))


def _point_figures(evaluation):
    flat = {}
    for name, figures in evaluation.to_dict()["predictors"].items():
        for entry in figures.pop("fairness"):
            place = (name, entry["attribute"], entry["level"], entry.get("class"))
            flat |= {(*place, key): entry[key] for key in ("eo", "aa", "gap", "kl", "level_rows")}
        flat |= {(name, key): value for key, value in figures.items() if not isinstance(value, dict)}
    for group in evaluation.to_dict()["groups"]:
        flat[(*group["group"].values(), "rows")] = group["rows"]
    return flat


@pytest.mark.parametrize("outcome", ["binary", "numeric", "three classes"])
def test_evaluation_equals_the_local_one(distribute, loans_model, outcome):
    frame, model = loans(900, 1), loans_model
    if outcome == "numeric":
        frame = pd.read_csv(DATASETS / "compas.csv")
        model = cg.fit(SPECS / "compas.cfg", frame)
    elif outcome == "three classes":
        spec = "node sex: binary\nnode {age, income}: continuous\nnode job: categorical\nsensitive sex\noutcome job\n"
        model = cg.fit(spec + "sex -> income\n{sex, age, income} -> job", frame)
    evaluation = cg.spark.evaluate(model, distribute(frame, 4))
    found, local = _point_figures(evaluation), _point_figures(model.evaluate(frame))
    # Locally, the draws for these stop once their error is small.
    drawn = {key for key in local if key[0] in ("fl", "aa", "pcf") and key[-1] in ("eo", "aa", "twin_gap")}
    assert found == pytest.approx(local, abs=0.01, rel=0.15)
    assert {key: found[key] for key in local.keys() - drawn} == pytest.approx(
        {key: local[key] for key in local.keys() - drawn}, abs=1e-9
    )
    assert "gap" in repr(evaluation) and "±" not in repr(evaluation)


def test_a_frame_with_no_outcome_has_the_local_drift(distribute, loans_model):
    frame = loans(300, 1).drop(columns="repaid").assign(income=lambda frame: frame.income * 1.5)
    found, local = cg.spark.evaluate(loans_model, distribute(frame, 2)).to_dict(), loans_model.evaluate(frame).to_dict()
    assert found["predictors"]["ml"]["auc"] is None and found["drift"]["income"]["status"] == "shifted"
    for name, entry in local["drift"].items():
        indices = [[each["psi"] for each in (own, *own["groups"])] for own in (entry, found["drift"][name])]
        assert indices[1] == pytest.approx(indices[0])


def test_a_small_table_is_fitted_whole(distribute):
    frame = loans(1_000, 0)
    frame.loc[:4, "repaid"] = None
    model = cg.spark.fit(LOANS, distribute(frame))
    assert "repaid is missing in 5 rows" in model.notices[0] and "all 1,000 rows" in model.notices[1]
    np.testing.assert_allclose(model.predict(frame), cg.fit(LOANS, frame).predict(frame), atol=1e-9)


RARE = "node {s, k}: categorical\nnode y: binary\nsensitive s\noutcome y\n{s, k} -> y\n"


def test_the_sample_keeps_rare_values_without_biasing_scores(distribute):
    random = np.random.default_rng(0)
    s = random.choice(["big", "mid", "tiny"], 60_000, p=[0.7, 0.296, 0.004])
    k = np.where(np.arange(60_000) < 3, "lone", random.choice(["a", "b"], 60_000))
    y = random.random(60_000) < expit(-3.5 + 4 * (s == "tiny") + 0.5 * (k == "a"))
    frame = pd.DataFrame({"s": s, "k": k, "y": y})
    model, whole = cg.spark.fit(RARE, distribute(frame), sample_rows=2_000), cg.fit(RARE, frame)
    assert "of the 60,000 rows" in model.notices[0]
    shares = {twin["group"]["s"]: twin["share"] for twin in model.explain(frame, 1)["twins"]}
    assert shares == pytest.approx(frame.s.value_counts(normalize=True).to_dict(), abs=1e-15)
    # Extra rows of the rare outcome, or of the tiny group in the blind model, would raise these means.
    means = model.predict(frame, ["ml", "ftu"]).mean()
    np.testing.assert_allclose(means, whole.predict(frame, ["ml", "ftu"]).mean(), atol=0.004)
    tiny = frame[frame.s == "tiny"]
    assert model.predict(tiny).ml.mean() == pytest.approx(tiny.y.mean(), abs=0.02)


def test_the_sample_is_bounded_and_follows_the_seed_alone(distribute):
    frame = chain(20_000, 0, 2, 2)
    one, again, other = (
        cg.spark.fit(chain_spec(2, 2), distribute(frame, partitions), seed=seed, sample_rows=3_000)
        for partitions, seed in ((2, 0), (5, 0), (2, 1))
    )
    assert 2_800 < one._engine.about["training"]["rows"] < 3_400
    np.testing.assert_array_equal(one.predict(frame), again.predict(frame))
    assert 0 < (one.predict(frame).aa - other.predict(frame).aa).abs().mean() < 0.03


def test_a_substitute_gets_exact_shares(distribute):
    frame, _ = hidden_group(8_000, 0)
    model = cg.spark.fit(HIDDEN_GROUP, distribute(frame), sample_rows=2_000)
    shares = [twin["share"] for twin in model.explain(frame, 1)["twins"]]
    assert shares == pytest.approx(model.classes(frame).background.value_counts(normalize=True).tolist(), abs=1e-15)


PREPARING = """
where region != west
missing income: -9
let tenure = years(hired, "2020-01-01")
let pace = income / tenure
node tenure: continuous
pace -> repaid
"""


def _raw_loans(rows):
    frame, random = loans(rows, 0), np.random.default_rng(0)
    hired = pd.Timestamp("2000-01-01") + pd.to_timedelta(random.integers(7_000, size=rows), "D")
    return frame.assign(
        income=frame.income.mask(frame.index % 9 == 0, -9),
        repaid=frame.repaid.mask(frame.index % 5 == 0),
        hired=hired.strftime("%Y-%m-%d"),
        w=random.integers(0, 4, rows) * (1 + (frame.sex == "f")),
    )


@pytest.mark.parametrize("weight", ["weight w", "weight w (counts)"])
def test_the_spec_prepares_a_frame_as_it_does_locally(distribute, weight):
    frame, spec = _raw_loans(900), LOANS + PREPARING + weight + "\n{job, grade, loans, income} ~ linear"
    model, local = cg.spark.fit(spec, distribute(frame)), cg.fit(spec, frame)
    assert f"`where region != west` left out {(frame.region == 'west').sum()} rows" in model.notices
    rows = frame[frame.region != "west"].reset_index(drop=True)
    scored = cg.spark.predict(model, distribute(rows.reset_index())).toArrow().sort_by("index")
    np.testing.assert_allclose(scored["ml"], local.predict(rows).ml, atol=1e-6)


def test_a_sample_takes_weighted_shares_from_the_whole_table(distribute):
    frame = _raw_loans(3_000)
    model = cg.spark.fit(LOANS + PREPARING + "weight w\ncorrect none", distribute(frame), sample_rows=500)
    totals = frame[frame.region != "west"].groupby(["region", "sex"]).w.sum()
    shares = [twin["share"] for twin in model.explain(frame[frame.region != "west"])["twins"]]
    assert shares == pytest.approx((totals / totals.sum()).tolist(), abs=1e-12)


def test_an_id_column_is_refused(distribute):
    frame = pd.DataFrame({"s": ["a", "b"] * 4_000, "k": np.arange(8_000), "y": [0, 0, 1, 1] * 2_000})
    with pytest.raises(cg.DataError, match="too many for levels"):
        cg.spark.fit(RARE, distribute(frame))


def test_the_manuals_example_runs(session, run, folder):
    # Spark resolves a relative path against the folder in which it started.
    text = (ROOT / "docs/spark.md").read_text(encoding="utf-8")
    for name in ("admissions.csv", "scores"):
        text = text.replace(f'"{name}"', repr(str(folder / name)))
    (folder / "spark.md").write_text(text, encoding="utf-8")
    run_page(folder / "spark.md", run)
    scores = pd.read_parquet("scores")
    assert len(scores) == 5_000 and scores.aa.between(0.3, 0.9).all()
