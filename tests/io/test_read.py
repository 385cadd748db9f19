import gzip
import io
import zipfile

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import tailfolio as tf
from support import DATA, external, fat_tailed
from tailfolio.io._options import LIMITS

FILES = DATA / "files"
PRICES = pd.read_csv(FILES / "clean_prices.csv", index_col=0, parse_dates=True)
RETURNS = PRICES.pct_change().iloc[1:]
CLEAN = PRICES.to_csv()
NAN = np.nan


def read(content, *args, **options):
    data = content if isinstance(content, bytes) else content.encode()
    return tf.read_returns(io.BytesIO(data), *args, **options)


def assert_same(actual, expected=RETURNS):
    assert list(actual.columns) == list(expected.columns)
    assert list(actual.index) == list(expected.index)
    assert (actual.dtypes == np.float64).all()
    np.testing.assert_allclose(actual, expected, rtol=0, atol=1e-14)


@pytest.mark.parametrize(
    "name",
    [
        "clean_prices",
        "three_header_rows",
        "european_newest_first",
        "long_format",
        "dots_for_missing",
    ],
)
def test_saved_files(name):
    assert_same(tf.read_returns(FILES / f"{name}.csv"))


def test_terminal_export():
    expected = RETURNS.copy()
    expected.iloc[:5, 2] = NAN
    result = tf.read_returns(str(FILES / "terminal_export_utf16.txt"))
    assert_same(result, expected)
    inferred = {"encoding": "utf-16", "separator": "tab", "dates": "month first", "kind": "prices"}
    assert result.attrs["inferred"] == inferred


def test_stacked_blocks():
    path = FILES / "stacked_blocks_percent.csv"
    monthly = tf.read_returns(path)
    assert list(monthly.index) == list(pd.date_range("2022-01-31", periods=24, freq="ME"))
    np.testing.assert_allclose(
        monthly.iloc[1:3], [[-0.0715, 0.0101, NAN], [0.0059, -0.0033, 0.0268]]
    )
    for block in (2, "annual"):
        annual = tf.read_returns(path, block=block)
        np.testing.assert_allclose(annual.loc["2023-12-31"], [0.093, 0.125, 0.034])


@pytest.mark.parametrize(
    "name",
    [
        "dow28_prices",
        "eurostoxx50_prices",
        "dow28_crisis_returns",
        "edhec13_returns",
        "industries12_factors",
    ],
)
def test_real_data(name):
    path = external(f"data/{name}.csv")
    expected = pd.read_csv(path, index_col=0, parse_dates=True)
    if "prices" in name:
        expected = expected.apply(lambda p: p.dropna().pct_change()).dropna(how="all")
    assert_same(tf.read_returns(path), expected)


DATE_FORMATS = [
    *("%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%m/%d/%y", "%d-%b-%y", "%d %B %Y", "%Y%m%d"),
    *("%b %d, %Y", "%A, %B %d, %Y", "%Y/%m/%d", "%d%b%Y", "%Y-%m-%dT00:00:00Z", "%Y年%m月%d日"),
    *("%Y-%m-%d 00:00:00-05:00", "%m/%d/%Y 12:00:00 AM", "%a %d/%m/%Y", "%Y-%m-%d 00:00:00.000"),
]
NUMBER_FORMATS = ["{:.2f}", "{:,.2f}", "{:.6e}", "${:,.2f}", "{:.2f} EUR", " {:10.2f} ", "{:+.2f}"]


@settings(max_examples=250, derandomize=True, deadline=None)
@given(
    date=st.sampled_from(DATE_FORMATS),
    number=st.sampled_from(NUMBER_FORMATS),
    marks=st.sampled_from([",.", ".,", "\xa0,", "'.", " ,"]),
    separator=st.sampled_from(",;\t|"),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "utf-16-le"]),
    end=st.sampled_from(["\n", "\r\n", "\r"]),
    title=st.sampled_from(["", "Prices, daily; Zürich\n\n", "As of,2024-02-13\n", "2024-02-13\n"]),
    footer=st.sampled_from(["", "\nSource: a vendor, 2024\n", "Total;1;2;3\n", ";;;\n\n"]),
    step=st.sampled_from([1, -1]),
)
def test_any_way_of_saving(date, number, marks, separator, encoding, end, title, footer, step):
    spell = str.maketrans(",.", marks)
    cells = PRICES[::step].map(lambda price: number.format(price).translate(spell))
    cells.index = cells.index.strftime(date)
    text = title + cells.to_csv(sep=separator) + footer.replace(";", separator)
    assert_same(read(text.replace("\n", end).encode(encoding)))


def fields(swap=False, **tables):
    frame = pd.concat(tables, axis=1)
    return frame.swaplevel(axis=1).sort_index(axis=1) if swap else frame


