"""Each piece of advice is followed, and must lead to the right result."""

import ast
import io
import re

import numpy as np
import pandas as pd
import pytest

import tailfolio as tf
from tailfolio.io._groups import read_groups
from tailfolio.io._named import read_named
from tailfolio.io._options import Options
from tailfolio.io._prices import read_prices
from tailfolio.io._yields import read_yields

ADVICE = re.compile(r"(?:pass|or) (\w+)=('[^']*'|\[[^]]*\]|\w+)")
READERS = {
    "returns": lambda file, **options: tf.read_returns(file, **options).to_numpy().ravel(),
    "positions": lambda file, **options: tf.read_positions(file, **options).to_frame()["value"],
    "prices": lambda file, **options: read_prices(file, Options(**options)),
    "weights": lambda file, **options: read_named(file, "weights", Options(**options)),
    "groups": lambda file, **options: read_groups(file, Options(**options)).map(len),
    "yields": read_yields,
}


def outcomes(reader, content, **options):
    """The results at the end of every path of advice. No path may end in an error."""
    data = content if isinstance(content, bytes) else content.encode()
    try:
        return [list(READERS[reader](io.BytesIO(data), **options))]
    except tf.InputError as error:
        advice = [(name, ast.literal_eval(x)) for name, x in ADVICE.findall(str(error))]
        if options and not advice:
            pytest.fail(f"after {options}: {error}")
    return [x for name, value in advice for x in outcomes(reader, data, **options | {name: value})]


def dated(header, *rows):
    return "\n".join([header, *(f"2024-01-{i + 10}{header[4]}{row}" for i, row in enumerate(rows))])


def sheets(**tables):
    with pd.ExcelWriter(stream := io.BytesIO(), engine="openpyxl") as book:
        for name, values in tables.items():
            pd.Series(values, pd.date_range("2024-01-01", periods=3), name="A").to_excel(
                book, sheet_name=name
            )
    return stream.getvalue()


