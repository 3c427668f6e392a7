import io
import json
import pickle
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import causalgrammar as cg
from causalgrammar.model.storage.codec import KINDS

from ..populations import LOANS, chain, chain_spec, loans
from ..saved.make import brought
from ..tools import members_of, packed, process, table

SAVED = sorted((Path(__file__).parents[1] / "saved").glob("format_*/*.cgm"))


def test_a_model_of_each_family_is_kept():
    assert {"linear", "quantile_and_logistic", "poisson", "boosted", "substitute", "brought"} <= {p.stem for p in SAVED}


def test_each_kind_of_object_that_a_file_can_hold_is_in_a_kept_model():
    manifests = b"".join(members_of(path)["causalgrammar.json"] for path in SAVED).decode()
    assert [kind for kind in KINDS if f'"kind": "{kind}"' not in manifests] == []


@pytest.mark.parametrize("path", SAVED, ids=lambda path: f"{path.parent.name}/{path.stem}")
def test_a_released_model_still_gives_its_scores(path):
    model = cg.load_model(path, estimator=brought if path.stem == "brought" else None)
    rows = pd.read_csv(path.with_suffix(".csv"))
    np.testing.assert_allclose(model.predict(rows, "all"), rows[list(model.predictors)], atol=1e-9)
    assert model.evaluate(rows).to_dict()["rows"] == len(rows)


@pytest.mark.parametrize("direction", [-np.inf, np.inf])
def test_a_numbers_last_bit_does_not_change_the_draws(direction):
    """pandas' usual CSV parser can be off by that much, and so can a processor's logarithm."""
    path = Path(__file__).parents[1] / "saved/format_2/messy.cgm"
    model, rows = cg.load_model(path), pd.read_csv(path.with_suffix(".csv"))
    nudged = rows.assign(z=np.nextafter(rows.z, direction))
    np.testing.assert_allclose(model.predict(nudged, "all"), model.predict(rows, "all"), rtol=0, atol=1e-12)
    twins, nudged_twins = (model.twins(each, {"sex": rows.sex[0]}) for each in (rows, nudged))
    pd.testing.assert_frame_equal(twins, nudged_twins, rtol=1e-9)


def test_a_model_of_the_first_release_reads_single_precision_as_it_did():
    path = Path(__file__).parents[1] / "saved/format_1/quantile_and_logistic.cgm"
    model, rows = cg.load_model(path), pd.read_csv(path.with_suffix(".csv")).astype({"age": "f4", "income": "f4"})
    assert model.predict(rows).equals(model.predict(rows.astype({"age": "f8", "income": "f8"})))


def test_a_model_of_the_first_release_takes_newer_words_for_missing_as_other_levels():
    """Since then, "." and "#N/A" mean missing. That model was fitted with `job: categorical(clerk, other = *)`."""
    model = cg.load_model(Path(__file__).parents[1] / "saved/format_1/other_level.cgm")
    rows = pd.DataFrame({"sex": "f", "job": ["trade", ".", "#N/A", "clerk"]})
    scores = model.predict(rows).ml
    assert scores[0] == scores[1] == scores[2] != scores[3]


@settings(max_examples=6)
@given(st.integers(0, 1_000), st.sampled_from(["", "loans ~ poisson", "{job, income, repaid} ~ boosted(trees = 5)"]))
def test_a_reloaded_model_is_the_same(folder, seed, lines):
    frame = loans(300, seed)
    model = cg.fit(LOANS + lines, frame, seed=seed)
    model.save("a.cgm")
    loaded = cg.load_model("a.cgm")
    assert loaded.predict(frame, "all").equals(model.predict(frame, "all"))
    assert loaded.twins(frame, {"sex": "f"}).equals(model.twins(frame, {"sex": "f"}))
    loaded.save("b.cgm")
    assert (folder / "a.cgm").read_bytes() == (folder / "b.cgm").read_bytes()


def test_another_process_gives_the_same_scores(loans_files, loans_model):
    scores = table(process("predict", "loans.cgm", "loans.csv").stdout.decode())
    assert scores.equals(loans_model.predict(loans_files))


def test_the_file_holds_its_facts_and_no_rows(folder):
    manifests = []
    for rows in (1_000, 50_000):
        cg.fit(chain_spec(), chain(rows, 0)).save(f"{rows}.cgm")
        members = members_of(folder / f"{rows}.cgm")
        manifests.append(json.loads(members["causalgrammar.json"]) | {"size": len(members["arrays.bin"])})
    small, large = manifests
    assert (large["format"], large["spec"], large["training"]["rows"]) == (3, chain_spec(), 50_000)
    assert large["versions"]["numpy"] == np.__version__
    assert small["size"] == large["size"] and small["training"]["fingerprint"] != large["training"]["fingerprint"]


def test_a_path_must_be_a_path(loans_model):
    for call in (loans_model.save, cg.load_model):
        with pytest.raises(cg.UsageError, match="path is needed"):
            call(None)


def _edited(members, old, new, **options):
    assert old in members["causalgrammar.json"]
    return packed(members | {"causalgrammar.json": members["causalgrammar.json"].replace(old, new)}, **options)


def _enormous(members):
    stream = io.BytesIO(packed(members))
    with (
        zipfile.ZipFile(stream, "a", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
        archive.open("x", "w") as zeros,
    ):
        for _ in range(513):
            zeros.write(bytes(2**20))
    return stream.getvalue()


FAULTS = {
    "cut short": lambda members: packed(members)[:-100],
    "altered": lambda members: _edited(members, b'"north"', b'"south"'),
    "newer": lambda members: _edited(members, b'"format": 3', b'"format": 4'),
    "is no causalgrammar model": lambda _: pickle.dumps({"a": 1}),
    "is a zip file, but no": lambda _: packed({"a.txt": b"a"}),
    "would unpack to more than": _enormous,
    "damaged": lambda members: _edited(members, b'"kind": "plan"', b'"kind": "os.system"', signed=True),
}


@pytest.mark.parametrize("words", FAULTS)
def test_a_bad_file_gets_a_one_line_reason(run, folder, loans_files, words):
    (folder / "bad.cgm").write_bytes(FAULTS[words](members_of(folder / "loans.cgm")))
    (line,) = run("predict", "bad.cgm", "loans.csv", status=1).err.splitlines()
    assert line.startswith("error: bad.cgm") and words in line