LONG = PRICES.rename_axis(columns="ticker").stack().rename("close").reset_index()
LINES = CLEAN.splitlines(keepends=True)
JOINED = fields(Close=PRICES, Volume=PRICES * 0 + 5)
SERIAL = (PRICES.index - pd.Timestamp("1899-12-30")).days
LAYOUTS = {
    "ticker above field": fields(swap=True, Close=PRICES, Open=PRICES + 1).to_csv(),
    "adjusted close": fields(**{"Close": PRICES + 1, "Adj Close": PRICES}).to_csv(),
    "joined labels": JOINED.set_axis([f"{b}.{a}" for a, b in JOINED], axis=1).to_csv(),
    "merged cells": ",AAA,,BBB,,CCC,\nDate,Close,Open,Close,Open,Close,Open\n"
    + fields(swap=True, Close=PRICES, Open=PRICES + 1).rename_axis(None).to_csv(header=False),
    "groups above": ",Tech,Tech,Energy\n" + CLEAN,
    "units below": "".join([LINES[0], ",USD,EUR,GBP\n", *LINES[1:]]),
    "long with more": LONG.assign(volume=7, currency="USD").to_csv(),
    "long by date": LONG[["ticker", "close", "Date"]].to_csv(index=False),
    "long with other words": LONG.set_axis(["when", "what", "level"], axis=1).to_csv(index=False),
    "long with a row per field": LONG.assign(open=1)
    .melt(["Date", "ticker"], var_name="field")
    .to_csv(),
    "lines quoted whole": "".join(f'"{line.strip()}"\n' for line in LINES),
    "transposed": PRICES.T.to_csv(),
    "row numbers": PRICES.reset_index().to_csv(),
    "written by R": PRICES.to_csv(sep=" ", index_label=False, quoting=2),
    "aligned": PRICES.reset_index().to_string(index=False),
    "repeated header": "".join([*LINES[:9], LINES[0], *LINES[9:]]),
    "pages": "".join(["Page 1\n", *LINES[:9], "\nPage 2\n", LINES[0], *LINES[9:]]),
    "remark": "".join([*LINES[:9], "market closed\n", *LINES[9:]]),
    "shuffled": PRICES.sample(frac=1, random_state=0).to_csv(),
    "serial dates": PRICES.set_axis(SERIAL).to_csv(),
    "unix time": PRICES.set_axis((SERIAL - 25569) * 86_400_000).to_csv(),
    "declared separator": "sep=:\n" + PRICES.to_csv(sep=":"),
    "text column": PRICES.assign(Note="two\nlines, too").to_csv(),
    "gzip": gzip.compress(CLEAN.encode()),
    "title in another code page": ("Цены закрытия\n" + CLEAN).encode("cp1251"),
    "parquet": PRICES.to_parquet(),
    "long parquet": LONG.to_parquet(),
    "parquet of fields": fields(Close=PRICES, Open=PRICES + 1).to_parquet(),
    "parquet of text": PRICES.astype(str).set_axis(PRICES.index.date).to_parquet(),
    "parquet with a zone": PRICES.tz_localize("Asia/Tokyo").to_parquet(),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_layouts(layout):
    assert_same(read(LAYOUTS[layout]))


def test_workbooks_and_archives(tmp_path):
    path = tmp_path / "book.xlsx"
    with pd.ExcelWriter(path, engine="openpyxl") as book:
        pd.DataFrame({"About": ["Closing prices"]}).to_excel(book, sheet_name="Cover", index=False)
        PRICES.to_excel(book, sheet_name="Prices", startrow=3, startcol=2)
    assert_same(tf.read_returns(path))
    with pd.ExcelWriter(path, mode="a", engine="openpyxl") as book:
        (2 * RETURNS).to_excel(book, sheet_name="Levered")
    with pytest.raises(tf.InputError, match="sheet='Prices'"):
        tf.read_returns(path)
    assert_same(tf.read_returns(path, sheet="levered"), 2 * RETURNS)
    assert_same(tf.read_returns(path, sheet=2))
    with zipfile.ZipFile(tmp_path / "prices.zip", "w") as archive:
        archive.writestr("prices.csv", CLEAN)
    assert_same(tf.read_returns(tmp_path / "prices.zip"))


@pytest.mark.parametrize(
    "names", [["7203", "0700", "6758"], ["NA", "LOW", "OPEN"], ["USD", "EUR", "Société"]]
)
@pytest.mark.parametrize("dated", [True, False])
def test_names_that_look_like_something_else(names, dated):
    expected = RETURNS.set_axis(names, axis=1)
    result = read(expected.to_csv(index=dated).encode("cp1252"))
    assert_same(result, expected if dated else expected.reset_index(drop=True))


def test_tables_without_dates():
    plain = RETURNS.reset_index(drop=True)
    plain.iloc[[0, 4], 0] = NAN
    numbered = plain.set_axis(["0", "1", "2"], axis=1)
    assert_same(read(plain.to_csv()), plain)
    assert_same(read("Account,123\n\n" + plain.to_csv(index=False)), plain)
    assert_same(read(numbered.to_csv(index=False)), numbered)
    assert_same(read(plain.to_csv(index=False, header=False)), numbered)
    assert_same(read(plain[["BBB"]].to_csv(index=False)), plain[["BBB"]])


def table(*rows, header="date,A,B"):
    return "\n".join([header, *(f"2024-01-{i + 10}{header[4]}{row}" for i, row in enumerate(rows))])


def test_the_return_after_a_gap_spans_it():
    result = read(table("100,", "110,50", "#N/A,55", ",", "121,-99.99", "121,66"))
    np.testing.assert_allclose(result, [[0.1, NAN], [NAN, 0.1], [0.1, NAN], [0, 0.2]], atol=1e-15)
    assert list(result.index.day) == [11, 12, 14, 15]


def test_kinds_and_units():
    assert_same(read((PRICES / 2000).to_csv()))
    assert_same(read((100 * RETURNS).to_csv()))
    assert_same(read(np.log1p(RETURNS).to_csv(), "log_returns"))
    assert_same(read((100 * np.log1p(RETURNS)).to_csv(), "log_returns", "percent"))
    assert_same(read(RETURNS.map("{:.14%}".format).to_csv(), unit="percent"))
    assert_same(read("Returns in percent\n" + (20 * RETURNS).to_csv()), RETURNS / 5)
    windfall = RETURNS.copy()
    windfall.iloc[3, 1], windfall.iloc[7, 0] = 1.5, -1
    assert_same(read(windfall.to_csv()), windfall)
    signs = read(table("(1.5%),\u22122 %", "0,3%-", "\uff11%,+.5%"))
    np.testing.assert_allclose(signs, [[-0.015, -0.02], [0, -0.03], [0.01, 0.005]])


def test_a_large_file_is_read_to_the_last_bit():
    returns = fat_tailed(3000, 40)
    returns.iloc[:2900, 5] = NAN
    np.testing.assert_array_equal(read(returns.to_csv()), returns)


@pytest.mark.parametrize(
    ("cell", "date"),
    [
        ("2024-02", "2024-02-29"),
        ("Feb-24", "2024-02-29"),
        ("févr. 2024", "2024-02-29"),
        ("2024Q1", "2024-03-31"),
        ("1926M07", "1926-07-31"),
        ("192607", "1926-07-31"),
        ("1. März 2024", "2024-03-01"),
        ("March 3rd, 1999", "1999-03-03"),
        ("12/31/65", "1965-12-31"),
        ("2024-01-02 3:04:05.25 PM", "2024-01-02 15:04:05.25"),
    ],
)
def test_date_spellings(cell, date):
    assert read(f"Date;A;B\n{cell};0.01;-0.01").index[0] == pd.Timestamp(date)


TWO_FIELDS = (
    table("A,10,20", "A,11,20", header="date,id,x,y") + "\n2024-01-10,B,10,20\n2024-01-11,B,12,20"
)
AMBIGUOUS = [
    (
        "d,A\n01/02/2024,0.01\n01/03/2024,-0.02",
        "dayfirst=True",
        {"dayfirst": True},
        [[0.01], [-0.02]],
    ),
    (table("0.01,0.5", "0.02,0.25"), "kind='prices'", {"kind": "prices"}, [[1, -0.5]]),
    (
        table("100,0.01", "101,-0.01"),
        "'A' looks like prices",
        {"kind": "returns", "unit": "decimal"},
        [[100, 0.01], [101, -0.01]],
    ),
    (
        table("0.3,-0.4", "-0.5,0.6"),
        "unit='percent'",
        {"unit": "percent"},
        [[0.003, -0.004], [-0.005, 0.006]],
    ),
    (table("1%,-2", "-1%,2"), "percent sign", {"unit": "percent"}, [[0.01, -0.02], [-0.01, 0.02]]),
    (
        table("1.100;990", "1.210;990", header="date;A;B"),
        "decimal=','",
        {"decimal": ","},
        [[0.1, 0]],
    ),
    (
        table("10,20", "11,30", header="date,A,A"),
        "'A' is repeated.*duplicates=",
        {"duplicates": "last"},
        [[0.5]],
    ),
    (
        table("10,20", "11,22") + "\n2024-01-11,12,24",
        "2024-01-11 is repeated, on lines 3 and 4",
        {"duplicates": "first"},
        [[0.1, 0.1]],
    ),
    ("SPX\n2000\n2010\n2010", "dates or values", {"date_column": "none"}, [[0.005], [0]]),
    (TWO_FIELDS, "field='x'", {"field": "x"}, [[0.1, 0.2]]),
    (table("10,20", "0,20", "11,20"), "missing='0'", {"missing": "0"}, [[NAN, 0], [0.1, 0]]),
    (
        table("10,20", "halt,20", "11,20"),
        "'halt' on line 3, column 'A'",
        {"missing": ["halt"]},
        [[NAN, 0], [0.1, 0]],
    ),
    (
        table("10,20", "11,20", header="date,Газпром,Лукойл").encode("cp1251"),
        "encoding=",
        {"encoding": "cp1251"},
        [[0.1, 0]],
    ),
    (
        table("10,2024-01-09,20", "11,2024-01-10,20", header="date,A,date,B"),
        "date_column=1",
        {"date_column": 1},
        [[0.1, 0]],
    ),
    ("week,A\nw1,0.01\nw2,-0.01", "date_column='none'", {"date_column": "none"}, [[0.01], [-0.01]]),
    (table("10,20", "11,20") + "\ndate,B,A\n2024-01-12,20,12", "block=1", {"block": 1}, [[0.1, 0]]),
]


@pytest.mark.parametrize(
    ("content", "message", "option", "expected"), AMBIGUOUS, ids=[case[1] for case in AMBIGUOUS]
)
def test_an_ambiguity_names_the_option_that_settles_it(content, message, option, expected):
    with pytest.raises(tf.InputError, match=message):
        read(content)
    np.testing.assert_allclose(read(content, **option), expected, atol=1e-15)


DAMAGED = {
    "empty": "",
    "no rows": "date,A,B\n",
    "two prices": table("10,20"),
    "'inf' on line 3": table("10,20", "inf,20"),
    "line 3 has 4 cells": table("10,20", "1,100.5,20", "10,20"),
    "line 3 has 2 cells": table("10,20", "10", "10,20"),
    "quote opened on line 3": table("10,20", '"10,20', "10,20"),
    "numbers one way": table("10.5,20.5", '"10,5",20.5'),
    "-10 for 'A' on 2024-01-11": table("10,20", "-10,20", *["10,20"] * 5),
    "loss of over 100%": table("0.01,-0.01", "-1.5,0.01", "0.02,0.01"),
    "gross returns": (1 + RETURNS).to_csv(),
    "'2024-01-0x' on line 2": CLEAN.replace("2024-01-02", "2024-01-0x"),
    "'first' on line 2": CLEAN.replace("2024-01-02", "first"),
    "'2024-02-30' on line 7": CLEAN.replace("2024-01-09", "2024-02-30"),
    "line 7 is not a date": CLEAN.replace("2024-01-09", ""),
    "line 31 is not a date": CLEAN.replace("2024-02-12", "2024-02"),
    "'foo' on line 10": "".join([*LINES[:9], "foo,bar,baz,qux\n", *LINES[9:]]),
    "start with the year": PRICES.to_csv(date_format="%y/%m/%d"),
    "'2024_01_02' on line 2": PRICES.to_csv(date_format="%Y_%m_%d", index_label="x"),
    "dates one way": "d,A\n13/01/2024,10\n01/14/2024,11",
    "look like one asset": LONG.to_csv(index=False).replace("AAA", "aaa", 1),
    "web page": "<!DOCTYPE html><p>Too many requests",
    "control bytes": b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR",
    "damaged": PRICES.to_parquet()[:-20],
}


@pytest.mark.parametrize("message", DAMAGED)
def test_damage_is_named(message):
    with pytest.raises(tf.InputError, match=message):
        read(DAMAGED[message])


BAD_OPTIONS = {
    "kind": "price",
    "unit": "%",
    "decimal": ";",
    "separator": "::",
    "encoding": "x",
    "dayfirst": "yes",
    "block": 0,
    "field": "Bid",
    "duplicates": "sum",
}


@pytest.mark.parametrize("name", BAD_OPTIONS)
def test_bad_options(name):
    with pytest.raises(tf.InputError, match=name):
        read(CLEAN, **{name: BAD_OPTIONS[name]})


def test_a_missing_file_is_named(tmp_path):
    with pytest.raises(tf.InputError, match=r"absent\.csv: the file cannot be read"):
        tf.read_returns(tmp_path / "absent.csv")


@pytest.mark.parametrize(
    ("what", "limit"), [("bytes", 700), ("rows", 20), ("columns", 3), ("cells", 99)]
)
def test_limits(monkeypatch, what, limit):
    monkeypatch.setitem(LIMITS, what, limit)
    for content in (CLEAN, LAYOUTS["gzip"], LAYOUTS["parquet"]):
        with pytest.raises(tf.InputError, match=f"limit of {limit} {what}"):
            read(content)
