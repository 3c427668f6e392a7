import datetime
import re
from pathlib import Path

import openpyxl
import pandas as pd
import pytest

import causalgrammar as cg

from ...reading import read
from ...tools import members_of, packed

HEADER = ["s", "x", "k"]
ROWS = [["f", 1.125, "own"], ["m", 2, "own"], ["f", 3, "rent"]]
CELLS = {"s": ["f", "m", "f"], "x": [1.125, 2, 3], "k": ["own", "own", "rent"]}


@pytest.fixture
def book(folder):
    def saved(*rows, merged=(), hidden=(), **others):
        workbook = openpyxl.Workbook()
        for title, its_rows in {"Sheet": rows, **others}.items():
            sheet = workbook.active if title == "Sheet" else workbook.create_sheet(title)
            sheet.sheet_state = "hidden" if title in hidden else "visible"
            for row in its_rows:
                sheet.append(row)
        for cells in merged:
            workbook["Sheet"].merge_cells(cells)
        workbook.save("a.xlsx")
        return "a.xlsx"

    return saved


def _edited(path, member, pattern, replacement):
    members = members_of(path)
    members[member], count = re.subn(pattern, replacement, members[member])
    assert count
    Path(path).write_bytes(packed(members))


@pytest.mark.parametrize("decimal", [None, ","])
def test_a_number_cell_is_a_number_whatever_text_is_beside_it(book, decimal):
    rows = [["f", 1.125, 1.5], ["m", "0,35", "own"], ["f", "#DIV/0!", "#N/A"]]
    cells = read(book(HEADER, *rows), decimal=decimal)
    assert cells["x"] == [1.125, 0.35, None] and cells["k"][0] == "1.5" and "error cells" in cells.said


def test_a_merged_range_gives_each_row_its_value(book):
    cells = read(book(HEADER, ROWS[0], ["m", 2], ROWS[2], merged=["C2:C3"]))
    assert cells == CELLS and "1 merged range" in cells.said


@pytest.mark.parametrize("names", ["s x k", "s"])
def test_a_header_merged_over_two_rows(book, names):
    path = book(["Loans"], ["s", "Finances"], [None, "x", "k"], *ROWS, merged=["A1:C1", "A2:A3", "B2:C2"])
    assert read(path, names) == {name: CELLS[name] for name in names.split()}


def test_notes_below_a_blank_row_are_skipped_and_others_refused(book):
    cells = read(book(HEADER, *ROWS, [], ["Taken from the ledger"], ["* estimated"], merged=["A6:C6"]))
    assert cells == CELLS and "skipped 2 notes" in cells.said
    with pytest.raises(cg.DataError, match="row 5: this looks like a note"):
        read(book(HEADER, *ROWS, ["Source: the ledger"]))
    with pytest.raises(cg.DataError, match="row 5: this looks like a totals row"):
        read(book(HEADER, *ROWS, ["Total", 6.125], [], ["Source: the ledger"]))
    assert read(book(HEADER, *ROWS, [], ["f"]))["s"] == ["f", "m", "f", "f"]


def test_escaped_control_characters(book):
    assert read(book(HEADER, ["f", 1, "a_x000D_\nb"]))["k"] == ["a\r\nb"]


def test_a_formula_needs_a_result_only_where_it_is_used(book):
    path = book(HEADER, ["f", "=1+1", "own"], ["m", "=1-1", "own"])
    assert read(path, "s k")["s"] == ["f", "m"]
    with pytest.raises(cg.DataError, match="the formula in B2 has no saved result"):
        read(path)
    sheet = "xl/worksheets/sheet1.xml"
    _edited(path, sheet, rb"</f><v ?/>|</f><v></v>", b"</f><v>0</v>")
    with pytest.raises(cg.DataError, match="the formula in B2 has no saved result"):
        read(path)
    _edited(path, sheet, rb"1\+1</f><v>0", b"1+1</f><v>2")
    assert read(path)["x"] == [2, 0]
    _edited(path, sheet, rb"1\+1</f><v>2", b"2-2</f><v>0")
    _edited(path, "xl/workbook.xml", rb' fullCalcOnLoad="1"', b"")
    assert read(path)["x"] == [0, 0]


