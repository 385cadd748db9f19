"""Strategies, measures, models and constraints from text or TOML tables.

Names and arguments come from the public classes' own signatures, so a new class needs no entry.
"""

import inspect
import re
import sys
from collections.abc import Callable, Hashable, Iterator, Mapping
from typing import Any, TypeAlias, get_args

from sklearn.base import BaseEstimator

from ..constraints._base import Constraint
from ..distributions._base import Distribution
from ..errors import InputError
from ..models._base import Model
from ..risk._base import Measure
from ..risk._user import RiskMeasure
from ..strategies._base import Strategy
from ._priors import PRIOR_FORM, build_prior
from ._syntax import Call, parse, require_known

# Reads the file that is named for an argument: load(argument, path).
Load: TypeAlias = Callable[[str, str], Any]

KINDS: dict[type, str] = {
    Strategy: "strategy",
    Measure: "risk measure",
    Model: "model",
    Constraint: "constraint",
    Distribution: "distribution",
    BaseEstimator: "covariance estimator",
}
_BASES = (*KINDS, RiskMeasure)
_SHORT_NAMES = {
    "equal": Call("EqualWeight"),
    "parity": Call("RiskParity"),
    "vol": Call("Volatility"),
    "es": Call("ExpectedShortfall"),
    "cvar": Call("ExpectedShortfall"),
    "var": Call("ValueAtRisk"),
    "evar": Call("EntropicVaR"),
    "cdar": Call("Drawdown", [Call("ExpectedShortfall")]),
    "maxdrawdown": Call("Drawdown", [Call("WorstLoss")]),
    "sharpe": Call("MaximumRatio"),
    "factor": Call("FactorModel"),
    **{family: Call("GHyp", [family]) for family in ("nig", "t", "laplace", "vg")},
}


def build(value: Any, kind: type, load: Load) -> Any:
    """An object of this kind from a name, a call, or a table with its name under `type`."""
    call = _as_call(value, kind)
    if kind is Model and _key(call.name) == "fromprior":
        return build_prior(call)
    short = _SHORT_NAMES.get(_key(call.name), Call(call.name))
    if call.name == "ghyp" and not call.args and "family" not in call.kwargs:
        short = Call("GHyp", ["ghyp"])  # The family of that name, and not the class's default.
    cls = _find(short.name, kind, call.name)
    signature = inspect.signature(cls)
    require_known(call.kwargs, signature.parameters, f"argument of {cls.__name__}")
    try:
        given = signature.bind(*short.args, *call.args, **call.kwargs).arguments
    except TypeError as error:
        raise InputError(f"{error}; the form is {_form(cls)}") from None
    return cls(**{n: _argument(x, signature.parameters[n], load) for n, x in given.items()})


def check_strategies(tables: Mapping[str, Any]) -> None:
    """Refuse unknown names and arguments, without opening the files that they mention."""
    for name, table in tables.items():
        try:
            build(table, Strategy, lambda argument, path: {})
        except InputError as error:
            raise InputError(f"strategy {name!r}: {error}") from None


def file_arguments() -> list[str]:
    """The arguments for which a path may be given."""
    return [
        parameter.name
        for kind in (Strategy, Measure, Model, Constraint)
        for cls in _classes(kind)
        for parameter in inspect.signature(cls).parameters.values()
        if _is_per_name(parameter)
    ]


def listing() -> str:
    lines = []
    for kind in (Strategy, Measure, Model, Constraint):
        lines.append(f"\n{KINDS[kind].capitalize()}:")
        for cls in _classes(kind):
            short = [name for name, call in _SHORT_NAMES.items() if call.name == cls.__name__]
            summary = (cls.__doc__ or "").partition("\n")[0].replace("`", "")
            lines.append(f"  {_form(cls)}" + (f"  [{', '.join(short)}]" if short else ""))
            lines.append(f"      {summary}")
        if kind is Model:
            lines += [f"  {PRIOR_FORM}", "      Any prior of skfolio, written as a call."]
    return "\n".join(["Case, hyphens and underscores in a name do not matter.", *lines])


