import bz2
import datetime
import gzip
import io
import lzma
import pickle
import sys
import tarfile
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import causalgrammar as cg

from ...reading import SPEC, read
from ...tools import needs, packed, saved, table

PEOPLE = pd.DataFrame({"s": ["f", "m", "f", "m"], "x": [1.125, np.nan, 0.1, 4.0], "k": ["café", "b", "", "b"]})
CELLS = {"s": ["f", "m", "f", "m"], "x": [1.125, None, 0.1, 4.0], "k": ["café", "b", "", "b"]}


def _bytes(write):
    stream = io.BytesIO()
    write(stream)
    return stream.getvalue()


def _by_name(write):
    write("written")
    return Path("written").read_bytes()


def _readstat(function, frame, **options):
    needs("pyreadstat", "install the extra `formats`")
    import pyreadstat

    return _by_name(lambda path: getattr(pyreadstat, function)(frame, path, **options))


def _r(function, frames, **options):
    needs("rdata", "install the extra `test`")
    import rdata

    def plain(frame):
        """rdata cannot write Arrow's text."""
        return frame.astype({name: object for name in frame if frame[name].dtype == "str"})

    content = {name: plain(frame) for name, frame in frames.items()} if isinstance(frames, dict) else plain(frames)
    return _by_name(lambda path: getattr(rdata, function)(path, content, **options))


def _arrow_stream(stream, frame):
    people = pa.table(frame)
    with pa.ipc.new_stream(stream, people.schema) as writer:
        writer.write_table(people)


def _csv(frame):
    return frame.to_csv(index=False).encode()


FORMATS = {
    "csv": _csv,
    "bz2": lambda frame: bz2.compress(_csv(frame)),
    "xz": lambda frame: lzma.compress(_csv(frame)),
    "zst": lambda frame: pa.compress(_csv(frame), "zstd", asbytes=True),
    "xlsx": lambda frame: saved(frame.to_excel),
    "parquet": lambda frame: saved(frame.to_parquet),
    "gzipped parquet": lambda frame: gzip.compress(saved(frame.to_parquet)),
    "feather": lambda frame: _bytes(frame.to_feather),
    "arrow stream": lambda frame: _bytes(lambda stream: _arrow_stream(stream, frame)),
    "json lines": lambda frame: frame.to_json(orient="records", lines=True, force_ascii=False).encode(),
    "json in UTF-16": lambda frame: frame.to_json(orient="records", indent=2, force_ascii=False).encode("utf-16"),
    "stata 114": lambda frame: _bytes(lambda stream: frame.to_stata(stream, write_index=False, version=114)),
    "stata 118": lambda frame: _bytes(lambda stream: frame.to_stata(stream, write_index=False, version=118)),
    "zipped stata": lambda frame: packed({"a.dta": FORMATS["stata 118"](frame), "README.txt": b"x"}),
    "spss": lambda frame: _readstat("write_sav", frame),
    "compressed spss": lambda frame: _readstat("write_sav", frame, compress=True),
    "sas transport": lambda frame: _readstat("write_xport", frame),
    "rds": lambda frame: _r("write_rds", frame),
    "rdata": lambda frame: _r("write_rda", {"people": frame}, compression="xz"),
}


@pytest.fixture
def file(folder):
    def holding(content):
        Path("a.dat").write_bytes(content if isinstance(content, bytes) else content.encode())
        return "a.dat"

    return holding


@pytest.mark.parametrize("form", FORMATS)
def test_each_format_gives_the_same_cells_and_heeds_the_flags(file, form):
    assert read(file(FORMATS[form](PEOPLE))) == CELLS
    doubtful = file(FORMATS[form](PEOPLE.assign(x=["1.250", "oops", "2.500", "3.750"])))
    with pytest.raises(cg.DataError, match=r"(line|row|record) \d: 'oops'") as failure:
        read(doubtful, decimal=",")
    line = int(str(failure.value).split(": 'oops'")[0][-1])
    assert read(doubtful, decimal=",", skip_lines={line})["x"] == [1250, 2500, 3750]
    renamed = file(FORMATS[form](PEOPLE.set_axis(["V1", "V2", "V3"], axis=1)))
    assert read(renamed, header=["s", "x", "k"], skip_lines={1} if line == 3 else ()) == CELLS


