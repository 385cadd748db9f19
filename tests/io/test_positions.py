"""Made-up exports in the layouts and languages of many brokers. Every figure is invented."""

import cProfile
import csv
import io
import pickle
import pstats
import random
import string
import tracemalloc

import numpy as np
import openpyxl
import pytest

import tailfolio as tf


def read(text, **options):
    data = text if isinstance(text, bytes) else text.encode()
    return tf.read_positions(io.BytesIO(data), **options)


# For each export: its text, then by asset the quantity and the value in the account's currency,
# and the cash.
EXPORTS = {
    "German, with units, a bond in percent and a foreign share": (
        """Depotübersicht;Stand 28.03.2024
Depotnummer;4711004711

Stück/Nom.;Bezeichnung;WKN;Einstandskurs;Akt. Kurs;Whg.;Wert in EUR;G/V in %
1.200 Stk.;Erle AG;ERL001;31,10;44,25;EUR;53.100,00;+42,28 %
20.000;Anleihe 2030;ANL030;101,20 %;97,35 %;EUR;19.470,00;-3,80 %
35 Stk.;Birch Corp;BIR002;120,00;180,40;USD;5.840,45;+50,33 %
;Verrechnungskonto;;;;EUR;2.310,15;
;Summe;;;;;80.720,60;
""",
        {"ERL001": (1200, 53100), "ANL030": (20000, 19470), "BIR002": (35, 5840.45)},
        2310.15,
    ),
    "French, with spaces in numbers": (
        "Libellé;Code ISIN;Qté;PRU;Cours;Valorisation;+/- values\n"
        "AULNE;FR0000000011;1 500;12,10;14,356;21 534,00 €;3 384,00\n"
        "TOTALBOIS;FR0000000029;12;61,00;58,20;698,40 €;-33,60\n"
        "Solde espèces;;;;;1 020,50 €;\nTotal;;;;;23 252,90 €;\n",
        {"FR0000000011": (1500, 21534), "FR0000000029": (12, 698.4)},
        1020.5,
    ),
    "pence and pounds, with the cash above the table": (
        'Client Name:,A Client\nStock value:,"£9,412.50"\nCash:,"£1,250.10"\n\n'
        "Code,Stock,Units held,Price (pence),Value (£),Cost (£),Gain/loss (£)\n"
        'ALD,Alder plc,"2,500",301.50,"7,537.50","7,000.00",537.50\n'
        'BRC,Birch plc,150,"1,250.00","1,875.00","2,000.00",-125.00\n'
        ',Totals,,,"9,412.50","9,000.00",412.50\n',
        {"ALD": (2500, 7537.5), "BRC": (150, 1875)},
        1250.10,
    ),
    "Japanese in Shift JIS": (
        (
            "銘柄コード,銘柄名,保有数量,取得単価,現在値,評価額,評価損益\n"
            '7001,榛工業,300,"2,100","2,450","735,000","105,000"\n'
            '8002,樺商事,100,"5,200","4,980","498,000","-22,000"\n'
            ',合計,,,,"1,233,000","83,000"\n'
        ).encode("cp932"),
        {"7001": (300, 735000), "8002": (100, 498000)},
        None,
    ),
    "Swedish, with two accounts": (
        "Kontonummer;Namn;Kortnamn;Volym;Marknadsvärde;GAV (SEK);Valuta;ISIN\n"
        "111;Al AB;AL B;120;30660,00;201,5;SEK;SE0000000011\n"
        "222;Al AB;AL B;30;7665,00;250,1;SEK;SE0000000011\n"
        "222;Björk Fond;;10,5432;2108,64;180;SEK;SE0000000029\n",
        {"AL B": (150, 38325), "SE0000000029": (10.5432, 2108.64)},
        None,
    ),
    "a language that is not known, with a cost and a gain": (
        "Jina;Alama;Idadi;Gharama;Bei;Jumla ya gharama;Thamani;Faida\n"
        "Mti Mmoja;MTI;130;40,10;52,25;5213,00;6792,50;1579,50\n"
        "Mawe Mawili;MAW;45;30,00;27,80;1350,00;1251,00;-99,00\n"
        "Jumla;;;;;6563,00;8043,50;1480,50\n",
        {"MTI": (130, 6792.5), "MAW": (45, 1251)},
        None,
    ),
    "unknown headings, with trades first, two accounts and a bond": (
        "Tarehe,Alama,Idadi,Bei,Kiasi\n2024-03-01,AAA,3,49.10,147.30\n2024-03-02,BBB,3,2.00,6.00\n\n"
        "Akaunti,Alama,Idadi,Bei,Thamani\nZ001,AAA,10,50.25,502.50\nZ002,AAA,10,50.25,502.50\n"
        "Z002,XS0000000011,10000,99.50,9950.00\n\nCash balances\nSarafu,Salio\nUSD,300.50\n",
        {"AAA": (20, 1005), "XS0000000011": (10000, 9950)},
        300.5,
    ),
    "no header": (
        "AAA,52.25,130,6792.50\nBBB,27.80,45,1251.00\n",
        {"AAA": (130, 6792.5), "BBB": (45, 1251)},
        None,
    ),
    "options and futures, long and short": (
        "Instrument,Type,Position,Last,Market Value\nAAA,Stock,-200,41.20,-8240.00\n"
        "AAA 240621C45,Option,3,1.35,405.00\nXYM4,Index,2,5210.25,521025.00\n"
        "MXYM4,Future,1,5210.25,26051.25\nUSD Cash,,,,30000.00\n",
        {"AAA": (-200, -8240), "AAA 240621C45": (3, 405), "XYM4": (2, 521025)}
        | {"MXYM4": (1, 26051.25)},
        30000,
    ),
    "a short that only the value shows": (
        "Symbol,Shares,Price,Value\nAAA,10,51.50,515.00\nBBB,20,7.25,(145.00)\n",
        {"AAA": (10, 515), "BBB": (-20, -145)},
        None,
    ),
    "columns of long and short": (
        "Symbol,Long Qty,Short Qty,Price\nAAA,10,,51.5\nBBB,,20,7.25\nCCC,8,3,2\n",
        {"AAA": (10, 515), "BBB": (-20, -145), "CCC": (5, 10)},
        None,
    ),
    "sections of long and short": (
        "Symbol,Quantity,Price\nLong positions\nAAA,10,51.5\nShort positions\nBBB,20,7.25\n",
        {"AAA": (10, 515), "BBB": (-20, -145)},
        None,
    ),
    "tax lots whose term is short": (
        "Symbol,Date Acquired,Term,Quantity,Cost/Share,Last Price\n"
        "AAA,01/05/2020,Long,10,30.00,51.5\nAAA,02/06/2024,Short,5,49.00,51.5\n",
        {"AAA": (15, 772.5)},
        None,
    ),
    "lots under their sum": (
        "Symbol,Last Price $,Quantity,Price Paid $,Value $\nAAA,51.50,30,40.00,1545.00\n"
        "  01/05/2020,51.50,10,30.00,515.00\n  02/06/2024,51.50,20,45.00,1030.00\n"
        "BBB,7.25,20,8.00,145.00\n  03/03/2023,7.25,20,8.00,145.00\n"
        "CASH,,,,310.00\nTOTAL,,,,2000.00\n",
        {"AAA": (30, 1545), "BBB": (20, 145)},
        310,
    ),
    "a tagged statement with lots, options and a summary": (
        """Statement,Header,Field Name,Field Value
Statement,Data,Title,Activity Statement
Mark-to-Market Summary,Header,Asset Category,Symbol,Prior Quantity,Current Quantity,Current Price
Mark-to-Market Summary,Data,Stocks,AAA,20,30,51.5
Mark-to-Market Summary,Data,Stocks,OLD,5,0,--
Cash Report,Header,Currency Summary,Currency,Total
Cash Report,Data,Starting Cash,Base Currency Summary,900
Cash Report,Data,Ending Cash,Base Currency Summary,385
Open Positions,Header,DataDiscriminator,Currency,Symbol,Open,Quantity,Mult,Close Price,Value
Open Positions,Data,Summary,USD,AAA,-,30,1,51.5,1545
Open Positions,Data,Lot,USD,AAA,2020-01-05,20,1,51.5,1030
Open Positions,Data,Lot,USD,AAA,2024-03-28,10,1,51.5,515
Open Positions,Total,,USD,,,,,,1545
Open Positions,Header,DataDiscriminator,Currency,Symbol,Open,Quantity,Mult,Close Price,Value
Open Positions,Data,Summary,USD,AAA 21JUN24 55 C,-,-2,100,0.8,-160
Instrument Information,Header,Asset Category,Symbol,Description,Conid,Multiplier
Instrument Information,Data,Stocks,AAA,ALDER FUND,1234567,1
Codes,Header,Code,Meaning
Codes,Data,O,Opening trade
""",
        {"AAA": (30, 1545), "AAA 21JUN24 55 C": (-2, -160)},
        385,
    ),
    "classes with subtotals, and a fund called Total": (
        "Name,Quantity,Price,Market Value\nEquities,,,\nTotal Stock Market,10,51.50,515.00\n"
        "Cash Converters,20,7.25,145.00\nSubtotal Equities,30,,660.00\nFixed Income,,,202.00\n"
        "Cedar Bond Fund,2,101.00,202.00\nCash,,,38.00\nTotal incl. cash,,,900.00\n",
        {"Total Stock Market": (10, 515), "Cash Converters": (20, 145)}
        | {"Cedar Bond Fund": (2, 202)},
        38,
    ),
    "tables of shares and of bonds": (
        "Shares\nTicker,Quantity,Price,Value\nAAA,10,51.50,515.00\n\n"
        "Bonds\nISIN,Maturity,Nominal,Price,Accrued,Value\n"
        "XS0000000037,2030-05-15,5000,98.40,61.00,4981.00\n\n"
        "Dividends\nTicker,Date,Quantity,Amount\nAAA,2024-02-01,10,3.20\n",
        {"AAA": (10, 515), "XS0000000037": (5000, 4920)},
        None,
    ),
    "local and converted values, under mixed decimal marks": (
        "Product,Symbool/ISIN,Aantal,Slotkoers,Lokale waarde,,Waarde in EUR\n"
        'CASH & CASH FUND (USD),,,,USD,100.00,"92,50"\n'
        'ALDER,NL0000000011,10,"51,50",EUR,515.00,"515,00"\n'
        'BIRCH,US0000000029,20,"7,25",USD,145.00,"134,13"\n'
        'CEDAR,GB0000000037,50,"310,00",GBX,15500.00,"181,35"\n',
        {"NL0000000011": (10, 515), "US0000000029": (20, 134.13), "GB0000000037": (50, 181.35)},
        92.5,
    ),
    "a column of exchange rates, quoted the other way": (
        "Symbol,Quantity,Price,Currency,FX Rate,Market Value\n"
        "AAA,10,51.50,EUR,1,515.00\nJJJ,200,3260,JPY,163.0,4000.00\n",
        {"AAA": (10, 515), "JJJ": (200, 4000)},
        None,
    ),
    "local values with a rate to the base": (
        "Symbol,CurrencyPrimary,FXRateToBase,Quantity,MarkPrice,PositionValue\n"
        "AAA,EUR,1,10,51.5,515\nBBB,USD,0.9,20,7.25,145\n",
        {"AAA": (10, 515), "BBB": (20, 130.5)},
        None,
    ),
    "the value settles the decimal mark": (
        "Ticker;Quantity;Price;Value\nAAA;1.500;2.000;3\nBBB;2.500;4.000;10\n",
        {"AAA": (1.5, 3), "BBB": (2.5, 10)},
        None,
    ),
    "a bare price that the value shows to be the cost": (
        "Ticker,Quantity,Price,Bei,Market Value\nAAA,10,40.00,51.50,515\nBBB,20,8.00,7.25,145\n",
        {"AAA": (10, 515), "BBB": (20, 145)},
        None,
    ),
    "a margin loan, a pending debit and a worthless warrant": (
        "Symbol,Description,Quantity,Price,Value\nAAA,Alder,100,51.50,5150.00\n"
        "WWW,Warrant,500,0.00,0.00\n,Margin balance,,,-1000.00\n,Pending activity,,,-50.00\n",
        {"AAA": (100, 5150), "WWW": (500, 0)},
        -1050,
    ),
    "accounts and their consolidation": (
        "All accounts\nSymbol,Qty,Price\nAAA,30,2\nBBB,5,3\n\nFirst\nSymbol,Qty,Price\nAAA,10,2\n\n"
        "Second\nSymbol,Qty,Price\nAAA,20,2\nBBB,5,3\n",
        {"AAA": (30, 60), "BBB": (5, 15)},
        None,
    ),
    "coins": (
        "Coin,Balance,Price (USD),Value (USD)\nBTC,0.04210000,67210.55,2829.56\n"
        "TINY,12500000,0.00002712,339.00\nUSD,410.20,1.00,410.20\n",
        {"BTC": (0.0421, 2829.56), "TINY": (12500000, 339)},
        410.2,
    ),
}