def _key(name: str) -> str:
    return re.sub(r"[-_ ]", "", name).lower()


def _as_call(value: Any, kind: type) -> Call:
    if isinstance(value, str):
        value = Call("EqualWeight") if _key(value) == "1/n" else value
    if isinstance(value, str) and "(" in value:
        value = parse(value)
    if isinstance(value, Call):
        return value
    if isinstance(value, str):
        return Call(value.strip())
    if isinstance(value, dict) and isinstance(value.get("type"), str):
        return Call(value["type"], [], {key: x for key, x in value.items() if key != "type"})
    raise InputError(
        f"a {KINDS[kind]} is a name, a call, or a table with its name under 'type'; got {value!r}"
    )


def _classes(kind: type, key: str | None = None) -> Iterator[type]:
    """The public classes of a kind; with `key`, only the one so named is imported."""
    if kind is BaseEstimator:
        import sklearn.covariance as module
    else:
        module = sys.modules["tailfolio"]
    for name in module.__all__:
        if name[0].isupper() and key in (None, _key(name)):
            found = getattr(module, name)
            if isinstance(found, type) and issubclass(found, kind) and found not in _BASES:
                yield found


def _find(name: str, kind: type, typed: str) -> type:
    for cls in _classes(kind, _key(name)):
        return cls
    for other, word in KINDS.items():
        if any(_classes(other, _key(name))):
            raise InputError(f"{typed!r} is a {word}, where a {KINDS[kind]} is needed")
    choices = ", ".join(cls.__name__ for cls in _classes(kind))
    raise InputError(f"{typed!r} is no {KINDS[kind]}; choose from {choices}")


def _form(cls: type) -> str:
    signature = inspect.signature(cls)
    bare = [p.replace(annotation=p.empty) for p in signature.parameters.values()]
    return f"{cls.__name__}{inspect.Signature(bare)}".replace("=<factory>", "=...")


def _is_per_name(parameter: inspect.Parameter) -> bool:
    return bool(
        {Mapping[Any, float], Mapping[Hashable, Hashable]} & set(get_args(parameter.annotation))
    )


def _kind_of(parameter: inspect.Parameter) -> type | None:
    if parameter.name == "covariance" and parameter.annotation is Any:
        return BaseEstimator
    members = get_args(parameter.annotation) or [parameter.annotation]
    classes = [member for member in members if isinstance(member, type)]
    return next((kind for kind in KINDS for cls in classes if issubclass(cls, kind)), None)


def _argument(value: Any, parameter: inspect.Parameter, load: Load) -> Any:
    kind = _kind_of(parameter)
    if kind is Constraint and value is not None:
        items = value if isinstance(value, list) else [value]
        return [build(item, kind, load) for item in items]
    if kind is not None and isinstance(value, str | Call | dict) and not _is_data(value, parameter):
        return build(value, kind, load)
    if isinstance(value, Call):
        raise InputError(f"{parameter.name!r} takes a plain value, not {value.name}(...)")
    if isinstance(value, str) and _is_per_name(parameter):
        return load(parameter.name, value)
    # Limits name their groups by the keys of a mapping, which are text.
    if parameter.name == "groups" and isinstance(value, dict):
        return {asset: _group_name(group) for asset, group in value.items()}
    if parameter.name == "groups" and isinstance(value, list):
        return [_group_name(group) for group in value]
    return value


def _is_data(value: object, parameter: inspect.Parameter) -> bool:
    """Whether an argument that may be an object or numbers by name is the numbers or their file."""
    if not _is_per_name(parameter):
        return False
    if isinstance(value, dict):
        return not isinstance(value.get("type"), str)
    return isinstance(value, str) and "." in value and not value.rstrip().endswith(")")


def _group_name(group: object) -> object:
    return str(group) if isinstance(group, int) else group
