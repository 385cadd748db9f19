"""Damaged files give a sound frame or an InputError. TAILFOLIO_FUZZ_CASES lengthens the run."""

import io
import os
import random
import re

import numpy as np
import pandas as pd
import pytest

import tailfolio as tf
from support import DATA
from tailfolio.io._named import read_named
from tailfolio.io._prices import read_prices

CASES = int(os.environ.get("TAILFOLIO_FUZZ_CASES", "300"))
TOKENS = [
    *",;\t|\n\r\"' .-%()#\0\x1f",
    *(
        "",
        "nan",
        "inf",
        "1e999",
        "1e308",
        "1e-320",
        "-99.99",
        "0",
        "-1",
        "9" * 30,
        "\n\n",
        "sep=;\n",
    ),
    *(
        "Date",
        "Close",
        "ticker",
        "Total",
        "2024",
        "202413",
        "1/2/03",
        "0000-00-00",
        "Jan-24",
        "45000",
    ),
    *("\u0661\u0662", "\xb2", "\xbd", "\u2212", "\ufeff", "\u2028", "é", "中", "12:61", "1_0"),
]
OPTIONS = [
    *[{}] * 12,
    *({"kind": kind} for kind in ("prices", "returns", "log_returns")),
    *({"unit": "percent"}, {"decimal": ","}, {"dayfirst": True}, {"separator": " "}, {"block": 2}),
    *({"date_column": 2}, {"date_column": "none"}, {"field": "Close"}, {"duplicates": "last"}),
]


def samples():
    prices = pd.read_csv(DATA / "files/clean_prices.csv", index_col=0, parse_dates=True)[:6]
    book = io.BytesIO()
    prices.to_excel(book, engine="openpyxl")
    texts = [prices.to_csv(), prices.T.to_csv(), prices.pct_change().to_csv(index=False)]
    texts += ["ticker,shares,price\nAAA,10,1.5\nBBB,20,2.5\n", "A;1,5\nB;2\n"]
    texts += [path.read_text() for path in sorted((DATA / "desk").glob("[abcdny]*.csv"))]
    saved = [path.read_bytes() for path in sorted((DATA / "files").iterdir())]
    return [*saved, *map(str.encode, texts), book.getvalue(), prices.to_parquet()]


def damage(data, rng):
    for _ in range(rng.choice([1, 1, 2, 3, 8])):
        parts = re.split(rng.choice([rb"(\n)", rb"([,;\t\n])", rb"(?s)(.)"]), data)
        i, j = rng.randrange(len(parts)), rng.randrange(len(parts))
        token = rng.choice(TOKENS).encode()
        match rng.randrange(7):
            case 0:
                del parts[i : i + rng.choice([1, 2, 20, len(parts)])]
            case 1:
                parts[i], parts[j] = parts[j], parts[i]
            case 2:
                parts[i:i] = parts[j : j + 4]
            case 3 if parts[i]:
                parts = [token if part == parts[i] else part for part in parts]
            case 4:
                parts[i] = rng.randbytes(len(parts[i]))
            case _:
                parts[i] = token
        data = b"".join(parts)
    return data


def jumble(rng):
    """A tiny table whose rows or columns each hold one kind of cell, more or less."""
    kinds = [
        ["2024-01-02", "2024-01-03", "2024-01-04"],
        ["202401", "202402", "45000", "2024", "13/01/24", "1e18"],
        ["1.5", "2", "-0.01", "1,5", "3%", "0", "1e308", "1e-320"],
        ["A", "B", "", "Date", "ticker", "Close", "Open", "field", "shares", "Total"],
        TOKENS,
    ]
    columns = rng.choices(kinds, [3, 1, 5, 2, 1], k=rng.randint(1, 5))
    rows = [[rng.choice(kinds[3]) for _ in columns] for _ in range(rng.choice([0, 1, 1, 2]))]
    for _ in range(rng.randint(1, 5)):
        rows.append([rng.choice(rng.choice(kinds) if rng.random() < 0.1 else c) for c in columns])
    rows = zip(*rows, strict=True) if rng.random() < 0.1 else rows
    return "\n".join(map(rng.choice(",;\t ").join, rows)).encode()


