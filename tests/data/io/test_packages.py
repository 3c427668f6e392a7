"""R's classes, and the display formats and value labels of Stata, SPSS and SAS."""

import time
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import causalgrammar as cg
from causalgrammar._notices import collecting
from causalgrammar.data.cells.column_types import text_array
from causalgrammar.data.io.display_formats import stata_times
from causalgrammar.data.io.read_options import ReadOptions
from causalgrammar.data.io.reader import open_table
from causalgrammar.data.preparation.population import learn_population

from ...reading import read
from ...tools import needs

R_FILES = Path(__file__).parent / "r"
# As R prints them.
R_CELLS = {
    "labelled_factor": ["0", "2", ""],
    "ordered": ["lo", "hi", "lo"],
    "date": ["2020-01-01", "", "1969-12-31"],
    "no_zone": ["2020-01-01", "", "2020-07-01"],
    "zone": ["2020-01-01 23:00:00-05:00", "", "2020-01-02 00:00:00-05:00"],
    "fields": ["2020-01-01 10:00:01", "", "2020-07-01"],
    "weeks": ["1", "2.5", ""],
    "clock": ["00:00:01", "25:00:00", ""],
    "month": ["2020-01-01", "2020-12-01", ""],
    "scaled": ["-1", "0", "1"],
    "matrix.a": ["1", "2", "3"],
    "matrix.b": ["4", "5", "6"],
    "inner.p": ["True", "", "False"],
    "items": ["1", "", "3.5"],
    "several": ["a", "b, c", ""],
    "deferred": ["1", "", "30"],
    "sorted": ["1", "2", "3"],
    "latin": ["café", "a b?\\", ""],
    "haven": ["Active", "T", ""],
    "twice": ["3", "2", "1"],
}


def cells(path, *columns):
    with open_table(str(path), ReadOptions(columns)) as data:
        (table,) = data
    table.positions(columns, columns)
    return {name: text_array(table.column(position)).to_pylist() for position, name in enumerate(table.names)}


@pytest.fixture
def in_berlin():
    needs(hasattr(time, "tzset"), "the time zone cannot be set")
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("TZ", "Europe/Berlin")
        time.tzset()
        yield
    time.tzset()


@pytest.mark.parametrize("name", ["classes.rds", "classes_ascii.rds"])
def test_each_class_of_r_is_read_as_r_shows_it(in_berlin, name):
    with collecting() as notices:
        assert cells(R_FILES / name, "no_zone") == R_CELLS
    assert "'no_zone' have no zone" in notices[0] and "'functions'" in notices[1]


@pytest.mark.parametrize(("column", "fault"), [("twice", "twice"), ("functions", "no plain values")])
def test_an_r_column_with_no_one_meaning_is_refused(column, fault):
    with pytest.raises(cg.DataError, match=fault):
        cells(R_FILES / "classes.rds", column)


def test_a_workspace_may_hold_models_and_functions():
    assert read(R_FILES / "workspace.RData", "s x") == {"s": ["f", "m", "f", "m"], "x": [1, 2, 3, 5]}


def write(function, frame, **options):
    needs("pyreadstat", "install the extra `formats`")
    import pyreadstat

    getattr(pyreadstat, function)(frame, "a.dat", **options)
    return "a.dat"


# 1 July 2010 is 18,444 days after 1960 began, and 156,219 after 14 October 1582.
DAY, SPSS_DAY, JULY = 18_444, 156_219 * 86_400, "2010-07-01"
DISPLAYS = {
    "write_dta": [
        ("%td %-td %d %-dD_m_Y %tdMonth_CCYY", DAY, JULY),
        ("%tc %-tcHH:MM", (DAY * 86_400 + 61) * 1000, f"{JULY} 00:01:01"),
        ("%tC", (DAY * 86_400 + 24) * 1000, JULY),
        ("%tm %-tm", 606, JULY),
        ("%tq", 202, JULY),
        ("%th", 101, JULY),
        ("%tw", 50 * 52 + 26, "2010-07-02"),
        ("%ty", 2010, "2010-01-01"),
        ("%9.0g %tg %-12.0fc", DAY, str(DAY)),
    ],
    "write_sav": [
        ("DATE11 ADATE10 EDATE10 JDATE7 SDATE10 QYR8 MOYR8 WKYR10", SPSS_DAY, JULY),
        ("DATETIME20 YMDHMS19", SPSS_DAY + 61, f"{JULY} 00:01:01"),
        ("TIME8 DTIME11 MTIME8", 90_061, "25:01:01"),
        ("F8.0 WKDAY3 MONTH3 DOLLAR8", 3, "3"),
    ],
    "write_xport": [
        ("DATE9. MONYY7. YYQ6. YEAR4. YYMMDDN8. DDMMYYP10. WORDDATE. E8601DA. NLDATE. EURDFDE. JULIAN7.", DAY, JULY),
        ("DATETIME19. DTMONYY. E8601DT. B8601DN. NLDATM.", DAY * 86_400 + 61, f"{JULY} 00:01:01"),
        ("TIME8. HHMM5. E8601TM.", 90_061, "25:01:01"),
        ("TOD8.", DAY * 86_400 + 61, "00:01:01"),
        ("BEST12. COMMA8. YEARGRP.", DAY, str(DAY)),
    ],
}


