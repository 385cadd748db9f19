"""Which field to read, where an asset has several: by its heading, or else by its shape."""

from collections.abc import Callable, Sequence

from ..._common.types import Array
from ...errors import InputError
from .._advice import Doubt
from .._options import Notes, listed
from .._words import FIELDS, OTHER_FIELDS, key, mentions, says, words
from ._bars import find_adjusted, find_bar, find_close, is_volume

# An order is priced at the close as it was quoted, and a return is not a price at all.
_QUOTES = words("close", "price", "adjusted")
_NO_FIELDS = ("quantity", "value", "weight", "cost", "volume")


def ranked_fields(labels: Sequence[str], quotes: bool) -> list[str]:
    """The labels that name a field which can be read, best first."""
    order = {word: rank for rank, word in enumerate(_QUOTES if quotes else FIELDS)}
    return sorted(
        (x for x in dict.fromkeys(labels) if key(x) in order), key=lambda x: order[key(x)]
    )


def named_field(labels: Sequence[str], wanted: str) -> str:
    found = [x for x in labels if x == wanted] or [x for x in labels if key(x) == key(wanted)]
    if not found:
        raise InputError(f"the field {wanted!r} is none of {listed(list(dict.fromkeys(labels)))}")
    return found[0]


def pick_field(
    labels: Sequence[str],
    wanted: str | None,
    quotes: bool,
    sample: Callable[[], tuple[Array, list[str]]] | None,
    notes: Notes,
) -> tuple[str, str | None]:
    """The label of the field to read, and the kind of number it holds if that is known.

    `sample` gives some rows of one asset, and the labels of their columns.
    """
    distinct = list(dict.fromkeys(labels))
    if wanted is not None or len(distinct) == 1:
        field = distinct[0] if wanted is None else named_field(distinct, wanted)
        return field, FIELDS.get(key(field))
    if ranked := ranked_fields(distinct, quotes):
        notes["field"] = ranked[0]
        return ranked[0], FIELDS[key(ranked[0])]
    if sample is not None:
        values, own = sample()
        if (close := close_by_shape(values, own, quotes, headed=True)) is not None:
            notes["field"] = f"{own[close]}, by its shape"
            return own[close], "prices"
        counts = [label for label, column in zip(own, values.T, strict=True) if is_volume(column)]
    readable = [
        label
        for label in distinct
        if key(label) not in OTHER_FIELDS and not says(label, *_NO_FIELDS)
        if sample is None or label not in counts
    ]
    readable.sort(key=lambda label: not mentions(label, "close", "price", "returns"))
    cause = f"each asset has the fields {listed(distinct)}, and none is a close or a return"
    raise Doubt(cause, "field", readable)


def close_by_shape(
    sample: Array, labels: list[str], quotes: bool, *, headed: bool, start: int = 0
) -> int | None:
    """The column to read of the first bar from `start` on, or None if there is no bar."""
    if (bar := find_bar(sample, labels, start)) is None:
        return None
    if (close := find_close(bar, sample, labels, headed)) is None:
        inside = [labels[j] for j in bar.inside]
        raise Doubt(
            f"{listed([labels[j] for j in bar.columns])} move like the open, high, low and close "
            f"of one asset, but nothing shows which of {listed(inside)} is the close",
            "field",
            inside[1:] if bar.is_in_usual_order else inside,
            otherwise="set the field to 'none' if they are assets",
            when="if that is the close",
        )
    after = range(bar.columns[-1] + 1, min(bar.columns[-1] + 4, len(labels)))
    adjusted = None if quotes else find_adjusted(close, sample, list(after))
    return close if adjusted is None else adjusted
