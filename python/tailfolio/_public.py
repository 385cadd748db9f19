"""The mark of a public class."""

from typing import TypeVar

_Class = TypeVar("_Class", bound=type)


def public(cls: _Class) -> _Class:
    """Name a class ``tailfolio.Name``, so that its pickles outlive any move of private files."""
    cls.__module__ = "tailfolio"
    return cls


def is_public(cls: type) -> bool:
    """False for a user's subclass too."""
    return cls.__module__ == "tailfolio"
