"""A row gets one score, alone or in any batch, from any format; or it is refused."""

import csv
import json
import random

import numpy as np
import pandas as pd
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import causalgrammar as cg
from causalgrammar.api.scoring_run import Run
from causalgrammar.data.io.read_options import ReadOptions
from causalgrammar.data.io.reader import open_table

from ..numeric_populations import CAREERS, careers

SPEC = """
missing rate: 9999
let age = years(born, "2025-01-01")
let burden = debt / 1000
node sex: binary(f, m)
node zip: categorical(coast = {"02134", "New York", "München"}, other = *)
node {pay, rate, share, age, burden}: continuous
node y: binary(0, 1)
sensitive sex
outcome y
sex -> pay
{pay, rate, share, zip, age, burden} -> y
pay ~ linear
y ~ logistic
"""
ROWS = 300
GERMAN = str.maketrans(".,", ",.")


def people(seed=0):
    draw = np.random.default_rng(seed)
    frame = pd.DataFrame(
        {
            "sex": draw.choice(["f", "m"], ROWS),
            "zip": draw.choice(["02134", "New York", "München", "60601", "Newport", "002134"], ROWS),
            "pay": draw.normal(47_000, 8_000, ROWS).round(-2),
            "debt": draw.uniform(1_000, 30_000, ROWS).round(),
            "rate": draw.choice([0, 0.25, 1.125, 2.5], ROWS),
            "share": draw.integers(1, 60, ROWS) / 100,
            "born": pd.Timestamp("1960-01-01") + pd.to_timedelta(draw.integers(0, 15_000, ROWS), "D"),
        }
    )
    logit = (frame.pay - 45_000) / 6_000 + frame.rate + 3 * frame.share + (frame.born.dt.year - 1985) / 10
    return frame.assign(y=(draw.logistic(size=ROWS) < logit).astype(int))


def written(frame, country):
    """As an export from Germany or the United States would have it."""
    if country == "typed":
        return frame
    marks = GERMAN if country == "de" else {}
    return frame.assign(
        pay=[f"{value:,.0f}".translate(marks) for value in frame.pay],
        debt=[f"{value:,.0f} €".translate(marks) for value in frame.debt],
        rate=[f"{value:g}".translate(marks) for value in frame.rate],
        share=[f"{value:.0%}" for value in frame.share],
        born=frame.born.dt.strftime("%d.%m.%Y" if country == "de" else "%m/%d/%Y"),
    )


@pytest.fixture(scope="module")
def models(tmp_path_factory):
    """By the way in which their training data was written. Each has been through its file."""
    found, path = {}, tmp_path_factory.mktemp("serving") / "model.cgm"
    for country in ("de", "us", "typed"):
        cg.fit(cg.parse_spec(SPEC), written(people(), country)).save(path)
        found[country] = cg.load_model(path)
    return found


@pytest.fixture
def applicant():
    return {
        "sex": "f",
        "zip": "02134",
        "pay": "52.300",
        "debt": "9.000 €",
        "rate": "0",
        "share": "30%",
        "born": "03.04.1980",
    }


def scores_from_file(model, frame, path):
    if path.suffix == ".csv":
        frame.to_csv(path, index=False, quoting=csv.QUOTE_ALL)
    elif path.suffix == ".json":
        path.write_text(json.dumps(frame.to_dict("records"), default=str))
    else:
        frame.to_parquet(path)
    run = Run(model._engine, ["aa"])
    with open_table(str(path), ReadOptions(model.spec.file_columns)) as data:
        return np.concatenate([run.score(run.read(table))["aa"][:, 0] for table in data])


@settings(max_examples=40, deadline=None, derandomize=True)
@given(
    trained=st.sampled_from(["de", "us", "typed"]),
    served=st.sampled_from(["de", "us", "typed"]),
    others=st.sampled_from(["de", "us", None]),
    size=st.sampled_from([2, 3, 10, 40, 250]),
    seed=st.integers(0, 1_000),
)
def test_a_row_has_one_score_or_is_refused(models, tmp_path_factory, trained, served, others, size, seed):
    model, typed = models[trained], people().sample(size, random_state=seed)
    row = written(typed[:1], served)
    # The other rows may be written in another way than this one.
    batch = pd.concat([row, written(typed[1:], served if served == "typed" else others or served)])
    path = tmp_path_factory.getbasetemp() / f"batch.{random.Random(seed).choice(['csv', 'json', 'parquet'])}"
    ways = [
        lambda: model.predict(row, "aa").aa.iloc[0],
        lambda: model.predict(row.to_dict("records")[0], "aa").aa[0],
        lambda: model.predict(batch, "aa").aa.iloc[0],
        lambda: model.predict(batch.to_dict("records"), "aa").aa[0],
        lambda: model.predict(pl.from_pandas(batch), "aa").aa[0],
        lambda: scores_from_file(model, row, path)[0],
        lambda: scores_from_file(model, batch, path)[0],
    ]
    scores = []
    for way in ways:
        try:
            scores.append(way())
        except cg.DataError:
            assert served != "typed" and (trained != served or others not in (None, served))
    assert len(set(scores)) <= 1
    # Only a date such as 03.04.1980 can be taken for another, and then it is read as the training data's were.
    if trained == served or served == "typed" or typed.born.iloc[0].day > 12:
        assert set(scores) <= {models["typed"].predict(typed[:1], "aa").aa.iloc[0]}


def test_twins_and_explain_read_a_dict_as_predict_does(models, applicant):
    model = models["de"]
    assert model.explain(applicant)["values"]["pay"] == 52_300
    twin = model.twins(applicant, {"sex": "m"})
    assert twin.sex[0] == "m" and abs(twin.pay[0] - 52_300) < 3_000
    assert model.explain([applicant, applicant | {"pay": 40_000}], 2)["values"]["pay"] == 40_000
    columns = {key: [value] * 2 for key, value in applicant.items()}
    assert model.predict(columns).equals(model.predict([applicant] * 2))