def attempt(reader, data, *args, **options):
    try:
        return reader(io.BytesIO(data), *args, **options)
    except tf.InputError as error:
        message = str(error)
    assert "\n" not in message
    return None


def check(data, options):
    frame = attempt(tf.read_returns, data, **options)
    if frame is not None:
        values = frame.to_numpy()
        assert values.size
        assert not (np.isinf(values) | (values < -1)).any()
        assert frame.notna().any(axis=1).all()
        assert frame.index.is_monotonic_increasing
        assert frame.index.is_unique
        assert frame.columns.is_unique
        assert all(isinstance(name, str) and name for name in frame.columns)
    for series in (attempt(read_named, data, "holdings"), attempt(read_prices, data)):
        assert series is None or (np.isfinite(series).all() and series.index.is_unique)
    return frame is not None


def check_positions(data):
    positions = attempt(tf.read_positions, data)
    if positions is not None:
        frame = positions.to_frame()
        assert np.isfinite(positions.holdings).all()
        assert frame.index.is_unique
        assert all(isinstance(name, str) and name for name in frame.index)
        assert (np.isfinite(positions.prices) & (positions.prices >= 0)).all()
        assert (frame["multiplier"] > 0).all()
        assert positions.cash is None or np.isfinite(positions.cash)
    return positions


EXPORTS = [path.read_bytes() for path in sorted((DATA / "desk").glob("[hpw]_*"))]


def test_damaged_exports():
    rng, read = random.Random(0), []
    for _ in range(CASES // 2):
        data = damage(rng.choice(EXPORTS), rng) if rng.random() < 0.8 else jumble(rng)
        read.append(check_positions(data) is not None)
        for series in (attempt(read_named, data, "weights"), attempt(read_prices, data)):
            assert series is None or (np.isfinite(series).all() and series.index.is_unique)
    assert 0.1 < np.mean(read) < 0.9


@pytest.mark.parametrize("cell", [b"40", b"$25.00", b"$1000.00"])
def test_a_damaged_figure_never_changes_what_is_held(cell):
    data = (DATA / "desk" / "h_fidelity.csv").read_bytes()
    for token in [*TOKENS, "4", "400", "44", "2.50", "1,000"]:
        damaged = data.replace(b",%s," % cell, b",%s," % token.encode())
        if (positions := check_positions(damaged)) is not None:
            assert positions.holdings.to_dict() == {"AAA": 100, "BBB": 40}, token
            assert positions.to_frame()["value"].tolist() == [5000, 1000], token


def test_damaged_files():
    rng, files = random.Random(0), samples()
    read = [check(damage(rng.choice(files), rng), rng.choice(OPTIONS)) for _ in range(CASES)]
    assert 0.1 < np.mean(read) < 0.9


def test_jumbled_tables():
    rng = random.Random(0)
    assert sum(check(jumble(rng), rng.choice(OPTIONS)) for _ in range(CASES)) > 0


@pytest.mark.parametrize("name", ["clean_prices.csv", "european_newest_first.csv"])
def test_a_damaged_cell_never_changes_another_asset(name):
    data = (DATA / "files" / name).read_bytes()
    expected = tf.read_returns(io.BytesIO(data))[["AAA", "CCC"]]
    cells = re.findall(rb"[,;](4\d[.,]\d\d)[,;]", data)
    for cell in (cells[0], cells[9], cells[-1]):
        for token in TOKENS:
            frame = attempt(tf.read_returns, data.replace(cell, token.encode(), 1))
            if frame is not None:
                pd.testing.assert_frame_equal(frame[["AAA", "CCC"]], expected, obj=repr(token))
