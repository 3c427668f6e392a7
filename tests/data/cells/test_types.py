"""One table gives the same scores, and keeps its columns, whatever holds it."""

import datetime
import io
import uuid
from decimal import Decimal

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet as pq
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

import causalgrammar as cg
from causalgrammar.data.cells.column_types import distinct
from causalgrammar.data.cells.numbers import NumberStyle
from causalgrammar.data.cells.respell import arrow_numbers, twin_array, twin_series
from causalgrammar.data.columns import Variable

from ...tools import needs, table

needs("polars", "install the extra `test`")
import polars as pl  # noqa: E402

ROWS = 36
SPEC = "node {s, k}: categorical\nnode {x, y}: continuous\nsensitive s\noutcome y\ns -> {k, x} -> y\ns -> y\n"


def _three(elements):
    return st.lists(elements, min_size=3, max_size=3, unique=True)


def _typed(elements, *dtypes):
    return {str(dtype): (elements, dtype) for dtype in dtypes}


def _arrow(*types):
    return [pd.ArrowDtype(kind) for kind in types]


SMALL = st.integers(0, 100)
# A workbook's writer keeps 16 digits.
FRACTIONS = st.builds(lambda digits, power: float(f"{digits}e{power}"), st.integers(-999, 999), st.integers(-9, 9))
THOUSANDTHS = st.integers(-9_999, 9_999).map(lambda digits: Decimal(digits).scaleb(-3))
MOMENTS = st.integers(0, 10**5).map(lambda step: datetime.datetime(2001, 1, 1) + datetime.timedelta(hours=6 * step))
SPANS = st.integers(-500, 500).map(lambda step: datetime.timedelta(hours=8 * step))
WORDS = st.text('abé," ;', min_size=1, max_size=4).map(lambda text: f"w{len(text)}{text.replace(' ', '_')} z")

NUMBERS = {
    **_typed(
        SMALL, "int8", "uint8", "int16", "int32", "int64", "uint64", "Int8", "UInt32", "Int64", *_arrow(pa.int16())
    ),
    **_typed(FRACTIONS, "float32", "float64", "Float32", "Float64", *_arrow(pa.float32(), pa.float64())),
    **_typed(SMALL.map(lambda tenths: tenths / 10), "float16"),
    **_typed(THOUSANDTHS, *_arrow(pa.decimal128(7, 3))),
    "Decimal": (THOUSANDTHS, object),
    "float objects": (FRACTIONS, object),
    "float category": (FRACTIONS, "category"),
    "int category": (SMALL, "category"),
    **_typed(None, "bool", "boolean", *_arrow(pa.bool_())),
}
OTHERS = {
    **_typed(WORDS, "object", "string[python]", "string[pyarrow]", "category", *_arrow(pa.large_string())),
    **_typed(MOMENTS, "datetime64[s]", "datetime64[ns]", *_arrow(pa.timestamp("ms"))),
    **_typed(MOMENTS.map(lambda at: at.replace(tzinfo=datetime.timezone.utc)), "datetime64[us, Europe/Berlin]"),
    **_typed(SPANS, "timedelta64[s]", "timedelta64[ns]"),
    "date": (st.dates(datetime.date(1950, 1, 1), datetime.date(2100, 1, 1)), object),
    "date category": (MOMENTS, "category"),
    "time": (st.times().map(lambda at: at.replace(microsecond=0, fold=0)), object),
    "period": (SMALL.map(lambda step: pd.Period("2020-01") + step), "period[M]"),
    "interval": (SMALL.map(lambda low: pd.Interval(low, low + 1)), "interval"),
    "uuid": (st.uuids(), object),
    "bytes": (WORDS.map(str.encode), object),
}
# Where the program that writes the format cannot hold the type, or changes the values.
NOT_HELD = {
    "csv": ("bytes", "float["),
    "xlsx": ("float16", "float32", "Float32", "float[", "Berlin", "timedelta", "bytes"),
    "polars": ("period", "interval", "uuid", "float16", "float category", "int category", "date category"),
    "polars csv": ("timedelta", "bytes"),
    "arrow csv": ("timedelta", "period", "interval", "uuid", "float16", "category"),
}
if int(pd.__version__.split(".")[0]) < 3:
    # It writes a Decimal to a workbook as text.
    NOT_HELD["xlsx"] += ("Decimal", "decimal")


def _column(data, elements, dtype, gaps):
    values = [True, False, True] if elements is None else data.draw(_three(elements))
    column = pd.Series([values[row % 3] for row in range(ROWS)], dtype=dtype)
    can_lack = not isinstance(column.dtype, np.dtype) or column.dtype.kind not in "iub"
    if gaps and can_lack and dtype != "interval":
        column[[4, 11, 17]] = None
    return column


