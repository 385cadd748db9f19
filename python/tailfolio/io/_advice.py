"""Advice that has been tried: a message suggests an option only if the file reads with it."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from ..errors import InputError
from ._options import Options

_Result = TypeVar("_Result")
# Each trial reads the file again, so their number is bounded.
_MAX_TRIALS = 20
_MAX_SUGGESTIONS = 4


class Doubt(InputError):
    """An error that one of some `values` of an option may settle.

    Whoever raises it leaves out values that would give a wrong result; `advised` leaves out those
    that would give none. `otherwise` is what to do by hand, and `when` qualifies the suggestion.
    """

    def __init__(
        self, cause: str, option: str, values: Iterable[Any], otherwise: str = "", when: str = ""
    ) -> None:
        super().__init__(cause)
        self.option, self.values = option, list(values)
        self.otherwise, self.when = otherwise, when

    def remedies(self, options: Options) -> Iterator[tuple[Any, Options]]:
        for value in self.values:
            if self.option == "missing":
                value = sorted({*options.markers, *value})
                value = value[0] if len(value) == 1 else value
            if value != getattr(options, self.option):
                yield value, replace(options, **{self.option: value})


# Absurd numbers may overflow while their shape is judged. What is returned is checked anyway.
@np.errstate(all="ignore")
def advised(read: Callable[[Options], _Result], options: Options) -> _Result:
    """`read(options)`, with each `Doubt` turned into an error whose suggestions work."""
    try:
        return read(options)
    except Doubt as error:
        # The traceback would keep the whole table alive through the trials.
        doubt = error.with_traceback(None)
    trials = iter(range(_MAX_TRIALS))
    obstacles: list[str] = []

    def works(trial: Options, answered: set[str]) -> bool:
        """Whether the file reads, at once or after the further questions that it raises."""
        if next(trials, None) is None:
            return False
        try:
            read(trial)
        except InputError as error:
            obstacles.append(str(error))
            if not isinstance(error, Doubt) or error.option in answered - {"missing"}:
                return False
            further, option = [remedy for _, remedy in error.remedies(trial)], error.option
        else:
            return True
        return any(works(remedy, answered | {option}) for remedy in further)

    working: list[str] = []
    for value, trial in doubt.remedies(options):
        if len(working) < _MAX_SUGGESTIONS and works(trial, {doubt.option}):
            working.append(f"{doubt.option}={value!r}")
    advice = [doubt.otherwise] if doubt.otherwise else []
    if working:
        advice.append(f"pass {' or '.join(working)} {doubt.when}".rstrip())
    elif obstacles and not advice:
        advice.append(f"besides, {obstacles[0]}")
    raise InputError("; ".join(filter(None, [str(doubt), ", or ".join(advice)])))
