"""Loads the fastest build of the C++ core that this processor can run."""

import os
from importlib import import_module
from importlib.util import find_spec

AVAILABLE = [
    name
    for name in import_module("._cpu", __name__).supported()
    if find_spec(f"{__name__}._{name}") is not None
]
ISA = os.environ.get("TAILFOLIO_ISA") or next(iter(AVAILABLE), "baseline")
if ISA not in AVAILABLE:
    raise ImportError(
        f"tailfolio's {ISA!r} build is not installed, or this processor cannot run it; "
        f"unset TAILFOLIO_ISA or choose from {AVAILABLE}"
    )

_variant = import_module(f"._{ISA}", __name__)
comfort = _variant.comfort
distributions = _variant.distributions
kurtosis = _variant.kurtosis
models = _variant.models
moments = _variant.moments
risk = _variant.risk
rolling = _variant.rolling
runtime = _variant.runtime
strategies = _variant.strategies