@pytest.mark.parametrize("form", [form for form in FORMATS if form != "csv"])
def test_a_file_that_is_cut_short_says_so(file, form):
    content = FORMATS[form](PEOPLE)
    with pytest.raises(cg.DataError, match=r"damaged or cut short|no whole record|not valid utf-16"):
        read(file(content[: len(content) * 4 // 5 - 1]))


def test_portable_spss(file):
    assert read(file(_readstat("write_por", PEOPLE[["s", "x"]])), "s x") == {"s": CELLS["s"], "x": CELLS["x"]}


def test_a_flag_that_a_format_has_no_use_for_is_named(file):
    assert "--sheet has no effect" in read(file(FORMATS["parquet"](PEOPLE)), sheet="a").said


CODED = pd.DataFrame({"s": [1, 2, 1, 2], "x": [-9, 30, 99, 41.5], "k": [1, 7, 2, 1]})
LABELS = {"s": {1: "Female", 2: "Male"}, "x": {-9: "Refused", 99: "99 or more"}, "k": {1: "Own", 2: "Rent"}}


def _labelled(form):
    if form == "stata":
        return _bytes(lambda stream: CODED.to_stata(stream, write_index=False, value_labels=LABELS))
    return _readstat("write_sav", CODED, variable_value_labels=LABELS)


@pytest.mark.parametrize("form", ["stata", "spss"])
def test_a_labelled_value_is_its_label_as_a_level_and_its_code_as_a_number(file, form):
    cells = read(file(_labelled(form)))
    assert cells == {"s": ["Female", "Male"] * 2, "x": [-9, 30, 99, 41.5], "k": ["Own", "7", "Rent", "Own"]}
    assert "-9 is labelled 'Refused'" in cells.said
    by_code = SPEC.replace("node {s, k}: categorical", "node s: binary(1, 2)\nnode k: categorical")
    assert read("a.dat", spec=by_code)["s"] == ["1", "2"] * 2


def test_declared_missing_values_are_missing(file):
    declared = {"x": [{"lo": -9, "hi": -1}, 99], "k": [7]}
    cells = read(file(_readstat("write_sav", CODED, variable_value_labels=LABELS, missing_ranges=declared)))
    assert cells["x"] == [None, 30, None, 41.5] and cells["k"] == ["Own", "", "Rent", "Own"]
    assert "declares codes for missing" in cells.said
    extended = CODED.astype({"x": object}).replace({"x": {-9: "a"}})
    assert read(file(_readstat("write_dta", extended, missing_user_values={"x": ["a"]})))["x"] == [None, 30, 99, 41.5]


def test_single_precision_is_read_as_it_was_typed(file):
    content = FORMATS["stata 114"](PEOPLE.assign(x=np.float32([999999.4, 24.8, 0.1, 3])))
    assert read(file(content))["x"] == [999999.4, 24.8, 0.1, 3]


def test_an_old_stata_file_takes_its_encoding_from_the_flag(file):
    content = FORMATS["stata 114"](PEOPLE.assign(k="Łódź".encode("cp1250").decode("latin-1")))
    assert read(file(content), encoding="cp1250")["k"][0] == "Łódź"


def _r_with_attributes(columns):
    """An .rds file whose columns have attributes, as R's own dates and haven's labels do."""
    needs("rdata", "install the extra `test`")
    from rdata.conversion import convert_python_to_r_data
    from rdata.conversion.to_r import ConverterFromPythonToR
    from rdata.unparser import unparse_data

    def attach(target, attributes):
        target.attributes = ConverterFromPythonToR().convert_to_r_attributes(attributes)
        target.info.attributes, target.info.object = True, "class" in attributes
        return target

    data = convert_python_to_r_data(pd.DataFrame({name: values for name, (values, _) in columns.items()}))
    for column, (_, attributes) in zip(data.object.value, columns.values(), strict=True):
        labels = attributes.pop("labels", {})
        attach(column, {"labels": np.array(list(labels), float), **attributes} if labels else attributes)
        if labels:
            attach(column.attributes.value[0], {"names": np.array(list(labels.values()))})
    return unparse_data(data)


def test_r_dates_labels_and_declared_missing_values(file):
    haven = np.array(["haven_labelled_spss", "haven_labelled", "vctrs_vctr", "double"])
    columns = {
        "s": ([1.0, 2, 9], {"class": haven, "labels": {1: "Female", 2: "Male"}, "na_values": np.array([9.0])}),
        "x": ([5.0, -1, 7], {"class": haven, "na_range": np.array([-9.0, -1])}),
        "k": ([0.0, np.nan, 19_783], {"class": "Date"}),
    }
    cells = read(file(_r_with_attributes(columns)))
    assert cells == {"s": ["Female", "Male", ""], "x": [5, None, 7], "k": ["1970-01-01", "", "2024-03-01"]}


def test_r_gaps_in_factors_and_integers(file):
    frame = PEOPLE.assign(
        s=pd.Categorical(["f", None, "m", "f"], pd.Index(["m", "f"], object)), x=pd.array([1, None, 3, 4], "Int32")
    )
    assert read(file(_r("write_rds", frame)), "s x") == {"s": ["f", "", "m", "f"], "x": [1, None, 3, 4]}


def test_several_r_frames_need_a_choice(file):
    path = file(_r("write_rda", {"few": PEOPLE[:1], "all": PEOPLE}))
    with pytest.raises(cg.DataError, match="several data frames"):
        read(path)
    assert read(path, sheet="all") == CELLS


def test_a_format_of_the_extra_says_what_to_install(file, monkeypatch):
    monkeypatch.setitem(sys.modules, "pyreadstat", None)
    with pytest.raises(cg.DataError, match=r"is a SAS file; .*causalgrammar\[formats\]"):
        read(file(bytes(12) + b"\xc2\xea\x81\x60" + bytes(300)))


def test_json_keys_may_come_late_and_cells_keep_their_types(file, monkeypatch):
    monkeypatch.setattr("causalgrammar.data.io.json_records.BLOCK_ROWS", 2)
    lines = ['{"s": "f", "x": 1.125}', "", '{"x": "0,35", "s": "m"}', '{"s": "f", "x": null, "k": "2020-01-01"}']
    assert read(file("\n".join(lines))) == {"s": ["f", "m", "f"], "x": [1.125, 0.35, None], "k": ["", "", "2020-01-01"]}


def _tar(stream):
    with tarfile.open(fileobj=stream, mode="w:gz") as archive:
        archive.addfile(tarfile.TarInfo("a.csv"))


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (b"%PDF-1.7\n", "a PDF document"),
        (PEOPLE.to_html(), "a web page"),
        (b"SQLite format 3\x00\x10", "an SQLite database"),
        (pickle.dumps(PEOPLE), "a Python pickle"),
        (_bytes(_tar), "a tar archive"),
        (packed({"word/document.xml": b""}), "a Word document"),
        ("version https://git-lfs.github.com/spec/v1\n", "a Git LFS pointer"),
        ('// export\n{"s": "f"}', "line 1: this is no whole record"),
        (PEOPLE.to_json(), "not one person's record"),
        ('{"s": "f", "s": "m"}', "the key 's' twice"),
    ],
    ids=lambda value: "file" if len(value) > 30 or isinstance(value, bytes) else value,
)
def test_what_is_not_read_is_named(file, content, words):
    with pytest.raises(cg.DataError, match=words):
        read(file(content))


@pytest.mark.parametrize("first", ["ORCID", "PARENT", "BZh", "A", "{id}", "<5", "RDX"])
def test_a_header_is_not_taken_for_a_signature(file, first):
    assert read(file(PEOPLE.rename_axis(first).to_csv())) == CELLS


@pytest.fixture
def parts(folder):
    for index, (level, x) in enumerate([("a%2Fb", [1, 2]), ("01", [3.5]), ("__HIVE_DEFAULT_PARTITION__", [None])]):
        Path(f"people/k={level}").mkdir(parents=True)
        pq.write_table(pa.table({"s": ["f"] * len(x), "x": x}), f"people/k={level}/part-0000{index}.snappy.parquet")
    Path("people/_SUCCESS").touch()
    Path("people/k=01/.part-00001.snappy.parquet.crc").write_text("crc")
    return Path("people")


def test_a_folder_of_parts_has_its_partitions_as_columns(parts):
    assert read(parts) == {"s": ["f"] * 4, "x": [3.5, None, 1, 2], "k": ["01", "", "a/b", "a/b"]}


def test_a_linked_partition_is_read_once(parts):
    expected, link = read(parts), parts / "k=01"
    link.symlink_to(link.rename("archive").resolve(), target_is_directory=True)
    assert read(parts) == expected
    for target, fault in ((parts, "count twice"), (Path("archive"), "count twice"), (Path("gone"), "link to nothing")):
        (parts / "k=02").symlink_to(target.resolve(), target_is_directory=True)
        with pytest.raises(cg.DataError, match=fault):
            read(parts)
        (parts / "k=02").unlink()


@pytest.mark.parametrize(
    ("path", "content", "words"),
    [
        ("_delta_log/0.json", b"{}", "Delta table"),
        ("_temporary/0/part", b"", "has not finished"),
        ("k=01/notes.csv", b"s,x", "notes.csv' in it is not Parquet"),
        ("k=01/more.parquet", saved(PEOPLE[["s"]].to_parquet), "other columns"),
        ("k=01/cut.parquet", saved(PEOPLE.to_parquet)[:-9], "cut.parquet is damaged"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_folder_that_is_no_plain_table_is_refused(parts, path, content, words):
    (parts / path).parent.mkdir(parents=True, exist_ok=True)
    (parts / path).write_bytes(content)
    with pytest.raises(cg.DataError, match=words):
        read(parts)


def test_sparks_timestamps_and_arrows_views_pass_through(run, loans_files):
    people = pa.table(loans_files[:2]).append_column("until", pa.array([datetime.datetime(9999, 12, 31)] * 2))
    pq.write_table(people, "a.parquet", use_deprecated_int96_timestamps=True, store_schema=False)
    assert table(run("predict", "loans.cgm", "a.parquet", "--keep", "until").out).until[0].startswith("9999-12-31")
    position = people.schema.names.index("sex")
    pq.write_table(people.set_column(position, "sex", people["sex"].cast(pa.string_view())), "a.parquet")
    assert table(run("twins", "loans.cgm", "a.parquet", "--as", "sex=f").out).sex.tolist() == ["f", "f"]


def test_a_file_with_no_header_takes_its_names_from_the_flag(run, loans_files):
    loans_files.to_csv("a.csv", index=False, header=False, sep=";")
    assert "line 1: this looks like a record" in run("predict", "loans.cgm", "a.csv", status=1).said
    assert "gives 2 names, and a.csv has 8" in run("predict", "loans.cgm", "a.csv", "--names", "a,b", status=1).said
    names = ("--names", ",".join(loans_files.columns))
    scores = run("predict", "loans.cgm", "loans.csv").out
    assert run("predict", "loans.cgm", "a.csv", *names).out == scores
    assert run("predict", "loans.cgm", "loans.csv", *names).out == scores


def test_joined_files_may_repeat_the_header_but_not_reorder_it(file):
    cells = read(file(_csv(PEOPLE[:2]) + b"\xef\xbb\xbf" + _csv(PEOPLE[2:])))
    assert cells == CELLS and "skipped 1 repeated header; the first is in a.dat, line 4" in cells.said
    with pytest.raises(cg.DataError, match="line 4: the header comes again, with its columns in another order"):
        read(file(_csv(PEOPLE[:2]) + _csv(PEOPLE[["k", "x", "s"]][2:])))


def test_a_header_in_two_rows(file):
    assert read(file("s,Finances,\n,x,k\n" + PEOPLE.to_csv(index=False, header=False))) == CELLS


def test_copies_of_a_column_must_be_identical(run, file, loans_files):
    assert read(file(_csv(PEOPLE[["s", "x", "k", "x", "s"]]))) == CELLS
    with pytest.raises(cg.DataError, match=r"'x' twice, .* with different values"):
        read(file(_csv(PEOPLE.assign(X=[1.125, np.nan, 0.1, 5]))))
    twins = table(run("twins", "loans.cgm", file(_csv(loans_files.assign(SEX=loans_files.sex))), "--as", "sex=f").out)
    assert set(twins.sex) == set(twins.SEX) == {"f"}
