"""The public interface as plain data, and the ways in which one can break an earlier one."""

import dataclasses
import inspect
import warnings
from importlib import import_module

import click
from sklearn.base import BaseEstimator

import tailfolio as tf

SUBMODULES = ["cli", "datasets", "plots", "report", "skfolio"]
PROTOCOLS = {"__call__", "__contains__", "__getitem__", "__iter__", "__len__"}
BY_POSITION = {"POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD"}
VARIADIC = {"VAR_POSITIONAL", "VAR_KEYWORD"}


def describe_package():
    """Each public name of the installed tailfolio, with all that a program may rely on."""
    modules = [tf, *(import_module(f"tailfolio.{name}") for name in SUBMODULES)]
    public = {f"{m.__name__}.{name}": getattr(m, name) for m in modules for name in m.__all__}
    instances = samples()
    found = describe(public, instances)
    # Some strategies give a richer Solution, whose class has no public name.
    for each in instances:
        if hasattr(each, "solution_") and type(each.solution_) is not tf.Solution:
            name = f"tailfolio.{type(each).__name__}.solution_"
            found |= _members(name, type(each.solution_), [each.solution_])
    return found


def describe(public, instances=()):
    """A flat mapping from dotted names to facts. `instances` show attributes that code sets."""
    found = {}
    classes = [value for value in public.values() if inspect.isclass(value)]
    for name, value in public.items():
        if isinstance(value, click.Command):
            found |= _command(value.name, value)
        elif inspect.isclass(value):
            found |= _class(name, value, classes, instances)
        else:
            found[name] = _callable(value) if callable(value) else {}
    return found


def breaks(released, current):
    """A line for each thing that went or changed. Additions are free."""
    found = []
    for name, facts in released.items():
        if name not in current:
            found.append(f"{name} is gone")
            continue
        for fact, was in facts.items():
            now = current[name].get(fact)
            if fact == "parameters" and now is not None:
                found += [f"{name}: {line}" for line in _signature_breaks(was, now)]
            elif not _keeps(was, now):
                found.append(f"{name}: {fact} was {was!r} and is {now!r}")
    return found


def samples():
    """A fitted or finished instance of every class whose attributes appear at run time."""
    returns = tf.datasets.industries().iloc[-240:, :4]
    names = """Empirical Gaussian GHyp Comfort FactorModel SkewTail MetaGaussian EqualWeight
    InverseRisk RiskParity MinimumRisk MaximumDiversification MaximumUtility FourMomentMarkowitz
    KurtosisParity MinimumKurtosis MaximumDimensionality"""
    with warnings.catch_warnings(action="ignore", category=tf.TailfolioWarning):
        fitted = [getattr(tf, name)().fit(returns) for name in names.split()]
    laws = [each.distribution_ for each in fitted if hasattr(each, "distribution_")]
    tensors = laws[0].comoments()
    return [*fitted, *laws, tensors, tensors.cokurtosis]


def _keeps(was, now):
    if isinstance(was, dict):
        return isinstance(now, dict) and all(k in now and _keeps(v, now[k]) for k, v in was.items())
    if isinstance(was, list):
        return isinstance(now, list) and all(item in now for item in was)
    return was == now


def _signature_breaks(released, current):
    by_name = {each["name"]: (at, each) for at, each in enumerate(current)}
    for position, was in enumerate(released):
        name, kind = was["name"], was["kind"]
        if kind in VARIADIC:
            if all(each["kind"] != kind for each in current):
                yield f"*{name} is gone"
        elif name not in by_name:
            yield f"{name} is gone"
        else:
            at, now = by_name[name]
            if now["kind"] not in (kind, "POSITIONAL_OR_KEYWORD"):
                yield f"{name} became {now['kind']}"
            elif kind in BY_POSITION and at != position:
                yield f"{name} has moved"
            if "default" in was and not _keeps({"default": was["default"]}, now):
                yield f"{name} has lost its default, {was['default']!r}"
    known = {each["name"] for each in released}
    for now in current:
        if now["name"] not in known and "default" not in now and now["kind"] not in VARIADIC:
            yield f"{now['name']} is new and has no default"


def _callable(function):
    parameters = []
    for each in inspect.signature(function).parameters.values():
        default = {} if each.default is each.empty else {"default": _value(each.default)}
        parameters.append({"name": each.name, "kind": each.kind.name} | default)
    return {"parameters": parameters}


def _value(value):
    if value is None or isinstance(value, bool | int | float | str):
        return value
    if dataclasses.is_dataclass(value):
        fields = {
            each.name: _value(getattr(value, each.name)) for each in dataclasses.fields(value)
        }
        return {"class": type(value).__name__} | fields
    return repr(value)


def _class(name, cls, public_classes, instances):
    known = [*public_classes, BaseEstimator, ValueError, UserWarning, Exception]
    facts = {"bases": [base.__name__ for base in cls.__mro__[1:] if base in known]}
    facts |= {} if issubclass(cls, Exception) else _callable(cls)
    return {name: facts} | _members(name, cls, instances)


def _members(name, cls, instances):
    found = {}
    package = cls.__module__.partition(".")[0]
    own = [base for base in cls.__mro__ if base.__module__.partition(".")[0] == package]
    members = {key for base in own for key in [*vars(base), *inspect.get_annotations(base)]}
    members |= {
        key for each in instances if type(each) is cls for key in getattr(each, "__dict__", ())
    }
    for member in sorted(members):
        if member in PROTOCOLS or not member.startswith("_"):
            value = getattr(cls, member, None)
            method = inspect.isfunction(value) or inspect.ismethod(value)
            found[f"{name}.{member}"] = _callable(value) if method else {"attribute": True}
    return found


def _command(name, command):
    found = {name: {}}
    context = click.Context(command, **command.context_settings)
    found |= {f"{name} {flag}": {} for flag in context.help_option_names}
    arguments = [each for each in command.params if isinstance(each, click.Argument)]
    for each in command.params:
        info = each.to_info_dict()
        facts = {"required": each.required, "switch": info.get("is_flag", False)}
        facts |= {"multiple": True} if each.multiple else {}
        facts |= {"default": _value(info["default"])} if info["default"] else {}
        facts |= {"choices": list(each.type.choices)} if hasattr(each.type, "choices") else {}
        flags = [f"<{arguments.index(each) + 1}>"] if each in arguments else each.opts
        found |= {f"{name} {flag}": facts for flag in [*flags, *each.secondary_opts]}
    for word, subcommand in getattr(command, "commands", {}).items():
        found |= _command(f"{name} {word}", subcommand)
    return found
