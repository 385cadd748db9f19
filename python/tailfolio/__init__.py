"""Portfolios for skewed, fat-tailed returns.

The public names are listed in ``__init__.pyi`` and load on first use.
"""

import lazy_loader

# Loaded at once, so that threadpoolctl sees its OpenMP runtime before the first call.
from . import _core  # noqa: F401
from ._common.public import _restore  # noqa: F401  Pickles name it here.

__version__ = "0.1.0"

__getattr__, __dir__, _names = lazy_loader.attach_stub(__name__, __file__)
# A star import must not need an extra.
__all__ = [name for name in _names if name not in ("plots", "report", "skfolio")]
