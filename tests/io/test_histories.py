"""Histories as vendors and fact sheets lay them out. Every figure is invented."""

import io
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest

import tailfolio as tf
from tailfolio.io._named import read_named
from tailfolio.io._prices import read_prices
from tailfolio.io._yields import read_yields

DAYS = pd.bdate_range("2024-01-02", periods=40, name="Siku")
MONTHS = pd.date_range("2021-01-31", periods=30, freq="ME", name="date")
MONTHLY = pd.DataFrame(
    np.random.default_rng(0).normal(0, 0.03, (30, 2)).round(4), MONTHS, ["A", "B"]
)


def read(content, **options):
    data = content if isinstance(content, bytes) else content.encode()
    return tf.read_returns(io.BytesIO(data), **options)


def bars(seed=0, level=50.0, index=DAYS):
    """Open, high, low, close and volume of a random walk, under headings that mean nothing."""
    rng = np.random.default_rng(seed)
    path = level * np.exp(rng.normal(0, 0.004, 12 * len(index)).cumsum()).reshape(-1, 12).round(9)
    columns = [path[:, 0], path.max(axis=1), path.min(axis=1), path[:, -1]]
    frame = pd.DataFrame(np.transpose(columns).round(3), index, ["Fun", "Juu", "Chi", "Mwi"])
    return frame.assign(Kia=rng.integers(10**5, 10**6, len(index)))


def changes(*closes):
    return np.transpose([close.pct_change().iloc[1:] for close in closes])


@pytest.mark.parametrize("seed", range(12))
def test_a_bar_in_any_order_is_one_asset(seed):
    frame = bars(seed)
    shuffled = frame.sample(frac=1, axis=1, random_state=seed)[:: 1 if seed % 2 else -1]
    np.testing.assert_allclose(read(shuffled.to_csv()), changes(frame["Mwi"]))


def test_bars_in_other_layouts():
    first, second = bars(1), bars(2, 300)
    both, expected = (
        pd.concat({"X": first, "Y": second}, axis=1),
        changes(first["Mwi"], second["Mwi"]),
    )
    by_field = both.sort_index(axis=1, level=1)
    layouts = [
        both.to_csv(),
        both.set_axis([f"{a} {b}" for a, b in both], axis=1).to_csv(),
        by_field.set_axis([f"{b}_{a}" for a, b in by_field], axis=1).to_csv(),
        pd.concat({"X": first, "Y": second}, names=["Jina"]).to_csv(),
    ]
    for text in layouts:
        assert list(read(text)) == ["X", "Y"]
        np.testing.assert_allclose(read(text), expected)
    for text in (
        first.to_csv(header=False),
        first[["Mwi", "Kia"]].to_csv(),
        first.iloc[:, 1:].to_csv(),
    ):
        np.testing.assert_allclose(read(text), expected[:, :1])
    assert read(first.to_csv(), field="none").shape[1] == 5


def test_bid_and_ask_are_one_asset():
    bid = bars().iloc[:, :4].set_axis(["Open", "High", "Low", "Close"], axis=1)
    both = pd.concat([bid.add_prefix("Bid "), (bid + 0.01).add_prefix("Ask ")], axis=1)
    for table in (both, both[["Bid Close", "Ask Close"]].set_axis(["Bid", "Ask"], axis=1)):
        np.testing.assert_allclose(read(table.to_csv()), changes(bid["Close"]))


def test_an_adjusted_close_is_known_by_its_shape_and_is_not_traded_at():
    frame = bars()
    frame.insert(4, "Rek", frame["Mwi"] * np.where(np.arange(40) < 20, 0.97, 1))
    np.testing.assert_allclose(read(frame.to_csv()), changes(frame["Rek"]))
    text = frame[:30].assign(Rek=0.9 * frame["Mwi"]).to_csv()
    assert read_prices(io.StringIO(text)).tolist() == [frame["Mwi"].iloc[29]]


def test_assets_at_like_prices_are_not_a_bar():
    rng = np.random.default_rng(0)
    for case in range(60):
        moves = rng.normal(0, 0.006, (40, 3 + case % 7)) + rng.normal(0, 0.01, (40, 1))
        prices = pd.DataFrame(100 * np.exp(moves.cumsum(axis=0)), DAYS).add_prefix("F")
        prices = prices[: rng.choice([8, 12, 40])]
        assert read(prices.to_csv()).shape == (len(prices) - 1, prices.shape[1])