@pytest.mark.parametrize("name", EXPORTS)
def test_exports(name):
    text, expected, cash = EXPORTS[name]
    positions = read(text)
    assert positions.holdings.to_dict() == pytest.approx({k: q for k, (q, _) in expected.items()})
    values = positions.to_frame()["value"].to_dict()
    assert values == pytest.approx({k: v for k, (_, v) in expected.items()}, abs=0.01)
    assert positions.cash == pytest.approx(cash)


HEAD = "Symbol,Quantity,Price,Market Value\nAAA,10,51.50,515.00\n"
REFUSED = {
    "20 x 7.25 for 'BBB' is 145.00, but its value is 133.40": HEAD + "BBB,20,7.25,133.40",
    "its value is 1,450.00": HEAD + "BBB,20,7.25,1450.00",
    "its value is 0.00": HEAD + "BBB,20,7.25,0",
    "no number for 'BBB'": HEAD + "BBB,,,145.00",
    "line 3 has 5 cells": HEAD + "BBB,1,200,7.25,8700.00",
    "line 3 has no name": HEAD + ",20,7.25,145.00",
    "prices 49 and 51.5": HEAD + "AAA,20,49.00,980.00",
    "line 3 has no number.*line 5 has no name.*'2O' on line 4": HEAD
    + "BBB,,7.25,\nCCC,2O,1,20\n,7,2,14",
    "several dates": "Date,Symbol,Quantity\n2024-01-31,AAA,10\n2024-02-29,AAA,12",
    "has several dates for 'B'": "Date,Symbol,Qty,Price\n2024-01-02,B,10,50\n2024-01-03,B,10,50.1",
    "may be quoted per 100": "Symbol,Type,Quantity,Price\nAAA,Stock,10,50\nX1,Bond,10000,99.5",
    "lists trades": "Trade Date,Action,Symbol,Quantity,Price\n2024-01-31,Buy,AAA,10,50",
    "'Flat', which is not long or short": "Symbol,Side,Quantity\nAAA,Flat,10",
    "'Long', but a negative figure": "Symbol,Side,Quantity\nAAA,Long,-10",
    "is the quantity": "Symbol,Weight,Market Value\nAAA,1,515",
    "for 'CCC' is": "Symbol,Quantity,Price,Currency,Value in EUR\n"
    "BBB,10,10.00,USD,92.00\nCCC,10,20.00,USD,140.00",
}


