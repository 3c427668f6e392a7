import gzip
import io
import unicodedata
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest

import causalgrammar as cg
from causalgrammar.data.io import decoding

from ...populations import LOANS, loans
from ...tools import process, saved, table

FRAME = loans(120, 1).replace({"care": "café"}).assign(income=lambda rows: (rows.income * 1_000).round(2))
CLEAN = FRAME.to_csv(index=False, lineterminator="\n")
HEADER, *LINES = CLEAN.splitlines()


def _csv(frame=FRAME, **options):
    return frame.to_csv(index=False, lineterminator="\n", **options)


def _zipped():
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w") as archive:
        archive.writestr("export/loans.csv", CLEAN)
        archive.writestr("__MACOSX/._loans.csv", "junk")
    return stream.getvalue()


FORMS = {
    "gzip": gzip.compress(CLEAN.encode()),
    "zip": _zipped(),
    "parquet": saved(FRAME.to_parquet),
    "xlsx": saved(FRAME.to_excel),
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16 with tabs": _csv(sep="\t").encode("utf-16"),
    "UTF-16 with no mark": CLEAN.encode("utf-16-le"),
    "Windows code page": CLEAN.encode("cp1252"),
    "Windows line ends": CLEAN.replace("\n", "\r\n"),
    "old Mac line ends": CLEAN.replace("\n", "\r"),
    "no last line end": CLEAN.rstrip(),
    "semicolons": _csv(sep=";"),
    "decimal commas": _csv(sep=";", decimal=","),
    "quoted decimal commas": _csv(decimal=","),
    "sep line": "sep=;\n" + _csv(sep=";"),
    "spaces after separators": CLEAN.replace(",", ", "),
    "everything quoted": _csv(quoting=1),
    "title and notes": "Loans, by region\nExported: today\n\n" + CLEAN,
    "blank rows": "\n".join([HEADER, "", *LINES[:9], ",,,,,,,", "  ", *LINES[9:], "", ""]),
    "trailing separators": CLEAN.replace("\n", ",\n"),
    "thousands": _csv(FRAME.assign(income=FRAME.income.map("{:,.2f}".format))),
    "spaced thousands": _csv(FRAME.assign(income=FRAME.income.map("{:,.2f}".format).str.replace(",", "\u00a0"))),
    "extra columns": _csv(FRAME.assign(note='a, "b"\nc').iloc[:, ::-1]),
    "upper case": CLEAN.upper(),
    "decomposed accents": unicodedata.normalize("NFD", CLEAN),
    "counts as floats": _csv(FRAME.astype({"loans": float})),
}


@pytest.fixture(scope="module")
def model():
    return cg.fit(LOANS, FRAME)


@pytest.fixture
def predict(run, folder, model):
    model.save("a.cgm")

    def scores(content, *flags, status=0):
        (folder / "a.dat").write_bytes(content if isinstance(content, bytes) else content.encode())
        return run("predict", "a.cgm", "a.dat", *flags, status=status)

    return scores


@pytest.mark.parametrize("form", FORMS)
def test_an_ordinary_file_gives_the_clean_result(predict, model, form):
    pd.testing.assert_frame_equal(table(predict(FORMS[form]).out), model.predict(FRAME), check_exact=True)


@pytest.mark.parametrize("form", ["Windows line ends", "UTF-16 with tabs", "blank rows", "extra columns"])
@pytest.mark.parametrize("size", [302, 1_000])
def test_block_ends_can_fall_anywhere(predict, model, monkeypatch, form, size):
    monkeypatch.setattr(decoding, "BLOCK_BYTES", size)
    pd.testing.assert_frame_equal(table(predict(FORMS[form]).out), model.predict(FRAME), check_exact=True)


def test_standard_input(predict):
    assert process("predict", "a.cgm", "-", input=FORMS["gzip"]).stdout.decode() == predict(CLEAN).out


