"""Loads the fastest build of the C++ core that this processor can run."""

import os
from importlib import import_module
from importlib.util import find_spec

from ._host import thread_cap

_VARIANTS = ("avx512", "avx2", "baseline")


def _usable_variants() -> list[str]:
    built = [name for name in _VARIANTS if find_spec(f"{__name__}._{name}") is not None]
    if not built:
        raise ImportError(
            "tailfolio's C++ core has not been built for this Python; "
            "in the clone, run 'make core' or 'pip install .'"
        )
    supported = import_module("._cpu", __name__).supported().split()
    usable = [name for name in supported if name in built]
    if not usable:
        raise ImportError(
            f"this copy of tailfolio was built for {' and '.join(built)} only, and this processor "
            f"runs only {' and '.join(supported)}; run 'make core' on this machine, or install "
            "with 'pip install .', which builds for every processor"
        )
    return usable


AVAILABLE = _usable_variants()
ISA = os.environ.get("TAILFOLIO_ISA") or AVAILABLE[0]
if ISA not in AVAILABLE:
    raise ImportError(
        f"tailfolio's {ISA!r} build is not installed, or this processor cannot run it; "
        f"unset TAILFOLIO_ISA or choose from {AVAILABLE}"
    )

_cap = thread_cap()
_variant = import_module(f"._{ISA}", __name__)
comfort = _variant.comfort
distributions = _variant.distributions
kurtosis = _variant.kurtosis
models = _variant.models
moments = _variant.moments
risk = _variant.risk
rolling = _variant.rolling
rules = _variant.rules
runtime = _variant.runtime
strategies = _variant.strategies
text = _variant.text

if _cap is not None:
    runtime.cap_threads(_cap)
