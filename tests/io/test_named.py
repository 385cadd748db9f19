import io
import os

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import tailfolio as tf
from support import DATA
from tailfolio.io._named import read_named
from tailfolio.io._options import Options
from tailfolio.io._prices import read_prices
from tailfolio.io._write import csv_text, write_csv, write_text


def named(text, quantity="holdings", **options):
    return read_named(io.StringIO(text), quantity, Options(**options)).to_dict()


@pytest.mark.parametrize(
    "text",
    [
        "A,1200\nNA,-3.5",
        "ticker,shares\nA,1200\nNA,-3.5\n",
        "Titel;Menge\nA;1.200\nNA;-3,5",
        'Depot 1,\n\nA,"1,200"\nNA,(3.5)\n\nPrinted today,',
        "Account,123\nName,Symbol,Price,Qty\nAlpha,A,9,1200\nBank,NA,8,-3.5\nTotal,,,\n",
        "shares\tasset\n1200\tA\n-3.5\tNA\n1196.5\tTotal",
    ],
)
def test_holdings(text):
    assert named(text) == {"A": 1200, "NA": -3.5}


def test_names_and_units():
    assert named("0700,100\n7203,200") == {"0700": 100, "7203": 200}
    assert named("A,1\nB,2\nTOTAL,7") == {"A": 1, "B": 2, "TOTAL": 7}
    assert named("asset,shares\n") == {}
    funds = {"Portfolio": 0.25, "Bonds": 0.25, "Total Return": 0.5}
    assert named(pd.Series(funds).to_csv(), "weights") == funds
    classes = "A,30\nB,30\nTotal shares,60\nC,25\nD,15\nTotal bonds,40\nTotal,100"
    assert named(classes, "weights") == {"A": 0.3, "B": 0.3, "C": 0.25, "D": 0.15}
    assert named("A,60%\nB,40%", "weights") == {"A": 0.6, "B": 0.4}
    assert named("asset,Weight (%)\nA,60\nB,40", "weights") == {"A": 0.6, "B": 0.4}
    assert named("id,x,y\nA,1,2", field="y") == {"A": 2}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("A,about 5\nB,2", "'about 5' on line 1"),
        ("A,\nB,2", "no number for 'A'"),
        ("A,1\nB,2\nA,3", "lines 1 and 3"),
        ("A;1.200\nB;35", "decimal="),
        ("ticker,shares\nA,1,200\nB,35", "line 2 has 3 cells"),
        ("id,x,y\nA,1,2", "field='x'"),
        ("ticker,weight\nA,0.5", "headed 'holdings'"),
        ("ticker,shares,cost\nA,,5", "no number for 'A'"),
        ("A,60%\nB,40%", "percent"),
    ],
)
def test_bad_holdings(text, message):
    with pytest.raises(tf.InputError, match=message):
        named(text)


@pytest.mark.parametrize("path", sorted((DATA / "files").glob("[!s]*")), ids=lambda path: path.name)
def test_latest_prices_of_a_history(path):
    prices = read_prices(path)
    assert prices.to_dict() == {"AAA": 152.17, "BBB": 46.61, "CCC": 1101.13}
    assert prices.attrs["inferred"]["prices as of"] == "2024-02-12"


@pytest.mark.parametrize(
    "text",
    [
        "A,10\nB,20",
        "ticker,close,date\nA,10,2024-01-02\nB,20,2024-01-02",
        "date,A,B\n2024-01-02,10,20",
        "date,A,B\n2024-01-02,9,20\n2024-01-03,10,\nTotal,19,20",
        "ticker,date,close\nA,2024-01-02,9\nB,2024-01-02,9\nA,2024-01-03,10\nB,2024-01-03,20",
    ],
)
def test_prices_from_a_list_or_a_history(text):
    assert read_prices(io.StringIO(text)).to_dict() == {"A": 10, "B": 20}


def test_returns_are_not_taken_for_prices():
    with pytest.raises(tf.InputError, match="returns"):
        read_prices(DATA / "simulated6_returns.csv")


def test_formulas_stay_text_and_numbers_stay_numbers():
    frame = pd.DataFrame(
        {"=x": [-1.5, 2], "note": ["@a", "b"]}, pd.Index(["-A", "B"], name="asset")
    )
    assert csv_text(frame) == "asset,'=x,note\n'-A,-1.5,'@a\nB,2.0,b\n"
    assert list(frame.index) == ["-A", "B"]


NAMES = st.text("=+-@'\",;|#/ Aé中1", min_size=1, max_size=5).filter(lambda s: s == s.strip())


@settings(max_examples=200, derandomize=True, deadline=None)
@given(st.lists(NAMES, min_size=1, max_size=4, unique=True))
def test_names_are_read_back(names):
    weights = pd.DataFrame({"weight": -0.1}, pd.Index(names, name="asset"))
    assert named(csv_text(weights), "weights") == dict.fromkeys(names, -0.1)
    returns = pd.DataFrame(-0.01, pd.date_range("2024-01-01", periods=3, name="date"), names)
    assert list(tf.read_returns(io.StringIO(csv_text(returns))).columns) == names


def test_a_failed_write_leaves_the_old_file(tmp_path, monkeypatch):
    path = tmp_path / "orders.csv"
    write_csv(path, pd.DataFrame({"shares": [1]}, ["Société"]))
    before = path.read_bytes()
    assert before.decode("utf-8-sig") == ",shares\nSociété,1\n"

    def full(descriptor):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(tf.InputError, match="No space left"):
        write_text(path, "new")
    assert path.read_bytes() == before
    assert list(tmp_path.iterdir()) == [path]


@pytest.mark.skipif(os.name != "posix", reason="needs links and file modes")
def test_links_and_modes_survive(tmp_path):
    path, link = tmp_path / "file", tmp_path / "link"
    path.touch(0o600)
    link.symlink_to(path)
    write_text(link, "new")
    assert (path.read_text(), path.stat().st_mode & 0o777, link.is_symlink()) == (
        "new",
        0o600,
        True,
    )
