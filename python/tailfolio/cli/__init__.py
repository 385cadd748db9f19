"""The command line. Only `main` is public."""

from ._main import main

__all__ = ["main"]