@pytest.mark.parametrize("message", REFUSED)
def test_what_cannot_be_settled_is_refused(message):
    with pytest.raises(tf.InputError, match=message) as caught:
        read(REFUSED[message])
    assert "pass " not in str(caught.value)


def test_the_callers_terms_settle_a_disagreement_only_if_they_are_right():
    text = HEAD + "BBB,20,7.25,133.40\nCCC,2,3.00,60.00"
    terms = {"exchange_rate": {"BBB": 0.92}, "multiplier": {"CCC": 10}}
    np.testing.assert_allclose(read(text, **terms).to_frame()["value"], [515, 133.4, 60])
    with pytest.raises(tf.InputError, match="'BBB'"):
        read(text, **terms | {"exchange_rate": {"BBB": 1.09}})
    assert read(text, value_column="none").holdings.tolist() == [10, 20, 2]


def test_one_account_is_picked_by_column_or_by_title():
    text = "Account,Symbol,Qty,Value\n11,AAA,1,5\n11,Cash,,7\n112,AAA,2,10\n112,Cash,,30"
    assert (read(text).holdings["AAA"], read(text).cash) == (3, 37)
    assert (read(text, account=11).holdings["AAA"], read(text, account="112").cash) == (1, 30)
    sections = EXPORTS["accounts and their consolidation"][0]
    assert read(sections, account="second").holdings.to_dict() == {"AAA": 20, "BBB": 5}
    with pytest.raises(tf.InputError, match="'First', 'Second'"):
        read(sections, account="third")


