"""What headings and labels mean. The words themselves are data, in words.toml."""

import re
import tomllib
import unicodedata
from functools import cache, lru_cache
from importlib.resources import files

_LANGUAGES = tomllib.loads(files(__package__).joinpath("words.toml").read_text("utf-8"))
_SYMBOLS = _LANGUAGES.pop("symbols")
CURRENCIES: tuple[str, ...] = tuple(_SYMBOLS["currencies"].split())
CURRENCY_SIGNS: dict[str, str] = _SYMBOLS["signs"]
UNITS: tuple[str, ...] = tuple(_SYMBOLS["units"].split())
COMMENTS = ("# ", "##", "//", "```")
# Text that a spreadsheet would run, or that a reader would skip, unless an apostrophe guards it.
# Apostrophes that are part of the name are guarded too, so that readers can drop exactly one.
NEEDS_GUARD = re.compile(rf"\s*'*(?:[-=+@]|{'|'.join(COMMENTS)})|[\t\r]")

# Letters that Unicode does not split into a base and an accent.
_PLAIN = str.maketrans({"ł": "l", "ø": "o", "\u0131": "i", "đ": "d", "æ": "ae"})
_BRACKET = re.compile(r"(?<=\S)\s*[(\[].*[)\]]\s*$")
_WORD_BREAK = re.compile(r"[\W_]+|(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})|(?<=\D)(?=\d)")
_CURRENCY = re.compile(
    rf"(?<![A-Za-z])(?:{'|'.join(CURRENCIES)})(?![A-Za-z])|"
    + "|".join(rf"(?<![a-z]){re.escape(sign)}(?![a-z])" for sign in CURRENCY_SIGNS)
)
_LONGEST_PHRASE = 3
# A shorter word at either end of a longer one is too often there by chance.
_SHORTEST_STEM = 5
# From here on, Unicode holds the scripts that put no spaces between words.
_UNSPACED = "\u1100"


def _fold(text: str) -> str:
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKD", text).casefold().translate(_PLAIN))


@lru_cache(maxsize=8192)
def key(label: str) -> str:
    """A label without case, accents, punctuation or a unit in brackets."""
    return _fold(_BRACKET.sub("", unicodedata.normalize("NFKC", label[:200])))


@cache
def words(*topics: str) -> dict[str, str]:
    """The topic of each phrase, by its key and best first."""
    found: dict[str, str] = {}
    for topic in topics:
        for language in _LANGUAGES.values():
            for phrase in filter(None, map(_fold, language.get(topic, "").split(","))):
                found.setdefault(phrase, topic)
    return found


def says(label: str, *topics: str) -> bool:
    """Whether a label is one of the topics' phrases."""
    return key(label) in words(*topics)


@lru_cache(maxsize=8192)
def _pieces(label: str) -> frozenset[str]:
    """Each run of a few words in a label, and the parts that a compound word may be made of."""
    parts = _WORD_BREAK.split(unicodedata.normalize("NFKC", label[:120]))
    tokens = list(filter(None, map(_fold, parts)))
    runs = range(1, _LONGEST_PHRASE + 1)
    pieces = {"".join(tokens[i : i + n]) for n in runs for i in range(len(tokens))}
    for token in tokens:
        if max(token) >= _UNSPACED:
            pieces |= {token[i : i + n] for n in range(2, 13) for i in range(len(token) - 1)}
        for n in range(_SHORTEST_STEM, len(token)):
            pieces |= {token[:n], token[-n:]}
    return frozenset(pieces)


def mentions(label: str, *topics: str) -> bool:
    """Whether one of the topics' phrases is found in a label."""
    return not words(*topics).keys().isdisjoint(_pieces(label))


def currency_in(text: str) -> str:
    """The code or sign of the currency that a heading or a number names, or nothing."""
    match = _CURRENCY.search(text[:200])
    return CURRENCY_SIGNS.get(match[0], match[0]) if match else ""


def _month_numbers() -> dict[str, int]:
    """Months by name, and by each start of a name that its own language finds unambiguous."""
    numbers: dict[str, int] = {}
    for language in _LANGUAGES.values():
        months = enumerate(language.get("months", "").split(","), 1)
        names = {_fold(name): number for number, names in months for name in names.split("/")}
        starts: dict[str, set[int]] = {}
        for name, number in names.items():
            for length in range(3, len(name)):
                starts.setdefault(name[:length], set()).add(number)
        clear = {start: min(found) for start, found in starts.items() if len(found) == 1}
        numbers = clear | names | numbers
    return {name: number for name, number in numbers.items() if name}


MONTHS = _month_numbers()
# Most specific first: a file with both a ticker and a name is keyed by the ticker.
NAME_TOPICS = ("ticker", "permanent", "identifier", "name", "series")
NAMES = words(*NAME_TOPICS)
# Fields that a history can be read from, best first, with the kind of number that they hold.
FIELDS = {
    word: topic if topic.endswith("returns") else "prices"
    for word, topic in words("adjusted", "returns", "log_returns", "close", "price").items()
}
OTHER_FIELDS = words("open", "high", "low", "volume", "field", "split_factor", "delisting")
SUMMARIES = words("total")


def is_date_word(label: str) -> bool:
    word = key(label)
    return word in words("date") or (word.endswith(("date", "datum")) and word != "update")


def is_field(label: str) -> bool:
    return (word := key(label)) in FIELDS or word in OTHER_FIELDS


def is_called_cash(name: object) -> bool:
    """Whether a name is a word for cash, with or without a currency."""
    parts = str(name).replace("_", " ").split()
    return says(" ".join(part for part in parts if part not in CURRENCIES), "cash")


def clean_name(cell: str) -> str:
    """An asset's name, less invisible characters and the apostrophe that guards a formula."""
    if not cell.isascii():
        cell = re.sub("[\u200b\ufeff]", "", unicodedata.normalize("NFC", cell)).replace("\xa0", " ")
    cell = cell.strip()
    if cell.startswith('="') and cell.endswith('"') and cell[2:-1].isalnum():
        return cell[2:-1]  # How exports keep a spreadsheet from dropping leading zeros.
    guarded = cell.startswith("'") and (NEEDS_GUARD.match(cell, 1) or _is_code(cell[1:]))
    return cell[1:] if guarded else cell


def _is_code(text: str) -> bool:
    return len(text) > 4 and text.isdecimal()
