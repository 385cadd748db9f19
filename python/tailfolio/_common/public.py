"""The mark of a public class, whose pickles outlive any move of the private files."""

import copyreg
import pickle
from importlib import import_module
from typing import Any, TypeVar

_Class = TypeVar("_Class", bound=type)
_PUBLIC: set[type] = set()


def public(cls: _Class) -> _Class:
    """Pickle instances by the name ``tailfolio.Name``.

    Setting ``__module__`` would do the same, but would hide the source from `inspect`.
    """
    _PUBLIC.add(cls)
    copyreg.pickle(cls, _by_public_name)
    return cls


def is_public(cls: type) -> bool:
    """False for a user's subclass too."""
    return cls in _PUBLIC


def _by_public_name(instance: Any) -> tuple[Any, ...]:
    cls = type(instance)
    build, arguments, *state = instance.__reduce_ex__(pickle.DEFAULT_PROTOCOL)
    if build is cls:
        method = None
    elif build.__name__ == "__newobj__":
        method, arguments = "__new__", arguments[1:]
    else:
        method = build.__name__
    return _restore, (cls.__name__, method, *arguments), *state


def _restore(name: str, method: str | None, *arguments: object) -> object:
    """Call a public class, or one of its class methods. Pickles rely on this signature."""
    cls = getattr(import_module("tailfolio"), name)
    if method == "__new__":
        return cls.__new__(cls, *arguments)
    return (getattr(cls, method) if method else cls)(*arguments)


_restore.__module__ = "tailfolio"