def test_dates_in_several_columns():
    names = MONTHS.strftime("%B")
    for parts in [
        {"Mwaka": MONTHS.year, "Mwezi": MONTHS.month},
        {"Month": names, "Year": MONTHS.year},
        {"Day": MONTHS.day, "Month": MONTHS.month, "Year": MONTHS.year},
        {"date": MONTHS, "Year": MONTHS.year, "Month": MONTHS.month},
    ]:
        frame = pd.concat([pd.DataFrame(parts), MONTHLY.reset_index(drop=True)], axis=1)
        assert read(frame.to_csv(index=False)).to_dict() == MONTHLY.to_dict()
    quarters = read("Year,Qtr,A\n2023,3,0.01\n2023,4,-0.02\n2024,1,0.03\n2024,2,0.01")
    assert list(quarters.index.month) == [9, 12, 3, 6]


def test_a_time_counts_only_where_the_dates_repeat():
    hourly = "<TICKER>,<DATE>,<TIME>,<CLOSE>\nA,20240102,93000,10\nA,20240102,103000,11"
    assert read(hourly).to_dict() == {"A": {pd.Timestamp("2024-01-02 10:30"): pytest.approx(0.1)}}
    daily = "Date,Time,Symbol,Close\n2024-01-02,16:00,A,10\n2024-01-02,17:30,B,20\n"
    assert read(daily + "2024-01-03,15:59,A,11\n2024-01-03,17:30,B,21").shape == (1, 2)


def test_grids_of_years_and_months():
    series = MONTHLY["A"]
    grid = series.set_axis([MONTHS.year.rename("År"), MONTHS.month.rename(None)]).unstack()
    polish = ["sty", "lut", "mar", "kwi", "maj", "cze", "lip", "sie", "wrz", "paź", "lis", "gru"]
    unknown = grid.set_axis([f"Mwezi {x}" for x in "abcdefghijkl"], axis=1)
    for table in (
        grid,
        grid.set_axis(polish, axis=1)[::-1],
        grid.set_axis(polish, axis=1).T,
        grid.set_axis(polish, axis=1).iloc[:, ::-1].set_axis(grid.index.astype(float)),
        unknown.assign(Jumla=((1 + grid).prod(axis=1) - 1).round(4)),
    ):
        assert read(table.to_csv()).iloc[:, 0].to_dict() == series.to_dict()
    funds = pd.concat({"A": grid, "B": 2 * grid}, names=["Fund"])
    np.testing.assert_allclose(read(funds.to_csv()), np.outer(series, [1, 2]))


def test_crsp_codes_delistings_and_splits():
    rows = ["1,20240102,10,C,,2", "1,20240103,-11,0.1,,2", "1,20240104,6,-66,,1"]
    rows += ["1,20240105,3,-0.5,-0.2,1", "2,20240104,5,0.01,,1", "2,20240105,0,B,-1,1"]
    text = "\n".join(["PERMNO,date,PRC,RET,DLRET,CFACPR", *rows])
    np.testing.assert_allclose(read(text), [[0.1, np.nan], [np.nan, 0.01], [-0.6, -1]])
    np.testing.assert_allclose(read(text, field="PRC")["1"], [0.1, 1 / 11, -0.5])
    with_units = text.replace("\n", "\n,,USD,,,\n", 1)
    np.testing.assert_allclose(read(with_units), read(text))
    signed = bars()[["Mwi"]] * np.where(np.arange(40) % 3, 1, -1)[:, None]
    with pytest.raises(tf.InputError, match="must be positive"):
        read(signed.to_csv())


def test_an_asset_without_the_best_field_takes_the_next():
    text = "date,ticker,close,adj close\n2024-01-02,A,10,5\n2024-01-02,B,20,\n"
    result = read(text + "2024-01-03,A,10,6\n2024-01-03,B,22,")
    np.testing.assert_allclose(result, [[0.2, 0.1]])
    assert result.attrs["inferred"]["read from close"] == "'B'"


YIELDS = pd.Series((4.5 + np.random.default_rng(0).normal(0, 0.03, 40).cumsum()).round(2), DAYS)