def test_a_choice_among_sheets_is_never_silent(book):
    path = book(HEADER, *ROWS, old=[HEADER, ROWS[0]], notes=[["Read me"]], hidden=["old"])
    cells = read(path)
    assert cells == CELLS and "read the sheet 'Sheet' of a.xlsx, and not 'old' (hidden), 'notes'" in cells.said
    assert read(path, sheet="OLD")["s"] == ["f"]
    with pytest.raises(cg.DataError, match="is hidden; to read it, pass --sheet 'old'"):
        read(book(["Read me"], old=[HEADER, *ROWS], hidden=["old"]))


def test_a_sheet_without_the_outcome_is_a_rival_when_scoring(run, loans_files):
    with pd.ExcelWriter("a.xlsx") as workbook:
        loans_files[:5].drop(columns="repaid").to_excel(workbook, sheet_name="applicants", index=False)
        loans_files[:60].to_excel(workbook, sheet_name="history", index=False)
    assert "several sheets (applicants, history)" in run("predict", "loans.cgm", "a.xlsx", status=1).said
    assert "read the sheet 'history'" in run("evaluate", "loans.cgm", "a.xlsx").said


def test_hidden_rows_are_read_and_counted(book):
    path = book(HEADER, *ROWS)
    _edited(path, "xl/worksheets/sheet1.xml", rb'<row r="3"', b'<row r="3" hidden="1"')
    assert read(path) == CELLS and "1 hidden or filtered row" in read(path).said


def test_kept_cells_keep_their_own_types(run, loans_files):
    cells = {
        "mixed": [1.125, "0,35", "7"],
        "day": [datetime.datetime(2024, 3, day) for day in (1, 2, 3)],
        "id": list("123"),
    }
    loans_files[:3].assign(**cells).to_excel("a.xlsx", index=False)
    run("predict", "loans.cgm", "a.xlsx", "--keep", "mixed,day,id", "-o", "b.xlsx")
    assert {
        name: rest for name, *rest in openpyxl.load_workbook("b.xlsx").active.iter_cols(1, 3, values_only=True)
    } == cells
    assert (
        run("predict", "loans.cgm", "a.xlsx", "--keep", "mixed,day").out.splitlines()[1].startswith("1.125,2024-03-01,")
    )


def test_xls():
    cells = read(Path(__file__).parents[2] / "samples/people.xls")
    assert cells == CELLS | {"x": [1.125, 0.35, 3]} and "'old' (hidden)" in cells.said


def test_ods(folder):
    def text(value, more=""):
        return f'<table:table-cell office:value-type="string" {more}><text:p>{value}</text:p></table:table-cell>'

    def number(value):
        return f'<table:table-cell office:value-type="float" office:value="{value}"/>'

    rows = [
        "".join(map(text, HEADER)),
        text("f") + number(1.125) + text("own", 'table:number-rows-spanned="2"'),
        text("m") + number(2) + "<table:covered-table-cell/>",
        text("f") + number(3) + text("rent"),
    ]
    margin = '<table:table-cell table:number-columns-repeated="2"/>'
    urn = "urn:oasis:names:tc:opendocument:xmlns"
    spaces = " ".join(f'xmlns:{name}="{urn}:{name}:1.0"' for name in ("office", "table", "text"))
    content = (
        f'<office:document-content {spaces}><office:body><office:spreadsheet><table:table table:name="people">'
        f'<table:table-row table:number-rows-repeated="2">{margin}</table:table-row>'
        + "".join(f"<table:table-row>{margin}{row}</table:table-row>" for row in rows)
        + "</table:table></office:spreadsheet></office:body></office:document-content>"
    )
    members = {
        "mimetype": "application/vnd.oasis.opendocument.spreadsheet",
        "META-INF/manifest.xml": f'<manifest:manifest xmlns:manifest="{urn}:manifest:1.0"/>',
        "content.xml": content,
    }
    Path("a.ods").write_bytes(packed(members))
    assert read("a.ods") == CELLS


def test_a_workbook_that_is_read_twice_still_gives_its_notices(run, loans_files):
    with pd.ExcelWriter("a.xlsx") as workbook:
        loans_files[:40].to_excel(workbook, sheet_name="people", index=False)
        pd.DataFrame({"about": ["loans"]}).to_excel(workbook, sheet_name="notes")
    assert "read the sheet 'people'" in run("fit", "loans.cfg", "loans.csv", "--test", "a.xlsx", "-o", "a.cgm").said
