"""The strategies that a command runs: those chosen, with the plain flags applied."""

import re
from dataclasses import replace
from inspect import signature
from itertools import product
from typing import Any

import pandas as pd
from sklearn.base import clone

from .._common.warnings import warn
from ..constraints._base import Constraint, as_list
from ..constraints._linear import Bounds
from ..constraints._turnover import MaxTurnover, TurnoverPenalty
from ..errors import InputError
from ..models._base import Model
from ..models._sample import Empirical
from ..risk._base import Measure
from ..strategies._base import Strategy
from ..strategies._target_risk import TargetRisk
from ._catalogue import build
from ._files import Files
from ._setup import Settings

COMPARISON = {
    "1/N": "EqualWeight",
    "Volatility parity": "RiskParity(Volatility)",
    "Fourth-moment parity": "RiskParity(FourthMoment)",
    "NIG ES parity": "RiskParity(ExpectedShortfall, model=GHyp(nig))",
}
# The option, and the field of a constraint that it sets.
_LIMITS: dict[str, tuple[Any, str]] = {
    "min_weight": (Bounds, "lower"),
    "max_weight": (Bounds, "upper"),
    "max_turnover": (MaxTurnover, "limit"),
    "turnover_penalty": (TurnoverPenalty, "rate"),
}
# The option, and the arguments of a strategy by which it takes effect.
_ARGUMENTS = {
    "risk": {"risk", "measure"},
    "budgets": {"budgets"},
    **{option: {"constraints"} for option in [*_LIMITS, "constraint"]},
}


def is_unchosen(settings: Settings) -> bool:
    return not (settings.strategies or any(map(settings.get, ("strategy", "risk", "model"))))


def choose_strategies(
    settings: Settings, files: Files, default: dict[str, str]
) -> dict[str, Strategy]:
    """Each chosen strategy with each --risk and --model, by name."""
    chosen = _named(settings, files, default)
    _check_options_apply(settings, chosen)

    def objects(option: str, kind: type) -> list[tuple[str, Any]]:
        load = files.loader(settings.folder_of(option))
        return [(text, build(text, kind, load)) for text in settings.get(option, ())]

    risks, models = objects("risk", Measure), objects("model", Model)
    added = [constraint for _, constraint in objects("constraint", Constraint)]
    values = {name: files.values(name, settings.get(name)) for name in [*_LIMITS, "budgets"]}
    strategies = {}
    for name, strategy in chosen.items():
        takes = _arguments(strategy)
        variations = [
            [(text, {argument: value}) for text, value in choices]
            for argument, choices in [("risk", risks), ("measure", risks), ("model", models)]
            if choices and argument in takes
        ]
        for variation in product(*variations):
            changes = {key: value for _, change in variation for key, value in change.items()}
            if "budgets" in takes and values["budgets"] is not None:
                changes["budgets"] = values["budgets"]
            if "constraints" in takes:
                changes["constraints"] = _limited(takes["constraints"], values) + added or None
            label = " ".join([name, *(text for text, _ in variation)])
            changed = clone(strategy)
            _inner(changed).set_params(**changes)
            strategies[label] = _with_alpha(changed, settings)
    unmodelled = all(type(each._new_model()) is Empirical for each in strategies.values())
    if unmodelled and "factors" in settings.flags:
        raise InputError("--factors needs a model that uses them; add --model factor")
    return strategies


def tail_measures(strategy: Strategy) -> dict[str, Measure]:
    """The strategy's measures that have a tail probability, by the path of arguments to each."""
    return {
        name: value
        for name, value in strategy.get_params().items()
        if isinstance(value, Measure) and hasattr(value, "alpha")
    }


def spelled_out(value: object) -> str:
    """A call on one line, with its first argument and those that differ from their defaults."""
    if isinstance(value, Strategy | Model | Constraint):
        shown = [
            f"{name}={spelled_out(argument)}"
            for k, (name, parameter) in enumerate(signature(type(value)).parameters.items())
            if (argument := getattr(value, name)) is not None
            if k == 0 or repr(argument) != repr(parameter.default)
        ]
        return f"{type(value).__name__}({', '.join(shown)})"
    if isinstance(value, list) and all(isinstance(item, Constraint) for item in value):
        return f"[{', '.join(map(spelled_out, value))}]"
    if isinstance(value, pd.DataFrame) or (isinstance(value, dict | list) and len(value) > 4):
        return "..."
    return " ".join(repr(value).split())


def _inner(strategy: Strategy) -> Strategy:
    """The strategy that has the model and the constraints."""
    return _inner(strategy.strategy) if isinstance(strategy, TargetRisk) else strategy


def _arguments(strategy: Strategy) -> dict[str, Any]:
    return _inner(strategy).get_params(deep=False)


def _named(settings: Settings, files: Files, default: dict[str, str]) -> dict[str, Strategy]:
    standing = settings.strategies
    if is_unchosen(settings):
        standing = default
    chosen = {}
    for text in settings.get("strategy") or standing or ["RiskParity"]:
        if text in standing:
            name, spec, folder = text, standing[text], settings.folder
        else:
            labelled = re.fullmatch(r"([^=(]+)=(.+)", text, re.DOTALL)
            name, spec = labelled.groups() if labelled else (text, text)
            folder = settings.folder_of("strategy")
        if (name := " ".join(name.split())) in chosen:
            raise InputError(f"two strategies are named {name!r}; name each, as in NAME=SPEC")
        try:
            chosen[name] = build(spec, Strategy, files.loader(folder))
        except InputError as error:
            if not standing or text in standing or "(" in text:
                raise
            raise InputError(f"{error}; the set-up has {', '.join(map(repr, standing))}") from None
    return chosen


def _check_options_apply(settings: Settings, chosen: dict[str, Strategy]) -> None:
    for option, arguments in _ARGUMENTS.items():
        if settings.get(option) in (None, ()):
            continue
        flag = "--" + option.replace("_", "-")
        deaf = [name for name, each in chosen.items() if not arguments & _arguments(each).keys()]
        if len(deaf) == len(chosen):
            raise InputError(f"{flag} does not apply to {', '.join(deaf)}; leave it out")
        if deaf and option != "risk":
            warn(f"{flag} does not apply to {', '.join(deaf)}")


def _limited(constraints: Any, values: dict[str, Any]) -> list[Any]:
    """The constraints, in which each plain flag replaces its like or else is added."""
    result: list[Any] = as_list(constraints)
    for option, (cls, field) in _LIMITS.items():
        if (value := values[option]) is None:
            continue
        if any(isinstance(each, cls) for each in result):
            result = [replace(c, **{field: value}) if isinstance(c, cls) else c for c in result]
        else:
            result.append(cls(**{field: value}))
    return result


def _with_alpha(strategy: Strategy, settings: Settings) -> Strategy:
    if (alpha := settings.get("alpha")) is None:
        return strategy
    # A clone, since strategies may share the measure of --risk.
    return clone(strategy).set_params(
        **{f"{name}__alpha": alpha for name in tail_measures(strategy)}
    )