def _with_cell(column, value, row=4):
    frame = FRAME.astype(object)
    frame.loc[row, column] = value
    return _csv(frame)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("", "is empty"),
        (HEADER, "a header and no rows"),
        (CLEAN.replace("income", "incme"), "no column 'income' (did you mean 'incme'?)"),
        (CLEAN.replace("repaid", "AGE"), "has the column 'age' twice"),
        (_with_cell("age", "forty"), "line 6: 'forty' in column 'age' is not a number"),
        (_with_cell("age", "inf"), "line 6: 'inf' in column 'age' is infinite"),
        (_with_cell("loans", 1.5), "line 6: '1.5' in column 'loans' is not a whole number"),
        (_with_cell("age", "NA"), "line 6: the value in column 'age' is missing"),
        (
            _with_cell("job", "clark"),
            "line 6: the level 'clark' in column 'job' was not in the training data; "
            "the nearest known level is 'clerk'",
        ),
        ("Title\n\n" + _with_cell("age", "x").replace("\n", "\n\n", 1), "line 9: 'x'"),
        (CLEAN + "Total,,4800,,,230,99000,\n", "line 122: this looks like a totals row"),
        ("\n".join([HEADER, ",,years,,,count,EUR,", *LINES]), "line 2: this looks like a units row"),
        ("\n".join([HEADER, "-,-,-,-,-,-,-,-", *LINES]), "line 2: this looks like a units row"),
        (CLEAN + "m,north,31\n", "line 122: 3 values where the header has 8"),
        (CLEAN.replace("\nm,", '\n"m,', 1), 'a quote (") opens here'),
        (_csv(FRAME.assign(age=30, income="1.234"), sep=";"), "--decimal point or --decimal comma"),
        (FORMS["gzip"][:-20], "damaged or cut short"),
        (FORMS["parquet"][:-20], "damaged or cut short"),
        (LOANS, "wrong order"),
    ],
    ids=lambda value: value[:40] if isinstance(value, str) and value.count("\n") == 0 else "file",
)
def test_a_faulty_file_names_the_place_and_the_cause(predict, content, words):
    result = predict(content, status=1)
    assert words in result.said and result.out == ""


def test_flags_settle_an_ambiguous_file(predict, model):
    content = _csv(FRAME.assign(age=30, income="1.234"), sep=";") + "Total;;1;;;2;3;\n"
    for mark, income in (("point", 1.234), ("comma", 1234)):
        scores = table(predict(content, "--decimal", mark, "--skip-lines", "122").out)
        np.testing.assert_array_equal(scores, model.predict(FRAME.assign(age=30, income=income)))


def test_a_workbook_with_two_tables_needs_a_sheet(predict, model):
    stream = io.BytesIO()
    with pd.ExcelWriter(stream) as book:
        FRAME.to_excel(book, sheet_name="all", index=False)
        FRAME[:7].to_excel(book, sheet_name="some", startrow=2, index=False)
    assert "--sheet" in predict(stream.getvalue(), status=1).err
    np.testing.assert_array_equal(table(predict(stream.getvalue(), "--sheet", "some").out), model.predict(FRAME[:7]))


def test_blank_leaves_just_the_unknown_rows_empty(predict, model):
    result = predict(_with_cell("job", "judge"), "--on-unknown", "blank", "--predictor", "aa")
    np.testing.assert_array_equal(table(result.out).aa, model.predict(FRAME).aa.mask(FRAME.index == 4))
    assert "left 1 row blank" in result.err and "line 6" in result.err


CODES = "node {s, k}: categorical\nnode y: continuous\nsensitive s\noutcome y\n{s, k} -> y\n"


def _means(spec, cells):
    """Cell i has the outcome i, so cells that are one level get the mean of their positions."""
    frame = pd.DataFrame({"k": pd.Series(cells * 12, dtype=object), "s": np.repeat(["a", "b"], 6 * len(cells))})
    frame["y"] = np.tile(np.arange(len(cells)), 12)
    return cg.fit(spec, frame).predict(frame[: len(cells)]).ml.round(6).tolist()


@pytest.mark.parametrize(
    ("levels", "cells", "means"),
    [
        ("", [1, 1.0, "1", "01", "None"], [1, 1, 1, 3, 4]),
        ("", ["", "NA", "N/A", "NaN", "null", "?", None, "x"], [3] * 7 + [7]),
        ("", ["Ab", " ab ", "c"], [0.5, 0.5, 2]),
        ("(Ab, ab)", ["Ab", "ab"], [0, 1]),
        ("(NA, EU)", ["NA", "EU", ""], [0, 1, 2]),
        ("(x, other = *)", ["x", "p", "q", "?"], [0, 1.5, 1.5, 3]),
        ("(young = ..40, old = 40..)", [39.9, 40, 71, None], [0, 1.5, 1.5, 3]),
    ],
)
def test_which_cells_are_one_level(levels, cells, means):
    spec = CODES.replace("node {s, k}: categorical", f"node s: binary\nnode k: categorical{levels}")
    assert _means(spec, cells) == means