def _frame(k=None, x=None):
    random = np.random.default_rng(0)
    frame = pd.DataFrame({"s": random.choice(["f", "m"], ROWS), "y": random.normal(size=ROWS).round(3)})
    frame["k"] = random.choice(["a", "b"], ROWS) if k is None else k
    frame["x"] = random.normal(size=ROWS).round(3) if x is None else x
    return frame


def _holds(form, kind):
    return not any(word in kind for word in NOT_HELD.get(form, ()))


def _same_everywhere(run, frame, kind, *flags):
    model = cg.fit(SPEC + "x ~ linear\nk ~ logistic\ny ~ linear\n", frame)
    model.save("a.cgm")
    expected = model.predict(frame)
    writers = {
        "csv": lambda file: frame.to_csv(file, index=False),
        "xlsx": lambda file: frame.to_excel(file, index=False, engine="openpyxl"),
        "parquet": frame.to_parquet,
        "feather": frame.to_feather,
        "arrow csv": lambda file: pyarrow.csv.write_csv(pa.table(frame), file),
    }
    if _holds("polars", kind):
        polars = pl.from_pandas(frame)
        pd.testing.assert_frame_equal(model.predict(polars), expected, check_exact=True, obj="polars")
        writers |= {"polars parquet": polars.write_parquet, "polars csv": polars.write_csv, "ipc": polars.write_ipc}
    pd.testing.assert_frame_equal(model.predict(pa.table(frame)), expected, check_exact=True, obj="Arrow")
    for form in (form for form in writers if _holds(form, kind)):
        with open("a.dat", "wb") as file:
            writers[form](file)
        scores = table(run("predict", "a.cgm", "a.dat", *(flags if "csv" not in form else ())).out)
        pd.testing.assert_frame_equal(scores, expected, check_exact=True, check_dtype=False, obj=form)