def test_it_shows_what_it_took_each_column_for():
    positions = read(EXPORTS["a language that is not known, with a cost and a gain"][0])
    taken = {"name": "Alama", "quantity": "Idadi", "price": "Bei", "value": "Thamani"}
    assert pickle.loads(pickle.dumps(positions)).columns == taken
    assert b"tailfolio.io" not in pickle.dumps(positions)


def test_a_workbook_gives_the_sheet_of_positions(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Trade Date", "Symbol", "Quantity", "Price"])
    for day in range(11, 15):
        book.active.append([f"2024-03-{day}", "AAA", 5, 50])
    sheet = book.create_sheet("Now")
    for row in [["Symbol", "Quantity", "Price", "Note"], ["AAA", 12.375, 8, "1,5"]]:
        sheet.append([None, *row])
    book.save(tmp_path / "export.xlsx")
    assert tf.read_positions(tmp_path / "export.xlsx").holdings.to_dict() == {"AAA": 12.375}


HEADINGS = {
    "name": ["Symbol", "Ticker", "Kürzel", "Código", "证券代码"],
    "quantity": ["Quantity", "Shares", "Stück", "Cantidad", "持仓数量"],
    "price": ["Last Price", "Price", "Kurs", "Precio", "最新价"],
    "value": ["Market Value", "Value", "Kurswert", "Valor", "市值"],
    "cost": ["Avg Cost", "Price Paid", "Kaufkurs", "Precio medio", "成本价"],
    "basis": ["Cost Basis", "Book Value", "Kaufwert", "Coste total", "持仓成本"],
    "gain": ["Gain/Loss", "P&L", "Gewinn", "Plusvalía", "盈亏"],
    "weight": ["% of Account", "Weight", "Anteil", "Peso", "占比"],
}


def invented_export(rng):
    """Columns in any order, any of them under a nonsense heading, in either style of number."""
    rows = []
    for i in range(rng.randint(2, 8)):
        quantity = rng.choice([1, 1, 1, -1]) * rng.randint(2, 3000)
        price = round(rng.uniform(3, 1500), 2)
        cost = round(price * rng.uniform(0.6, 1.3), 2)
        row = {"name": f"T{i}X", "quantity": quantity, "price": price, "cost": cost}
        row |= {"value": quantity * price, "basis": quantity * cost}
        rows.append(row | {"gain": row["value"] - row["basis"]})
    for row in rows:
        row["weight"] = 100 * row["value"] / sum(each["value"] for each in rows)
    extras = rng.choice([[], ["weight"], ["cost", "basis", "gain"], ["cost", "gain", "weight"]])
    roles = rng.sample(["name", "quantity", "price", "value", *extras], 4 + len(extras))
    language, unknown = rng.randrange(5), rng.choice([0, 0.3, 1])
    header = [
        "Zq" + "".join(rng.sample(string.ascii_lowercase, 5))
        if rng.random() < unknown
        else HEADINGS[role][language]
        for role in roles
    ]
    marks = str.maketrans(",.", rng.choice([",.", ".,", " ,", "'."]))

    def cell(x):
        return (
            x
            if isinstance(x, str)
            else format(x, ",.2f" if x.__class__ is float else ",").translate(marks)
        )

    stream = io.StringIO()
    writer = csv.writer(stream, delimiter=rng.choice(",;\t"))
    writer.writerows(rng.choice([[], [["Report of 28 March"], []]]))
    writer.writerows([header, *([cell(row[role]) for role in roles] for row in rows)])
    total = {"name": "Total", "value": sum(row["value"] for row in rows)}
    writer.writerows([[cell(total.get(role, "")) for role in roles]] * rng.randrange(2))
    return stream.getvalue(), {row["name"]: (row["quantity"], row["price"]) for row in rows}


def test_invented_exports_are_read_rightly_or_not_at_all():
    rng, outcomes = random.Random(0), []
    for _ in range(120):
        text, expected = invented_export(rng)
        try:
            frame = read(text).to_frame()
        except tf.InputError:
            outcomes.append(False)
            continue
        assert (
            dict(zip(frame.index, map(tuple, frame[["quantity", "price"]].values), strict=True))
            == expected
        ), text
        outcomes.append(True)
    assert np.mean(outcomes) > 0.9


def test_work_and_memory_grow_in_step_with_the_file():
    def cost(accounts):
        section = "Account {0}\nSymbol,Qty,Price,Value\nT{0},10,5.5,55\nCash,,,7\nTotal,,,62\n\n"
        text, profile = "".join(map(section.format, range(accounts))), cProfile.Profile()
        tracemalloc.start()
        assert profile.runcall(read, text).cash == 7 * accounts
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return np.array([pstats.Stats(profile).total_calls, peak])

    cost(200)  # Otherwise the larger file alone would pay to fill the bounded caches of labels.
    assert (cost(200) < 4.5 * cost(50)).all()