def test_a_stray_full_stop_is_named():
    frame = FRAME.assign(job=["clerk.", *FRAME.job[1:]])
    assert "read as different levels: 'clerk.' and 'clerk'" in cg.fit(LOANS, frame).notices[0]


def test_codes_survive_in_the_model_and_in_kept_columns(run, folder):
    (folder / "a.cfg").write_text(CODES)
    (folder / "a.csv").write_text("id,s,k,y\n" + "007,a,01234,1\n1e5,b,1234,5\n,a,1234,5\n1.10,b,01234,1\n" * 5)
    run("fit", "a.cfg", "a.csv", "--holdout", "0")
    scores = table(run("predict", "a.cgm", "a.csv", "--keep", "id,K").out, dtype={"id": str, "k": str})[:4]
    assert scores.id.fillna("").tolist() == ["007", "1e5", "", "1.10"]
    assert dict(zip(scores.k, scores.ml.round(9), strict=True)) == {"01234": 1, "1234": 5}
    run("predict", "a.cgm", "a.csv", "--keep", "k", "-o", "a.xlsx")
    assert openpyxl.load_workbook("a.xlsx").active["A2"].value == "01234"


def test_rows_with_no_outcome_or_group_are_counted(model, folder):
    gaps = pd.concat([FRAME[:2].assign(repaid=None), FRAME, FRAME[:3].assign(sex="?")], ignore_index=True)
    fitted = cg.fit(LOANS, gaps)
    assert "left out 3 rows with no sex;" in fitted.notices[0] and "repaid is missing in 2 rows" in fitted.notices[1]
    assert "left out 3 rows" in repr(fitted) and "left out 3 rows" in repr(model.evaluate(gaps, report="a.html"))
    assert "left out 3 rows" in (folder / "a.html").read_text(encoding="utf-8")
    np.testing.assert_allclose(fitted.predict(FRAME).ml, model.predict(FRAME).ml, atol=1e-9)


def test_a_rare_level_in_the_holdout_does_not_fail_fit(run, folder):
    (folder / "a.cfg").write_text(LOANS)
    FRAME.assign(job=[f"rare{i}" for i in range(12)] + FRAME.job[12:].tolist()).to_csv("a.csv")
    assert run("fit", "a.cfg", "a.csv", "--holdout", "0.5", "--json").json["rows"] == 60


def test_an_unseen_combination_is_scored_with_a_notice():
    unseen = (FRAME.sex == "f") & (FRAME.region == "west")
    scores = cg.fit(LOANS, FRAME[~unseen]).predict(FRAME)
    assert scores.notna().all().all()
    assert f"scored {unseen.sum()} rows by extrapolation" in scores.attrs["notices"][0]


@pytest.mark.parametrize(
    ("frame", "words"),
    [
        (FRAME[:5], "too few rows"),
        (FRAME.assign(repaid="no"), "the outcome 'repaid' has only one value"),
        (FRAME.assign(sex="f"), "the sensitive attribute 'sex' has only one value"),
        (FRAME.assign(job=range(120)), "If it is an ID"),
        (FRAME.assign(grade="top"), "not among the spec's levels"),
        (FRAME.assign(age=np.nan), "'age' is empty"),
        (FRAME.assign(region=["east", "west"] * 60), "advantaged level is not in the data"),
        (FRAME.to_numpy(), "named columns"),
    ],
)
def test_data_that_cannot_be_fitted(frame, words):
    with pytest.raises(cg.DataError, match=words):
        cg.fit(LOANS, frame)


def test_an_outcome_must_say_which_level_is_scored():
    with pytest.raises(cg.DataError, match=r"binary\(bad, good\)"):
        cg.fit(LOANS.replace("binary(no, yes)", "binary"), FRAME.replace({"yes": "good", "no": "bad"}))


def test_too_many_joint_groups():
    frame = pd.DataFrame({"s": np.arange(3_000) % 30, "k": np.arange(3_000) % 29, "y": np.arange(3_000)})
    with pytest.raises(cg.DataError, match="870 joint groups, and the limit is 512"):
        cg.fit(CODES + "sensitive k", frame)


@pytest.mark.parametrize("arguments", [("fit", "loans.csv", "loans.cfg"), ("predict", "loans.csv", "loans.cgm")])
def test_arguments_in_the_wrong_order(run, loans_files, arguments):
    assert any(words in run(*arguments, status=1).said for words in ("wrong order", "comes before the data"))