@pytest.mark.parametrize(
    "table",
    [
        YIELDS.rename("DGS10"),
        YIELDS.rename("Yield"),
        YIELDS.map("{}%".format).rename("X"),
        (YIELDS - 4.45).round(2).add(-0.6).rename("X"),
        pd.DataFrame({"3 Mo": YIELDS, "10 Yr": YIELDS - 1}),
    ],
)
def test_yields_are_neither_returns_nor_prices(table):
    with pytest.raises(tf.InputError, match="annual rates"):
        read(table.to_csv())


def test_rates_beside_prices_and_beside_returns():
    result = read(pd.DataFrame({"High Yield Fund": YIELDS, "DGS10": YIELDS}).to_csv())
    assert (list(result), result.attrs["inferred"]["interest rates left out"]) == (
        ["High Yield Fund"],
        "'DGS10'",
    )
    rate = np.linspace(0.003, 0.004, 30)
    deposits = MONTHLY.assign(bill=rate, term=1.1 * rate, call=0.9 * rate, cash=0.0)
    np.testing.assert_allclose(read(deposits.to_csv()), deposits)
    np.testing.assert_allclose(read(deposits["bill"].rename("RF").to_csv())["RF"], rate)
    with pytest.raises(tf.InputError, match="kind='returns'"):
        read(deposits[["bill", "term", "call"]].to_csv())


def test_a_file_of_yields():
    holiday = YIELDS.rename("DGS3MO").mask(DAYS[3] == DAYS)
    for text in (holiday.to_csv(na_rep="."), (holiday / 100).to_csv()):
        yields = read_yields(io.StringIO(text))
        assert yields.to_dict() == pytest.approx((holiday.dropna() / 100).to_dict())
    curve = pd.DataFrame({"3 Mo": YIELDS, "10 Yr": YIELDS - 1}).to_csv()
    with pytest.raises(tf.InputError, match="field='3 Mo'"):
        read_yields(io.StringIO(curve))
    np.testing.assert_allclose(read_yields(io.StringIO(curve), field="10 Yr"), (YIELDS - 1) / 100)
    with pytest.raises(tf.InputError, match="unit='percent' or unit='decimal'"):
        read_yields(io.StringIO("date,x\n2021-01-04,0.05\n2021-01-05,0.04"))


def test_a_last_price_of_zero_is_a_total_loss():
    text = "date,A,B\n2024-01-02,40,20\n2024-01-03,20,20\n2024-01-04,0,22\n2024-01-05,0,22"
    np.testing.assert_allclose(read(text), [[-0.5, 0], [-1, 0.1], [np.nan, 0]])
    with pytest.raises(tf.InputError, match="missing='0'"):
        read(text.replace("22", "0"))


def test_changes_of_the_clock():
    hours = pd.date_range("2023-10-28 20:00", periods=40, freq="h", tz="UTC")
    closes = bars(index=hours.tz_convert("Europe/Berlin"))[["Mwi"]]
    days = pd.date_range("2023-10-10", periods=40)
    daily = closes.set_axis(days.tz_localize("Europe/Berlin"))
    for save in (pd.DataFrame.to_csv, pd.DataFrame.to_parquet):
        assert list(read(save(closes)).index) == list(hours.tz_localize(None)[1:])
        assert list(read(save(daily)).index) == list(days[1:])


@pytest.mark.parametrize("form", ["%Y%m%d", "%Y%m"])
def test_a_parquet_index_of_integers(form):
    numbered = MONTHLY.set_axis(MONTHS.strftime(form).astype(int).rename(None))[::-1]
    assert read(numbered.to_parquet()).to_dict() == MONTHLY.to_dict()
    assert read(MONTHLY.set_axis(range(15000, 15030)).to_parquet()).index[0] == 0