@pytest.mark.parametrize(
    ("trained", "change", "message"),
    [
        ("de", {"rate": "1.125"}, "may be 1.125 or 1125"),
        ("de", {"share": "30"}, "no percent sign"),
        ("de", {"share": 30}, "no percent sign"),
        ("de", {"debt": "$9000"}, r"is in \$, and the training data was in €"),
        ("de", {"pay": "52%"}, "had no percent signs"),
        ("de", {"zip": 2134}, "too like the spec's '02134'"),
        ("de", {"zip": "new-york"}, "too like"),
        ("de", {"zip": "Munchen"}, "too like"),
        ("de", {"zip": "MÃ¼nchen"}, "too like"),
        ("de", {"zip": "coast"}, "too like"),
        ("de", {"rate": [1, 2]}, "holds a list"),
        ("us", {}, "may be 52.3 or 52300"),
        ("typed", {}, "may be 52.3 or 52300"),
    ],
)
def test_what_contradicts_the_training_data_is_refused(models, applicant, trained, change, message):
    with pytest.raises(cg.DataError, match=message):
        models[trained].predict(applicant | change)


def test_a_missing_code_is_known_though_it_is_of_no_usual_size(applicant):
    frame = written(people(), "de")
    frame.loc[:30, "rate"] = "9.999"
    model = cg.fit(cg.parse_spec(SPEC), frame)
    assert model.predict(applicant | {"rate": "9.999"}).equals(model.predict(applicant | {"rate": None}))


def test_a_table_cannot_overrule_the_training_datas_order_of_dates(models, applicant):
    with pytest.raises(cg.DataError, match=r"'03\.04\.1980' .* may be day-first or month-first"):
        models["de"].predict([applicant, *(applicant | {"born": f"12.{day}.1980"} for day in (20, 21, 22))])


def test_a_key_that_one_dict_lacks_is_no_missing_value(models, applicant):
    with pytest.raises(cg.DataError, match="at index 1: there is no key 'rate'"):
        models["de"].predict([applicant, {key: value for key, value in applicant.items() if key != "rate"}])


@pytest.mark.parametrize(("place", "is_told"), [("002134", False), ("Boston", False), ("New Yrok", True)])
def test_the_rest_takes_other_values_and_those_it_took_in_training(models, applicant, place, is_told):
    scores = models["de"].predict(applicant | {"zip": place})
    assert scores.equals(models["de"].predict(applicant | {"zip": "60601"}))
    assert bool(scores.attrs["notices"]) == is_told
    assert any("'002134' is not '02134'" in notice for notice in models["de"].notices)


def test_rows_far_from_the_training_data_are_told(models):
    model, new = models["typed"], people(1)
    assert not model.predict(new).attrs["notices"]
    assert not any(model.predict(row, "eo").attrs["notices"] for row in new[:100].to_dict("records"))
    for rows in (new, new[:1]):
        (notice,) = model.predict(rows.assign(pay=rows.pay / 1_000)).attrs["notices"]
        assert "'pay' is far from the training data" in notice
    # Its range starts at 0, so these are inside it.
    assert "'rate' is far" in model.predict(new.assign(rate=new.rate / 100)).attrs["notices"][0]


def test_a_draw_decides_a_row_alone_as_it_does_in_a_batch(models):
    model, frame = models["typed"], people()
    together = model.predict(frame, "aa", decide="draw")
    alone = [model.predict(row, "aa", decide="draw").aa_decision[0] for row in frame.to_dict("records")]
    assert alone == together.aa_decision.tolist()
    assert np.mean(alone) == pytest.approx(together.aa.mean(), abs=0.06)


def test_where_inputs_repeat_each_call_of_a_draw_needs_its_own_seed():
    spec = cg.parse_spec("node {sex, y}: binary\nnode zip: categorical\nsensitive sex\noutcome y\nzip -> y")
    model, row = cg.fit(spec, people()), {"zip": "60601"}
    with pytest.raises(cg.UsageError, match="a seed of its own"):
        model.predict(row, "eo", decide="draw")
    decided = [model.predict(row, "eo", decide="draw", seed=seed).eo_decision[0] for seed in range(1, 301)]
    assert np.mean(decided) == pytest.approx(model.predict(row, "eo").eo[0], abs=0.08)


def test_places_need_rivals(models, applicant):
    with pytest.raises(cg.UsageError, match="this call has one"):
        models["de"].predict(applicant, decide="top=20%")
    assert "it selects all" in models["de"].predict([applicant] * 3, decide="top=100").attrs["notices"][-1]


def test_twins_take_any_age_in_the_training_range():
    model, new = cg.fit(cg.parse_spec(CAREERS), careers(3_000, 0)), careers(200, 1)
    twins, truth = model.twins(new, {"age": "44.5"}), careers(200, 1, age=44.5)
    assert (twins.age == 44.5).all() and twins.sex.equals(new.sex)
    assert (twins.skill - truth.skill).abs().mean() < 0.3 * (new.skill - truth.skill).abs().mean()
    row = new.to_dict("records")[0]
    assert model.explain(row)["values"]["age"] == row["age"]
    assert model.predict(new.drop(columns="age"), "eo").equals(model.predict(new, "eo"))
    assert "extrapolation" in model.predict(row | {"age": 85}).attrs["notices"][-1]
    for age in (90, "old"):
        with pytest.raises(cg.UsageError, match="training rows' range"):
            model.twins(new, {"age": age})
    with pytest.raises(cg.DataError, match="'age' is missing"):
        model.predict(row | {"age": None})