# Each example fits a model and reads eight files, which is too slow to shrink.
FEW = settings(max_examples=max(2, settings().max_examples // 50), phases=[Phase.generate])


@pytest.mark.parametrize("kind", NUMBERS)
@FEW
@given(data=st.data(), gaps=st.booleans())
def test_numbers_of_any_type_score_alike(run, kind, data, gaps):
    columns = {name: _column(data, *NUMBERS[kind], gaps) for name in "kx"}
    # A typed number has no decimal mark, so the flag must leave it alone.
    _same_everywhere(run, _frame(**columns), kind, "--decimal", "comma")


@pytest.mark.parametrize("kind", OTHERS)
@FEW
@given(data=st.data(), gaps=st.booleans())
def test_levels_of_any_type_score_alike(run, kind, data, gaps):
    _same_everywhere(run, _frame(k=_column(data, *OTHERS[kind], gaps)), kind)


@pytest.mark.parametrize("kind", [*NUMBERS, *OTHERS])
@FEW
@given(data=st.data())
def test_a_twin_takes_a_level_that_its_block_lacks_in_the_columns_own_type(kind, data):
    whole = _column(data, *(NUMBERS | OTHERS)[kind], gaps=False)[:2]
    spellings = tuple(distinct(whole)[1])
    variable = Variable("k", "categorical", spellings, missing=True, spellings=spellings)
    rows, codes = np.array([1]), np.array([1])
    original = whole.iloc[[0, 0]].reset_index(drop=True)
    pd.testing.assert_series_equal(twin_series(original, variable, rows, codes, NumberStyle()), whole)
    assert twin_series(original, variable, rows, np.array([2]), NumberStyle()).isna().tolist() == [False, True]
    # Left to itself, Arrow would give decimals only the digits that these two need.
    arrow = pa.array(original, pa.array(whole).type if kind == "Decimal" else None)
    assert twin_array(arrow, variable, rows, codes).equals(pa.array(whole))
    assert twin_array(pa.array(original), variable, rows, np.array([2])).is_null().to_pylist() == [False, True]


@pytest.mark.parametrize(
    ("cells", "dtype", "twins", "after"),
    [
        ([2**60 + 1, 2, 3], "int64", [5, np.nan], pd.Series([2**60 + 1, 5, None], dtype="Int64")),
        ([1, 2, 3], "int8", [5, 6], pd.Series([1, 5, 6], dtype="int8")),
        ([1, 2, 3], "int8", [5, 600], pd.Series([1, 5, 600])),
        ([1, 2, 3], "int64", [5.5, np.nan], pd.Series([1, 5.5, None])),
        ([0.1, None, 3], "float32", [5.5, np.nan], pd.Series([0.1, 5.5, None], dtype="float32")),
        (["1.50", "", "3"], "string", [5.5, np.nan], pd.Series(["1.50", "5.5", None], dtype="string")),
        (["5%", "6%", "7%"], "string", [0.5, 0.25], pd.Series([0.05, 0.5, 0.25])),
    ],
)
def test_a_twin_may_gain_or_lose_a_number(cells, dtype, twins, after):
    twin = twin_series(
        pd.Series(cells, dtype=dtype), Variable("x", "continuous"), np.array([1, 2]), np.array(twins), NumberStyle()
    )
    pd.testing.assert_series_equal(twin, after)


@pytest.mark.parametrize(
    ("node", "kind", "after"),
    [
        ("count", pa.int16(), pa.int16()),
        ("count", pa.string(), pa.int64()),
        ("continuous", pa.int32(), pa.float64()),
        ("continuous", pa.float32(), pa.float32()),
        ("continuous", pa.decimal128(22, 2), pa.decimal128(22, 2)),
    ],
)
def test_a_files_numbers_keep_their_type_in_twins(node, kind, after):
    twins = arrow_numbers(Variable("x", node), np.array([1, 7, np.nan]), pa.array([1, 2, 3]).cast(kind))
    assert twins.type == after and twins.to_pylist() == [1, 7, None]


LAST_DAY = datetime.datetime(9999, 12, 31)
# Each column, what CSV gets, and what a workbook's cell gets.
KEPT = {
    "long": (pa.array([2**62 + 1]), "4611686018427387905", "4611686018427387905"),
    "digits": (pa.array(["123"]), "123", "123"),
    "float": (pa.array([12345678901.0]), "12345678901", 12345678901),
    "precise": (pa.array([0.1 + 0.2]), "0.30000000000000004", 0.1 + 0.2),
    "single": (pa.array([0.1], pa.float32()), "0.1", 0.1),
    "decimal": (pa.array([Decimal("1.50")]), "1.50", 1.5),
    "debt": (pa.array(["-$5.00"]), "-$5.00", "-$5.00"),
    "markup": (pa.array([" <a>&\r"]), " <a>&\r", " <a>&\r"),
    "flag": (pa.array([True]), "true", True),
    "day": (pa.array([LAST_DAY.date()]), "9999-12-31", LAST_DAY),
    "early": (pa.array([datetime.date(1850, 1, 2)]), "1850-01-02", "1850-01-02"),
    "zoned": (pa.array([0], pa.timestamp("ms", "UTC")), "1970-01-01 00:00:00.000Z", "1970-01-01 00:00:00+00:00"),
    "span": (pa.array([datetime.timedelta(hours=2)]), "2:00:00", "2:00:00"),
    "month": (pa.array(pd.array(["2020-03"], "period[M]")), "2020-03", "2020-03"),
    "uuid": (pa.array([uuid.UUID(int=1).bytes], pa.uuid()), str(uuid.UUID(int=1)), str(uuid.UUID(int=1))),
    "list": (pa.array([[1, 2]]), "[1, 2]", "[1, 2]"),
    "coded": (pa.array(["x"]).dictionary_encode(), "x", "x"),
    "nothing": (pa.nulls(1), "", None),
}


def test_kept_columns_come_out_as_they_went_in(run, loans_files):
    import openpyxl

    people = pa.table(loans_files[:1])
    for name, (column, _, _) in KEPT.items():
        people = people.append_column(name, column)
    pq.write_table(people, "a.parquet")
    for output in ("b.parquet", "b.csv", "b.xlsx"):
        run("predict", "loans.cgm", "a.parquet", "--keep", ",".join(KEPT), "-o", output)
    assert pq.read_table("b.parquet").select(list(KEPT)).equals(pq.read_table("a.parquet").select(list(KEPT)))
    with open("b.csv", newline="") as file:
        written = pd.read_csv(io.StringIO(file.read()), dtype=str, keep_default_na=False)
    assert written[list(KEPT)].iloc[0].tolist() == [text for _, text, _ in KEPT.values()]
    cells = [cell.value for cell in openpyxl.load_workbook("b.xlsx").active[2][: len(KEPT)]]
    assert cells == [cell for _, _, cell in KEPT.values()]


def test_polars_types_that_pandas_or_arrow_lack(loans_model, loans_files):
    rows = len(loans_files)
    polars = pl.from_pandas(loans_files).with_columns(
        job=pl.Series(loans_files.job.tolist(), dtype=pl.Object),
        at=pl.Series([123_456_789] * rows).cast(pl.Time),
        until=pl.Series([5_000_000] * rows).cast(pl.Date),
    )
    pd.testing.assert_frame_equal(loans_model.predict(polars), loans_model.predict(loans_files), check_exact=True)