def test_a_folder_or_a_list_is_one_history(tmp_path):
    first, second, third = bars(1), bars(2).drop(DAYS[5]), bars(3)[10:]
    english = ["Open", "High", "Low", "Close", "Volume"]
    first.set_axis(english, axis=1).to_csv(tmp_path / "BRK.B.csv")
    second.set_axis(second.index + pd.Timedelta(hours=17)).to_csv(tmp_path / "SAP.DE.csv.gz")
    third.set_axis(english, axis=1).assign(Symbol="ZZZ").to_csv(tmp_path / "download.txt", sep=";")
    (tmp_path / "notes.pdf").touch()
    closes = {"BRK.B": first["Mwi"], "SAP.DE": second["Mwi"], "ZZZ": third["Mwi"]}
    expected = pd.DataFrame({name: x.pct_change() for name, x in closes.items()})[1:]
    result = tf.read_returns(tmp_path)
    assert (list(result), list(result.index)) == (list(closes), list(DAYS[1:]))
    np.testing.assert_allclose(result, expected)
    assert "notes.pdf" in str(result.attrs["inferred"])
    assert list(tf.read_returns([tmp_path / "download.txt", tmp_path / "BRK.B.csv"])) == [
        "ZZZ",
        "BRK.B",
    ]
    assert read_prices(tmp_path).to_dict() == {name: x.iloc[-1] for name, x in closes.items()}
    with pytest.raises(tf.InputError, match="several files hold 'ZZZ'"):
        tf.read_returns([tmp_path / "download.txt"] * 2)
    (tmp_path / "bad.csv").write_text("date,close\n2024-01-02,1\n2024-01-03,1x")
    with pytest.raises(tf.InputError, match=r"bad\.csv: '1x' on line 3"):
        tf.read_returns(tmp_path)


def workbook(rows, formats=()):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    for column, form in formats:
        for cell in book.active[column][1:]:
            cell.number_format = form
    return book


def saved(book):
    book.save(stream := io.BytesIO())
    return stream.getvalue()


def test_percent_formats_are_divided_once():
    rows = [["date", "A (%)", "B (%)"], *MONTHLY.reset_index().to_numpy().tolist()]
    for formats in ([("B", "0.00%"), ("C", "0.0 %")], [("B", "0%")]):
        np.testing.assert_allclose(read(saved(workbook(rows, formats))), MONTHLY)
    both = saved(workbook(rows, [("B", "0%"), ("C", "0%")]))
    np.testing.assert_allclose(read(both, unit="percent"), MONTHLY)
    for values, form in [((0.6, 0.4), "0%"), ((60, 40), '0"%"')]:
        book = workbook([["Ticker", "Weight (%)"], *zip("AB", values, strict=True)], [("B", form)])
        assert read_named(io.BytesIO(saved(book)), "weights").tolist() == [0.6, 0.4]


def test_hidden_sheets_and_far_cells():
    book = workbook([["date", "A", "B"], *MONTHLY.reset_index().to_numpy().tolist()])
    book.copy_worksheet(book.active).sheet_state = "hidden"
    book.active["XFD3"], book.active["B1048576"] = 1, "x"
    result = read(saved(book))
    np.testing.assert_allclose(result, MONTHLY)
    assert result.attrs["inferred"]["far cells left out"] == "'B1048576', 'XFD3'"
    for row in range(900_000, 900_030):
        book.active.cell(row, 200, 1)
    with pytest.raises(tf.InputError, match="far from"):
        read(saved(book))
    np.testing.assert_allclose(read(saved(book), sheet=2), MONTHLY)


def test_all_bad_rows_are_reported_at_once():
    lines = MONTHLY.to_csv().splitlines()
    for old, new in [(",", ",x"), ("-", "-13-"), (",", ",1,")]:
        damaged = [x.replace(old, new, 1) if i in (3, 9, 20) else x for i, x in enumerate(lines)]
        with pytest.raises(tf.InputError, match=r"line 4.*line 10.*line 21"):
            read("\n".join(damaged))


def test_a_far_cell_in_an_open_document_is_named():
    cell = '<table:table-cell office:value-type="float" office:value="1"/>'
    gap = (
        '<table:table-row table:number-rows-repeated="999999"><table:table-cell/></table:table-row>'
    )
    blanks = '<table:table-cell table:number-columns-repeated="99"/>'
    row = f"<table:table-row>{blanks}{cell}</table:table-row>"
    with zipfile.ZipFile(stream := io.BytesIO(), "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("content.xml", f"<table:table>{gap}{row}</table:table>")
    with pytest.raises(tf.InputError, match="row 1000000 and column 100 lies far"):
        read(stream.getvalue())