CLOSES = 50 + np.array([0, 1, 0.2, 1.4, 0.5, 1.5, 0.4, 1.2])
OPENS = CLOSES + np.resize([0.1, 0.1, -0.1, -0.1], 8)
BARS = [f"{o},{c + 0.5},{c - 0.5},{c}" for o, c in zip(OPENS, CLOSES, strict=True)]
NAN = np.nan
# The reader, the file, and the result of each suggestion in turn.
CASES = {
    "dayfirst": (
        "returns",
        "d,A\n01/02/2024,0.01\n02/01/2024,-0.02",
        [[-0.02, 0.01], [0.01, -0.02]],
    ),
    "kind": ("returns", dated("date,A", 0.01, 0.03), [[2], [0.01, 0.03]]),
    "unit": ("returns", dated("date,A", 0.3, -0.5), [[0.003, -0.005], [0.3, -0.5]]),
    "only percent works": (
        "returns",
        dated("date,A,B", "1%,-2", "2%,1"),
        [[0.01, -0.02, 0.02, 0.01]],
    ),
    "decimal": (
        "returns",
        dated("date;A;B;C", "1.100;10;10", "990;10;10"),
        [[899, 0, 0], [-0.1, 0, 0]],
    ),
    "markers": ("returns", dated("date,A", 10, "halt", "shut", 11), [[0.1]]),
    "zero": ("returns", dated("date,A", 10, 0, 11), [[0.1]]),
    "separator": ("returns", "date~A\n2024-01-10~10\n2024-01-11~11", [[0.1]]),
    "duplicates": ("returns", dated("date,A", 10, 11) + "\n2024-01-11,12", [[0.1], [0.2]]),
    "undated": ("returns", "week,A\nw1,0.01\nw2,-0.01", [[0.01, -0.01]]),
    "block": ("returns", dated("date,A", 10, 11) + "\n" + dated("date,B", 10, 12), [[0.1], [0.2]]),
    "sheet": ("returns", sheets(X=[10, 11, 11], Y=[10, 12, 12]), [[0.1, 0], [0.2, 0]]),
    "encoding": ("returns", dated("date,Газпром Лукойл", 10, 11).encode("cp1251"), [[0.1]]),
    "close": ("returns", dated("date,Fun,Juu,Chi,Mwi", *BARS), [CLOSES[1:] / CLOSES[:-1] - 1]),
    "field": (
        "returns",
        dated("date,id,Volume,Bei", "A,5,10", "A,7,11") + "\n2024-01-10,B,5,20\n2024-01-11,B,9,20",
        [[0.1, 0]],
    ),
    "price or last": (
        "prices",
        "Symbol,Quantity,Price,Bei\nA,7,31,50\nB,9,20,25",
        [[31, 20], [50, 25]],
    ),
    "never the quantity": ("prices", "Symbol,Quantity,Bei\nA,7,50\nB,9,25", [[50, 25]]),
    "never the cost": ("prices", "Symbol,Avg Cost,Bei\nA,45,50", [[50]]),
    "two weights": (
        "weights",
        "Ticker,Weight,Lengo\nA,80%,60%\nB,20%,40%",
        [[0.8, 0.2], [0.6, 0.4]],
    ),
    "percent or leverage": ("weights", "A,4\nB,2", [[0.04, 0.02], [4, 2]]),
    "quantity": ("positions", "Symbol,Price,Idadi,Nyingine\nA,10,2,300", [[20], [3000]]),
    "price": ("positions", "Symbol,Qty,Last,Close\nA,2,10,11", [[20], [22]]),
    "side": ("positions", "Symbol,Zq,Qty,Price\nA,L,2,10\nB,S,3,10", [[20, -30], [20, 30]]),
    "tables": (
        "positions",
        "Symbol,Qty,Price\nA,2,10\n\nTicker,Shares,Price\nA,3,10",
        [[20], [30]],
    ),
    "groups": ("groups", "Ticker,Sector,Country\nA,Energy,UK", [[6], [2]]),
    "yields": ("yields", dated("date,X,Y", "4.5,3.5", "4.6,3.5"), [[0.045, 0.046], [0.035, 0.035]]),
}


@pytest.mark.parametrize("name", CASES)
def test_advice_leads_to_the_right_result(name):
    reader, content, expected = CASES[name]
    with pytest.raises(tf.InputError):
        READERS[reader](io.BytesIO(content if isinstance(content, bytes) else content.encode()))
    np.testing.assert_equal(len(results := outcomes(reader, content)), len(expected))
    for result, right in zip(results, expected, strict=True):
        np.testing.assert_allclose(result, right, atol=1e-15)


HARMFUL = {
    "duplicates would drop an asset": (
        "returns",
        dated("date,A", 10, 11, 12) + dated("date,A", 20, 21, 22)[6:],
    ),
    "duplicates would drop a weight": ("weights", "A,0.3\nB,0.4\nA,0.3"),
    "missing would invent an asset": (
        "returns",
        dated("date,A,Paid", "10,0", "11,0.5", "12,0", "11,0"),
    ),
    "missing would lose a mistyped price": ("returns", dated("date,A", 10, "1l.5", 12)),
    "missing would lose a negative price": ("returns", dated("date,A", 10, 10, -10.5, 10, 10, 10)),
    "missing would drop a position": ("positions", "Symbol,Quantity\nA,10\nB,many"),
    "no dates would lose their order": (
        "returns",
        dated("date,A", 10, 11, 12).replace("01-11", "13-11"),
    ),
    "field would trade at share counts": ("prices", "Symbol,Quantity,Cost Basis\nA,10,450"),
    "no separator helps": ("returns", "Some words\nand some more, 1"),
}


@pytest.mark.parametrize("name", HARMFUL)
def test_advice_that_would_do_harm_is_not_given(name):
    assert outcomes(*HARMFUL[name]) == []