@pytest.mark.parametrize("function", DISPLAYS)
def test_each_display_format_of_a_time_is_read(folder, function):
    cases = [(display, *case) for displays, *case in DISPLAYS[function] for display in displays.split()]
    frame = pd.DataFrame({f"c{place}": [stored, np.nan, stored] for place, (_, stored, _) in enumerate(cases)})
    displays = dict(zip(frame, (display for display, _, _ in cases), strict=True))
    found = cells(write(function, frame, variable_format=displays))
    assert {displays[name]: found[name] for name in frame} == {display: [text, "", text] for display, _, text in cases}


@given(st.integers(-2_000, 2_000))
def test_statas_periods_begin_where_pandas_has_them_begin(count):
    for display, frequency in (("%tm", "M"), ("%td", "D")):
        start = (pd.Period("1960-01-01", frequency) + count).start_time
        assert stata_times(display, np.array([count], float))[0].as_py() == start


def test_a_year_or_a_clock_time_is_still_a_number(folder):
    frame = pd.DataFrame({"x": [2010.0], "z": [61.0]})
    assert read(write("write_dta", frame, variable_format={"x": "%ty"}), "x")["x"] == [2010]
    assert read(write("write_sav", frame, variable_format={"z": "TIME8"}), "z")["z"] == [61]


PEOPLE = pd.DataFrame({"s": ["f", "m"] * 50, "y": [0, 0, 1, 1] * 25})
KIDS = np.repeat([1, 2, 3, 4], [10, 20, 30, 40])


def chosen(path, lines):
    spec = cg.parse_spec(f"node s: binary\nnode y: binary\nsensitive s\noutcome y\ns -> y\n{lines}")
    listed = {name: [text for level in node.levels for text in level.values] for name, node in spec.nodes.items()}
    with open_table(path, ReadOptions(spec.file_columns, listed=listed)) as data:
        return learn_population(spec, data)


def test_a_code_that_is_spelt_like_another_values_label_stays_apart(folder):
    path = write("write_dta", PEOPLE.assign(k=KIDS), variable_value_labels={"k": {1: "0", 2: "1", 3: "2", 4: "3+"}})
    for declared in ("ordinal(1, 2, 3, 4)", 'ordinal(0, 1, 2, "3+")', "categorical"):
        assert list(np.bincount(chosen(path, f"node k: {declared}\nk -> y").columns["k"])) == [10, 20, 30, 40]
    assert chosen(path, "where k = 1").rows == 20
    assert chosen(path, "node k: ordinal(1, 2, 3, 4)\nk -> y\nwhere k = 1").rows == 10
    assert list(chosen(path, "node k: count\nk -> y").columns["k"]) == list(KIDS)
    unlabelled = write("write_dta", PEOPLE.assign(k=KIDS), variable_value_labels={"k": {1: "2"}})
    assert chosen(unlabelled, "where k = 2").rows == 20


def test_labelled_text_is_named_by_its_code_or_its_label(folder):
    frame, labels = PEOPLE.assign(k=np.take(list(" ATXD"), KIDS)), {"A": "Active", "T": "Gone", "X": "No record"}
    path = write("write_sav", frame, variable_value_labels={"k": labels}, missing_ranges={"k": ["D"]})
    lines = ("where k = T", "where k = Gone", "missing k: {X}\nwhere k is not missing")
    assert [chosen(path, line).rows for line in lines] == [20, 20, 30]
    assert chosen(path, "node k: categorical\nk -> y").variables["k"].levels == ("Active", "Gone", "No record")
