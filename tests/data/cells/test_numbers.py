import csv
from decimal import Decimal

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st

import causalgrammar as cg
from causalgrammar.data.cells.level_reader import MISSING, UNKNOWN, LevelReader, plain_levels
from causalgrammar.data.cells.numbers import NumberStyle
from causalgrammar.data.cells.reading import column_numbers
from causalgrammar.data.cells.table import frame_table
from causalgrammar.data.io import decoding
from causalgrammar.spec.language.spec import Level

from ...reading import SPEC, read


@pytest.fixture
def numbers(folder):
    def of(x, z=None, delimiter=",", spec=SPEC, **flags):
        with open("a.csv", "w", newline="", encoding="utf-8") as file:
            csv.writer(file, delimiter=delimiter).writerows([("x", "z"), *zip(x, z or ["1"] * len(x), strict=True)])
        return read("a.csv", "x z", spec, **flags)

    return of


@pytest.mark.parametrize(
    ("cells", "values"),
    [
        (
            ["$1,200.50", "$.50", "-$3", "$-4", "($5.25)", "$(6)", "$ -", "7", "USD 8"],
            [1200.5, 0.5, -3, -4, -5.25, -6, 0, 7, 8],
        ),
        (["1.200,50 €", "−3,25 €", "45,- €", "2 000 EUR"], [1200.5, -3.25, 45, 2000]),
        (["Rs.100", "Rs. 12,34,567", "₹1,00,000"], [100, 1234567, 100000]),
        (["CHF 1'200.50", "CHF 3.25"], [1200.5, 3.25]),
        (["(1,200.50)", "1,200.25-", "3"], [-1200.5, -1200.25, 3]),
        (["55.4%", "(2.5%)", "-7 %", "0", ""], [0.554, -0.025, -0.07, 0, None]),
        (["$45,000", "$52,300", "$8,000"], [45000, 52300, 8000]),
        (["TRUE", "false", "2"], [1, 0, 2]),
        (["1", ".", "#N/A", "#DIV/0!", "<NA>", "\\N"], [1, *[None] * 5]),
    ],
)
def test_numbers_as_people_write_them(numbers, cells, values):
    assert numbers(cells)["x"] == values


@given(
    st.lists(st.integers(-(10**11), 10**11), min_size=3, max_size=8),
    st.sampled_from(["${}", "{} €", "{}%", "{}"]),
    st.booleans(),
)
def test_an_amount_is_the_float_nearest_to_its_digits(cents, form, comma):
    def written(amount):
        digits = f"{abs(amount):,.2f}"
        text = form.format(digits.translate(str.maketrans(".,", ",.")) if comma else digits)
        return f"({text})" if amount < 0 else text

    amounts = [Decimal(cent) / 100 for cent in cents]
    values, others = column_numbers(frame_table(pd.DataFrame({"x": map(written, amounts)})), 0)
    assert values.tolist() == [float(amount / (100 if "%" in form else 1)) for amount in amounts] and not len(others)


@given(
    st.from_regex(r"[-+ ]?[0-9]{0,4}[.,]?[0-9]{0,4}([eE]-?[0-9])?|NA|\.|\\N|-?[iI]nf|nan", fullmatch=True),
    st.sampled_from(".,"),
)
def test_the_quick_way_through_a_long_column_reads_as_the_other_does(cell, mark):
    alone, among = (NumberStyle(mark).read(pa.array([cell] + ["1"] * others)) for others in (0, 100))
    np.testing.assert_array_equal(alone.values, among.values[:1])
    assert alone.others.tolist() == among.others.tolist()


@pytest.mark.parametrize(
    ("listed", "text", "is_respelling"),
    [
        ("2134", "02134", True),
        ("A01", "a1", True),
        ("1.5", "1,50", True),
        ("1", "TRUE", True),
        ("self-employed", "Self_Employed.", True),
        ("female", "femael", False),
        ("A", "A-", None),
        ("1", "-1", None),
        ("15", "1.5", None),
        ("1-11", "11-1", None),
        ("E11.05", "E11.5", None),
        ("Iran", "Iraq", None),
        ("grade 1", "grade 2", None),
    ],
)
def test_which_values_are_too_like_a_listed_one_for_the_rest(listed, text, is_respelling):
    like = LevelReader([Level("it", (listed,)), Level("other", rest=True)]).resemblance(text)
    assert (like and like.is_respelling) == is_respelling


def test_the_scale_of_percentages_and_error_cells_are_told(numbers):
    assert "12% is 0.12" in numbers(["5%", "6%"]).said
    assert "error cells" in numbers(["5", "#REF!"]).said
    assert numbers(["$5", "6"]).said == ""


