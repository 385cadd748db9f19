"""skfolio's priors, and the estimators inside them, from text or TOML tables."""

from importlib import import_module
from inspect import signature
from typing import Any

from sklearn.base import BaseEstimator

from ..errors import InputError
from ..models._base import Model
from ._syntax import Call, parse, require_known

PRIOR_FORM = "from_prior(prior)"
_MODULES = ("skfolio.prior", "skfolio.moments", "skfolio.distribution")


def build_prior(call: Call) -> Model:
    """The model for a call such as from_prior(EntropyPooling(mean_views=["A == 0.01"]))."""
    require_known(call.kwargs, ["prior"], "argument of from_prior")
    given = [*call.args, *call.kwargs.values()]
    if len(given) != 1:
        raise InputError(f"from_prior takes one skfolio prior; the form is {PRIOR_FORM}")
    try:
        from ..skfolio import from_prior
    except ImportError as error:
        raise InputError(str(error)) from None
    prior = parse(given[0]) if isinstance(given[0], str) else given[0]
    return from_prior(_value(Call(prior) if isinstance(prior, str) else prior))


def _value(value: Any) -> Any:
    if isinstance(value, list):
        return [_value(item) for item in value]
    if isinstance(value, dict) and isinstance(value.get("type"), str):
        value = Call(value["type"], [], {key: x for key, x in value.items() if key != "type"})
    if not isinstance(value, Call):
        return value
    classes = {
        name: found
        for module in map(import_module, _MODULES)
        for name, found in vars(module).items()
        if isinstance(found, type) and issubclass(found, BaseEstimator) and name[:4] != "Base"
    }
    require_known([value.name], classes, "estimator of skfolio")
    cls = classes[value.name]
    require_known(value.kwargs, signature(cls).parameters, f"argument of {value.name}")
    try:
        return cls(*_value(value.args), **{key: _value(x) for key, x in value.kwargs.items()})
    except TypeError as error:
        raise InputError(str(error)) from None
