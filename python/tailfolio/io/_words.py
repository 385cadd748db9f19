"""What the words in a header mean. They are compared in the form that `key` gives."""

import re
import unicodedata


def _words(text: str) -> tuple[str, ...]:
    return tuple(text.split())


CURRENCIES = _words("USD EUR GBP GBp GBX JPY CHF CAD AUD NZD SEK NOK DKK CNY HKD SGD INR PLN BRL")
DATES = _words(
    "date dates datum data fecha day time datetime timestamp period month year yearmonth yyyymm "
    "yyyymmdd dt caldt asof week quarter jahr monat tag mois annee periode index 日付 日期 дата"
)
# Most specific first: a file with both a ticker and a name is keyed by the ticker.
NAMES = _words(
    "ticker tickers symbol symbols asset assets permno ric isin cusip sedol secid securityid "
    "security instrument code id stock fund name variable series wkn"
)
# Fields that a history can be read from, best first, with the kind of number that they hold.
FIELDS = {
    **dict.fromkeys(
        _words(
            "adjclose adjustedclose closeadj adjusted adjprice adjustedprice totalreturnindex "
            "totreturnindexgrossdvds"
        ),
        "prices",
    ),
    **dict.fromkeys(_words("totalreturn return returns ret rendite"), "returns"),
    **dict.fromkeys(_words("logreturn logreturns logret"), "log_returns"),
    **dict.fromkeys(
        _words(
            "close closelast closeprice closingprice pxlast last lastprice price prices prc nav "
            "settle schluss schlusskurs kurs cloture dernier cours cierre"
        ),
        "prices",
    ),
}
OTHER_FIELDS = _words(
    "open high low volume vol pxopen pxhigh pxlow pxvolume bid ask vwap change dividends dividend "
    "stocksplits capitalgains openinterest openint turnover marketcap shrout adjopen adjhigh "
    "adjlow adjvolume eroffnung erster hoch tief volumen umsatz"
)
SUMMARIES = _words("total totals subtotal grandtotal sum summe gesamt average mean")
COMMENTS = ("# ", "##", "//", "```")
# Text that a spreadsheet would run, or that a reader would skip, unless an apostrophe guards it.
# Apostrophes that are part of the name are guarded too, so that readers can drop exactly one.
NEEDS_GUARD = re.compile(rf"\s*'*(?:[-=+@]|{'|'.join(COMMENTS)})|[\t\r]")


def key(label: str) -> str:
    """A label without case, accents, punctuation or a unit in brackets."""
    label = unicodedata.normalize("NFKD", label[:200]).casefold()
    return re.sub(r"[\W_]", "", re.sub(r"(?<=\S)\s*[(\[].*[)\]]\s*$", "", label))


def is_date_word(label: str) -> bool:
    word = key(label)
    return word in DATES or (word.endswith(("date", "datum")) and word != "update")


def is_field(label: str) -> bool:
    return (word := key(label)) in FIELDS or word in OTHER_FIELDS


def clean_name(cell: str) -> str:
    """An asset's name, less invisible characters and the apostrophe that guards a formula."""
    if not cell.isascii():
        cell = re.sub("[\u200b\ufeff]", "", unicodedata.normalize("NFC", cell)).replace("\xa0", " ")
    cell = cell.strip()
    return cell[1:] if cell.startswith("'") and NEEDS_GUARD.match(cell, 1) else cell