@pytest.mark.parametrize("odd", ["65-", "R1", "<20%", "20%-30%", "(5", "-(5)", "$5%", "5k", "1e3%", "$"])
def test_text_near_a_number_is_not_one(numbers, odd):
    with pytest.raises(cg.DataError, match=r"line 3: .* is not a number"):
        numbers(["1", odd, "2"])


@pytest.mark.parametrize("cells", [["5%", "30", "6%"], ["5", "30%", "6"], ["$5", "€30", "$6"]])
def test_a_column_has_one_unit(numbers, cells):
    with pytest.raises(cg.DataError, match=r"line 3: .*write them all alike"):
        numbers(cells)


@pytest.mark.parametrize(
    ("x", "z", "delimiter", "line"),
    [
        (["45,000"] * 99 + ["41,00"], None, ",", 101),
        (["45,000"] * 97 + ["41,00"] * 3, None, ",", 99),
        (["45,000", "41,0000"], None, ",", 3),
        (["45,000", "950", "800"] * 6 + ["41,00"], None, ",", 20),
        (["45.000"] * 9 + ["41.00"], None, ";", 11),
        (["45,000"] * 10, ["0", "1"] * 4 + ["0,5", "1"], ",", 10),
        (["1,125"] * 9 + ["1.5"], None, ",", 11),
        (["1,125"] * 9 + ["999"] * 2, None, ",", 2),
        (["45.000 €"] * 5, None, ",", 2),
    ],
)
def test_no_odd_cell_decides_the_decimal_mark(numbers, x, z, delimiter, line):
    with pytest.raises(cg.DataError, match=f"line {line}: "):
        numbers(x, z, delimiter)


def test_an_odd_cell_in_one_block_does_not_decide_the_next(numbers, monkeypatch):
    monkeypatch.setattr(decoding, "BLOCK_BYTES", 200)
    with pytest.raises(cg.DataError, match="'45,000'"):
        numbers(["0,5"] + ["7"] * 100 + ["45,000"] * 50)


@pytest.mark.parametrize(
    ("x", "z", "first"),
    [
        (["1,125"] * 27 + ["1,12"] * 3, None, 1.125),
        (["1,125"] * 500 + ["0,125"] * 2, None, 1.125),
        (["1,125"] * 500 + ["1,125,000"] * 2, None, 1125),
        (["45.000"], ["0,35"], 45000),
        (["45.000"] * 3, ["0,35"] * 3, 45000),
    ],
)
def test_enough_cells_do_decide_it(numbers, x, z, first):
    assert numbers(x, z, ";")["x"][0] == first


def test_a_mark_that_few_cells_show_is_told(numbers):
    assert "such as '0,5' in column 'z' in a.csv, line 2" in numbers(["45,000"] * 99, ["0,5"] * 2 + ["1"] * 97).said
    assert numbers(["45,000"] * 99, ["0.5"] * 99).said == ""


def test_a_typed_number_has_no_mark_to_guess():
    cells = [1.125, "0,35", Decimal("2.250"), np.float32(0.1), "1.000,5"]
    assert column_numbers(frame_table(pd.DataFrame({"x": cells})), 0)[0].tolist() == [1.125, 0.35, 2.25, 0.1, 1000.5]


def test_a_listed_percentage_stays_its_own_level(numbers):
    spec = SPEC.replace("{x, z, y}: continuous", '{z, y}: continuous\nnode x: ordinal(low = ..40, mid = 40..60, "60%")')
    assert numbers(["60%", "45", "3"], spec=spec)["x"] == ["60%", "45", "3"]


def test_a_word_for_missing_is_a_level_where_it_is_listed_or_known():
    reader = LevelReader(plain_levels(["#N/A", ".", "a"]))
    assert [reader.read(text) for text in ("#N/A", ".", "#REF!")] == [0, 1, MISSING]


def test_the_rest_of_an_earlier_model_keeps_the_words_it_took():
    levels = [Level("a", ("a",)), Level("other", (), rest=True)]
    assert [LevelReader(levels, is_format_1=True).read(text) for text in (".", "#N/A", "NA")] == [1, 1, MISSING]
    assert LevelReader(levels).read("#N/A") == MISSING


def test_true_is_1_only_where_the_levels_are_truths():
    assert [LevelReader(plain_levels(["0", "1"])).read(text) for text in ("False", "TRUE")] == [0, 1]
    assert LevelReader(plain_levels(["False", "True"])).read("1.0") == 1
    assert LevelReader(plain_levels(["1", "2"])).read("True") == UNKNOWN
